"""`layered-relay` on IBM's circuit of the gross code at p=0.003, on one core."""

import time

import numpy as np
import pytest

import qecbench
from qecbench_baselines.layered_relay.iteration import iterate
from qecbench_baselines.layered_relay.lanes import LANES


@pytest.fixture
def gross(third_party_data):
    return qecbench.select_workloads(circuit=third_party_data / "gross" / "d=12,r=12,p=0.003.stim.gz")[0]


def seconds(function, *arguments):
    started = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - started


def test_layered_relay_against_relay_bp(record, gross):
    """The decoders take turns, so that a change in the machine's speed falls on both."""

    def measure():
        ours = qecbench.create_decoder("layered-relay", gross.problem)
        theirs = qecbench.create_decoder("relay-bp:basis=observables:solutions=5", gross.problem)
        batches = qecbench.sample(gross, 10 * 4096, seed=30).detections.reshape(10, 4096, -1)
        ours.decode(batches[0, :100])
        times = [(seconds(ours.decode, batch) / 4096, seconds(theirs.decode, batch[:100]) / 100) for batch in batches]
        ours_ms, theirs_ms = 1e3 * np.mean(times, axis=0)
        single_ms = 1e3 * np.array([seconds(ours.decode, shot[None]) for shot in batches[0, :500]])
        figures = {"layered_relay_ms": ours_ms, "relay_bp_ms": theirs_ms, "ratio": theirs_ms / ours_ms}
        return figures | {"single_p50_ms": np.median(single_ms), "single_p99_ms": np.quantile(single_ms, 0.99)}

    assert record(measure)["ratio"] >= 150


def test_an_iteration_of_layered_relay(record, gross):
    """Beside the time in which NumPy reads and writes, in order and once each, as many bytes as the tables hold."""

    @qecbench.njit
    def iterate_often(graph, tables):
        for _ in range(20):
            iterate(graph, tables)

    def measure():
        decoder = qecbench.create_decoder("layered-relay", gross.problem)
        decoder.decode(qecbench.sample(gross, 100).detections)
        graph, tables, _ = decoder.state
        written = np.zeros(sum(table.nbytes for table in tables), dtype=np.uint8)
        walked = (graph.check_variables, graph.partners, graph.places, graph.link_costs)
        read = np.zeros(sum(table.nbytes for table in walked), dtype=np.uint8)

        def stream():
            np.invert(written, out=written)
            read.max()

        times = [(seconds(iterate_often, graph, tables) / 20, seconds(stream), seconds(stream)) for _ in range(50)]
        iteration_us, _, stream_us = 1e6 * np.median(times, axis=0) / LANES
        return {"iteration_us": iteration_us, "stream_us": stream_us, "MB": (written.size + read.size) / 1e6}

    figures = record(measure)
    assert figures["stream_us"] < figures["iteration_us"] < 85  # the time of the same graph in 16 lanes of 16 bits
