"""Post-selection, several observables, priors, and files as people have them."""

import shlex

import numpy as np
import pytest
import stim

import qecbench
from made_up import workload
from qecbench.api.analyze import read_results
from qecbench.reports.plots import figures

REPETITION = """R 0 1 2
X_ERROR({p}) 0 1 2
M 0 1 2
DETECTOR(1, 0, 0, {flag}) rec[-3] rec[-2]
DETECTOR(3, 0, 0, {flag}) rec[-2] rec[-1]
OBSERVABLE_INCLUDE(0) rec[-1]
"""
QUICK = {"timing": False, "workers": 1}


@pytest.fixture
def written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(name, text):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
        return name

    return write


def test_post_selection_on_detectors(written):
    path = written("c.stim", REPETITION.format(p=0.1, flag=1))
    flagged, plain = workload(circuit=path, postselect="flagged"), workload(circuit=path)
    assert flagged.key == workload(circuit=path, postselect="0-1").key == workload(circuit=path, postselect="all").key
    kept, other, whole, _ = qecbench.run("mwpm,lookup", workloads=[flagged, plain], shots=500_000, **QUICK)
    assert kept.discards / kept.shots == pytest.approx(0.27, rel=0.01) and kept.shots == 500_000
    assert kept.ler == kept.errors / (kept.shots - kept.discards) == pytest.approx(0.001 / 0.73, rel=0.12)
    assert (other.errors, other.discards, other.vs_baseline) == (kept.errors, kept.discards, 1)
    assert (whole.discards, kept.notes) == (0, []) and "--postselect flagged" in whole.notes[0]


def test_post_selection_on_observables_and_errors_by_observable(written):
    path = written("m.dem", "error(0.2) L0\nerror(0.1) L1\nerror(0.1) D0 L9")
    chosen = [workload(dem=path, rounds=5, postselect_observables=mask) for mask in (None, "L0")]
    whole, kept = qecbench.run("mwpm", workloads=chosen, shots=50_000, **QUICK)
    assert np.array(whole.observable_errors) / 50_000 == pytest.approx([0.2, 0.1] + [0] * 8, abs=0.006)
    assert kept.discards == whole.observable_errors[0] and kept.ler == pytest.approx(0.1, abs=0.005)
    assert kept.observable_errors == [0, kept.errors] + [0] * 8
    sinter = pytest.importorskip("sinter")
    assert whole.block_ler_per_round == pytest.approx(
        sinter.shot_error_rate_to_piece_error_rate(whole.ler, pieces=5, values=10)
    )
    assert "errors by observable" in qecbench.format_rows([whole])


def test_a_sinter_decoder_that_is_no_subclass_discards_with_its_extra_byte(written):
    written(
        "wary.py",
        "import numpy as np\n"
        "class Wary:\n"
        "    def compile_decoder_for_dem(self, *, dem): return self\n"
        "    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):\n"
        "        events = bit_packed_detection_event_data\n"
        "        return np.hstack([events * 0, events]) if events.any() else events\n",
    )
    flags = {"circuit": written("c.stim", REPETITION.format(p=0.2, flag=0)), "shots": 20_000, **QUICK}
    base, wary = qecbench.run("mwpm,sinter:from=wary.Wary", **flags)
    (selected,) = qecbench.run("mwpm", postselect="all", **flags)
    assert (wary.errors, wary.discards, wary.ler) == (selected.errors, selected.discards, selected.ler)
    assert wary.vs_low < wary.vs_baseline == pytest.approx(wary.ler / base.ler) and wary.errors > 100


