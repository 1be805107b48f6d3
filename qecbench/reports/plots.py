"""The plots that some rows allow. A decoder keeps its colour and marker in all of them, and so does a distance."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Iterator, Sequence

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qecbench.errors import InputError, unknown_name
from qecbench.reports import cells, drawing
from qecbench.reports.analysis import Analysis
from qecbench.reports.panels import (
    SETTINGS,
    SYMBOLS,
    Draw,
    Item,
    Panels,
    add_legend,
    curve_panels,
    draw_panel,
    for_each,
    grid,
    grouped,
    is_crowded,
    uncrowded,
)
from qecbench.reports.row import Row
from qecbench.statistics import confidence, realtime
from qecbench.statistics.intervals import block_per_round

_MARKERS = "osD^vPX<>*h"


@dataclasses.dataclass(frozen=True)
class Plot:
    """`whole` has the fewest panels that make sense, and `panels` splits those that are crowded."""

    whole: Panels
    panels: Panels
    draw: Draw

    def figure(self) -> Figure:
        with matplotlib.rc_context(SETTINGS):
            return grid(self.panels, self.draw)

    def onto(self, axes: Sequence[Axes]) -> None:
        panels = self.panels if len(axes) >= len(self.panels) else self.whole
        if len(axes) < len(panels):
            raise InputError(
                f"this plot has {len(panels)} panels: {'; '.join(list(panels)[:6])}.\n"
                "Give as many axes, or keep fewer rows with decoders, distances, p or where."
            )
        with matplotlib.rc_context(SETTINGS):
            for ax, (title, items) in zip(axes, panels.items(), strict=False):
                draw_panel(ax, title, items, self.draw)
                add_legend(ax, [ax], fontsize="x-small")


def figures(results: Analysis) -> Iterator[tuple[str, Figure]]:
    """Each plot that has something to show, with a name for its file."""
    return ((name, plot.figure()) for name, plot in _plots(results).items() if plot.panels)


def plot_named(results: Analysis, name: str) -> Plot:
    plots = _plots(results)
    if name not in plots:
        raise unknown_name("plot", name, plots)
    if not plots[name].panels:
        possible = ", ".join(other for other, plot in plots.items() if plot.panels) or "none"
        raise InputError(f"these rows have nothing to draw as {name}.\nThey allow: {possible}.")
    return plots[name]


def _plots(results: Analysis) -> dict[str, Plot]:
    rated = [(stored, row) for stored, row, _ in results.measured() if row.ler is not None]
    labels = cells.curve_labels([row for _, row in rated])
    items = [(stored, row, label) for (stored, row), label in zip(rated, labels, strict=True)]
    styles = _styles(items)
    several = [item for item in items if (item[1].observables or 0) > 1]
    blocks = [(stored, _per_round(row), label) for stored, row, label in several if row.block_ler_per_round]
    plots = {}
    for prefix, chosen, measure in (
        ("", items, "logical error rate per shot"),
        ("block-", blocks, "block error rate per round"),
    ):
        for axis in SYMBOLS:
            whole, draw = (
                curve_panels(chosen, axis),
                functools.partial(drawing.rates, styles=styles, axis=axis, measure=measure),
            )
            if axis != "p":
                plots[f"{prefix}rate-vs-{axis}"] = Plot(whole, uncrowded(whole), draw)
                continue
            marked = draw if prefix else functools.partial(drawing.rates_and_thresholds, styles=styles)
            plots[f"{prefix}rate-vs-p"] = Plot(whole, _by_decoder(whole), marked)
            apart = for_each(
                {title: own for title, own in whole.items() if _has_both(own)}, lambda item: f"d={item[1].distance}"
            )
            plots[f"{prefix}rate-vs-p-by-distance"] = Plot(apart, uncrowded(apart), draw)

    timed = grouped([item for item in items if realtime.latencies(item[0])], _timed_title)
    placed = grouped([item for item in items if item[1].luts], cells.workload_title)
    counted = grouped([item for item in several if any(item[1].observable_errors or ())], cells.workload_title)
    confident = grouped(
        [item for item in items if item[1].errors and confidence.post_selection(item[0])], cells.workload_title
    )
    for name, whole, panels, function in (
        ("accuracy-vs-latency", timed, timed, drawing.pareto),
        ("accuracy-vs-area", placed, placed, drawing.area),
        ("errors-by-observable", counted, uncrowded(counted), drawing.errors_by_observable),
        ("latency-tails", timed, uncrowded(timed), drawing.tails),
        ("calibration", confident, uncrowded(confident), drawing.calibration),
        ("post-selection", confident, uncrowded(confident), drawing.post_selection),
    ):
        plots[name] = Plot(whole, panels, functools.partial(function, styles=styles))
    return plots


def _styles(items: list[Item]) -> drawing.Styles:
    def style(number: int, colour: object) -> dict[str, object]:
        return {"color": colour, "marker": _MARKERS[number % len(_MARKERS)], "markersize": 4.5}

    colours = [*matplotlib.color_sequences["tab10"], *matplotlib.color_sequences["Dark2"]]
    labels = dict.fromkeys(label for _, _, label in items)
    styles: drawing.Styles = {label: style(n, colours[n % len(colours)]) for n, label in enumerate(labels)}
    distances = sorted({row.distance or 0 for _, row, _ in items})
    for n, distance in enumerate(distances):
        styles[distance] = style(n, matplotlib.colormaps["viridis"](0.88 * n / max(len(distances) - 1, 1)))
    return styles


def _has_both(items: list[Item]) -> bool:
    """Several decoders, and several distances."""
    return len({label for _, _, label in items}) > 1 and len({row.distance for _, row, _ in items}) > 1


def _by_decoder(panels: Panels) -> Panels:
    """Dashes can tell a few distances apart. More than that need colours, and so a panel for each decoder."""
    split: Panels = {}
    for title, items in panels.items():
        if _has_both(items) and (is_crowded(items, "p") or len({row.distance for _, row, _ in items}) > 3):
            split |= for_each({title: items}, lambda item: item[2])
        else:
            split |= uncrowded({title: items}, "p")
    return split


def _timed_title(row: Row) -> str:
    """A reaction time and the time of a whole shot never share a panel."""
    return f"{cells.workload_title(row)}: {'reaction time' if row.round_ns else 'whole shot'}"


def _per_round(row: Row) -> Row:
    """The row with its block rate per round in place of its rate."""
    ends = (end and block_per_round(end, row.rounds, row.observables or 1) for end in (row.ler_low, row.ler_high))
    return dataclasses.replace(row, ler=row.block_ler_per_round, ler_low=next(ends), ler_high=next(ends))
