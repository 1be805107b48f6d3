import collections

import numpy as np
import pytest
import stim

import qecbench
from made_up import workload
from qecbench.workloads import css
from qecbench.workloads.generated import NOISES


def noise_locations(circuit):
    counts = collections.Counter()
    for instruction in circuit.flattened():
        if instruction.gate_args_copy() and stim.gate_data(instruction.name).is_noisy_gate:
            counts[instruction.name, instruction.gate_args_copy()[0]] += len(instruction.targets_copy())
    return counts


@pytest.mark.parametrize("basis", "zx")
def test_the_standard_circuit_is_stims(basis):
    noises = ["after_clifford_depolarization", "after_reset_flip_probability"]
    noises += ["before_measure_flip_probability", "before_round_data_depolarization"]
    task = f"surface_code:rotated_memory_{basis}"
    expected = stim.Circuit.generated(task, distance=5, rounds=4, **dict.fromkeys(noises, 0.002))
    assert workload(distances=5, rounds=4, p=0.002, basis=basis).circuit == expected


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize(
    ("code", "basis", "observables"),
    [("repetition", "z", 1), *((code, b, k) for code, k in (("surface", 1), ("color", 1), ("bb72", 12)) for b in "zx")],
)
def test_every_workload_is_deterministic_and_detects_single_faults(code, basis, observables, noise):
    size = {} if code == "bb72" else {"distances": 5}
    faults = workload(code=code, basis=basis, noise=noise, rounds=1 + (noise != "code-capacity"), **size).problem.faults
    assert faults.num_observables == observables
    assert len(set(faults.observables)) == observables
    assert np.diff(faults.detector_starts).min() > 0


@pytest.mark.parametrize(("code", "qubits"), [("bb72", 72), ("bb144", 144), ("bb288", 288)])
def test_bicycle_codes_have_their_parameters_and_depth(code, qubits):
    circuit = workload(code=code, rounds=1, p=0).circuit
    assert (circuit.num_qubits, circuit.detector_error_model().num_observables) == (2 * qubits, 12)
    assert sum(instruction.name == "CX" for instruction in circuit.flattened()) == 7


@pytest.mark.parametrize(
    ("code", "distance"), [("surface", 4), ("surface", 5), ("color", 3), ("color", 5), ("bb72", 6)]
)
@pytest.mark.parametrize("basis", "zx")
def test_code_distance(code, distance, basis):
    circuit = workload(code=code, distances=distance, basis=basis, noise="code-capacity").circuit
    circuit = stim.Circuit(str(circuit).replace("DEPOLARIZE1", "X_ERROR" if basis == "z" else "Z_ERROR"))
    shortest = circuit.search_for_undetectable_logical_errors(
        dont_explore_detection_event_sets_with_size_above=6,
        dont_explore_edges_with_degree_above=6,
        dont_explore_edges_increasing_symptom_degree=False,
    )
    assert len(shortest) == distance


def test_both_observables_at_once():
    problem = workload(distances=3, basis="xz", noise="code-capacity").problem
    assert (problem.num_detectors, problem.num_observables) == (8, 2)
    assert len(css.color_code(7).data) == 37


@pytest.mark.parametrize("distance", [3, 5])
def test_si1000_has_the_reference_circuits_noise(third_party_data, distance):
    theirs = workload(circuit=third_party_data / "circuits" / f"surface_si1000_d{distance}_p002_z.stim")
    ours = workload(distances=distance, noise="si1000", p=0.002)
    assert noise_locations(ours.circuit) == noise_locations(theirs.circuit)
    rates = [np.sort(w.problem.faults.check_matrix() @ w.problem.faults.probabilities) for w in (ours, theirs)]
    assert rates[0].sum() == pytest.approx(rates[1].sum(), rel=0.005)


def test_bb72_differs_from_the_reference_only_as_documented(third_party_data):
    theirs = workload(circuit=third_party_data / "circuits" / "bb72_si1000_p002_z.stim")
    ours = workload(code="bb72", noise="si1000", p=0.002)
    shapes = [collections.Counter(np.diff(w.problem.faults.detector_starts)) for w in (ours, theirs)]
    assert shapes[0] == shapes[1]
    our_noise, their_noise = noise_locations(ours.circuit), noise_locations(theirs.circuit)
    assert our_noise - their_noise == {("DEPOLARIZE1", 0.002): 504}
    assert their_noise - our_noise == {("DEPOLARIZE1", 0.004): 144, ("DEPOLARIZE1", 0.0002): 144}


def test_lists_give_every_combination_once():
    chosen = qecbench.select_workloads(distances="3,5,3", p=[0.001, "2e-3"], rounds="2 4")
    assert sorted((w.distance, w.p, w.rounds) for w in chosen) == [
        (d, p, r) for d in (3, 5) for p in (0.001, 0.002) for r in (2, 4)
    ]
