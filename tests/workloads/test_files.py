import gzip

import numpy as np
import pytest
import stim

import qecbench
from made_up import problem_from, workload

FORMS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.encode("utf-16"),
    "unmarked utf16": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n \n")).encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "gzip": lambda text: gzip.compress(text.encode("utf-16")),
}


@pytest.fixture(scope="module")
def small():
    return workload(code="repetition", distances=3, rounds=4, p=0.1)


@pytest.fixture
def files(small, tmp_path):
    shots = qecbench.sample(small, 64)
    (tmp_path / "c.stim").write_text(small.circuit_text)
    shots.detections.tofile(tmp_path / "d.b8")
    shots.observables.tofile(tmp_path / "o.b8")
    return shots, {"circuit": tmp_path / "c.stim", "dets": tmp_path / "d.b8", "obs": tmp_path / "o.b8"}


@pytest.mark.parametrize("form", FORMS)
def test_text_files_as_people_have_them(form, small, files, tmp_path):
    folder = tmp_path / "my data, [v2]"
    folder.mkdir()

    def saved(name, text):
        path = folder / (name.upper() + ".gz" * (form == "gzip"))
        path.write_bytes(FORMS[form](text))
        return path

    assert workload(circuit=saved("c.stim", small.circuit_text)).key == small.key
    assert workload(dem=saved("m.dem", str(small.problem.dem))).problem.dem == small.problem.dem
    assert qecbench.read_toml(saved("s.toml", "p = [0.1]\nshots = 5\n")) == {"p": [0.1], "shots": 5}
    lines = "".join("".join(map(str, row)) + "\n" for row in small.problem.unpack(files[0].detections))
    assert workload(**files[1] | {"dets": saved("d.01", lines)}).key == workload(**files[1]).key


@pytest.mark.parametrize("form", ["01", "b8", "r8", "ptb64", "hits", "dets"])
def test_every_shot_format(form, files, tmp_path):
    shots, flags = files
    for name, bits, size in (
        ("dets", shots.detections, {"num_detectors": 10}),
        ("obs", shots.observables, {"num_observables": 1}),
    ):
        flags[name] = tmp_path / f"{name}.{form}"
        stim.write_shot_data_file(data=bits, path=flags[name], format=form, **size)
    recorded = workload(**flags).recorded
    assert np.array_equal(recorded.detections, shots.detections)
    assert np.array_equal(recorded.observables, shots.observables)


def test_binary_shots_that_look_like_gzip_are_not_unzipped(tmp_path):
    (tmp_path / "m.dem").write_text("error(0.1) D23 L0")
    (tmp_path / "d.b8").write_bytes(b"\x1f\x8b\x08")
    (tmp_path / "o.b8.gz").write_bytes(gzip.compress(b"\x01"))
    recorded = workload(dem=tmp_path / "m.dem", dets=tmp_path / "d.b8", obs=tmp_path / "o.b8.gz").recorded
    assert (recorded.detections.tolist(), recorded.observables.tolist()) == ([[0x1F, 0x8B, 8]], [[1]])


def test_measurements_sweep_bits_and_experiment_folders(tmp_path):
    circuit = "CX sweep[0] 0\nX_ERROR(0.1) 0 1\nM 0 1\nDETECTOR rec[-1] rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-2]"
    (tmp_path / "circuit_noisy.stim").write_text(circuit)
    (tmp_path / "measurements.01").write_text("10\n10\n01\n")
    (tmp_path / "properties.yml").write_text("distance: 2\nrounds: 1\n")
    with pytest.raises(qecbench.InputError, match="sweep bits"):
        workload(experiment=tmp_path)
    (tmp_path / "sweep.01").write_text("1\n0\n1\n")
    loaded = workload(experiment=tmp_path)
    assert loaded.recorded.detections[:, 0].tolist() == [0, 1, 0]
    assert loaded.recorded.observables[:, 0].tolist() == [0, 1, 1]
    assert (loaded.distance, loaded.rounds) == (2, 1)
    assert workload(experiment=tmp_path, skip_shots=2).recorded.observables.tolist() == [[1]]


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("dets", lambda content: content[:-1], "not a multiple of 2"),
        ("dets", lambda content: content[:-2], "63 shots"),
        ("dets", lambda content: b"\xff" * len(content), "bits set beyond"),
        ("obs", lambda content: b"", "no shots"),
        ("circuit", lambda content: content[: len(content) // 3], "not a valid Stim circuit|no observable"),
        ("circuit", lambda content: content + b"\nFOO 1", r"line \d+"),
        ("circuit", lambda content: gzip.compress(content)[:-9], "truncated or damaged"),
        ("circuit", lambda content: b"\0\0\1" + content, "binary"),
        (
            "circuit",
            lambda content: b"REPEAT 999999999999 {\nREPEAT 99999999999 {\nX 0\n}\n}\n" + content,
            "over the limit",
        ),
        ("circuit", lambda content: b"REPEAT 1 {\n" * 100_000, "nested repeats"),
        ("circuit", lambda content: b"X 16000000\n" + content, "qubits, over the limit"),
        ("circuit", lambda content: content + b"\nRX 9\nM 9\nDETECTOR rec[-1]", "non-deterministic detector"),
    ],
)
def test_bad_files_name_the_cause(files, name, change, message):
    path = files[1][name]
    path.write_bytes(change(path.read_bytes()))
    with pytest.raises(qecbench.InputError, match=message):
        workload(**files[1])


def test_labels_come_from_flags_or_a_sinter_name(small, tmp_path):
    path = tmp_path / "r=4,d=3,p=1e-3.stim"
    path.write_text(small.circuit_text)
    assert [getattr(workload(circuit=path, rounds=7), label) for label in ("distance", "rounds", "p")] == [3, 7, 0.001]


def test_the_key_sees_digits_that_stim_does_not_print():
    keys = {qecbench.Workload("w", f"X_ERROR({p}) 0").key for p in ("0.123456781", "0.123456782")}
    assert len(keys) == 2


def test_faults_are_merged_and_decompositions_undone():
    faults = problem_from("error(0.1) D0 D1 ^ D1 D2 L0\nerror(0.2) D2 D0 L0\nerror(0.3) D1 D1\nerror(0) D1").faults
    assert faults.probabilities.tolist() == [pytest.approx(0.1 * 0.8 + 0.9 * 0.2)]
    assert (faults.detectors.tolist(), faults.observables.tolist()) == ([0, 2], [0])
