import collections

import numpy as np
import pytest
import stim

import qecbench
from made_up import workload
from qecbench.plugins.registry import Registry

P = 0.01
# Five steps on three qubits. Qubit 2 waits in the second and third, and qubit 0 in the fourth.
SMALL = """
R 0 1
RX 2
TICK
H 0
TICK
CX 0 1
TICK
MR 1
MX 2
TICK
M 0
OBSERVABLE_INCLUDE(0) rec[-1] rec[-3]
DETECTOR rec[-2]
"""


def locations(circuit):
    """Targets for each channel and strength, in units of P."""
    counts = collections.Counter()
    for instruction in circuit.flattened():
        if any(instruction.gate_args_copy()) and stim.gate_data(instruction.name).is_noisy_gate:
            counts[instruction.name, round(max(instruction.gate_args_copy()) / P, 4)] += len(
                instruction.target_groups()
            )
    return counts


@pytest.fixture
def noisy(tmp_path):
    def apply(text, noise, **flags):
        (tmp_path / "c.stim").write_text(str(text))
        return workload(circuit=tmp_path / "c.stim", noise=noise, **{"p": P} | flags)

    return apply


def test_uniform_by_hand(noisy):
    assert locations(noisy(SMALL, "uniform").circuit) == {
        ("X_ERROR", 1): 3,  # two R, and MR
        ("Z_ERROR", 1): 1,
        ("DEPOLARIZE2", 1): 1,
        ("DEPOLARIZE1", 1): 1 + 2 + (2 + 1 + 1 + 2),  # H, two measurements, and the idle qubits of steps 2 to 5
        **{(name, 1): 1 for name in ("MR", "MX", "M")},
    }


def test_si1000_by_hand(noisy):
    """The reset of MR is a sixth step. Qubit 1 is a target and then measured in Z, which takes a seventh."""
    assert locations(noisy(SMALL, "si1000").circuit) == {
        ("X_ERROR", 2): 3,
        ("Z_ERROR", 2): 1,
        ("DEPOLARIZE2", 1): 1,
        ("DEPOLARIZE1", 1): 3,
        ("DEPOLARIZE1", 0.1): 1 + (2 + 1 + 1 + 2 + 2 + 3),
        ("DEPOLARIZE1", 2): 1 + 2 + 2,
        ("M", 5): 2,
        ("MX", 5): 1,
    }


def test_biased_by_hand(noisy):
    """At eta = 3.5 an error of Z alone is seven times as likely: 1 + 1 + 7 ninths, and 12 + 3 × 7 thirty-thirds."""
    chosen = noisy(SMALL, "biased:eta=3.5")
    assert chosen.dem_is_exact
    assert locations(chosen.circuit) == {
        ("X_ERROR", 1): 3,
        ("Z_ERROR", 1): 1,
        ("DEPOLARIZE1", round(3 / 9, 4)): 9,
        ("Z_ERROR", round(6 / 9, 4)): 9,
        ("DEPOLARIZE2", round(15 / 33, 4)): 1,
        ("Z_ERROR", round(6 / 33, 4)): 2,
        ("PAULI_CHANNEL_2", round(6 / 33, 4)): 1,
        **{(name, 1): 1 for name in ("MR", "MX", "M")},
    }
    assert noisy(SMALL, "biased:eta=0.5").key == noisy(SMALL, "uniform").key


def test_the_bias_is_what_a_qubit_suffers(noisy):
    def flips(basis):
        text = f"R{basis}[noiseless] 0\nI 0\nM{basis}[noiseless] 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
        return noisy(text, "biased:eta=10", p=1e-4).problem.faults.probabilities.sum()

    assert flips("") == pytest.approx(1e-4 / 11, rel=1e-3)  # X or Y
    assert flips("X") == pytest.approx(1e-4 * 10.5 / 11, rel=1e-3)  # Z or Y


def example_of(gate):
    if gate.takes_pauli_targets:
        return f"{gate.name} X0*Y1*!Z2 Z3"
    return f"{gate.name} 0 1 1 2" if gate.is_two_qubit_gate else f"{gate.name} {'!' * gate.produces_measurements}0 1"


@pytest.mark.parametrize("noise", ["uniform", "si1000", "biased:eta=10"])
def test_every_gate_of_stim_gets_noise_and_keeps_its_action(noise):
    model = Registry.load().noise(noise)
    gates = [g for g in stim.gate_data().values() if g.is_unitary or g.is_reset or g.name[0] == "M"]
    gates = [gate for gate in gates if gate.name != "MPAD"]
    assert len(gates) > 60
    for gate in gates:
        circuit = stim.Circuit(example_of(gate))
        made = model.apply(circuit, P)
        assert locations(made), gate.name
        assert made.num_measurements == circuit.num_measurements
        plain = made.without_noise()  # Stim 1.15 gives an inverted MPP flows that it does not have
        assert plain == circuit or plain.has_all_flows(circuit.flow_generators()), gate.name


def test_feedback_padding_tags_and_loops_are_kept(noisy):
    text = """
        QUBIT_COORDS(1, 2) 0
        RX 0
        CX sweep[10] 1
        REPEAT 3 {
            MR[a tag] 0
            CX rec[-1] 0
            MPAD 1
            M 0
            DETECTOR(0, 0) rec[-1] rec[-3]
            SHIFT_COORDS(0, 1)
        }
        OBSERVABLE_INCLUDE(0) rec[-1] rec[-3]
    """
    made = noisy(text, "si1000").circuit
    assert made.get_detector_coordinates() == {n: [0, n] for n in range(3)}
    assert str(made).count("R[a tag] 0") == 3
    assert not made.without_noise().compile_detector_sampler(seed=0).sample(50).any()
    assert {target.value for op in made if "DEPOLARIZE" in op.name for target in op.targets_copy()} == {0}


