import dataclasses

from made_up import workload
from qecbench.estimators.auto import Repeat, next_step
from qecbench.estimators.screened import THRESHOLDS, Plan, Survey
from qecbench.execution.budget import Budget
from qecbench.execution.course import Course, Method
from qecbench.statistics.evidence import Evidence
from qecbench.store.tally import Tally

SURVEY = Survey(dict.fromkeys(THRESHOLDS, 1e-3), False, 1e-6, None)


def after_splitting(seconds):
    """Direct sampling takes 1 ms a shot. The repeat is worth two million shots, and gives about ±55%."""
    families = [[family, 0, 5e-7] for family in range(20)]
    extras = {"estimate": 1e-5, "particles": 40, "families": families, "reach": 1e9}
    return Evidence([Tally(0, 1000, 0, 1.0), Tally(-1, 1, 0, seconds, extras=extras)])


def test_splitting_is_left_if_it_is_not_clearly_quicker():
    assert isinstance(next_step(after_splitting(800.0), SURVEY, 0.05, 1000, True), Repeat)
    assert isinstance(next_step(after_splitting(1500.0), SURVEY, 0.05, 1000, True), Plan)


def test_splitting_that_is_nearly_done_is_not_left_for_a_method_that_must_start_afresh():
    assert isinstance(next_step(after_splitting(1500.0), SURVEY, 0.5, 1000, True), Repeat)


def test_no_empty_task_is_made_while_a_repeat_spends_the_last_seconds():
    stored = [Tally(0, 10**6, 0, 1000.0)]
    course = Course(Method("auto"), Budget(seconds=2000.0), workload(distances=3), stored, None)
    course.surveyed(SURVEY)
    repeat = after_splitting(800.0).tallies[1]
    course.next_request()
    course.take_in([dataclasses.replace(repeat, index=0)])
    assert course.can_go_on and len(course.next_request().chunks) == 1
    assert course.wants_more and not course.can_go_on
    course.take_in([dataclasses.replace(repeat, index=1, seconds=100.0)])
    assert course.can_go_on and len(course.next_request().chunks) == 1
