"""The exceptions that are part of the public contract."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """The user's input is wrong. The message gives the cause, then the remedy; the exit status is 2."""


class Unsupported(Exception):
    """A decoder cannot take this problem. The message becomes the reason of a skipped row."""


class DecoderError(RuntimeError):
    """A decoder went wrong, as the message and any notes explain. Its row fails, with no Python traceback."""


def unknown_name(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a misspelt name, with the nearest known one."""
    names = sorted(known)
    nearest = difflib.get_close_matches(name.lower(), names, n=1, cutoff=0.5)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    return InputError(f"unknown {kind} '{name}'.{hint}\nChoose from: {', '.join(names) or '(none)'}.")
