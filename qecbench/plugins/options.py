"""A decoder's options: the keyword arguments of its `__init__`, converted from text by their annotations."""

from __future__ import annotations

import contextlib
import enum
import inspect
import types
import typing
from pathlib import Path
from typing import Any

from qecbench import quantities
from qecbench.decoders.api import Decoder
from qecbench.errors import InputError

_BOOLEANS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


def option_parameters(decoder: type[Decoder]) -> dict[str, inspect.Parameter]:
    """The options by the name that users type: `from_` is typed as `from`."""
    parameters = list(inspect.signature(decoder.__init__).parameters.values())[2:]
    named = {p.name for p in parameters}
    for name, kind in decoder.shared_options.items():
        if name not in named:
            parameters.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind))
    return {p.name.rstrip("_"): p for p in parameters if p.kind in (p.KEYWORD_ONLY, p.POSITIONAL_OR_KEYWORD)}


def annotation_of(decoder: type[Decoder], parameter: inspect.Parameter) -> Any:
    """Resolved one at a time, since the others may name types that are imported only for checking."""
    if parameter.annotation is parameter.empty:
        return type(parameter.default) if isinstance(parameter.default, int | float | Path) else str
    holder = types.SimpleNamespace(__annotations__={"option": parameter.annotation})
    return typing.get_type_hints(holder, {"Path": Path} | inspect.unwrap(decoder.__init__).__globals__)["option"]


def convert(value: str, annotation: Any, name: str) -> Any:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (typing.Union, types.UnionType):
        if type(None) in arguments and value.lower() == "none":
            return None
        *first, last = [argument for argument in arguments if argument is not type(None)]
        for argument in first:
            with contextlib.suppress(InputError):
                return convert(value, argument, name)
        return convert(value, last, name)
    if annotation is bool:
        return _choose(value.lower(), _BOOLEANS, name)
    if origin is typing.Literal:
        return _choose(value, {str(argument): argument for argument in arguments}, name)
    if isinstance(annotation, type) and issubclass(annotation, enum.Enum):
        return _choose(value.lower(), {member.name.lower(): member for member in annotation}, name)
    if annotation is int:
        return quantities.whole_number(value, name)
    if annotation is float:
        return quantities.real_number(value, name)
    if annotation is Path:
        return Path(value).expanduser().absolute()
    if annotation in (str, Any):
        return value
    raise InputError(f"{name} is of type {annotation}, which cannot be given as text.")


def _choose(value: str, choices: dict[str, Any], name: str) -> Any:
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not '{value}'.")
    return choices[value]
