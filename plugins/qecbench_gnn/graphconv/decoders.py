"""`gnn`, `gnn-pruned` and `gnn-quantized`."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

import qecbench
from qecbench_gnn.decoders import TwoHeadedGnn
from qecbench_gnn.logits import predictions
from qecbench_neural.weights import shipped

if TYPE_CHECKING:
    from qecbench_gnn.graphconv.folded import FoldedNetwork

Graph = Literal["dem", "geometric"]
CheckpointChoice = Literal["narrow"] | Path


def find_network(
    problem: qecbench.Problem,
    decoder: str,
    family: str,
    *,
    checkpoint: CheckpointChoice | None,
    graph: Graph | None,
    max_nodes: int | None,
) -> tuple[shipped.Weights, FoldedNetwork]:
    """The user's checkpoint, or else the shipped one for this detector layout."""
    from qecbench_gnn.graphconv.fit import family_named
    from qecbench_gnn.graphconv.folded import FoldedNetwork
    from qecbench_matching.dense import decoding_graph

    if max_nodes is not None and max_nodes < 0:
        raise qecbench.InputError("max_nodes must be 1 or more, or 0 for no cap.")
    suffix = "-geometric" if graph == "geometric" else ""
    own = None if checkpoint == "narrow" else checkpoint
    if checkpoint == "narrow":
        if suffix:
            raise qecbench.InputError("checkpoint=narrow was trained on graph=dem. Leave out the graph.")
        suffix = "-narrow"
    try:
        loaded = shipped.choose(problem, family_named(family + suffix), own)
    except qecbench.Unsupported as cause:
        decoding_graph(problem)  # says so if training could not help either
        recipe = ("gnn" if family == "gnn" else "gnn-pruned") + suffix
        quantized = family == "gnn-quantized"
        raise shipped.needs_training(decoder, recipe, problem, str(cause), checkpoint, quantized=quantized) from None
    network, path = FoldedNetwork.from_checkpoint(loaded.checkpoint), own or f"the shipped {family}{suffix}"
    if graph not in (None, network.config["graph"]):
        raise qecbench.InputError(f"{path} was trained on graph={network.config['graph']}, not {graph}.")
    if family == "gnn-quantized" and network.formats is None:
        raise qecbench.InputError(f"{path} is in floating point. Run 'qecbench quantize' on it first.")
    if family != "gnn-quantized" and network.formats is not None:
        raise qecbench.InputError(f"{path} is quantized. Use it with gnn-quantized or fpga.")
    return loaded, network if max_nodes is None else dataclasses.replace(network, max_nodes=max_nodes)


class _GraphConvDecoder(qecbench.Decoder):
    deterministic = True
    setup_allowance = 120.0  # Numba compiles on first use

    def __init__(
        self,
        problem: qecbench.Problem,
        *,
        checkpoint: CheckpointChoice | None = None,
        graph: Graph | None = None,
        max_nodes: int | None = None,
        engine: Literal["fused", "torch"] = "fused",
    ) -> None:
        from qecbench_gnn.graphconv.answers import native_path

        self._weights, self.network = find_network(
            problem, self.name, self.name, checkpoint=checkpoint, graph=graph, max_nodes=max_nodes
        )
        self._native, self._in_torch = native_path(self.network, self._weights.form), None
        if engine == "torch":
            from qecbench_neural.network import from_checkpoint

            if max_nodes:
                raise qecbench.InputError("engine=torch has no node cap. Leave out max_nodes.")
            self._in_torch = from_checkpoint(self._weights.checkpoint).requires_grad_(False)
        self.decode(np.zeros((1, qecbench.packed_size(problem.num_detectors)), dtype=np.uint8))

    def logits(self, detections: np.ndarray) -> np.ndarray:
        if self._in_torch is None:
            return self.network.logits(detections)
        batches = np.split(detections, range(256, len(detections), 256))
        return np.concatenate([self._in_torch.plain_logits(batch)[:, 0].numpy() for batch in batches])  # type: ignore[operator]

    def decode(self, detections: np.ndarray) -> qecbench.Predictions:
        if self._in_torch is not None:
            return self._weights.restored(predictions(self.network.log_odds(self.logits(detections))), detections)
        observables, confidence, over_cap = self._native(detections)
        flags = {"over_cap": over_cap} if self.network.max_nodes else {}
        return qecbench.Predictions(observables, confidence, flags=flags)

    def native(self) -> qecbench.NativePath | None:
        return self._native if self._in_torch is None else None

    def row_notes(self) -> list[str]:
        return self._weights.notes()

    def fingerprint(self) -> str:
        return self._weights.checkpoint.digest()

    @classmethod
    def trainings(
        cls, problem: qecbench.Problem, minutes: float, options: Mapping[str, Any]
    ) -> list[qecbench.Training]:
        from qecbench_gnn.graphconv.on_demand import trainings

        return [] if options.get("checkpoint") else trainings(problem, cls.name, options.get("graph"), minutes)

    @classmethod
    def details(cls) -> list[str]:
        return shipped.describe(cls.name, f"{cls.name}-geometric", f"{cls.name}-narrow")


