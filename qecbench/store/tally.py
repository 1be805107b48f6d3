"""What is kept of one decoder's work on one chunk."""

from __future__ import annotations

import zlib
from typing import NamedTuple

import msgspec
import numpy as np

from qecbench.shots.thinning import Thinning

# Confidence is binned by its log-odds, in steps of one half. Stored results depend on this.
CONFIDENCE_BINS_PER_UNIT = 2
HEAVIEST_KEPT = 5


class Sample(NamedTuple):
    """Shots that were picked with no regard to their content, and the errors on them."""

    shots: int = 0
    errors: int = 0

    def plus(self, other: Sample) -> Sample:
        return Sample(self.shots + other.shots, self.errors + other.errors)


class ConfidenceBin(NamedTuple):
    """`step` is the bin's lowest log-odds, times `CONFIDENCE_BINS_PER_UNIT`."""

    step: int
    shots: int
    errors: int
    expected_errors: float


class ScreenedFailure(NamedTuple):
    shot: int
    margin: int
    sampled: int  # 1 if it is in the random sample


class Screening(msgspec.Struct, frozen=True):
    """Of a chunk that was not decoded whole. Shots with a margin under `threshold` were; and `sampled` random ones."""

    threshold: int | None
    sampled: int
    failures: list[ScreenedFailure]


class Agreement(msgspec.Struct, frozen=True):
    """Shots that a decoder and its reference both answered, and those on which they differ."""

    compared: int
    disagreed: int


class Weighing(msgspec.Struct, frozen=True, omit_defaults=True):
    """Of a chunk of weighted shots. Weights are on the scale where an ordinary shot has 1, thinning included.

    Attributes:
        answered: The shots that thinning left for the decoder.
        total, squares, heaviest: The sum of the failures' weights, that of their squares, and the largest few.
        most: The weight that no shot could have exceeded.
        chainless: The weight of the heaviest failure that owed less of its chance to chains than to other parts.
        logarithms: As little-endian float32, those of the failures' weights; or, if thinned, of all that were left.
        kept: If thinned, one bit per shot, set where it was left, compressed.
        pilot_seconds: The row's set-up, on its first chunk.
    """

    answered: int
    total: float
    squares: float
    heaviest: list[float]
    most: float
    logarithms: bytes = b""
    kept: bytes = b""
    thinning: Thinning | None = None
    chainless: float = 0.0
    pilot_seconds: float = 0.0

    @classmethod
    def of(
        cls, rows: np.ndarray, weights: np.ndarray, failed: np.ndarray, most: float, thinning: Thinning | None
    ) -> Weighing:
        """`weights` and `failed` have one value for each of the `rows` that the decoder answered."""
        own = weights[failed]
        sums = float(own.sum()), float(own @ own), np.sort(own)[: -HEAVIEST_KEPT - 1 : -1].tolist()
        with np.errstate(divide="ignore"):
            logarithms = np.log(own if thinning is None else weights).astype("<f4").tobytes()
        kept = b"" if thinning is None else zlib.compress(np.packbits(np.bincount(rows) > 0).tobytes(), 1)
        return cls(len(rows), *sums, most, logarithms, kept, thinning)

    def weights(self) -> np.ndarray:
        return np.exp(np.frombuffer(self.logarithms, "<f4").astype(float))

    def rows(self) -> np.ndarray:
        return np.flatnonzero(np.unpackbits(np.frombuffer(zlib.decompress(self.kept), np.uint8)))


class Tally(msgspec.Struct, frozen=True, omit_defaults=True):
    """One chunk's result.

    Attributes:
        failures: One bit per shot, set where the decoder was wrong, compressed. Any two decoders can be
            compared shot by shot afterwards, even if they ran on different days.
        checksum: Of the chunk's true observables. Two tallies pair up only if it is the same.
        decoded: The shots that reached the decoder.
        observable_errors: The errors on each observable, up to the last that has any.
        flags: The shots with each flag.
        discards: All discarded shots; and `own_discards`, those that depend on the decoder's answer.
        cycles: Pairs of a number of cycles and the shots that took it. `cycles_max` is over all simulated shots.
        work: Triples of a number of cycles, one of work cycles, and the shots that had both.
        own_sample: If the decoder did not answer every shot, the random ones that it did. Flags, cycles and
            confidence are counted on those alone.
        reference: If its reference decoded in its place.
        difference: A note on a shot, of this chunk or an earlier one, on which it differs from its reference.
        weighing: If its shots have weights. `errors` is then the failures that were seen.
    """

    index: int
    shots: int
    errors: int
    seconds: float = 0.0
    failures: bytes = b""
    checksum: int = 0
    decoded: int = 0
    observable_errors: list[int] | None = None
    flags: dict[str, int] = {}
    discards: int = 0
    own_discards: int = 0
    confidence: list[ConfidenceBin] = []
    cycles: list[tuple[int, int]] | None = None
    cycles_max: int = 0
    clock_ns: float | None = None
    own_sample: Sample | None = msgspec.field(default=None, name="direct")
    screen: Screening | None = None
    reference: Agreement | None = None
    weighing: Weighing | None = None
    work: list[tuple[int, int, int]] | None = None
    difference: str | None = None

    @property
    def is_plain(self) -> bool:
        """Whether the decoder itself answered every shot, and all count alike."""
        return self.own_sample is None

    @property
    def direct(self) -> Sample:
        """The shots that the decoder answered whatever their content, and its errors on them."""
        return Sample(self.shots, self.errors) if self.own_sample is None else self.own_sample

    def failed(self) -> np.ndarray:
        """One boolean per shot."""
        return np.unpackbits(np.frombuffer(zlib.decompress(self.failures), np.uint8), count=self.shots).view(bool)

    def with_failures(self, wrong: np.ndarray, truth: np.ndarray) -> Tally:
        """`wrong` has one boolean for each shot that counts. `truth` is the whole chunk's observables."""
        return msgspec.structs.replace(
            self,
            shots=len(wrong),
            errors=int(np.count_nonzero(wrong)),
            failures=zlib.compress(np.packbits(wrong).tobytes(), 1),
            checksum=zlib.crc32(truth.tobytes()),
        )
