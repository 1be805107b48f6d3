"""The network as inference sees it: tables and matrices, in floating point or in integers. No torch."""

from __future__ import annotations

import dataclasses
import functools
from typing import Any

import numpy as np

from qecbench_gnn.graphconv import graphs, kernel
from qecbench_gnn.graphconv.formats import Formats
from qecbench_gnn.graphconv.shapes import EMPTY_LOGIT, POOL_DIVISOR
from qecbench_neural.weights.checkpoint import Checkpoint, Header


@dataclasses.dataclass(frozen=True, eq=False)
class FoldedNetwork:
    """The first GraphConv is linear in a table's rows, so both its matrices are folded into the table.

    Attributes:
        tensors: `own` and `sent` (detectors × width: a node's term in its own first layer, bias included,
            and in its neighbours'); `edges` and `nearness` (detectors × detectors); and for each later layer
            `weights.N` (inputs × outputs; a GraphConv's own features first, then the aggregate) and `biases.N`.
        formats: None for floating point.
        max_nodes: A shot with more events is decoded from its first `max_nodes`. 0 is no cap.
    """

    config: dict[str, Any]
    tensors: dict[str, np.ndarray]
    formats: Formats | None = None
    max_nodes: int = 0

    @classmethod
    def from_checkpoint(cls, checkpoint: Checkpoint) -> FoldedNetwork:
        config, source = checkpoint.header.config, checkpoint.tensors
        if settings := checkpoint.header.extra.get("quantization"):
            return cls(config, source, Formats.parse(settings), settings["max_nodes"])
        nodes = source["derived.nodes"]
        tensors = {name: source[name] for name in ("boundary_signs", "toggles") if name in source} | {
            "own": nodes @ source["convs.0.lin_root.weight"].T + source["convs.0.lin_rel.bias"],
            "sent": nodes @ source["convs.0.lin_rel.weight"].T,
            "edges": source["derived.edges"],
            "nearness": source["base_edges"] if config["neighbours"] else np.zeros((1, 1), np.float32),
        }
        layers = [
            (np.hstack([source[f"convs.{i}.lin_{part}.weight"] for part in ("root", "rel")]), f"convs.{i}.lin_rel.bias")
            for i in range(1, len(config["convs"]))
        ]
        layers += [(source[f"dense.{i}.weight"], f"dense.{i}.bias") for i in range(len(config["dense"]) + 1)]
        for index, (weights, biases) in enumerate(layers):
            tensors |= {f"weights.{index}": weights.T, f"biases.{index}": source[biases]}
        return cls(config, tensors)

    def quantized(self, formats: Formats, max_nodes: int) -> FoldedNetwork:
        """Rounds and saturates every table, weight and bias."""
        kinds = {"own": formats.features, "sent": formats.features, "edges": formats.weights}
        kinds |= {"weights": formats.weights, "biases": formats.biases}
        tensors = {
            name: kinds[kind].encode(tensor) if (kind := name.partition(".")[0]) in kinds else tensor
            for name, tensor in self.tensors.items()
        }
        return FoldedNetwork(self.config, tensors, formats, max_nodes)

    def to_checkpoint(self, lineage: list[dict[str, Any]]) -> Checkpoint:
        assert self.formats is not None
        extra = {"quantization": self.formats.texts() | {"max_nodes": self.max_nodes}}
        return Checkpoint(Header("gnn", self.config, lineage, extra), self.tensors)

    @property
    def layers(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Weights and biases of the GraphConv layers after the first, then of the dense layers."""
        count = len(self.config["convs"]) + len(self.config["dense"])
        return [(self.tensors[f"weights.{index}"], self.tensors[f"biases.{index}"]) for index in range(count)]

    def pool_factors(self, most_nodes: int) -> np.ndarray:
        """What the sum over nodes is multiplied by, for 0 to `most_nodes` nodes."""
        counts = np.maximum(np.arange(most_nodes + 1), 1)
        factors = 1 / (np.full_like(counts, POOL_DIVISOR) if self.config["graph"] == "dem" else counts)
        return self.formats.weights.encode(factors) if self.formats else factors.astype(np.float32)

    def graph_input(self, detections: np.ndarray) -> np.ndarray:
        """Bit-packed shots over the rows of the tables."""
        if "toggles" in self.tensors:
            return graphs.differenced(detections, self.tensors["toggles"], self.config["detectors"])
        return detections

    def logits(self, detections: np.ndarray) -> np.ndarray:
        """One a shot: float32, or for an integer network a code in the features' format."""
        return kernel.run(self.graph_input(detections), self.packed)

    def log_odds(self, logits: np.ndarray) -> np.ndarray:
        unit = 2.0**-self.formats.features.fraction if self.formats else 1.0
        return logits.astype(np.float64) * (unit * self.config["temperature"])

    @functools.cached_property
    def packed(self) -> kernel.PackedNetwork:
        formats, tensors = self.formats, self.tensors
        value, total = (np.int32, np.int64) if formats else (np.float32, np.float32)
        cap = min(self.max_nodes or self.config["detectors"], self.config["detectors"])
        biases = np.concatenate([biases for _, biases in self.layers]).astype(total)
        return kernel.PackedNetwork(
            own=np.ascontiguousarray(tensors["own"], dtype=value),
            sent=np.ascontiguousarray(tensors["sent"], dtype=value),
            edges=np.ascontiguousarray(tensors["edges"], dtype=value),
            nearness=np.ascontiguousarray(tensors["nearness"]),
            neighbours=self.config["neighbours"],
            weights=_aligned(np.concatenate([weights.ravel() for weights, _ in self.layers]).astype(value)),
            biases=biases << formats.bias_shift if formats else biases,
            widths=np.array([*self.config["convs"], *self.config["dense"], 1]),
            convs=len(self.config["convs"]),
            pool_factors=self.pool_factors(cap),
            shift=formats.weights.fraction if formats else 0,
            highest=formats.features.highest if formats else 0,
            empty_logit=-formats.features.highest - 1 if formats else EMPTY_LOGIT,
        )


def _aligned(values: np.ndarray) -> np.ndarray:
    """A copy that starts on a cache line, so that a vector load does not straddle two."""
    memory = np.empty(values.nbytes + 64, dtype=np.uint8)
    aligned = memory[-memory.ctypes.data % 64 :][: values.nbytes].view(values.dtype)
    aligned[:] = values
    return aligned
