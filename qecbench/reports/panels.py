"""Which rows share a panel, and how panels make a figure."""

from __future__ import annotations

import collections
import math
import re
import textwrap
from collections.abc import Callable, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qecbench.reports import cells
from qecbench.reports.analysis import code_of, further_labels
from qecbench.reports.row import Row
from qecbench.store.header import StoredRow

Item = tuple[StoredRow, Row, str]
"""A row as stored and as shown, and its decoder's label."""
Panels = dict[str, list[Item]]
Draw = Callable[[Axes, list[Item]], None]

# Mathematics is switched off, so that users' names stay as they are.
SETTINGS: Any = {"text.parse_math": False, "axes.formatter.use_mathtext": False, "svg.hashsalt": "qecbench"}
SYMBOLS = {"p": "p", "distance": "d", "rounds": "rounds"}

_MOST_CURVES = 8  # that can be followed in one panel
_MOST_IN_ONE_LEGEND = 12  # with more, each panel has its own
_MAX_PANELS = 36
_LEGEND_LINES = 18  # that fit beside one row of panels
_LEGEND_WIDTH = 28


def grouped(items: Sequence[Item], title: Callable[[Row], str]) -> Panels:
    groups = collections.defaultdict(list)
    for item in items:
        groups[title(item[1])].append(item)
    return groups


def curve_of(item: Item, axis: str) -> tuple[Any, ...]:
    """The decoder, on a plot against p the distance, and any further labels."""
    _, row, label = item
    return label, (row.distance or 0) if axis == "p" else 0, *further_labels(row)


def curve_panels(items: list[Item], axis: str) -> Panels:
    """Panels within which only `axis` varies, apart from the distance on a plot against p."""

    def title(row: Row) -> str:
        rounds = "d" if axis != "rounds" and rounds_follow_distance else row.rounds
        labels = {"distance": row.distance if axis == "rounds" else None, "rounds": rounds, "p": row.p}
        return " ".join(
            [code_of(row), *(f"{SYMBOLS[n]}={v}" for n, v in labels.items() if n != axis and v is not None)]
        )

    panels: Panels = {}
    for rounds_follow_distance in (True, False):
        chosen = [
            item
            for item in items
            if item[1][axis] and (item[1].rounds == item[1].distance is not None or not rounds_follow_distance)
        ]
        for name, own in grouped(chosen, title).items():
            shown = any(all(item in others for item in own) for others in panels.values())
            curves = collections.defaultdict(set)
            for item in own:
                curves[item[1].decoder, *curve_of(item, axis)[1:]].add(item[1][axis])
            if not shown and max(map(len, curves.values())) > 1:
                panels[name] = own
    return panels


def is_crowded(items: list[Item], axis: str = "") -> bool:
    return len({curve_of(item, axis) for item in items}) > _MOST_CURVES


def for_each(panels: Panels, name: Callable[[Item], str]) -> Panels:
    """Each panel as several, by what `name` says of its rows."""
    split = collections.defaultdict(list)
    for title, items in panels.items():
        for item in items:
            split[f"{title}: {name(item)}"].append(item)
    return split


def uncrowded(panels: Panels, axis: str = "") -> Panels:
    """A crowded panel becomes several with a few decoders each. The first decoder is in all, to compare with."""
    split: Panels = {}
    for title, items in panels.items():
        first, *others = dict.fromkeys(label for _, _, label in items)
        curves = len({curve_of(item, axis) for item in items})
        count = max(1, min(len(others), math.ceil((curves - 1) / (_MOST_CURVES - 1))))
        for part in range(count):
            own = {first, *others[part * len(others) // count : (part + 1) * len(others) // count]}
            split[f"{title} ({part + 1} of {count})" if count > 1 else title] = [i for i in items if i[2] in own]
    return split


def is_by_distance(items: list[Item]) -> bool:
    """Whether one decoder has several distances to itself. The title then names it."""
    return len({label for _, _, label in items}) == 1 and len({row.distance for _, row, _ in items}) > 1


def shared_labels(items: list[Item]) -> list[str]:
    """The distance and the further labels that all have. They go in the title, and not in the legend."""
    each = [[*[f"d={row.distance}"] * bool(row.distance), *further_labels(row)] for _, row, _ in items]
    return [label for label in each[0] if all(label in own for own in each)]


def draw_panel(ax: Axes, title: str, items: list[Item], draw: Draw) -> None:
    draw(ax, items)
    code, colon, part = title.partition(": ")
    title = " ".join(
        [code, *(own for own in shared_labels(items) if f" {own} " not in f" {title} ".replace(": ", " "))]
    )
    title += colon + part
    if is_by_distance(items) and not title.endswith(ending := f": {items[0][2]}"):
        title += ending
    ax.set_title(textwrap.fill(cells.printable(title), 48), fontsize=10)
    ax.grid(alpha=0.25)


def add_legend(place: Axes | Figure, axes: Sequence[Axes], **options: Any) -> None:
    entries = _entries(axes)
    place.legend(entries.values(), list(entries), **{"fontsize": 9, "frameon": False} | options)


def grid(panels: Panels, draw: Draw) -> Figure:
    shown = list(panels.items())[:_MAX_PANELS]
    columns = min(3, len(shown))
    rows = math.ceil(len(shown) / columns)
    figure = Figure(figsize=(1, 3.7 * rows + 0.3), layout="constrained")
    for index, (title, items) in enumerate(shown):
        draw_panel(figure.add_subplot(rows, columns, index + 1), title, items, draw)
    if len(shown) > 1 and len(_entries(figure.axes)) > _MOST_IN_ONE_LEGEND:
        widths = [_legend_columns([ax], 1) for ax in figure.axes]
        for ax, width in zip(figure.axes, widths, strict=True):
            add_legend(ax, [ax], loc="upper left", bbox_to_anchor=(1, 1), ncols=width, fontsize=8)
        figure.set_figwidth((4.2 + 2.0 * max(widths)) * columns)
    else:
        width = _legend_columns(figure.axes, rows)
        add_legend(figure, figure.axes, loc="outside right upper", ncols=width)
        figure.set_figwidth(4.4 * columns + 2.4 * width)
    if len(panels) > len(shown):
        figure.suptitle(f"the first {len(shown)} of {len(panels)} panels")
    return figure


def _entries(axes: Sequence[Axes]) -> dict[str, Any]:
    """Labels start with a space, since Matplotlib hides one that starts with an underscore."""
    pairs = (pair for ax in axes for pair in zip(*ax.get_legend_handles_labels(), strict=True))
    return {_legend_text(cells.printable(label)): handle for handle, label in pairs}


def _legend_columns(axes: Sequence[Axes], rows: int) -> int:
    return max(1, math.ceil(sum(label.count("\n") + 1 for label in _entries(axes)) / (_LEGEND_LINES * rows)))


def _legend_text(label: str) -> str:
    """Lines end between words or options, where they can."""
    lines = [""]
    for piece in re.split(r"(?<=:)|(?= )", label):
        if len(lines[-1] + piece) > _LEGEND_WIDTH and lines[-1].strip():
            lines.append(" " + piece.lstrip())
        else:
            lines[-1] += piece
    return "\n".join(textwrap.fill(line, _LEGEND_WIDTH) for line in lines)
