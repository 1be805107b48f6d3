"""Where in a circuit the faults of its error model happen."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import stim

from qecbench.workloads.problem import Problem


class Fault(NamedTuple):
    """A fault of the error model. Several places in a circuit often give the same fault, and one of them is named.

    Attributes:
        tick: The number of `TICK`s before that place. It and the rest are None without a circuit.
        instruction: The noise channel, with its targets there.
        error: The Pauli error or the flipped measurement, with the qubits' coordinates.
    """

    probability: float
    detectors: list[int]
    observables: list[int]
    tick: int | None = None
    instruction: str | None = None
    error: str | None = None


def described_faults(problem: Problem, indices: Iterable[int]) -> dict[int, Fault]:
    """By their places in `problem.faults`."""
    faults, found = problem.faults, {}
    for index in indices:
        detectors = faults.detectors[faults.detector_starts[index] : faults.detector_starts[index + 1]]
        observables = faults.observables[faults.observable_starts[index] : faults.observable_starts[index + 1]]
        found[index] = Fault(
            float(faults.probabilities[index]), sorted(detectors.tolist()), sorted(observables.tolist())
        )
    if problem.circuit is None or not found:
        return found
    places = {_symptom(fault): index for index, fault in found.items()}
    wanted = stim.DetectorErrorModel("\n".join(f"error(0.1) {symptom}" for symptom in places))
    try:
        explained = problem.circuit.explain_detector_error_model_errors(
            dem_filter=wanted, reduce_to_one_representative_error=True
        )
    except ValueError:  # Stim explains no circuit that has gauge detectors
        return found
    for error in explained:
        index = places.get(" ".join(str(term.dem_target) for term in error.dem_error_terms), -1)
        if index in found and error.circuit_error_locations:
            found[index] = _at(found[index], error.circuit_error_locations[0])
    return found


def _symptom(fault: Fault) -> str:
    return " ".join([*(f"D{index}" for index in fault.detectors), *(f"L{index}" for index in fault.observables)])


def _at(fault: Fault, site: stim.CircuitErrorLocation) -> Fault:
    channel = site.instruction_targets
    targets = [own.gate_target for own in channel.targets_in_range]
    errors = [_pauli(own) for own in site.flipped_pauli_product]
    if (measurement := site.flipped_measurement) is not None:
        errors.append(f"measurement {measurement.record_index} of {' '.join(map(_pauli, measurement.observable))}")
    instruction = str(stim.CircuitInstruction(channel.gate, targets, channel.args))
    return fault._replace(tick=site.tick_offset, instruction=instruction, error=" ".join(errors))


def _pauli(target: stim.GateTargetWithCoords) -> str:
    place = f"({', '.join(f'{value:g}' for value in target.coords)})" if target.coords else ""
    return f"{target.gate_target.pauli_type}{target.gate_target.value}{place}"
