"""The analyses of `qecbench report`, as sections of plain values."""

from __future__ import annotations

import collections
import dataclasses
import itertools
import math
import re
from collections.abc import Callable, Iterator, Sequence

from qecbench.errors import unknown_name
from qecbench.plugins.registry import Registry
from qecbench.reports import cells
from qecbench.reports.real_time import real_time_line
from qecbench.reports.row import Row
from qecbench.reports.rows import rankings
from qecbench.reports.sections import Line, Section
from qecbench.statistics import confidence, fits
from qecbench.statistics.intervals import Interval, per_round
from qecbench.store.header import StoredRow

MIN_ERRORS = 10  # a rate with fewer is too uncertain, and too skewed, to fit
_WIDEST = 3.9  # the ratio of the interval's ends at that many errors
_DISCARDS = (0.0, 1e-4, 1e-3, 1e-2, 0.05, 0.2, 0.5)


@dataclasses.dataclass(frozen=True)
class Analysis:
    """`rows[i]` is the row of `stored_rows[i]`."""

    stored_rows: list[StoredRow]
    rows: list[Row]
    target: float = 1e-12
    deadline_us: float = 1.0
    round_us: float = 1.0

    def sections(self, names: Sequence[str] = ()) -> list[Section]:
        makers: dict[str, tuple[str, Callable[[], Iterator[Line]]]] = {
            "pairs": ("Pairs: the first's rate over the second's, and the rate at which each fails alone", self._pairs),
            "lambda": ("Suppression factor Λ, from the rate per round", self._suppression),
            "threshold": ("Threshold: where the two largest distances cross", self._threshold),
            "exponent": ("Exponent in p", self._exponent),
            "footprint": (f"Distance for {self.target:g} errors per round (extrapolated)", self._footprint),
            "calibration": ("Calibration: predicted and observed error rates", self._calibration),
            "post-selection": ("Post-selection: the rate after discarding the least confident", self._post_selection),
            "real-time": (f"Real time: deadline {self.deadline_us:g} µs, round {self.round_us:g} µs", self._realtime),
        }
        for name in names:
            if name not in ("all", *makers):
                raise unknown_name("analysis", name, ("all", *makers))
        chosen = makers if "all" in names or not names else names
        return [Section(name, makers[name][0], list(makers[name][1]())) for name in chosen]

    def measured(self) -> Iterator[tuple[StoredRow, Row, str]]:
        for stored, row, label in zip(self.stored_rows, self.rows, cells.decoder_labels(self.rows), strict=True):
            if stored.is_measured:
                yield stored, row, label

    def _families(self, fixed: Sequence[str], *, each_round: bool) -> Iterator[tuple[Line, list[fits.Point], Row]]:
        """Rows of one decoder and code that share the `fixed` labels, as points to fit.

        Where two rows give the same point, by two estimators say, the more precise one is used.
        """
        groups = collections.defaultdict(list)
        for _, row, _ in self.measured():
            groups[family(row), row.decoder, *(row[name] for name in fixed)].append(row)
        for (workload, decoder, *values), rows in groups.items():
            line = {"workload": workload, "decoder": decoder, **dict(zip(fixed, values, strict=True))}
            points = [(row, _point(row, each_round, needs_distance="distance" not in fixed)) for row in rows]
            usable = [(row, point) for row, point in points if isinstance(point, fits.Point)]
            versions = collections.defaultdict(set)
            for row, point in usable:
                versions[point.distance, point.p].add((row.rounds, row.workload_key, row.fingerprint))
            if "rounds" not in fixed and any(row.rounds == row.distance for row, _ in usable):
                usable = [
                    (r, pt) for r, pt in usable if r.rounds == r.distance or len(versions[pt.distance, pt.p]) == 1
                ]
            seen = {(row.distance, row.p, row.rounds, row.workload_key, row.fingerprint) for row, _ in usable}
            if len(seen) > len({key[:2] for key in seen}):
                line["note"] = "refused: rows with the same distance and p differ in rounds, circuit or decoder version"
            best = {(pt.distance, pt.p): pt for _, pt in sorted(usable, key=lambda pair: -pair[1].error)}
            left_out = [
                _named(row, fixed, point) for row, point in points if not any(point is own for own in best.values())
            ]
            yield line | {"left_out": "; ".join(left_out) or None}, list(best.values()), rows[0]

    def _fitted(
        self, fixed: Sequence[str], fit: Callable[[list[fits.Point], Row], Line], *, each_round: bool
    ) -> Iterator[Line]:
        for line, points, row in self._families(fixed, each_round=each_round):
            try:
                yield line if "note" in line else line | {"points": len(points)} | fit(points, row)
            except fits.Refused as refusal:
                yield line | {"points": len(points), "note": f"refused: {refusal}"}

    def _pairs(self) -> Iterator[Line]:
        labels = cells.decoder_labels(self.rows)
        for sides, ranking in rankings(self.stored_rows):
            for (one, first), (other, second) in itertools.combinations(sides.items(), 2):
                line: Line = {"workload": cells.workload_title(self.rows[one])}
                line |= {"first": labels[one], "second": labels[other]}
                ratio, common = ranking.ratio(first, second), ranking.shared(first, second)
                line |= _estimate("ratio", ratio) if ratio else {"ratio": None}
                for name, alone in (("only_first", common.only_first), ("only_second", common.only_second)):
                    line[name] = float(alone.total / common.drawn) if common.answered else None
                verdict = "tie" if ranking.rank(first) and ranking.rank(second) else "no interval"
                if ranking.is_better(first, second) or ranking.is_better(second, first):
                    verdict = f"{labels[one if ranking.is_better(first, second) else other]} is better"
                yield line | {"verdict": verdict}

    def _suppression(self) -> Iterator[Line]:
        def fit(points: list[fits.Point], row: Row) -> Line:
            note = "not one exponential; the interval is widened" if fits.distance_line(points).misfits else None
            return _estimate("lambda", fits.suppression(points)) | {"note": note}

        return self._fitted(["p"], fit, each_round=True)

    def _threshold(self) -> Iterator[Line]:
        def fit(points: list[fits.Point], row: Row) -> Line:
            largest = sorted({point.distance for point in points})[-2:]
            return _estimate("threshold", fits.threshold(points)) | {"distances": " and ".join(map(str, largest))}

        return self._fitted([], fit, each_round=False)

    def _exponent(self) -> Iterator[Line]:
        def fit(points: list[fits.Point], row: Row) -> Line:
            line = fits.power_law(points)
            result = _estimate("exponent", line.slope_estimate)
            try:
                floor, steep = fits.waterfall(points)
            except fits.Refused as refusal:
                return result | {"note": f"curved, and no waterfall fit: {refusal}" if line.misfits else None}
            return result | _estimate("floor", floor) | _estimate("waterfall", steep)

        return self._fitted(["distance", "rounds"], fit, each_round=False)

    def _footprint(self) -> Iterator[Line]:
        codes = Registry.load().codes

        def fit(points: list[fits.Point], row: Row) -> Line:
            needed = fits.distance_needed(points, self.target)
            qubits = codes[row.code].qubits(int(needed.value)) if row.code in codes else None
            return _estimate("distance", needed) | {"qubits": qubits}

        return self._fitted(["p"], fit, each_round=True)

    def _calibration(self) -> Iterator[Line]:
        for stored, row, label in self.measured():
            for group in confidence.calibration(stored):
                counts = {
                    "confidence_from": group.least_confidence,
                    "shots": group.shots,
                    "predicted": group.predicted_rate,
                }
                yield _place(row, label) | counts | _estimate("observed", Interval(group.rate, *group.interval))

    def _post_selection(self) -> Iterator[Line]:
        for stored, row, label in self.measured():
            if groups := confidence.post_selection(stored):
                total = groups[0].shots
                for group in dict.fromkeys([g for g in groups if g.shots >= total * (1 - d)][-1] for d in _DISCARDS):
                    counts = {"discarded": 1 - group.shots / total, "errors": group.errors}
                    yield _place(row, label) | counts | _estimate("ler", Interval(group.rate, *group.interval))

    def _realtime(self) -> Iterator[Line]:
        for stored, row, label in self.measured():
            if line := real_time_line(stored, row, self.deadline_us, self.round_us):
                yield _place(row, label) | line


