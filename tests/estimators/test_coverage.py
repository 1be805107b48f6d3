"""A quick version of the study in tests/benchmarks/test_coverage.py, and what else exact rates can show."""

import numpy as np
import pytest

import exact_rates
from qecbench.reports.rows import make_rows


@pytest.mark.parametrize(
    ("case", "easy_share", "runs"),
    [
        ("monte-carlo, to a precision", 0.25, 20),
        ("screened, fixed shots", 0.25, 12),
        ("screened, fixed shots", 0.9, 12),
        ("rare-event, 5 repeats", 0.25, 10),
        ("rare-event, to a precision", 0.9, 10),
        ("auto, to a precision", 0.9, 10),
        ("importance, fixed shots", 0, 12),
        ("importance, fixed shots", 0.25, 12),
        ("importance, thinned", 0.9, 8),
    ],
)
def test_intervals_hold_the_exact_rate(case, easy_share, runs):
    rows, covered, truth = exact_rates.coverage(case, easy_share, runs)
    assert covered >= runs - 2
    if precision := exact_rates.CASES[case][1].get("precision"):
        assert all(
            row.ler / (1 + precision) <= row.ler_low and row.ler_high <= row.ler * (1 + precision) for row in rows
        )
        assert np.mean([row.ler for row in rows]) == pytest.approx(truth, rel=0.2)


def test_screening_is_unbiased_for_a_decoder_that_fails_on_easy_shots():
    row = exact_rates.row(0.016, 0.9, 0, "screened", shots=1e6)
    assert row.ler == pytest.approx(exact_rates.table(0.016, 0.9)[1], rel=0.2)
    assert row.decoded < row.shots / 15 and row.errors < row.shots * row.ler / 4


def test_an_empty_thin_sample_still_widens_the_interval():
    row = exact_rates.row(0.008, 0, 0, "screened", shots=200_000)
    assert row.ler_high == pytest.approx(3.69 * 64 / 200_000, rel=0.1) and row.ler_high > 10 * row.ler


def test_weighted_ratios_are_paired_and_hold_the_exact_ratio():
    truth, covered = exact_rates.table(0.025, 0.25)[1] / exact_rates.table(0.025, 0)[1], 0
    for seed in range(10):
        base = exact_rates.stored_row(0.025, 0, seed, "screened", shots=100_000)
        worse = exact_rates.stored_row(0.025, 0.25, seed, "screened", shots=100_000)
        paired = make_rows([base, worse])[1]
        worse.tallies = {(99, index): tally for (_, index), tally in worse.tallies.items()}
        unpaired = make_rows([base, worse])[1]
        assert unpaired.vs_low < paired.vs_low < paired.vs_baseline < paired.vs_high < unpaired.vs_high
        covered += paired.vs_low <= truth <= paired.vs_high
    assert covered >= 9


def test_one_disagreement_ends_the_trust_in_a_reference():
    """The reference is the worse one, so the decoder is right on some shots that it is passed."""
    truth = exact_rates.table(0.012, 0)[1]
    row = exact_rates.row(0.012, 0, 0, "screened", reference=0.9, precision=0.9)
    assert row.agreed < row.compared and row.estimator != "reference" and "differs from its reference" in row.notes[0]
    assert row.ler_low <= truth <= row.ler_high


def test_a_reference_spares_the_decoder_all_but_its_failures_and_a_sample():
    spared = exact_rates.row(0.016, 0.25, 0, "screened", reference=0.25, shots=300_000)
    direct = exact_rates.row(0.016, 0.25, 0, "monte-carlo", shots=300_000)
    assert (spared.errors, spared.ler, spared.estimator) == (direct.errors, direct.ler, "reference")
    assert direct.errors + 200 < spared.decoded == spared.compared == spared.agreed < direct.errors + 400


def test_a_row_that_rests_on_its_reference_says_so_before_any_shot_is_compared():
    row = exact_rates.row(0.016, 0.25, 0, "screened", reference=0.25, shots=20)
    assert (row.estimator, row.compared) == ("reference", 0) and "0 random shots" in row.notes[0]


def test_weighted_ratios_hold_the_exact_ratio_and_ranks_claim_no_more_than_is_true():
    decoders, covered = [(0, 0, 1), (0.25, 0, 1), (0.25, 1, 1), (0.9, 0, 1)], 0
    for seed in range(5):
        rows, truths = exact_rates.comparisons(decoders, seed, shots=300_000)
        covered += sum(row.vs_low <= truth <= row.vs_high for row, truth in zip(rows[1:], truths[1:], strict=True))
        assert [row.vs_baseline for row in rows] == pytest.approx([row.ler / rows[0].ler for row in rows])
        assert (rows[0].rank, rows[3].rank) == (1, 4) and max(rows[1].rank, rows[2].rank) <= 2
    assert covered >= 13
