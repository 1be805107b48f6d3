"""Workloads from the user's circuit and error model files."""

import dataclasses
import os
import shlex
from pathlib import Path
from typing import Any

import stim

from qecbench.errors import InputError
from qecbench.workloads import stim_text
from qecbench.workloads.names import distinguishing_folders, labels_from_name, named_by_folder
from qecbench.workloads.noise_rules import first_noise
from qecbench.workloads.noises import Noise, noisy
from qecbench.workloads.text import read_text
from qecbench.workloads.workload import Workload

MAX_DETECTORS = 2_000_000
MAX_OBSERVABLES = 10_000
MAX_QUBITS = 100_000


def circuit_workload(path: Path, **labels: Any) -> Workload:
    text, circuit = _parse(path, stim.Circuit)
    stim_text.require_within(path, "qubits", circuit.num_qubits, MAX_QUBITS)
    source = flag_with("--circuit", path) + " --allow-gauge-detectors" * labels.get("gauge_detectors", False)
    return Workload(path.name, circuit_text=text, source=source, **_described(path) | labels)


def with_noise(workload: Workload, noise: Noise, p: float) -> Workload:
    """The noise is also a further label, so that each model's rows form curves of their own."""
    assert workload.circuit is not None
    if found := first_noise(workload.circuit):
        raise InputError(
            f"{workload.name} already has noise, such as {found[:60]}, so p would not be its error rate.\n"
            "Leave out --noise, or save the circuit's without_noise() and give that."
        )
    return dataclasses.replace(
        workload,
        circuit_text=str(noisy(workload.circuit, noise, p)),
        noise=noise.name,
        p=p,
        labels={**(workload.labels or {}), "noise": noise.name},
        source=f"{workload.source} --noise {shlex.quote(noise.name)} --p {p}",
    )


def dem_workload(path: Path, **labels: Any) -> Workload:
    text, _ = _parse(path, stim.DetectorErrorModel)
    return Workload(path.name, dem_text=text, source=flag_with("--dem", path), **_described(path) | labels)


def prior_text(path: Path) -> str:
    return _parse(path, stim.DetectorErrorModel)[0]


def told_apart(workloads: list[Workload]) -> list[Workload]:
    """Files with one name get their folders into it. A file that is named twice is kept once."""
    distinct = list({workload.path: workload for workload in workloads}.values())
    folders, named = distinguishing_folders([str(workload.path) for workload in distinct]), []
    for workload, folder in zip(distinct, folders, strict=True):
        if changes := named_by_folder(workload.name, workload.labels, folder):
            workload = dataclasses.replace(workload, name=changes["workload"], labels=changes["labels"])
        named.append(workload)
    return named


def _described(path: Path) -> dict[str, Any]:
    return {"path": os.path.abspath(path), **labels_from_name(path.name)}  # noqa: PTH100, which keeps a link's name


def flag_with(flag: str, *paths: Path) -> str:
    return shlex.join([flag, *(f"./{path}" if str(path).startswith("-") else str(path) for path in paths)])


def _parse(path: Path, parser: Any) -> tuple[str, Any]:
    text, parsed = stim_text.parse(read_text(path, strict=False), parser, path)
    stim_text.require_within(path, "detectors", parsed.num_detectors, MAX_DETECTORS)
    stim_text.require_within(path, "observables", parsed.num_observables, MAX_OBSERVABLES)
    if parsed.num_observables == 0:
        raise InputError(
            f"{path} has no observable, so no prediction could be wrong.\nCheck that it is whole, and declares one."
        )
    return text, parsed
