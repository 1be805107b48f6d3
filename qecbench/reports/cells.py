"""A row's numbers as short text, and users' text made safe for where it is going."""

from __future__ import annotations

import collections
import math
import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qecbench.reports.row import Row

MISSING = "-"
_HASHES = {"fingerprint": 6, "workload_key": 6, "sampler": 6}  # the characters of each that a label shows
_ESTIMATOR = {"estimator": 11}


def printable(text: str) -> str:
    """One line, with no control characters for a terminal to act on."""
    return "".join(c if c.isprintable() else " " if c.isspace() else "\ufffd" for c in text)


def markdown_text(text: str) -> str:
    escaped = re.sub(r"([\\`*_\[\]|~$]|(?<=:)/|(?<=www)\.)", r"\\\1", printable(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def spreadsheet_text(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from reading the cell as a formula."""
    return f"'{text}" if text.lstrip()[:1] in tuple("=+-@") or text[:1] in tuple("\t\r") else text


def is_numeric(cell: str) -> bool:
    """Whether the cell is only numbers, which need no escaping."""
    bare = cell.removeprefix("< ").removesuffix("*").replace("skipped", "").replace("failed", "")
    return set(bare) <= set("0123456789e.,-+/[] ")


def scientific(value: float, digits: int = 3) -> str:
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{mantissa}e{int(exponent)}"


def number(value: float | None) -> str:
    """Three significant digits."""
    if value is None:
        return MISSING
    if value and not 1e-3 <= abs(value) < 1e6:
        return scientific(value)
    return f"{value:.{max(0, 2 - math.floor(math.log10(abs(value) or 1)))}f}"


def count(value: int | None) -> str:
    return MISSING if value is None else f"{value:,}"


def rate(row: Row) -> str:
    """`7.83e-4 [7.66,8.00]`: the interval shares the rate's exponent."""
    if row.ler is None:
        return MISSING if row.status == "ok" else row.status
    if row.ler_low is None or row.ler_high is None:
        return scientific(row.ler)
    if row.ler == 0:
        return f"< {scientific(row.ler_high, 2)}"
    unit = 10.0 ** int(scientific(row.ler).split("e")[1])
    return f"{scientific(row.ler)} [{row.ler_low / unit:.2f},{number(row.ler_high / unit)}]"


def ratio(row: Row) -> str:
    if row.vs_baseline is None or row.vs_low is None or row.vs_high is None:
        return MISSING
    if row.vs_low == row.vs_high == 1:
        return "1"
    value, low, high = (
        f"{v:.2f}" if v == 0 or 0.1 <= v < 10 else number(v) for v in (row.vs_baseline, row.vs_low, row.vs_high)
    )
    return f"{value} [{low},{high}]"


def workload_title(row: Row) -> str:
    labels = {"d": row.distance, "rounds": row.rounds, "p": row.p}
    return " ".join([workload_name(row), *(f"{name}={value:g}" for name, value in labels.items() if value is not None)])


def workload_name(row: Row) -> str:
    """With the labels that its name does not show."""
    hidden = {key: value for key, value in (row.labels or {}).items() if f"{key}=" not in row.workload}
    return " ".join([row.workload, *(f"{key}={value}" for key, value in hidden.items() if key != "folder")])


def decoder_labels(rows: list[Row]) -> list[str]:
    """As typed. Rows that would otherwise look alike get the start of their hashes."""
    labels = []
    for row, twins in zip(rows, _twins(rows), strict=True):
        marks = _marks(row, twins, _HASHES | _ESTIMATOR)
        if row.auto and not all(twin.auto for twin in twins):
            marks.append("auto")
        labels.append(_marked(row, marks))
    return labels


def version_labels(rows: list[Row]) -> list[str]:
    """The same, but a row's estimator never shows."""
    return [_marked(row, _marks(row, twins, _HASHES)) for row, twins in zip(rows, _twins(rows), strict=True)]


def curve_labels(rows: list[Row]) -> list[str]:
    """A decoder with two estimators on any workload names its estimator on all, so that each curve stays whole."""

    def estimator(row: Row) -> str:
        return "auto" if row.auto else str(row.estimator)

    pairs = list(zip(rows, _twins(rows), strict=True))
    repeated = {row.decoder for row, twins in pairs if len(set(map(estimator, twins))) > 1}
    labels = []
    for row, twins in pairs:
        marks = _marks(row, twins, _HASHES)
        marks += _marks(row, [twin for twin in twins if estimator(twin) == estimator(row)], _ESTIMATOR)
        labels.append(_marked(row, [*marks, estimator(row)] if row.decoder in repeated else marks))
    return labels


def _twins(rows: list[Row]) -> list[list[Row]]:
    """For each row, all those of its workload and decoder."""
    groups = collections.defaultdict(list)
    for row in rows:
        groups[workload_title(row), row.decoder].append(row)
    return [groups[workload_title(row), row.decoder] for row in rows]


def _marks(row: Row, twins: list[Row], lengths: dict[str, int]) -> list[str]:
    differing = [field for field in lengths if row[field] and len({twin[field] for twin in twins}) > 1]
    return [str(row[field])[: lengths[field]] for field in differing]


def _marked(row: Row, marks: list[str]) -> str:
    return f"{row.decoder} ({' '.join(marks)})" if marks else row.decoder
