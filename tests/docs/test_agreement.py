"""The verdicts of results/field/README.md."""

import numpy as np
import pytest

import agreement
import field
from agreement import Estimate


@pytest.mark.parametrize(
    ("ours", "theirs", "expected"),
    [
        (1000, 1100, "agrees"),
        (1000, 1200, "lower"),
        (1200, 1000, "higher"),
        (2, 5, "too few errors"),
        (0, 5, "too few errors"),
        (0, 50, "lower"),
    ],
)
def test_two_counts_of_a_million_shots(ours, theirs, expected):
    assert agreement.verdict(Estimate.counted(ours, 10**6), Estimate.counted(theirs, 10**6)) == expected


@pytest.mark.parametrize("errors", [15, 300])
def test_equal_rates_are_seldom_said_to_differ_and_a_threefold_one_is(errors):
    def verdicts(factor):
        counts = np.random.default_rng(0).poisson([10 * errors * factor, errors], size=(500, 2))
        return [agreement.verdict(Estimate.counted(a, 10**7), Estimate.counted(b, 10**6)) for a, b in counts.tolist()]

    assert sum(verdict in ("lower", "higher") for verdict in verdicts(1)) <= 5
    assert verdicts(3).count("higher") > 450


@pytest.mark.parametrize(("errors", "expected"), [(50, "agrees"), (95, "too few errors"), (150, "higher")])
def test_an_upper_bound(errors, expected):
    assert agreement.verdict_on_bound(Estimate.counted(errors, 10**8), 1e-6) == expected


@pytest.mark.parametrize(
    ("given", "low", "high"),
    [
        ({"value": "1.13e-2"}, 1.125e-2, 1.135e-2),
        ({"value": "0.313"}, 0.3125, 0.3135),
        ({"value": "1e-2", "errors": "100"}, 0.00814, 0.01215),
        ({"value": "1e-2", "shots": "10000"}, 0.00814, 0.01215),
        ({"errors": "100", "shots": "10000"}, 0.00814, 0.01215),
    ],
)
def test_a_published_figure_gets_the_interval_that_its_source_allows(given, low, high):
    theirs = field.Comparison({"value": "", "errors": "", "shots": ""} | given, None).theirs
    assert (theirs.low, theirs.high) == pytest.approx((low, high), rel=1e-3)


def test_no_rerun_of_a_published_count_differs_from_it():
    counts = field.tally()
    assert counts["lower"] == counts["higher"] == 0 < counts["agrees"]
