from msgspec.structs import replace

from made_up import header, workload
from qecbench.estimators.auto import Auto, Splitting, next_step
from qecbench.estimators.budget import Budget
from qecbench.estimators.estimator import Settings
from qecbench.estimators.evidence import Evidence
from qecbench.estimators.screening import THRESHOLDS, Plan, Survey
from qecbench.estimators.time_box import TimeBox
from qecbench.store.header import StoredRow
from qecbench.store.repeat import Family, Repeat
from qecbench.store.tally import Tally

SURVEY = Survey(dict.fromkeys(THRESHOLDS, 1e-3), False, 1e-6, None)


def after_splitting(seconds):
    """Direct sampling takes 1 ms a shot. The repeat is worth two million shots, and gives about ±55%."""
    families = [Family(family, 0, 5e-7) for family in range(20)]
    return Evidence([Tally(0, 1000, 0, 1.0), Repeat(0, 1e-5, seconds, 40, families, most_shots=1e9)])


def test_splitting_is_left_if_it_is_not_clearly_quicker():
    assert isinstance(next_step(after_splitting(800.0), SURVEY, 0.05, 1000, True).step, Splitting)
    assert isinstance(next_step(after_splitting(1500.0), SURVEY, 0.05, 1000, True).step, Plan)


def test_splitting_that_is_nearly_done_is_not_left_for_a_method_that_must_start_afresh():
    assert isinstance(next_step(after_splitting(1500.0), SURVEY, 0.5, 1000, True).step, Splitting)


def test_no_empty_task_is_made_while_a_repeat_spends_the_last_seconds():
    stored = StoredRow(header(), {(0, 0): Tally(0, 10**6, 0, 1000.0)})
    auto = Auto(Settings(Budget(seconds=2000.0)), workload(distances=3), stored, TimeBox(1))
    auto.take_in(SURVEY)
    repeat = after_splitting(800.0).results[1]
    auto.next_task()
    assert "splitting is being tried" in auto.choice
    auto.take_in([repeat])
    assert auto.has_task and len(auto.next_task().indices) == 1
    assert auto.wants_more and not auto.has_task
    auto.take_in([replace(repeat, index=1, seconds=100.0)])
    assert auto.has_task
