"""Adding noise to a noiseless circuit, one time step after another."""

from __future__ import annotations

import dataclasses
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import stim

from qecbench.workloads.stim_text import require_within

MAX_NOISY_TARGETS = 30_000_000

_ANNOTATIONS = ("DETECTOR", "OBSERVABLE_INCLUDE", "QUBIT_COORDS", "SHIFT_COORDS")
_RESET_FLIPS = {"R": "X_ERROR", "RX": "Z_ERROR", "RY": "X_ERROR"}
_HEAD = re.compile(r"\w+(\[[^\]]*\])?(\([^)]*\))?")
_QUBIT = re.compile(r"(?<![\[\d-])\d+")  # not the number in rec[-1] or sweep[0]


@dataclasses.dataclass(frozen=True)
class NoiseRules:
    """Which noise goes where. Each sequence holds Stim's channels without targets, such as `"DEPOLARIZE1(0.001)"`.

    A time step ends at a `TICK`, or where a qubit is used again. Noise comes at the end of its step.

    Attributes:
        one_qubit: After a one-qubit gate.
        two_qubit: After a two-qubit gate or measurement. One on more qubits has it on each pair of neighbours.
        measured: After a one-qubit measurement.
        idle: On each qubit that does nothing in a step.
        waiting: In a step with a measurement or a reset, on each qubit that has neither.
        measurement_flip: The chance that a measurement's result is wrong.
        reset_flip: The chance that a reset gives the orthogonal state.
        resets_take_a_step: Whether `MR` is a measurement, and then a reset in a step of its own.
        basis_changes_take_a_step: Whether gates, measurements and resets are native only in the Z basis, as `CZ` is.
            A qubit that is used in different bases in two steps running then makes all qubits idle between them.
    """

    one_qubit: Sequence[str] = ()
    two_qubit: Sequence[str] = ()
    measured: Sequence[str] = ()
    idle: Sequence[str] = ()
    waiting: Sequence[str] = ()
    measurement_flip: float = 0.0
    reset_flip: float = 0.0
    resets_take_a_step: bool = False
    basis_changes_take_a_step: bool = False

    def applied_to(self, circuit: stim.Circuit) -> stim.Circuit:
        """The circuit with its repeats unrolled. Feedback, and a gate with the tag `noiseless`, get no noise."""
        qubits = {qubit for gate in _gates(circuit, repeated=False) if gate.takes_time for qubit in gate.qubits}
        lines: list[str] = []
        step, targets = _Step(self, qubits, lines, {}), 0
        for gate in _gates(circuit, repeated=True):
            if gate.name == "TICK" or not step.busy.isdisjoint(gate.qubits):
                targets += len(qubits) if step.busy else 0
                step = step.end()
            targets += 1
            require_within("the circuit with its noise", "targets", targets, MAX_NOISY_TARGETS)
            step.add(gate)
        step.end()
        return stim.Circuit("\n".join(lines))


def first_noise(circuit: stim.Circuit) -> str | None:
    """The first instruction that has a chance of an error, without its targets."""
    for instruction in _instructions(circuit, repeated=False):
        if instruction.name not in _ANNOTATIONS and any(instruction.gate_args_copy()):
            return _head(instruction)
    return None


class _Gate(NamedTuple):
    """One gate of an instruction, or the whole of an annotation. `text` is its line."""

    name: str
    tag: str
    text: str
    targets: str
    qubits: list[int]
    takes_time: bool

    def renamed(self, name: str, probability: float = 0.0) -> _Gate:
        head = name + self.tag + (f"({probability!r})" if probability else "")
        return self._replace(name=name, text=f"{head} {self.targets}")

    def bases(self) -> dict[int, str]:
        """The Pauli operator through which it acts on each qubit. A one-qubit gate suits any, and has none."""
        if paulis := re.findall(r"([XYZ])(\d+)", self.targets):
            return {int(qubit): pauli for pauli, qubit in paulis}
        if len(self.qubits) == 1 and not self.name.startswith(("M", "R")):
            return {}
        letters = re.sub("[^XYZ]", "", self.name).rjust(len(self.qubits), "Z")
        return dict(zip(self.qubits, letters, strict=False))


def _instructions(circuit: stim.Circuit, *, repeated: bool) -> Iterator[stim.CircuitInstruction]:
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            body = item.body_copy()
            for _ in range(item.repeat_count if repeated and len(body) else 1):
                yield from _instructions(body, repeated=repeated)
        else:
            yield item


