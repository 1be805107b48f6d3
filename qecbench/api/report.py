"""The job of `qecbench report`, as a Python function."""

from __future__ import annotations

from collections.abc import Sequence

from qecbench import quantities
from qecbench.errors import unknown_name
from qecbench.plugins.spec import split_name
from qecbench.quantities import PathLike
from qecbench.reports.row import Row
from qecbench.reports.rows import make_rows
from qecbench.store.header import StoredRow
from qecbench.store.merge import read_stores
from qecbench.store.run_details import RunDetails


def report(*places: PathLike, baseline: str | None = None) -> list[Row]:
    """Reads the rows of earlier runs, merged. Different seeds add up, and a chunk that stores share counts once.

    Args:
        *places: Folders that were the `out` of a run, their store files, or CSV files that sinter wrote.
        baseline: The decoder that ratios refer to. The default is the last that a run named, or else the first.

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
    return read_rows(places, baseline)[1]


def read_rows(places: Sequence[PathLike], baseline: str | None) -> tuple[list[StoredRow], list[Row], list[RunDetails]]:
    """The merged rows as stored and as shown, and the runs. The default baseline is the last one that a run named."""
    stored_rows, runs = read_stores(quantities.path(place, "a store") for place in places)
    named = [run.baseline for run in sorted(runs, key=lambda run: run.started) if run.baseline]
    baseline = find_baseline(baseline, [stored.header.decoder for stored in stored_rows]) or (
        named[-1] if named else None
    )
    return stored_rows, make_rows(stored_rows, baseline), runs


def find_baseline(name: str | None, labels: list[str]) -> str | None:
    """The label that `--baseline` means: itself, or the only one with that name before its options."""
    if name is None or name in labels:
        return name
    matches = {label for label in labels if split_name(label)[0] == name}
    if len(matches) != 1:
        raise unknown_name("baseline", name, set(labels))
    return matches.pop()
