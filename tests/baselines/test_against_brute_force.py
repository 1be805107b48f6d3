"""Each decoder on tiny error models, valid but unusual, against the enumeration of every fault set."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qecbench
from made_up import brute_force, chain, problem_from, shots_with, workload

MATCHING = ["mwpm", "mwpm-correlated", "union-find", "belief-matching"]
GENERAL = ["bp", "bp-batched", "bposd", "bposd:order=60", "bplsd", "relay-bp", "layered-relay", "tesseract", "lookup"]
DETECTORS, OBSERVABLES = 4, 2


def bits(mask):
    return [index for index in range(mask.bit_length()) if mask >> index & 1]


def as_problem(errors):
    lines = [f"detector D{DETECTORS - 1}", f"logical_observable L{OBSERVABLES - 1}"]
    for p, detectors, observables in errors:
        lines.append(
            f"error({p}) " + " ".join([*(f"D{d}" for d in bits(detectors)), *(f"L{o}" for o in bits(observables))])
        )
    return problem_from("\n".join(lines))


def models(most_detectors, **arguments):
    probabilities = (0, 0.003, 0.011, 0.037, 0.1, 0.23, 0.93, 1)
    masks = [mask for mask in range(2**DETECTORS) if mask.bit_count() <= most_detectors]
    error = st.tuples(st.sampled_from(probabilities), st.sampled_from(masks), st.integers(0, 2**OBSERVABLES - 1))
    return st.lists(error, max_size=7, **arguments)


def answers(name, errors):
    table = brute_force(errors)
    predictions = qecbench.create_decoder(name, as_problem(errors)).decode(np.array(list(table), np.uint8)[:, None])
    assert predictions.observables.shape == (len(table), 1)
    return list(table.values()), predictions


@given(models(4))
def test_lookup_finds_the_likeliest_class_and_its_probability(errors):
    table, predictions = answers("lookup", errors)
    for classes, answer, confidence in zip(table, predictions.observables[:, 0], predictions.confidence, strict=True):
        totals = {flips: sum(weights) for flips, weights in classes.items()}
        assert totals[answer] == pytest.approx(max(totals.values()))
        assert confidence == pytest.approx(totals[answer] / sum(totals.values()))


@pytest.mark.parametrize(
    ("name", "most_detectors"), [("mwpm", 2), ("mwpm-correlated", 2), ("tesseract:revisit=true", 4)]
)
@given(data=st.data())
def test_exact_searches_find_the_likeliest_fault_set(name, most_detectors, data):
    errors = data.draw(models(most_detectors, unique_by=lambda error: error[1:]))
    table, predictions = answers(name, errors)
    for classes, answer in zip(table, predictions.observables[:, 0], strict=True):
        assert max(classes[answer]) == pytest.approx(max(map(max, classes.values())), rel=1e-3)


@pytest.mark.parametrize("name", [*MATCHING, "bposd", "bposd:order=60", "bplsd", "tesseract"])
@given(data=st.data())
def test_the_answer_is_a_class_that_can_explain_the_syndrome(name, data):
    table, predictions = answers(name, data.draw(models(2 if name in MATCHING else 4)))
    assert all(answer in classes for classes, answer in zip(table, predictions.observables[:, 0], strict=True))


@pytest.mark.parametrize("name", ["bp", "bp-batched", "relay-bp"])
@given(data=st.data())
def test_belief_propagation_is_exact_on_a_tree_with_one_explanation(name, data):
    """Fault i flips detector i, and each later detector is flipped by at most one earlier fault."""
    parents = [data.draw(st.integers(-1, detector - 1)) for detector in range(DETECTORS)]
    masks = [sum(1 << d for d in range(DETECTORS) if fault in (d, parents[d])) for fault in range(DETECTORS)]
    labels = st.tuples(st.sampled_from([0.003, 0.037, 0.23]), st.integers(0, 2**OBSERVABLES - 1))
    errors = [(p, mask, flips) for mask, (p, flips) in ((mask, data.draw(labels)) for mask in masks)]
    table, predictions = answers(name, errors)
    assert [list(classes) for classes in table] == predictions.observables.tolist()


UNUSUAL = {
    "no faults": ("detector D1\nlogical_observable L0", [], []),
    "no detectors": ("error(0.9) L0", [], [0]),
    "undetectable": ("error(0.2) L0\nerror(0.1) D0 L1", [0], [1]),
    "duplicates outweigh": ("error(0.06) D0 L0\nerror(0.1) D0\nerror(0.06) D0 L0", [0], [0]),
    "the likelier twin comes last": ("error(0.01) D0 D1\nerror(0.1) D0 D1 L0", [0, 1], [0]),
    "the likelier twin comes first": ("error(0.1) D0 D1 L0\nerror(0.01) D0 D1", [0, 1], [0]),
    "decomposed": ("error(0.1) D0 D1 L0 ^ D2 D3\nerror(0.01) D0 D1 L0\nerror(0.01) D2 D3", [0, 1, 2, 3], [0]),
    "a repeated target": ("error(0.1) D0 D1 D1 D2 D2 L0", [0], [0]),
    "certain": ("error(1) D0 L0\nerror(0.1) D0 L1", [], [0, 1]),
    "many observables": ("\n".join(f"error(0.1) D{i} L{i}" for i in range(70)), [3, 69], [3, 69]),
    "odd coordinates": (
        "detector(1, 2, 3, 4, 5) D0\ndetector(0.5) D1\nerror(0.1) D0 D2 L0\nerror(0.1) D1",
        [0, 2],
        [0],
    ),
    "loops and tags": ("repeat 3 {\nerror[t](0.1) D0 L0\nshift_detectors 1\n}", [2], [0]),
    "a hyperedge": ("error(0.1) D0 D1 D2 L0\nerror(0.01) D0\nerror(0.01) D1 D2", [0, 1, 2], [0]),
}


@pytest.mark.parametrize("case", UNUSUAL)
@pytest.mark.parametrize("name", [*MATCHING, *GENERAL])
def test_unusual_models_are_decoded_or_skipped_with_a_reason(name, case):
    text, events, flips = UNUSUAL[case]
    problem = problem_from(text)
    if (case == "a hyperedge" and name in MATCHING) or (case, name) == ("many observables", "lookup"):
        with pytest.raises(qecbench.Unsupported, match=r"not matchable|its table takes"):
            qecbench.create_decoder(name, problem)
        return
    answer = qecbench.create_decoder(name, problem).decode(shots_with(problem.num_detectors, events)).observables
    assert np.array_equal(answer, shots_with(problem.num_observables, flips))


def test_the_order_of_osd_is_clamped():
    assert qecbench.create_decoder("bposd:order=40", problem_from(chain(5, 0.1))).order == 1


@pytest.mark.parametrize("text", [chain(5, 0.1), chain(5, 0.1).replace(" L0", "").replace("D1 D2", "D1 D2 L0")])
def test_the_gap_is_the_exact_confidence_on_a_chain(text):
    syndromes = np.arange(16, dtype=np.uint8)[:, None]
    gap, exact = (
        qecbench.create_decoder(n, problem_from(text)).decode(syndromes) for n in ("mwpm:confidence=1", "lookup")
    )
    assert gap.confidence == pytest.approx(exact.confidence, rel=1e-5)


def test_tiered_passes_on_only_the_unsure_shots():
    chosen = workload(code="repetition", distances=3, rounds=2, p=0.08)
    detections = qecbench.sample(chosen, 2000).detections
    names = ["tiered:tiers=mwpm[confidence=true]+bp[iterations=1;method=minimum_sum]:threshold=0.8"]
    names += ["mwpm:confidence=true", "bp:iterations=1:method=minimum_sum"]
    tiered, first, second = (qecbench.create_decoder(name, chosen.problem).decode(detections) for name in names)
    sure = first.confidence >= 0.8
    assert 0.2 < sure.mean() < 0.9
    assert np.array_equal(tiered.observables, np.where(sure[:, None], first.observables, second.observables))
    assert [flag.tolist() for flag in tiered.flags.values()] == [sure.tolist(), (~sure).tolist()]
