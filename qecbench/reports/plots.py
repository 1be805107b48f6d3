"""The plots. A decoder keeps its colour and marker in all of them."""

from __future__ import annotations

import collections
import dataclasses
import functools
import math
import re
import textwrap
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter, NullLocator

from qecbench.reports import cells
from qecbench.reports.analysis import Analysis, code_of, further_labels
from qecbench.reports.row import Row
from qecbench.statistics import confidence, realtime
from qecbench.statistics.intervals import block_per_round, rate_interval
from qecbench.store.header import StoredRow

Item = tuple[StoredRow, Row, str]
Styles = dict[str, dict[str, Any]]

_SETTINGS: Any = {"text.parse_math": False, "axes.formatter.use_mathtext": False, "svg.hashsalt": "qecbench"}
_MAX_PANELS = 36
_LEGEND_LINES = 18  # that fit beside one row of panels
_LABELS = {"p": ("p", "physical error rate p"), "distance": ("d", "code distance"), "rounds": ("rounds", "rounds")}
_MINOR_LABELS = {3: "23456789", 4: "2346", 100: "25"}  # digits to label on an axis that spans under this factor
_NARROW = 2  # an axis that spans less than this factor may hold no such digit, so it gets evenly spaced ticks
_LEGEND_WIDTH = 28
_DASHES = ("-", "--", ":", "-.")


def figures(results: Analysis) -> Iterator[tuple[str, Figure]]:
    """Each plot that has something to show, with a name for its file."""
    rated = [(stored, row) for stored, row, _ in results.measured() if row.ler is not None]
    labels = cells.curve_labels([row for _, row in rated])
    items = [(stored, row, label) for (stored, row), label in zip(rated, labels, strict=True)]
    colours = [*matplotlib.color_sequences["tab10"], *matplotlib.color_sequences["Dark2"]]
    styles = {
        label: {"color": colours[n % len(colours)], "marker": "osD^vPX<>*h"[n % 11], "markersize": 4.5}
        for n, label in enumerate(dict.fromkeys(label for _, _, label in items))
    }
    with matplotlib.rc_context(_SETTINGS):
        for axis in _LABELS:
            if panels := _curve_panels(items, axis):
                yield f"rate-vs-{axis}", _grid(panels, lambda ax, own, axis=axis: _rates(ax, own, styles, axis))  # type: ignore[misc]
        several = [item for item in items if (item[1].observables or 0) > 1]
        blocks = [(stored, _per_round(row), label) for stored, row, label in several if row.block_ler_per_round]
        for axis in _LABELS:
            if panels := _curve_panels(blocks, axis):
                draw_blocks = functools.partial(_rates, styles=styles, axis=axis, measure="block error rate per round")
                yield f"block-rate-vs-{axis}", _grid(panels, draw_blocks)
        timed = [item for item in items if realtime.latencies(item[0])]
        confident = [item for item in items if confidence.post_selection(item[0])]
        for name, chosen, draw in (
            ("accuracy-vs-latency", timed, _pareto),
            ("accuracy-vs-area", [item for item in items if item[1].luts], _area),
            ("errors-by-observable", [item for item in several if any(item[1].observable_errors or ())], _observables),
            ("latency-tails", timed, _tails),
            ("calibration", [item for item in confident if item[1].errors], _calibration),
            ("post-selection", [item for item in confident if item[1].errors], _post_selection),
        ):
            if panels := _grouped(chosen, _timed_title if chosen is timed else cells.workload_title):
                yield name, _grid(panels, lambda ax, own, draw=draw: draw(ax, own, styles))  # type: ignore[misc]


def _timed_title(row: Row) -> str:
    """A reaction time and the time of a whole shot never share a panel."""
    return f"{cells.workload_title(row)}: {'reaction time' if row.round_ns else 'whole shot'}"


def _grouped(items: Sequence[Item], title: Callable[[Row], str]) -> dict[str, list[Item]]:
    groups = collections.defaultdict(list)
    for item in items:
        groups[title(item[1])].append(item)
    return groups


def _curve_panels(items: list[Item], axis: str) -> dict[str, list[Item]]:
    """Panels within which only `axis` varies, apart from the distance on a plot against p."""

    def title(row: Row) -> str:
        rounds = "d" if axis != "rounds" and rounds_follow_distance else row.rounds
        labels = {"distance": row.distance if axis == "rounds" else None, "rounds": rounds, "p": row.p}
        return " ".join(
            [code_of(row), *(f"{_LABELS[n][0]}={v}" for n, v in labels.items() if n != axis and v is not None)]
        )

    panels: dict[str, list[Item]] = {}
    for rounds_follow_distance in (True, False):
        chosen = [
            item
            for item in items
            if item[1][axis] and (item[1].rounds == item[1].distance or not rounds_follow_distance)
        ]
        for name, own in _grouped(chosen, title).items():
            shown = any(all(item in others for item in own) for others in panels.values())
            curves = collections.defaultdict(set)
            for _, row, _ in own:
                curves[row.decoder, row.distance if axis == "p" else None, *further_labels(row)].add(row[axis])
            if not shown and max(map(len, curves.values())) > 1:
                panels[name] = own
    return panels


