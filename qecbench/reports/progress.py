"""Progress on standard error: bars in a terminal, and a line now and then in a log."""

from __future__ import annotations

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from qecbench.reports.cells import printable

if TYPE_CHECKING:
    from qecbench.execution.scheduler import Entry

_LOG_SECONDS = 20.0


def _share(entry: Entry) -> float:
    if entry.series.status != "ok" or (entry.course and not entry.course.wants_more):
        return 1.0
    return entry.course.share_done if entry.course else 0.0


def _active(entries: list[Entry]) -> dict[Entry, str]:
    described = {}
    for entry in entries:
        if entry.opened and _share(entry) < 1:
            course, workload = entry.course, entry.workload
            where = f"{workload.name} d={workload.distance}" if workload.distance else workload.name
            state = "setting up"
            if course is not None:
                drawn, repeats = course.evidence.drawn, course.evidence.repeats.count
                counts = f"{drawn.errors:,} / {drawn.shots:,} shots", f"{repeats} repeats"
                state = ", ".join(text for text, count in zip(counts, (drawn.shots, repeats), strict=True) if count)
            described[entry] = printable(f"{entry.series.decoder[:30]} on {where[:30]}: {state}")
    return described


@contextlib.contextmanager
def progress_display(entries: list[Entry], *, enabled: bool) -> Iterator[Callable[[str], None]]:
    if not enabled:
        yield lambda phase: None
    elif sys.stderr.isatty():
        yield from _bars(entries)
    else:
        logged = time.monotonic()

        def log(phase: str) -> None:
            nonlocal logged
            if time.monotonic() - logged > _LOG_SECONDS:
                logged, share = time.monotonic(), sum(map(_share, entries)) / len(entries)
                print("; ".join([f"{share:.0%} counted, {phase}", *_active(entries).values()]), file=sys.stderr)

        yield log


def _bars(entries: list[Entry]) -> Iterator[Callable[[str], None]]:
    from rich import console, progress

    layout = (
        progress.BarColumn(bar_width=12),  # leaves room for the text in 80 columns
        progress.TaskProgressColumn(),
        progress.TextColumn("{task.description}", markup=False),
    )
    # No thread redraws the bars, so that nothing runs beside the timing pass.
    with progress.Progress(*layout, console=console.Console(stderr=True), transient=True, auto_refresh=False) as bars:
        overall = bars.add_task("", total=len(entries))
        tasks = {entry: bars.add_task("", total=1.0, visible=False) for entry in entries}

        def draw(phase: str) -> None:
            active = _active(entries)
            bars.update(overall, completed=sum(map(_share, entries)), description=printable(phase))
            for entry, task in tasks.items():
                bars.update(task, completed=_share(entry), description=active.get(entry, ""), visible=entry in active)
            bars.refresh()

        yield draw