def test_post_selected_counts_agree_with_sinter_and_go_both_ways(written, cli):
    sinter = pytest.importorskip("sinter")
    circuit = workload(distances=3, p=0.01).circuit
    flags = {"circuit": written("c.stim", str(circuit)), "postselect": "0-3", "shots": 60_000, "out": "out"}
    (ours,) = qecbench.run("mwpm", **flags, **QUICK)
    task = sinter.Task(circuit=circuit, postselection_mask=np.array([15, 0, 0], np.uint8), json_metadata={"d": 3})
    (theirs,) = sinter.collect(num_workers=1, tasks=[task], decoders=["pymatching"], max_shots=60_000)
    # sinter takes no seed, so these are six standard errors.
    assert (ours.discards, ours.errors) == (
        pytest.approx(theirs.discards, abs=900),
        pytest.approx(theirs.errors, abs=380),
    )
    written("ours.csv", cli("report --format sinter out").out)
    assert [(s.shots, s.errors, s.discards) for s in sinter.read_stats_from_csv_files("ours.csv")] == [
        (ours.shots, ours.errors, ours.discards)
    ]
    written("theirs.csv", f"{sinter.CSV_HEADER}\n{theirs.to_csv_line()}\n{theirs.to_csv_line()}\n")
    _, read = qecbench.report("out", "theirs.csv", "theirs.csv")
    assert (read.shots, read.distance, read.sampler) == (2 * theirs.shots, 3, "sinter")
    assert read.ler == pytest.approx(theirs.errors / (theirs.shots - theirs.discards))


def test_a_prior_changes_the_decoder_and_not_the_shots(written):
    truth = written("m.dem", "detector(1, 2) D0\nerror(0.2) D0 L0\nerror(0.01) D0")
    wrong = workload(dem=truth, prior=written("p.dem", "error(0.01) D0 L0\nerror(0.2) D0"))
    right = workload(dem=truth)
    assert wrong.key != right.key and wrong.problem.coordinates == {0: [1, 2]}
    assert np.array_equal(qecbench.sample(wrong, 99).detections, qecbench.sample(right, 99).detections)
    rows = qecbench.run("mwpm", workloads=[right, wrong], shots=20_000, **QUICK)
    assert [row.ler for row in rows] == pytest.approx([0.01, 0.2], rel=0.2)


def test_gauge_detectors_on_request(written, cli):
    text = "R 0 1 2\nH 0\nCX 0 1\nX_ERROR(0.1) 2\nM 0 1 2\nDETECTOR rec[-3]\nDETECTOR rec[-2]\n"
    written("c.stim", text + "OBSERVABLE_INCLUDE(0) rec[-1]")
    command = "run --decoders mwpm --shots 5000 --no-timing --format json --circuit c.stim"
    assert "add --allow-gauge-detectors" in cli(command).err
    assert cli(command, "--allow-gauge-detectors").rows[0]["ler"] == pytest.approx(0.1, rel=0.15)


@pytest.mark.parametrize("form", ["01", "b8", "r8", "ptb64", "hits", "dets"])
@pytest.mark.parametrize("rounds", [3, 4])
def test_appended_observables(form, rounds, tmp_path):
    flags = {"code": "repetition", "distances": 3, "rounds": rounds, "p": 0.1}
    circuit, path = workload(**flags).circuit, tmp_path / f"shots.{form}"
    circuit.compile_detector_sampler(seed=1).sample_write(256, filepath=str(path), format=form, append_observables=True)
    sizes = {"num_detectors": circuit.num_detectors, "num_observables": 1}
    expected = stim.read_shot_data_file(path=path, format=form, separate_observables=True, bit_packed=True, **sizes)
    recorded = workload(dets=path, **flags).recorded
    assert np.array_equal(recorded.detections, expected[0]) and np.array_equal(recorded.observables, expected[1])
    stim.write_shot_data_file(data=expected[0], path=path, format=form, num_detectors=circuit.num_detectors)
    with pytest.raises(qecbench.InputError, match="with --obs"):
        workload(dets=path, **flags)


def test_rows_that_differ_in_any_label_are_curves_of_their_own(written, cli):
    names = [
        written(
            f"d={d},r=1,p=0.01,noise={noise},bias=0.5.stim",
            workload(code="repetition", distances=d, rounds=1, p=p, noise="code-capacity").circuit_text,
        )
        for noise, p in (("A", 0.06), ("B", 0.2))
        for d in (3, 5)
    ]
    rows = qecbench.run("mwpm", circuit=names, code="rep", shots=100_000, out="out", **QUICK)
    assert rows[0].labels == {"noise": "A", "bias": 0.5}
    first, second = cli("report out --analysis lambda --format json").rows["lambda"]
    assert first["lambda"] == pytest.approx(rows[0].ler / rows[1].ler) and second["lambda_high"] < first["lambda_low"]
    written(
        "theirs.csv",
        "shots,errors,discards,seconds,decoder,strong_id,json_metadata\n"
        + "".join(f'900,{d},0,1,old,{d},"{{""d"":{d},""r"":1,""p"":0.01}}"\n' for d in (3, 5)),
    )
    results, _ = read_results(["out", "theirs.csv"], code="rep")
    (panel,) = dict(figures(results))["rate-vs-distance"].axes
    assert panel.get_legend_handles_labels()[1] == [" mwpm bias=0.5 noise=A", " mwpm bias=0.5 noise=B", " old"]


