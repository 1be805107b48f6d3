"""A quantized network as the GNN core takes it: parameters, memory rows and configuration words."""

from __future__ import annotations

import enum

import numpy as np

import qecbench
from qecbench_fpga.gnn_core.program import LANES, Array, Program
from qecbench_fpga.memory_images import Memory, packed
from qecbench_fpga.simulation.core import Core, rounded_up
from qecbench_fpga.simulation.simulator import Outputs, Simulator
from qecbench_fpga.simulation.toolchain import ShotError
from qecbench_fpga.simulation.verilator import rtl_folder
from qecbench_gnn.graphconv.folded import FoldedNetwork
from qecbench_gnn.graphconv.graphs import fill_adjacency
from qecbench_matching.events import list_events

_MODULES = (
    "pkg delay ram table pick node_edges edges_parallel edges_serial front_end sequencer feature_store group core"
)
_SLICE_BITS = 72
_CHOOSE_ROW = 1 << 31


class Table(enum.IntEnum):
    """cfg_table_e of rtl/gnn/gnn_pkg.sv."""

    PROGRAM = 0
    WEIGHTS = 1
    NODES = 2
    EDGES = 3
    POOL = 4
    SETTINGS = 5


_NARROW_TRACE = ("--trace-max-width", "64", "--trace-max-array", "1")  # the whole array would take gigabytes


def gnn_core(parameters: dict[str, int]) -> Core:
    sources = [rtl_folder() / "gnn" / f"gnn_{module}.sv" for module in _MODULES.split()]
    in_bits, out_bits = LANES * parameters.get("WeightBits", 14), parameters.get("FeatureBits", 17) + 1
    return Core(sources, "gnn_core", parameters, True, True, in_bits, out_bits, verilator_flags=_NARROW_TRACE)


def sized_core(multipliers: int, max_nodes: int, detectors: int) -> Core:
    """With no network at hand. The program gets longer as the array gets smaller; this depth holds the pruned shape."""
    depth = 64 * 8192 // Array(multipliers).multipliers
    return gnn_core({"Multipliers": multipliers, "MaxNodes": max_nodes, "Detectors": detectors, "ProgramDepth": depth})


class CoreImage:
    def __init__(self, network: FoldedNetwork, multipliers: int) -> None:
        assert network.formats is not None
        if not 2 <= network.max_nodes <= LANES:
            raise qecbench.InputError(
                f"the core needs a node cap from 2 to {LANES}, not {network.max_nodes or 'none'}."
            )
        self.network, self.formats, self.program = network, network.formats, Program(network, Array(multipliers))
        self.host_edges = network.config["neighbours"] > 0
        # One build of a large array serves many workloads. A small one is for a small part, and is cut to fit.
        detectors, small = network.config["detectors"], self.program.array.trees < LANES
        self.core = gnn_core(
            {
                "Multipliers": multipliers,
                "MaxNodes": min(network.max_nodes, max(detectors, 2)) if small else network.max_nodes,
                "Detectors": -(-detectors // 8) * 8 if small else rounded_up(detectors, 512),
                "ProgramDepth": rounded_up(len(self.program.ops), 64),
                "Blocks": rounded_up(self.program.blocks, 32),
                "WeightBits": self.formats.weights.bits,
                "WeightFraction": self.formats.weights.fraction,
                "FeatureBits": self.formats.features.bits,
                "BiasBits": self.formats.biases.bits,
                "BiasShift": self.formats.bias_shift,
            }
        )

    def memories(self) -> list[Memory]:
        tensors, ops, array = self.network.tensors, self.program.ops, self.program.array
        weight, feature, bias = self.formats.weights.bits, self.formats.features.bits, self.formats.biases.bits
        own, sent = (np.pad(tensors[name], ((0, 0), (0, LANES - tensors[name].shape[1]))) for name in ("own", "sent"))
        phases = np.hstack([own.reshape(-1, array.trees), sent.reshape(-1, array.trees)])
        nodes = {row: packed(codes, feature) for row, codes in enumerate(phases)}
        edges = {} if self.host_edges else {row: packed(codes, weight) for row, codes in enumerate(tensors["edges"])}
        factors = self.network.pool_factors(self.core.parameters["MaxNodes"])
        memories = [
            Memory("settings", Table.SETTINGS << 24, 1, {0: int(self.host_edges)}),
            Memory("pool", Table.POOL << 24, weight, {row: packed(code, weight) for row, code in enumerate(factors)}),
            Memory("program", Table.PROGRAM << 24, 64, {address: op.encode() for address, op in enumerate(ops)}),
            Memory("nodes", Table.NODES << 24, 2 * array.trees * feature, nodes),
            Memory("edges", Table.EDGES << 24, self.core.parameters["Detectors"] * weight, edges),
        ]
        tile = array.trees * LANES * weight
        for group in range(array.groups):
            rows = {
                address: packed(op.biases[group], bias) << tile | packed(op.weights[group], weight)
                for address, op in enumerate(ops)
                if op.weights is not None and op.biases is not None
            }
            memories.append(
                Memory(f"weights{group}", Table.WEIGHTS << 24 | group << 20, tile + array.trees * bias, rows)
            )
        return memories

    def configuration(self) -> list[tuple[int, int]]:
        """For each row, a word that chooses it, and then its slices. A slice's top byte goes in the address."""
        words, size = [], _SLICE_BITS // 8
        for memory in self.memories():
            slices = -(-memory.bits // _SLICE_BITS)
            for address, row in memory.rows.items():
                words.append((_CHOOSE_ROW | memory.base | address, 0))
                data = row.to_bytes(slices * size, "little")
                for index in range(slices):
                    *low, top = data[index * size : (index + 1) * size]
                    words.append((index << 8 | top, int.from_bytes(low, "little")))
        return words

    def host_graphs(self, detections: np.ndarray) -> list[int] | None:
        """Each shot's edge weights, a row a beat. Nearest neighbours are no table, so the host finds them."""
        if not self.host_edges:
            return None
        network, graphs = self.network, []
        starts, events = list_events(detections, network.max_nodes)
        for shot in np.split(events, starts[1:-1])[: len(detections)]:
            adjacency = np.zeros((LANES, LANES), dtype=np.int32)
            edges, nearness = network.tensors["edges"], network.tensors["nearness"]
            fill_adjacency(shot, len(shot), edges, network.config["neighbours"], nearness, adjacency)
            graphs.append(packed(adjacency, self.formats.weights.bits))
        return graphs

    def simulate(self, simulator: Simulator, detections: np.ndarray) -> tuple[np.ndarray, np.ndarray, Outputs]:
        """The core's logits and overflow flags, and all its outputs. Any difference from the reference raises."""
        events = self.network.graph_input(detections)
        outputs = simulator.run(events, self.host_graphs(events))
        bits, user = self.formats.features.bits, np.array(outputs.user, dtype=np.int64)
        logits, dropped = (user << 64 - bits) >> 64 - bits, (user >> bits).astype(bool)
        expected = self.network.logits(detections)
        over_cap = np.bitwise_count(events).sum(axis=1) > self.network.max_nodes
        differing = np.flatnonzero(
            (logits != expected) | (dropped != over_cap) | (outputs.observables[:, 0] != (expected > 0))
        )
        if len(differing):
            shot = int(differing[0])
            raise ShotError(
                f"the core differs from the integer reference on {len(differing)} of {len(detections)} shots. "
                f"On one it gives logit {logits[shot]}, prediction {outputs.observables[shot, 0]} and flag "
                f"{int(dropped[shot])}; the reference's logit is {expected[shot]}",
                detections,
                shot,
            )
        return logits, dropped, outputs
