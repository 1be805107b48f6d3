"""Renews the list of qecbench's own files with which rows of release 0.2 may go on. Run it after editing a decoder.

    .venv/bin/python tests/vouch.py

It first holds every shipped decoder to the answers that the release gave. If one's answers are meant to differ, on
these shots or on any others, raise its `version`: its old rows then stay apart.
"""

import importlib.metadata
import json
from pathlib import Path

import qecbench

ANSWERS = Path(__file__).parent / "fixtures" / "answers-0.2.json"
CHECKPOINTS = Path(__file__).parents[1] / "plugins" / "qecbench_gnn" / "checkpoints"
WORKLOAD = {"distances": 3, "p": 0.01}


def answers(name):
    """The shots, of 300, on which the decoder predicts a flip."""
    (workload,) = qecbench.select_workloads(**WORKLOAD)
    flips = qecbench.create_decoder(name.format(checkpoints=CHECKPOINTS), workload.problem).decode(
        qecbench.sample(workload, 300).detections
    )
    return qecbench.pack(flips.observables.T).tobytes().hex()


def todays_files():
    from qecbench.plugins.fingerprints.imports import is_shipped, reachable
    from qecbench.plugins.registry import Registry

    modules = {kind.__module__ for kind in Registry.load().decoders.values() if is_shipped(kind.__module__)}
    modules |= {entry.module for entry in importlib.metadata.entry_points(group="qecbench.networks")}
    hashes = reachable([], [module for module in modules if is_shipped(module)]).hashes()
    return " ".join(sorted({digest for name, digest in hashes.items() if is_shipped(name)}))


if __name__ == "__main__":
    from qecbench.plugins.fingerprints.released import VOUCHED

    if changed := [name for name, known in json.loads(ANSWERS.read_text()).items() if answers(name) != known]:
        raise SystemExit(f"{', '.join(changed)} no longer give the answers of release 0.2.")
    VOUCHED.write_text(json.dumps(json.loads(VOUCHED.read_text()) | {"today": todays_files()}, indent=1) + "\n")
