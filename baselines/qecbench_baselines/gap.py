"""Confidence for matching: how much heavier the best matching of the other logical class is."""

import networkx
import numpy as np
import pymatching

import qecbench


class ComplementaryGap:
    """Turns the observable into one more detector, and matches once for each of its values.

    That needs every edge that flips the observable to end on a boundary, which a change of gauge arranges.
    """

    def __init__(self, matching: pymatching.Matching, problem: qecbench.Problem) -> None:
        if problem.num_observables != 1:
            raise qecbench.Unsupported("the complementary gap needs exactly one observable")
        self._problem, extra = problem, problem.num_detectors
        edges = [(a, b, bool(data["fault_ids"]), data["weight"]) for a, b, data in matching.edges()]
        graph = networkx.Graph([(a, b, {"flips": flips}) for a, b, flips, _ in edges if b is not None])
        gauge = np.zeros(extra, dtype=bool)
        for a, b in networkx.dfs_edges(graph):
            gauge[b] = gauge[a] ^ graph.edges[a, b]["flips"]
        self._matching = pymatching.Matching()
        graph.add_nodes_from([extra, "boundary"])
        for a, b, flips, weight in edges:
            if b is not None and gauge[a] ^ gauge[b] != flips:
                raise qecbench.Unsupported("the complementary gap needs an observable that runs between boundaries")
            if b is None and gauge[a] == flips:
                self._matching.add_boundary_edge(a, weight=weight)
                graph.add_edge(a, "boundary")
            else:
                self._matching.add_edge(a, extra if b is None else b, weight=weight)
                graph.add_edge(a, extra if b is None else b)
        self._two_classes = networkx.has_path(graph, extra, "boundary")

    def confidence(self, detections: np.ndarray) -> np.ndarray:
        """The logistic function of the gap. It ranks shots well, and is only roughly calibrated."""
        if not self._two_classes:
            return np.ones(len(detections))
        syndromes = np.pad(self._problem.unpack(detections), ((0, 0), (0, 1)))
        weights = []
        for value in (0, 1):
            syndromes[:, -1] = value
            weights.append(self._matching.decode_batch(syndromes, return_weights=True)[1])
        return 1 / (1 + np.exp(-np.abs(weights[0] - weights[1])))
