import contextlib
import random
import resource
import sqlite3
import subprocess
import sys
import time

import pytest

import qecbench
from qecbench.store.sqlite import Store

FLAGS = {"distances": 3, "p": 0.005, "timing": False}


def counts(rows):
    return [(row.decoder, row.shots, row.errors, row.vs_baseline) for row in rows]


def command(path, out, shots, workers=1):
    flags = f"--decoders z --distances 3 --p 0.005 --no-timing --sampler stim --shots {shots} --workers {workers}"
    return [sys.executable, "-m", "qecbench", "run", *flags.split(), "--plugin", path, "--out", out]


def stored_shots(folder):
    with contextlib.suppress(sqlite3.Error), contextlib.closing(sqlite3.connect(folder / "store.sqlite")) as connection:
        return connection.execute("SELECT total(shots) FROM tallies").fetchone()[0]
    return 0


def test_resuming_with_more_shots_and_decoders_equals_one_run(tmp_path):
    qecbench.run("mwpm", shots=1001, out=tmp_path, workers=1, **FLAGS)
    resumed = qecbench.run("mwpm,mwpm-correlated", shots=30_000, out=tmp_path, workers=2, **FLAGS)
    assert counts(resumed) == counts(qecbench.run("mwpm,mwpm-correlated", shots=30_000, **FLAGS))
    assert qecbench.run("mwpm,mwpm-correlated", shots=30_000, out=tmp_path, **FLAGS)[0].seconds == resumed[0].seconds
    assert counts(qecbench.report(tmp_path)) == counts(resumed)


@pytest.mark.slow
def test_a_run_killed_twenty_times_equals_an_unbroken_one(plugin, tmp_path):
    path = plugin(z="zeros = detections[:, :1] & 1; time.sleep(len(detections) * float(os.environ.get('DELAY', 0)))")
    shots, out, rng, progress = 2_000_000, tmp_path / "out", random.Random(0), [0]
    out.mkdir()
    for attempt in range(20):
        run = subprocess.Popen(["env", "DELAY=2e-5", *command(path, out, shots, 1 + attempt % 2)])
        while attempt % 4 and stored_shots(out) == progress[-1] and run.poll() is None:  # most kills land in mid-count
            time.sleep(0.02)
        time.sleep(rng.uniform(0, 0.3 if attempt % 4 else 1.0))
        run.kill()
        assert run.wait() == -9
        progress.append(stored_shots(out))
    assert progress == sorted(progress) and 0 < progress[-1] < shots
    flags = {"plugins": [path], "shots": shots, "sampler": "stim", **FLAGS}
    assert counts(qecbench.run("z", out=out, **flags)) == counts(qecbench.run("z", **flags))


@pytest.mark.slow
def test_a_full_disk_loses_nothing(plugin, tmp_path):
    path, out = plugin(z=""), tmp_path / "out"
    full = subprocess.run(
        command(path, out, 3_000_000),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (80_000, 80_000)),
        capture_output=True,
        text=True,
    )
    assert full.returncode == 2 and "disk's space" in full.stderr and "Traceback" not in full.stderr
    assert stored_shots(out) > 0
    flags = {"plugins": [path], "shots": 3_000_000, "sampler": "stim", **FLAGS}
    assert counts(qecbench.run("z", out=out, **flags)) == counts(qecbench.run("z", **flags))


@pytest.mark.slow
def test_what_has_changed_never_merges(plugin, tmp_path):
    path, out, dem = plugin(z=""), tmp_path / "out", tmp_path / "m.dem"

    def run(decoder="z", **flags):
        qecbench.run(decoder, plugins=[path], dem=dem, shots=100, out=out, timing=False, **{"sampler": "stim"} | flags)
        return [row.shots for row in qecbench.report(out)]

    dem.write_text("error(0.1) D0 L0")
    assert run() == run() == [100]
    assert run(sampler="sparse") == [100] * 2
    plugin(z="zeros += 1")
    assert run() == [100] * 3
    dem.write_text("error(0.2) D0 L0")
    assert run() == [100] * 4
    assert run("bp:iterations=3,bp:iterations=4") == [100] * 6


@pytest.mark.slow
def test_report_counts_a_chunk_once_and_adds_seeds(plugin, tmp_path):
    flags = {"plugins": [plugin(z="")], "sampler": "stim", **FLAGS}
    runs = {"short": (1001, 0), "long": (5000, 0), "other": (700, 1)}
    errors = {
        name: qecbench.run("z", shots=n, seed=s, out=tmp_path / name, **flags)[0].errors
        for name, (n, s) in runs.items()
    }
    (row,) = qecbench.report(*(tmp_path / name for name in ("long", "short", "other", "long")))
    assert (row.shots, row.errors) == (5700, errors["long"] + errors["other"])


def test_a_second_writer_is_refused(tmp_path):
    with Store.for_writing(tmp_path), pytest.raises(qecbench.InputError, match="another run"):
        qecbench.run("mwpm", out=tmp_path, **FLAGS)


def test_foreign_and_newer_stores_are_refused_and_left_alone(tmp_path):
    with Store.for_writing(tmp_path):
        pass
    with contextlib.closing(sqlite3.connect(tmp_path / "store.sqlite")) as connection:
        connection.execute("PRAGMA user_version = 99")
    with pytest.raises(qecbench.InputError, match="format 99"):
        qecbench.report(tmp_path)
    (tmp_path / "store.sqlite").write_text("my notes" * 99)
    with pytest.raises(qecbench.InputError, match="not a qecbench store"):
        qecbench.run("mwpm", out=tmp_path, **FLAGS)
    assert (tmp_path / "store.sqlite").read_text() == "my notes" * 99
