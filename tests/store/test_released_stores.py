"""Each release wrote a store here, and printed its rows. Neither file ever changes."""

import contextlib
import importlib.metadata
import json
import shutil
import sqlite3
from pathlib import Path

import pytest

import qecbench
import vouch
from qecbench.plugins.fingerprints.released import VOUCHED
from qecbench.store.merge import read_stores

FIXTURES = Path(__file__).parents[1] / "fixtures"
FLAGS = {"plugins": [FIXTURES / "parity_plugin.py"], "workers": 1, "timing": False}
REPETITION = {"code": "repetition", "distances": 5, "rounds": 2, "p": 0.02}


def released(number, folder=None):
    if folder:
        shutil.copy(FIXTURES / f"store-v{number}.sqlite", folder / "store.sqlite")
    return json.loads((FIXTURES / f"store-v{number}.json").read_text())


def version(folder):
    with contextlib.closing(sqlite3.connect(folder / "store.sqlite")) as connection:
        return connection.execute("PRAGMA user_version").fetchone()[0]


def assert_same(row, known, fields):
    for name in fields:
        expected = known.get(name)
        assert row[name] == (pytest.approx(expected, rel=1e-9) if isinstance(expected, float) else expected), name


@pytest.mark.parametrize("number", [1, 2, 3])
def test_a_released_store_opens_whole(number, tmp_path, cli):
    expected = released(number, tmp_path)
    for row, known in zip(cli("report --format json", tmp_path).rows, expected, strict=True):
        derived = {"seeds", "rank", "effective_errors", "ler_per_round_low", "ler_per_round_high", "cycles_source"}
        assert_same(row, known, row.keys() - derived if number == 2 else known)
    assert version(tmp_path) == number and cli("report --runs", tmp_path).status == 0
    before = qecbench.report(tmp_path)
    qecbench.run("mwpm", estimator="screened", shots=100, out=tmp_path, distances=3, p=0.03, **FLAGS)
    assert version(tmp_path) == 3 and qecbench.report(tmp_path)[:-1] == before


@pytest.mark.parametrize(
    ("first", "decoders", "flags"),
    [
        (0, "mwpm,mwpm:confidence=true,first-bit", REPETITION | {"shots": 1000}),
        (8, "mwpm,matched", REPETITION | {"estimator": "screened", "shots": 30_000}),
        (10, "mwpm,mwpm-correlated", {"estimator": "screened", "shots": 30_000, "distances": 3, "p": 0.002}),
        (
            12,
            "mwpm,mwpm-correlated",
            REPETITION | {"estimator": "rare-event", "repeats": 5, "particles": 50, "p": 0.002},
        ),
    ],
)
def test_a_seed_gives_the_counts_and_rates_that_it_gave_in_release_0_2(first, decoders, flags):
    fields = (
        "decoder workload_key estimator shots errors ler ler_low ler_high vs_baseline vs_low vs_high compared notes"
    )
    for row, known in zip(qecbench.run(decoders, **flags, **FLAGS), released(2)[first:], strict=False):
        assert_same(row, known, fields.split())


@pytest.mark.slow
def test_rows_of_release_0_2_go_on(tmp_path, capfd):
    expected, model = released(2, tmp_path), "error(0.1) D0 L0\nerror(0.07) D0 D1\nerror(0.013) D1\n"
    run = read_stores([tmp_path])[1][0]
    if any(importlib.metadata.version(name) != run.versions[name] for name in ("stim", "numpy", "pymatching")):
        pytest.skip("the store was written with other versions of the libraries, which start new rows")
    (tmp_path / "m.dem").write_text(model)
    (tmp_path / "prior.dem").write_text(model.replace("0.07", "0.3"))
    flags = FLAGS | {"out": tmp_path, "shots": 2000}
    rows = qecbench.run("mwpm,first-bit", **REPETITION, **flags)
    rows += qecbench.run("mwpm", dem=tmp_path / "m.dem", prior=tmp_path / "prior.dem", **flags)
    rows += qecbench.run("gnn-quantized,mlp", distances=3, p=0.005, **flags)
    assert "new row" not in capfd.readouterr().err and len(qecbench.report(tmp_path)) == len(expected)
    assert [row.fingerprint for row in rows] == [expected[n]["fingerprint"] for n in (0, 2, 6, 17, 18)]
    assert qecbench.run("mwpm", **REPETITION, **flags)[0].seconds == rows[0].seconds
    qecbench.run("beam-matching", distances=3, p=0.005, **flags)
    assert "new row: its version; the option beam, window changed." in capfd.readouterr().err
    assert len(qecbench.report(tmp_path)) == len(expected) + 1


def test_a_row_of_release_0_2_does_not_go_on_with_an_edited_plugin(tmp_path):
    expected, edited = released(2, tmp_path), tmp_path / "edited.py"
    edited.write_text((FIXTURES / "parity_plugin.py").read_text().replace("& 1", "& 0"))
    qecbench.run("first-bit", shots=10, out=tmp_path, **REPETITION, **FLAGS | {"plugins": [edited]})
    assert len(qecbench.report(tmp_path)) == len(expected) + 1


def test_todays_decoders_are_vouched_for():
    assert json.loads(VOUCHED.read_text())["today"] == vouch.todays_files(), "run: .venv/bin/python tests/vouch.py"


@pytest.mark.parametrize(("name", "known"), json.loads(vouch.ANSWERS.read_text()).items(), ids=lambda text: text[:24])
def test_a_shipped_decoder_gives_the_answers_of_release_0_2(name, known):
    assert vouch.answers(name) == known
