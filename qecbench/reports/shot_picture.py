"""One shot, from above and from the side: its detection events, its faults, and the observable."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qecbench.reports import cells
from qecbench.reports.panels import SETTINGS, add_legend
from qecbench.workloads.fault_sites import Fault
from qecbench.workloads.problem import Problem


def shot_picture(problem: Problem, events: np.ndarray, faults: Sequence[Fault], title: str) -> Figure:
    """`events` has the indices of the detectors that fired."""
    places, labels = _places(problem)
    views = [view for view in ((0, 1), (0, 2), (1, 2)) if np.ptp(places[:, view], axis=0).all()] or [(0, 2)]
    flipped = {observable for fault in faults for observable in fault.observables}
    observable = min(flipped, default=0)
    with matplotlib.rc_context(SETTINGS):
        figure = Figure(figsize=(3.7 * max(len(views), 2), 4.6), layout="constrained")
        for ax, view in zip(figure.subplots(1, len(views), squeeze=False)[0], views, strict=True):
            _draw(ax, places[:, view], events, faults, _beside(problem, observable), observable)
            ax.set(xlabel=labels[view[0]], ylabel=labels[view[1]])
        add_legend(figure, figure.axes, loc="outside lower center", ncols=3)
        figure.suptitle(cells.printable(title), fontsize=10, wrap=True)
    return figure


def _places(problem: Problem) -> tuple[np.ndarray, tuple[str, str, str]]:
    """Detectors with no coordinates stand in the order of their numbers."""
    places = problem.spacetime.copy()
    if np.ptp(places[:, :2], axis=0).any():
        return places, ("x", "y", "time")
    for number, detectors in enumerate(problem.detector_rounds):
        places[detectors, 0], places[detectors, 2] = np.arange(len(detectors)), number
    return places, ("detector in its round", "", "round")


def _beside(problem: Problem, observable: int) -> np.ndarray:
    """The detectors of the simplest faults that flip the observable."""
    faults = problem.faults
    flipping, sizes = faults.observable_matrix().tocsr()[[observable]].indices, np.diff(faults.detector_starts)
    flipping = flipping[sizes[flipping] > 0]
    simplest = flipping[sizes[flipping] == sizes[flipping].min(initial=sizes.max(initial=0))]
    return np.unique(faults.check_matrix()[:, simplest].indices)


def _draw(
    ax: Axes, places: np.ndarray, events: np.ndarray, faults: Sequence[Fault], beside: np.ndarray, observable: int
) -> None:
    def dots(own: np.ndarray, marker: str = "o", **style: Any) -> None:
        ax.plot(*np.unique(own, axis=0).T, marker=marker, linestyle="none", **style)

    dots(places[beside], marker="s", markersize=13, color="#fde3b4", label=f"beside observable {observable}")
    dots(places, markersize=2.5, color="0.7", label="detector")
    for fault in faults:
        flips, own = observable in fault.observables, np.unique(places[fault.detectors], axis=0)
        colour, label = ("tab:red", "fault that flips it") if flips else ("tab:blue", "fault")
        if len(own) == 1:
            dots(own, markersize=14 + 4 * flips, fillstyle="none", color=colour, label=f"{label}: one place")
        elif len(own):
            spokes = itertools.chain.from_iterable((own.mean(axis=0), end) for end in own)
            ax.plot(*np.array(list(spokes)).T, linewidth=2, color=colour, label=label)
    dots(places[events], markersize=6, color="black", label="detection event")
    ax.margins(0.08)
