import numpy as np
import pytest
import stim

import qecbench
from made_up import chain, problem_from, workload
from qecbench_gnn.matching.explanations import explain
from qecbench_gnn.matching.network import MatchingNetwork
from qecbench_gnn.matching.tables import build_tables
from qecbench_matching import path_sums
from qecbench_matching.edges import Edges
from qecbench_matching.sums import workspace
from qecbench_neural.network import from_checkpoint
from qecbench_neural.weights.catalogue import find
from qecbench_neural.weights.checkpoint import Checkpoint


def errors_of(name, chosen, shots):
    predicted = qecbench.create_decoder(name, chosen.problem).decode(shots.detections).observables
    return int((predicted != shots.observables).any(axis=1).sum())


def sums_of(problem):
    edges = Edges.of(problem)
    return edges, path_sums.path_sums(edges, edges.probabilities, edges.observables[:, 0])


def test_sparse_path_sums_to_the_boundary_equal_the_inverse_of_the_matrix():
    edges, sums = sums_of(workload(distances=3, p=0.004).problem)
    count = edges.num_detectors
    adjacency = np.zeros((2, count + 1, count + 1))
    np.add.at(adjacency, (edges.observables[:, 0].astype(int), *edges.ends.T), edges.probabilities)
    even, odd = (adjacency + adjacency.transpose(0, 2, 1))[:, :count, :count]
    exact = np.linalg.solve(np.eye(2 * count) - np.block([[even, odd], [odd, even]]), adjacency[:, :count, -1].ravel())
    assert sums.exits.T.ravel() == pytest.approx(exact, rel=0.01)


def test_no_option_has_a_probability_over_one_even_among_the_unlikelier_explanations():
    problem = workload(distances=5, p=0.001).problem
    shots = qecbench.SparseSampler(problem.faults).sample(500, np.random.default_rng(0), scale=8)
    graphs = explain(shots.detections, build_tables(problem, Edges.of(problem), 0, 1.0), 256, workspace(256))
    assert graphs.options[:, 0].max() == pytest.approx(1, abs=1e-5)
    assert graphs.witnesses[:, 0].max() == pytest.approx(1, abs=1e-5)


def test_tables_grow_with_the_detectors_and_not_with_their_square():
    short, long = (len(sums_of(workload(distances=5, rounds=rounds).problem)[1].sums) for rounds in (40, 160))
    assert long < 4.5 * short


@pytest.mark.parametrize(
    "flags",
    [
        {"distances": 5, "p": 0.006, "basis": "x"},
        {"distances": 3, "p": 0.004, "noise": "si1000"},
        {"distances": 5, "p": 0.1, "noise": "code-capacity", "basis": "xz"},
    ],
)
def test_it_beats_mwpm_with_no_training(flags):
    chosen = workload(**flags)
    shots = qecbench.sample(chosen, 4000)
    assert errors_of("gnn-matching", chosen, shots) < 0.93 * errors_of("mwpm", chosen, shots)


def test_where_the_observable_is_drawn_does_not_matter():
    moved = chain(6, 0.02).replace(" L0", "").replace("D2 D3", "D2 D3 L0")
    syndromes = np.arange(32, dtype=np.uint8)[:, None]
    first, second = (
        qecbench.create_decoder("gnn-matching", problem_from(text)).decode(syndromes)
        for text in (chain(6, 0.02), moved)
    )
    assert second.confidence == pytest.approx(first.confidence, abs=1e-5)
    assert np.array_equal(second.observables, first.observables ^ np.bitwise_count(syndromes & 7) % 2)


def test_coordinates_in_space_do_not_matter():
    chosen = workload(distances=3, p=0.01, basis="x")
    shifted = stim.DetectorErrorModel("shift_detectors(17, -4) 0") + chosen.problem.dem
    detections, answers = qecbench.sample(chosen, 300).detections, []
    for problem in (chosen.problem, problem_from(str(shifted))):
        answers.append(qecbench.create_decoder("gnn-matching", problem).decode(detections).confidence)
    assert answers[0] == pytest.approx(answers[1], abs=1e-4)


