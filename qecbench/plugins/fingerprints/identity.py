"""A decoder's identity, its fingerprint, and in words how two identities differ."""

from __future__ import annotations

import dataclasses
import hashlib
import importlib.metadata
import json
import re
import uuid
from pathlib import Path
from typing import Any

from qecbench.decoders.api import Decoder
from qecbench.plugins.fingerprints import data_files
from qecbench.plugins.fingerprints.imports import file_hash, reachable
from qecbench.plugins.fingerprints.objects import Contents, contents, is_importable
from qecbench.plugins.options import option_parameters

Identity = dict[str, Any]

_BUILT_FROM = "_qecbench_built_from"
_PART_NAMES = {
    "version": "its version",
    "options": "the option",
    "source": "the code of",
    "objects": "its class, or something that it reads",
    "packages": "the version of",
    "data": "the file",
    "state": "its weights or state",
    "model": "the error model",
}


@dataclasses.dataclass(frozen=True)
class BuiltFrom:
    """How a decoder was made: its options, and its class as it was before any instance could change it."""

    options: dict[str, Any]
    code: Contents

    def attach(self, decoder: Decoder) -> None:
        vars(decoder)[_BUILT_FROM] = self


def class_contents(kind: type) -> Contents:
    """Where the contents are in doubt, the digest is a new one each time."""
    found = contents(kind)
    found.modules |= {base.__module__ for base in kind.__mro__ if is_importable(base)}
    return dataclasses.replace(found, digest=uuid.uuid4().hex) if found.doubt else found


def identity(decoder: Decoder) -> Identity:
    """Everything in a decoder that decides its answers. Files count by their content, wherever they lie."""
    kind = type(decoder)
    built = vars(decoder).get(_BUILT_FROM) or BuiltFrom({}, class_contents(kind))
    options = {parameter.name: parameter.default for parameter in option_parameters(kind).values()} | built.options
    own = [base.__module__ for base in kind.__mro__ if issubclass(base, Decoder) and is_importable(base)]
    code = _code(built.code, own)
    code["packages"] |= {name: importlib.metadata.version(name) for name in kind.packages}
    return {
        "name": kind.name,
        "version": str(decoder.version),
        "options": {name: _describe(value) for name, value in options.items()},
        **code,
        "state": str(decoder.fingerprint()),
        **({"reference": str(kind.reference)} if kind.reference else {}),
        **({"doubt": built.code.doubt} if built.code.doubt else {}),
    }


def decoder_fingerprint(decoder: Decoder) -> str:
    """A hash of a decoder's code, libraries and weights, for one that wraps it.

    It covers the options of a decoder that `create_decoder` built.
    """
    return fingerprint(identity(decoder))


def code_fingerprint(*objects: object) -> str:
    """A hash of functions, classes or instances: their state, their code, and the files and libraries that it imports.

    Return it from `Decoder.fingerprint` for code that is found at run time. An object whose state cannot be read
    counts by the code of its class.
    """
    found = contents(objects)
    return fingerprint(_code(found, []))


def fingerprint(identity: Identity) -> str:
    return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:16]


def agree(first: Identity, second: Identity) -> bool:
    """Whether two workers built the same decoder. One may have read a cache file that the other wrote."""
    shared = first["data"].keys() & second["data"].keys()
    return first | {"data": {}} == second | {"data": {}} and all(first["data"][f] == second["data"][f] for f in shared)


def reference_name(identity: Identity) -> str | None:
    return identity.get("reference")


def is_reference_of(other: Identity, own: Identity) -> bool:
    """Whether a decoder names the other as its reference, with the same values for the options that both have."""
    if reference_name(own) is None or reference_name(own) != other.get("name"):
        return False
    return all(own["options"].get(name, value) == value for name, value in other["options"].items())


def has_read_files(identity: Identity) -> bool:
    return bool(identity["data"])


def differences(old: Identity, new: Identity) -> str:
    """Why a decoder cannot add to the row of an earlier one of its name."""
    if "doubt" in new:
        return f"it may have changed, since {new['doubt']}"
    if "model" not in old:
        return "an earlier release made that one"
    changed = []
    for part, words in _PART_NAMES.items():
        before, after = old.get(part), new.get(part)
        if isinstance(before, dict) and isinstance(after, dict):
            names = [name for name in before | after if before.get(name) != after.get(name)]
            changed += [f"{words} {', '.join(names[:3])}{' and more' * (len(names) > 3)}"] if names else []
        elif before != after:
            changed.append(words)
    return f"{'; '.join(changed) or 'the decoder'} changed"


def _code(found: Contents, own: list[str]) -> Identity:
    sources = reachable(found.modules, own)
    data: dict[str, str] = {}
    for path in data_files.read_by({*found.filenames, *map(str, sources.files.values())}):
        data[path.name] = data.get(path.name, "") + file_hash(path)
    return {"source": sources.hashes(), "objects": found.digest, "packages": sources.libraries, "data": data}


def _describe(value: Any) -> str:
    if isinstance(value, Path) and value.is_file():
        return file_hash(value)
    if isinstance(value, set | frozenset):
        return repr(sorted(map(repr, value)))
    return re.sub(r" at 0x[0-9a-f]+", "", repr(value))
