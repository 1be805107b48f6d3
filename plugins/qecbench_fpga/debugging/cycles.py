"""How a core's cycles grow with the number of events."""

from __future__ import annotations

import numpy as np

import qecbench
from qecbench_fpga.debugging.syndromes import shots_of_size

_TRIES = 20  # of each number of events
_MOST_EVENTS = 1024


def cycles_by_events(core: qecbench.Decoder, detectors: int, seed: int) -> str:
    import tabulate

    rng, lines, most = np.random.default_rng(seed), [], min(detectors, _MOST_EVENTS)
    for size in [0, *(2**power for power in range((most - 1).bit_length())), most]:
        answers = core.decode(shots_of_size(detectors, [size] * _TRIES, rng))
        cycles, clock_ns = answers.cycles, answers.clock_ns
        if cycles is None or clock_ns is None:
            return "Its decode gives no cycles."
        lines.append([f"{size:,}", f"{cycles.mean():.1f}", f"{cycles.max():,}", f"{cycles.max() * clock_ns:.0f}"])
    headers = ["random events", "mean cycles", "most cycles", "most ns"]
    hardware = core.row_hardware() or qecbench.Hardware()
    start = hardware.round_ns and f"the arrival of the last events, with rounds {hardware.round_ns:g} ns apart"
    return (
        f"{tabulate.tabulate(lines, headers, disable_numparse=True, stralign='right')}\n\n"
        f"Cycles count from {start or 'the last beat, and include every wait for in_ready_o'}.\n"
        f"The {clock_ns:g} ns clock is {hardware.clock_source}."
    )
