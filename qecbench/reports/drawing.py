"""What goes into one panel of each kind of plot."""

from __future__ import annotations

import collections
import dataclasses
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullFormatter, NullLocator

from qecbench.reports import cells
from qecbench.reports.analysis import Analysis
from qecbench.reports.panels import Item, curve_of, is_by_distance, shared_labels
from qecbench.reports.row import Row
from qecbench.statistics import confidence, realtime
from qecbench.statistics.intervals import rate_interval
from qecbench.store.header import StoredRow

Styles = dict[str | int, dict[str, Any]]
"""By a decoder's label, and by distance."""

_AXIS_LABELS = {"p": "physical error rate p", "distance": "code distance", "rounds": "rounds"}
_MINOR_LABELS = {3: "23456789", 4: "2346", 100: "25"}  # digits to label on an axis that spans under this factor
_NARROW = 2  # an axis that spans less than this factor may hold no such digit, so it gets evenly spaced ticks
_DASHES = ("-", "--", ":", "-.")


def _logarithmic(ax: Axes, axes: str) -> None:
    """Tick labels in plain text, since mathematics is switched off to keep users' names as they are."""
    if not ax.dataLim.y1 > 0:
        ax.text(0.5, 0.5, "too few errors to draw", ha="center", color="grey", transform=ax.transAxes)
    for name in axes:
        if not getattr(ax.dataLim, f"{name}1") > 0:
            ax.set(**{f"{name}lim": (1e-3, 1)})
        ax.set(**{f"{name}scale": "log"})
        axis, (low, high) = getattr(ax, f"{name}axis"), getattr(ax, f"get_{name}lim")()
        axis.set_major_formatter(lambda value, _: _tick(value))
        if high / low < _NARROW:
            axis.set_major_locator(MaxNLocator(5))
            axis.set_minor_locator(NullLocator())
        digits = next((shown for span, shown in _MINOR_LABELS.items() if high / low < span), "")
        axis.set_minor_formatter(
            (lambda v, _, d=digits: _tick(v) if f"{v:e}"[0] in d else "") if digits else NullFormatter()
        )


def _tick(value: float) -> str:
    return f"{value:g}" if 0.01 <= value < 1e4 else re.sub(r"\.?0*e", "e", cells.scientific(value, 4))


def _points(ax: Axes, x: Sequence[float], rows: Sequence[Row], label: str, **style: Any) -> None:
    """Rates with their intervals. A row with no error is an arrow down from its upper bound."""
    counted = [
        (at, row.ler, row.ler_low or row.ler, row.ler_high or row.ler)
        for at, row in zip(x, rows, strict=True)
        if row.ler
    ]
    at, rate, low, high = np.array(counted).reshape(-1, 4).T
    ax.errorbar(at, rate, np.array([rate - low, high - rate]), label=f" {label}", capsize=2, linewidth=1.2, **style)
    for place, row in zip(x, rows, strict=True):
        if not row.ler and row.ler_high:
            ax.errorbar([place], [row.ler_high], [row.ler_high / 3], uplims=[True], marker="_", color=style["color"])


def rates(ax: Axes, items: list[Item], styles: Styles, axis: str, measure: str = "logical error rate per shot") -> None:
    """Colours are the decoders'. Where one decoder has several distances to itself, they are the distances'."""
    curves: dict[tuple[Any, ...], list[Row]] = collections.defaultdict(list)
    for item in sorted(items, key=lambda item: item[1][axis]):
        curves[curve_of(item, axis)].append(item[1])
    by_distance = axis == "p" and is_by_distance(items)
    in_title = shared_labels(items)
    variants = sorted({key[1 + by_distance :] for key in curves})
    for key in sorted(curves, key=lambda key: (list(styles).index(key[0]), key[1:])):
        (label, distance, *others), rows = key, curves[key]
        words = [word for word in (*[f"d={distance}"] * (distance > 0), *others) if word not in in_title]
        name = " ".join(words if by_distance and words else [label, *words])
        style = styles[distance if by_distance else label]
        dashes = _DASHES[variants.index(key[1 + by_distance :]) % len(_DASHES)]
        _points(ax, [row[axis] for row in rows], rows, name, linestyle=dashes, **style)
    ax.set(xlabel=_AXIS_LABELS[axis], ylabel=measure)
    _logarithmic(ax, "xy" if axis == "p" else "y")
    if axis != "p" and len(ticks := {row[axis] for _, row, _ in items}) < 12:
        ax.set_xticks(sorted(ticks))


