"""The project's speed and memory targets. Run them on an idle machine. Each prints what it measured."""

import collections
import contextlib
import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

import qecbench
from made_up import workload
from qecbench_fpga.gnn_core.decoder import load_image
from random_networks import loaded

BIN = Path(sys.executable).parent


def timed(function, *arguments):
    started = time.perf_counter()
    result = function(*arguments)
    return time.perf_counter() - started, result


def program(name, arguments, *more):
    return timed(subprocess.check_output, [BIN / name, *arguments.split(), *more])


def against_sinter(folder, shots, workers, **flags):
    """Whole processes, in five alternating pairs. sinter has no timing pass, so ours is off."""
    (folder / "c.stim").write_text(workload(**flags).circuit_text)
    program("qecbench", "run --decoders mwpm --distances 3 --shots 1e6 --no-timing")  # fills Numba's cache
    theirs = f"collect --decoders pymatching --processes {workers} --quiet --max_shots {shots} --circuits"
    ours = f"run --decoders mwpm --workers {workers} --shots {shots} --no-timing --out {folder}/{{}} --circuit"
    seconds = np.array(
        [
            [
                program(name, text, folder / "c.stim")[0]
                for name, text in (("sinter", theirs), ("qecbench", ours.format(n)))
            ]
            for n in range(5)
        ]
    )
    ratios = np.sort(seconds[:, 0] / seconds[:, 1])
    figures = {"shots": shots, "ratio": ratios[2], "ratio_low": ratios[0], "ratio_high": ratios[-1]}
    return figures | dict(zip(("sinter_s", "qecbench_s"), np.median(seconds, axis=0), strict=True))


@pytest.mark.parametrize("distance", [3, 5, 7])
def test_faster_than_sinter(record, tmp_path, distance):
    shots, factor = {3: (200_000_000, 4), 5: (40_000_000, 3), 7: (15_000_000, 2)}[distance]
    assert record(lambda: against_sinter(tmp_path, shots, 2, distances=distance))["ratio"] >= factor


@pytest.mark.parametrize(("distance", "rounds", "shots"), [(5, 1000, 20_000), (7, 2000, 3000), (25, 25, 100_000)])
def test_large_circuits(record, tmp_path, distance, rounds, shots):
    assert record(lambda: against_sinter(tmp_path, shots, 1, distances=distance, rounds=rounds))["ratio"] >= 1


def peak_of_all_processes(name, arguments):
    """Seconds, and the most megabytes that the program and its children held at once. Shared pages count once."""
    started, run, peak = (
        time.perf_counter(),
        psutil.Popen([BIN / name, *arguments.split()], stdout=subprocess.DEVNULL),
        0,
    )
    while run.poll() is None:
        with contextlib.suppress(psutil.Error):
            peak = max(peak, sum(process.memory_full_info().pss for process in [run, *run.children(recursive=True)]))
        time.sleep(0.05)
    assert run.returncode == 0
    return time.perf_counter() - started, peak / 1e6


def test_ten_thousand_rounds(record, tmp_path):
    def measure():
        figures = {}
        for rounds in (1000, 10_000):
            (path := tmp_path / "c.stim").write_text(workload(distances=5, rounds=rounds).circuit_text)
            for name, arguments in {
                "sinter": f"collect --decoders pymatching --processes 1 --quiet --max_shots 100 --circuits {path}",
                "qecbench": f"run --decoders mwpm --workers 1 --shots 100 --no-timing --circuit {path}",
            }.items():
                figures[f"{name}_{rounds}_s"], figures[f"{name}_{rounds}_MB"] = peak_of_all_processes(name, arguments)
        return figures

    figures = record(measure)
    assert figures["qecbench_10000_MB"] <= 2 * figures["sinter_10000_MB"]
    assert figures["qecbench_10000_s"] <= 10 * figures["qecbench_1000_s"]


