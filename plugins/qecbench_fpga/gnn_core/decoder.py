"""`fpga`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

import qecbench
from qecbench_fpga.memory_images import Memory
from qecbench_fpga.rtl_decoder import RtlDecoder
from qecbench_fpga.simulation.core import Core
from qecbench_gnn.graphconv.decoders import CheckpointChoice, Graph, QuantizedGnn, find_network
from qecbench_gnn.logits import predictions

if TYPE_CHECKING:
    from qecbench_fpga.gnn_core.image import CoreImage


def load_image(
    problem: qecbench.Problem,
    multipliers: int,
    checkpoint: CheckpointChoice | None = None,
    graph: Graph | None = None,
    max_nodes: int | None = None,
) -> CoreImage:
    from qecbench_fpga.gnn_core.image import CoreImage

    found = find_network(problem, "fpga", "gnn-quantized", checkpoint=checkpoint, graph=graph, max_nodes=max_nodes)
    return CoreImage(found[1], multipliers)


class GnnCore(RtlDecoder):
    """The GNN core in rtl/gnn, simulated by cocotb. Every logit is checked against gnn-quantized."""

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
        checkpoint: CheckpointChoice | None = None,
        graph: Graph | None = None,
        max_nodes: int | None = None,
    ) -> None:
        from qecbench_fpga.gnn_core.image import CoreImage

        self._weights, network = find_network(
            problem, "fpga", "gnn-quantized", checkpoint=checkpoint, graph=graph, max_nodes=max_nodes
        )
        self.image = CoreImage(network, multipliers)
        super().__init__(problem, clock_ns=clock_ns)
        self.decode(np.zeros((1, qecbench.packed_size(problem.num_detectors)), dtype=np.uint8))

    def configuration(self, problem: qecbench.Problem) -> list[tuple[int, int]]:
        return self.image.configuration()

    def core(self, has_cfg: bool) -> Core:
        return self.image.core

    def memories(self) -> list[Memory]:
        return self.image.memories()

    def decode(self, detections: np.ndarray) -> qecbench.Predictions:
        logits, dropped, outputs = self.image.simulate(self.simulator, detections)
        log_odds = self.image.network.log_odds(logits)
        answers = predictions(log_odds, flags={"over_cap": dropped}, **self.timing_fields(outputs))
        return self._weights.restored(answers, detections)

    def describe_cycles(self, seed: int) -> str:
        from qecbench_fpga.gnn_core.cycles import cycles_by_layer

        return cycles_by_layer(self.image, self.simulator, self.clock_ns, self.row_hardware().clock_source, seed)

    @classmethod
    def trainings(
        cls, problem: qecbench.Problem, minutes: float, options: Mapping[str, Any]
    ) -> list[qecbench.Training]:
        return QuantizedGnn.trainings(problem, minutes, options)

    def row_notes(self) -> list[str]:
        moved = ["the core decodes the canonical observable, and the host adds the parity of some events"]
        return self._weights.notes() + (moved if self._weights.form.moves_observables else [])
