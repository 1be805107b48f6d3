"""Relay-BP, by the relay-bp package. docs/decoders.md gives each default's source."""

from __future__ import annotations

import dataclasses
from typing import Any, Literal

import numpy as np

import qecbench
from qecbench_baselines.adapters import (
    Basis,
    MatrixDecoder,
    is_graphlike,
    overridden,
    require_at_least,
    require_library,
    usual_basis,
)


@dataclasses.dataclass(frozen=True)
class Settings:
    """`gamma0` is the first leg's memory strength. The `legs` after it draw theirs from a range."""

    basis: Basis = "all"
    legs: int = 60
    iterations: int = 60
    first_iterations: int | None = None
    solutions: int = 5
    gamma0: float = 0.1
    gamma_low: float = -0.24
    gamma_high: float = 0.66


_GRAPHLIKE = Settings(gamma0=0.35, gamma_low=-0.254, gamma_high=0.985)
_MUELLER = Settings("observables", legs=300, first_iterations=80, gamma0=0.15, gamma_low=-0.226, gamma_high=0.622)


class RelayBp(MatrixDecoder):
    """Legs of belief propagation with disordered memory, each starting where the last ended (relay-bp)."""

    name = "relay-bp"
    packages = ("relay-bp",)
    may_guess = True
    flag_names = ("not_converged",)

    def __init__(
        self,
        problem: qecbench.Problem,
        *,
        preset: Literal["mueller"] | None = None,
        legs: int | None = None,
        iterations: int | None = None,
        first_iterations: int | None = None,
        solutions: int | None = None,
        seed: int = 0,
        basis: Basis | None = None,
        gamma0: float | None = None,
        gamma_low: float | None = None,
        gamma_high: float | None = None,
    ) -> None:
        """An option that is left out follows the preset, or else the kind of problem."""
        usual = _MUELLER if preset else _GRAPHLIKE if is_graphlike(problem.dem) else Settings(usual_basis(problem))
        chosen = overridden(usual, basis=basis, legs=legs, iterations=iterations, solutions=solutions)
        chosen = overridden(chosen, gamma0=gamma0, gamma_low=gamma_low, gamma_high=gamma_high)
        chosen = overridden(chosen, first_iterations=usual.first_iterations or chosen.iterations)
        self._settings = chosen = overridden(chosen, first_iterations=first_iterations)
        self._basis_was_chosen = basis is None and chosen.basis != "all"
        require_at_least(1, legs=chosen.legs, iterations=chosen.iterations, solutions=chosen.solutions)
        require_at_least(1, first_iterations=chosen.first_iterations)
        require_at_least(0, seed=seed)
        if (low := chosen.gamma_low) > (high := chosen.gamma_high):
            raise qecbench.InputError(f"gamma_low, {low:g}, must not be above gamma_high, {high:g}.")
        library = require_library("relay_bp", "relay-bp")
        if matrices := self.matrices(self.prepare(problem), chosen.basis):
            checks, priors = matrices
            self._decoder = library.RelayDecoderF64(
                checks,
                error_priors=priors,
                gamma0=chosen.gamma0,
                pre_iter=chosen.first_iterations,
                num_sets=chosen.legs,
                set_max_iter=chosen.iterations,
                # Drawn once. The library would draw them as it goes, so that an answer depended on earlier shots.
                explicit_gammas=np.random.default_rng(seed).uniform(low, high, size=(chosen.legs, len(priors))),
                stop_nconv=chosen.solutions,
            )

    def fingerprint(self) -> str:
        """Keeps apart the rows of release 0.2, which decoded both bases unless it was told otherwise."""
        return "one basis" if self._basis_was_chosen else ""

    def correction(self, syndrome: np.ndarray) -> tuple[np.ndarray, list[str]]:
        result = self._decoder.decode_detailed(syndrome)
        return result.decoding, [] if result.success else ["not_converged"]

    def row_settings(self) -> dict[str, Any]:
        return dataclasses.asdict(self._settings) | {"detectors": len(self._rows)}
