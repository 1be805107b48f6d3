"""Reads the files of results/, for the pages that quote them."""

from __future__ import annotations

import csv
import json
import re
import typing
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import qecbench

RESULTS = Path(__file__).parents[1]
_FIELD_TYPES = typing.get_type_hints(qecbench.Row)


def lines(name: str) -> list[dict[str, str]]:
    with (RESULTS / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def leaderboard(study: str, file: str = "leaderboard.csv") -> list[qecbench.Row]:
    def value(field: str, text: str) -> Any:
        is_text = _FIELD_TYPES[field] in (str, str | None)
        return ([] if field == "notes" else None) if not text else text if is_text else json.loads(text)

    return [qecbench.Row(**{k: value(k, v) for k, v in line.items()}) for line in lines(f"{study}/{file}")]


def find(study: str, decoder: str, file: str = "leaderboard.csv", **labels: Any) -> qecbench.Row:
    """The one row with these labels."""
    rows = leaderboard(study, file)
    (row,) = (r for r in rows if r.decoder == decoder and all(r[k] == v for k, v in labels.items()))
    return row


def interval(fit: dict[str, str], name: str) -> str:
    """A value of a line of fits.csv with its interval, or a dash."""
    if not fit.get(name):
        return "-"
    return "{:.1f} [{:.1f},{:.1f}]".format(*(float(fit[name + end]) for end in ("", "_low", "_high")))


def published(source: str, quantity: str, decoder: str, distance: int | str = "") -> str:
    """As the paper gives it, or a dash."""
    wanted = [source, quantity, decoder, str(distance)]
    return next((line["value"] for line in lines("published/figures.csv") if [*line.values()][:4] == wanted), "-")


def benchmark(test: str) -> dict[str, Any]:
    figures: dict[str, Any] = json.loads((RESULTS / "benchmarks" / "figures.json").read_text())[f"test_{test}"]
    return figures


def printed(name: str) -> dict[str, list[str]]:
    """The table that a `qecbench fpga` command printed, by its first column."""
    split = (re.split(r"\s{2,}", line.strip()) for line in (RESULTS / "core" / name).read_text().splitlines())
    return {first: rest for first, *rest in split}


def print_table(header: Sequence[str], body: Iterable[Sequence[Any]]) -> None:
    print()
    for line in (header, ["---"] * len(header), *body):
        print("| " + " | ".join(map(str, line)) + " |")
    print()
