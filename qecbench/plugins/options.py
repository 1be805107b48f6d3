"""The options of a decoder or a noise model: keyword arguments, converted from text by their annotations."""

from __future__ import annotations

import contextlib
import enum
import inspect
import re
import types
import typing
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from qecbench import quantities
from qecbench.decoders.api import Decoder
from qecbench.errors import InputError, unknown_name

NEXT_OPTION = r":(?=[\w-]+=)"
_BOOLEANS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


def keyword_parameters(function: Callable[..., Any], shared: Mapping[str, Any]) -> dict[str, inspect.Parameter]:
    """Those after the first two, and any `shared` ones, by the name that users type: `from_` is typed as `from`."""
    parameters = list(inspect.signature(function).parameters.values())[2:]
    named = {p.name for p in parameters}
    for name, kind in shared.items():
        if name not in named:
            parameters.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind))
    return {p.name.rstrip("_"): p for p in parameters if p.kind in (p.KEYWORD_ONLY, p.POSITIONAL_OR_KEYWORD)}


def option_parameters(decoder: type[Decoder]) -> dict[str, inspect.Parameter]:
    return keyword_parameters(decoder.__init__, decoder.shared_options)


def parse_options(
    name: str,
    text: str,
    function: Callable[..., Any],
    parameters: dict[str, inspect.Parameter],
    *,
    takes_any: bool = False,
) -> dict[str, Any]:
    """From `option=value:...` to arguments of the function. `name` is for messages."""
    options = {}
    for item in re.split(NEXT_OPTION, text) if text else []:
        key, equals, value = item.partition("=")
        key = key.replace("-", "_")
        if not (parameters or takes_any):
            raise InputError(f"{name} takes no options, but was given '{item}'.")
        if key not in parameters and not takes_any:
            raise unknown_name(f"{name} option", key, parameters)
        if not equals:
            raise InputError(f"the {name} option {key} needs a value: write {name}:{key}=VALUE.")
        keyword = parameters[key].name if key in parameters else key
        if keyword in options:
            raise InputError(f"the {name} option {key} is given twice.")
        annotation = _annotation_of(function, parameters[key]) if key in parameters else str
        options[keyword] = convert(value.replace("\\|", "|"), annotation, f"the {name} option {key}")
    for key, parameter in parameters.items():
        if parameter.default is parameter.empty and parameter.name not in options:
            raise InputError(f"{name} needs the option {key}: write {name}:{key}=VALUE.")
    return options


def _annotation_of(function: Callable[..., Any], parameter: inspect.Parameter) -> Any:
    """Resolved one at a time, since the others may name types that are imported only for checking."""
    if parameter.annotation is parameter.empty:
        return type(parameter.default) if isinstance(parameter.default, int | float | Path) else str
    holder = types.SimpleNamespace(__annotations__={"option": parameter.annotation})
    return typing.get_type_hints(holder, {"Path": Path} | getattr(inspect.unwrap(function), "__globals__", {}))[
        "option"
    ]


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
