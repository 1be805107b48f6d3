"""What a `qecbench fpga` command works on."""

from __future__ import annotations

import abc

import qecbench
from qecbench_fpga.memory_images import Memory
from qecbench_fpga.rtl_decoder import RtlDecoder
from qecbench_fpga.simulation.core import Core


class Subject(abc.ABC):
    """A core with its tables for one workload."""

    core: Core
    clock_ns: float

    @abc.abstractmethod
    def configuration(self) -> list[tuple[int, int]]: ...

    @abc.abstractmethod
    def memories(self) -> list[Memory]: ...


class BuiltCore(Subject):
    """Any RTL decoder, with its simulator running."""

    def __init__(self, decoder: RtlDecoder, workload: qecbench.Workload) -> None:
        self._decoder, self._workload = decoder, workload
        self.core, self.clock_ns = decoder.simulated_core, decoder.clock_ns

    def configuration(self) -> list[tuple[int, int]]:
        return self._decoder.configuration(self._workload.problem)

    def memories(self) -> list[Memory]:
        return self._decoder.memories()
