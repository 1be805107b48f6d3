"""The decoder `layered-relay`, and its presets."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

import qecbench
from qecbench_baselines.adapters import Basis, LibraryDecoder, overridden, require_at_least

if TYPE_CHECKING:
    from qecbench_baselines.layered_relay.chains import Plan

Preset = Literal["default", "accurate", "thorough"]

_EDGES_OF_ALL_SOLUTIONS = 250_000  # the gross code has 160,000
_STRONGEST = 0.99  # memory strengths are 128ths in a byte
_MOST_LEGS = 1_000_000


@dataclasses.dataclass(frozen=True)
class Settings:
    """docs/qldpc.md describes each."""

    chains: int = 64
    legs: int = 8
    iterations: int = 13
    solutions: int = 1
    trusted: int = 0
    gamma0: float = 0.2
    gamma_low: float = -0.17
    gamma_high: float = 0.62

    def __post_init__(self) -> None:
        require_at_least(1, chains=self.chains, legs=self.legs, iterations=self.iterations, solutions=self.solutions)
        require_at_least(0, trusted=self.trusted)
        if self.chains * self.legs > _MOST_LEGS:
            raise qecbench.InputError(f"chains × legs must be {_MOST_LEGS:,} or less, not {self.chains * self.legs:,}.")
        if self.gamma_low > self.gamma_high:
            raise qecbench.InputError(
                f"gamma_low, {self.gamma_low:g}, must not be above gamma_high, {self.gamma_high:g}."
            )
        if max(abs(self.gamma0), -self.gamma_low, self.gamma_high) > _STRONGEST:
            raise qecbench.InputError(f"gamma0, gamma_low and gamma_high must be from -{_STRONGEST} to {_STRONGEST}.")


def preset_settings(preset: Preset, size: int) -> Settings:
    """On a small graph a first solution is often not the likeliest, and more cost little. `size` counts its edges."""
    solutions = min(max(_EDGES_OF_ALL_SOLUTIONS // max(size, 1), 1), 64)
    if preset == "default":
        return Settings(chains=max(64, 2 * solutions), solutions=solutions)
    if preset == "accurate":
        return Settings(chains=max(128, 16 * solutions), solutions=8 * solutions, trusted=13 if solutions == 1 else 0)
    return Settings(chains=max(512, 64 * solutions), solutions=32 * solutions)


class LayeredRelay(LibraryDecoder):
    """Layered min-sum on both bases at once, with Relay-BP's legs, for many shots in vector lanes."""

    name = "layered-relay"
    may_guess = True
    setup_allowance = 120.0

    def __init__(
        self,
        problem: qecbench.Problem,
        *,
        preset: Preset = "default",
        basis: Basis = "all",
        chains: int | None = None,
        legs: int | None = None,
        iterations: int | None = None,
        solutions: int | None = None,
        trusted: int | None = None,
        gamma0: float | None = None,
        gamma_low: float | None = None,
        gamma_high: float | None = None,
        seed: int = 0,
    ) -> None:
        """An option that is left out follows the preset."""
        from qecbench_baselines.layered_relay.chains import State, decode
        from qecbench_baselines.layered_relay.graph import build_graph
        from qecbench_baselines.layered_relay.iteration import empty_tables

        require_at_least(0, seed=seed)
        dem, rng = self.prepare(problem), np.random.default_rng(seed)
        faults = None if dem is None else self.faults_of(dem, basis)
        graph = build_graph(faults, problem, rng) if faults is not None and len(faults.observables) else None
        settings = preset_settings(preset, len(graph.check_variables) + len(graph.partners) if graph else 0)
        settings = overridden(settings, chains=chains, legs=legs, iterations=iterations, solutions=solutions)
        settings = overridden(settings, trusted=trusted, gamma0=gamma0, gamma_low=gamma_low, gamma_high=gamma_high)
        self._settings = dataclasses.asdict(settings) | {"basis": basis}
        if graph is None:
            self._idle = True
            return
        self._settings |= {"graph": "linked" if graph.side_variables[1] else "plain", "detectors": len(graph.detectors)}
        self.state = State(graph, empty_tables(graph), _plan(settings, rng))
        self._native = qecbench.NativePath(decode, self.state, qecbench.packed_size(problem.num_detectors))

    def decode_ordinary(self, detections: np.ndarray) -> qecbench.Predictions:
        observables, unsolved = self._native(detections)
        return qecbench.Predictions(observables, flags={"not_converged": unsolved})

    def native(self) -> qecbench.NativePath | None:
        return None if self._idle or self._adapting else self._native

    def row_settings(self) -> dict[str, Any]:
        return self._settings

    def row_notes(self) -> list[str]:
        is_whole = self._settings.get("graph") == "plain" and self._settings["basis"] == "all"
        return ["the faults do not split into two bases, so it uses the plain graph"] if is_whole else []


def _plan(settings: Settings, rng: np.random.Generator) -> Plan:
    """The first leg of the first chain has one memory strength for every variable."""
    from qecbench_baselines.layered_relay.chains import Plan

    strengths = rng.integers(-128, 128, size=(settings.chains, settings.legs, 4), dtype=np.int8)
    strengths[..., 0] = round(64 * (settings.gamma_high + settings.gamma_low))
    strengths[..., 1] = round(64 * (settings.gamma_high - settings.gamma_low))
    strengths[..., 2] |= 1  # an odd key keeps every bit of the salt
    strengths[0, 0, :2] = round(128 * settings.gamma0), 0
    return Plan(strengths, settings.iterations, min(settings.solutions, settings.chains), settings.trusted)
