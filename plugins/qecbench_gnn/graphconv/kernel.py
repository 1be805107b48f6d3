"""Fused inference, from packed bits to the logit, one shot at a time. Zero activations are skipped.

The same code runs in float32 and in integers. In integers, products are exact and sums are 64 bits wide.
`_narrow` is the only place where anything is lost; it follows each aggregation, layer and pooling.
"""

from typing import Any, NamedTuple

import numba
import numpy as np
from numba.extending import overload

from qecbench import njit
from qecbench_gnn.graphconv.graphs import fill_adjacency
from qecbench_matching.events import read_events

_FUSED = {"contract", "reassoc", "nsz"}


class PackedNetwork(NamedTuple):
    """A network as the kernel reads it. Values are float32, or else integer codes."""

    own: np.ndarray  # detectors × width: a node's term in its own first layer
    sent: np.ndarray  # detectors × width: its term in its neighbours'
    edges: np.ndarray  # detectors × detectors
    nearness: np.ndarray  # detectors × detectors: ranks neighbours, if only the nearest are kept
    neighbours: int  # how many are kept; 0 for all
    weights: np.ndarray  # every layer after the first, end to end, each inputs × outputs
    biases: np.ndarray  # likewise, at the scale of a sum of products
    widths: np.ndarray  # each layer's outputs
    convs: int  # how many of the layers are GraphConvs
    pool_factors: np.ndarray  # by the number of nodes, up to the node cap
    shift: int  # the weights' fraction bits; 0 in floating point
    highest: int  # the largest feature code; unused in floating point
    empty_logit: float  # of a shot with no event


def _narrow(total: Any, shift: int, highest: int) -> Any:
    """From a sum of products to a feature: round to nearest, ties towards plus infinity, then saturate."""


@overload(_narrow, inline="always")
def _narrow_for(total, shift, highest):  # type: ignore[no-untyped-def]
    if isinstance(total, numba.types.Float):
        return lambda total, shift, highest: total
    return lambda total, shift, highest: min(highest, max(-highest - 1, (total + (1 << shift >> 1)) >> shift))


@njit(fastmath=_FUSED, inline="always")
def _accumulate(totals: np.ndarray, x: np.ndarray, count: int, rows: np.ndarray, width: int, live: np.ndarray) -> None:
    """totals[:width] += x[:count] @ rows[:count, :width], four non-zero inputs at a time."""
    found = 0
    for k in range(count):
        live[found] = k
        found += x[k] != 0
    for k in range(0, found - 3, 4):
        a, b, c, d = live[k], live[k + 1], live[k + 2], live[k + 3]
        xa, xb, xc, xd = x[a], x[b], x[c], x[d]
        for f in range(width):
            totals[f] += (xa * rows[a, f] + xb * rows[b, f]) + (xc * rows[c, f] + xd * rows[d, f])
    for k in range(found - found % 4, found):
        a = live[k]
        xa = x[a]
        for f in range(width):
            totals[f] += xa * rows[a, f]


@njit(fastmath=_FUSED)
def run(detections: np.ndarray, network: PackedNetwork) -> np.ndarray:
    """One logit per bit-packed shot."""
    own, sent, weights, biases = network.own, network.sent, network.weights, network.biases
    widths, convs, pool_factors = network.widths, network.convs, network.pool_factors
    shift, highest = network.shift, network.highest
    logits = np.empty(len(detections), dtype=own.dtype)
    events, widest = np.empty(len(pool_factors) - 1, dtype=np.int64), widths.max()
    totals = np.empty(widest, dtype=biases.dtype)
    live = np.empty(max(2 * widest, len(events)) + 1, dtype=np.uint32)
    adjacency = np.empty((0, 0), dtype=own.dtype)
    x = np.empty((0, 0), dtype=own.dtype)  # a row holds a node's features, then their aggregate
    for shot in range(len(detections)):
        nodes = read_events(detections[shot], events)
        if nodes == 0:
            logits[shot] = network.empty_logit
            continue
        if nodes > len(x):
            adjacency, x = np.empty((nodes, nodes), dtype=own.dtype), np.empty((nodes, 2 * widest), dtype=own.dtype)
        fill_adjacency(events, nodes, network.edges, network.neighbours, network.nearness, adjacency)

        width = widths[0]
        for i in range(nodes):
            for f in range(width):
                totals[f] = own[events[i], f] * (1 << shift)
            for j in range(nodes):
                edge, detector = adjacency[i, j], events[j]
                for f in range(width):
                    totals[f] += edge * sent[detector, f]
            for f in range(width):
                x[i, f] = max(_narrow(totals[f], shift, highest), 0)

        weights_used = biases_used = 0
        for layer in range(1, len(widths)):
            if layer < convs:
                for i in range(nodes):
                    totals[:width] = 0
                    _accumulate(totals, adjacency[i], nodes, x, width, live)
                    aggregate = x[i, width:]
                    for f in range(width):
                        aggregate[f] = _narrow(totals[f], shift, highest)
                width *= 2
            elif layer == convs:
                totals[:width] = 0
                adjacency[0, :nodes] = pool_factors[nodes]
                _accumulate(totals, adjacency[0], nodes, x, width, live)
                for f in range(width):
                    x[0, f] = _narrow(totals[f], shift, highest)
                nodes = 1
            outputs = widths[layer]
            matrix = weights[weights_used : weights_used + width * outputs].reshape(width, outputs)
            bias = biases[biases_used:]
            for i in range(nodes):
                for f in range(outputs):
                    totals[f] = bias[f]
                _accumulate(totals, x[i], width, matrix, outputs, live)
                for f in range(outputs):
                    x[i, f] = max(_narrow(totals[f], shift, highest), 0)
            weights_used, biases_used, width = weights_used + width * outputs, biases_used + outputs, outputs
        logits[shot] = _narrow(totals[0], shift, highest)  # the last layer has no ReLU
    return logits
