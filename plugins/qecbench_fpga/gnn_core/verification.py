"""`qecbench fpga verify`: the core against the integer reference, and its cycles against the paper's."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import tabulate

import qecbench
from qecbench_fpga.gnn_core.decoder import GnnCore
from qecbench_fpga.gnn_core.image import CoreImage
from qecbench_fpga.simulation.arrival import Arrival
from qecbench_fpga.simulation.simulator import Simulator
from qecbench_fpga.syndromes import compare_sampled, shots_of_size

# Cicero et al., table 6: published cycles at 30 nodes, with 8,192 multipliers and the graph already built.
PUBLISHED = {
    "GraphConv 0": 7,
    "GraphConv 1": 38,
    "GraphConv 2": 137,
    "pool": 2,
    "Dense 0": 10,
    "Dense 1": 6,
    "Dense 2": 3,
    "out": 3,
}


@contextlib.contextmanager
def loaded(image: CoreImage, waveform: Path | None = None) -> Iterator[Simulator]:
    detectors = image.network.config["detectors"]
    design = image.core.in_bench(detectors, 1, trace=waveform is not None)
    simulator = Simulator(design, Arrival(detectors), watchdog=GnnCore.watchdog, waveform=waveform)
    try:
        simulator.configure(image.configuration())
        yield simulator
    finally:
        simulator.close()


def verify(workload: qecbench.Workload, decoder: GnnCore, **amounts: Any) -> None:
    verify_image(workload, decoder.image, decoder.clock_ns, decoder.row_hardware().clock_source, **amounts)


def verify_image(
    workload: qecbench.Workload,
    image: CoreImage,
    clock_ns: float,
    clock_source: str,
    *,
    syndromes: int,
    failures: int,
    seed: int,
    waveform: Path | None,
) -> None:
    """Raises `SimulationError` on any difference."""
    cap, detectors, names = image.network.max_nodes, workload.problem.num_detectors, image.program.layer_names
    sizes = list(range(min(cap + 1, detectors) + 1))
    by_size = shots_of_size(detectors, sizes, np.random.default_rng(seed))
    with loaded(image) as simulator:
        _, dropped, outputs = image.simulate(simulator, by_size)
        lines = [
            [f"{size}{' (flagged)' * int(flag)}", *stages[: len(names)], total, f"{total * clock_ns:.1f}"]
            for size, flag, stages, total in zip(sizes, dropped, outputs.stage_cycles, outputs.cycles, strict=True)
        ]
        lines.append(["paper, 30", *(PUBLISHED.get(name, "-") for name in names), sum(PUBLISHED.values()), "988.8"])
        headers = ["nodes", *(name.replace("GraphConv", "Conv") for name in names), "total", "ns"]
        print(tabulate.tabulate(lines, headers, disable_numparse=True, stralign="right"))
        print(
            f"\nWorst case: {outputs.cycles.max()} cycles from the last input beat, with "
            f"{image.program.array.multipliers:,} multipliers. The {clock_ns:g} ns clock is {clock_source}.\n"
            "The paper's row is published, and starts with the graph already built."
        )
        print(f"The logit equals the reference's at each of these {len(sizes)} node counts.", flush=True)
        compare_sampled(
            workload,
            "logit",
            compare=lambda detections: image.simulate(simulator, detections),
            predict=lambda detections: image.network.logits(detections) > 0,
            syndromes=syndromes,
            failures=failures,
            seed=seed,
        )
    if waveform is not None:
        with loaded(image, waveform) as simulator:
            image.simulate(simulator, by_size[min(cap, detectors) :][:1])
        print(f"wrote {waveform}. The shot is at its end, after the configuration.", file=sys.stderr)
