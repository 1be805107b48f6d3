"""What `prune` and `quantize` do, and the tables that they print."""

from __future__ import annotations

import dataclasses
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import tabulate

import qecbench
from qecbench_gnn.graphconv import pruning
from qecbench_gnn.graphconv.folded import FoldedNetwork
from qecbench_gnn.graphconv.formats import Fixed, Formats
from qecbench_gnn.graphconv.network import GraphConvNetwork
from qecbench_gnn.graphconv.quantization import RoundingNetwork, rescaled
from qecbench_gnn.graphconv.shapes import MAX_NODES
from qecbench_neural.network import from_checkpoint
from qecbench_neural.training.job import Job
from qecbench_neural.weights import shipped
from qecbench_neural.weights.checkpoint import Checkpoint

_WIDE = Formats(Fixed(6, 18), Fixed(12, 16), Fixed(8, 16))  # finer than the network can tell from float32
_SWEPT_FRACTIONS = {"weights": range(3, 13), "features": range(0, 8), "biases": range(0, 7)}
_CALIBRATION_SHOTS = 20_000
_COST_HEADERS = ["layer", "inputs", "outputs", "multiplications"]


def _start(path: Path, flags: dict[str, Any], recipe: str) -> tuple[Job, GraphConvNetwork, list[dict[str, Any]]]:
    """With no workload flag, the workload is the one that the checkpoint was last trained on."""
    checkpoint = shipped.load(path, "gnn")
    if path.resolve() == flags["out"].resolve():
        raise qecbench.InputError("--out would overwrite the checkpoint that is read. Give it another name.")
    last = checkpoint.header.lineage[-1]
    if (
        last["workload"] == "surface"
        and "labels" in last
        and not any(flags[n] for n in ("circuit", "dem", "experiment"))
    ):
        labels = {"distances": last["labels"]["distance"], "rounds": last["labels"]["rounds"], "p": last["labels"]["p"]}
        flags = flags | {name: value for name, value in labels.items() if not flags[name]}
    job = Job.from_flags(flags, default_recipe=recipe).after(checkpoint.header.lineage)
    network = from_checkpoint(checkpoint)
    assert isinstance(network, GraphConvNetwork)
    network.bind(job.workload.problem)
    return job, network, checkpoint.header.lineage


def _shots(job: Job, count: int) -> qecbench.Shots:
    """Never evaluation shots, nor the held-out part of a recording."""
    if count < 1:
        raise qecbench.InputError("--shots must be 1 or more.")
    if job.workload.recorded is not None:
        count = min(count, job.recipe.training_part(len(job.workload.recorded)))
    return qecbench.sample(job.workload, count, seed=job.recipe.seed, purpose="calibration")


def _print(title: str, headers: list[str], lines: list[list[str]]) -> None:
    print(f"{title}\n{tabulate.tabulate(lines, headers, disable_numparse=True)}\n", flush=True)


def prune(
    path: Path, flags: dict[str, Any], *, layers: int | tuple[int, ...], features: float, rank: str, shots: int
) -> None:
    job, network, lineage = _start(path, flags, "retrain")
    outputs = pruning.activations(network, _shots(job, shots).detections)
    measured = pruning.measure_sparsity(network, outputs)
    dropped = pruning.layers_to_drop(measured, layers)
    pruned = pruning.prune(network, outputs, dropped, features, rank)

    _print("Multiplications before pruning (the paper's table 2)", _COST_HEADERS, pruning.multiplication_table(network))
    _print(
        f"Features that are zero at least {pruning.SPARSE:.0%} of the time (table 3)",
        ["layer", "sparsity", "avoidable multiplications", ""],
        [
            [f"GraphConv {i}", f"{layer.sparsity:.0%}", f"{layer.avoidable:,} × n", "dropped" if i in dropped else ""]
            for i, layer in enumerate(measured)
        ],
    )
    _print("Multiplications after pruning (table 5)", _COST_HEADERS, pruning.multiplication_table(pruned))
    notes = {"dropped_layers": dropped, "dropped_features": features, "rank": rank}
    job.train(pruned, lineage, {"command": "prune", "sparsity": [m.sparsity for m in measured], **notes})


def narrow(path: Path, flags: dict[str, Any], *, widths: list[int], shots: int) -> None:
    job, network, lineage = _start(path, flags, "retrain")
    narrowed = pruning.narrow(network, pruning.activations(network, _shots(job, shots).detections), widths)
    _print("Multiplications before pruning", _COST_HEADERS, pruning.multiplication_table(network))
    _print("Multiplications after pruning", _COST_HEADERS, pruning.multiplication_table(narrowed))
    job.train(narrowed, lineage, {"command": "prune", "widths": widths})


