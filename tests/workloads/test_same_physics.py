"""Changes to an error model that change no physics leave each decoder's answers as they were."""

import functools

import numpy as np
import pytest
import stim
from hypothesis import given, settings
from hypothesis import strategies as st

import qecbench
from made_up import problem_from, shots_with, workload

MATCHING = ["mwpm", "mwpm-correlated", "union-find", "belief-matching"]
CLASSICAL = [*MATCHING, "bp", "bp-batched", "bposd", "bplsd", "relay-bp", "layered-relay", "tesseract"]
NETWORKS = ["gnn-matching", "gnn", "gnn-quantized", "mlp", "rnn", "gnn-gru", "cascade", "neural-bp", "tanner-gnn"]
DETECTORS = 24


@functools.cache
def standard():
    """The standard circuit's errors, with probabilities that leave no two corrections equally likely."""
    chosen, rng = workload(distances=3, p=0.006), np.random.default_rng(0)
    errors = [(p * rng.uniform(0.8, 1.2), parts) for p, parts in qecbench.decomposed_errors(chosen.problem.dem)]
    return errors, chosen.problem.coordinates, chosen.problem.unpack(qecbench.sample(chosen, 150).detections)


def answers(name, errors, coordinates, events):
    lines = [f"detector({str(place)[1:-1]}) D{detector}" for detector, place in coordinates.items()]
    problem = problem_from("\n".join([*lines, *(qecbench.error_line(*error) for error in errors)]))
    decoder, detections = qecbench.create_decoder(name, problem), qecbench.pack(events)
    flips = decoder.decode(detections).observables
    if stream := decoder.stream(len(events)):
        for one_round in problem.split_rounds(detections):
            stream.push(one_round)
        assert np.array_equal(stream.predict().observables, flips)
    return flips[:, 0]


@functools.cache
def usual_answers(name):
    return answers(name, *standard())


@pytest.mark.parametrize("name", CLASSICAL + NETWORKS)
@settings(max_examples=3)
@given(factors=st.sets(st.integers(0, DETECTORS - 1), min_size=3))
def test_multiplying_the_observable_by_detectors(name, factors):
    errors, coordinates, events = standard()
    moved = [
        (p, [(part[0], (0,) * ((len(part[1]) + len(factors.intersection(part[0]))) % 2)) for part in parts])
        for p, parts in errors
    ]
    parity = events[:, sorted(factors)].sum(axis=1) % 2
    assert np.array_equal(answers(name, moved, coordinates, events) ^ parity, usual_answers(name))


@pytest.mark.parametrize("name", CLASSICAL + NETWORKS)
@settings(max_examples=2)
@given(seed=st.integers(0, 99))
def test_reordering_and_splitting_lines(name, seed):
    (errors, coordinates, events), rng = standard(), np.random.default_rng(seed)
    halves = [((1 - np.sqrt(1 - 2 * p)) / 2, parts) for p, parts in errors] * 2
    shuffled = [halves[index] for index in rng.permutation(len(halves))]
    assert np.array_equal(answers(name, shuffled, coordinates, events), usual_answers(name))


@pytest.mark.parametrize("name", CLASSICAL + NETWORKS)
@settings(max_examples=2)
@given(seed=st.integers(0, 99))
def test_renumbering_detectors(name, seed):
    (errors, coordinates, events), new = standard(), np.random.default_rng(seed).permutation(DETECTORS)
    renumbered = [(p, [(tuple(new[list(part[0])]), part[1]) for part in parts]) for p, parts in errors]
    arguments = renumbered, {new[old]: place for old, place in coordinates.items()}, events[:, np.argsort(new)]
    if name in set(NETWORKS) - {"gnn-matching", "rnn", "gnn-gru"}:  # those go by coordinates alone
        with pytest.raises(qecbench.Unsupported, match="no shipped checkpoint fits"):
            answers(name, *arguments)
    else:
        # Relay-BP's random strengths and Tesseract's search orders go by number, so a close call may turn.
        close_calls = 6 if name in ("relay-bp", "tesseract") else 0
        assert np.count_nonzero(answers(name, *arguments) != usual_answers(name)) <= close_calls


@pytest.mark.parametrize("name", MATCHING)
@pytest.mark.parametrize(
    "fault",
    [
        "error(0.1) D0 ^ D1\nerror(0.1) D1 L0 ^ D0 L0",
        "error(0.2) D0 L0 ^ D1 L0\nerror(1e-9) D0 D1",
        "error(0.2) D0 D2 ^ D2 D1\nerror(1e-6) D2",
        "error(0.2) D0 D1 L0 ^ L0",
        "error(0.2) L0 ^ D0 L0 ^ D1",
    ],
)
def test_however_an_edge_is_split(name, fault):
    problem = problem_from(f"error(1e-4) D0\nerror(1e-4) D1 L0\n{fault}")
    flips = qecbench.create_decoder(name, problem).decode(shots_with(problem.num_detectors, [0, 1], [0], [1]))
    assert flips.observables[:, 0].tolist() == [0, 0, 1]


def test_an_ordinary_model_is_left_as_it_is():
    for chosen in qecbench.select_workloads(distances=[3, 5], rounds=50, basis="z,x", noise="circuit,si1000"):
        assert qecbench.graphlike_model(chosen.problem.dem) is chosen.problem.dem
    for flags in ({"basis": "z"}, {"basis": "x"}, {"code": "repetition"}, {"code": "bb72", "distances": 6}):
        problem = workload(**{"distances": 3, "rounds": 2} | flags).problem
        assert qecbench.CanonicalForm.of(problem).problem is problem


def far_observable():
    circuit = workload(distances=3).circuit
    assert str(circuit[-1]) == "OBSERVABLE_INCLUDE(0) rec[-7] rec[-8] rec[-9]"
    return circuit[:-1] + stim.Circuit("OBSERVABLE_INCLUDE(0) rec[-1] rec[-2] rec[-3]")


def test_weights_trained_on_one_row_of_qubits_serve_another(cli, tmp_path):
    far_observable().to_file(tmp_path / "far.stim")
    (tmp_path / "r.toml").write_text('extends = "mlp"\nsteps = 3\nbatch = 16\nbuffer = 64\nvalidations = 0')
    out = tmp_path / "w.safetensors"
    assert cli("train --recipe", tmp_path / "r.toml", "--circuit", tmp_path / "far.stim", "--out", out).status == 0
    near, far = workload(distances=3).problem, workload(circuit=tmp_path / "far.stim").problem
    detections = qecbench.pack(standard()[2])
    first, second = (qecbench.create_decoder(f"mlp:checkpoint={out}", problem) for problem in (near, far))
    converted = qecbench.CanonicalForm.of(far).convert(second.decode(detections).observables, detections)
    assert np.array_equal(converted, first.decode(detections).observables)
    assert first.row_notes() == second.row_notes() == []
    noisier = qecbench.create_decoder(f"mlp:checkpoint={out}", workload(distances=3, p=0.002).problem)
    assert noisier.row_notes() == ["its weights were trained on other noise: far.stim"]
