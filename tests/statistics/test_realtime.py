import math

import numpy as np
import pytest
import scipy.optimize
from hypothesis import given
from hypothesis import strategies as st

from made_up import header
from qecbench import Hardware
from qecbench.reports.analysis import Analysis
from qecbench.reports.plots import figures
from qecbench.reports.rows import make_rows
from qecbench.reports.tables import columns
from qecbench.statistics import realtime
from qecbench.store.header import StoredRow
from qecbench.store.tally import Tally
from qecbench.store.timing import Timing


def stored(name="a", timing=None, hardware=None, **counts):
    """Its shots have three rounds."""
    tally = Tally(0, 100, 0, **counts).with_failures(np.arange(100) < 5, np.zeros(100, dtype=np.uint8))
    return StoredRow(header(name, fingerprint=name, timing=timing, hardware=hardware), {(0, 0): tally})


def line(row, **settings):
    (only,) = Analysis([row], make_rows([row]), **settings).sections(["real-time"])[0].lines
    return only


@given(st.lists(st.tuples(st.integers(0, 20), st.integers(0, 20)), min_size=1), st.integers(1, 20))
def test_lags_follow_lindleys_recursion(pieces, period):
    expected = [-math.inf]
    for time, reaction in pieces:
        expected.append(max(reaction, expected[-1] + time - period))
    assert realtime.lags(*np.array(pieces).T, period).tolist() == expected[1:]


@pytest.mark.parametrize("load", [0.5, 0.8])
def test_a_queue_with_exponential_service_has_the_textbook_wait(load):
    # In the D/M/1 queue, the time until a job is done is exponential. Its mean is that of service over 1 - root.
    root = scipy.optimize.brentq(lambda x: x - math.exp((x - 1) / load), 0, 0.999)
    service = -3 * load * np.log((np.arange(50_000)[::-1] + 0.5) / 50_000)
    found = line(stored(timing=Timing(1, [1.0], [1.0], native_us=[(time, 1) for time in service])))
    assert (found["time"], found["takes"], found["backlog"]) == ("native", "shots", "bounded")
    assert found["load"] == pytest.approx(load, rel=1e-3)
    assert found["lag_mean_us"] == pytest.approx(3 * load / (1 - root), rel=0.02)
    assert found["lag_p999_us"] == pytest.approx(3 * load / (1 - root) * math.log(1000), rel=0.06)


def test_a_stream_is_queued_round_by_round():
    timing = Timing(1, [1.0], [9.0], native_us=[(2.7, 1)], rounds_us=[[0.1, 0.1, 2.5]], rounds_are_native=True)
    found = line(stored(timing=timing))
    assert (found["takes"], found["load"], found["queue_rounds"]) == ("rounds", pytest.approx(0.9), 3)
    assert found["lag_mean_us"] == pytest.approx((1.6 + 0.7 + 2.5) / 3, rel=1e-4)


def test_a_decoder_that_waits_for_the_shot_has_to_hold_all_of_it():
    assert line(stored(timing=Timing(1, [1.0], [9.0], native_us=[(1.5, 1)])))["queue_rounds"] == 4


@pytest.mark.parametrize(
    ("single", "overhead", "batch", "backlog", "on_time"),
    [(8.0, 7.9, 0.1, None, None), (20.0, 7.9, 11.0, "grows", 0.0), (2.5, 2.0, 0.5, "bounded", None)],
)
def test_a_verdict_is_withheld_where_the_overhead_decides_it(single, overhead, batch, backlog, on_time):
    found = line(stored(timing=Timing(1, [batch], [single] * 100, overhead_us=overhead)))
    assert (found["time"], found["backlog"], found["on_time"]) == ("Python call", backlog, on_time)
    assert bool(found["note"]) == (None in (backlog, on_time))


@pytest.mark.parametrize(("round_ns", "backlog"), [(40, "grows"), (1000, "bounded")])
def test_a_core_is_judged_by_its_work_at_its_own_pace(round_ns, backlog):
    counts = {"cycles": [(4, 100)], "clock_ns": 10.0}
    row = stored(hardware=Hardware(round_ns=round_ns), work=[(4, 15, 100)], **counts)
    found = line(row, round_us=0.5)
    assert (found["backlog"], found["load"]) == (backlog, pytest.approx(50 / round_ns))
    assert make_rows([row])[0].cycles_per_round == 5
    assert "backlog" not in line(stored(hardware=Hardware(round_ns=round_ns), **counts))


def test_tables_and_plots_keep_like_beside_like():
    rows = [
        stored("python", Timing(1, [1.0], [8.0] * 100)),
        stored("native", Timing(1, [1.0], [8.0] * 100, native_us=[(0.5, 99), (2.0, 1)])),
        stored("whole", cycles=[(40, 100)], clock_ns=10.0),
        stored("paced", hardware=Hardware(round_ns=1000), cycles=[(4, 100)], clock_ns=10.0),
    ]
    assert columns(make_rows(rows))["single µs\np50/p99"] == ["8.00/8.00*", "0.500/0.500", "-", "-"]
    figure = dict(figures(Analysis(rows, make_rows(rows))))["accuracy-vs-latency"]
    shown = {ax.get_title().rpartition(": ")[2]: set(ax.get_legend_handles_labels()[1]) for ax in figure.axes}
    assert shown == {
        "whole shot": {" python (through Python)", " native", " whole (assumed clock)", " Pareto front"},
        "reaction time": {" paced (assumed clock)", " Pareto front"},
    }
