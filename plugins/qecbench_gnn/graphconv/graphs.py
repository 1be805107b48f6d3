"""The two input graphs. Both are tables over detectors; the geometric one also keeps only near neighbours."""

import dataclasses

import numpy as np

import qecbench
from qecbench import njit
from qecbench_matching.dense import DecodingGraph
from qecbench_neural.geometry import lattice_sites, positions, standardised

GRAPHS = ("dem", "geometric")


@dataclasses.dataclass(frozen=True, eq=False)
class GraphTables:
    """Node inputs (detectors × features) and edge weights (detectors × detectors, zero on the diagonal)."""

    nodes: np.ndarray
    edges: np.ndarray


def squared_distances(problem: qecbench.Problem) -> np.ndarray:
    """Detectors at one position count as one step apart, so that no weight is infinite."""
    where = positions(problem)
    return np.maximum(((where[:, None] - where[None]) ** 2).sum(axis=2), 1.0)


def geometric_tables(problem: qecbench.Problem, graph: DecodingGraph) -> GraphTables:
    """The paper's graph: two type flags and three coordinates, with weight 1 / distance²."""
    nodes = np.column_stack([graph.primary, ~graph.primary, standardised(positions(problem))])
    return GraphTables(nodes, (1 - np.eye(len(nodes))) / squared_distances(problem))


def dem_tables(problem: qecbench.Problem, graph: DecodingGraph) -> GraphTables:
    """Our graph: path sums within a decoding graph, distance between the two, and each node's boundary sums."""
    sums = graph.path_sums()
    apart = 1 - np.eye(len(sums))
    within = sums.sum(axis=2) * apart
    across = graph.primary[:, None] != graph.primary[None, :]
    edges = np.where(across, 0.3 / squared_distances(problem), (within / max(within.max(), 1e-300)) ** 0.3)
    boundaries = np.log(sums.diagonal().T + 1e-13)
    scaled = standardised(np.column_stack([positions(problem), boundaries]))
    return GraphTables(np.column_stack([graph.primary, ~graph.primary, scaled]), edges * apart)


def offset_classes(problem: qecbench.Problem, graph: DecodingGraph) -> np.ndarray:
    """Detectors × detectors, symmetric: one class for each pair of decoding graphs and lattice offset."""
    codes = offset_codes(lattice_sites(problem), graph.primary)
    return np.unique(codes, return_inverse=True)[1].reshape(codes.shape)


def offset_codes(sites: np.ndarray, primary: np.ndarray) -> np.ndarray:
    """A number for each class that is the same on every lattice."""
    steps = np.clip(sites[None] - sites[:, None], -7, 7) + 7
    code = (primary[:, None] * 2 + primary[None]) * 15**3 + steps @ [225, 15, 1]
    return np.minimum(code, code.T)


@njit(inline="always")
def fill_adjacency(
    events: np.ndarray, count: int, edges: np.ndarray, neighbours: int, nearness: np.ndarray, out: np.ndarray
) -> None:
    """One shot's edge weights. With `neighbours` > 0, an edge stays if it is among the nearest of either end.

    Ties go to the lower detector. `nearness` ranks them apart from `edges`, which may be rounded.
    """
    if neighbours == 0 or count <= neighbours + 1:
        for i in range(count):
            for j in range(count):
                out[i, j] = edges[events[i], events[j]]
        return
    out[:count, :count] = 0
    for i in range(count):
        for j in range(count):
            nearer = 0
            for k in range(count):
                a, b = nearness[events[i], events[k]], nearness[events[i], events[j]]
                nearer += k != i and (a > b or (a == b and k < j))
            if j != i and nearer < neighbours:
                out[i, j] = out[j, i] = edges[events[i], events[j]]


@njit()
def list_edges(starts: np.ndarray, events: np.ndarray, edges: np.ndarray, neighbours: int) -> np.ndarray:
    """2 × edges: the node indices at both ends of every directed edge in a batch."""
    counts = starts[1:] - starts[:-1]
    most = counts.max() if len(counts) else 0
    ends, adjacency = np.empty((2, (counts**2).sum()), dtype=np.int64), np.empty((most, most), edges.dtype)
    found = 0
    for shot, count in enumerate(counts):
        fill_adjacency(events[starts[shot] :], count, edges, neighbours, edges, adjacency)
        for i in range(count):
            for j in range(count):
                if adjacency[i, j] != 0:
                    ends[0, found], ends[1, found] = starts[shot] + i, starts[shot] + j
                    found += 1
    return ends[:, :found].copy()


@njit()
def pack_bins(starts: np.ndarray, size: int) -> tuple[np.ndarray, int]:
    """Packs whole graphs into bins of `size` nodes, largest first. Returns each node's slot, and the bins used."""
    counts = starts[1:] - starts[:-1]
    slots, used, bins = np.empty(starts[-1], dtype=np.int64), np.zeros(len(counts) + 1, dtype=np.int64), 1
    for shot in np.argsort(-counts, kind="mergesort"):
        chosen = 0
        while used[chosen] + counts[shot] > size:
            chosen += 1
        for k in range(counts[shot]):
            slots[starts[shot] + k] = chosen * size + used[chosen] + k
        used[chosen] += counts[shot]
        bins = max(bins, chosen + 1)
    return slots, bins


def differenced(detections: np.ndarray, toggles: np.ndarray, sites: int) -> np.ndarray:
    """XORs consecutive rounds once more: an event toggles the sites `toggles[detector]`; -1 is no site."""
    events = np.unpackbits(detections, axis=1, count=len(toggles), bitorder="little")
    grid = np.zeros((len(detections), sites + 1), dtype=np.uint8)
    for column in toggles.T:
        grid[:, column] ^= events
    return qecbench.pack(grid[:, :sites])
