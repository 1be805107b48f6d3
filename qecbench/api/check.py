"""The job of `qecbench check`, as a Python function."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence

from qecbench.api.workloads import select_workloads
from qecbench.decoders.api import Decoder
from qecbench.errors import InputError
from qecbench.execution.messages import Check
from qecbench.execution.setup import RowEnded, RowSetup
from qecbench.execution.worker import Worker
from qecbench.plugins.registry import BrokenPlugin, Registry
from qecbench.plugins.spec import DecoderSpec
from qecbench.quantities import Paths
from qecbench.shots.samplers import choose_sampler
from qecbench.workloads.workload import Workload

_SHOTS = 200


@dataclasses.dataclass(frozen=True)
class Finding:
    """`status` is `ok`, `skipped` or `failed`."""

    workload: str
    check: str
    status: str
    reason: str | None = None


def _standard_workloads() -> list[Workload]:
    many = "\n".join(f"error(0.05) D{i} D{i + 1} L{i}" for i in range(9)) + "\nerror(0.05) D0"
    return [
        dataclasses.replace(select_workloads(distances=3, p=0.005)[0], name="surface code, d=3"),
        dataclasses.replace(select_workloads(distances=3, p=0)[0], name="no noise"),
        dataclasses.replace(select_workloads(code="repetition", distances=3, p=0.03)[0], name="repetition code"),
        Workload("nine observables, no circuit", dem_text=many),
        Workload("a hyperedge, no coordinates", dem_text="error(0.1) D0 D1 D2 L0\nerror(0.1) D0\nerror(0.1) D1 D2"),
    ]


def check(
    decoder: str | type[Decoder],
    *,
    workloads: Sequence[Workload] | None = None,
    plugins: Paths = (),
    timeout: float = 120.0,
) -> list[Finding]:
    """Runs the contract suite on a decoder, in a worker process. It checks the interface, and not the accuracy.

    A decoder may skip a workload, but one that skips them all has failed: nothing was checked.

    Args:
        decoder: A name with its options, or a `Decoder` subclass.
        workloads: What to try it on. The default is five small workloads, some of them unusual.
        plugins: Plugin files to load.
        timeout: Seconds that the checks of one workload may take.

    Returns:
        A finding for each check on each workload, with its `status` and any `reason`.

    Example:
        >>> import qecbench
        >>> {finding.status for finding in qecbench.check("mwpm", workloads=qecbench.select_workloads(distances=3))}
        {'ok'}
    """
    registry = Registry.load(plugins)
    try:
        spec = registry.spec(decoder) if isinstance(decoder, str) else DecoderSpec.parse(decoder.name, decoder)
    except BrokenPlugin as broken:
        return [Finding("", "the plugin imports", "failed", broken.args[1])]
    worker, findings = Worker(math.inf), []
    try:
        for workload in workloads or _standard_workloads():
            setup = RowSetup.create(spec, workload, choose_sampler(workload.without_shots()), 0, timeout)
            try:
                outcomes = worker.call(setup, Check(_SHOTS))[1]
            except RowEnded as ended:
                if ended.status == "refused":
                    raise InputError(f"{spec.label}: {ended.reason}") from None
                trace = ended.traceback or ""
                reason = trace if ended.reason in trace else f"{ended.reason}\n{trace}".rstrip()
                findings.append(Finding(workload.name, "it runs", ended.status, reason))
            else:
                findings += [Finding(workload.name, name, "failed" if why else "ok", why) for name, why in outcomes]
    except BaseException:
        worker.abort()
        raise
    finally:
        worker.close()
    if all(finding.status == "skipped" for finding in findings):
        findings.append(Finding("", "it takes a workload", "failed", "it skipped them all. Name one that it takes"))
    return findings
