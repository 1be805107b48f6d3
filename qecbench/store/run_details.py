"""What is kept of a run itself, so that it can be repeated."""

from __future__ import annotations

import msgspec


class RunDetails(msgspec.Struct):
    """`started` is in ISO 8601, and `versions` are those of Python and of the libraries."""

    started: str
    command: list[str]
    seed: int
    baseline: str | None
    versions: dict[str, str]
    host: str
    processor: str
