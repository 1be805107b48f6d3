"""Each wrapper against its library, called directly, on the same shots."""

import numpy as np
import pytest

import qecbench
from made_up import problem_from, shots_with, workload
from qecbench_baselines.bases import observables_basis


@pytest.fixture(scope="module")
def surface():
    chosen = workload(distances=3, p=0.008)
    return chosen.problem, qecbench.sample(chosen, 400).detections


def ours(name, problem, detections):
    return qecbench.create_decoder(name, problem).decode(detections)


def through_matrices(problem, detections, build):
    faults = problem.faults
    decoder = build(faults.check_matrix().tocsr(), faults.probabilities)
    corrections = np.array([decoder.decode(events) for events in problem.unpack(detections)])
    return qecbench.pack(corrections @ faults.observable_matrix().T.toarray() % 2)


@pytest.mark.parametrize(
    ("name", "kind", "settings"),
    [
        ("bp", "BpDecoder", {"input_vector_type": "syndrome"}),
        ("bposd", "BpOsdDecoder", {"osd_method": "osd_cs", "osd_order": 7}),
        ("bplsd", "BpLsdDecoder", {}),
    ],
)
def test_ldpc(surface, name, kind, settings):
    build = getattr(pytest.importorskip("ldpc"), kind)
    settings = settings | {"max_iter": 30, "bp_method": "minimum_sum", "ms_scaling_factor": 0.0}
    expected = through_matrices(*surface, lambda checks, p: build(checks, error_channel=list(p), **settings))
    assert np.array_equal(ours(f"{name}:basis=all:iterations=30", *surface).observables, expected)


def test_relay_bp(surface):
    library = pytest.importorskip("relay_bp")
    gammas = np.random.default_rng(0).uniform(-0.254, 0.985, (60, len(surface[0].faults)))
    settings = {"gamma0": 0.35, "pre_iter": 60, "num_sets": 60, "explicit_gammas": gammas, "stop_nconv": 5}
    expected = through_matrices(*surface, lambda checks, p: library.RelayDecoderF64(checks, p, **settings))
    assert np.array_equal(ours("relay-bp", *surface).observables, expected)


def test_belief_matching(surface):
    problem, detections = surface
    expected = (
        pytest.importorskip("beliefmatching").BeliefMatching(problem.dem).decode_batch(problem.unpack(detections))
    )
    assert np.array_equal(ours("belief-matching", *surface).observables, expected)


def test_tesseract_is_its_short_beam_preset_which_sinter_can_also_name(surface):
    problem, detections = surface
    preset = pytest.importorskip("tesseract_decoder").make_tesseract_sinter_decoders_dict()["tesseract-short-beam"]
    compiled = preset.compile_decoder_for_dem(dem=problem.dem)
    expected = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=detections)
    named = "sinter:from=tesseract_decoder.make_tesseract_sinter_decoders_dict:name=tesseract-short-beam"
    assert all(np.array_equal(ours(name, *surface).observables, expected) for name in ("tesseract", named))


@pytest.mark.parametrize(
    ("flags", "like"), [({"distances": 3}, "surface"), ({"code": "color", "distances": 5}, "color")]
)
def test_tesseract_sparsifies_as_its_presets_do(flags, like):
    chosen = workload(**flags, p=0.005, rounds=2)
    presets = pytest.importorskip("tesseract_decoder").make_tesseract_sinter_decoders_dict()
    compiled = presets[f"tesseract-short-beam-sparsify-{like}-code-like"].compile_decoder_for_dem(
        dem=chosen.problem.dem
    )
    detections = qecbench.sample(chosen, 200).detections
    expected = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=detections)
    assert np.array_equal(ours("tesseract:sparsify=true", chosen.problem, detections).observables, expected)
    with pytest.raises(qecbench.InputError, match="need sparsify=true"):
        ours("tesseract:sparsify_limit=8", chosen.problem, detections)


def test_tesseract_on_one_basis_finds_a_minimum_weight_matching(surface):
    one_basis, both, matching = (
        ours(name, *surface).observables for name in ("tesseract:basis=observables", "tesseract", "mwpm")
    )
    assert np.sum(one_basis != matching) <= 2 < np.sum(both != matching)


@pytest.mark.parametrize("name", ["bposd", "relay-bp"])
def test_the_presets_of_mueller_et_al(name):
    chosen = workload(code="bb72", rounds=2, p=0.008)
    problem, detections = chosen.problem, qecbench.sample(chosen, 40).detections
    faults = observables_basis(problem.faults, problem)
    rows = np.unique(faults.detectors)
    checks, priors = faults.check_matrix().tocsr()[rows], faults.probabilities
    if name == "bposd":
        settings = {"max_iter": 80, "bp_method": "minimum_sum", "osd_method": "osd_cs", "osd_order": 10}
        decoder = pytest.importorskip("ldpc").BpOsdDecoder(checks, error_channel=list(priors), **settings)
    else:
        gammas = np.random.default_rng(0).uniform(-0.226, 0.622, (300, len(priors)))
        settings = {"gamma0": 0.15, "pre_iter": 80, "set_max_iter": 60, "num_sets": 300, "stop_nconv": 5}
        decoder = pytest.importorskip("relay_bp").RelayDecoderF64(checks, priors, explicit_gammas=gammas, **settings)
    corrections = np.array([decoder.decode(events[rows]) for events in problem.unpack(detections)])
    expected = qecbench.pack(corrections @ faults.observable_matrix().T.toarray() % 2)
    assert np.array_equal(ours(f"{name}:preset=mueller", problem, detections).observables, expected)