def rates_and_thresholds(ax: Axes, items: list[Item], styles: Styles) -> None:
    """A threshold is a line, with a band for its interval."""
    rates(ax, items, styles, "p")
    labels = {row.decoder: label for _, row, label in items}
    (section,) = Analysis([stored for stored, _, _ in items], [row for _, row, _ in items]).sections(["threshold"])
    for line in (line for line in section.lines if "threshold" in line):
        colour = styles[labels[line["decoder"]]]["color"] if len(labels) > 1 else "0.3"
        ax.axvspan(line["threshold_low"], line["threshold_high"], color=colour, alpha=0.15, linewidth=0)
        marker = ax.axvline(line["threshold"], color=colour, linewidth=0.8)
        text = f"threshold {cells.number(line['threshold'])}"
        if len(labels) > 1:
            marker.set_label(f" {text}")
        else:
            style: Any = {"rotation": 90, "ha": "right", "va": "bottom", "fontsize": 8, "color": colour}
            ax.text(line["threshold"], 0.03, text, transform=ax.get_xaxis_transform(), **style)


def errors_by_observable(ax: Axes, items: list[Item], styles: Styles) -> None:
    for _, row, label in items:
        kept, rows = (row.shots or 0) - (row.discards or 0), []
        for errors in row.observable_errors or ():
            low, high = rate_interval(errors, kept)
            rows.append(dataclasses.replace(row, ler=errors / kept, ler_low=low, ler_high=high))
        _points(ax, range(len(rows)), rows, label, linestyle="none", **styles[label])
    ax.set(xlabel="observable", ylabel="its error rate per shot")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    _logarithmic(ax, "y")


def pareto_front(points: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    """The (latency, rate) points that no other beats on both."""
    front: list[tuple[float, float]] = []
    for point in sorted(points):
        if not front or point[1] < front[-1][1]:
            front.append(point)
    return front


def _with_source(label: str, row: Row) -> str:
    if row.is_timed_in_python:
        return f"{label} (through Python)"
    return f"{label} ({row.clock_source} clock)" if row.clock_source else label


def _marker(style: dict[str, Any], row: Row) -> dict[str, Any]:
    """Hollow where the clock is assumed, or the time is partly Python's."""
    return style | {"markerfacecolor": "white"} if row.clock_source == "assumed" or row.is_timed_in_python else style


def _time_label(items: list[Item]) -> str:
    return "time from the last round to the answer (µs)" if items[0][1].round_ns else "time of one whole shot (µs)"


def _latencies(stored: StoredRow) -> realtime.Latencies:
    found = realtime.latencies(stored)
    assert found is not None
    return found


def area(ax: Axes, items: list[Item], styles: Styles) -> None:
    for _, row, label in items:
        _points(ax, [row.luts or 0], [row], label, linestyle="none", **styles[label])
    ax.set(xlabel="LUTs, after placement", ylabel="logical error rate per shot")
    _logarithmic(ax, "xy")


def pareto(ax: Axes, items: list[Item], styles: Styles) -> None:
    points = []
    for stored, row, label in items:
        mean = max(_latencies(stored).mean, 1e-4)
        _points(ax, [mean], [row], _with_source(label, row), linestyle="none", **_marker(styles[label], row))
        points.append((mean, row.ler or row.ler_high or 1.0))
    ax.step(*zip(*pareto_front(points), strict=True), where="post", color="grey", linewidth=1, label=" Pareto front")
    ax.set(xlabel=f"mean {_time_label(items)}", ylabel="logical error rate per shot")
    _logarithmic(ax, "xy")


def tails(ax: Axes, items: list[Item], styles: Styles) -> None:
    for stored, row, label in items:
        latencies = _latencies(stored)
        values, counts = latencies.values, latencies.counts
        at_least = counts[::-1].cumsum()[::-1] / counts.sum()
        name, style = f" {_with_source(label, row)}", _marker(styles[label], row)
        ax.step(np.maximum(values, 1e-4), at_least, where="pre", label=name, markevery=[-1], **style)
    ax.set(xlabel=_time_label(items), ylabel="share of shots at least this slow")
    _logarithmic(ax, "xy")


def _groups(ax: Axes, x: list[float], groups: list[confidence.Group], label: str, **style: Any) -> None:
    rate, (low, high) = np.array([g.rate for g in groups]), np.array([g.interval for g in groups]).reshape(-1, 2).T
    ax.errorbar(x, rate, np.array([rate - low, high - rate]), label=f" {label}", linewidth=1, **style)


def calibration(ax: Axes, items: list[Item], styles: Styles) -> None:
    for stored, _, label in items:
        groups = [group for group in confidence.calibration(stored) if group.errors and group.expected_errors]
        _groups(ax, [group.predicted_rate for group in groups], groups, label, **styles[label])
    ax.set(xlabel="predicted error rate (1 - confidence)", ylabel="observed error rate")
    _logarithmic(ax, "xy")
    ax.plot(ax.get_xlim(), ax.get_xlim(), color="grey", linewidth=0.8, linestyle="--", label=" calibrated")


def post_selection(ax: Axes, items: list[Item], styles: Styles) -> None:
    for stored, _, label in items:
        every, *fewer = confidence.post_selection(stored)
        groups = [group for group in fewer if group.errors]
        _groups(ax, [1 - group.shots / every.shots for group in groups], groups, label, **styles[label])
    ax.set(xlabel="share of shots discarded", ylabel="error rate of the shots kept")
    _logarithmic(ax, "xy")
