"""The job of `qecbench estimate-dem`, as a Python function."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, Unpack

from qecbench import quantities
from qecbench.api.workloads import WorkloadFlags, select_workloads
from qecbench.errors import InputError
from qecbench.quantities import Number, Paths
from qecbench.statistics.correlations import fit_model
from qecbench.workloads import recordings

if TYPE_CHECKING:
    import numpy as np


@dataclasses.dataclass(frozen=True, eq=False)
class EstimatedDem:
    """A fitted error model.

    Attributes:
        text: The model in Stim's format, with each standard error in a comment.
        probabilities, errors: For each error of the model, in order, its probability and the standard error of that.
        fitted: The recording's shots that the fit read.
        held_out: Those after them. Evaluate on these alone, with `skip_shots=held_out.start`.
    """

    text: str
    probabilities: np.ndarray
    errors: np.ndarray
    fitted: range
    held_out: range


def estimate_dem(*, holdout: Number = 0, plugins: Paths = (), **workload_flags: Unpack[WorkloadFlags]) -> EstimatedDem:
    """Fits the probabilities of a workload's error model to its recorded detection events. It reads no observable.

    Args:
        holdout: The share of the shots to leave out of the fit, from the end.
        plugins: Plugin files that add codes.
        **workload_flags: The arguments of `select_workloads`, for one workload with recorded shots. With `prior`,
            that model's faults are fitted, and otherwise the workload's own.

    Raises:
        InputError: If there are no recorded shots, or too few.
    """
    share = quantities.real_number(holdout, "holdout")
    if not 0 <= share < 1:
        raise InputError(f"holdout is the share of the shots to leave out, from 0 to under 1, not {holdout}.")
    flags = WorkloadFlags(**workload_flags)
    if flags.get("weights") is not None:
        raise InputError("the fit needs ordinary shots, and weighted ones would bias it. Leave out --weights.")
    skipped = quantities.whole_number(flags.pop("skip_shots", None) or 0, "skip-shots", least=0)
    dets, form = flags.pop("dets", None), flags.pop("dets_format", None)
    flags.pop("obs", None)
    workloads = select_workloads(plugins=plugins, **flags)
    if len(workloads) != 1 or (dets is None) == (workloads[0].recorded is None):
        raise InputError("the fit takes one workload with recorded shots. Give --dets, --measurements or --experiment.")
    (workload,) = workloads
    if workload.postselect or workload.postselect_observables:
        raise InputError("the fit needs every shot, since post-selection would bias it. Leave out --postselect.")
    if workload.recorded is None:
        detections = recordings.read_detections(workload, quantities.path(dets, "dets"), form)
    else:
        detections = workload.recorded.detections
    end = len(detections) - round(share * max(len(detections) - skipped, 0))
    model = fit_model(workload.problem.dem, detections[skipped:end])
    return EstimatedDem(
        model.text(), model.probabilities, model.errors, range(skipped, end), range(end, len(detections))
    )
