"""Generated workloads: a family of codes, and the checks on what the user asks of it."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from qecbench.errors import InputError, unknown_name
from qecbench.workloads.noises import Noise, noisy, require_p_within

if TYPE_CHECKING:
    import stim

    from qecbench.workloads.workload import Workload

NOISES = ("circuit", "si1000", "phenomenological", "code-capacity")
MAX_GENERATED_VOLUME = 2_000_000  # qubits × rounds


@dataclasses.dataclass(frozen=True)
class Code:
    """A family of memory experiments, for `--code`.

    Attributes:
        build: Called with the keywords `distance`, `rounds`, `p`, `basis` and `noise`.
            It raises `InputError` for a combination that makes no sense.
        qubits: The physical qubits at a distance, data and measure qubits together.
        distances: The distances that run when the user names none.
        noises: Those that `build` knows. Any other model is applied to its circuit at p = 0.
    """

    name: str
    build: Callable[..., stim.Circuit]
    qubits: Callable[[int], int]
    distances: tuple[int, ...] = (3, 5, 7)
    noises: tuple[str, ...] = NOISES

    @property
    def default_noise(self) -> str:
        return "circuit" if "circuit" in self.noises else self.noises[0]

    def workload(self, *, distance: int, rounds: int | None, p: float, basis: str, noise: str | Noise) -> Workload:
        from qecbench.workloads.workload import Workload

        model, noise = (noise, noise.name) if isinstance(noise, Noise) else (None, noise)
        if model is None and noise not in self.noises:
            raise unknown_name("noise", noise, self.noises)
        if basis not in ("z", "x", "xz"):
            raise unknown_name("basis", basis, ("z", "x", "xz"))
        if basis == "xz" and noise != "code-capacity":
            raise InputError("basis xz needs --noise code-capacity: a circuit measures its data in one basis.")
        if distance < 2:
            raise InputError(f"distance {distance} is too small. Use a distance of 2 or more, such as 3, 5 or 7.")
        require_p_within(model.largest_p if model else {"si1000": 0.1, "code-capacity": 0.75}.get(noise, 0.5), p, noise)
        built_with = self.default_noise if model else noise
        if built_with == "code-capacity" and rounds not in (None, 1):
            raise InputError("code-capacity noise has exactly one round. Leave out --rounds.")
        if rounds is None:
            rounds = 1 if built_with == "code-capacity" else distance
        if rounds < 1:
            raise InputError(f"rounds must be 1 or more, not {rounds}.")
        if self.qubits(distance) * rounds > MAX_GENERATED_VOLUME:
            raise InputError(
                f"distance {distance} with {rounds} rounds is over the limit of {MAX_GENERATED_VOLUME:,} "
                "qubit-rounds. Lower the distance or the rounds."
            )
        circuit = self.build(distance=distance, rounds=rounds, p=0.0 if model else p, basis=basis, noise=built_with)
        if model:
            circuit = noisy(circuit.without_noise(), model, p)
        name = "-".join([self.name, *([noise] if noise != "circuit" else []), *([basis] if basis != "z" else [])])
        labels: dict[str, Any] = {"code": self.name, "noise": noise, "basis": basis}
        return Workload(name, str(circuit), None, distance=distance, rounds=rounds, p=p, recorded=None, **labels)