def test_the_sliding_window(record):
    def round_us(rounds):
        chosen = workload(distances=5, rounds=rounds)
        decoder, seconds = qecbench.create_decoder("window", chosen.problem), []
        for shot in qecbench.sample(chosen, 1 + 50_000 // rounds).detections:
            running, pieces = decoder.stream(1), chosen.problem.split_rounds(shot[None])
            seconds.append(timed(collections.deque, map(running.push, pieces), 0)[0])
        return {f"round_us_{rounds}": 1e6 * np.median(seconds[1:]) / len(pieces)}

    def measure():
        _, row = qecbench.run("mwpm,window", distances=5, rounds=100, shots=300_000, timing=False)
        return {name: row[name] for name in ("vs_baseline", "vs_low", "vs_high")} | round_us(100) | round_us(10_000)

    figures = record(measure)
    assert figures["vs_high"] <= 1.1 and figures["round_us_10000"] < 1.25 * figures["round_us_100"]


def test_memory_is_flat(record):
    def peak_megabytes(shots):
        flags = f"run --decoders mwpm --distances 7 --workers 2 --no-timing --shots {shots}"
        run, peak = (
            psutil.Popen([BIN / "qecbench", *flags.split()], stdout=subprocess.DEVNULL),
            {"parent": 0, "worker": 0},
        )
        while run.poll() is None:
            try:
                peak["parent"] = max(peak["parent"], run.memory_info().rss)
                peak["worker"] = max([peak["worker"], *(child.memory_info().rss for child in run.children())])
            except psutil.Error:
                pass
            time.sleep(0.1)
        assert run.returncode == 0
        return {f"{name}_{shots}_MB": size / 1e6 for name, size in peak.items()}

    figures = record(lambda: peak_megabytes("1e7") | peak_megabytes("1e8"))
    assert all(figures[f"{name}_1e8_MB"] < min(1000, 1.1 * figures[f"{name}_1e7_MB"]) for name in ("parent", "worker"))


@pytest.mark.parametrize("command", ["--help", "decoders"])
def test_start_up(record, command):
    assert record(lambda: {"seconds": np.median([program("qecbench", command)[0] for _ in range(5)])})["seconds"] < 1


def test_rare_events_resolve_one_in_a_billion(record):
    def measure():
        flags = (
            "run --decoders mwpm --distances 7 --p 1e-4 --estimator rare-event --repeats 20 --no-timing --format json"
        )
        seconds, output = program("qecbench", flags)
        return {"seconds": seconds} | {name: json.loads(output)[0][name] for name in ("ler", "ler_low", "ler_high")}

    figures = record(measure)
    assert (
        figures["seconds"] < 300
        and 0.7 * figures["ler"] < figures["ler_low"] < figures["ler_high"] < 1.3 * figures["ler"]
    )


def test_fused_inference(record):
    def measure():
        names = ["gnn-pruned", "gnn-pruned:engine=torch", "gnn-matching", "mwpm-correlated"]
        rows = qecbench.run(names, distances=7, shots=100)
        return {f"{row.decoder} {field}": row[field] for row in rows for field in ("batch_us", "latency_p50_us")}

    figures = record(measure)
    assert figures["gnn-pruned:engine=torch latency_p50_us"] >= 10 * figures["gnn-pruned latency_p50_us"]
    assert figures["gnn-pruned:engine=torch batch_us"] >= 2 * figures["gnn-pruned batch_us"]
    assert figures["gnn-matching batch_us"] <= 3 * figures["mwpm-correlated batch_us"]


@pytest.mark.parametrize("name", ["gnn-gru", "rnn"])
def test_streaming_is_flat(record, name):
    def stream(rounds):
        """Microseconds a round over 10,000 rounds in all, and how much the process grew during the last shot."""
        chosen = workload(distances=3, rounds=rounds, p=0.003)
        decoder, seconds = qecbench.create_decoder(name, chosen.problem), []
        for shot in qecbench.sample(chosen, 1 + 10_000 // rounds).detections:
            running, pieces = decoder.stream(1), chosen.problem.split_rounds(shot[None])
            before = psutil.Process().memory_info().rss
            seconds.append(timed(collections.deque, map(running.push, pieces), 0)[0])
            grown = psutil.Process().memory_info().rss - before
        return {f"round_us_{rounds}": 1e6 * np.mean(seconds[1:]) / len(pieces), f"grown_MB_{rounds}": grown / 1e6}

    figures = record(lambda: stream(100) | stream(1000) | stream(10_000))
    assert figures["round_us_10000"] < 1.25 * figures["round_us_100"] and figures["grown_MB_10000"] < 1


def test_the_simulator(record, tmp_path, monkeypatch):
    monkeypatch.setenv("QECBENCH_CACHE", str(tmp_path))
    chosen = workload(distances=7)
    image, detections = load_image(chosen.problem, 8192), qecbench.sample(chosen, 2000).detections

    def measure():
        build, _ = timed(image.core.in_bench(chosen.problem.num_detectors, 1).build)
        with loaded(image) as simulator:
            image.simulate(simulator, detections[:5])
            seconds, (_, _, outputs) = timed(image.simulate, simulator, detections)
        return {"build_s": build, "shots_a_second": len(detections) / seconds, "cycles_mean": outputs.cycles.mean()}

    figures = record(measure)
    assert figures["build_s"] < 120 and figures["shots_a_second"] >= 150


SPIN = """
#include <time.h>
#include "qecbench.h"
static long now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * 1000000000L + time.tv_nsec;
}
void *qecbench_create(const qecbench_problem *problem, const char *options) { return (void *)problem; }
void qecbench_destroy(void *decoder) {}
int qecbench_decode(void *decoder, const uint8_t *detections, size_t shots, uint8_t *observables) {
    for (size_t shot = 0; shot < shots; shot++) {
        if (NS) for (long end = now() + NS; now() < end;) {}
        observables[shot] = 0;
    }
    return 0;
}
"""


def test_known_native_times(record, tmp_path):
    def measure():
        for ns in (0, 2000):
            (tmp_path / f"{ns}.c").write_text(SPIN.replace("NS", str(ns)))
        idle, spinning = qecbench.run([f"native:source={tmp_path}/{ns}.c" for ns in (0, 2000)], distances=7, shots=100)
        return {"nothing_us": idle.native_p50_us, "spin_us": spinning.native_p50_us}

    figures = record(measure)
    assert figures["nothing_us"] < 0.1 and figures["spin_us"] == pytest.approx(2, rel=0.15)


def test_single_shots(record):
    def measure():
        _, quantized, matching, _ = qecbench.run("gnn-matching,gnn-quantized", distances=[3, 7], shots=100)
        figures = {field: matching[field] for field in ("batch_us", "native_mean_us", "latency_p50_us")}
        return figures | {"quantized_p50_us": quantized.latency_p50_us}

    figures = record(measure)
    assert figures["native_mean_us"] < 2 * figures["batch_us"]
    assert max(figures["latency_p50_us"], figures["quantized_p50_us"]) < 10


def test_timing_is_steady(record):
    """The default run's software rows. The timing passes do not depend on how many shots were counted."""

    def measure():
        runs = [qecbench.run("mwpm,gnn,gnn-pruned,gnn-quantized", shots=100) for _ in range(5)]
        figures = {}
        for field in ("batch_us", "latency_p50_us", "native_p50_us"):
            times = np.array([[row[field] for row in rows if row[field]] for rows in runs])
            figures[field] = np.abs(times / np.median(times, axis=0) - 1).max()
            print(field, np.abs(times / np.median(times, axis=0) - 1).max(axis=0).round(2))
        return figures

    assert max(record(measure).values()) <= 0.2