def _grid(panels: dict[str, list[Item]], draw: Callable[[Axes, list[Item]], None]) -> Figure:
    shown = list(panels.items())[:_MAX_PANELS]
    columns = min(3, len(shown))
    rows = math.ceil(len(shown) / columns)
    figure = Figure(figsize=(1, 3.7 * rows + 0.3), layout="constrained")
    legend: dict[Any, Any] = {}
    for index, (title, items) in enumerate(shown):
        ax = figure.add_subplot(rows, columns, index + 1)
        draw(ax, items)
        ax.set_title(textwrap.fill(cells.printable(title), 48), fontsize=10)
        ax.grid(alpha=0.25)
        legend |= {label: handle for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)}
    # Labels start with a space, since Matplotlib hides one that starts with an underscore.
    labels = [_legend_text(cells.printable(label)) for label in legend]
    lines = sum(label.count("\n") + 1 for label in labels)
    legend_columns = max(1, math.ceil(lines / (_LEGEND_LINES * rows)))
    figure.set_figwidth(4.4 * columns + 2.4 * legend_columns)
    figure.legend(legend.values(), labels, loc="outside right upper", ncols=legend_columns, fontsize=9, frameon=False)
    if len(panels) > len(shown):
        figure.suptitle(f"the first {len(shown)} of {len(panels)} workloads")
    return figure


def _legend_text(label: str) -> str:
    """Lines end between words or options, where they can."""
    lines = [""]
    for piece in re.split(r"(?<=:)|(?= )", label):
        if len(lines[-1] + piece) > _LEGEND_WIDTH and lines[-1].strip():
            lines.append(" " + piece.lstrip())
        else:
            lines[-1] += piece
    return "\n".join(textwrap.fill(line, _LEGEND_WIDTH) for line in lines)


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


def _rates(
    ax: Axes, items: list[Item], styles: Styles, axis: str, measure: str = "logical error rate per shot"
) -> None:
    curves: dict[tuple[Any, ...], list[Row]] = collections.defaultdict(list)
    for _, row, label in sorted(items, key=lambda item: item[1][axis]):
        curves[label, (row.distance or 0) if axis == "p" else 0, *further_labels(row)].append(row)
    variants = sorted({key[1:] for key in curves})
    in_legend_order = sorted(curves.items(), key=lambda curve: (list(styles).index(curve[0][0]), curve[0][1:]))
    for (label, distance, *others), rows in in_legend_order:
        dashes = _DASHES[variants.index((distance, *others)) % len(_DASHES)]
        name = " ".join([f"{label} d={distance}" if distance else label, *others])
        _points(ax, [row[axis] for row in rows], rows, name, linestyle=dashes, **styles[label])
    ax.set(xlabel=_LABELS[axis][1], ylabel=measure)
    _logarithmic(ax, "xy" if axis == "p" else "y")
    if axis != "p" and len(ticks := {row[axis] for _, row, _ in items}) < 12:
        ax.set_xticks(sorted(ticks))


def _per_round(row: Row) -> Row:
    """The row with its block rate per round in place of its rate."""
    ends = (end and block_per_round(end, row.rounds, row.observables or 1) for end in (row.ler_low, row.ler_high))
    return dataclasses.replace(row, ler=row.block_ler_per_round, ler_low=next(ends), ler_high=next(ends))


def _observables(ax: Axes, items: list[Item], styles: Styles) -> None:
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


def _area(ax: Axes, items: list[Item], styles: Styles) -> None:
    for _, row, label in items:
        _points(ax, [row.luts or 0], [row], label, linestyle="none", **styles[label])
    ax.set(xlabel="LUTs, after placement", ylabel="logical error rate per shot")
    _logarithmic(ax, "xy")


def _pareto(ax: Axes, items: list[Item], styles: Styles) -> None:
    points = []
    for stored, row, label in items:
        mean = max(_latencies(stored).mean, 1e-4)
        _points(ax, [mean], [row], _with_source(label, row), linestyle="none", **_marker(styles[label], row))
        points.append((mean, row.ler or row.ler_high or 1.0))
    ax.step(*zip(*pareto_front(points), strict=True), where="post", color="grey", linewidth=1, label=" Pareto front")
    ax.set(xlabel=f"mean {_time_label(items)}", ylabel="logical error rate per shot")
    _logarithmic(ax, "xy")


def _tails(ax: Axes, items: list[Item], styles: Styles) -> None:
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


def _calibration(ax: Axes, items: list[Item], styles: Styles) -> None:
    for stored, _, label in items:
        groups = [group for group in confidence.calibration(stored) if group.errors and group.expected_errors]
        _groups(ax, [group.predicted_rate for group in groups], groups, label, **styles[label])
    ax.set(xlabel="predicted error rate (1 - confidence)", ylabel="observed error rate")
    _logarithmic(ax, "xy")
    ax.plot(ax.get_xlim(), ax.get_xlim(), color="grey", linewidth=0.8, linestyle="--", label=" calibrated")


def _post_selection(ax: Axes, items: list[Item], styles: Styles) -> None:
    for stored, _, label in items:
        every, *fewer = confidence.post_selection(stored)
        groups = [group for group in fewer if group.errors]
        _groups(ax, [1 - group.shots / every.shots for group in groups], groups, label, **styles[label])
    ax.set(xlabel="share of shots discarded", ylabel="error rate of the shots kept")
    _logarithmic(ax, "xy")
