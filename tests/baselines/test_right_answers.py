import subprocess
import sys

import numpy as np
import pymatching
import pytest

import qecbench
from made_up import workload


@pytest.mark.slow
def test_mwpm_gives_the_known_rates():
    # Measured with Stim and PyMatching alone, on 1e7 shots each.
    known = {3: (7830, 11200), 5: (1360, 1070), 7: (163, 90)}
    rows = qecbench.run("mwpm,mwpm-correlated:decomposition=stim", shots=1e6, timing=False)
    for row, errors in zip(rows, np.ravel(list(known.values())), strict=True):
        low, high = qecbench.rate_interval(row.errors, row.shots, 0.999)
        assert low < errors / 1e7 < high


@pytest.mark.parametrize("correlated", [False, True])
@pytest.mark.parametrize("flags", [{"distances": 3}, {"distances": 5, "noise": "si1000", "basis": "x"}])
def test_mwpm_is_stock_pymatching(flags, correlated):
    chosen = workload(p=0.004, **flags)
    detections = qecbench.sample(chosen, 10_000).detections
    stock = pymatching.Matching.from_detector_error_model(chosen.problem.dem, enable_correlations=correlated)
    expected = stock.decode_batch(detections, bit_packed_shots=True, enable_correlations=correlated)
    ours = qecbench.create_decoder("mwpm" + "-correlated:decomposition=stim" * correlated, chosen.problem)
    assert np.array_equal(ours.decode(detections).observables, expected)


def test_the_recorded_experiment(third_party_data):
    rows = qecbench.run(
        "mwpm,mwpm-correlated:decomposition=stim", experiment=third_party_data / "recorded-d3", timing=False
    )
    assert [(row.shots, row.errors) for row in rows] == [(50_000, 7678), (50_000, 6740)]


@pytest.mark.slow
def test_the_reference_circuits_run(third_party_data):
    folder = third_party_data / "circuits"
    small = qecbench.run("mwpm", circuit=sorted(folder.glob("[cs]*.stim")), shots=1e5, timing=False)
    assert [row.status for row in small] == ["ok"] * 3
    assert [row.ler for row in small[1:]] == pytest.approx([1.43e-2, 7.8e-3], rel=0.12)
    names = "mwpm,mwpm-correlated,union-find,belief-matching,bposd,relay-bp,tesseract:orders=1:beam=5"
    bicycle = qecbench.run(names, circuit=folder / "bb72_si1000_p002_z.stim", shots=4, timing=False)
    assert [row.status for row in bicycle] == ["skipped"] * 4 + ["ok"] * 3


@pytest.mark.parametrize(
    ("name", "limit"),
    [
        ("mwpm-correlated", 0.97),
        ("union-find", 1.4),
        ("belief-matching", 1.1),
        ("bp", 1.3),
        ("bposd", 1.1),
        ("bplsd", 1.1),
        ("relay-bp", 1.1),
        ("tesseract", 1.0),
    ],
)
def test_peers_are_about_as_good_as_they_should_be(name, limit):
    chosen = workload(distances=3, p=0.005)
    shots = qecbench.sample(chosen, 8000)
    distinct, inverse = np.unique(shots.detections, axis=0, return_inverse=True)
    decoders = (qecbench.create_decoder(each, chosen.problem) for each in (name, "mwpm"))
    ours, base = ((d.decode(distinct).observables[inverse] != shots.observables).sum() for d in decoders)
    assert ours <= limit * base


@pytest.mark.parametrize(
    "name", ["mwpm:confidence=true", "union-find", "belief-matching", "bplsd", "relay-bp", "tesseract"]
)
def test_the_contract(name, assert_contract):
    assert_contract(name)


@pytest.mark.parametrize(
    ("name", "module", "extra"), [("bposd", "ldpc", "ldpc"), ("tesseract", "tesseract_decoder", "tesseract")]
)
def test_a_missing_library_gives_the_install_command(name, module, extra, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(qecbench.Unsupported, match=rf"pip install '\.\[{extra}\]'"):
        qecbench.create_decoder(name, workload(distances=3).problem)


def test_sinter_both_ways(cli, tmp_path):
    sinter = pytest.importorskip("sinter")
    imported = "sinter:from=sinter.BUILT_IN_DECODERS:name=pymatching"
    ours, theirs = qecbench.run(["mwpm", imported], distances=3, p=0.01, shots=5000, timing=False, out=tmp_path)
    assert ours.errors == theirs.errors

    def run_sinter(arguments):
        code = "import sys; from sinter._command._main import main; sys.exit(main())"
        subprocess.run([sys.executable, "-c", code, *arguments.split()], cwd=tmp_path, check=True)

    (tmp_path / "ours.csv").write_text(cli("report --format sinter", tmp_path).out)
    assert [(s.shots, s.errors) for s in sinter.read_stats_from_csv_files(tmp_path / "ours.csv")] == [
        (5000, ours.errors)
    ] * 2
    run_sinter("plot --in ours.csv --x_func m.p --out plot.png")
    assert (tmp_path / "plot.png").stat().st_size > 0

    (tmp_path / "c.stim").write_text(workload(distances=3, p=0.01).circuit_text)
    run_sinter(
        "collect --circuits c.stim --decoders gnn-quantized --custom_decoders_module_function qecbench:sinter_decoders "
        "--max_shots 5000 --processes 1 --quiet --save_resume_filepath theirs.csv"
    )
    (collected,) = sinter.read_stats_from_csv_files(tmp_path / "theirs.csv")
    assert collected.errors / collected.shots == pytest.approx(ours.ler, rel=0.45)  # sinter takes no seed
