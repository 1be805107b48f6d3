"""CSS codes that Stim does not generate, and memory experiments on them."""

import dataclasses
import itertools
import random
from collections.abc import Iterable, Sequence

import stim

Term = tuple[int, int]


@dataclasses.dataclass(frozen=True)
class Check:
    """A stabilizer. `schedule[t]` is the data qubit that its measure qubit meets in layer t, or None."""

    basis: str
    position: tuple[int, int]
    schedule: tuple[int | None, ...]
    colour: int | None = None

    def coordinates(self, time: int) -> tuple[int, ...]:
        """A colour code's checks get a fourth one, as Chromobius needs: 0 to 2 for X, and 3 to 5 for Z."""
        return *self.position, time, *(() if self.colour is None else (self.colour + 3 * (self.basis == "z"),))

    @property
    def support(self) -> list[int]:
        return [qubit for qubit in self.schedule if qubit is not None]


@dataclasses.dataclass(frozen=True)
class CssCode:
    """`searches` is the number of further orders of elimination in which light logical operators are sought."""

    data: list[tuple[int, int]]
    checks: list[Check]
    searches: int = 0

    def logicals(self, basis: str) -> list[list[int]]:
        """Supports of independent operators that commute with the other basis's checks, and are no stabilizers."""
        others, order = [c.support for c in self.checks if c.basis != basis], list(range(len(self.data)))
        commuting = _kernel(others, order)
        # Light operators are easier for a network to learn, and each order of elimination finds other ones.
        shuffler = random.Random(0)
        for _ in range(self.searches):
            order.sort(key=lambda _: shuffler.random())
            commuting += _kernel(others, order)
        commuting.sort(key=int.bit_count)
        span: dict[int, int] = {}
        for check in self.checks:
            if check.basis == basis:
                _extend(span, sum(1 << qubit for qubit in check.support))
        found = [vector for vector in commuting if _extend(span, vector)]
        return [[qubit for qubit in range(len(self.data)) if vector >> qubit & 1] for vector in found]


def rank(supports: Iterable[Iterable[int]]) -> int:
    """Over GF(2), of the rows that have ones in these places."""
    span: dict[int, int] = {}
    for support in supports:
        _extend(span, sum(1 << column for column in support))
    return len(span)


def _extend(span: dict[int, int], vector: int) -> int:
    """Adds a bit vector to a GF(2) basis keyed by leading bit. Returns what was new in it, or 0."""
    while vector.bit_length() in span:
        vector ^= span[vector.bit_length()]
    if vector:
        span[vector.bit_length()] = vector
    return vector


def _kernel(rows: list[list[int]], order: list[int]) -> list[int]:
    """Each column carries a record of itself in its low bits; a sum whose high bits vanish is in the kernel."""
    columns = len(order)
    vectors = [1 << column for column in range(columns)]
    for index, row in enumerate(rows):
        for column in row:
            vectors[column] |= 1 << (columns + index)
    span: dict[int, int] = {}
    return [reduced for column in order if (reduced := _extend(span, vectors[column])) >> columns == 0]


def surface_code(distance: int) -> CssCode:
    """The rotated surface code, at Stim's coordinates. It serves code-capacity noise, so has no gate order."""
    data = [(x, y) for y in range(1, 2 * distance, 2) for x in range(1, 2 * distance, 2)]
    index = {position: qubit for qubit, position in enumerate(data)}
    checks = []
    for y, x in itertools.product(range(0, 2 * distance + 1, 2), repeat=2):
        basis = "x" if (x + y) % 4 else "z"
        if 0 < (x if basis == "x" else y) < 2 * distance:
            corners = tuple(index.get((x + dx, y + dy)) for dx in (-1, 1) for dy in (-1, 1))
            checks.append(Check(basis, (x, y), corners))
    return CssCode(data, checks)


def color_code(distance: int) -> CssCode:
    """The triangular 6.6.6 colour code. Each face has two bare measure qubits: X goes first, then Z."""
    side = 3 * (distance - 1) // 2
    sites = [(a, b) for b in range(side + 1) for a in range(side + 1 - b)]
    index = {site: qubit for qubit, site in enumerate(s for s in sites if (s[0] - s[1]) % 3 != 1)}
    around = ((1, 0), (0, 1), (-1, 1), (-1, 0), (0, -1), (1, -1))
    checks = []
    for a, b in sites:
        if (a, b) not in index:
            face = tuple(index.get((a + da, b + db)) for da, db in around)
            checks.append(Check("x", (4 * a + 2 * b - 1, 2 * b), face + (None,) * 6, b % 3))
            checks.append(Check("z", (4 * a + 2 * b + 1, 2 * b), (None,) * 6 + face, b % 3))
    return CssCode([(4 * a + 2 * b, 2 * b) for a, b in index], checks)


