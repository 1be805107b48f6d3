"""One row's line of `--analysis real-time`."""

from __future__ import annotations

import dataclasses
from typing import Any

from qecbench.reports.row import Row
from qecbench.statistics import realtime
from qecbench.statistics.intervals import rate_interval
from qecbench.store.header import StoredRow

_OVERHEAD = "overhead decides"


def real_time_line(stored: StoredRow, row: Row, deadline_us: float, round_us: float) -> dict[str, Any] | None:
    """None if the row has no times. A core that was given its own `round_ns` is judged at that pace."""
    if (latencies := realtime.latencies(stored)) is None:
        return None
    work = realtime.measured_work(stored)
    line: dict[str, Any] = {"time": (work or latencies).source}
    line["takes"] = "rounds" if (work.streams if work else row.round_ns) else "shots"
    line |= _on_time(latencies, row, deadline_us)
    notes = [] if line["on_time"] is not None else [_OVERHEAD]
    rounds = row.rounds or (work.times.shape[1] if work and work.times.shape[1] > 1 else None)
    if work is None:
        notes.append("the load needs its work_cycles")
    elif not rounds:
        notes.append("the load needs the rounds")
    else:
        line |= _queue(work, rounds, row.round_ns / 1000 if row.round_ns else round_us)
        if line["backlog"] is None:
            notes = [_OVERHEAD]
    if stored.header.timing and stored.header.timing.was_busy:
        notes.append("busy machine")
    return line | {"note": "; ".join(notes) or None}


def _on_time(latencies: realtime.Latencies, row: Row, deadline_us: float) -> dict[str, float | None]:
    met, total = latencies.within(deadline_us), int(latencies.counts.sum())
    low, high = rate_interval(met, total)
    if latencies.source == "Python call" and latencies.within(deadline_us + (row.overhead_us or 0.0)) > high * total:
        return {"on_time": None}
    return {"on_time": met / total, "on_time_low": float(low), "on_time_high": float(high)}


def _queue(work: realtime.Work, rounds: int, round_us: float) -> dict[str, Any]:
    line = {"round_us": round_us, "load": (load := work.mean / (rounds * round_us))}
    if load < 1:
        return line | {"backlog": "bounded"} | dataclasses.asdict(realtime.backlog(work, rounds, round_us))
    return line | {"backlog": None if work.least < rounds * round_us else "grows"}
