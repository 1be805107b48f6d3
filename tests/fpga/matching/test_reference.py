import itertools
import re

import numpy as np
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st

import qecbench
from made_up import chain, problem_from, shots_with, workload
from qecbench_fpga.beam_matching import periods
from qecbench_fpga.beam_matching.beam import build_beam
from qecbench_fpga.beam_matching.costs import NO_PATH
from qecbench_fpga.beam_matching.decoder import BeamMatching


def errors_of(name, chosen, shots):
    predicted = qecbench.create_decoder(name, chosen.problem).decode(shots.detections).observables
    return int((predicted != shots.observables).any(axis=1).sum())


def matchings(tables, nodes):
    """(cost, parity) of every way to match the nodes, by the tables."""
    if not nodes:
        return [(0, 0)]
    *rest, last = nodes
    span = tables.pairs.shape[1]
    options = [(int(tables.exits[last]), rest)]
    for other in rest:
        if (column := last + span // 4 - other) < span and tables.pairs[last, column] < NO_PATH:
            options.append((int(tables.pairs[last, column]), [node for node in rest if node != other]))
    return [(cost + (own >> 1), flip ^ own & 1) for own, left in options for cost, flip in matchings(tables, left)]


@pytest.fixture(scope="module")
def uncorrelated():
    return BeamMatching(workload(distances=5, rounds=3, p=0.004).problem, companions=0)


@given(st.sets(st.integers(0, 47), max_size=7))
def test_a_shot_with_no_flag_gets_the_parity_of_a_cheapest_matching(uncorrelated, nodes):
    (tables,) = uncorrelated.tables
    detectors = [int(np.flatnonzero(tables.node_of == node)[0]) for node in nodes]
    answer = uncorrelated.decode(shots_with(len(tables.node_of), detectors))
    every = matchings(tables, sorted(nodes))
    assert (min(every)[0], answer.observables[0, 0]) in every and not answer.flags["over_beam"][0]


@pytest.mark.parametrize(("states", "window", "exact"), [(93, 8, 7), (37, 8, 5), (256, 8, 9), (9, 8, 3), (2, 4, 2)])
def test_the_events_that_a_beam_covers(states, window, exact):
    beam = build_beam(states, window)
    assert beam.exact_events == exact and len(beam.sets) == states
    for members, place in itertools.product(beam.sets.tolist(), range(window)):
        assert members & ~(1 << place) in beam.sets and members >> 1 in beam.sets


@pytest.mark.parametrize("flags", [{}, {"basis": "x"}, {"noise": "si1000"}])
def test_the_shortcuts_beat_mwpm(flags):
    chosen = workload(distances=5, p=0.002, **flags)
    shots = qecbench.sample(chosen, 30_000 if "noise" in flags else 150_000)
    ours, without, mwpm = (errors_of(n, chosen, shots) for n in ("beam-matching", "beam-matching:companions=0", "mwpm"))
    assert ours < 0.85 * mwpm and ours < 0.85 * without


def test_it_takes_several_observables_and_other_codes():
    for flags in ({"noise": "code-capacity", "basis": "xz", "p": 0.06}, {"code": "repetition", "p": 0.02}):
        chosen = workload(distances=5, **flags)
        shots = qecbench.sample(chosen, 20_000)
        assert errors_of("beam-matching", chosen, shots) < 1.1 * errors_of("mwpm", chosen, shots)


def test_where_the_observable_is_drawn_does_not_matter():
    moved = chain(7, 0.02).replace(" L0", "").replace("D2 D3", "D2 D3 L0")
    syndromes = np.arange(64, dtype=np.uint8)[:, None]
    first, second = (BeamMatching(problem_from(text)).decode(syndromes) for text in (chain(7, 0.02), moved))
    assert np.array_equal(second.observables, first.observables ^ np.bitwise_count(syndromes & 7) % 2)


def test_a_stream_gives_the_answer_of_the_whole_shot_however_often_it_is_asked():
    chosen = workload(distances=5, rounds=30, p=0.004)
    decoder, detections = BeamMatching(chosen.problem), qecbench.sample(chosen, 200).detections
    detections[0] = 255
    stream, whole = decoder.stream(200), decoder.decode(detections)
    for one_round in chosen.problem.split_rounds(detections):
        stream.push(one_round)
        last = stream.predict()
    assert np.array_equal(last.observables, whole.observables) and 20 < whole.observables.sum() < 180
    assert all(np.array_equal(last.flags[name], flag) and flag[0] for name, flag in whole.flags.items())


def every_other_round_noisier(rounds):
    lines = ["detector(0, 0) D0", "detector(1, 0) D1"]
    for r in range(rounds):
        p, a, b = 0.01 * (1 + r % 2), 2 * r, 2 * r + 1
        lines += [f"error({p}) D{a} L0", f"error({p}) D{a} D{b}", f"error({p}) D{b}"]
        lines += [f"error(0.02) D{a} D{a + 2}", f"error(0.02) D{b} D{b + 2}"]
        lines += [f"detector(0, {r + 1}) D{a + 2}", f"detector(1, {r + 1}) D{b + 2}"]
    return problem_from("\n".join(lines))


@pytest.mark.parametrize(
    ("problem", "cycle"),
    [
        (workload(distances=5, rounds=12, p=0.004).problem, (2, 1, 2)),
        (workload(distances=3, rounds=120, p=0.002, basis="x", noise="si1000").problem, (2, 1, 2)),
        (every_other_round_noisier(21), (1, 2, 1)),
    ],
)
def test_one_period_decodes_nearly_as_the_whole_experiment_does(problem, cycle, monkeypatch):
    detections = problem.dem.compile_sampler(seed=0).sample(2000, bit_packed=True)[0]
    folded = BeamMatching(problem)
    monkeypatch.setattr(periods, "repeating", lambda problem: None)
    whole = BeamMatching(problem)
    assert (folded.cycle, whole.cycle) == (cycle, (len(problem.detector_rounds), 0, 0))
    assert np.mean(folded.decode(detections).observables != whole.decode(detections).observables) < 0.01


def test_a_loop_and_the_same_rounds_written_out_give_the_same_tables():
    circuit = workload(distances=3, rounds=80).problem.circuit
    models = [circuit.detector_error_model(decompose_errors=True, flatten_loops=flat) for flat in (False, True)]
    looped, flat = (BeamMatching(qecbench.Problem(model, circuit)).tables[0] for model in models)
    assert all(map(np.array_equal, looped, flat)) and len(flat.first_detectors) == 6


def test_one_unusual_round_keeps_the_tables_whole():
    problem = workload(distances=3, rounds=20).problem
    burst = problem.dem.flattened()
    burst = stim.DetectorErrorModel("error(0.2) D81") + burst
    assert BeamMatching(qecbench.Problem(burst, problem.circuit)).cycle == (21, 0, 0)


def test_nodes_that_change_places_keep_the_tables_whole():
    """Only coordinates show that Stim lists the first round's checks in another order.

    The order matters when measurements are so poor that nodes two rounds apart are near.
    """
    noise = {"after_clifford_depolarization": 1e-4, "before_measure_flip_probability": 0.03}
    placed = stim.Circuit.generated("surface_code:rotated_memory_z", distance=5, rounds=9, **noise)
    bare = stim.Circuit(re.sub(r"DETECTOR\([^)]*\)", "DETECTOR", str(placed)))
    problems = [qecbench.Problem(each.detector_error_model(decompose_errors=True), each) for each in (placed, bare)]
    assert [periods.repeating(problem).cycle for problem in problems] == [(2, 1, 2)] * 2
    assert [BeamMatching(problem).cycle for problem in problems] == [(2, 1, 2), (10, 0, 0)]


def test_a_large_code_gets_a_larger_beam_unless_one_is_named():
    problem = workload(distances=9, rounds=2).problem
    sizes = [BeamMatching(problem, **options).sizes for options in ({}, {"beam": 93}, {"window": 6})]
    assert [(each.beam, each.window) for each in sizes] == [(256, 9), (93, 8), (93, 6)]


def test_the_contract(assert_contract):
    assert_contract("beam-matching")


@pytest.mark.parametrize("option", ["beam=1", "window=17", "companions=-1", "ends=1"])
def test_sizes_out_of_range_are_refused(option):
    with pytest.raises(qecbench.InputError, match=f"{option.partition('=')[0]} must be from"):
        qecbench.create_decoder(f"beam-matching:{option}", workload(distances=3).problem)
