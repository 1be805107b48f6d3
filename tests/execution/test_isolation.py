import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

FAULTS = {
    "raises": ("raise RuntimeError('boom')", "RuntimeError: boom"),
    "aborts": ("os.abort()", "SIGABRT"),
    "exits": ("os._exit(0)", "exited with status 0"),
    "hangs": ("sum(range(10**15))", "timed out"),
    "leaks": ("hoard = [np.ones(2**24) for _ in range(20)]; time.sleep(600)", "--max-memory"),
    "misshapen": ("zeros = zeros[:, 0]", "shape"),
    "unpacked": ("zeros = zeros + 2", "bits set beyond"),
}


def test_a_bad_plugin_harms_no_other_row(cli, plugin, tmp_path):
    harmless = {
        "zero": "",
        "prints": "print('noise'); os.write(1, b'more noise')",
        "scribbles": "detections[:] = 255",
        "declines": "raise qecbench.Unsupported('not today')",
    }
    path = plugin(**harmless, **{name: body for name, (body, _) in FAULTS.items()})
    (tmp_path / "crash.py").write_text("print('loading'); import os; os.abort()")
    flags = "--distances 3 --shots 3000 --max-memory 0.6 --no-timing --format json --out"
    places = tmp_path, "--plugin", path, tmp_path / "crash.py"
    # Only the decoder that hangs gets a short timeout, which a busy machine could make any other miss.
    hung = cli(f"run --decoders hangs --timeout 2 {flags}", *places).rows
    names = ",".join(name for name in [*FAULTS, "unloadable", *harmless] if name != "hangs")
    outcome = cli(f"run --decoders {names} --baseline zero {flags}", *places)
    rows = {row["decoder"]: row for row in hung + outcome.rows}
    assert outcome.status == 1
    for name, (_, reason) in (FAULTS | {"unloadable": ("", "failed to import")}).items():
        assert (rows[name]["status"], rows[name]["ler"]) == ("failed", None)
        assert reason in rows[name]["reason"]
    assert (rows["declines"]["status"], rows["declines"]["reason"]) == ("skipped", "not today")
    assert rows["zero"]["errors"] == rows["prints"]["errors"] == rows["scribbles"]["errors"] > 0
    assert all("in decode" in rows[name]["traceback"] for name in ("raises", "aborts", "hangs"))
    assert "boom" in (tmp_path / "failures.log").read_text()
    assert cli("report --format json", tmp_path).rows == hung + outcome.rows


def wait_until(condition):
    for _ in range(1200):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("it never happened")


def running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGINT, signal.SIGTERM])
@pytest.mark.slow
def test_no_process_or_temporary_file_outlives_the_run(ending, plugin, tmp_path):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    body = "import tempfile; tempfile.mkdtemp(); subprocess.Popen(['sleep', '600'])\n"
    path = plugin(stuck=f"{body}open({str(tmp_path / 'up')!r}, 'w'); sum(range(10**15))")
    run = subprocess.Popen(
        [sys.executable, "-m", "qecbench", "run", "--decoders", "stuck", "--distances", "3", "--plugin", path],
        stderr=subprocess.PIPE,
        env=os.environ | {"TMPDIR": str(scratch)},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    wait_until((tmp_path / "up").exists)
    family = psutil.Process(run.pid).children(recursive=True)
    assert "sleep" in [process.name() for process in family]
    assert list(scratch.iterdir())
    run.send_signal(ending)
    assert b"Traceback" not in run.communicate()[1]
    assert run.returncode == (-9 if ending == signal.SIGKILL else 130)
    wait_until(lambda: not any(map(running, family)))
    assert not list(scratch.iterdir())
