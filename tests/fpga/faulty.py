"""A plugin with the core of faulty.sv, and its model."""

from pathlib import Path

import numpy as np

import qecbench
from qecbench_fpga import RtlDecoder

FAULTS = ["none", "narrow", "wrong", "hangs", "slow-start", "impatient", "greedy", "remembers"]


class Model(qecbench.Decoder):
    name, deterministic = "model", True

    def __init__(self, problem):
        self.problem = problem

    def decode(self, detections):
        firsts = [detectors[0] for detectors in self.problem.detector_rounds]
        return qecbench.Predictions(np.bitwise_xor.reduce(self.problem.unpack(detections)[:, firsts], 1, keepdims=True))


class Faulty(RtlDecoder):
    name, top, sources = "faulty", "faulty", (Path(__file__).with_suffix(".sv"),)
    round_bits, watchdog, reference, deterministic = 8, 500, "model", True

    def __init__(self, problem, *, fault: str = "none"):
        self.parameters = {"Fault": FAULTS.index(fault)}
        super().__init__(problem)


class Board(Model):
    name = "board"

    def decode(self, detections):
        cycles = np.full(len(detections), 40)
        return qecbench.Predictions(super().decode(detections).observables, cycles=cycles, clock_ns=2.5)

    def row_hardware(self):
        return qecbench.Hardware(device="xcvu19p", luts=1234)


@qecbench.hookimpl
def qecbench_decoders():
    return [Model, Faulty, Board]