def _head(instruction: stim.CircuitInstruction) -> str:
    return _HEAD.match(str(instruction))[0]  # type: ignore[index]


def _gates(circuit: stim.Circuit, *, repeated: bool) -> Iterator[_Gate]:
    for instruction in _instructions(circuit, repeated=repeated):
        name, text, head = instruction.name, str(instruction), _head(instruction)
        data, words, tag = stim.gate_data(name), text[len(head) :].split(), _HEAD.match(head)[1] or ""  # type: ignore[index]
        is_measurement = data.produces_measurements and name.startswith("M") and name != "MPAD"
        if not (data.is_unitary or data.is_reset or is_measurement):
            paulis = _QUBIT.findall(" ".join(words)) if name == "OBSERVABLE_INCLUDE" else ()
            yield _Gate(name, tag, text, "", list(map(int, paulis)), False)
            continue
        size = 2 if data.is_two_qubit_gate else 1
        for start in range(0, len(words), size):
            targets = " ".join(words[start : start + size])
            qubits = list(dict.fromkeys(map(int, _QUBIT.findall(targets))))
            takes_time = "[" not in targets and instruction.tag != "noiseless"
            yield _Gate(name, tag, f"{head} {targets}", targets, qubits, takes_time)


class _Step:
    """Writes each gate to `lines` as it comes, and the noise at the end."""

    def __init__(self, rules: NoiseRules, qubits: set[int], lines: list[str], last_bases: dict[int, str]) -> None:
        self._rules, self._qubits, self._lines, self._last_bases = rules, qubits, lines, last_bases
        self._start, self._bases = 0, dict[int, str]()
        self.busy: set[int] = set()
        self._idle, self._collapsed = set(qubits), set[int]()
        self._noise: dict[str, list[int]] = {}
        self._resets: list[_Gate] = []

    def add(self, gate: _Gate) -> None:
        rules = self._rules
        if not gate.takes_time:
            self._lines.append(gate.text)
            return
        if not self.busy:
            self._start = len(self._lines)
        self.busy.update(gate.qubits)
        if rules.basis_changes_take_a_step:
            self._bases |= gate.bases()
        if gate.name.startswith("MR"):
            reset = gate._replace(targets=str(gate.qubits[0])).renamed(gate.name[1:])
            if rules.resets_take_a_step:
                gate, self._resets = gate.renamed("M" + gate.name[2:]), [*self._resets, reset]
        if gate.name.startswith("M"):
            gate = gate.renamed(gate.name, rules.measurement_flip)
        if gate.name.startswith(("M", "R")):
            self._collapsed.update(gate.qubits)
        self._lines.append(gate.text)

        if flip := _RESET_FLIPS.get(gate.name.removeprefix("M")):
            self._follow([f"{flip}({rules.reset_flip!r})"] if rules.reset_flip else [], gate.qubits)
        elif len(gate.qubits) > 1:
            self._follow(rules.two_qubit, [qubit for pair in itertools.pairwise(gate.qubits) for qubit in pair])
        elif gate.name.startswith("M"):
            self._follow(rules.measured, gate.qubits)
        elif rules.one_qubit != rules.idle:  # or else one line serves both
            self._follow(rules.one_qubit, gate.qubits)

    def _follow(self, channels: Iterable[str], qubits: list[int]) -> None:
        self._idle.difference_update(qubits)
        for channel in channels:
            self._noise.setdefault(channel, []).extend(qubits)

    def end(self) -> _Step:
        """Returns the next."""
        noise = [*self._noise.items()]
        if self.busy:
            noise += [(channel, sorted(self._idle)) for channel in self._rules.idle]
        if self._collapsed:
            noise += [(channel, sorted(self._qubits - self._collapsed)) for channel in self._rules.waiting]
        self._lines += _noise_lines(noise)
        if any(self._last_bases.get(qubit, basis) != basis for qubit, basis in self._bases.items()):
            between = _noise_lines((channel, sorted(self._qubits)) for channel in self._rules.idle)
            self._lines[self._start : self._start] = between
        following = _Step(self._rules, self._qubits, self._lines, self._bases) if self.busy else self
        if not self._resets:
            return following
        self._lines.append("TICK")
        for reset in self._resets:
            following.add(reset)
        return following.end()


def _noise_lines(noise: Iterable[tuple[str, list[int]]]) -> list[str]:
    return [f"{channel} {' '.join(map(str, qubits))}" for channel, qubits in noise if qubits]
