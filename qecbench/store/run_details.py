"""What is kept of a run itself, so that it can be repeated."""

from __future__ import annotations

from typing import Any

import msgspec


class RunDetails(msgspec.Struct, omit_defaults=True):
    """One run.

    Attributes:
        started: In ISO 8601.
        versions: Of Python, of the harness's libraries, and of all those in `libraries`.
        settings: The arguments of `qecbench.run` that were given.
        libraries: For each decoder, the versions of the libraries that it uses.
    """

    started: str
    command: list[str]
    seed: int
    baseline: str | None
    versions: dict[str, str]
    host: str
    processor: str
    settings: dict[str, Any] = {}
    libraries: dict[str, dict[str, str]] = {}
