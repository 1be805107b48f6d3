"""The base class of decoders, and what they return."""

from __future__ import annotations

import abc
import dataclasses
from typing import TYPE_CHECKING, Any, ClassVar, Literal

if TYPE_CHECKING:
    from collections.abc import Callable, Mapping

    import numpy as np

    from qecbench.decoders.native_path import NativePath
    from qecbench.workloads.problem import Problem
    from qecbench.workloads.workload import Workload


@dataclasses.dataclass(frozen=True, eq=False, init=False)
class Predictions:
    """A decoder's answers for a batch of shots.

    Attributes:
        observables: uint8, shots × ceil(observables / 8), bit-packed, little bit order.
        confidence: Optional, one float per shot: the probability that the prediction is right.
        cycles: Hardware decoders only, one integer per shot: simulated clock cycles.
        clock_ns: The clock period. Required with `cycles`.
        flags: Optional named booleans, one per shot. The row reports each one's share of the shots.
        discard: Optional, one boolean per shot: drop the shot, as post-selection does.
        work_cycles: Optional with `cycles`, one integer per shot: how long the shot keeps the core busy when all of it
            is there at once, from its first beat to its answer.
    """

    observables: np.ndarray
    confidence: np.ndarray | None = None
    cycles: np.ndarray | None = None
    clock_ns: float | None = None
    flags: dict[str, np.ndarray] = dataclasses.field(default_factory=dict)
    discard: np.ndarray | None = None
    work_cycles: np.ndarray | None = None

    def __init__(
        self,
        observables: np.ndarray,
        confidence: np.ndarray | None = None,
        cycles: np.ndarray | None = None,
        clock_ns: float | None = None,
        flags: dict[str, np.ndarray] | None = None,
        discard: np.ndarray | None = None,
        work_cycles: np.ndarray | None = None,
    ) -> None:
        # A frozen dataclass's own takes over a microsecond, which would be part of every decoder's time.
        fields = self.__dict__
        fields["observables"], fields["confidence"], fields["discard"] = observables, confidence, discard
        fields["cycles"], fields["clock_ns"], fields["work_cycles"] = cycles, clock_ns, work_cycles
        fields["flags"] = {} if flags is None else flags


@dataclasses.dataclass(frozen=True)
class Hardware:
    """What stands behind a hardware decoder's cycles and clock. Each attribute is a field of its row.

    Attributes:
        clock_source: `placed` if the clock period is the result of place and route, `reported` if it is the user's own
            figure from a vendor's tools or a board, and otherwise `assumed`. The area has the same source.
        device: The part that it was placed on.
        luts: Its look-up tables, after placement.
        flip_flops: Its flip-flops.
        dsps: Its hard multipliers.
        brams: Its block RAMs.
        round_ns: The time between rounds, if its cycles count from the arrival of a shot's last events.
        readout_ns: With `round_ns`, the time from the last round to the final readout of the data, if there is one.
        cycles_source: `simulated` if the cycles come from simulated RTL. Any others are `reported`, and so is then
            the clock of a named device.
    """

    clock_source: Literal["assumed", "placed", "reported"] = "assumed"
    device: str | None = None
    luts: int | None = None
    flip_flops: int | None = None
    dsps: int | None = None
    brams: int | None = None
    round_ns: float | None = None
    readout_ns: float | None = None
    cycles_source: Literal["simulated", "reported"] | None = None


@dataclasses.dataclass(frozen=True)
class Training:
    """One step of `--train`.

    Attributes:
        name: What it makes. Steps with the same name run once, where the first is listed.
        share: Its share of the minutes, relative to the other steps'.
        run: Takes a workload that holds the error model alone, and its minutes. It caches what it makes.
    """

    name: str
    share: float
    run: Callable[[Workload, float], None]


class Stream(abc.ABC):
    """The decoding of some shots that are still going on."""

    @abc.abstractmethod
    def push(self, detections: np.ndarray) -> None:
        """Takes the next round: uint8, one row per shot, bit-packed over that entry of `problem.detector_rounds`."""

    @abc.abstractmethod
    def predict(self) -> Predictions:
        """The answer from the rounds so far. After the last round it is `decode`'s. Asking changes nothing."""


