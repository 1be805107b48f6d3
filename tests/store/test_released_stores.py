"""Each release wrote a store here, and printed its rows. Neither file ever changes."""

import contextlib
import json
import shutil
import sqlite3
from pathlib import Path

import pytest

import qecbench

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


@pytest.mark.parametrize("number", [1, 2])
def test_a_released_store_opens_whole(number, tmp_path, cli):
    expected = released(number, tmp_path)
    for row, known in zip(cli("report --format json", tmp_path).rows, expected, strict=True):
        assert_same(row, known, known if number == 1 else row)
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
