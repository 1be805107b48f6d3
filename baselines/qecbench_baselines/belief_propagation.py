"""Belief propagation, alone and with post-processing, by ldpc. docs/decoders.md gives each default's source."""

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

Method = Literal["product_sum", "minimum_sum"]
Schedule = Literal["parallel", "serial"]


@dataclasses.dataclass(frozen=True)
class Settings:
    """A `scaling` of 0 is ldpc's rule for min-sum, 1 - 2^-iteration."""

    basis: Basis
    method: Method
    iterations: int
    schedule: Schedule = "parallel"
    scaling: float = 0.0


# Each with its order of OSD.
_PRESETS = {
    "bravyi": (Settings("observables", "minimum_sum", 10_000), 7),
    "mueller": (Settings("observables", "minimum_sum", 80, scaling=1.0), 10),
}


class Bp(MatrixDecoder):
    """Belief propagation alone (ldpc). Where it does not converge, its last guess is the answer."""

    name = "bp"
    packages = ("ldpc",)
    may_guess = True
    flag_names = ("not_converged", "overflow")

    def __init__(
        self,
        problem: qecbench.Problem,
        *,
        iterations: int | None = None,
        method: Method | None = None,
        schedule: Schedule = "parallel",
        scaling: float | None = None,
        basis: Basis | None = None,
    ) -> None:
        """An option that is left out follows the kind of problem."""
        self._settings = settings = overridden(
            self._defaults(problem),
            iterations=iterations,
            method=method,
            schedule=schedule,
            scaling=scaling,
            basis=basis,
        )
        require_at_least(1, iterations=settings.iterations)
        require_at_least(0, scaling=settings.scaling)
        ldpc = require_library("ldpc", "ldpc")
        if matrices := self.matrices(self.prepare(problem), settings.basis):
            self._decoder = self._build(
                ldpc,
                matrices[0],
                error_channel=matrices[1].tolist(),
                max_iter=settings.iterations,
                bp_method=settings.method,
                schedule=schedule,
                ms_scaling_factor=settings.scaling,
            )

    def _defaults(self, problem: qecbench.Problem) -> Settings:
        if is_graphlike(problem.dem):
            # Short loops keep BP from converging on both bases. Post-processing then wants its early beliefs.
            return Settings("observables", "minimum_sum", 30) if self.may_guess else Settings("all", "minimum_sum", 5)
        return Settings(usual_basis(problem), "minimum_sum", 1000)

    def _build(self, ldpc: Any, checks: Any, **settings: Any) -> Any:
        return ldpc.BpDecoder(checks, input_vector_type="syndrome", **settings)

    def correction(self, syndrome: np.ndarray) -> tuple[np.ndarray, list[str]]:
        correction = self._decoder.decode(syndrome)
        if self._decoder.converge:
            return correction, []
        overflowed = np.isnan(self._decoder.log_prob_ratios).any()
        return correction, ["not_converged", "overflow"] if overflowed else ["not_converged"]

    def row_settings(self) -> dict[str, Any]:
        settings = dataclasses.asdict(self._settings) | {"detectors": len(self._rows)}
        if self._settings.method == "product_sum":
            del settings["scaling"]
        return settings


class BpOsd(Bp):
    """Belief propagation with ordered statistics, by combination sweep (ldpc)."""

    name = "bposd"
    may_guess = False

    def __init__(
        self,
        problem: qecbench.Problem,
        *,
        preset: Literal["bravyi", "mueller"] | None = None,
        order: int | None = None,
        iterations: int | None = None,
        method: Method | None = None,
        schedule: Schedule = "parallel",
        scaling: float | None = None,
        basis: Basis | None = None,
    ) -> None:
        settings, usual_order = _PRESETS[preset] if preset else (None, 7)
        self._preset = settings
        self.order = usual_order if order is None else order
        require_at_least(0, order=self.order)
        super().__init__(problem, iterations=iterations, method=method, schedule=schedule, scaling=scaling, basis=basis)

    def _defaults(self, problem: qecbench.Problem) -> Settings:
        return self._preset or super()._defaults(problem)

    def _build(self, ldpc: Any, checks: Any, **settings: Any) -> Any:
        # The sweep has only columns - rank bits to flip, and ldpc 2.4.1 writes out of bounds beyond them.
        if checks.shape[1] - checks.shape[0] < self.order:
            self.order = min(self.order, checks.shape[1] - require_library("ldpc.mod2", "ldpc").rank(checks))
        return ldpc.BpOsdDecoder(
            checks, osd_method="osd_cs" if self.order else "osd0", osd_order=self.order, **settings
        )

    def row_settings(self) -> dict[str, Any]:
        return super().row_settings() | {"order": self.order}


class BpLsd(Bp):
    """Belief propagation with localized statistics, of order 0 (ldpc)."""

    name = "bplsd"
    may_guess = False

    def _build(self, ldpc: Any, checks: Any, **settings: Any) -> Any:
        return ldpc.BpLsdDecoder(checks, lsd_method="lsd_0", lsd_order=0, **settings)
