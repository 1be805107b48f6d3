"""`fpga-lookup`."""

from __future__ import annotations

import numpy as np

import qecbench
from qecbench_fpga.rtl_decoder import RtlDecoder
from qecbench_fpga.simulation.core import rounded_up
from qecbench_fpga.simulation.verilator import rtl_folder


class LookupCore(RtlDecoder):
    """A 64-kbit table in RTL: the likelier outcome for each syndrome of the observable's decoding graph, at d=3."""

    name = "fpga-lookup"
    deterministic = True
    sources = (rtl_folder() / "lookup" / "lookup_core.sv",)
    top = "lookup_core"
    _ADDRESS_BITS = 16

    def configuration(self, problem: qecbench.Problem) -> list[tuple[int, int]]:
        from qecbench_baselines.lookup import class_probabilities
        from qecbench_matching.dense import decoding_graph

        if problem.num_observables != 1:
            raise qecbench.Unsupported(f"it takes one observable, and this workload has {problem.num_observables}")
        used: np.ndarray = np.arange(problem.num_detectors)
        if len(used) > self._ADDRESS_BITS:
            used = np.flatnonzero(decoding_graph(problem).primary)
        if len(used) > self._ADDRESS_BITS:
            raise qecbench.Unsupported(
                f"its table takes {self._ADDRESS_BITS} detectors, and the observable's decoding graph has {len(used)}"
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
