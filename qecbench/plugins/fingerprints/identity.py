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
from qecbench.plugins.fingerprints.imports import Sources, is_shipped, reachable
from qecbench.plugins.fingerprints.libraries import BUILT_HERE, own_libraries
from qecbench.plugins.fingerprints.objects import Contents, contents, is_importable
from qecbench.plugins.fingerprints.sources import file_hash
from qecbench.plugins.options import option_parameters

Identity = dict[str, Any]

_BUILT_FROM = "_qecbench_built_from"
_users_code: set[str] = set()  # digests of the code, other than qecbench's, that this process has fingerprinted
_LOADED = ("data", "libraries")
_PART_NAMES = {
    "version": "its version",
    "options": "the option",
    "source": "the code of",
    "objects": "its class, or something that it reads",
    "packages": "the version of",
    "data": "the file",
    "libraries": "the library",
    "wraps": "a decoder that it builds",
    "state": "its weights or state",
    "model": "the error model",
}


@dataclasses.dataclass(frozen=True)
class BuiltFrom:
    """How a decoder was made: its options, and its class as it was before any instance could change it.

    Attributes:
        wrapped: The decoders that it built by name, one for each class and set of options.
    """

    options: dict[str, Any]
    code: Contents
    wrapped: tuple[Decoder, ...] = ()

    def attach(self, decoder: Decoder) -> None:
        vars(decoder)[_BUILT_FROM] = self


def class_contents(kind: type) -> Contents:
    """Where the contents are in doubt, the digest is a new one each time."""
    found = contents(kind)
    found.modules |= {base.__module__ for base in kind.__mro__ if is_importable(base)}
    return dataclasses.replace(found, digest=uuid.uuid4().hex) if found.doubt else found


class Identifier:
    """Finds a built decoder's identity, and again later: decoding may load libraries that set-up did not."""

    def __init__(self, decoder: Decoder) -> None:
        kind = type(decoder)
        built = vars(decoder).get(_BUILT_FROM) or BuiltFrom({}, class_contents(kind))
        options = {parameter.name: parameter.default for parameter in option_parameters(kind).values()} | built.options
        own = [base.__module__ for base in kind.__mro__ if issubclass(base, Decoder) and is_importable(base)]
        self.sources = reachable(built.code.modules, own)
        code = _code(built.code, self.sources)
        code["packages"] |= {name: importlib.metadata.version(name) for name in kind.packages}
        self.wrapped = [identity(inner) for inner in built.wrapped]
        for inner in self.wrapped:
            code["packages"] = inner["packages"] | code["packages"]
        self._fixed = {
            "name": kind.name,
            "version": str(decoder.version),
            "options": {name: _describe(value) for name, value in options.items()},
            **code,
            "state": str(decoder.fingerprint()),
            **({"reference": str(kind.reference)} if kind.reference else {}),
            **({"wraps": [fingerprint(inner) for inner in self.wrapped]} if self.wrapped else {}),
            **({"doubt": built.code.doubt} if built.code.doubt else {}),
        }
        self._watches = bool(_users_code)  # its own, or that of a decoder that it wraps

    def identity(self) -> Identity:
        """Everything in the decoder that decides its answers. Files count by their content, wherever they lie."""
        if self._watches and (libraries := own_libraries(_users_files(self.sources))):
            self._fixed["libraries"] = self._fixed.get("libraries", {}) | libraries
        return dict(self._fixed)


def identity(decoder: Decoder) -> Identity:
    return Identifier(decoder).identity()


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
    return fingerprint(_code(found, reachable(found.modules)))


def fingerprint(identity: Identity) -> str:
    return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:16]


def agree(first: Identity, second: Identity) -> bool:
    """Whether two workers built the same decoder.

    One may have read a cache file that the other wrote, or have loaded a library that the other has not yet needed.
    """
    for part in _LOADED:
        ours, theirs = first.get(part, {}), second.get(part, {})
        if any(ours[name] != theirs[name] for name in ours.keys() & theirs.keys() - {BUILT_HERE}):
            return False
    return first | dict.fromkeys(_LOADED) == second | dict.fromkeys(_LOADED)


def with_new_libraries(known: Identity, later: Identity) -> Identity | None:
    """The identity of a decoder that has since loaded more libraries. None if it has not."""
    libraries = later.get("libraries", {}) | known.get("libraries", {})
    return None if libraries == known.get("libraries", {}) else known | {"libraries": libraries}


def library_versions(identity: Identity) -> dict[str, str]:
    return dict(sorted(identity.get("packages", {}).items()))


def reference_name(identity: Identity) -> str | None:
    return identity.get("reference")


def is_reference_of(other: Identity, own: Identity) -> bool:
    """Whether a decoder names the other as its reference, with the same values for the options that both have."""
    if reference_name(own) is None or reference_name(own) != other.get("name"):
        return False
    return all(own["options"].get(name, value) == value for name, value in other["options"].items())


def has_loaded_files(identity: Identity) -> bool:
    return any(identity.get(part) for part in _LOADED)


def differences(old: Identity, new: Identity) -> str:
    """Why a decoder cannot add to the row of an earlier one of its name."""
    if "doubt" in new:
        return f"it may have changed, since {new['doubt']}"
    if "model" not in old:
        return "an earlier release made that one"
    changed = []
    for part, words in _PART_NAMES.items():
        before, after = old.get(part, {}), new.get(part, {})
        if isinstance(before, dict) and isinstance(after, dict):
            names = [name for name in before | after if before.get(name) != after.get(name)]
            changed += [f"{words} {', '.join(names[:3])}{' and more' * (len(names) > 3)}"] if names else []
        elif before != after:
            changed.append(words)
    return f"{'; '.join(changed) or 'the decoder'} changed"


def _code(found: Contents, sources: Sources) -> Identity:
    data: dict[str, str] = {}
    for path in data_files.read_by({*found.filenames, *map(str, sources.files.values())}):
        data[path.name] = data.get(path.name, "") + file_hash(path)
    code = {"source": sources.hashes(), "objects": found.digest, "packages": sources.libraries, "data": data}
    if not (found.filenames or _users_files(sources)):
        return code
    _users_code.add(found.digest)
    libraries = own_libraries(_users_files(sources))
    return code | ({"libraries": libraries} if libraries else {})


def _users_files(sources: Sources) -> list[Path]:
    return [path for name, path in sources.files.items() if not is_shipped(name)]


def _describe(value: Any) -> str:
    if isinstance(value, Path) and value.is_file():
        return file_hash(value)
    if isinstance(value, set | frozenset):
        return repr(sorted(map(repr, value)))
    return re.sub(r" at 0x[0-9a-f]+", "", repr(value))
