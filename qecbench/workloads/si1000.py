"""SI1000, the superconducting-inspired noise of Gidney, Newman, Fowler and Broughton (Quantum 5, 605).

The model is defined on CZ gates, Z measurements and Z resets, so the circuit is first rewritten in those.
"""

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


def with_si1000_noise(noiseless: stim.Circuit, p: float) -> stim.Circuit:
    """Takes a circuit of H, CX, R, RX, M, MX and MR, as Stim's generators write them."""
    header, layers = _native_layers(noiseless, p)
    qubits = {qubit for layer in layers for qubit in layer.qubits}
    lines = header

    def noise(name: str, strength: float, targets: set[int] | list[int]) -> None:
        if strength and targets:
            lines.append(_line(f"{name}({strength!r})", sorted(targets) if isinstance(targets, set) else targets))

    for index, layer in enumerate(layers):
        if layer.hadamards:
            lines.append(_line("H", sorted(_take_hadamards(layers, index, qubits))))
            noise("DEPOLARIZE1", p / 10, qubits)  # the gate's error and the idle error are the same
            lines.append("TICK")
        lines += layer.lines
        idle = qubits - set(layer.qubits)
        name, strength = {"CZ": ("DEPOLARIZE2", p), "M": ("DEPOLARIZE1", p), "R": ("X_ERROR", 2 * p)}[layer.gate]
        noise(name, strength, layer.qubits)
        noise("DEPOLARIZE1", p / 10, idle)
        if layer.gate != "CZ":
            noise("DEPOLARIZE1", 2 * p, idle)  # waiting for the resonators
        lines.append("TICK")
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


def _native_layers(circuit: stim.Circuit, p: float) -> tuple[list[str], list[_Layer]]:
    header: list[str] = []
    layers: list[_Layer] = []
    owed: set[int] = set()  # qubits with an odd number of H gates since their last step
    unreset: list[int] = []  # measured by MR. Their reset waits, so that the last round has none

    def step(gate: str, qubits: list[int]) -> None:
        if not layers or layers[-1].gate != gate or gate == "CZ":
            layers.append(_Layer(gate))
        layers[-1].qubits += qubits
        layers[-1].hadamards |= owed.intersection(qubits)
        layers[-1].lines.append(_line(f"M({5 * p!r})" if gate == "M" and p else gate, qubits))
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
