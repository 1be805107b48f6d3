"""Files from other people's tools, which must give the right number or a note."""

import json

import numpy as np
import pytest
import stim

import qecbench
from made_up import chain, problem_from, shots_with, workload
from qecbench.workloads.remarks import remarks

MATCHING = ["mwpm", "mwpm-correlated", "union-find", "belief-matching", "gnn-matching", "beam-matching", "window"]


@pytest.mark.parametrize("name", MATCHING)
@pytest.mark.parametrize("others", ["D4 D5 L0", "D4 D5", "D6 L0"])
def test_parts_of_decomposed_errors_do_not_outvote_a_real_edge(name, others):
    """The second form cannot be made to agree with the edges, and in the third the other part is no edge."""
    dem = stim.DetectorErrorModel(f"{chain(5, 0.03)}\nerror(0.03) D4 D5\nerror(0.05) D0 D1 L0 ^ {others}")
    decoder = qecbench.create_decoder(name, qecbench.Problem(dem, rounds=1))
    assert decoder.decode(shots_with(dem.num_detectors, [0, 1], [0])).observables[:, 0].tolist() == [0, 1]


def test_a_relabelled_error_flips_what_it_did():
    problem = problem_from(f"{chain(5, 0.03)}\nerror(0.05) D0 D1 L0 ^ D6\nerror(0.05) D0 D1 L0 ^ D2 D3 L0")
    before, after = problem.faults, qecbench.Faults.from_dem(qecbench.graphlike_model(problem.dem))
    assert all(
        np.array_equal(ours, theirs) for ours, theirs in zip(vars(before).values(), vars(after).values(), strict=True)
    )


def test_an_error_that_decomposes_only_into_edges_outside_its_loop():
    checks = "MZZ 0 1 1 2 2 3 3 4\n"
    detectors = "".join(f"DETECTOR({x}, 0) rec[{x - 4}] rec[{x - 8}]\n" for x in range(4))
    noise = "X_ERROR(0.01) 0 1 2 3 4\n"
    readout = "".join(f"DETECTOR({x}, 0) rec[{x - 5}] rec[{x - 4}] rec[{x - 9}]\n" for x in range(4))
    loop = f"REPEAT 30 {{\nE(0.003) X1 X3\n{checks}{detectors}SHIFT_COORDS(0, 1)\n{noise}}}\n"
    circuit = stim.Circuit(f"R 0 1 2 3 4\n{checks}{noise}{loop}M 0 1 2 3 4\n{readout}OBSERVABLE_INCLUDE(0) rec[-1]")
    with pytest.raises(ValueError, match="decompose"):
        circuit.detector_error_model(decompose_errors=True)
    looped, flat = (qecbench.Workload("w", str(each)) for each in (circuit, circuit.flattened()))
    detections = qecbench.sample(flat, 5000).detections
    first, second = (qecbench.create_decoder("mwpm", each.problem).decode(detections) for each in (looped, flat))
    assert np.array_equal(first.observables, second.observables)


def write_experiment(folder, distance, basis):
    """As in Google's releases, a detector lists the place of each of its measurements."""
    folder.mkdir(parents=True)
    circuit = stim.Circuit()
    for item in workload(distances=distance, rounds=6, p=0.004, basis=basis.lower()).circuit.flattened():
        place = item.gate_args_copy()
        if item.name == "DETECTOR" and place[2]:
            place += [*place[:2], place[2] - 1]
        circuit.append(item.name, item.targets_copy(), place)
    circuit.to_file(folder / "circuit_noisy_si1000.stim")
    files = {"filepath": folder / "detection_events.b8", "obs_out_filepath": folder / "obs_flips_actual.b8"}
    circuit.compile_detector_sampler(seed=1).sample_write(3000, format="b8", obs_out_format="b8", **files)
    (folder / "metadata.json").write_text(json.dumps({"basis": basis, "rounds": 6, "distance": distance}))
    return folder


def test_a_tree_of_experiments_gives_a_suppression_factor_for_each_basis(tmp_path, cli):
    folders = [write_experiment(tmp_path / f"d{d}_at_q{d + 1}" / b / "r06", d, b) for d in (3, 5) for b in "XZ"]
    rows = qecbench.run("mwpm", experiment=folders, code="surface", timing=False, workers=1, out=tmp_path / "out")
    assert [row.notes for row in rows] == [[]] * 4
    fits = cli("report --analysis lambda --format json", tmp_path / "out").rows["lambda"]
    expected = [small.ler_per_round / large.ler_per_round for small, large in zip(rows[:2], rows[2:], strict=True)]
    assert [fit["lambda"] for fit in fits] == pytest.approx(expected)


def test_a_circuit_with_no_noise_gets_a_note(tmp_path):
    (tmp_path / "c.stim").write_text(workload(distances=3, p=0).circuit_text)
    (row,) = qecbench.run("mwpm", circuit=tmp_path / "c.stim", p=0.003, shots=10, timing=False, workers=1)
    assert "no noise" in row.notes[0] and "p=0.003 only labels" in row.notes[0]
    assert "no noise" in remarks(qecbench.Workload("w", dem_text="error(0) D0 L0"))[0]
    assert not remarks(workload(distances=3, p=0)) and not remarks(qecbench.Workload("w", dem_text="error(1e-9) D0 L0"))


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("I_ERROR[LEAKAGE](0.1) 1", "I_ERROR[LEAKAGE]"),
        ("REPEAT 2 {\nII_ERROR(0.1) 1 3\n}", "II_ERROR"),
        ("S[T] 1", "S[T]"),
        ("X_ERROR[atom loss](0.1) 1", "X_ERROR[atom loss]"),
        ("X_ERROR[idle](0.1) 1", None),
    ],
)
def test_what_stim_ignores_gets_a_note(line, named):
    found = remarks(qecbench.Workload("w", f"{line}\n{workload(distances=3).circuit_text}"))
    assert [note.rpartition(": ")[2] for note in found] == ([named] if named else [])
