"""The CSV that `sinter collect` writes, read as rows with counts and no shots."""

from __future__ import annotations

import collections
import csv
import hashlib
import io
import json
from pathlib import Path
from typing import Any

from qecbench import quantities
from qecbench.errors import InputError
from qecbench.store.header import Labels, RowHeader, StoredRow
from qecbench.store.tally import Tally
from qecbench.workloads.names import sorted_labels
from qecbench.workloads.text import MAX_MODEL_BYTES, read_text

COLUMNS = ("shots", "errors", "discards", "seconds", "decoder", "strong_id", "json_metadata")


def read_sinter_csv(path: Path) -> list[StoredRow]:
    """Lines with one strong id add up, as in sinter. A line that several files hold counts once."""
    stored_rows: dict[str, StoredRow] = {}
    repeats: collections.Counter[str] = collections.Counter()
    for number, line in _lines(path):
        try:
            header, tally = _parsed(line, path, len(stored_rows))
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path}, line {number}, is not a line of sinter's: {error}") from None
        stored = stored_rows.setdefault(line["strong_id"], StoredRow(header, {}))
        if (stored.header.decoder, stored.header.workload_key) != (header.decoder, header.workload_key):
            raise InputError(f"{path}, line {number}, repeats a strong id with another decoder or other metadata.")
        counts = f"{tally.shots} {tally.errors} {tally.discards} {tally.seconds}"
        repeats[line["strong_id"] + counts] += 1
        if tally.shots:
            stored.tallies[int(_hash(counts), 16), repeats[line["strong_id"] + counts]] = tally
    if not stored_rows:
        raise InputError(f"{path} has sinter's header and no counts.")
    return list(stored_rows.values())


def _lines(path: Path) -> list[tuple[int, dict[str, str]]]:
    text = read_text(path, limit=MAX_MODEL_BYTES)
    first = next((line for line in text.splitlines() if line.strip(" ,;\t")), "")
    csv.field_size_limit(MAX_MODEL_BYTES)
    reader = csv.reader(io.StringIO(text), delimiter=max(",;\t", key=first.count), skipinitialspace=True, strict=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader if any(map(str.strip, row))]
    except csv.Error as error:
        raise InputError(
            f"{path}, line {reader.line_num}, is not valid CSV: {error}. Check that it is whole."
        ) from None
    header = [name.lower() for name in rows[0][1]] if rows else []
    if missing := [name for name in COLUMNS if header.count(name) != 1]:
        raise InputError(
            f"{path} is not a qecbench store, nor a CSV of sinter's: it needs one column named {missing[0]}.\n"
            "Give a folder that 'qecbench run --out' wrote, or what 'sinter collect' wrote."
        )
    lines = []
    for number, cells in rows[1:]:
        if [cell.lower() for cell in cells] == header:  # files that were joined end to end
            continue
        if any(cells[len(header) :]) or len(cells) <= max(map(header.index, COLUMNS)):
            raise InputError(f"{path}, line {number}, has {len(cells)} cells for {len(header)} columns.")
        lines.append((number, dict(zip(header, cells, strict=False))))
    return lines


def _parsed(line: dict[str, str], path: Path, position: int) -> tuple[RowHeader, Tally]:
    shots, errors, discards = (_count(line[name], name) for name in COLUMNS[:3])
    if errors + discards > shots:
        raise InputError("it has more errors and discards than shots.")
    if not line["strong_id"] or not line["decoder"]:
        raise InputError("it has no strong id, or no decoder.")
    try:
        metadata = json.loads(line["json_metadata"])
    except json.JSONDecodeError as error:
        raise InputError(f"its json_metadata is not JSON: {error}.") from None
    key = _hash(json.dumps(metadata, sort_keys=True))
    header = RowHeader(key, _labels(metadata, path), line["decoder"], "sinter", "monte-carlo", ("~", position), "")
    header.fingerprint = line["strong_id"]
    seconds = quantities.real_number(line["seconds"], "seconds")
    return header, Tally(0, shots, errors, seconds, discards=discards)


def _count(text: str, name: str) -> int:
    """Digits only: a spreadsheet's 1.2E+07 has lost some, and 1.000 may be a thousand."""
    if not (text.isascii() and text.isdigit()):
        raise InputError(f"its {name} must be plain digits, not '{text}'.")
    return quantities.whole_number(text, name)


def _labels(metadata: Any, path: Path) -> Labels:
    """The name comes from the key `workload`, `code` or `c`, or else from the file."""
    given = dict(metadata) if isinstance(metadata, dict) else {"metadata": metadata}
    given = {key: value for key, value in given.items() if value is not None}
    name = next((str(given.pop(key)) for key in ("workload", "code", "c") if key in given), path.name)
    return Labels(name, code=name, **sorted_labels(given))


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]
