"""Decoders that also fail where no chain of faults explains it. Each run is 30 seconds, most of them asleep."""

import concurrent.futures
import time
import zlib

import numpy as np
import pytest

import qecbench

MWPM_RATE = 1.79e-5  # by direct sampling, at d=7 and p=0.001


class Flawed(qecbench.Decoder):
    """MWPM at 0.2 ms a shot, and wrong on a random one in `one_in` of the syndromes with so many `events`."""

    name = "flawed"

    def __init__(self, problem, *, events: int, one_in: int):
        self.inner, self.events, self.one_in = qecbench.create_decoder("mwpm", problem), events, one_in

    def decode(self, detections):
        time.sleep(2e-4 * len(detections))
        unlucky = np.array([zlib.crc32(shot.tobytes()) % self.one_in == 0 for shot in detections])
        wrong = unlucky & (np.bitwise_count(detections).sum(axis=1) >= self.events)
        return qecbench.Predictions(self.inner.decode(detections).observables ^ wrong[:, None].astype(np.uint8))


@qecbench.hookimpl
def qecbench_decoders():
    return [Flawed]


@pytest.mark.parametrize(("events", "one_in"), [(14, 1000), (20, 100), (8, 5000)])
def test_the_interval_holds_the_rate_of_a_flawed_decoder(events, one_in):
    counts = np.bitwise_count(qecbench.sample(qecbench.select_workloads(distances=7)[0], 2_000_000).detections).sum(
        axis=1
    )
    truth = MWPM_RATE + np.mean(counts >= events) / one_in
    flags = {"distances": 7, "estimator": "auto", "max_seconds": 30, "workers": 1, "timing": False}

    def row(seed):
        return qecbench.run(f"flawed:events={events}:one_in={one_in}", plugins=[__file__], seed=seed, **flags)[0]

    with concurrent.futures.ThreadPoolExecutor(4) as threads:
        rows = list(threads.map(row, range(20)))
    covered = sum(row.ler_low <= truth <= row.ler_high for row in rows)
    print(f"\n{covered} of 20 hold {truth:.2e}; mean {np.mean([row.ler for row in rows]):.2e}")
    print(
        "decoded:", sorted(row.decoded for row in rows)[::5], "upper ends:", sorted(row.ler_high for row in rows)[::5]
    )
    assert covered >= 18
