"""All that the GraphConv decoders do with a shot, in one compiled function."""

from typing import NamedTuple

import numpy as np

import qecbench
from qecbench import njit
from qecbench_gnn.graphconv import kernel
from qecbench_gnn.graphconv.folded import FoldedNetwork
from qecbench_matching.events import count_events, read_events


class State(NamedTuple):
    network: kernel.PackedNetwork
    toggles: np.ndarray  # as in `graphs.differenced`; empty if the network reads the events themselves
    factors: np.ndarray  # the bit-packed detectors that the canonical observable was multiplied by; empty if none
    max_nodes: int
    unit: float  # the log odds of a logit of 1


def native_path(network: FoldedNetwork, form: qecbench.CanonicalForm) -> qecbench.NativePath:
    """It returns the observables, the confidence, and whether each shot was over the node cap."""
    toggles = np.array(network.tensors.get("toggles", np.zeros((0, 0))), dtype=np.int64, order="C")
    factors = np.array(form.factors[0] if form.moves_observables else [], dtype=np.uint8)
    state = State(network.packed, toggles, factors, network.max_nodes, float(network.log_odds(np.ones(1))[0]))
    return qecbench.NativePath(answer, state, qecbench.packed_size(form.problem.num_detectors))


@njit()
def answer(detections: np.ndarray, state: State) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    nodes = _differenced(detections, state.toggles, len(state.network.own)) if len(state.toggles) else detections
    logits, shots = kernel.run(nodes, state.network), len(detections)
    observables, confidence, over_cap = np.empty((shots, 1), np.uint8), np.empty(shots), np.zeros(shots, np.bool_)
    for shot in range(shots):
        log_odds = np.float64(logits[shot]) * state.unit
        moved = count_events(detections[shot, : len(state.factors)] & state.factors) if len(state.factors) else 0
        observables[shot, 0] = (log_odds > 0) ^ (moved & 1)
        confidence[shot] = 1 / (1 + np.exp(-abs(log_odds)))
        if state.max_nodes:
            over_cap[shot] = count_events(nodes[shot]) > state.max_nodes
    return observables, confidence, over_cap


@njit()
def _differenced(detections: np.ndarray, toggles: np.ndarray, sites: int) -> np.ndarray:
    nodes, events = np.zeros((len(detections), (sites + 7) >> 3), np.uint8), np.empty(len(toggles), np.int64)
    for shot in range(len(detections)):
        for event in events[: read_events(detections[shot], events)]:
            for site in toggles[event]:
                if site >= 0:
                    nodes[shot, site >> 3] ^= 1 << (site & 7)
    return nodes
