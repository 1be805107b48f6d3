"""`qecbench fpga verify fpga-matching`: the core against `beam-matching`, and its cycles by the number of events."""

from __future__ import annotations

import contextlib
import dataclasses
import sys
from pathlib import Path

import numpy as np
import tabulate

import qecbench
from qecbench_fpga.matching_core.decoder import MatchingCore
from qecbench_fpga.simulation.simulator import Simulator
from qecbench_fpga.syndromes import compare_sampled, shots_of_size

_TRIES = 20  # of each number of events


def verify(
    workload: qecbench.Workload,
    decoder: MatchingCore,
    *,
    syndromes: int,
    failures: int,
    seed: int,
    waveform: Path | None,
) -> None:
    """Raises `SimulationError` on any difference."""
    detectors, rng, lines = workload.problem.num_detectors, np.random.default_rng(seed), []
    for size in [0, *(2**power for power in range((detectors - 1).bit_length())), detectors]:
        cycles = decoder.decode(shots_of_size(detectors, [size] * _TRIES, rng)).cycles
        assert cycles is not None
        lines.append(
            [f"{size:,}", f"{cycles.mean():.1f}", f"{cycles.max():,}", f"{cycles.max() * decoder.clock_ns:.0f}"]
        )
    headers = ["random events", "mean cycles", "most cycles", "most ns"]
    print(tabulate.tabulate(lines, headers, disable_numparse=True, stralign="right"))
    hardware = decoder.row_hardware()
    start = hardware.round_ns and f"the arrival of the last events, with rounds {hardware.round_ns:g} ns apart"
    print(
        f"\nCycles count from {start or 'the last beat, and include every wait for in_ready_o'}.\n"
        f"The {decoder.clock_ns:g} ns clock is {hardware.clock_source}.\n"
        f"The answer equals the reference's on {_TRIES} shots of each of these sizes.",
        flush=True,
    )
    compare_sampled(
        workload,
        "answer",
        compare=decoder.decode,
        predict=lambda detections: decoder.model.decode(detections).observables[:, 0],
        syndromes=syndromes,
        failures=failures,
        seed=seed,
    )
    if waveform is not None:
        traced = dataclasses.replace(decoder.design, trace=True)
        simulator = Simulator(traced, decoder.simulator.arrival, watchdog=decoder.watchdog, waveform=waveform)
        with contextlib.closing(simulator):
            simulator.configure(decoder.image.configuration())
            simulator.run(shots_of_size(detectors, [detectors // 16 + 2], rng))
        print(f"wrote {waveform}. The shot is at its end, after the configuration.", file=sys.stderr)
