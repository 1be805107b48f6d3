"""The rows of one workload in one run, which go through the same shots and so stop together."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable

from qecbench.estimators.evidence import Evidence
from qecbench.estimators.pairs import Side
from qecbench.estimators.ratios import compare_rates
from qecbench.estimators.time_box import TimeBox
from qecbench.plugins.fingerprints.identity import is_reference_of
from qecbench.store.header import RowHeader, StoredRow

# A resolved row keeps pace with the others for this long, or for a share of the longest row's time. Thinning makes
# weighted rows about equally quick, but a direct row may be thousands of times slower than another.
_CHEAP_SECONDS = 5.0
_DIRECT_SHARE, _WEIGHTED_SHARE = 0.25, 1.5
_FULL_SHARES = 5  # more rows than this split them, so that one slow row does not cost its time again for each
_FIRST_ROUND = 2**12
_GROWTH = (1.25, 8.0)  # of the shots, from round to round


@dataclasses.dataclass(eq=False)
class Peer:
    """One row, as the others see it.

    Attributes:
        header, evidence: They are None until its decoder is built.
        is_spent: Whether it will get no more results: it has failed, or reached a limit of its own.
        round_shots: What it has to reach before the ratios are next looked at.
    """

    peers: Peers
    is_baseline: bool
    header: RowHeader | None = None
    evidence: Evidence | None = None
    is_spent: Callable[[], bool] = lambda: False
    round_shots: float = _FIRST_ROUND

    @property
    def box(self) -> TimeBox:
        return self.peers.box

    @property
    def shots(self) -> int:
        return self.evidence.drawn.shots if self.evidence else 0

    @property
    def seconds(self) -> float:
        return self.evidence.seconds if self.evidence else 0.0

    @property
    def has_reference(self) -> bool:
        """Whether another row has results of the decoder that this one should agree with."""
        others = (other.header for other in self.peers.members if other.shots)
        return any(other and self.header and is_reference_of(other.identity, self.header.identity) for other in others)

    def leave(self) -> None:
        """Its results will not be shown, so no other row waits for it or keeps pace with it."""
        if self.header is None:
            self.box.forget_row()
        self.evidence, self.is_spent = None, lambda: True

    def least_shots(self) -> int:
        """What it should reach though it is resolved: the furthest row's shots, while that costs little."""
        longest = max((other.seconds for other in self.peers.members if other.shots > self.shots), default=0.0)
        share = _WEIGHTED_SHARE if self.evidence and self.evidence.weighted.drawn else _DIRECT_SHARE
        share *= min(1.0, _FULL_SHARES / len(self.peers.members))
        if self.seconds > max(_CHEAP_SECONDS, share * longest):
            return 0
        return max(other.shots for other in self.peers.members)

    def most_shots(self) -> float:
        """Where it has to wait for the others, so that the ratios can be looked at."""
        if not self.peers.ratio_precision:
            return math.inf
        self.peers.end_round_if_due()
        return max(self.round_shots, self.least_shots())

    def side(self) -> Side:
        assert self.header is not None and self.evidence is not None
        return Side(StoredRow(self.header, {(0, tally.index): tally for tally in self.evidence.tallies}))


class Peers:
    """With a `ratio_precision`, they go in rounds. Each round is for the baseline and the rows not yet resolved.

    `split` is whether `auto` goes on to splitting, once a row has decided that for all.
    """

    def __init__(self, box: TimeBox, ratio_precision: float = 0.0) -> None:
        self.box, self.ratio_precision = box, ratio_precision
        self.members: list[Peer] = []
        self.split: bool | None = None
        self._judged: list[int] = []

    def add(self, *, is_baseline: bool) -> Peer:
        self.members.append(Peer(self, is_baseline))
        return self.members[-1]

    def end_round_if_due(self) -> None:
        going, shots = [peer for peer in self.members if not peer.is_spent()], [peer.shots for peer in self.members]
        if any(peer.shots < peer.round_shots for peer in going) or shots == self._judged:
            return
        self._judged = shots
        base = next((peer for peer in self.members if peer.is_baseline and peer.shots), None)
        if base is None:
            return
        for peer in going:
            if peer is not base and (growth := self._growth(peer, base)):
                peer.round_shots = peer.shots * growth
                base.round_shots = max(base.round_shots, peer.round_shots)

    def _growth(self, peer: Peer, base: Peer) -> float:
        """The factor by which its shots should grow, or 0 if its ratio is resolved or never can be."""
        assert peer.evidence is not None and base.evidence is not None
        if base.is_spent() and peer.shots >= base.shots:
            return 0.0
        ratio = compare_rates(peer.side(), base.side(), quotient=True)
        precision = ratio.precision if ratio else math.inf
        if precision <= self.ratio_precision and peer.evidence.has_looked and base.evidence.has_looked:
            return 0.0
        return min(max(1.1 * (precision / self.ratio_precision) ** 2, _GROWTH[0]), _GROWTH[1])
