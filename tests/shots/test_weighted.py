"""Weighted shots against rates that can be worked out exactly."""

import itertools

import numpy as np
import pytest
import scipy.stats
from hypothesis import given, settings
from hypothesis import strategies as st

import qecbench
from made_up import chain, problem_from, workload
from qecbench.shots.logical_paths import logical_paths
from qecbench.shots.thinning import ORDINARY_SHARE, Thinning
from qecbench.shots.weighted import WeightedSampler
from qecbench_baselines.lookup import class_probabilities


def ring(length, p, first=0, observable=0):
    """A closed logical loop, with no boundary."""
    links = [f"error({p}) D{first + i} D{first + (i + 1) % length}" for i in range(length)]
    return "\n".join(links) + f" L{observable}"


def torus(size, p):
    def edge(x, y, dx, dy):
        flips = " L0" * (x + dx == size) + " L1" * (y + dy == size)
        return f"error({p}) D{x * size + y} D{(x + dx) % size * size + (y + dy) % size}{flips}"

    return "\n".join(edge(x, y, *step) for x in range(size) for y in range(size) for step in ((0, 1), (1, 0)))


def linked_halves(p):
    """One graph, in which some faults lie on two edges."""
    pairs = [f"error({p}) D{i} D{i + 1} ^ D{i + 3} D{i + 4}" for i in range(3)]
    return "\n".join([chain(9, p), *pairs])


MODELS = {
    "a chain": chain(9, 0.003),
    "a loop": ring(9, 0.003),
    "two observables": ring(7, 0.002) + "\n" + ring(7, 0.002, 7, 1),
    "a torus": torus(4, 1e-4),
    "faults on two edges of one graph": linked_halves(0.001),
    "a rare fault with no detector": chain(9, 0.003) + "\nerror(1e-9) L0",
    "a rare fault beside an edge": chain(9, 0.003) + "\nerror(2e-10) D3 D4 L0",
    "a rare hyperedge": chain(11, 0.003) + "\nerror(1e-11) D1 D3 D5 D7 D9 L0",
    "an observable that is flipped in the bulk": chain(9, 0.003).replace(" L0", "").replace("D3 D4", "D3 D4 L0"),
}


def numbers(packed):
    return packed @ (1 << 8 * np.arange(packed.shape[1]))


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_the_best_decoders_tiny_rate_is_found_to_a_few_percent(model):
    problem = problem_from(model)
    joint = class_probabilities(problem.faults, np.arange(problem.num_detectors))
    exact = np.sort(joint, axis=0)[:-1].sum()
    drawn = WeightedSampler(problem).sample(200_000, np.random.default_rng(0))
    failures = drawn.weights * (joint.argmax(axis=0)[numbers(drawn.shots.detections)] != drawn.shots.observables[:, 0])
    error = failures.std() / len(failures) ** 0.5
    assert exact < 1e-5 and abs(failures.mean() - exact) < 4 * error < 0.3 * exact


FAULTS = st.tuples(st.sets(st.integers(0, 4), max_size=4), st.integers(0, 3), st.sampled_from([1e-6, 0.01, 0.2]))


@settings(max_examples=40)
@given(st.lists(FAULTS, max_size=9))
def test_weights_give_any_models_own_distribution(faults):
    lines = ["detector D4", "logical_observable L1"]
    for detectors, flips, p in faults:
        targets = [*(f"D{d}" for d in detectors), *(f"L{k}" for k in range(2) if flips >> k & 1)]
        lines += [f"error({p}) {' '.join(targets)}"] if targets else []
    problem, shots = problem_from("\n".join(lines)), 30_000
    drawn = WeightedSampler(problem).sample(shots, np.random.default_rng(0))
    cells = drawn.shots.observables[:, 0] * 32 + drawn.shots.detections[:, 0]
    found, squares = (np.bincount(cells, drawn.weights**power, 128) / shots for power in (1, 2))
    exact = class_probabilities(problem.faults, np.arange(5)).ravel()
    assert np.all(np.abs(found - exact) <= 5 * np.sqrt(squares / shots) + 1e-3)
    assert drawn.weights.max() <= 1 / ORDINARY_SHARE + 1e-9


def test_thinning_keeps_the_rate_and_gives_nested_subsets():
    problem, rng = problem_from(chain(9, 0.003)), np.random.default_rng(1)
    drawn, uniform = WeightedSampler(problem).sample(400_000, rng), rng.random(400_000)
    failed = (
        qecbench.create_decoder("lookup", problem).decode(drawn.shots.detections).observables != drawn.shots.observables
    )[:, 0]

    def margins(shots):
        return 3.0 * np.bitwise_count(shots.detections[:, 0])

    wide, narrow = (Thinning.keeping(share, drawn, margins(drawn.shots)) for share in (1 / 4, 1 / 16))
    subsets = []
    for thinning in (wide, narrow, narrow.sharpened(1 / 2, drawn, *[margins(drawn.shots)] * 2)):
        rows, chances = thinning.choose(drawn, uniform, margins, margins)
        rate = np.sum((drawn.weights * failed)[rows] / chances) / len(drawn)
        assert rate == pytest.approx(scipy.stats.binom.sf(4, 9, 0.003), rel=0.2)
        assert np.all(chances >= np.minimum(1, thinning.ordinary_share * drawn.weights[rows]) - 1e-12)
        subsets.append(set(rows))
    assert all(later < earlier for earlier, later in itertools.pairwise(subsets)) and len(subsets[1]) < len(drawn) / 12


@pytest.mark.filterwarnings("error")
def test_a_long_experiment_far_above_the_threshold_still_has_sound_weights():
    sampler = WeightedSampler(workload(code="repetition", distances=3, rounds=4000, p=0.3).problem)
    assert sampler.guessed_rate == 1
    assert sampler.sample(300, np.random.default_rng(0)).weights.mean() == pytest.approx(1, abs=0.25)


def test_the_tables_grow_as_the_model_does():
    def size(rounds):
        problem = workload(distances=3, rounds=rounds).problem
        paths = logical_paths(problem, qecbench.SparseSampler(problem.faults).rates)
        return (len(paths.ends) + paths.members.nnz) / len(problem.faults)

    assert size(400) < 1.1 * size(20) < 2
