"""Progress on standard error: bars in a terminal, and a line now and then in a log."""

from __future__ import annotations

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from qecbench.reports.cells import printable

if TYPE_CHECKING:
    from qecbench.execution.active_row import ActiveRow

_LOG_SECONDS = 20.0


def _share(row: ActiveRow) -> float:
    if row.header.status != "ok" or row.twin or (row.estimator and not row.estimator.wants_more):
        return 1.0
    return row.estimator.share_done if row.estimator else 0.0


def _shortened(name: str) -> str:
    """Rows of one sweep differ at their ends."""
    return name if len(name) <= 30 else f"{name[:14]}…{name[-15:]}"


def _active(rows: list[ActiveRow]) -> dict[ActiveRow, str]:
    described = {}
    for row in rows:
        if row.begun and _share(row) < 1:
            estimator, workload = row.estimator, row.workload
            where = f"{workload.name} d={workload.distance}" if workload.distance else workload.name
            state = "setting up"
            if estimator is not None:
                drawn, repeats = estimator.evidence.drawn, estimator.evidence.repeats.count
                counts = f"{drawn.errors:,} / {drawn.shots:,} shots", f"{repeats} repeats"
                state = ", ".join(text for text, count in zip(counts, (drawn.shots, repeats), strict=True) if count)
                if row.decoding and estimator.has_long_tasks:
                    state = ", ".join(filter(None, [state, f"{row.decoding:,} decoded in the next repeat"]))
            described[row] = printable(f"{_shortened(row.header.decoder)} on {_shortened(where)}: {state}")
    return described


@contextlib.contextmanager
def progress_display(rows: list[ActiveRow], *, enabled: bool) -> Iterator[Callable[[str], None]]:
    if not enabled:
        yield lambda phase: None
    elif sys.stderr.isatty():
        yield from _bars(rows)
    else:
        logged = time.monotonic()

        def log(phase: str) -> None:
            nonlocal logged
            if time.monotonic() - logged > _LOG_SECONDS:
                logged, share = time.monotonic(), sum(map(_share, rows)) / len(rows)
                print("; ".join([f"{share:.0%} counted, {phase}", *_active(rows).values()]), file=sys.stderr)

        yield log


def _bars(rows: list[ActiveRow]) -> Iterator[Callable[[str], None]]:
    from rich import console, progress

    layout = (
        progress.BarColumn(bar_width=12),  # leaves room for the text in 80 columns
        progress.TaskProgressColumn(),
        progress.TextColumn("{task.description}", markup=False),
    )
    # No thread redraws the bars, so that nothing runs beside the timing pass.
    with progress.Progress(*layout, console=console.Console(stderr=True), transient=True, auto_refresh=False) as bars:
        overall = bars.add_task("", total=len(rows))
        tasks = {row: bars.add_task("", total=1.0, visible=False) for row in rows}

        def draw(phase: str) -> None:
            active = _active(rows)
            bars.update(overall, completed=sum(map(_share, rows)), description=printable(phase))
            for row, task in tasks.items():
                bars.update(task, completed=_share(row), description=active.get(row, ""), visible=row in active)
            bars.refresh()

        yield draw
