"""Whatever the coordinates say, rounds are in the order of time, or else are said to be unknown."""

import functools

import numpy as np
import pytest
import stim
from hypothesis import example, given, settings
from hypothesis import strategies as st

import qecbench
from made_up import problem_from, workload
from qecbench.plugins.registry import Registry


def with_coordinates(circuit, change):
    """`change` takes a detector's coordinates, and gives its new ones."""
    changed = stim.Circuit()
    for item in circuit.flattened():
        is_detector = item.name == "DETECTOR"
        changed.append(
            item.name, item.targets_copy(), change(item.gate_args_copy()) if is_detector else item.gate_args_copy()
        )
    return changed


def problem_of(circuit, *, model_only=False, **labels):
    dem = circuit.detector_error_model(decompose_errors=True)
    return qecbench.Problem(dem, None if model_only else circuit, **labels)


def listed(problem):
    return [detectors.tolist() for detectors in problem.detector_rounds]


@st.composite
def relabellings(draw):
    """Some of the axes, in any order, each at a scale of its own; and perhaps no time in the first round."""
    axes = draw(st.permutations(range(3)))[: draw(st.integers(0, 3))]
    scales = draw(st.lists(st.sampled_from([1, -1, 0.1, 7.5, 1000]), min_size=3, max_size=3))
    return tuple(axes), tuple(scales), draw(st.booleans())


def relabelled(circuit, axes, scales, timeless_start):
    def change(place):
        return [place[axis] * scales[axis] for axis in axes if not (timeless_start and axis == 2 and place[2] == 0)]

    return with_coordinates(circuit, change)


@settings(max_examples=200)
@example(((1, 2, 0), (1, 1, 7.5), True), "circuit", 3, True)
@given(relabellings(), st.sampled_from(["circuit", "si1000"]), st.sampled_from([2, 5]), st.booleans())
def test_the_rounds_are_found_or_are_said_to_be_unknown(relabelling, noise, rounds, model_only):
    usual = workload(distances=3, rounds=rounds, noise=noise)
    problem = problem_of(relabelled(usual.circuit, *relabelling), model_only=model_only)
    if problem.timeline.doubt:
        assert model_only and listed(problem) == [list(range(problem.num_detectors))]
    else:
        assert listed(problem) == listed(usual.problem) and problem.timeline.has_readout
        assert np.all(np.diff(problem.spacetime[:, 2]) * np.diff(problem.timeline.round_of) >= 0)


@functools.cache
def noisy():
    chosen = workload(distances=3, p=0.008)
    return chosen, qecbench.sample(chosen, 400)


def failures_of(name, problem):
    decoder, shots = qecbench.create_decoder(name, problem), noisy()[1]
    try:
        return (decoder.decode(shots.detections).observables != shots.observables)[:, 0]
    finally:
        decoder.close()


@functools.cache
def usual_failures(name):
    return failures_of(name, noisy()[0].problem)


# The first five cannot take this workload at all, and the others come with options.
APART = {"chromobius", "sinter", "predictions", "native", "mwpm-erasure"}
APART |= {"window", "fpga", "fpga-matching", "fpga-lookup"}
SHIPPED = sorted(set(Registry.load().decoders) - APART)
CORES = ["fpga:multipliers=32", "fpga-matching:window=4:beam=11:ends=4", "fpga-lookup"]


@pytest.mark.parametrize(
    "name", [*SHIPPED, "window:commit=1:buffer=1", *(pytest.param(core, marks=pytest.mark.slow) for core in CORES)]
)
@settings(max_examples=3)
@given(relabelling=relabellings(), model_only=st.booleans())
@example(relabelling=((2, 0, 1), (1, 1, 1), False), model_only=False)
@example(relabelling=((1, 0, 2), (1, 0.1, 1000), False), model_only=True)
@example(relabelling=((0, 1), (1, 1, 1), False), model_only=True)
def test_every_decoder_keeps_its_error_rate_or_says_why_not(name, relabelling, model_only):
    problem = problem_of(relabelled(noisy()[0].circuit, *relabelling), model_only=model_only)
    try:
        failed = failures_of(name, problem)
    except qecbench.Unsupported as reason:
        assert any(word in str(reason) for word in ("order of time", "checkpoint", "coordinates")), reason
    else:
        # Where belief propagation does not converge, its guess depends on which boundary comes first.
        # The bases of so small a code are told apart by time. With none, layered-relay uses the plain graph.
        may_differ = name in ("bp", "bp-batched", "layered-relay")
        worse, better = (failed > usual_failures(name)).sum(), (failed < usual_failures(name)).sum()
        assert abs(worse - better) <= (2 * np.sqrt(worse + better) if may_differ else 1)


