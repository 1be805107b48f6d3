"""The widths of a core's ports, held to the contract of docs/rtl-plugins.md."""

from __future__ import annotations

from collections.abc import Sequence

from qecbench_fpga.simulation.core import Core
from qecbench_fpga.simulation.toolchain import SimulationError


def port_notes(
    core: Core, widths: int, detectors: int, observables: int, words: Sequence[tuple[int, int]]
) -> list[str]:
    """Raises `SimulationError` on a wrong width. A bus that loses no bit of this workload only gets a note.

    `widths` is the bench's `widths_o`.
    """
    handshake = dict.fromkeys(["in_valid_i", "in_ready_o", "in_last_i", "out_valid_o", "out_ready_i"], 1)
    contract = handshake | {"out_observables_o": observables, "in_syndrome_i": core.round_bits}
    contract |= {"in_event_i": 1, "in_detector_i": 16, "cfg_valid_i": 1, "cfg_addr_i": 32, "cfg_data_i": 64}
    contract |= {"in_user_i": core.in_user_bits, "out_user_o": core.out_user_bits, "stage_o": 4}
    least = {
        "out_observables_o": observables,
        "in_detector_i": (detectors - 1).bit_length(),
        "cfg_addr_i": max((int(address) for address, _ in words), default=0).bit_length(),
        "cfg_data_i": max((int(data) for _, data in words), default=0).bit_length(),
    }
    notes = []
    for place, (port, bits) in enumerate(contract.items()):
        found = widths >> 32 * place & 2**32 - 1
        if found and found != bits:
            difference = f"the port {port} of {core.top} has {found} bit{'s' * (found > 1)}, and should have {bits}"
            if port not in least or found < least[port]:
                raise SimulationError(f"{difference}. Change the port, or what the plugin says of it")
            notes.append(f"{difference}; this workload loses none")
    return notes
