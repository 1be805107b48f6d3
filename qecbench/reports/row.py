"""A row of the table."""

from __future__ import annotations

import dataclasses
from typing import Any

from qecbench.estimators.methods import is_direct


@dataclasses.dataclass(frozen=True)
class Row:
    """One decoder on one workload. docs/results.md defines the fields. What was not measured is None."""

    workload: str
    distance: int | None
    rounds: int | None
    p: float | None
    decoder: str
    status: str
    reason: str | None = None
    shots: int | None = None
    errors: int | None = None
    ler: float | None = None
    ler_low: float | None = None
    ler_high: float | None = None
    ler_per_round: float | None = None
    vs_baseline: float | None = None
    vs_low: float | None = None
    vs_high: float | None = None
    batch_us: float | None = None
    latency_p50_us: float | None = None
    latency_p99_us: float | None = None
    cycles_mean: float | None = None
    cycles_max: int | None = None
    hw_latency_ns: float | None = None
    clock_ns: float | None = None
    round_us: float | None = None
    baseline: str | None = None
    estimator: str | None = None
    repeats: int | None = None
    sampler: str | None = None
    decoded: int | None = None
    flags: dict[str, float] | None = None
    seconds: float | None = None
    setup_seconds: float | None = None
    timed_on: str | None = None
    code: str | None = None
    noise: str | None = None
    basis: str | None = None
    observables: int | None = None
    qubits: int | None = None
    workload_key: str | None = None
    fingerprint: str | None = None
    traceback: str | None = None
    reference: str | None = None
    compared: int | None = None
    agreed: int | None = None
    notes: list[str] = dataclasses.field(default_factory=list, hash=False)
    settings: dict[str, Any] | None = dataclasses.field(default=None, hash=False)
    labels: dict[str, Any] | None = dataclasses.field(default=None, hash=False)
    auto: bool = False
    shots_drawn: int | None = None
    errors_seen: int | None = None
    discards: int | None = None
    observable_errors: list[int] | None = dataclasses.field(default=None, hash=False)
    block_ler_per_round: float | None = None
    clock_source: str | None = None
    device: str | None = None
    luts: int | None = None
    flip_flops: int | None = None
    dsps: int | None = None
    brams: int | None = None
    round_ns: float | None = None
    hw_mean_ns: float | None = None
    hw_p99_ns: float | None = None
    hw_p9999_ns: float | None = None
    readout_ns: float | None = None
    choice: str | None = None
    seeds: list[int] | None = dataclasses.field(default=None, hash=False)
    rank: int | None = None
    effective_errors: float | None = None
    batch_us_low: float | None = None
    batch_us_high: float | None = None
    overhead_us: float | None = None
    native_mean_us: float | None = None
    native_p50_us: float | None = None
    native_p99_us: float | None = None
    native_p999_us: float | None = None
    native_round_us: float | None = None
    cycles_per_round: float | None = None
    ler_per_round_low: float | None = None
    ler_per_round_high: float | None = None
    cycles_source: str | None = None

    @property
    def is_plain(self) -> bool:
        """Whether the rate is the errors over the shots kept."""
        return is_direct(self.estimator) and self.shots_drawn in (None, self.shots)

    @property
    def is_timed_in_python(self) -> bool:
        """Whether its only time for one shot includes a call from Python."""
        return self.latency_p50_us is not None and self.native_p50_us is None

    def as_dict(self) -> dict[str, Any]:
        return dataclasses.asdict(self)

    def __getitem__(self, field: str) -> Any:
        return vars(self)[field]
