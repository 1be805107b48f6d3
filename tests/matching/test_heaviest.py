import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from made_up import problem_from
from qecbench_matching.edges import Edges
from qecbench_matching.heaviest import heaviest_logit, heaviest_parity, sides


def heaviest_by_parity(weights, events):
    if not events:
        return np.array([1.0, 0.0])
    best = np.zeros(2)
    for partner in events:
        rest = heaviest_by_parity(weights, [event for event in events[1:] if event != partner])
        even, odd = weights[events[0], partner - events[0]]
        best = np.maximum(best, np.maximum(even * rest, odd * rest[::-1]))
    return best


@given(st.integers(1, 7), st.integers(0, 999))
def test_the_heaviest_terms_equal_enumeration(count, seed):
    """Events on a line between two boundaries, so that no detour is heavier than the direct way."""
    rng = np.random.default_rng(seed)
    places, event_sides = np.sort(rng.uniform(0, 8, count)), rng.integers(2, size=count)
    weights = np.zeros((count, count, 2))
    for i in range(count):
        weights[i, 0, [event_sides[i], 1 - event_sides[i]]] = np.exp(-places[i]), np.exp(places[i] - 8)
        for j in range(i + 1, count):
            weights[i, j - i, event_sides[i] ^ event_sides[j]] = np.exp(places[i] - places[j])
    even, odd = heaviest_by_parity(weights, list(range(count)))
    assert heaviest_logit(weights, event_sides) == pytest.approx(np.log(odd / even), abs=1e-4)
    assert heaviest_parity(weights) == (odd > even)


def test_a_loop_that_flips_the_observable_leaves_no_sides():
    path = "error(0.1) D0 D1 L0\nerror(0.1) D1 D2\n"
    open_ended, closed = (Edges.of(problem_from(text)) for text in (path, path + "error(0.1) D0 D2"))
    assert sides(open_ended, open_ended.observables[:, 0]).tolist() == [0, 1, 1]
    assert sides(closed, closed.observables[:, 0]) is None
