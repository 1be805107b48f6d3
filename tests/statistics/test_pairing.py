"""Ratios and weighted rates, on counts whose answers can be worked out by hand."""

import math

import numpy as np
import pytest
import scipy.stats
from msgspec.structs import replace

from made_up import shot_by_shot
from qecbench.estimators.evidence import Evidence
from qecbench.estimators.pairs import Side, shared
from qecbench.reports.rows import make_rows
from qecbench.statistics import intervals
from qecbench.statistics.intervals import Interval
from qecbench.store.tally import Sample, ScreenedFailure, Screening, Tally

SHOTS = np.arange(100)


def paired_counts(row, base):
    common = shared(Side(row), Side(base))
    return common.both.number, common.only_first.number, common.only_second.number, common.drawn


def test_only_shots_that_are_the_same_are_paired():
    row, base = shot_by_shot(SHOTS < 10), shot_by_shot(((SHOTS >= 7) & (SHOTS < 12))[:50], "b")
    base.tallies[0, 0] = replace(base.tallies[0, 0], checksum=row.tallies[0, 0].checksum)
    assert paired_counts(row, base) == (3, 7, 2, 50)
    base.tallies[0, 0] = replace(base.tallies[0, 0], checksum=1)
    assert paired_counts(row, base) == (0, 0, 0, 0)


def test_a_decoders_own_discards_leave_its_rate_and_its_ratio():
    rows = make_rows([shot_by_shot(SHOTS < 10), shot_by_shot(SHOTS < 4, "wary", discard=SHOTS >= 50)])
    assert (rows[1].discards, rows[1].ler, rows[1].vs_baseline) == (50, 0.08, pytest.approx(0.8))


def screened(threshold, *failures):
    screen = Screening(threshold, 100, [ScreenedFailure(n, *own) for n, own in enumerate(failures)])
    return Tally(0, 1000, len(failures), 1.0, own_sample=Sample(100, 0), screen=screen)


def test_chunks_with_different_thresholds_share_the_lowest():
    # Failures are (margin, sampled). The one at 10 is easy by the lower threshold, and was not sampled.
    estimate = Evidence([screened(8, (3, 1), (3, 0), (20, 1)), screened(12, (10, 0), (7, 0))]).estimate()
    assert (estimate.hard.value, estimate.easy.value) == (3 / 2000, 1 / 200)
    assert estimate.rate.high > estimate.hard.value + estimate.easy.high


@pytest.mark.parametrize("count", [0, 1, 20])
def test_equal_weights_give_the_exact_poisson_interval(count):
    found = intervals.weighted_count_interval(count * 1e-6, count * 1e-12, 1e-6, 0.95)
    exact = np.nan_to_num(scipy.stats.gamma.ppf([0.025, 0.975], [count, count + 1]))
    assert (found.low, found.high) == pytest.approx(exact * 1e-6)


def test_covariance_narrows_a_ratio_as_it_does_for_normal_errors():
    rate = Interval(1.0, math.exp(-1.96 * 0.1), math.exp(1.96 * 0.1))
    ratio = intervals.divided(rate, rate, 0.0075, 0.95)
    assert math.log(ratio.high) == pytest.approx(1.96 * math.sqrt(0.01 + 0.01 - 2 * 0.0075), rel=1e-3)
