"""A decoder as the user names it: `name:option=value:...`."""

from __future__ import annotations

import contextlib
import contextvars
import dataclasses
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qecbench.decoders.api import Decoder
from qecbench.plugins.fingerprints.identity import BuiltFrom, class_contents
from qecbench.plugins.fingerprints.objects import Contents
from qecbench.plugins.loading import Origin
from qecbench.plugins.options import NEXT_OPTION, option_parameters, parse_options

if TYPE_CHECKING:
    from qecbench.workloads.problem import Problem

_built_within: contextvars.ContextVar[dict[str, Decoder]] = contextvars.ContextVar("by the decoder being built")


@dataclasses.dataclass(frozen=True)
class DecoderSpec:
    """A decoder class with converted options. `label` is the text as typed; `files` are the plugin files.

    `code` describes the class as it was when the user named it.
    """

    label: str
    decoder: type[Decoder]
    options: dict[str, Any]
    code: Contents
    files: tuple[Origin, ...] = ()

    @classmethod
    def parse(cls, text: str, decoder: type[Decoder], files: tuple[Origin, ...] = ()) -> DecoderSpec:
        name, rest = split_name(text)
        parameters = option_parameters(decoder)
        options = parse_options(name, rest, decoder.__init__, parameters, takes_any=decoder.takes_any_option)
        return cls(text, decoder, options, class_contents(decoder), files)

    def create(self, problem: Problem) -> Decoder:
        built_within: dict[str, Decoder] = {}
        token = _built_within.set(built_within)
        try:
            decoder = self.decoder(problem, **self.options)
        finally:
            _built_within.reset(token)
        BuiltFrom(self.options, self.code, tuple(built_within.values())).attach(decoder)
        _built_within.get({}).setdefault(self.label, decoder)
        return decoder


def split_name(text: str) -> tuple[str, str]:
    name, _, rest = text.partition(":")
    return name.strip(), rest


def split_specs(text: str) -> Iterator[str]:
    """Splits at commas and spaces, except inside the path of an existing file."""
    pieces = re.split(r"([,\s]+)", text.strip())  # words at even indices, separators between
    start = 0
    while start < len(pieces):
        end = start
        for later in range(start + 2, len(pieces) if "=" in pieces[start] else 0, 2):
            options = re.split(NEXT_OPTION, "".join(pieces[start : later + 1]))[1:]
            spaced = [value for item in options if re.search(r"[,\s]", value := item.partition("=")[2])]
            with contextlib.suppress(OSError):
                if spaced and all(Path(value).expanduser().exists() for value in spaced):
                    end = later
        if pieces[start]:
            yield "".join(pieces[start : end + 1])
        start = end + 2
