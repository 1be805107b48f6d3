"""`--train`: before a run, make the weights that its decoders lack."""

import sys
from collections.abc import Iterable

from qecbench.decoders.api import Training
from qecbench.errors import Unsupported
from qecbench.plugins.spec import DecoderSpec
from qecbench.workloads.model_text import model_text
from qecbench.workloads.workload import LABELS, Workload


def train_what_is_missing(workload: Workload, specs: Iterable[DecoderSpec], minutes: float, progress: bool) -> None:
    """Trainings share the minutes. They get the error model alone, and so can never see a recorded shot."""
    wanted: dict[str, Training] = {}
    for spec in specs:
        try:
            trainings = spec.decoder.trainings(workload.problem, minutes, spec.options)
        except Unsupported:
            continue  # its row will say why
        wanted |= {training.name: training for training in trainings}
    labels = {label: getattr(workload, label) for label in LABELS}
    model = Workload(workload.name, dem_text=model_text(workload.problem.dem), **labels)
    for training in wanted.values():
        own = minutes * training.share / (sum(each.share for each in wanted.values()) or 1)
        if progress:
            length = f", for {own:.3g} minutes" if own else ""
            print(f"Making {training.name} for {workload.name}{length}.", file=sys.stderr)
        training.run(model, own)
