"""The tables of `beam-matching` as the matching core takes them: parameters, memory rows and configuration words."""

from __future__ import annotations

import dataclasses
import enum

import numpy as np

import qecbench
from qecbench_fpga.beam_matching.costs import NO_PATH
from qecbench_fpga.beam_matching.decoder import FLAGS, BeamMatching
from qecbench_fpga.beam_matching.tables import BOUNDARY, DEGREE, Tables
from qecbench_fpga.memory_images import Memory, packed
from qecbench_fpga.simulation.core import Core, rounded_up
from qecbench_fpga.simulation.verilator import rtl_folder

_MODULES = "pkg table delay cheapest queue scanner sequencer pairs costs state beam lane core"
_LARGEST = {"window": 10, "ends": 12}
_MOST_PAIRS = 2**24  # rows that cfg_addr_i can name


class Table(enum.IntEnum):
    """cfg_table_e of rtl/matching/matching_pkg.sv."""

    DETECTORS = 0
    ENDS = 1
    CROSSINGS = 2
    PAIRS = 3
    SETTINGS = 4  # its rows are setting_e
    OBSERVABLE = 5


class End(enum.IntEnum):
    """end_e of the same file."""

    NONE = 0
    BOUNDARY = 1
    THIS_ROUND = 2
    PREVIOUS_ROUND = 3


def _bits_to_index(count: int) -> int:
    return (count - 1).bit_length()


def _memory(table: Table, bits: int, rows: list[int]) -> Memory:
    return Memory(table.name.lower(), table << 28, bits, dict(enumerate(rows)))


def _earlier_end(back: int, bit: int, bits_of_the_round_before: int, bit_bits: int) -> int:
    if back == BOUNDARY:
        return End.BOUNDARY << bit_bits
    if back <= bit:
        return End.THIS_ROUND << bit_bits | bit - back
    return End.PREVIOUS_ROUND << bit_bits | bits_of_the_round_before + bit - back


class MatchingImage:
    def __init__(self, reference: BeamMatching) -> None:
        sizes, self._cycle, self._lanes = reference.sizes, reference.cycle, reference.tables
        if not self._lanes:
            raise qecbench.Unsupported("this workload has no observable")
        for name, most in _LARGEST.items():
            if getattr(sizes, name) > most:
                raise qecbench.InputError(f"the core's {name} is at most {most}, not {getattr(sizes, name)}.")
        nodes, span = np.max([tables.pairs.shape for tables in self._lanes], axis=0).tolist()
        if nodes * span > _MOST_PAIRS:
            raise qecbench.Unsupported(f"its table of pairs holds {_MOST_PAIRS:,}, and this needs {nodes * span:,}")
        self._parameters = {
            "RoundBits": -(-int(np.diff(self._lanes[0].first_detectors).max()) // 8) * 8,
            "Observables": len(self._lanes),
            "Phases": rounded_up(sum(self._cycle), 2),
            "Nodes": max(-(-nodes // 16) * 16, 16),
            "Span": span,
            "Witnesses": rounded_up(max(len(tables.ends) for tables in self._lanes), 64),
            "Window": sizes.window,
            "Beam": len(reference.beam.sets),
            "Ends": sizes.ends,
            "ExactEvents": reference.beam.exact_events,
        }
        self.core = Core(
            [rtl_folder() / "matching" / f"matching_{module}.sv" for module in _MODULES.split()],
            "matching_core",
            self._parameters,
            has_cfg=True,
            in_user_bits=1,
            out_user_bits=len(FLAGS) + 1,
            round_bits=self._parameters["RoundBits"],
        )

    def users(self, rounds: int) -> int:
        """`in_user_i` for each beat of a shot, the first one lowest. It is high in the tail."""
        return (1 << self._cycle.tail) - 1 << rounds - self._cycle.tail

    def memories(self) -> list[Memory]:
        if len(self._lanes) == 1:
            return self._memories(self._lanes[0])
        return [
            dataclasses.replace(memory, name=f"{memory.name}{index}")
            for index, tables in enumerate(self._lanes)
            for memory in (_memory(Table.OBSERVABLE, 16, [index]), *self._memories(tables))
        ]

    def _memories(self, tables: Tables) -> list[Memory]:
        span, ends = self._parameters["Span"], tables.ends.shape[1]
        stamp_bits = _bits_to_index(max(self._parameters["Nodes"], span)) + 2
        crossings = tables.crossings.copy()
        crossings[:, range(ends), range(ends)] = tables.shortcut_exits
        triangles = crossings[:, *np.tril_indices(ends)]
        spare = span - tables.pairs.shape[1]  # where another observable has larger rounds
        pairs = np.pad(tables.pairs, [(0, 0), (spare // 4, spare - spare // 4)], constant_values=NO_PATH)
        head, period, tail = self._cycle
        settings = [tables.waiting_phases, head, head + period - 1, period * tables.stride, head + period + tail - 1]
        return [
            self._detectors(tables),
            _memory(Table.ENDS, ends * stamp_bits, [packed(row, stamp_bits) for row in tables.ends]),
            _memory(Table.CROSSINGS, 8 * triangles.shape[1], [packed(row, 8) for row in triangles]),
            _memory(Table.PAIRS, 8, pairs.ravel().tolist()),
            _memory(Table.SETTINGS, 32, settings),
        ]

    def _detectors(self, tables: Tables) -> Memory:
        """Rows of detector_t, of rtl/matching/matching_scanner.sv, by phase and bit. Unused bits do nothing."""
        bit_bits = _bits_to_index(self._parameters["RoundBits"])
        index_bits = max(self._parameters["Nodes"], self._parameters["Witnesses"]).bit_length()
        sizes = np.diff(tables.first_detectors).tolist()
        rows = [0] * (len(sizes) << bit_bits)
        for detector, (phase, bit) in enumerate((p, bit) for p, size in enumerate(sizes) for bit in range(size)):
            node, (first, last) = int(tables.node_of[detector]), tables.witness_starts[detector : detector + 2].tolist()
            is_loop_start = self._cycle.period and phase == self._cycle.head
            before = sizes[phase + self._cycle.period - 1 if is_loop_start else phase - 1]
            earlier = [_earlier_end(back, bit, before, bit_bits) for back in tables.earlier_ends[first:last].tolist()]
            row = packed(np.array(earlier), 2 + bit_bits) << 8 | (int(tables.exits[node]) if node >= 0 else 0)
            rows[phase << bit_bits | bit] = (row << index_bits | (node if node >= 0 else first)) << 1 | (node >= 0)
        return _memory(Table.DETECTORS, DEGREE * (2 + bit_bits) + 8 + index_bits + 1, rows)

    def configuration(self) -> list[tuple[int, int]]:
        return [
            (memory.base | word << 24 | address, row >> 64 * word & 2**64 - 1)
            for memory in self.memories()
            for address, row in memory.rows.items()
            for word in range(-(-memory.bits // 64))
        ]