@pytest.mark.slow
def test_files_with_one_name_are_told_apart_and_the_suggested_command_finds_them(written, cli):
    names = [written(f"{folder}/c.stim", REPETITION.format(p=p, flag=0)) for folder, p in (("a b", 0.1), ("c", 0.2))]
    rows = qecbench.run("gnn-pruned", circuit=names, shots=1, **QUICK)
    assert [row.workload for row in rows] == names
    command = shlex.split(rows[0].reason.splitlines()[1])
    assert workload(circuit=command[command.index("--circuit") + 1]).key == rows[0].workload_key
    for name in names:
        qecbench.run("mwpm", circuit=name, shots=1, out="out", **QUICK)
    assert [row.workload for row in qecbench.report("out")] == names


HEADER = "shots,errors,discards,seconds,decoder,strong_id,json_metadata\n"


@pytest.mark.parametrize(
    ("command", "text", "message"),
    [
        ("run --circuit c.stim --postselect 2", "", "has only 2"),
        ("run --circuit c.stim --postselect 1-0", "", "cannot be '1-0'"),
        ("run --circuit c.stim --postselect some", "", "cannot be 'some'"),
        ("run --circuit c.stim --postselect flagged", "", "no detector of c.stim has a fourth"),
        ("run --circuit c.stim --postselect-observables 0", "", "leaves no observable"),
        ("run --circuit c.stim --prior input", "error(0.1) D0 L0", "input has 1 detectors, but c.stim has 2"),
        ("run --circuit c.stim --prior input", "detector(9) D0\nerror(0.1) D1 L0", "detector 0 is at [9.0]"),
        ("estimate-dem --circuit c.stim --out o.dem", "", "recorded shots"),
        ("estimate-dem --circuit c.stim --out o.dem --dets input --dets-format 01", "00\n", "at least 1,000 shots"),
        ("estimate-dem --circuit c.stim --out c.stim --dets input", "", "would overwrite"),
        ("report input", "a,b\n1,2", "nor a CSV of sinter's"),
        ("report input", HEADER + "5,6,0,1,a,b,null", "line 2, is not a line of sinter's: it has more errors"),
        ("report input", HEADER + "1.000,0,0,1,a,b,null", "plain digits"),
        ("report input", HEADER, "no counts"),
        ("report input", HEADER + "5,1,0,1,a", "5 cells for 7 columns"),
    ],
)
def test_bad_input_names_the_cause(written, cli, command, text, message):
    written("c.stim", REPETITION.format(p=0.1, flag=0))
    written("input", text)
    outcome = cli(command)
    assert outcome.status == 2 and message in outcome.err


def test_other_peoples_experiments(third_party_data):
    field = third_party_data / "field"
    surgery, toric, cultivation = qecbench.run(
        "mwpm",
        workloads=[
            workload(circuit=field / "tqec_cnot.stim"),
            workload(dem=field / "toric_d5.dem", dets=field / "toric_d5_appended.b8"),
            workload(circuit=field / "cultivation_d3.stim", postselect="all"),
        ],
        shots=100_000,
        **QUICK,
    )
    assert np.array([surgery.errors, *surgery.observable_errors]) == pytest.approx([2860, 2200, 1020], rel=0.08)
    assert (toric.shots, toric.errors) == (1000, 11)
    assert cultivation.discards == pytest.approx(31_300, rel=0.015) and cultivation.errors <= 1
    published = qecbench.report(field / "sinter_stats.csv")
    assert (len(published), sum(row.shots for row in published)) == (95, 5_545_987_352_367)
