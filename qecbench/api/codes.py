"""From the user's flags to generated workloads: of a named code, or of two parity-check matrices."""

from __future__ import annotations

import dataclasses
import itertools
import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import stim

from qecbench.errors import InputError, unknown_name
from qecbench.plugins.registry import Registry
from qecbench.workloads.codes import css_circuit
from qecbench.workloads.files import flag_with
from qecbench.workloads.generated import Code
from qecbench.workloads.workload import Workload

DEFAULT_P = 0.001

Labels = dict[str, list[Any]]


def generated(labels: Labels, registry: Registry) -> list[Workload]:
    workloads: list[Workload] = []
    for name in labels["code"] or ["surface"]:
        if name not in registry.codes:
            raise unknown_name("code", name, registry.codes)
        workloads += _combinations(registry.codes[name], labels, registry)
    return workloads


def from_checks(paths: list[Path], labels: Labels, registry: Registry) -> list[Workload]:
    """The distance is not known, so a row has one only if the user gives it."""
    from qecbench.workloads.checks import read_code

    if len(paths) != 2:
        raise InputError(f"--checks takes two files, not {len(paths)}. Give the X checks, and then the Z checks.")
    if len(labels["code"]) > 1 or len(labels["distance"]) > 1 or set(labels["code"]) & set(registry.codes):
        raise InputError("with --checks, --code and --distance only label the rows. Give one new name, and one value.")
    css = read_code(*paths)
    x_logicals, z_logicals = css.logicals("x"), css.logicals("z")

    def build(*, distance: int, **arguments: Any) -> stim.Circuit:
        return css_circuit(css, **arguments)

    name = labels["code"][0] if labels["code"] else f"css-{len(css.data)}-{len(z_logicals)}"
    lightest = max(2, min(map(len, x_logicals + z_logicals)))
    code = Code(name, build, lambda _: len(css.data) + len(css.checks), distances=(lightest,))
    return [
        dataclasses.replace(
            workload,
            distance=workload.distance if labels["distance"] else None,
            source=f"{flag_with('--checks', *paths)} --noise {shlex.quote(str(workload.noise))} "
            f"--basis {workload.basis} --rounds {workload.rounds} --p {workload.p}",
        )
        for workload in _combinations(code, labels, registry)
    ]


def _combinations(code: Code, labels: Labels, registry: Registry) -> Iterator[Workload]:
    defaults: dict[str, Sequence[Any]] = {
        "noise": [code.default_noise],
        "basis": ["z"],
        "p": [DEFAULT_P],
        "distance": code.distances,
        "rounds": [None],
    }
    choices = {label: list(dict.fromkeys(labels[label] or default)) for label, default in defaults.items()}
    choices["noise"] = [text if text in code.noises else registry.noise(text, code.noises) for text in choices["noise"]]
    for values in itertools.product(*choices.values()):
        yield code.workload(**dict(zip(choices, values, strict=True)))