def test_time_first_coordinates_cost_no_errors_and_get_a_note(tmp_path):
    usual = workload(distances=5, p=0.004)
    with_coordinates(usual.circuit, lambda place: [place[2], 0, 11 * place[0] + place[1]]).to_file(tmp_path / "c.stim")
    shots, moved = qecbench.sample(usual, 2000), workload(circuit=tmp_path / "c.stim")
    for name in ("beam-matching", "window:commit=2:buffer=2"):
        ours, theirs = (qecbench.create_decoder(name, w.problem).decode(shots.detections) for w in (moved, usual))
        assert np.array_equal(ours.observables, theirs.observables)
    rows = qecbench.run("mwpm,window", workloads=[moved], shots=10, timing=False, workers=1)
    assert [row.notes for row in rows] == [[], ["time is the detectors' first coordinate"]]


def test_a_prior_and_a_canonical_form_keep_the_circuits_rounds():
    usual = workload(distances=3)
    bare = with_coordinates(usual.circuit, lambda place: [])
    told = qecbench.Workload("w", str(bare), prior_text=str(bare.detector_error_model())).problem
    assert told.circuit is None and "ERROR" not in str(told.schedule) and listed(told) == listed(usual.problem)


def test_time_that_stands_still_in_a_loop_is_not_believed():
    usual = workload(distances=3, rounds=6)
    stuck = stim.Circuit(usual.circuit_text.replace("SHIFT_COORDS(0, 0, 1)", ""))
    assert listed(problem_of(stuck)) == listed(usual.problem)


def test_two_times_in_one_layer_of_measurements_are_one_round():
    usual = workload(distances=3)
    halves = with_coordinates(usual.circuit, lambda place: [*place[:2], place[2] + 0.5 * (place[0] > 2)])
    assert listed(problem_of(halves)) == listed(usual.problem)


def pair_checks(rounds, ending, *, timeless_start=False):
    """A repetition code of three qubits whose checks are measured directly."""
    lines = ["R 0 1 2"]
    for t in range(rounds):
        earlier, time = (["rec[-4]", "rec[-3]"], f", {t}") if t else (["", ""], "" if timeless_start else ", 0")
        lines += ["X_ERROR(0.01) 0 1 2", "MZZ(0.01) 0 1 1 2"]
        lines += [f"DETECTOR({x}, 5{time}) rec[{x - 2}] {earlier[x]}" for x in range(2)]
    if ending == "readout":
        lines += [
            "M(0.01) 0 1 2",
            *(f"DETECTOR({x}, 5, {rounds}) rec[{x - 3}] rec[{x - 2}] rec[{x - 5}]" for x in range(2)),
        ]
    else:
        lines += ["M 0"]
    return stim.Circuit("\n".join([*lines, "OBSERVABLE_INCLUDE(0) rec[-1]"]))


@pytest.mark.parametrize("timeless_start", [False, True])
def test_only_a_readout_is_taken_for_one(timeless_start):
    with_readout, without = (problem_of(pair_checks(3, end, timeless_start=timeless_start)) for end in ("readout", ""))
    assert listed(with_readout) == [[0, 1], [2, 3], [4, 5], [6, 7]] and with_readout.timeline.has_readout
    assert listed(without) == [[0, 1], [2, 3], [4, 5]] and not without.timeline.has_readout


def test_a_model_ends_in_a_readout_unless_its_stated_rounds_say_otherwise():
    found = [problem_of(pair_checks(3, ""), model_only=True, rounds=rounds) for rounds in (None, 2, 3)]
    assert [problem.timeline.has_readout for problem in found] == [True, True, False]


def test_space_is_not_taken_for_time_where_measurements_never_err():
    circuit = stim.Circuit.generated(
        "repetition_code:memory", distance=5, rounds=9, before_round_data_depolarization=0.1
    )
    assert listed(problem_of(circuit, model_only=True)) == listed(problem_of(circuit))


def test_a_model_with_no_time_is_refused_by_those_that_need_it():
    dem = with_coordinates(workload(distances=3).circuit, lambda place: []).detector_error_model(decompose_errors=True)
    for name in ("window", "beam-matching"):
        with pytest.raises(qecbench.Unsupported, match="order of time is not known"):
            qecbench.create_decoder(name, problem_from(str(dem)))
        assert qecbench.create_decoder(name, qecbench.Problem(dem, rounds=1))
