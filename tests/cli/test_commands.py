import csv
import json

import pytest


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run --decoders mwmp", "Did you mean 'mwpm'"),
        ("run --decoders gnn:max_node=3", "Did you mean 'max_nodes'"),
        ("run --decoders gnn:max_nodes=many", "whole number"),
        ("run --decoders fpga:multipliers=100 --distances 3", "power of two"),
        ("run --decoders gnn:checkpoint=absent.safetensors --distances 3", "absent.safetensors"),
        ("run --distances 1", "distance 1"),
        ("run --distances -3", "distance -3"),
        ("run --distances three", "whole number"),
        ("run --distances 9999", "over the limit"),
        ("run --code color --distances 4", "odd distance"),
        ("run --code bb72 --distances 3", "has distance 6"),
        ("run --code surfaec", "Did you mean 'surface'"),
        ("run --p 1.5", "out of range"),
        ("run --p -0.1", "out of range"),
        ("run --p nan", "must be a number"),
        ("run --noise code-capacity --rounds 3", "one round"),
        ("run --shots 0", "1 or more"),
        ("run --shots 1e999999999", "whole number"),
        ("run --workers 0 --distances 3", "1 or more"),
        ("run --baseline nobody", "unknown baseline"),
        ("run --circuit absent.stim", "does not exist"),
        ("run --distances 3 --dets d.b8", "--obs"),
        ("run --decoders mine", "needs --plugin FILE.py"),
        ("run --plugin absent.py", "does not exist"),
        ("run --config absent.toml", "does not exist"),
        ("run --estimator rare-event --shots 5", "--repeats"),
        ("run --format yaml", "yaml"),
        ("report absent", "holds no results"),
        ("train --out x.safetensors", "what to train"),
        ("train gnn-matching --out x.safetensors", "one workload"),
        ("train gnn-matchng --distance 3 --out x.safetensors", "Did you mean 'gnn-matching'"),
        ("train gnn-matching --distance 3 --device abacus --out x.safetensors", "abacus"),
    ],
)
def test_bad_input_gets_two_lines_and_status_2(cli, arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = cli(arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert outcome.err.startswith("error: ") and message in outcome.err and len(outcome.err.splitlines()) <= 2


def test_no_noise_gives_no_errors_and_a_bound(cli):
    (row,) = cli("run --decoders mwpm --distances 3 --p 0 --shots 10_000 --no-timing --format json").rows
    assert (row["errors"], row["ler"], row["vs_baseline"]) == (0, 0, None)
    assert row["ler_high"] == pytest.approx(3.688e-4, rel=1e-3)


def test_a_row_tells_how_far_it_agrees_with_its_reference(cli, plugin, tmp_path):
    path = plugin(model="zeros = detections[:, :1] & 1", same="zeros = detections[:, :1] & 1", other="")
    path.write_text(path.read_text() + "\nSame.reference = Other.reference = 'model'\n")
    (tmp_path / "m.dem").write_text("error(0.1) D0 L0")
    flags = "run --decoders model,same,other --shots 1000 --no-timing --format json --dem"
    model, same, other = cli(flags, tmp_path / "m.dem", "--plugin", path, "--out", tmp_path).rows
    assert model["agreed"] is None and (same["reference"], same["compared"], same["agreed"]) == ("model", 1000, 1000)
    assert 850 < other["agreed"] == 1000 - other["errors"] < 950
    assert f"agrees with model on {other['agreed']} of 1,000" in cli("report", tmp_path).out


def test_a_plugin_whose_decoder_is_not_named_gets_a_hint(cli, plugin):
    assert "--decoders mwpm,mine" in cli("run --distances 0 --plugin", plugin(mine="")).err
    assert "--decoders mwpm,mine" not in cli("run --distances 0 --decoders mwpm --plugin", plugin(mine="")).err


def test_report_keeps_the_rows_asked_for(cli, tmp_path):
    flags = "run --decoders mwpm,bp:iterations=2 --distances 3,5 --p 0.02,0.03 --rounds 1 --shots 200 --no-timing --out"
    cli(flags, tmp_path)
    (row,) = cli("report --decoders bp --distance 5 --p 3e-2 --format json", tmp_path).rows
    assert (row["decoder"], row["distance"], row["p"], row["baseline"]) == ("bp:iterations=2", 5, 0.03, "mwpm")
    for flag, present in (("--decoders gnn", "bp:iterations=2, mwpm"), ("--distances 3,7", "3, 5"), ("--p 1", "0.02")):
        outcome = cli(f"report {flag}", tmp_path)
        assert outcome.status == 2 and f"The store has: {present}" in outcome.err


def test_a_study_file_with_report_plot_and_compare(cli, plugin, tmp_path):
    plugin(z="zeros = detections[:, :1] & 1")
    (tmp_path / "m.dem").write_text("error(0.1) D0 L0\nerror(0.01) D0")
    (tmp_path / "study.toml").write_text(
        'decoders = ["mwpm", "z"]\nplugin = "plugin.py"\ndem = ["m.dem"]\nshots = 10\nformat = "json"\nout = "old"'
    )
    rows = cli("run --shots 2e3 --config", tmp_path / "study.toml").rows
    assert [(row["shots"], row["vs_baseline"]) for row in rows] == [(2000, 1), (2000, 1)]
    assert all(row["batch_us"] > 0 and row["latency_p99_us"] >= row["latency_p50_us"] for row in rows)
    with (tmp_path / "old" / "leaderboard.csv").open() as file:
        assert [int(line["errors"]) for line in csv.DictReader(file)] == [row["errors"] for row in rows]
    assert "| mwpm" in (tmp_path / "old" / "leaderboard.md").read_text()

    (run,) = json.loads(cli("report --runs", tmp_path / "old").out)
    assert run["seed"] == 0 and run["processor"] and run["versions"]["stim"]
    assert len(cli("report --analysis all --format json", tmp_path / "old").rows["real-time"]) == 2
    assert cli("plot", tmp_path / "old").status == 0
    assert {path.suffix for path in (tmp_path / "old" / "plots").iterdir()} == {".png", ".svg", ".html"}

    plugin(z="")
    cli("run --shots 2e3 --no-timing --config", tmp_path / "study.toml", "--out", tmp_path / "new")
    assert cli("compare", tmp_path / "old", tmp_path / "old").status == 0
    assert cli("compare", tmp_path / "new", tmp_path / "old").status == 0
    assert cli("compare", tmp_path / "old", tmp_path / "new").status == 1
