"""Sweeps: `name:option=a|b` stands for one choice for each value, and for each combination of several options."""

from __future__ import annotations

import contextlib
import itertools
import math
import re
from pathlib import Path

from qecbench.errors import InputError
from qecbench.plugins.options import NEXT_OPTION

MAX_CHOICES = 1000

_BAR = r"(?<!\\)\|(?![^\[\]]*\])"  # unless it is escaped, or within an inner decoder's brackets


def swept(text: str) -> list[str]:
    """Text with no sweep stands for itself."""
    name, *items = re.split(NEXT_OPTION, text)
    options = [_values(item) for item in items]
    if (count := math.prod(map(len, options))) > MAX_CHOICES:
        raise InputError(f"the sweep {text[:80]} has {count:,} combinations, over the limit of {MAX_CHOICES:,}.")
    return [":".join([name, *chosen]) for chosen in itertools.product(*options)]


def _values(item: str) -> list[str]:
    key, _, value = item.partition("=")
    with contextlib.suppress(OSError, RuntimeError):
        if Path(value).expanduser().exists():
            return [item]
    values = re.split(_BAR, value)
    if len(values) > 1 and not all(values):
        raise InputError(f"the sweep {item} has an empty value. Take out the extra |, or write \\| for a plain one.")
    return [f"{key}={own}" for own in dict.fromkeys(values)]
