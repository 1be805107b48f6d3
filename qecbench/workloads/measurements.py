"""When a circuit makes each measurement, and which of them each detector reads. Loops are unrolled on arrays."""

from __future__ import annotations

import dataclasses
import functools
from typing import NamedTuple

import numpy as np
import stim

NO_CHECK = -1  # what a herald or a padding result measures
_ANNOTATIONS = ("DETECTOR", "OBSERVABLE_INCLUDE", "QUBIT_COORDS", "SHIFT_COORDS")
_NOT_CHECKS = ("MPAD", "HERALDED_ERASE", "HERALDED_PAULI_CHANNEL_1")


@dataclasses.dataclass(frozen=True, eq=False)
class Measurements:
    """Measurements are in one *layer* if no syndrome is extracted between them.

    Attributes:
        operators: For each measurement, a number for the qubit or the Pauli product that it measures.
        layers: For each measurement, its layer. They ascend.
        readers, records: Detector `readers[k]` reads measurement `records[k]`.
    """

    num_detectors: int
    operators: np.ndarray
    layers: np.ndarray
    readers: np.ndarray
    records: np.ndarray

    @classmethod
    def of(cls, circuit: stim.Circuit) -> Measurements:
        whole = _read(circuit, {})
        return cls(whole.detectors, whole.operators, np.cumsum(whole.opens_layer), whole.readers, whole.records)

    @functools.cached_property
    def last_records(self) -> np.ndarray:
        """The measurement that completes each detector. One that reads nothing goes with the detector before it."""
        last = np.full(self.num_detectors, -1)
        np.maximum.at(last, self.readers, self.records)
        latest_reader = np.maximum.accumulate(np.where(last >= 0, np.arange(self.num_detectors), 0))
        return last[latest_reader].clip(min=0)


class _Block(NamedTuple):
    """Records count from the block's first measurement, so they are negative for earlier ones."""

    operators: np.ndarray
    opens_layer: np.ndarray
    readers: np.ndarray
    records: np.ndarray
    detectors: int
    ends_entangled: bool = False


class _Reader:
    """The instructions between two loops."""

    def __init__(self, numbers: dict[object, int], entangled: bool) -> None:
        self._numbers, self._entangled, self._disturbed = numbers, entangled, True
        self._in_layer: set[int] = set()
        self._operators: list[int] = []
        self._opens_layer: list[bool] = []
        self._readers: list[int] = []
        self._records: list[int] = []
        self._detectors = 0

    def take(self, instruction: stim.CircuitInstruction) -> None:
        name = instruction.name
        if name == "DETECTOR":
            for target in instruction.targets_copy():
                self._readers.append(self._detectors)
                self._records.append(len(self._operators) + target.value)
            self._detectors += 1
        elif name in _NOT_CHECKS:
            for _ in range(instruction.num_measurements):
                self._add(NO_CHECK, opens_layer=self._entangled)
        elif instruction.num_measurements:
            for group in instruction.target_groups():
                self._measure(name, group)
        elif name not in _ANNOTATIONS:
            self._entangled = self._entangled or _entangles(instruction)
            self._disturbed = True

    def _measure(self, name: str, group: list[stim.GateTarget]) -> None:
        product = len(group) > 1
        operator = (name, frozenset((t.value, t.pauli_type) for t in group)) if product else group[0].value
        number = self._numbers.setdefault(operator, len(self._numbers))
        self._add(number, opens_layer=self._entangled or number in self._in_layer or (product and self._disturbed))
        self._in_layer.add(number)
        self._disturbed = False

    def _add(self, number: int, *, opens_layer: bool) -> None:
        if opens_layer:
            self._in_layer, self._entangled = set(), False
        self._operators.append(number)
        self._opens_layer.append(opens_layer)

    def block(self) -> _Block:
        columns = self._operators, self._opens_layer, self._readers, self._records
        operators, opens_layer, readers, records = (np.array(column, dtype=np.int64) for column in columns)
        return _Block(operators, opens_layer, readers, records, self._detectors, self._entangled)


def _entangles(instruction: stim.CircuitInstruction) -> bool:
    """A gate that a measurement or a sweep bit controls does not."""
    gate = stim.gate_data(instruction.name)
    if not gate.is_unitary or gate.is_single_qubit_gate:
        return False
    return any(sum(target.qubit_value is not None for target in group) > 1 for group in instruction.target_groups())


def _read(circuit: stim.Circuit, numbers: dict[object, int], entangled: bool = False) -> _Block:
    blocks, reader = [], _Reader(numbers, entangled)
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            blocks.append(reader.block())
            body = item.body_copy()
            # Each pass through a loop that measures is a layer of its own.
            once = _read(body, numbers, blocks[-1].ends_entangled or body.num_measurements > 0)
            blocks.append(_repeated(once, item.repeat_count))
            reader = _Reader(numbers, once.ends_entangled)
        else:
            reader.take(item)
    return _joined([*blocks, reader.block()])


def _repeated(block: _Block, times: int) -> _Block:
    passes = np.arange(times if len(block.operators) or block.detectors else 0)[:, None]
    return _Block(
        np.tile(block.operators, len(passes)),
        np.tile(block.opens_layer, len(passes)),
        (block.readers + passes * block.detectors).ravel(),
        (block.records + passes * len(block.operators)).ravel(),
        block.detectors * times,
    )


def _joined(blocks: list[_Block]) -> _Block:
    readers, records, detectors, measurements = [], [], 0, 0
    for block in blocks:
        readers.append(block.readers + detectors)
        records.append(block.records + measurements)
        detectors, measurements = detectors + block.detectors, measurements + len(block.operators)
    return _Block(
        np.concatenate([block.operators for block in blocks]),
        np.concatenate([block.opens_layer for block in blocks]),
        np.concatenate(readers),
        np.concatenate(records),
        detectors,
        blocks[-1].ends_entangled,
    )
