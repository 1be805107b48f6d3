"""The job of `qecbench failures`, as a Python function."""

from __future__ import annotations

import collections
import dataclasses
import io
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from qecbench import quantities
from qecbench.api.report import find_decoder, read_rows, selected
from qecbench.api.write_shots import joined, workload_files, write_new_files
from qecbench.errors import InputError
from qecbench.quantities import Number, Numbers, PathLike, Paths
from qecbench.reports.exports import write_csv
from qecbench.store.header import StoredRow
from qecbench.store.merge import read_workload
from qecbench.workloads.fault_sites import Fault, described_faults
from qecbench.workloads.problem import packed_size
from qecbench.workloads.workload import LABELS, Shots, Workload

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclasses.dataclass(frozen=True, eq=False)
class Failures:
    """The shots of one workload on which a decoder failed. Each list has one item for each shot.

    Attributes:
        workload: The run's, with these shots as its recording, so that `run` can take it.
        seeds, numbers: The run's seed, and the shot's place among those of that seed, or in the recording.
        weights: What the shot adds to the decoder's error rate.
        faults: Those that happened, each with its `probability`, `detectors` and `observables`, and the `tick`,
            `instruction` and `error` of a place in the circuit that gives it. None if Stim's sampler or an
            experiment made the shots.
    """

    workload: Workload
    decoder: str
    unless: str | None
    shots: Shots
    seeds: list[int]
    numbers: list[int]
    weights: list[float]
    faults: list[list[Fault]] | None

    def __len__(self) -> int:
        return len(self.shots)

    @property
    def title(self) -> str:
        """The workload's, with its further labels."""
        labels = (f"{key}={value}" for key, value in (self.workload.labels or {}).items())
        return " ".join([self.workload.title, *(label for label in labels if label not in self.workload.name)])

    def events(self, shot: int) -> np.ndarray:
        """The detectors that fired in one of the shots."""
        return np.flatnonzero(self.workload.problem.unpack(self.shots.detections[[shot]]))

    def smallest_first(self) -> list[int]:
        """The shots, by their number of faults and then of events."""
        events = np.bitwise_count(self.shots.detections).sum(axis=1)
        return sorted(range(len(self)), key=lambda shot: (len(self.faults[shot]) if self.faults else 0, events[shot]))

    def picture(self, shot: int) -> Figure:
        """One shot's events and faults, and the observable."""
        from qecbench.reports.shot_picture import shot_picture

        verdict = f"{self.decoder} fails" + (f", and {self.unless} does not" if self.unless else "")
        faults, events = self.faults[shot] if self.faults else [], self.events(shot)
        size = f"{len(faults)} faults, " * bool(self.faults) + f"{len(events)} events"
        title = f"{self.title}, shot {shot} ({size}): {verdict}"
        return shot_picture(self.workload.true_problem, events, faults, title)

    def write(self, out: PathLike, pictures: int = 3) -> list[Path]:
        """Writes the workload, `dets.b8`, `obs.b8`, `shots.csv`, any `faults.csv`, and pictures of the smallest."""
        contents = workload_files(self.workload, self.shots)
        contents["shots.csv"] = _csv(["shot", "seed", "number", "weight", "events", "faults"], self._shot_lines())
        if self.faults is not None:
            lines = ([shot, *fault] for shot, own in enumerate(self.faults) for fault in own)
            contents["faults.csv"] = _csv(["shot", *Fault._fields], lines)
        for shot in self.smallest_first()[: pictures if self.workload.problem.num_detectors else 0]:
            self.picture(shot).savefig(image := io.BytesIO(), format="png", dpi=130)
            contents[f"shot-{shot}.png"] = image.getvalue()
        return write_new_files(quantities.path(out, "out"), contents)

    def _shot_lines(self) -> Iterator[list[object]]:
        events = np.bitwise_count(self.shots.detections).sum(axis=1).tolist()
        for shot, line in enumerate(zip(self.seeds, self.numbers, self.weights, events, strict=True)):
            yield [shot, *line, len(self.faults[shot]) if self.faults else None]


def failures(
    places: Paths,
    decoder: str,
    unless: str | None = None,
    *,
    distances: Numbers | None = None,
    p: Numbers | None = None,
    seed: Number | None = None,
) -> list[Failures]:
    """Gives back the very shots on which a decoder failed in earlier runs. It decodes nothing.

    Args:
        places: Folders that were the `out` of a run.
        decoder: As typed, or by its name alone.
        unless: Keep only the shots that this other decoder was given too, and did not fail on.
        distances, p, seed: Only these.

    Returns:
        One item for each workload that has the decoders, and for each estimator that measured them there.

    Raises:
        InputError: If the stores hold no shots of these decoders.

    Example:
        >>> import tempfile, qecbench
        >>> with tempfile.TemporaryDirectory() as out:
        ...     (row,) = qecbench.run("mwpm", distances=3, p=0.01, shots=1000, timing=False, out=out)
        ...     (found,) = qecbench.failures(out, "mwpm")
        >>> len(found) == row.errors
        True
    """
    paths = [quantities.path(place, "a store") for place in quantities.several(places)]
    stored_rows, rows, _ = read_rows(paths, None, seed)
    stored_rows = [stored_rows[index] for index in selected(rows, None, distances, p)]
    labels = [stored.header.decoder for stored in stored_rows]
    decoder, unless = find_decoder(decoder, labels, "decoder"), unless and find_decoder(unless, labels, "decoder")
    tables: dict[object, dict[str | None, StoredRow]] = collections.defaultdict(dict)
    for stored in sorted(stored_rows, key=lambda stored: stored.header.updated):
        if stored.is_measured and stored.tallies and stored.header.has_shots:
            tables[stored.header.shots_key][stored.header.decoder] = stored
    pairs = [(own[decoder], own.get(unless)) for own in tables.values() if {decoder, unless or decoder} <= set(own)]
    if not pairs:
        raise InputError(
            f"no row of {decoder} has stored shots{f' that {unless} shares' if unless else ''}.\n"
            "Rows that failed, the rare-event estimator and sinter keep none. Run the decoders with one estimator."
        )
    return [_gathered(paths, *pair) for pair in sorted(pairs, key=lambda pair: pair[0].header.position)]


def _gathered(places: list[Path], row: StoredRow, unless: StoredRow | None) -> Failures:
    from qecbench.estimators.failed_shots import failed_shots

    header = row.header
    workload = read_workload(places, header.workload_key, header.labels.workload)
    labels = {label: getattr(header.labels, label) for label in (*LABELS, "labels")}
    workload = workload.relabelled(name=header.labels.workload, **labels)
    chunks = list(failed_shots(workload, row, unless))
    sizes = workload.problem.num_detectors, workload.problem.num_observables
    none = Shots(*(np.zeros((0, packed_size(size)), dtype=np.uint8) for size in sizes))
    shots, found = joined([none, *(own for own, _ in chunks)]), [shot for _, own in chunks for shot in own]
    sets = [shot.faults.tolist() for shot in found if shot.faults is not None]
    known = described_faults(workload.true_problem, {index for own in sets for index in own})
    return Failures(
        workload.replaced(recorded=shots, weights=None, for_tuning=False),
        header.decoder,
        unless.header.decoder if unless else None,
        shots,
        [shot.seed for shot in found],
        [shot.number for shot in found],
        [shot.weight for shot in found],
        [[known[index] for index in own] for own in sets] if header.sampler == "sparse" else None,
    )


def _csv(header: list[str], lines: Iterator[Sequence[object]]) -> bytes:
    return (write_csv(header, lines) + "\n").encode()
