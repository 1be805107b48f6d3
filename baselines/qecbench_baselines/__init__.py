"""Classical decoders. Each imports its library only when it is built."""

import qecbench
from qecbench_baselines.belief_matching import BeliefMatching
from qecbench_baselines.belief_propagation import Bp, BpLsd, BpOsd
from qecbench_baselines.chromobius_decoder import Chromobius
from qecbench_baselines.erasure import ErasureMwpm
from qecbench_baselines.layered_relay.decoder import LayeredRelay
from qecbench_baselines.lookup import Lookup
from qecbench_baselines.mwpm import CorrelatedMwpm, Mwpm
from qecbench_baselines.parity_factor import Mwpf
from qecbench_baselines.relay import RelayBp
from qecbench_baselines.sinter_import import SinterDecoder
from qecbench_baselines.tesseract import Tesseract
from qecbench_baselines.tiered import Tiered
from qecbench_baselines.union_find import UnionFind
from qecbench_baselines.window import SlidingWindow


@qecbench.hookimpl
def qecbench_decoders() -> list[type[qecbench.Decoder]]:
    matching: list[type[qecbench.Decoder]] = [Mwpm, CorrelatedMwpm, ErasureMwpm, UnionFind, BeliefMatching]
    return [
        *matching,
        Bp,
        BpOsd,
        BpLsd,
        RelayBp,
        LayeredRelay,
        Tesseract,
        Mwpf,
        Chromobius,
        Lookup,
        Tiered,
        SlidingWindow,
        SinterDecoder,
    ]
