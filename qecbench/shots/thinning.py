"""Weighted shots, and how a slow decoder is spared most of them.

Each shot is kept with a known chance, and its weight is divided by that. So thinning cannot bias a rate. A shot has
one random number for all decoders, which makes a slower decoder's shots a subset of a quicker one's.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable

import msgspec
import numpy as np

from qecbench.workloads.workload import Shots

ORDINARY_SHARE = 0.14  # of the weighted shots, those that are drawn from the workload's own noise
_HARD, _CHAINED, _PLAIN = 0.6, 0.05, 0.35  # shares of the kept shots: by margin, by chain, and with no chain
_HEAVIEST_FAILURE = 1e5  # times the screen's own error rate; heavier shots would crowd out the hard ones
_UNSHARPENED = 0.2  # the share of the first screen's choice in what a second one keeps

Margins = Callable[[Shots], np.ndarray]


@dataclasses.dataclass(frozen=True, eq=False)
class WeightedShots:
    """Each array has one value per shot.

    Attributes:
        weights: Each shot's probability in the workload, over that of being drawn. Their mean is 1.
        chained: The share of the shot's probability of being drawn that comes from chains.
    """

    shots: Shots
    weights: np.ndarray
    chained: np.ndarray

    def __len__(self) -> int:
        return len(self.weights)

    def __getitem__(self, rows: slice | np.ndarray) -> WeightedShots:
        return WeightedShots(self.shots[rows], self.weights[rows], self.chained[rows])


class Thinning(msgspec.Struct, frozen=True):
    """A shot's chance is the sum of three parts, with the factors `hard`, `chained` and `plain`.

    The first follows its margin, and its weight up to `cap`. The others keep a copy of the whole mixture in small, for
    decoders that fail where the screen sees no reason to. `ordinary` times the weight adds ordinary shots.

    With `sharp`, a second screen looks at what the first has kept. The chance is then `again` times the first, plus
    `sharp` times a part that follows the second margin.
    """

    hard: float
    chained: float
    plain: float
    cap: float
    again: float = 1.0
    sharp: float = 0.0
    ordinary: float = 0.0

    @classmethod
    def keeping(cls, share: float, sample: WeightedShots, margins: np.ndarray) -> Thinning:
        """About this share of shots like the sample."""
        chained = float(np.clip(sample.chained.mean(), 0.01, 0.99))
        cap = _HEAVIEST_FAILURE * float(np.mean(sample.weights * (margins < 0))) or 1 / ORDINARY_SHARE
        hard = _HARD / max(float(_hardness(sample, margins, cap).mean()), 1e-300)
        return cls(share * hard, share * _CHAINED / chained, share * _PLAIN / (1 - chained), cap)

    def sharpened(self, share: float, sample: WeightedShots, margins: np.ndarray, sharper: np.ndarray) -> Thinning:
        """Keeps about this share of what it kept before. `sharper` are the second screen's margins."""
        kept = float(self.first_chances(sample, margins).mean())
        sharp = share * kept * (1 - _UNSHARPENED) / max(float(_sharp_hardness(sample, sharper).mean()), 1e-300)
        return msgspec.structs.replace(self, again=share * _UNSHARPENED, sharp=sharp)

    @property
    def ordinary_share(self) -> float:
        """Any shot's chance is at least this times its weight."""
        return min(ORDINARY_SHARE, (ORDINARY_SHARE * self.plain + self.ordinary) * self.again)

    def first_chances(self, shots: WeightedShots, margins: np.ndarray) -> np.ndarray:
        """They can be over 1."""
        unscreened = self.chained * shots.chained + self.plain * (1 - shots.chained) + self.ordinary * shots.weights
        return self.hard * _hardness(shots, margins, self.cap) + unscreened

    def choose(
        self, shots: WeightedShots, uniform: np.ndarray, first: Margins, second: Margins
    ) -> tuple[np.ndarray, np.ndarray]:
        """The indices of the shots that are kept, and the chance that each had."""
        rows = np.flatnonzero(uniform < self.first_chances(shots, np.zeros(len(shots))))  # no others need a screen
        if not len(rows):
            return rows, np.zeros(0)
        chances = self.first_chances(shots[rows], first(shots.shots[rows]))
        rows, chances = rows[uniform[rows] < chances], chances[uniform[rows] < chances]
        if self.sharp and len(rows):
            sharpened = self.again * chances + self.sharp * _sharp_hardness(shots[rows], second(shots.shots[rows]))
            chances = np.minimum(chances, sharpened)
        kept = uniform[rows] < chances
        return rows[kept], np.minimum(chances[kept], 1.0)


def _hardness(shots: WeightedShots, margins: np.ndarray, cap: float) -> np.ndarray:
    """For the screen itself, weight × exp(-margin / 2) would be best. Its root is kinder to other decoders."""
    return np.sqrt(np.minimum(shots.weights, cap)) * np.exp(-0.23 * _positive(margins))


def _sharp_hardness(shots: WeightedShots, margins: np.ndarray) -> np.ndarray:
    return shots.weights**0.8 * np.exp(-0.5 * _positive(margins))


def _positive(margins: np.ndarray) -> np.ndarray:
    """A margin that is not a number counts as hard."""
    return np.nan_to_num(margins).clip(0, 1000)
