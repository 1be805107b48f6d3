"""Whether a row that release 0.2 stored can go on, although qecbench's own code has changed since.

`released.json` lists the hashes of that release's files, and of today's files for as long as the shipped decoders
are known to give the same answers. `tests/vouch.py` checks that, and renews the list.
"""

from __future__ import annotations

import dataclasses
import functools
import hashlib
import json
from pathlib import Path

import stim

from qecbench.plugins.fingerprints.identity import Identifier, Identity
from qecbench.plugins.fingerprints.imports import is_shipped
from qecbench.plugins.fingerprints.sources import file_hash
from qecbench.workloads.graphlike import has_conflicting_parts

VOUCHED = Path(__file__).with_name("released.json")
_SAME_PARTS = ("name", "version", "options", "objects", "data", "reference", "doubt", "libraries")


@dataclasses.dataclass(frozen=True)
class AsReleased:
    """A built decoder as release 0.2 would have seen it.

    Attributes:
        files: The hashes of the bytes of its own source files, by module.
        model: The hash of the error model as this machine's Stim prints it.
        corrected: Whether it is now told something else about this problem, or wraps a decoder that has changed.
    """

    files: dict[str, str]
    model: str
    corrected: bool

    @classmethod
    def of(cls, built: Identifier, dem: stim.DetectorErrorModel, time_was_moved: bool) -> AsReleased:
        files = {name: file_hash(path) for name, path in built.sources.files.items() if not is_shipped(name)}
        # That release did not see a wrapped decoder. All that it shipped had version 1.
        wraps_a_new_one = any(inner["version"] != "1" or not _is_vouched_for(inner) for inner in built.wrapped)
        model = hashlib.sha256(str(dem).encode()).hexdigest()[:16]
        return cls(files, model, time_was_moved or wraps_a_new_one or has_conflicting_parts(dem))


NEVER_RELEASED = AsReleased({}, "", corrected=True)


def is_from_release(identity: Identity) -> bool:
    shipped = [digest for name, digest in _sources(identity).items() if is_shipped(name)]
    return bool(shipped) and set(shipped) <= _vouched("released")


def continues(old: Identity, new: Identity, then: AsReleased) -> bool:
    """Whether the decoder `new` gives the answers of `old`, for which `is_from_release` holds."""
    return (
        not then.corrected
        and all(old.get(part) == new.get(part) for part in _SAME_PARTS)
        and all(_agreements(old, new, then).values())
    )


def in_todays_terms(old: Identity, new: Identity, then: AsReleased) -> Identity:
    """`old`, with the parts that are only written differently taken from `new`."""
    return old | {part: new[part] for part, agrees in _agreements(old, new, then).items() if agrees}


def _agreements(old: Identity, new: Identity, then: AsReleased) -> dict[str, bool]:
    """For each part that release 0.2 wrote in another way, whether it means the same in both."""
    own = {name: then.files.get(name) for name in _sources(new) if not is_shipped(name)}
    has_same_files = all(digest is not None and _sources(old).get(name) == digest for name, digest in own.items())
    return {
        "model": old["model"] == then.model,
        "packages": all(old["packages"].get(name, version) == version for name, version in new["packages"].items()),
        "source": has_same_files and _is_vouched_for(new),
        "state": _same_state(old, new),
    }


def _is_vouched_for(identity: Identity) -> bool:
    return {digest for name, digest in _sources(identity).items() if is_shipped(name)} <= _vouched("today")


def _same_state(old: Identity, new: Identity) -> bool:
    """A shipped network's state is the hash of its weights, and then that of its code."""
    if "qecbench_neural.decoders" in _sources(new) and all(map(is_shipped, _sources(new))):
        return bool(old["state"].split()[:1] == new["state"].split()[:1])
    return bool(old["state"] == new["state"])


def _sources(identity: Identity) -> dict[str, str]:
    """Release 0.1 listed them without names."""
    return identity["source"] if isinstance(identity.get("source"), dict) else {}


@functools.cache
def _vouched(which: str) -> set[str]:
    return set(json.loads(VOUCHED.read_text())[which].split())
