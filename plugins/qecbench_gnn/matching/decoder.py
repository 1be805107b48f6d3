"""`gnn-matching`."""

from __future__ import annotations

from pathlib import Path

import numpy as np

import qecbench
from qecbench_neural.weights import shipped
from qecbench_neural.weights.catalogue import find
from qecbench_neural.weights.checkpoint import Checkpoint, read_header

GENERAL = "gnn-matching-general"  # the network for any matchable error model, and its shipped checkpoint


class MatchingGnn(qecbench.Decoder):
    """A sum over matchings, corrected by a GNN, with a calibrated confidence. It takes any matchable error model."""

    name = "gnn-matching"
    version = "2"
    deterministic = True
    setup_allowance = 300.0  # Numba compiles on first use

    def __init__(self, problem: qecbench.Problem, *, checkpoint: Path | None = None, beam: int = 256) -> None:
        from qecbench_gnn.dense_matching.network import DenseMatchingNetwork
        from qecbench_gnn.matching.network import MatchingNetwork
        from qecbench_neural.network import from_checkpoint

        if not 16 <= beam <= 65_536:
            raise qecbench.InputError(f"beam must be from 16 to 65536, not {beam}.")
        self._weights = _weights(problem, checkpoint or find("checkpoint", GENERAL))
        network = from_checkpoint(self._weights.checkpoint)
        assert isinstance(network, DenseMatchingNetwork | MatchingNetwork)
        network.bind(self._weights.form.problem, beam=beam)
        self._network = network.eval()
        self._native = network.native_path() if isinstance(network, MatchingNetwork) else None
        empty = np.zeros((1, qecbench.packed_size(problem.num_detectors)), dtype=np.uint8)
        if self._native is None:
            network(empty, np.zeros(1, dtype=np.int64))
        self.decode(empty)

    def decode(self, detections: np.ndarray) -> qecbench.Predictions:
        if self._native is not None:
            observables, confidence, crowded, _ = self._native(detections)
            return qecbench.Predictions(observables, confidence, flags={"crowded": crowded})
        log_odds, crowded = self._network.judged(detections)  # type: ignore[operator]
        confidence = (1 / (1 + np.exp(-np.abs(log_odds)))).prod(axis=1)
        answers = qecbench.Predictions(qecbench.pack(log_odds > 0), confidence, flags={"crowded": crowded})
        return self._weights.restored(answers, detections)

    def native(self) -> qecbench.NativePath | None:
        """The dense network of older checkpoints has none."""
        return self._native

    def row_notes(self) -> list[str]:
        return self._weights.notes()

    def fingerprint(self) -> str:
        return self._weights.checkpoint.digest()

    @classmethod
    def details(cls) -> list[str]:
        return [f"{GENERAL}: {read_header(find('checkpoint', GENERAL)).summary()}", *shipped.describe(cls.name)]


def _weights(problem: qecbench.Problem, path: Path) -> shipped.Weights:
    from qecbench_gnn.dense_matching.network import DenseMatchingNetwork
    from qecbench_neural.geometry import count_sites
    from qecbench_neural.weights.fit import other_layout

    if read_header(path).network == GENERAL:
        return shipped.Weights(shipped.load(path, GENERAL), qecbench.CanonicalForm.unchanged(problem))
    shapes = DenseMatchingNetwork.describe(problem)["edge_shapes"]

    def misfit(found: Checkpoint, told: qecbench.Problem) -> str | None:
        """They fit the same layout, or any lattice whose kinds of edge they have all seen."""
        familiar = count_sites(told) > 1 and set(shapes) <= set(found.header.config["edge_shapes"])
        return None if familiar else other_layout(found.header.config, told)

    try:
        return shipped.choose(problem, shipped.Family(MatchingGnn.name, DenseMatchingNetwork.kind, misfit), path)
    except qecbench.Unsupported as cause:
        raise qecbench.Unsupported(f"{cause}. Leave out the checkpoint: the shipped one takes any circuit") from None
