"""The CSV that `sinter collect` writes, read as rows with counts and no shots."""

from __future__ import annotations

import collections
import csv
import dataclasses
import hashlib
import io
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from qecbench import quantities
from qecbench.errors import InputError
from qecbench.store.header import Labels, RowHeader, StoredRow
from qecbench.store.tally import Tally
from qecbench.workloads.names import sorted_labels
from qecbench.workloads.text import MAX_MODEL_BYTES, read_text

COLUMNS = ("shots", "errors", "discards", "seconds", "decoder", "strong_id", "json_metadata")
SEED_COUNT = "qecbench_seed_"  # with a seed after it, a custom count of 1 on each line that qecbench writes


@dataclasses.dataclass(frozen=True)
class _Line:
    """`seeds` has how often each seed's shots are in its counts, if qecbench wrote it."""

    path: Path
    header: RowHeader
    tally: Tally
    seeds: dict[str, int]

    @property
    def counts(self) -> tuple[float, ...]:
        return self.tally.shots, self.tally.errors, self.tally.discards, self.tally.seconds


def read_sinter_csvs(paths: Iterable[Path]) -> list[StoredRow]:
    """Lines with one strong id add up, as in sinter, unless they are known to hold the same shots."""
    by_id: dict[str, list[_Line]] = {}
    for path in paths:
        if not (lines := _lines(path)):
            raise InputError(f"{path} has sinter's header and no counts.")
        for number, cells in lines:
            try:
                line = _Line(path, *_parsed(cells, path, len(by_id)), _seeds(cells))
            except (ValueError, RecursionError) as error:
                raise InputError(f"{path}, line {number}, is not a line of sinter's: {error}") from None
            first = by_id.setdefault(line.header.fingerprint, [line])[0].header
            if (first.decoder, first.workload_key) != (line.header.decoder, line.header.workload_key):
                raise InputError(f"{path}, line {number}, repeats a strong id with another decoder or other metadata.")
            if first is not line.header:
                by_id[first.fingerprint].append(line)
    return [_added_up(lines) for lines in by_id.values()]


def _added_up(lines: list[_Line]) -> StoredRow:
    """A line that several files hold counts once. Of our own exports that share a seed, the largest counts."""
    header, counted = lines[0].header, []
    in_file: collections.Counter[object] = collections.Counter()
    seen: set[object] = set()
    for line in sorted(lines, key=lambda line: -line.tally.shots):
        in_file[line.path, line.counts] += 1
        marks = set[object](line.seeds) or {(line.counts, in_file[line.path, line.counts])}
        if line.tally.shots and not marks & seen:
            counted.append(line)
            seen |= marks
        elif line.seeds and marks - seen:
            header.notes.append(f"a line of {line.path.name} is left out, since it shares some shots with another")
    if any(times > 1 for line in counted for times in line.seeds.values()):
        header.notes.append("its line adds up two exports of the same shots, so its counts are too high")
    elif len({line.path for line in counted}) > 1 and not all(line.seeds for line in counted):
        header.notes.append("several files add up to it, which counts shots twice if one was made from another")
    return StoredRow(header, {(0, place): line.tally for place, line in enumerate(counted)})


def _seeds(line: dict[str, str]) -> dict[str, int]:
    if SEED_COUNT not in (text := line.get("custom_counts", "")):
        return {}
    if not isinstance(counts := json.loads(text), dict) or not all(type(n) is int for n in counts.values()):
        raise InputError("its custom_counts are not whole numbers by name.")
    return {name: count for name, count in counts.items() if name.startswith(SEED_COUNT)}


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
