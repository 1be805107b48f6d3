"""Results as the columns and the JSON of a store, and back. docs/compatibility.md lists the keys."""

from __future__ import annotations

import json
from typing import Any

import msgspec

from qecbench.store.header import Result, RowHeader
from qecbench.store.repeat import Repeat
from qecbench.store.run_details import RunDetails
from qecbench.store.tally import Tally

TallyColumns = tuple[int, int, int, float, bytes, int, str]
_IN_COLUMNS = ("index", "shots", "errors", "seconds", "failures", "checksum")


def to_json(value: object, indent: int | None = None) -> str:
    """Python's own writer takes the lone surrogates of a file name, and a setting that is not finite."""
    return json.dumps(msgspec.to_builtins(value), indent=indent)


def read_header(text: str) -> RowHeader:
    fields = json.loads(text)
    return msgspec.convert(fields | {"hardware": fields.get("hardware") or None}, RowHeader, str_keys=True)


def read_run(text: str) -> RunDetails:
    return msgspec.convert(json.loads(text), RunDetails)


def read_repeat(text: str) -> Repeat:
    return msgspec.convert(json.loads(text), Repeat)


def tally_columns(tally: Tally) -> TallyColumns:
    fields = msgspec.to_builtins(msgspec.structs.replace(tally, failures=b""))  # other bytes become base64
    extras = json.dumps({name: value for name, value in fields.items() if name not in _IN_COLUMNS})
    return tally.index, tally.shots, tally.errors, tally.seconds, tally.failures, tally.checksum, extras


def read_tally_columns(columns: TallyColumns) -> Result:
    """Formats 1 and 2 kept a repeat as a chunk of one shot. Beside true chunks, repeat r had the index -1 - r."""
    fields: dict[str, Any] = json.loads(columns[-1]) | dict(zip(_IN_COLUMNS, columns, strict=False))
    if "estimate" not in fields:
        return msgspec.convert(fields, Tally)
    return msgspec.convert(fields | {"index": max(columns[0], -1 - columns[0])}, Repeat)
