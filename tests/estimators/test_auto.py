from qecbench.estimators.auto import Repeat, next_step
from qecbench.estimators.screened import THRESHOLDS, Plan, Survey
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
