import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

import qecbench
from made_up import chain, problem_from, workload
from qecbench_gnn.dense_matching.gradients import weighted_logits
from qecbench_gnn.dense_matching.network import DenseMatchingNetwork
from qecbench_gnn.dense_matching.tables import DenseTables
from qecbench_matching.dense import decoding_graph
from qecbench_matching.sums import workspace
from qecbench_neural.training.near_failures import NearFailureSampler


def sums_by_parity(weights, events):
    if not events:
        return np.array([1.0, 0.0])
    total = np.zeros(2)
    for partner in events:
        rest = sums_by_parity(weights, [event for event in events[1:] if event != partner])
        total += weights[events[0], partner, 0] * rest + weights[events[0], partner, 1] * rest[::-1]
    return total


def exact_logit(weights):
    even, odd = sums_by_parity(weights, list(range(len(weights))))
    return np.log(odd / even)


@given(st.integers(1, 8), st.integers(0, 1000))
def test_the_sum_and_its_gradient_equal_enumeration(count, seed):
    rng = np.random.default_rng(seed)
    weights, direction = np.exp(rng.uniform(-9, -2, (count, count, 2))), rng.normal(size=(count, count, 2))
    pairs = np.triu_indices(count)
    (logit,), gradient = weighted_logits(np.array([count]), weights[pairs], 256, workspace(256), True)
    tolerance = 1e-6 if count <= 6 else 1e-2
    assert logit == pytest.approx(exact_logit(weights), abs=tolerance)
    slope = (exact_logit(weights * np.exp(1e-7 * direction)) - exact_logit(weights)) / 1e-7
    assert (gradient * direction[pairs]).sum() == pytest.approx(slope, abs=10 * tolerance)


def test_the_gauge_does_not_matter():
    moved = chain(6, 0.02).replace(" L0", "").replace("D2 D3", "D2 D3 L0")
    syndromes = np.arange(32, dtype=np.uint8)[:, None]
    first, second = (DenseTables(problem_from(t)).untrained_logits(syndromes)[0] for t in (chain(6, 0.02), moved))
    assert second[1:] == pytest.approx(np.where(np.bitwise_count(syndromes[:, 0] & 7) % 2, -first, first)[1:])


def test_it_takes_any_number_of_events():
    chosen = workload(distances=5, rounds=40, p=0.005)
    shots = qecbench.sample(chosen, 300)
    assert np.bitwise_count(shots.detections).sum(axis=1).max() > 100
    ours, mwpm = (qecbench.create_decoder(name, chosen.problem) for name in ("gnn-matching", "mwpm"))
    errors = [(decoder.decode(shots.detections).observables != shots.observables).sum() for decoder in (ours, mwpm)]
    assert errors[0] <= errors[1]
    assert np.isfinite(ours.decode(np.full((1, 120), 255, np.uint8)).confidence).all()


def test_an_untrained_network_is_the_plain_sum():
    chosen = workload(distances=5, p=0.006)
    detections, network = qecbench.sample(chosen, 200).detections, DenseMatchingNetwork.create(chosen.problem)
    network.bind(chosen.problem)
    with torch.no_grad():
        logits = network(detections, np.zeros(200, dtype=int))[:, 0].numpy()
    assert logits == pytest.approx(DenseTables(chosen.problem).untrained_logits(detections)[0], abs=1e-4)


def test_planted_shots_are_hard():
    chosen = workload(distances=5)
    network = DenseMatchingNetwork.create(chosen.problem)
    network.bind(chosen.problem)
    planted, plain = (
        NearFailureSampler(chosen.problem, decoding_graph(chosen.problem)).sample(2000, np.random.default_rng(0)),
        qecbench.sample(chosen, 2000).detections,
    )
    assert (network.margins(planted, 0) < 4).mean() > 0.1 > 0.01 > (network.margins(plain, 0) < 4).mean()


@pytest.mark.parametrize("distance", [3, 5])
def test_confidence_is_calibrated(distance):
    chosen = workload(distances=distance, p=0.002)
    shots = qecbench.sample(chosen, 150_000)
    distinct, inverse = np.unique(shots.detections, axis=0, return_inverse=True)
    predictions = qecbench.create_decoder("gnn-matching", chosen.problem).decode(distinct)
    errors = int((predictions.observables[inverse] != shots.observables).sum())
    low, high = qecbench.rate_interval(errors, len(shots), 0.999)
    assert low < (1 - predictions.confidence[inverse]).mean() < high