def family(row: Row) -> str:
    """What rows must share to lie on one curve."""
    return " ".join([code_of(row), *further_labels(row)])


def code_of(row: Row) -> str:
    """Files share one only if the user labels them with it."""
    is_generated = row.noise and "noise" not in (row.labels or {})
    return row.workload if is_generated or not row.code else row.code


def further_labels(row: Row) -> list[str]:
    """Those that `code_of` does not show."""
    labels = dict(row.labels or {})
    if row.code and "folder" in labels:
        labels["folder"] = _general_folders(str(labels["folder"]), row)
    pairs = (f"{key}={value}" for key, value in sorted(labels.items()) if (key, value) != ("folder", ""))
    return [pair for pair in pairs if row.code or pair not in row.workload]


def _general_folders(folder: str, row: Row) -> str:
    """Without those that are named after the row's own distance or p, which are what varies along a curve."""
    names = [rf"(^|(?<![a-z])d(ist(ance)?)?[=_-]?)0*{row.distance}(?![0-9])"] if row.distance else []
    names += [rf"(?<![a-z])p[=_-]?{re.escape(f'{row.p:g}')}(?![0-9])"] if row.p else []
    return "/".join(part for part in folder.split("/") if not any(re.search(name, part.lower()) for name in names))


def _place(row: Row, label: str) -> Line:
    return {"workload": cells.workload_title(row), "decoder": label}


def _estimate(name: str, estimate: Interval) -> Line:
    plain = [value if isinstance(value, int) else float(value) for value in estimate]
    return dict(zip((name, f"{name}_low", f"{name}_high"), plain, strict=True))


def _point(row: Row, each_round: bool, *, needs_distance: bool) -> fits.Point | str:
    """Or why it is none. Rates per round are fitted against the distance alone, so a recording needs no p."""
    if needs_distance and not row.distance:
        return "no distance"
    if not (row.rounds if each_round else row.p):
        return "no rounds" if each_round else "no p"
    if row.ler is None or row.ler_low is None or row.ler_high is None:
        return "no interval"
    if (row.errors or 0) < MIN_ERRORS if row.is_plain else row.ler_high > _WIDEST * row.ler_low:
        return "too few errors"
    rates = [row.ler, row.ler_low, row.ler_high]
    rate, low, high = (per_round(own, row.rounds, row.observables or 1) if each_round else own for own in rates)
    if not (rate and low and high):
        return "as good as random"
    return fits.Point(row.distance or 0, row.p or 0.0, rate, math.log(high / low) / (2 * 1.96))


def _named(row: Row, fixed: Sequence[str], point: fits.Point | str) -> str:
    """A row that a fit leaves out, and why."""
    labels = {"d": row.distance if "distance" not in fixed else None, "p": row.p if "p" not in fixed else None}
    name = " ".join(f"{symbol}={value:g}" for symbol, value in labels.items() if value is not None) or row.workload
    reason = point if isinstance(point, str) else f"{row.estimator}, {row.rounds} rounds: another row has this point"
    return f"{name} ({reason})"
