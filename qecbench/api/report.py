"""The job of `qecbench report`, as a Python function."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qecbench import quantities
from qecbench.errors import InputError, unknown_name
from qecbench.plugins.spec import split_name, split_specs
from qecbench.plugins.sweeps import swept
from qecbench.quantities import Number, Numbers, PathLike, Words
from qecbench.reports.row import Row
from qecbench.reports.rows import make_rows
from qecbench.store.header import StoredRow
from qecbench.store.merge import read_stores
from qecbench.store.run_details import RunDetails


def report(*places: PathLike, baseline: str | None = None, seed: Number | None = None) -> list[Row]:
    """Reads the rows of earlier runs, merged. Different seeds add up, and a chunk that stores share counts once.

    Args:
        *places: Folders that were the `out` of a run, their store files, or CSV files that sinter wrote.
        baseline: The decoder that ratios refer to. The default is the last that a run named, or else the first.
        seed: Count only the shots of this seed.

    Raises:
        InputError: If a place holds no store, or one of a later format.

    Example:
        >>> import tempfile, qecbench
        >>> with tempfile.TemporaryDirectory() as out:
        ...     for seed in (1, 2):
        ...         _ = qecbench.run("mwpm", distances=3, shots=500, seed=seed, timing=False, out=out)
        ...     print(qecbench.report(out)[0].shots)
        1000
    """
    return read_rows(places, baseline, seed)[1]


def read_rows(
    places: Sequence[PathLike], baseline: str | None, seed: Number | None = None
) -> tuple[list[StoredRow], list[Row], list[RunDetails]]:
    """The merged rows as stored and as shown, and the runs. The default baseline is the last one that a run named."""
    stored_rows, runs = read_stores(quantities.path(place, "a store") for place in places)
    if seed is not None:
        seed = quantities.whole_number(seed, "seed", least=0)
        with_shots = [stored for stored in stored_rows if stored.header.has_shots]
        _require_present("seed", [seed], {place[0] for own in with_shots for place in (*own.tallies, *own.repeats)})
        stored_rows = [own for stored in with_shots if (own := stored.of_seed(seed)).results]
        runs = [run for run in runs if run.seed == seed]
    named = [run.baseline for run in sorted(runs, key=lambda run: run.started) if run.baseline]
    if baseline is not None:
        named.append(find_decoder(baseline, [stored.header.decoder for stored in stored_rows], "baseline"))
    return stored_rows, make_rows(stored_rows, named[-1] if named else None), runs


def find_decoder(name: str, labels: list[str], role: str) -> str:
    """The label that a name means: itself, or the only one with that name before its options."""
    if name in labels:
        return name
    matches = {label for label in labels if split_name(label)[0] == name}
    if len(matches) != 1:
        raise unknown_name(role, name, set(labels))
    return matches.pop()


def selected(rows: list[Row], decoders: Words | None, distances: Numbers | None, p: Numbers | None) -> list[int]:
    """The places of the rows that the filters leave."""
    labels = {row.decoder for row in rows}
    wanted: dict[str, list[Any]] = {
        "decoder": [],
        "distance": [quantities.whole_number(word, "a distance") for word in quantities.words(distances, "distances")],
        "p": [quantities.real_number(word, "p") for word in quantities.words(p, "p")],
    }
    for typed in (spec for item in quantities.several(decoders) for spec in split_specs(str(item))):
        for text in [typed] if typed in labels else swept(typed):
            matches = [text] if text in labels else [label for label in labels if split_name(label)[0] == text]
            wanted["decoder"] += matches or [text]
    for field, values in wanted.items():
        _require_present(field, values, {row[field] for row in rows} - {None})
    return [i for i, row in enumerate(rows) if all(row[field] in values for field, values in wanted.items() if values)]


def _require_present(field: str, values: list[Any], present: set[Any]) -> None:
    """A value that matches no row is a mistake, and not an empty table."""
    if missing := [value for value in values if value not in present]:
        listed = ", ".join(map(str, sorted(present))) or "none"
        raise InputError(f"no stored row has the {field} {missing[0]}.\nThe store has: {listed}.")
