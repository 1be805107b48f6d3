import numpy as np
import pytest
import scipy.stats
from msgspec.structs import replace

import qecbench
from made_up import shot_by_shot
from qecbench.reports.rows import make_rows
from qecbench.statistics.intervals import per_round


@pytest.mark.parametrize(("errors", "shots"), [(0, 10_000), (1, 7), (163, 10**7), (5, 5)])
def test_rates_get_the_exact_interval(errors, shots):
    expected = scipy.stats.binomtest(errors, shots).proportion_ci()
    assert qecbench.rate_interval(errors, shots) == pytest.approx(tuple(expected), rel=1e-5)


@pytest.mark.parametrize(
    ("both", "only_row", "only_base"), [(40, 10, 50), (5, 2, 60), (0, 100, 20), (200, 10, 10), (10, 400, 5)]
)
@pytest.mark.parametrize("shots", [1000, 10**8])
def test_the_ratio_interval_covers_95_percent(both, only_row, only_base, shots):
    means = np.array([both, only_row, only_base, shots - both - only_row - only_base])
    draws = np.random.default_rng(0).multinomial(shots, means / shots, 1500)
    intervals = [qecbench.ratio_interval(*map(int, draw[:3]), shots) for draw in draws]
    truth = (both + only_row) / (both + only_base)
    assert 0.93 < np.mean([low <= truth <= high for low, high in intervals]) < 0.975


def test_swapping_the_decoders_inverts_the_ratio():
    low, high = qecbench.ratio_interval(5, 0, 20, 10**6)
    assert qecbench.ratio_interval(5, 20, 0, 10**6) == pytest.approx((1 / high, 1 / low))
    assert qecbench.ratio_interval(0, 0, 20, 10**6)[0] == 0


@pytest.mark.parametrize(("rate", "rounds", "qubits"), [(1e-12, 7, 1), (1e-3, 12, 12), (0.2, 3, 2)])
def test_the_rate_per_round_inverts_compounding(rate, rounds, qubits):
    each = -np.expm1(rounds * np.log1p(-2 * rate)) / 2
    assert per_round(-np.expm1(qubits * np.log1p(-each)), rounds, qubits) == pytest.approx(rate, rel=1e-9)
    assert per_round(0.6, rounds, 1) is per_round(rate, None, 1) is None


def test_ratios_use_only_the_shots_that_both_decoded():
    base, slow = shot_by_shot([1, 1, 0, 0, 1, 1, 1, 1], "base"), shot_by_shot([1, 0, 0, 0], "slow")
    slow.tallies[0, 0] = replace(slow.tallies[0, 0], checksum=base.tallies[0, 0].checksum)
    rows = make_rows([base, slow, shot_by_shot([1] * 8, "other shots", seed=1)])
    assert [row.vs_baseline for row in rows] == [1, 0.5, None]
    assert rows[1].batch_us is rows[1].cycles_max is None
