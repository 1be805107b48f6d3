"""A generated circuit in the gates on which SI1000 is defined: CZ, H, and measurements and resets in Z."""

import dataclasses

import stim

_ANNOTATIONS = ("DETECTOR", "OBSERVABLE_INCLUDE", "QUBIT_COORDS")


@dataclasses.dataclass
class _Layer:
    """One time step of R, M or CZ. `hadamards` are the qubits that need an H since their previous step."""

    gate: str
    qubits: list[int] = dataclasses.field(default_factory=list)
    hadamards: set[int] = dataclasses.field(default_factory=set)
    lines: list[str] = dataclasses.field(default_factory=list)


def in_cz_gates(noiseless: stim.Circuit) -> stim.Circuit:
    """Takes a circuit of H, CX, R, RX, M, MX and MR, as Stim's generators write them."""
    lines, layers = _native_layers(noiseless)
    qubits = {qubit for layer in layers for qubit in layer.qubits}
    for index, layer in enumerate(layers):
        if layer.hadamards:
            lines += [_line("H", sorted(_take_hadamards(layers, index, qubits))), "TICK"]
        lines += [*layer.lines, "TICK"]
    return stim.Circuit("\n".join(lines))


def _take_hadamards(layers: list[_Layer], index: int, qubits: set[int]) -> set[int]:
    """The H gates owed before each qubit's next step. Doing them all now saves later layers."""
    taken, waiting = set(), set(qubits)
    while waiting and index < len(layers):
        taken |= layers[index].hadamards & waiting
        layers[index].hadamards -= waiting
        waiting -= set(layers[index].qubits)
        index += 1
    return taken


def _native_layers(circuit: stim.Circuit) -> tuple[list[str], list[_Layer]]:
    header: list[str] = []
    layers: list[_Layer] = []
    owed: set[int] = set()  # qubits with an odd number of H gates since their last step
    unreset: list[int] = []  # measured by MR. Their reset waits, so that the last round has none

    def step(gate: str, qubits: list[int]) -> None:
        if not layers or layers[-1].gate != gate or gate == "CZ":
            layers.append(_Layer(gate))
        layers[-1].qubits += qubits
        layers[-1].hadamards |= owed.intersection(qubits)
        layers[-1].lines.append(_line(gate, qubits))
        owed.difference_update(qubits)

    for instruction in circuit.flattened():
        name = instruction.name
        qubits = [target.value for target in instruction.targets_copy()]
        if name in _ANNOTATIONS:
            (layers[-1].lines if layers else header).append(str(instruction))
        elif name in ("M", "MX", "MR"):
            owed ^= set(qubits if name == "MX" else ())
            step("M", qubits)
            unreset += qubits if name == "MR" else []
        elif name != "TICK":
            if unreset:
                step("R", unreset)
                unreset = []
            if name == "CX":
                owed ^= set(qubits[1::2])
                step("CZ", qubits)
            elif name in ("R", "RX"):
                step("R", qubits)
            owed ^= set({"H": qubits, "RX": qubits, "R": [], "CX": qubits[1::2]}[name])
    return header, layers


def _line(gate: str, qubits: list[int]) -> str:
    return f"{gate} {' '.join(map(str, qubits))}"
