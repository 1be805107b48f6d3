"""An error model as text that is the same on every processor.

Stim prints a probability with as many digits as the processor's long double has: 16, 19 or 34.
"""

from __future__ import annotations

import functools
import hashlib
import re
from collections.abc import Iterator

import stim

_DIGITS = 19  # as on x86-64, where most stores were written. Stored keys depend on it
_DERIVED_DIGITS = 7  # a derived probability may differ in its last bits between processors
_ARGUMENTS = re.compile(r"^(\s*\w+(?:\[[^\]]*\])?)\(([^)]*)\)", re.MULTILINE)


def model_text(dem: stim.DetectorErrorModel) -> str:
    """Written from the model's numbers, to 19 digits."""
    return str(dem) if stim_writes_alike() else rewritten(dem)


def model_digest(dem: stim.DetectorErrorModel) -> str:
    """A hash of the model that ignores rounding errors in its probabilities."""
    rounded = functools.cache(lambda numbers: _written([float(n) for n in numbers.split(",")], _DERIVED_DIGITS))
    text = _ARGUMENTS.sub(lambda found: f"{found[1]}({rounded(found[2])})", str(dem))
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def rewritten(dem: stim.DetectorErrorModel) -> str:
    """`model_text`, from the numbers of one instruction at a time, which is slow."""
    arguments = _arguments(dem)
    return _ARGUMENTS.sub(lambda found: f"{found[1]}({_written(next(arguments), _DIGITS)})", str(dem))


def _arguments(dem: stim.DetectorErrorModel) -> Iterator[list[float]]:
    for item in dem:
        if isinstance(item, stim.DemRepeatBlock):
            yield from _arguments(item.body_copy())
        elif numbers := item.args_copy():
            yield numbers


def _written(numbers: list[float], digits: int) -> str:
    return ", ".join(f"{number:.{digits}g}" for number in numbers)


def stim_writes_alike() -> bool:
    return str(stim.DetectorErrorModel("error(0.1) D0")) == f"error({_written([0.1], _DIGITS)}) D0"
