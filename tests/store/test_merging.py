"""No merge hides finished counts, drops a name, or counts a shot twice."""

import csv
import io
import json

import pytest
import sinter

import qecbench
from made_up import chain

FLAGS = {"workloads": [qecbench.Workload("w", dem_text=chain(3, 0.2))], "timing": False, "workers": 1}
BREAKS = "assert not os.path.exists(os.path.dirname(__file__) + '/broken') or len(detections) < 8, 'it broke'"


@pytest.mark.parametrize(("folder", "flags"), [("other", {"seed": 1}), ("good", {"seed": 1}), ("good", {})])
def test_a_failed_attempt_hides_only_its_own_counts(folder, flags, plugin, tmp_path, cli):
    usual = FLAGS | {"plugins": [plugin(z=BREAKS)]}
    (good,) = qecbench.run("z", shots=20, out=tmp_path / "good", **usual)
    (tmp_path / "broken").touch()
    assert qecbench.run("z", shots=999, out=tmp_path / folder, **usual, **flags)[0].status == "failed"
    (row,) = qecbench.report(tmp_path / "good", tmp_path / folder)
    assert (row.status, row.shots, row.errors) == ("ok", 20, good.errors) and "it broke" in row.notes[-1]
    assert "it broke" in (tmp_path / folder / "failures.log").read_text()

    (tmp_path / "broken").unlink()
    qecbench.run("z", shots=999, out=tmp_path / folder, **usual, **flags)
    (row,) = qecbench.report(tmp_path / "good", tmp_path / folder)
    assert (row.shots, row.notes) == (1019 if flags else 999, [])


@pytest.mark.parametrize("at_once", [True, False])
def test_equal_files_and_equal_decoders_keep_all_their_names(at_once, tmp_path):
    files, names = [tmp_path / f"chip={chip}.dem" for chip in "AB"], ["mwpm", "mwpm:confidence=false"]
    for path in files:
        path.write_text(chain(3, 0.2))
    flags = {"shots": 300, "timing": False, "workers": 1}
    if at_once:
        printed = qecbench.run(names, dem=files, out=tmp_path / "0", **flags)
    else:
        pairs = enumerate((path, name) for path in files for name in names)
        printed = [qecbench.run(name, dem=path, out=tmp_path / str(n % 2), **flags)[0] for n, (path, name) in pairs]
    kept = qecbench.report(*tmp_path.glob("[01]"))
    assert [(row.workload, row.decoder, row.shots) for row in kept] == [(f.name, n, 300) for f in files for n in names]
    assert [row.errors for row in kept] == [row.errors for row in printed] == [printed[0].errors] * 4


def test_a_corrected_label_replaces_the_old_one(tmp_path):
    (tmp_path / "m.dem").write_text(chain(3, 0.2))
    for distance in (5, 3):
        qecbench.run("mwpm", dem=tmp_path / "m.dem", distances=distance, shots=9, timing=False, out=tmp_path)
    assert [row.distance for row in qecbench.report(tmp_path)] == [3]


def exported(folder, path):
    path.write_text(qecbench.format_rows(qecbench.report(folder), "sinter") + "\n")
    return path


def test_exports_of_the_same_shots_count_once_and_those_of_other_seeds_add_up(tmp_path):
    qecbench.run("mwpm", shots=100, out=tmp_path / "a", **FLAGS)
    early = exported(tmp_path / "a", tmp_path / "early.csv")
    (resumed,) = qecbench.run("mwpm", shots=200, out=tmp_path / "a", **FLAGS)
    late = exported(tmp_path / "a", tmp_path / "late.csv")
    qecbench.run("mwpm", shots=50, seed=1, out=tmp_path / "b", **FLAGS)
    other = exported(tmp_path / "b", tmp_path / "other.csv")
    assert [(row.shots, row.errors, row.notes) for row in qecbench.report(early, late)] == [(200, resumed.errors, [])]
    assert [row.shots for row in qecbench.report(early, other, late)] == [250]

    (tmp_path / "joined.csv").write_text(early.read_text() + late.read_text())
    assert [row.shots for row in qecbench.report(tmp_path / "joined.csv")] == [200]
    (combined,) = sinter.read_stats_from_csv_files(early, late)
    (tmp_path / "combined.csv").write_text(f"{sinter.CSV_HEADER}\n{combined.to_csv_line()}\n")
    assert "counts are too high" in qecbench.report(tmp_path / "combined.csv")[0].notes[0]


def test_files_that_may_overlap_get_a_warning(tmp_path):
    for shots in (100, 200):
        (tmp_path / f"{shots}.csv").write_text(f"{sinter.CSV_HEADER}\n{shots},1,0,1,pymatching,abc,{{}},\n")
    (row,) = qecbench.report(*tmp_path.glob("*.csv"))
    assert row.shots == 300 and "counts shots twice if" in row.notes[0]


def test_an_exported_name_does_not_depend_on_the_other_rows(tmp_path):
    qecbench.run("mwpm", shots=100, out=tmp_path, **FLAGS)
    alone = exported(tmp_path, tmp_path / "alone.csv")
    qecbench.run("mwpm", shots=300, estimator="auto", out=tmp_path, **FLAGS)
    both = exported(tmp_path, tmp_path / "both.csv")
    assert [line["decoder"] for line in csv.DictReader(io.StringIO(both.read_text()))] == ["mwpm"]
    assert len(sinter.read_stats_from_csv_files(alone, both)) == 1


def test_a_run_records_its_settings_and_each_decoders_libraries(tmp_path, cli):
    qecbench.run("mwpm,bposd", distances=[3], p=0.01, shots=9, timing=False, workers=1, out=tmp_path)
    (run,) = json.loads(cli("report --runs", tmp_path).out)
    assert "ldpc" in run["libraries"]["bposd"] and "ldpc" not in run["libraries"]["mwpm"]
    assert "ldpc" in run["versions"] and "torch" not in run["versions"]
    assert [row.errors for row in qecbench.run(**run["settings"])] == [row.errors for row in qecbench.report(tmp_path)]
    assert run["settings"].items() >= {"decoders": "mwpm,bposd", "distances": [3], "p": 0.01, "shots": 9}.items()
