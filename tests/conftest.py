import dataclasses
import json
import os
import shutil
import sys
import textwrap
from pathlib import Path

import hypothesis
import pytest

from qecbench.cli.main import main

pytest_plugins = ["qecbench.testing"]

os.environ.setdefault("OMP_NUM_THREADS", "1")
hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
hypothesis.settings.load_profile("seeded")

ROOT = Path(__file__).parents[1]

# Never the user's own cache, whose trained weights would change rows. Simulators are kept from one run to the next.
CACHE = ROOT / "build" / "test-cache"
os.environ["QECBENCH_CACHE"] = str(CACHE)
if "PYTEST_XDIST_WORKER" not in os.environ:
    shutil.rmtree(CACHE / "weights", ignore_errors=True)


@pytest.fixture
def root():
    return ROOT


@pytest.fixture
def third_party_data():
    """Other people's data, which is not part of the repository."""
    folder = Path(os.environ.get("QECBENCH_REFERENCE_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the third-party reference data is absent; QECBENCH_REFERENCE_DATA names its folder")
    return folder


@dataclasses.dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def rows(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capfd):
    """Runs the command line in this process. Text is split at spaces; paths stay whole."""

    def call(*pieces):
        arguments = [word for piece in pieces for word in (piece.split() if isinstance(piece, str) else [str(piece)])]
        capfd.readouterr()
        status = main(arguments)
        if "torch" in sys.modules:  # training flushes denormals in its process, which Hypothesis refuses
            sys.modules["torch"].set_flush_denormal(False)
        return Outcome(status, *capfd.readouterr())

    return call


@pytest.fixture
def plugin(tmp_path):
    """Writes a plugin file with one decoder for each name, from the body of its `decode`."""

    def write(file="plugin.py", **bodies):
        text = "import os, subprocess, sys, time\nimport numpy as np\nimport qecbench\n"
        for name, body in bodies.items():
            text += f"\nclass {name.title()}(qecbench.Decoder):\n    name = {name!r}\n"
            text += "    def decode(self, detections):\n        zeros = np.zeros((len(detections), 1), np.uint8)\n"
            text += textwrap.indent(textwrap.dedent(body), " " * 8) + "\n        return qecbench.Predictions(zeros)\n"
        text += f"\n@qecbench.hookimpl\ndef qecbench_decoders():\n    return [{', '.join(map(str.title, bodies))}]\n"
        (tmp_path / file).write_text(text)
        return tmp_path / file

    return write