@pytest.mark.parametrize("basis", "zx")
def test_a_noiseless_copy_of_a_generated_circuit_gets_the_same_noise_again(noisy, basis):
    generated = workload(distances=3, basis=basis, noise="si1000", p=0.002)
    assert noisy(generated.circuit.without_noise(), "si1000", p=0.002).key == generated.key


def test_generated_circuits_keep_the_keys_of_release_0_2():
    keys = [workload(code=code, distances=3, noise="si1000").key for code in ("surface", "color", "repetition")]
    assert keys == [
        "45ec02c3d4caae88f0bb931708807bd2",
        "663d74036122f8b33d9e254337eff6cc",
        "19687e500c290e55571c9e73798f2f33",
    ]


@pytest.mark.parametrize("basis", "zx")
def test_stims_own_gates_get_the_faults_of_the_cz_circuit(noisy, basis):
    own = noisy(stim.Circuit.generated(f"surface_code:rotated_memory_{basis}", distance=5, rounds=3), "si1000")
    ours, generated = (
        w.problem.faults for w in (own, workload(distances=5, rounds=3, basis=basis, noise="si1000", p=P))
    )
    assert np.sort(ours.probabilities) == pytest.approx(np.sort(generated.probabilities))


def test_files_noises_and_rates_make_curves(tmp_path):
    for d in (3, 5):
        stim.Circuit.generated("repetition_code:memory", distance=d, rounds=2).to_file(tmp_path / f"d={d},r=2.stim")
    flags = {"circuit": sorted(tmp_path.glob("*.stim")), "noise": "uniform,biased:eta=1|9", "p": [0.05, 0.1]}
    rows = qecbench.run("mwpm", **flags, code="mine", shots=2000, timing=False, workers=1, out=tmp_path)
    assert len({row.workload_key for row in rows}) == 12
    assert [row.noise for row in rows[:6:2]] == ["uniform", "biased:eta=1", "biased:eta=9"]
    fits = qecbench.analyze(tmp_path, "lambda")["lambda"]
    assert (fits[0]["workload"], len(fits), {fit["points"] for fit in fits}) == ("mine noise=uniform", 6, {2})


@pytest.mark.parametrize(
    ("text", "noise", "p", "message"),
    [
        (SMALL + "X_ERROR(0.1) 0", "uniform", P, r"already has noise, such as X_ERROR\(0.1\)"),
        (SMALL + "REPEAT 2 {\nM(0.5) 0\n}", "si1000", P, r"already has noise, such as M\(0.5\)"),
        (SMALL, "circuit", P, "is for generated workloads"),
        (SMALL, "unifrom", P, "Did you mean 'uniform'"),
        (SMALL, "biased", P, "needs the option eta"),
        (SMALL, "biased:eta=0.1", P, "eta must be 0.5 or more"),
        (SMALL, "biased:eta=x", P, "must be a number"),
        (SMALL, "uniform:eta=1", P, "takes no options"),
        (SMALL, "si1000", 0.2, "from 0 to 0.1"),
    ],
)
def test_what_is_refused(noisy, text, noise, p, message):
    with pytest.raises(qecbench.InputError, match=message):
        noisy(text, noise, p=p)


def test_a_circuit_that_would_be_too_large_is_refused(noisy, monkeypatch):
    monkeypatch.setattr("qecbench.workloads.noise_rules.MAX_NOISY_TARGETS", 1000)
    with pytest.raises(qecbench.InputError, match="over the limit of 1,000"):
        noisy(SMALL + "REPEAT 10000000 {\nH 0\n}", "uniform")


PLUGIN = """
import stim, qecbench

def flips(circuit, p, *, factor: float = 1.0):
    return qecbench.NoiseRules(measurement_flip=factor * p).applied_to(circuit)

def build(*, distance, rounds, p, basis, noise):
    return stim.Circuit(f"R 0\\nX_ERROR({p}) 0\\nM 0\\nOBSERVABLE_INCLUDE(0) rec[-1]")

@qecbench.hookimpl
def qecbench_noises():
    return [qecbench.Noise("flips", flips), qecbench.Noise("broken", lambda circuit, p: 1 / 0)]

@qecbench.hookimpl
def qecbench_codes():
    return [qecbench.Code("bit", build, lambda d: 1, noises=("own", "other"))]
"""


def test_a_plugins_noise_serves_every_code_and_a_plugins_code_has_its_own_default(tmp_path):
    (plugins := tmp_path / "mine.py").write_text(PLUGIN)
    for code, distance in (("surface", 3), ("color", 3), ("bb72", 6), ("bit", 3)):
        made = workload(code=code, distances=distance, noise="flips:factor=2", p=P, plugins=plugins).circuit
        assert {strength for _, strength in locations(made)} == {2}
        assert locations(made).total() == made.num_measurements
    own = workload(code="bit", distances=3, plugins=plugins)
    assert own.noise == "own" and np.allclose(own.problem.faults.probabilities, [0.001])
    with pytest.raises(qecbench.InputError, match=r"the noise broken failed .* ZeroDivisionError"):
        workload(distances=3, noise="broken", plugins=plugins)
