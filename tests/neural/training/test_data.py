"""Labels, augmentation and calibration."""

import numpy as np
import pytest
import scipy.special
import torch

import qecbench
from made_up import workload
from qecbench_neural import calibration
from qecbench_neural.geometry import lattice_sites
from qecbench_neural.network import untrained
from qecbench_neural.training.data import ExampleSource
from qecbench_neural.training.recipe import Recipe
from qecbench_neural.training.symmetry import find_symmetries
from qecbench_neural.training.teachers import load_teacher
from qecbench_neural.training.trainer import Trainer
from qecbench_neural.training.validation import Validator


@pytest.mark.parametrize("code", ["surface", "repetition"])
def test_no_two_detectors_share_a_lattice_site(code):
    sites = lattice_sites(workload(code=code, distances=7).problem)
    assert len(np.unique(sites, axis=0)) == len(sites)


@pytest.mark.parametrize(
    "flags",
    [
        {"distances": 3},
        {"code": "repetition", "distances": 5, "noise": "phenomenological"},
        {"code": "bb72", "noise": "code-capacity"},
    ],
)
def test_a_symmetry_takes_each_fault_to_a_fault_with_the_right_label(flags):
    problem = workload(**flags).problem
    detections = qecbench.pack(problem.faults.check_matrix().T.toarray())
    flips = problem.faults.observable_matrix().T.toarray()
    faults = {(shot.tobytes(), tuple(flip)) for shot, flip in zip(detections, flips, strict=True)}
    symmetries = find_symmetries(problem)
    assert symmetries
    for symmetry in symmetries:
        moved, labels = symmetry.apply(detections, flips)
        assert not np.array_equal(moved, detections)
        assert {(shot.tobytes(), tuple(label)) for shot, label in zip(moved, labels, strict=True)} == faults


def test_asking_for_a_symmetry_that_is_not_there_is_an_error():
    lopsided = qecbench.Workload("w", dem_text="detector(0,0) D0\ndetector(1,0) D1\nerror(0.1) D0 L0\nerror(0.1) D0 D1")
    with pytest.raises(qecbench.InputError, match="no symmetry"):
        ExampleSource(lopsided, Recipe(symmetry=True), None, None)


def test_any_decoder_can_give_the_labels():
    chosen = workload(distances=3, p=0.02)
    teacher = load_teacher("decoder mwpm", chosen.problem)
    source = ExampleSource(chosen, Recipe(teacher="decoder mwpm", validation_shots=1), None, teacher)
    examples = source.draw(500, 1.0, np.random.default_rng(0))
    answers = qecbench.create_decoder("mwpm", chosen.problem).decode(examples.detections).observables
    assert answers.any() and np.array_equal(examples.targets.round(), answers)


@pytest.mark.parametrize("option", [{"hard_weight": 4.0}, {"block_focus": 0.5}, {"symmetry": True}, {"priority": 0.5}])
def test_each_option_reaches_the_weights(option, tmp_path):
    def weights(**fields):
        chosen = workload(distances=3, p=0.01)
        torch.manual_seed(0)
        recipe = Recipe(network="mlp", steps=5, batch=64, validations=0, calibration_shots=0, **fields)
        return Trainer(untrained("mlp", chosen.problem, {}), chosen, recipe, tmp_path / "c").run().digest()

    assert weights() == weights() != weights(**option)


def test_the_curriculum_has_three_stages():
    recipe = Recipe(curriculum=0.3, curriculum_hold=0.1, curriculum_start=0.5)
    assert [recipe.noise_factor(at) for at in (0, 0.1, 0.2, 0.3, 1)] == pytest.approx([0.5, 0.5, 0.75, 1, 1])


def test_calibration_undoes_overconfidence():
    rng = np.random.default_rng(0)
    truth = rng.normal(0, 3, (50_000, 1))
    chance = scipy.special.expit(np.abs(truth[:, 0]))
    coefficients = calibration.calibrate(3 * truth, rng.random(len(truth)) < chance)
    assert calibration.confidence(3 * truth, coefficients) == pytest.approx(chance, abs=0.02)


def test_mined_shots_are_those_that_the_student_gets_wrong():
    chosen = workload(distances=3, p=0.002)
    torch.manual_seed(0)
    student, teacher = untrained("mlp", chosen.problem, {}), load_teacher("decoder mwpm", chosen.problem)
    student.bind(chosen.problem)

    def share_wrong(mined):
        source = ExampleSource(
            chosen, Recipe(teacher="decoder mwpm", mined=mined, validation_shots=1), student, teacher
        )
        examples = source.draw(200, 1.0, np.random.default_rng(0))
        return np.mean((student.log_odds(examples.detections) > 0) != examples.targets.round())

    # An untrained student gives nearly every shot the same answer, so this turns it to "no flip".
    with torch.no_grad():
        [*student.parameters()][-1].fill_(-5.0)
    assert share_wrong(0.0) < 0.15 and share_wrong(1.0) > 0.8


def test_a_margin_does_not_hide_from_mining_the_failures_that_the_teacher_finds_easy():
    chosen = workload(distances=3, p=0.002)
    student, teacher = untrained("mlp", chosen.problem, {}), load_teacher("untrained gnn-matching", chosen.problem)
    student.bind(chosen.problem)
    teacher.bind(chosen.problem)
    with torch.no_grad():
        [*student.parameters()][-1].fill_(-5.0)

    def mined(margin):
        recipe = Recipe(teacher="untrained gnn-matching", mined=1.0, margin=margin, validation_shots=1)
        return ExampleSource(chosen, recipe, student, teacher).draw(50, 1.0, np.random.default_rng(0)).detections

    assert np.array_equal(mined(margin=1.0), mined(margin=0.0))


def test_weighted_mining_finds_the_failures_that_cost_most_at_low_noise():
    chosen = workload(distances=3, p=1e-5)
    student, teacher = untrained("mlp", chosen.problem, {}), load_teacher("decoder mwpm", chosen.problem)
    student.bind(chosen.problem)
    with torch.no_grad():
        [*student.parameters()][-1].fill_(-40.0)

    def mined(weighted):
        recipe = Recipe(teacher="decoder mwpm", mined=1.0, weighted=weighted, validation_shots=1)
        return ExampleSource(chosen, recipe, student, teacher).draw(200, 1.0, np.random.default_rng(0))

    # A student that never predicts a flip fails mostly on one fault, which ordinary shots this quiet seldom have.
    costliest = mined(weighted=True)
    assert mined(weighted=False).targets.round().mean() < 0.1 and costliest.targets.round().mean() > 0.8
    assert np.median(np.bitwise_count(costliest.detections).sum(axis=1)) <= 3


def test_weighted_validation_gives_the_ratio_of_direct_sampling():
    chosen = workload(distances=3, p=0.002)
    student = untrained("mlp", chosen.problem, {})
    student.bind(chosen.problem)
    with torch.no_grad():
        [*student.parameters()][-1].fill_(-5.0)

    def ratio(**fields):
        source = ExampleSource(chosen, Recipe(validation_noise=1.0, **fields), student, None)
        return Validator(chosen.problem, source.validation, source.validation_weights).measure(student)["vs_mwpm"]

    assert ratio(weighted=True, validation_shots=50_000) == pytest.approx(ratio(validation_shots=400_000), rel=0.15)
