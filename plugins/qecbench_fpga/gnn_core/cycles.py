"""The GNN core's cycles, layer by layer, against the paper's."""

from __future__ import annotations

import numpy as np
import tabulate

from qecbench_fpga.debugging.syndromes import shots_of_size
from qecbench_fpga.gnn_core.image import CoreImage
from qecbench_fpga.simulation.simulator import Simulator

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


def cycles_by_layer(image: CoreImage, simulator: Simulator, clock_ns: float, clock_source: str, seed: int) -> str:
    """Raises `SimulationError` if a logit differs from the reference's."""
    detectors, names = simulator.arrival.detectors, image.program.layer_names
    sizes = list(range(min(image.network.max_nodes + 1, detectors) + 1))
    _, dropped, outputs = image.simulate(simulator, shots_of_size(detectors, sizes, np.random.default_rng(seed)))
    lines = [
        [f"{size}{' (flagged)' * int(flag)}", *stages[: len(names)], total, f"{total * clock_ns:.1f}"]
        for size, flag, stages, total in zip(sizes, dropped, outputs.stage_cycles, outputs.cycles, strict=True)
    ]
    lines.append(["paper, 30", *(PUBLISHED.get(name, "-") for name in names), sum(PUBLISHED.values()), "988.8"])
    headers = ["nodes", *(name.replace("GraphConv", "Conv") for name in names), "total", "ns"]
    start = "the arrival of the last events" if simulator.arrival.is_paced else "the last input beat"
    return (
        f"{tabulate.tabulate(lines, headers, disable_numparse=True, stralign='right')}\n\n"
        f"Worst case: {outputs.cycles.max()} cycles from {start}, with "
        f"{image.program.array.multipliers:,} multipliers. The {clock_ns:g} ns clock is {clock_source}.\n"
        "The paper's row is published, and starts with the graph already built.\n"
        f"The logit equals the reference's at each of these {len(sizes)} node counts."
    )
