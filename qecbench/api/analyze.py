"""The fits and the plots of stored results, from Python."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from qecbench import quantities
from qecbench.api.report import read_rows, selected
from qecbench.errors import InputError
from qecbench.quantities import Number, Numbers, Paths, Words
from qecbench.reports.analysis import Analysis
from qecbench.reports.row import Row
from qecbench.store.run_details import RunDetails

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure


def analyze(places: Paths, analysis: Words = "all", **choices: Any) -> dict[str, list[dict[str, Any]]]:
    """The fits and other analyses of `qecbench report --analysis`.

    Args:
        places: As for `report`.
        analysis: `all`, or any of `pairs`, `lambda`, `threshold`, `exponent`, `footprint`, `calibration`,
            `post-selection` and `real-time`.
        **choices: The flags of `qecbench report`: `decoders`, `distances`, `p`, `seed`, `baseline`, `code`, `target`,
            `deadline_us` and `round_us`. `where` is a function that says of a `Row` whether to keep it.

    Returns:
        For each analysis its lines, as `--format json` gives them. A fit that is refused has a `note` that says why.

    Example:
        >>> import tempfile, qecbench
        >>> with tempfile.TemporaryDirectory() as out:
        ...     _ = qecbench.run("mwpm", distances=[3, 5], p=0.004, shots=10_000, timing=False, out=out)
        ...     (fit,) = qecbench.analyze(out, "lambda")["lambda"]
        >>> 1 < fit["lambda_low"] < fit["lambda"] < fit["lambda_high"]
        True
    """
    sections = read_results(places, **choices)[0].sections(quantities.words(analysis, "analysis"))
    return {section.name: section.lines for section in sections}


def plot(
    places: Paths, kind: str = "rate-vs-p", ax: Axes | Sequence[Axes] | None = None, **choices: Any
) -> Figure | SubFigure:
    """Draws one of the plots of `qecbench plot`, and returns its figure.

    Args:
        places: As for `report`.
        kind: The name of the plot's file, such as `rate-vs-p`, `rate-vs-distance` or `accuracy-vs-latency`.
        ax: Your own Matplotlib axes, one for each panel. A crowded panel is split only if there are enough of them.
            The default is a new figure.
        **choices: As for `analyze`.

    Raises:
        InputError: If the rows do not allow this plot, or need another number of axes.
    """
    from qecbench.reports.plots import plot_named

    chosen = plot_named(read_results(places, **choices)[0], kind)
    if ax is None:
        return chosen.figure()
    axes = quantities.several(getattr(ax, "flat", ax))
    if not axes or not all(hasattr(own, "errorbar") for own in axes):
        raise InputError("ax must be Matplotlib axes, or several of them, as pyplot.subplots gives.")
    chosen.onto(axes)
    figure: Figure | SubFigure = axes[0].figure
    return figure


def read_results(
    places: Paths,
    *,
    decoders: Words | None = None,
    distances: Numbers | None = None,
    p: Numbers | None = None,
    seed: Number | None = None,
    where: Callable[[Row], bool] | None = None,
    baseline: str | None = None,
    code: str | None = None,
    target: Number = 1e-12,
    deadline_us: Number = 1,
    round_us: Number = 1,
) -> tuple[Analysis, list[RunDetails]]:
    settings = {"target": target, "deadline-us": deadline_us, "round-us": round_us}
    numbers = [quantities.real_number(value, name, positive=True) for name, value in settings.items()]
    stored_rows, rows, runs = read_rows(quantities.several(places), baseline, seed)
    rows = [dataclasses.replace(row, code=code) if code and row.sampler == "sinter" else row for row in rows]
    kept = [index for index in selected(rows, decoders, distances, p) if where is None or where(rows[index])]
    return Analysis([stored_rows[index] for index in kept], [rows[index] for index in kept], *numbers), runs