def test_relay_bp_takes_one_basis_in_a_circuit_and_keeps_those_rows_apart_from_older_ones():
    pytest.importorskip("relay_bp")
    circuit, capacity = workload(code="bb72", rounds=2).problem, workload(code="bb72", noise="code-capacity").problem
    cases = ("relay-bp", circuit), ("relay-bp:basis=all", circuit), ("relay-bp", capacity)
    decoders = [qecbench.create_decoder(*case) for case in cases]
    assert [decoder.row_settings()["basis"] for decoder in decoders] == ["observables", "all", "all"]
    assert [bool(decoder.fingerprint()) for decoder in decoders] == [True, False, False]


def test_union_find(surface):
    library, (problem, detections) = pytest.importorskip("fusion_blossom"), surface
    boundary, graph = problem.num_detectors, pytest.importorskip("pymatching").Matching(problem.dem)
    edges = sorted((a, -1 if b is None else b, data["weight"], bool(data["fault_ids"])) for a, b, data in graph.edges())
    unit = max(edge[2] for edge in edges) / 1000
    weighted = [(a, boundary if b < 0 else b, 2 * round(weight / unit)) for a, b, weight, _ in edges]
    solver = library.SolverSerial(library.SolverInitializer(boundary + 1, weighted, [boundary]), max_tree_size=0)
    expected = []
    for events in problem.unpack(detections):
        solver.solve(library.SyndromePattern(np.flatnonzero(events).tolist()))
        expected.append(sum(edges[index][3] for index in solver.subgraph()) % 2)
        solver.clear()
    assert ours("union-find", *surface).observables[:, 0].tolist() == expected


@pytest.mark.parametrize("flags", [{"distances": 3}, {"code": "bb72", "rounds": 2}, {"code": "color", "distances": 5}])
def test_the_observables_basis_is_the_circuit_without_its_other_detectors(flags):
    problem = workload(**flags).problem
    first_round = {tuple(problem.spacetime[detector, :2]) for detector in problem.detector_rounds[0]}
    kept = np.array([tuple(position[:2]) in first_round for position in problem.spacetime])
    errors = (
        (p, [(tuple(d for d in detectors if kept[d]), observables) for detectors, observables in parts])
        for p, parts in qecbench.decomposed_errors(problem.dem)
    )
    expected = problem_from("\n".join(qecbench.error_line(*error) for error in errors)).faults
    found = observables_basis(problem.faults, problem)
    assert np.array_equal(found.detectors, expected.detectors) and not kept.all()
    assert np.array_equal(found.observables, expected.observables)
    assert found.probabilities == pytest.approx(expected.probabilities)


def test_defaults_follow_the_kind_of_problem():
    def chosen(**flags):
        settings = qecbench.create_decoder("bposd", workload(**flags).problem).row_settings()
        return [settings[name] for name in ("basis", "method", "scaling", "iterations", "order")]

    assert chosen(distances=3) == ["all", "minimum_sum", 0, 5, 7]
    assert chosen(code="bb72", rounds=2) == ["observables", "minimum_sum", 0, 1000, 7]
    assert chosen(code="bb72", noise="code-capacity") == ["all", "minimum_sum", 0, 1000, 7]


def test_trouble_is_flagged():
    tie = problem_from("error(0.1) D0 D1 L0\nerror(0.1) D0 D2\nerror(0.1) D1 D2\nerror(0.1) D3")
    for name, flag in (("bp", "not_converged"), ("relay-bp", "not_converged"), ("tesseract", "gave_up")):
        unexplainable, plain = ours(name, tie, shots_with(4, [0], [3])).flags[flag]
        assert unexplainable and not plain
    bicycle = workload(code="bb72", noise="code-capacity", p=0.05)
    flags = ours(
        "bposd:method=product_sum:iterations=30", bicycle.problem, qecbench.sample(bicycle, 200).detections
    ).flags
    assert 0 < flags["overflow"].sum() <= flags["not_converged"].sum()


def test_mwpm_needs_only_the_detectors_that_it_says_it_reads():
    chosen = workload(distances=5, p=0.01)
    decoder, detections = qecbench.create_decoder("mwpm", chosen.problem), qecbench.sample(chosen, 20_000).detections
    read = decoder.detectors_read()
    assert read.sum() == 72
    cleared = detections & qecbench.pack(read[None])
    assert np.array_equal(decoder.decode(cleared).observables, decoder.decode(detections).observables)
