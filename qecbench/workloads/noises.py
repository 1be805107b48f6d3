"""Noise models for any circuit, and the three that ship."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from qecbench.errors import InputError

if TYPE_CHECKING:
    import stim


@dataclasses.dataclass(frozen=True)
class Noise:
    """A noise model, for `--noise`.

    Attributes:
        apply: Called with a noiseless circuit and p, and returns the noisy one. `NoiseRules` does the usual work.
            Its further arguments are the model's options, which are converted from text as a decoder's are.
        largest_p: A larger p is refused.
    """

    name: str
    apply: Callable[..., stim.Circuit]
    largest_p: float = 0.5


def require_p_within(largest: float, p: float, noise: str) -> None:
    if not (math.isfinite(p) and 0 <= p <= largest):
        raise InputError(f"p = {p:g} is out of range. For {noise} noise, give a p from 0 to {largest}.")


def noisy(circuit: stim.Circuit, noise: Noise, p: float) -> stim.Circuit:
    """Checks p, and what a plugin's model makes of it."""
    import stim

    require_p_within(noise.largest_p, p, noise.name)
    try:
        result = noise.apply(circuit.copy(), p)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"the noise {noise.name} failed at p = {p:g}: {type(error).__name__}: {error}") from error
    if not isinstance(result, stim.Circuit):
        raise InputError(f"the noise {noise.name} must return a stim.Circuit, not {type(result).__name__}.")
    return result


def _channel(name: str, p: float) -> list[str]:
    return [f"{name}({p!r})"] if p else []


def uniform(circuit: stim.Circuit, p: float) -> stim.Circuit:
    return biased(circuit, p, eta=0.5)


def biased(circuit: stim.Circuit, p: float, *, eta: float) -> stim.Circuit:
    """Each error of Z alone is 2 eta times as likely as any other, so on one qubit eta is p_Z / (p_X + p_Y).

    The excess is a channel of its own, since Stim's error model of a general Pauli channel is only approximate.
    """
    from qecbench.workloads.noise_rules import NoiseRules

    if eta < 0.5:
        raise InputError(f"eta must be 0.5 or more, not {eta:g}. At 0.5 the noise has no bias.")
    excess = 2 * eta - 1
    one = _channel("DEPOLARIZE1", p / (1 + excess / 3)) + _channel("Z_ERROR", p * excess / (3 + excess))
    z = p * excess / (15 + 3 * excess)
    two = _channel("DEPOLARIZE2", p / (1 + excess / 5)) + _channel("Z_ERROR", z)
    two += [f"PAULI_CHANNEL_2({'0, ' * 14}{z!r})"] if z else []
    return NoiseRules(one, two, measured=one, idle=one, measurement_flip=p, reset_flip=p).applied_to(circuit)


def si1000(circuit: stim.Circuit, p: float) -> stim.Circuit:
    """The superconducting-inspired noise of Gidney, Newman, Fowler and Broughton (Quantum 5, 605)."""
    from qecbench.workloads.noise_rules import NoiseRules

    return NoiseRules(
        one_qubit=_channel("DEPOLARIZE1", p / 10),
        two_qubit=_channel("DEPOLARIZE2", p),
        measured=_channel("DEPOLARIZE1", p),
        idle=_channel("DEPOLARIZE1", p / 10),
        waiting=_channel("DEPOLARIZE1", 2 * p),
        measurement_flip=5 * p,
        reset_flip=2 * p,
        resets_take_a_step=True,
        basis_changes_take_a_step=True,
    ).applied_to(circuit)


def shipped_noises() -> list[Noise]:
    return [Noise("uniform", uniform), Noise("si1000", si1000, largest_p=0.1), Noise("biased", biased)]