class _FullGnn(_GraphConvDecoder):
    name = "gnn"


class Gnn(qecbench.Decoder):
    """The full GraphConv network of Lange et al., in floating point. Two heads predict X and Z flips together."""

    name = "gnn"
    deterministic = True
    setup_allowance = _GraphConvDecoder.setup_allowance

    def __init__(
        self,
        problem: qecbench.Problem,
        *,
        checkpoint: Path | None = None,
        graph: Graph | None = None,
        max_nodes: int | None = None,
        engine: Literal["fused", "torch"] | None = None,
        heads: Literal[1, 2] = 1,
    ) -> None:
        """`heads` chooses between two networks, each of which has a decoder of its own."""
        self.chosen: qecbench.Decoder
        if heads == 2:
            if graph == "dem" or max_nodes or engine == "fused":
                raise qecbench.InputError(
                    "heads=2 has the geometric graph, no node cap and no fused engine. Leave them out."
                )
            self.chosen = TwoHeadedGnn(problem, checkpoint=checkpoint)
        elif problem.basis == "xz" and problem.num_observables == 2:
            raise qecbench.Unsupported("it takes one observable, and this workload has 2. Use gnn:heads=2")
        else:
            self.chosen = _FullGnn(
                problem, checkpoint=checkpoint, graph=graph, max_nodes=max_nodes, engine=engine or "fused"
            )

    def decode(self, detections: np.ndarray) -> qecbench.Predictions:
        return self.chosen.decode(detections)

    def native(self) -> qecbench.NativePath | None:
        return self.chosen.native()

    def row_notes(self) -> list[str]:
        return self.chosen.row_notes()

    def fingerprint(self) -> str:
        return self.chosen.fingerprint()

    @classmethod
    def trainings(
        cls, problem: qecbench.Problem, minutes: float, options: Mapping[str, Any]
    ) -> list[qecbench.Training]:
        return (TwoHeadedGnn if options.get("heads") == 2 else _FullGnn).trainings(problem, minutes, options)

    @classmethod
    def details(cls) -> list[str]:
        return _FullGnn.details() + TwoHeadedGnn.details()


class PrunedGnn(_GraphConvDecoder):
    """The same network with three GraphConv layers left, in floating point."""

    name = "gnn-pruned"


class QuantizedGnn(_GraphConvDecoder):
    """The pruned network in integers, with a node cap. It is the FPGA core's reference."""

    name = "gnn-quantized"

    def __init__(
        self,
        problem: qecbench.Problem,
        *,
        checkpoint: CheckpointChoice | None = None,
        graph: Graph | None = None,
        max_nodes: int | None = None,
    ) -> None:
        super().__init__(problem, checkpoint=checkpoint, graph=graph, max_nodes=max_nodes)