class Decoder(abc.ABC):
    """Configured once for a problem, then asked to decode batches.

    Options are the keyword arguments of `__init__`, converted by their annotations. Raise
    `Unsupported` for a problem that the decoder cannot take, and `InputError` for a bad option value.

    Attributes:
        name: What the user types.
        version: Change it when the answers change for a reason that the fingerprint cannot see, such as another
            program or an environment variable. Its code, its libraries and the files that it opens are seen.
        deterministic: True if equal syndromes always get equal answers. Each is then decoded once.
        packages: Distributions that do the decoding. Their versions enter the fingerprint.
        setup_allowance: Seconds that `__init__` may take on top of `--timeout`, to compile, say.
        reference: The name of a decoder whose answers this one should give, such as a core's software model.
            Where both ran on the same shots, the row says how far they agree. A hardware decoder is held to it on
            every shot that it decodes.
        replay_command: A command that shows it at work on one shot, given its name, its workload and `--events`.
        shared_options: For a base class whose subclasses all take some options that their `__init__` need not name:
            the type of each. They default to None.
        takes_any_option: If true, options that `__init__` does not name go to its `**options`, as text.
    """

    name: ClassVar[str]
    version: ClassVar[str] = "1"
    deterministic: bool = False
    packages: ClassVar[tuple[str, ...]] = ()
    setup_allowance: ClassVar[float] = 0.0
    reference: ClassVar[str | None] = None
    replay_command: ClassVar[str | None] = None
    shared_options: ClassVar[Mapping[str, Any]] = {}
    takes_any_option: ClassVar[bool] = False

    def __init__(self, problem: Problem) -> None:  # noqa: B027
        """Does all the set-up. Its time is recorded apart from decoding."""

    @abc.abstractmethod
    def decode(self, detections: np.ndarray) -> Predictions:
        """Decodes uint8 shots × ceil(detectors / 8), bit-packed, little bit order."""

    def stream(self, shots: int) -> Stream | None:
        """Starts to decode so many shots round by round. None if the decoder only takes whole shots."""
        return None

    def native(self) -> NativePath | None:
        """Compiled code that does all the work of `decode`. The timing pass calls it with one shot at a time."""
        return None

    def native_stream(self) -> NativePath | None:
        """Compiled code that takes one round at a time, shot after shot, and answers after each shot's last round.

        Each call gets one row, bit-packed over that entry of `problem.detector_rounds`, with zeros up to the widest.
        """
        return None

    def detectors_read(self) -> np.ndarray | None:
        """One boolean per detector, if the answers depend on only some. Counting may then clear the others' events."""
        return None

    def row_settings(self) -> dict[str, Any]:
        """Settings that it chose for this problem, as JSON values, to show on its row."""
        return {}

    def row_notes(self) -> list[str]:
        """Short remarks for its row, such as something in the problem that it ignores."""
        return []

    def row_hardware(self) -> Hardware | None:
        """For a decoder that gives cycles. With None, its clock is taken to be assumed."""
        return None

    def further_checks(self, detections: np.ndarray) -> dict[str, Callable[[], object]]:
        """For `qecbench check`, which brings the shots: each check's name, and a function that raises if it fails."""
        return {}

    def fingerprint(self) -> str:
        """Whatever else decides the answers, such as a hash of the weights."""
        return ""

    def close(self) -> None:  # noqa: B027
        """Releases what the decoder holds, such as a simulator process."""

    @classmethod
    def trainings(cls, problem: Problem, minutes: float, options: Mapping[str, Any]) -> list[Training]:
        """The steps by which `--train MINUTES` makes the weights that it lacks, with these options of `__init__`."""
        return []

    @classmethod
    def details(cls) -> list[str]:
        """Lines for `qecbench decoders`, such as the shipped checkpoints. Keep it quick."""
        return []