@pytest.mark.slow
def test_a_mixture_trains_one_network_on_each_of_its_workloads(cli, tmp_path, monkeypatch):
    seen, forward = [], MatchingNetwork.forward

    def recording(network, detections, levels):
        seen.append((detections.shape[1], id(network.correction)))
        return forward(network, detections, levels)

    monkeypatch.setattr(MatchingNetwork, "forward", recording)
    recipe = "extends = 'gnn-matching-general'\nsteps = 4\nbatch = 16\nbuffer = 32\nvalidations = 0\n"
    (tmp_path / "r.toml").write_text(recipe + "mixture = [{ code = 'repetition', distances = 3, p = 0.05 }]")
    out = tmp_path / "n.safetensors"
    assert cli("train --distance 3 --p 0.01 --recipe", tmp_path / "r.toml", "--out", out).status == 0
    assert [width for width, _ in seen] == [3, 1, 3, 1] and len({weights for _, weights in seen}) == 1
    (row,) = qecbench.run(f"gnn-matching:checkpoint={out}", distances=3, shots=100, timing=False)
    assert "mixture" in row.notes[0]

    (tmp_path / "r.toml").write_text(recipe + "mixture = [{ distance = 3 }]")
    outcome = cli("train --distance 3 --recipe", tmp_path / "r.toml", "--out", tmp_path / "m.safetensors")
    assert outcome.status != 0 and "distances" in outcome.err


def test_a_dense_shot_is_flagged_and_decoded_no_worse_than_by_mwpm():
    chosen = workload(code="repetition", distances=41, rounds=12, p=0.05)
    shots = qecbench.sample(chosen, 200)
    answers = qecbench.create_decoder("gnn-matching:beam=32", chosen.problem).decode(shots.detections)
    errors, crowded = int((answers.observables != shots.observables).sum()), answers.flags["crowded"]
    assert crowded.mean() > 0.9 and answers.confidence[crowded].max() < 0.9995
    assert errors <= errors_of("mwpm", chosen, shots) + 2
    low, high = qecbench.rate_interval(errors, len(shots), 0.99)
    assert low < (1 - answers.confidence).mean() < high


def test_an_ordinary_shot_is_not_flagged():
    chosen = workload(distances=7, p=0.003)
    answers = qecbench.create_decoder("gnn-matching", chosen.problem).decode(qecbench.sample(chosen, 300).detections)
    assert not answers.flags["crowded"].any()


@pytest.mark.parametrize("closed", [False, True])
def test_partners_that_are_over_a_window_apart_are_still_paired(closed):
    """Seventy pairs, each numbered 70 apart. Only the first flips the observable; its two exits together do not."""
    lines = [f"error(0.1) D{i} D{i + 70}\nerror(1e-3) D{i}\nerror(1e-3) D{i + 70}" for i in range(70)]
    lines += [f"error(1e-6) D{i} D{i + 1}" for i in range(1, 69)] + ["error(1e-6) D70 D71"]
    lines += ["error(1e-6) D0 D1"] if closed else []
    problem = problem_from("\n".join(lines).replace("D0 D70", "D0 D70 L0"))
    answers = qecbench.create_decoder("gnn-matching", problem).decode(qecbench.pack(np.ones((1, 140))))
    assert answers.observables[0, 0] == 1 and answers.flags["crowded"][0]


@pytest.mark.parametrize(
    "flags", [{"distances": 5, "p": 0.006}, {"distances": 5, "p": 0.08, "noise": "code-capacity", "basis": "xz"}]
)
def test_the_compiled_network_equals_the_one_in_torch(flags):
    chosen = workload(**flags)
    network = from_checkpoint(Checkpoint.load(find("checkpoint", "gnn-matching-general"))).requires_grad_(False)
    network.bind(chosen.problem)
    shots = qecbench.sample(chosen, 300).detections
    unclear = np.abs(compiled := network.log_odds(shots)) < 4  # the network is never asked about a clear shot
    in_torch = network(shots, np.zeros(len(shots), dtype=np.int64)).numpy()
    assert unclear.sum() > 30 and compiled[unclear] == pytest.approx(in_torch[unclear], abs=1e-3)
    network.correction[2].weight.zero_()
    assert np.abs(network.log_odds(shots) - compiled)[unclear].mean() > 0.05


@pytest.mark.slow
def test_a_matching_that_is_light_on_its_way_is_not_dropped():
    """A shot at d=13 with no flip. With the rough threshold of the sum, its logit is 31."""
    problem = workload(distances=13, p=0.001).problem
    events = np.zeros((1, problem.num_detectors))
    events[0, [199, 213, 224, 225, 231, 434, 529, 602, 697, 909, 1393, 1406, 1496, 1511]] = 1
    events[0, [1546, 1612, 1650, 1675, 1687, 1701, 1779, 1782, 1828, 1854, 1949, 1950, 1984]] = 1
    for name in ("mwpm-correlated", "gnn-matching"):
        assert qecbench.create_decoder(name, problem).decode(qecbench.pack(events)).observables[0, 0] == 0