def quantize(
    path: Path, flags: dict[str, Any], formats: Formats, *, max_nodes: int, rescale: bool, sweep: bool, shots: int
) -> None:
    fine_tune = any(flags[name] for name in ("recipe", "steps", "minutes"))
    job, network, lineage = _start(path, flags, "rounding-aware")
    sample, calibration = _shots(job, shots), _shots(job, _CALIBRATION_SHOTS).detections
    original = _folded(network)

    def prepared(formats: Formats) -> GraphConvNetwork:
        return rescaled(network, formats, calibration) if rescale else network

    started = time.process_time()
    ready = prepared(formats)
    step = _quantizing_step(job.workload, formats, rescale, time.process_time() - started)
    if fine_tune:
        temperature = ready.config["temperature"]
        ready = RoundingNetwork.around(ready, formats, job.recipe.temperature if job.recipe.teacher else 1.0)
        tuning = dataclasses.replace(job, out=job.out.with_suffix(".tuned.safetensors"))
        tuned = tuning.train(ready, lineage, {"command": "fine-tune"})
        if not tuned.header.lineage[-1]["finished"]:
            return
        tuning.out.unlink(missing_ok=True)
        lineage = tuned.header.lineage
        ready.load_state_dict(from_checkpoint(tuned).state_dict())
        ready.cpu().config["temperature"] = temperature
    result = _folded(ready).quantized(formats, max_nodes)
    result.to_checkpoint([*lineage, step]).save(job.out)

    _print_node_counts(original.graph_input(sample.detections), max_nodes)
    variants = {}
    if sweep:
        for kind, fractions in _SWEPT_FRACTIONS.items():
            for fraction in fractions:
                form = {kind: Fixed(getattr(formats, kind).integer, fraction)}
                if form[kind].bits > 1:
                    scaled = prepared(dataclasses.replace(formats, **form))
                    variants[f"{kind} alone, {form[kind]}"] = _folded(scaled).quantized(
                        dataclasses.replace(_WIDE, **form), 0
                    )
        variants["together, no node cap"] = dataclasses.replace(result, max_nodes=0)
    variants[f"together, {step['recipe']['name']}, as written"] = result
    _print_costs(original, variants, sample)
    print(f"wrote {job.out}", file=sys.stderr)


def quantize_as_the_paper(checkpoint: Checkpoint, workload: qecbench.Workload) -> Checkpoint:
    """`quantize` with its defaults, and no report."""
    network, formats, started = from_checkpoint(checkpoint), Formats(), time.process_time()
    assert isinstance(network, GraphConvNetwork)
    ready = rescaled(network, formats, qecbench.sample(workload, _CALIBRATION_SHOTS, purpose="calibration").detections)
    step = _quantizing_step(workload, formats, True, time.process_time() - started)
    return _folded(ready).quantized(formats, MAX_NODES).to_checkpoint([*checkpoint.header.lineage, step])


def _quantizing_step(workload: qecbench.Workload, formats: Formats, rescale: bool, seconds: float) -> dict[str, Any]:
    return {
        "command": "quantize",
        "workload": workload.name,
        "recipe": {"name": " ".join(formats.texts().values())},
        "rescaled": rescale,
        "shots": 0,
        "cpu_seconds": round(seconds, 1),
    }


def _folded(network: GraphConvNetwork) -> FoldedNetwork:
    return FoldedNetwork.from_checkpoint(network.to_checkpoint([]))


def _print_node_counts(detections: np.ndarray, cap: int) -> None:
    nodes = np.bitwise_count(detections).sum(axis=1)
    lines = []
    for limit in sorted({*range(0, int(nodes.max()) + 5, 5), cap}):
        over = int((nodes > limit).sum())
        low, high = qecbench.rate_interval(over, len(nodes))
        lines.append([f"{limit}{' (the cap)' * (0 < cap == limit)}", f"{over:,}", f"[{low:.1e}, {high:.1e}]"])
    title = f"Nodes in a shot: mean {nodes.mean():.2f}, over {len(nodes):,} shots (the paper's figure 5)"
    _print(title, ["n", "shots with more", "probability, 95% interval"], lines)


def _print_costs(original: FoldedNetwork, variants: dict[str, FoldedNetwork], shots: qecbench.Shots) -> None:
    distinct, inverse = np.unique(shots.detections, axis=0, return_inverse=True)

    def wrong(network: FoldedNetwork) -> np.ndarray:
        return (network.logits(distinct) > 0)[inverse] != shots.observables[:, 0]

    base = wrong(original)
    lines = [["floating point", f"{base.sum():,}", "1"]]
    for name, network in variants.items():
        own, ratio = wrong(network), "-"
        if base.any():
            counts = (int(mask.sum()) for mask in (own & base, own & ~base, base & ~own))
            low, high = qecbench.ratio_interval(*counts, len(shots))  # type: ignore[call-arg]
            ratio = f"{own.sum() / base.sum():.2f} [{low:.2f}, {high:.2f}]"
        lines.append([name, f"{own.sum():,}", ratio])
    title = f"Errors in {len(shots):,} calibration shots (the paper's figure 6)"
    _print(title, ["numbers", "errors", "vs floating point, 95% interval"], lines)
