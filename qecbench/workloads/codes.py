"""The shipped codes. They reach the registry through the same hook as anyone's."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING

from qecbench.errors import InputError
from qecbench.workloads.bicycles import BICYCLES
from qecbench.workloads.generated import Code
from qecbench.workloads.noises import si1000

if TYPE_CHECKING:
    from collections.abc import Callable

    import stim

    from qecbench.workloads.css import CssCode


def shipped_codes() -> list[Code]:
    return [
        Code("surface", _surface, lambda d: 2 * d * d - 1),
        Code("repetition", _repetition, lambda d: 2 * d - 1),
        Code("color", _color, lambda d: (3 * d * d - 1) // 2),
        *map(_bicycle_code, BICYCLES),
    ]


def _with_noise(generate: Callable[..., stim.Circuit], noise: str, p: float) -> stim.Circuit:
    """`generate` takes the four noise arguments of `stim.Circuit.generated`."""
    if noise == "si1000":
        from qecbench.workloads.cz_gates import in_cz_gates

        return si1000(in_cz_gates(generate()), p)
    gates = p if noise == "circuit" else 0.0
    return generate(
        after_clifford_depolarization=gates,
        after_reset_flip_probability=gates,
        before_measure_flip_probability=0.0 if noise == "code-capacity" else p,
        before_round_data_depolarization=p,
    )


def _from_stim(task: str, distance: int, rounds: int, p: float, noise: str) -> stim.Circuit:
    import stim

    return _with_noise(functools.partial(stim.Circuit.generated, task, distance=distance, rounds=rounds), noise, p)


def _surface(*, distance: int, rounds: int, p: float, basis: str, noise: str) -> stim.Circuit:
    from qecbench.workloads import css

    if noise == "code-capacity":
        return css.code_capacity_circuit(css.surface_code(distance), basis, p)
    return _from_stim(f"surface_code:rotated_memory_{basis}", distance, rounds, p, noise)


def _repetition(*, distance: int, rounds: int, p: float, basis: str, noise: str) -> stim.Circuit:
    if basis != "z":
        raise InputError("the repetition code protects the z basis only. Leave out --basis.")
    return _from_stim("repetition_code:memory", distance, rounds, p, noise)


def _color(*, distance: int, rounds: int, p: float, basis: str, noise: str) -> stim.Circuit:
    from qecbench.workloads import css

    if distance % 2 == 0:
        raise InputError(f"the colour code needs an odd distance, not {distance}.")
    return css_circuit(css.color_code(distance), rounds=rounds, p=p, basis=basis, noise=noise)


def css_circuit(code: CssCode, *, rounds: int, p: float, basis: str, noise: str) -> stim.Circuit:
    from qecbench.workloads import css

    if noise == "code-capacity":
        return css.code_capacity_circuit(code, basis, p)
    return _with_noise(functools.partial(css.memory_circuit, code, basis, rounds), noise, p)


def _bicycle_code(name: str) -> Code:
    torus, code_distance, a, b = BICYCLES[name]

    def build(*, distance: int, rounds: int, p: float, basis: str, noise: str) -> stim.Circuit:
        from qecbench.workloads import css

        if distance != code_distance:
            raise InputError(f"{name} has distance {code_distance}, not {distance}. Leave out --distances.")
        return css_circuit(css.bicycle_code(torus, a, b), rounds=rounds, p=p, basis=basis, noise=noise)

    return Code(name, build, lambda _: 4 * torus[0] * torus[1], distances=(code_distance,))
