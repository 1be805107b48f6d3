import pytest
import scipy.stats

import qecbench
from made_up import chain, header, workload
from qecbench.api.limits import parse_limits
from qecbench.estimators.auto import Auto
from qecbench.estimators.monte_carlo import CountChunks
from qecbench.estimators.peers import Peers
from qecbench.estimators.rare_event import Split
from qecbench.estimators.time_box import TimeBox
from qecbench.store.header import StoredRow
from qecbench.store.repeat import Family, Repeat
from qecbench.store.tally import Tally

FLAGS = {"timing": False, "workers": 1}
BICYCLE = {"code": "bb72", "noise": "code-capacity", "p": 0.002}


@pytest.mark.parametrize(
    ("flags", "limits", "reason"),
    [
        ({"distances": 5}, {}, "importance sampling, since"),
        ({"distances": 5}, {"errors": 10}, "--max-errors"),
        ({"distances": 5}, {"sampler": "stim"}, "--sampler stim"),
        ({"distances": 7, "p": 0.005}, {}, "common enough to count"),
        (BICYCLE, {}, "not graphlike"),
    ],
)
def test_the_method_is_chosen_from_the_workload_and_has_a_reason(flags, limits, reason):
    kind, choice = Auto.chosen_for(parse_limits("auto", **limits)[1], workload(**flags))
    assert reason in choice and (kind is Auto) == choice.startswith("direct")


def after_a_pilot(peers, errors, seconds=1.0, **limits):
    stored = StoredRow(header(), {(0, 0): Tally(0, 30_000, errors, seconds)})
    settings = parse_limits("auto", particles=60, **{"precision": 0.3} | limits)[1]
    return Auto(settings, workload(**BICYCLE), stored, peers.add(is_baseline=True))


@pytest.mark.parametrize(("first", "second", "task"), [(0, 5, Split), (5, 0, CountChunks)])
def test_the_first_pilot_decides_on_splitting_for_every_row(first, second, task):
    peers = Peers(TimeBox(2))
    tasks = [after_a_pilot(peers, errors).next_task() for errors in (first, second)]
    assert [type(own) for own in tasks] == [task, task] and getattr(tasks[0], "particles", 60) == 60


def test_splitting_is_not_begun_without_the_time_for_it():
    assert isinstance(after_a_pilot(Peers(TimeBox(1)), 0, seconds=5.0).next_task(), Split)
    auto = after_a_pilot(Peers(TimeBox(1)), 0, 5.0)
    auto.budget = parse_limits(precision=0.3, seconds=20)[1].budget
    assert isinstance(auto.next_task(), CountChunks)


@pytest.mark.parametrize(("families", "repeats", "wants_more"), [(500, 5, False), (2, 3, True)])
def test_splitting_stops_on_five_repeats_or_is_left_if_it_collapses(families, repeats, wants_more):
    auto, count = after_a_pilot(Peers(TimeBox(1)), 0), 0
    while auto.wants_more and isinstance(task := auto.next_task(), Split):
        own = [Family(n, 0, 1e-8 / families) for n in range(families)]
        count += len(auto.take_in([Repeat(index, 1e-8, 1.0, 60, own, most_shots=1e12) for index in task.indices]))
    assert (count, auto.wants_more) == (repeats, wants_more)


def test_a_tiny_rate_is_resolved_with_no_flag_and_a_model_that_cannot_fail_ends(tmp_path):
    (tmp_path / "quiet.dem").write_text(chain(9, 0.003))
    (tmp_path / "never.dem").write_text("error(0.1) D0 L0")
    (quiet,) = qecbench.run("mwpm", dem=tmp_path / "quiet.dem", **FLAGS)
    assert quiet.ler == pytest.approx(scipy.stats.binom.sf(4, 9, 0.003), rel=0.05)
    (never,) = qecbench.run("mwpm", dem=tmp_path / "never.dem", precision=0.3, **FLAGS)
    assert never.ler == 0 and never.ler_high < 1e-6 and "0.3 was not reached" in never.notes[0]
