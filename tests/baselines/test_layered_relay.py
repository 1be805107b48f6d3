import os
import subprocess
import sys

import numpy as np
import pytest

import qecbench
import scalar_relay
from made_up import problem_from, shots_with, workload

SURFACE = {"distances": 3, "p": 0.02}
BICYCLE = {"code": "bb72", "noise": "code-capacity", "p": 0.08}


def built(flags, options="", shots=100):
    chosen = workload(**flags)
    return qecbench.create_decoder(f"layered-relay{options}", chosen.problem), chosen, qecbench.sample(chosen, shots)


def failures(name, chosen, shots):
    answers = qecbench.create_decoder(name, chosen.problem).decode(shots.detections).observables
    return (answers != shots.observables).any(axis=1)


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        (SURFACE, ":solutions=1:chains=3:legs=2:iterations=2"),
        (SURFACE, ":solutions=3:chains=4:legs=2:iterations=3:trusted=1"),
        (SURFACE, ":basis=observables:solutions=2:chains=3:legs=2:iterations=2:seed=5"),
        (BICYCLE, ":solutions=3:chains=4:legs=2:iterations=4:gamma_low=-0.99:gamma_high=0.99"),
        (BICYCLE | {"basis": "xz"}, ":solutions=2:chains=3:legs=2:iterations=4"),
    ],
)
def test_the_vector_kernel_gives_the_answers_of_the_scalar_one(flags, options):
    decoder, chosen, shots = built(flags, options, 80)
    graph, _, plan = decoder.state
    expected = [scalar_relay.decode_shot(graph, plan, events) for events in chosen.problem.unpack(shots.detections)]
    found = decoder.decode(shots.detections)
    assert found.observables.tolist() == [flips for flips, _ in expected]
    assert found.flags["not_converged"].tolist() == [unsolved for _, unsolved in expected]
    assert found.observables.any() and found.flags["not_converged"].sum() < 40


def test_every_lane_holds_the_scalar_beliefs_bit_for_bit():
    """No faults flip one detector alone, so no chain ends early. One shot alone has a chain in each lane."""
    problem = workload(code="bb72", noise="code-capacity", p=0.05).problem
    decoder = qecbench.create_decoder("layered-relay:chains=32:legs=2:iterations=6", problem)
    graph, tables, plan = decoder.state
    detections = shots_with(problem.num_detectors, [graph.detectors[-1]])
    assert decoder.decode(detections).flags["not_converged"].all()
    for lane in (0, 1, 31):
        chain, *_ = scalar_relay.run_chain(graph, plan, problem.unpack(detections)[0], lane)
        assert tables.beliefs[:, lane].tolist() == [chain.beliefs[variable] for variable in range(len(graph.costs))]
    assert len({tables.beliefs[:, lane].tobytes() for lane in range(32)}) == 32


@pytest.mark.parametrize("options", ["", ":solutions=1:chains=40:legs=1:iterations=2", ":solutions=5:trusted=2"])
def test_an_answer_depends_on_neither_the_lane_nor_the_batch(options):
    decoder, _, shots = built(BICYCLE, options, 300)
    together, order = decoder.decode(shots.detections), np.random.default_rng(0).permutation(300)
    for part in np.split(order, [1, 2, 5, 40, 73]):
        apart = decoder.decode(shots.detections[part])
        assert np.array_equal(apart.observables, together.observables[part])
        assert np.array_equal(apart.flags["not_converged"], together.flags["not_converged"][part])


@pytest.mark.slow
def test_an_answer_does_not_depend_on_the_vector_unit():
    code = f"""if True:
        import qecbench
        (chosen,) = qecbench.select_workloads(**{BICYCLE})
        decoder = qecbench.create_decoder("layered-relay", chosen.problem)
        print(decoder.decode(qecbench.sample(chosen, 100).detections).observables.tobytes().hex())
    """
    plain = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    printed = subprocess.run([sys.executable, "-c", code], env=plain, capture_output=True, text=True, check=True).stdout
    decoder, _, shots = built(BICYCLE)
    assert printed.strip() == decoder.decode(shots.detections).observables.tobytes().hex()


def test_the_graph_holds_each_fault_once():
    problem = workload(code="bb72", rounds=2).problem
    graph = qecbench.create_decoder("layered-relay", problem).state.graph
    checks = np.repeat(graph.detectors, np.diff(graph.check_starts))
    detectors = [frozenset(checks[graph.check_variables == v].tolist()) for v in range(len(graph.costs))]
    flips = [int.from_bytes(row.tobytes(), "little") for row in graph.flips]
    held = {(detectors[v], flips[v]): weight for v, weight in enumerate(graph.weights) if weight < 256 * 90}
    for v in range(graph.side_variables[1]):
        for link in range(graph.link_starts[v], graph.link_starts[v + 1]):
            partner = graph.partners[link]
            assert graph.partners[graph.link_starts[partner] + graph.places[link]] == v
            held[detectors[v] | detectors[partner], flips[v] ^ flips[partner]] = graph.link_weights[link]
    faults = problem.faults
    own = np.split(faults.detectors, faults.detector_starts[1:-1])
    masks = faults.observable_matrix().T @ (1 << np.arange(12))
    weights = 256 * np.log2(1 / faults.probabilities - 1)
    assert held == pytest.approx(
        {(frozenset(d.tolist()), m): w for d, m, w in zip(own, masks, weights, strict=True)}, abs=0.51
    )


def test_faults_that_do_not_split_get_the_plain_graph_and_the_row_says_so():
    split, whole = (built(flags)[0] for flags in (SURFACE, {"code": "repetition", "distances": 3}))
    assert (split.row_settings()["graph"], split.row_notes()) == ("linked", [])
    assert whole.row_settings()["graph"] == "plain" and "plain graph" in whole.row_notes()[0]


def test_it_takes_a_hundred_observables():
    problem = problem_from("\n".join(f"error(0.1) D{k} L{k}" for k in range(100)))
    detections = shots_with(100, [0, 63, 64, 99], [], [70])
    assert np.array_equal(qecbench.create_decoder("layered-relay", problem).decode(detections).observables, detections)


def test_its_errors_are_within_five_percent_of_the_fewest_possible():
    chosen = workload(distances=3, rounds=2, p=0.01)
    shots = qecbench.sample(chosen, 20_000)
    assert failures("layered-relay", chosen, shots).sum() < 1.05 * failures("lookup", chosen, shots).sum()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "count"),
    [
        ({"code": "bb72", "p": 0.005, "rounds": 2}, 1000),
        ({"code": "bb72", "p": 0.005, "rounds": 2, "basis": "x"}, 1000),
        ({"code": "bb72", "noise": "code-capacity", "p": 0.06}, 5000),
        ({"code": "color", "distances": 5, "p": 0.003}, 3000),
    ],
)
def test_it_makes_fewer_errors_than_bposd(flags, count):
    pytest.importorskip("ldpc")
    chosen = workload(**flags)
    shots = qecbench.sample(chosen, count)
    assert failures("layered-relay", chosen, shots).sum() < failures("bposd", chosen, shots).sum()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("legs=0", "legs must be 1 or more"),
        ("gamma0=1", "from -0.99 to 0.99"),
        ("gamma_low=0.7", "must not be above gamma_high"),
        ("chains=1e9", "chains × legs"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(qecbench.InputError, match=message):
        built(SURFACE, f":{options}")
