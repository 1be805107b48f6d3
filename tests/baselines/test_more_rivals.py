import numpy as np
import pytest
import stim

import qecbench
from made_up import problem_from, shots_with, workload


def wrong(name, chosen, shots):
    return (
        qecbench.create_decoder(name, chosen.problem).decode(shots.detections).observables != shots.observables
    ).sum()


@pytest.mark.parametrize("flags", [{"basis": "z"}, {"basis": "x", "noise": "si1000"}, {"noise": "code-capacity"}])
def test_chromobius_takes_our_colour_code_and_equals_its_library(flags):
    chosen = workload(code="color", distances=5, p=0.02 if flags.get("noise") == "code-capacity" else 0.001, **flags)
    shots, decoder = qecbench.sample(chosen, 2000), qecbench.create_decoder("chromobius", chosen.problem)
    library = pytest.importorskip("chromobius").compile_decoder_for_dem(chosen.problem.dem)
    expected = library.predict_obs_flips_from_dets_bit_packed(shots.detections)
    assert np.array_equal(decoder.decode(shots.detections).observables, expected)
    assert (expected != shots.observables).sum() < shots.observables.sum() / 5


def test_chromobius_says_what_it_lacks():
    with pytest.raises(qecbench.Unsupported, match="fourth coordinate"):
        qecbench.create_decoder("chromobius", workload(distances=3).problem)


def test_chromobius_gives_the_published_rate(third_party_data):
    chosen = workload(circuit=third_party_data / "field" / "superdense_color_d5.stim")
    assert wrong("chromobius", chosen, qecbench.sample(chosen, 20_000)) / 20_000 == pytest.approx(3.57e-2, rel=0.13)


def test_mwpf_equals_its_library():
    chosen = workload(distances=3, p=0.005)
    detections = qecbench.sample(chosen, 200).detections
    library = pytest.importorskip("mwpf").SinterMWPFDecoder().compile_decoder_for_dem(dem=chosen.problem.dem)
    expected = library.decode_shots_bit_packed(bit_packed_detection_event_data=detections)
    assert np.array_equal(qecbench.create_decoder("mwpf", chosen.problem).decode(detections).observables, expected)


@pytest.mark.parametrize("channel", ["HERALDED_ERASE(0.3)", "HERALDED_PAULI_CHANNEL_1(0.1, 0.2, 0, 0)"])
def test_the_erasure_matcher_is_as_good_as_the_exact_table(channel):
    heralds, parities = "DETECTOR rec[-{}]\n", "DETECTOR rec[-{}] rec[-{}]\n"
    text = f"R 0 1 2 3 4\nX_ERROR(0.01) 0 1 2 3 4\n{channel} 0 1 2 3 4\n{''.join(map(heralds.format, range(1, 6)))}"
    text += f"M 0 1 2 3 4\n{''.join(parities.format(n, n + 1) for n in range(1, 5))}OBSERVABLE_INCLUDE(0) rec[-1]"
    chosen = qecbench.Workload("erasure", text)
    assert chosen.problem.heralds == (0, 1, 2, 3, 4)
    shots = qecbench.sample(chosen, 100_000)
    blind, reading, exact = (wrong(name, chosen, shots) for name in ("mwpm", "mwpm-erasure", "lookup"))
    assert reading < 1.2 * exact and blind > 8 * reading
    notes = [qecbench.create_decoder(n, chosen.problem).row_notes() for n in ("mwpm", "union-find", "mwpm-erasure")]
    assert notes == [["it ignores the 5 heralds, which mwpm-erasure reads"]] * 2 + [[]]


def test_heralds_are_found_inside_loops_and_among_other_measurements():
    loop = "REPEAT 2 {\nHERALDED_ERASE(0.1) 0\nMPP Z0*Z1\nDETECTOR rec[-1]\nDETECTOR rec[-2]\n}\n"
    assert qecbench.Workload("w", str(stim.Circuit(loop))).problem.heralds == (1, 3)


def test_a_window_is_nearly_as_good_as_the_whole_shot_and_a_blind_one_is_not():
    chosen = workload(distances=5, rounds=40, p=0.004)
    shots = qecbench.sample(chosen, 3000)
    whole, sliding, blind = (wrong(name, chosen, shots) for name in ("mwpm", "window", "window:commit=1:buffer=0"))
    assert 100 < sliding <= 1.05 * whole and blind > 2 * whole
    assert len(qecbench.create_decoder("window", chosen.problem).inner) <= 5


@pytest.mark.parametrize("inner", ["mwpm", "mwpm-correlated", "union-find", "bposd[order=2]", "tesseract"])
def test_a_window_corrects_every_single_fault_with_any_decoder(inner):
    problem = workload(distances=3, rounds=6, p=0.0001).problem
    decoder = qecbench.create_decoder(f"window:decoder={inner}:commit=2:buffer=3", problem)
    detections = qecbench.pack(problem.faults.check_matrix().T.toarray())
    assert np.array_equal(decoder.decode(detections).observables, problem.faults.observable_matrix().T.toarray())


def test_a_window_carries_a_fault_that_reaches_past_it():
    places = "".join(f"detector(0, {t}) D{t}\n" for t in range(6))
    problem = problem_from(places + "error(0.1) D0 D4 L0\nerror(0.1) D4 L1\nerror(0.1) D5")
    decoder = qecbench.create_decoder("window:commit=1:buffer=1", problem)
    assert decoder.decode(shots_with(6, [0, 4], [0], [4])).observables[:, 0].tolist() == [1, 3, 2]


@pytest.mark.parametrize("name", ["window:commit=1:buffer=2", "mwpf"])
def test_the_contract(name, assert_contract):
    assert_contract(name)