def bicycle_code(torus: tuple[int, int], a: Sequence[Term], b: Sequence[Term]) -> CssCode:
    """A bivariate bicycle code, H_X = [A|B] and H_Z = [Bᵀ|Aᵀ], with the depth-7 schedule of Bravyi et al."""
    cells = list(itertools.product(range(torus[0]), range(torus[1])))

    def neighbours(i: int, j: int, terms: Iterable[Term], sign: int) -> list[int]:
        return [
            (n // 3) * len(cells) + (i + sign * dx) % torus[0] * torus[1] + (j + sign * dy) % torus[1]
            for n, (dx, dy) in enumerate(terms)
        ]

    checks = []
    for i, j in cells:
        x, z = neighbours(i, j, [*a, *b], 1), neighbours(i, j, [*b, *a], -1)
        checks.append(Check("x", (2 * i + 1, 2 * j), (None, x[1], x[4], x[3], x[5], x[0], x[2])))
        checks.append(Check("z", (2 * i, 2 * j + 1), (z[3], z[5], z[0], z[1], z[2], z[4], None)))
    return CssCode([(2 * i + side, 2 * j + side) for side in (0, 1) for i, j in cells], checks, searches=50)


def code_capacity_circuit(code: CssCode, basis: str, p: float) -> stim.Circuit:
    """Depolarizes each data qubit once, between two perfect measurements of every stabilizer."""
    circuit = stim.Circuit()
    operators = [(b, support) for b in reversed(basis) for support in code.logicals(b)]
    for after in (False, True):
        for index, (b, support) in enumerate(operators):
            circuit.append("OBSERVABLE_INCLUDE", [stim.target_pauli(q, b.upper()) for q in support], index)
        for check in code.checks:
            paulis = [stim.target_pauli(qubit, check.basis.upper()) for qubit in check.support]
            circuit.append("MPP", stim.target_combined_paulis(paulis))
            if after:
                circuit.append("DETECTOR", _records(-1, -1 - len(code.checks)), check.coordinates(0))
        if not after and p:
            circuit.append("DEPOLARIZE1", range(len(code.data)), p)
    return circuit


def memory_circuit(
    code: CssCode,
    basis: str,
    rounds: int,
    *,
    after_clifford_depolarization: float = 0.0,
    after_reset_flip_probability: float = 0.0,
    before_measure_flip_probability: float = 0.0,
    before_round_data_depolarization: float = 0.0,
) -> stim.Circuit:
    """A memory experiment, with noise where `stim.Circuit.generated` puts it."""
    data, count = list(range(len(code.data))), len(code.checks)
    ancillas = [len(data) + index for index in range(count)]
    x_ancillas = [qubit for qubit, check in zip(ancillas, code.checks, strict=True) if check.basis == "x"]
    suffix, flip = ("X", "Z_ERROR") if basis == "x" else ("", "X_ERROR")

    def noise(circuit: stim.Circuit, name: str, qubits: list[int], p: float) -> None:
        if p:
            circuit.append(name, qubits, p)

    def gate(circuit: stim.Circuit, name: str, qubits: list[int]) -> None:
        circuit.append(name, qubits)
        noise(circuit, "DEPOLARIZE2" if name == "CX" else "DEPOLARIZE1", qubits, after_clifford_depolarization)
        circuit.append("TICK")

    cycle = stim.Circuit("TICK")
    noise(cycle, "DEPOLARIZE1", data, before_round_data_depolarization)
    gate(cycle, "H", x_ancillas)
    for layer in range(len(code.checks[0].schedule)):
        pairs = []
        for ancilla, check in zip(ancillas, code.checks, strict=True):
            if (qubit := check.schedule[layer]) is not None:
                pairs += [ancilla, qubit] if check.basis == "x" else [qubit, ancilla]
        gate(cycle, "CX", pairs)
    gate(cycle, "H", x_ancillas)
    noise(cycle, "X_ERROR", ancillas, before_measure_flip_probability)
    cycle.append("MR", ancillas)
    noise(cycle, "X_ERROR", ancillas, after_reset_flip_probability)

    circuit = stim.Circuit()
    for qubit, position in enumerate([*code.data, *(check.position for check in code.checks)]):
        circuit.append("QUBIT_COORDS", [qubit], position)
    circuit.append("R" + suffix, data)
    noise(circuit, flip, data, after_reset_flip_probability)
    circuit.append("R", ancillas)
    noise(circuit, "X_ERROR", ancillas, after_reset_flip_probability)
    circuit += cycle
    cycle.append("SHIFT_COORDS", [], (0, 0, 1))
    for index, check in enumerate(code.checks):
        if check.basis == basis:
            circuit.append("DETECTOR", _records(index - count), check.coordinates(0))
        cycle.append("DETECTOR", _records(index - count, index - 2 * count), check.coordinates(0))
    circuit += cycle * (rounds - 1)

    noise(circuit, flip, data, before_measure_flip_probability)
    circuit.append("M" + suffix, data)
    for index, check in enumerate(code.checks):
        if check.basis == basis:
            lookbacks = [qubit - len(data) for qubit in check.support]
            circuit.append("DETECTOR", _records(*lookbacks, index - count - len(data)), check.coordinates(1))
    for index, support in enumerate(code.logicals(basis)):
        circuit.append("OBSERVABLE_INCLUDE", _records(*(qubit - len(data) for qubit in support)), index)
    return circuit


def _records(*lookbacks: int) -> list[stim.GateTarget]:
    return [stim.target_rec(lookback) for lookback in lookbacks]
