import os
import signal
import threading
import time

import pytest

import qecbench
from qecbench.execution.pools import memory_share, slots_beside

distributed = pytest.importorskip("distributed")


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_counts(plugin, tmp_path):
    marks = tmp_path / "marks"
    marks.mkdir()
    # Each worker process leaves the process id of its Dask worker.
    path = plugin(slow=f"open({str(marks)!r} + f'/{{os.getppid()}}', 'w'); time.sleep(len(detections) * 1e-5)")
    flags = {"plugins": [path], "distances": 3, "p": [0.002, 0.004], "shots": 300_000}
    killed = []

    def kill_one():
        for _ in range(1200):
            if len(busy := list(marks.iterdir())) == 2:
                os.kill(int(busy[0].name), signal.SIGKILL)
                return killed.append(busy[0])
            time.sleep(0.05)

    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**settings) as cluster:
        killer = threading.Thread(target=kill_one)
        killer.start()
        remote = qecbench.run("slow,mwpm", scheduler=cluster.scheduler_address, out=tmp_path / "out", **flags)
        killer.join()
        screened = {"distances": 3, "shots": 100_000, "estimator": "screened", "timing": False}
        (there,) = qecbench.run("mwpm", scheduler=cluster.scheduler_address, **screened)
        weighted = screened | {"estimator": "importance"}
        (weighted_there,) = qecbench.run("mwpm", scheduler=cluster.scheduler_address, **weighted)
    assert there.ler_high == qecbench.run("mwpm", **screened)[0].ler_high
    assert weighted_there.ler_high == qecbench.run("mwpm", **weighted)[0].ler_high
    resumed = qecbench.run("slow,mwpm", out=tmp_path / "out", **flags)
    assert [(r.fingerprint, r.seconds) for r in resumed] == [(r.fingerprint, r.seconds) for r in remote]
    local = qecbench.run("slow,mwpm", timing=False, **flags)
    assert killed
    assert [(row.shots, row.errors, row.vs_baseline) for row in remote] == [
        (r.shots, r.errors, r.vs_baseline) for r in local
    ]
    assert all(os.uname().nodename in row.timed_on for row in remote)


def test_the_workers_of_one_host_share_its_memory():
    threads = {f"tcp://10.0.0.1:{40000 + port}": 1 for port in range(32)} | {"tcp://10.0.0.11:40000": 4}
    assert memory_share(None, 400.0, slots_beside("tcp://10.0.0.1:40007", threads)) == 10.0
    assert memory_share(None, 400.0, slots_beside("tcp://10.0.0.11:40000", threads)) == 80.0
    assert memory_share(3.0, 400.0, 32) == 3.0
