"""`fpga` and `fpga-lookup`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

import qecbench
from qecbench_fpga.rtl_decoder import RtlDecoder
from qecbench_fpga.simulator import Core, rounded_up
from qecbench_fpga.verilator import rtl_folder
from qecbench_gnn.ladder.decoders import Graph, find_network
from qecbench_gnn.logits import predictions

if TYPE_CHECKING:
    from qecbench_fpga.image import CoreImage


def load_image(
    problem: qecbench.Problem,
    multipliers: int,
    checkpoint: Path | None = None,
    graph: Graph | None = None,
    max_nodes: int | None = None,
) -> CoreImage:
    from qecbench_fpga.image import CoreImage

    _, network = find_network(problem, "fpga", "gnn-quantized", checkpoint=checkpoint, graph=graph, max_nodes=max_nodes)
    return CoreImage(network, multipliers)


class GnnCore(RtlDecoder):
    """The GNN core in rtl/, simulated by cocotb. Every logit is checked against gnn-quantized."""

    name = "fpga"
    reference = "gnn-quantized"
    deterministic = True
    watchdog = 2_000_000  # 32 multipliers take 50,000 cycles for the pruned shape

    def __init__(
        self,
        problem: qecbench.Problem,
        *,
        multipliers: int = 8192,
        clock_ns: float = 4.8,
        checkpoint: Path | None = None,
        graph: Graph | None = None,
        max_nodes: int | None = None,
    ) -> None:
        self.image = load_image(problem, multipliers, checkpoint, graph, max_nodes)
        super().__init__(problem, clock_ns=clock_ns)
        self.decode(np.zeros((1, (problem.num_detectors + 7) // 8), dtype=np.uint8))

    def configuration(self, problem: qecbench.Problem) -> list[tuple[int, int]]:
        return self.image.configuration()

    def core(self, has_cfg: bool) -> Core:
        return self.image.core

    def decode(self, detections: np.ndarray) -> qecbench.Predictions:
        logits, dropped, outputs = self.image.simulate(self.simulator, detections)
        log_odds = self.image.network.log_odds(logits)
        return predictions(log_odds, cycles=outputs.cycles, clock_ns=self.clock_ns, flags={"over_cap": dropped})


class LookupCore(RtlDecoder):
    """A 64-kbit table in RTL: the likelier outcome for each syndrome of the observable's sector. For d=3."""

    name = "fpga-lookup"
    deterministic = True
    sources = (rtl_folder() / "lookup_core.sv",)
    top = "lookup_core"
    _ADDRESS_BITS = 16

    def configuration(self, problem: qecbench.Problem) -> list[tuple[int, int]]:
        from qecbench_baselines.lookup import class_probabilities
        from qecbench_gnn.sectors import sector_graph

        if problem.num_observables != 1:
            raise qecbench.Unsupported(f"it takes one observable, and this workload has {problem.num_observables}")
        used: np.ndarray = np.arange(problem.num_detectors)
        if len(used) > self._ADDRESS_BITS:
            used = np.flatnonzero(sector_graph(problem).primary)
        if len(used) > self._ADDRESS_BITS:
            raise qecbench.Unsupported(
                f"its table takes {self._ADDRESS_BITS} detectors, and this sector has {len(used)}"
            )
        self.parameters = {"Detectors": rounded_up(problem.num_detectors, 64), "AddressBits": self._ADDRESS_BITS}
        masks = np.zeros(problem.num_detectors, dtype=np.int64)
        masks[used] = 1 << np.arange(len(used))
        flips = class_probabilities(problem.faults, used).argmax(axis=0)
        table = qecbench.pack(np.pad(flips, (0, -len(flips) % 64))[None]).view("<u8")[0]
        return [
            *((1 << 31 | detector, mask) for detector, mask in enumerate(masks.tolist())),
            *enumerate(table.tolist()),
        ]
