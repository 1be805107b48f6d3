"""An edit that can change a decoder's answers starts a new row, and nothing else does."""

import dataclasses
import importlib.metadata
import shutil
import subprocess
import sys
import unittest.mock

import pytest
import stim

import qecbench
from made_up import workload
from qecbench.plugins.fingerprints.identity import identity
from qecbench.plugins.fingerprints.imports import reachable
from qecbench.plugins.fingerprints.objects import contents
from qecbench.plugins.fingerprints.sources import code_hash
from qecbench.plugins.registry import Registry

# With no noise, a decoder that predicts FLIP makes 0 or 20 errors.
MODEL = "detector D0\nlogical_observable L0"
FLAGS = {"workloads": [qecbench.Workload("w", dem_text=MODEL)], "shots": 20, "timing": False, "workers": 1}
PLUGIN = """
import functools, importlib, pathlib, numpy as np, qecbench
HERE = pathlib.Path(__file__).parent
{top}
class Mine(qecbench.Decoder):
    name = "mine"
    {decorator}
    def __init__(self, problem, *, file: pathlib.Path | None = None):
        {init}
    def decode(self, detections):
        print("decoding")
        return qecbench.Predictions(np.full((len(detections), 1), self.flip, np.uint8))
@qecbench.hookimpl
def qecbench_decoders():
    return [Mine]
"""
EDITS = {
    "a decorated first method": (
        {"top": "import contextlib\nFLIP = 0", "decorator": "@contextlib.contextmanager(lambda: (yield))()"},
        {},
    ),
    "a module beside it": ({"top": "from helper import FLIP"}, {"helper.py": "FLIP = 0"}),
    "a package, imported late": (
        {"init": "from lab import outer; self.flip = outer.FLIP"},
        {"lab/__init__.py": "", "lab/outer.py": "from .inner import FLIP", "lab/inner.py": "FLIP = 0"},
    ),
    "a computed import": ({"top": "FLIP = importlib.import_module('hel' + 'per').FLIP"}, {"helper.py": "FLIP = 0"}),
    "weights at a fixed path": ({"init": "self.flip = np.loadtxt(HERE / 'w.txt', usecols=2)"}, {"w.txt": "FLIP = 0"}),
    "a function that Numba inlines": (
        {"top": "import kernel", "init": "self.flip = kernel.flip()"},
        {
            "kernel.py": "import numba, inner\n@numba.njit(cache=True)\ndef flip(): return inner.flip()",
            "inner.py": "import numba\nFLIP = 0\n@numba.njit(inline='always')\ndef flip(): return FLIP",
        },
    ),
}


def write(folder, files=(), top="", decorator="", init="self.flip = FLIP"):
    for name, text in {**dict(files), "mine.py": PLUGIN.format(top=top, decorator=decorator, init=init)}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def edit(folder):
    for path in [*folder.rglob("*.py"), *folder.rglob("*.txt")]:
        if "FLIP = 0" in path.read_text():
            path.write_text(path.read_text().replace("FLIP = 0", "FLIP = 1 "))


def run_apart(folder, out, decoder="mine", plugin="mine.py"):
    """In a process of its own, as a user would. Returns each stored row's errors, and what the run printed."""
    (folder / "m.dem").write_text(MODEL)
    flags = f"run --dem m.dem --shots 20 --no-timing --workers 1 --decoders {decoder} --out {out}"
    command = [sys.executable, "-m", "qecbench", *flags.split(), *(["--plugin", plugin] if plugin else [])]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return [row.errors for row in qecbench.report(out)], done.stderr


@pytest.mark.parametrize(
    "case", [pytest.param(c, marks=[] if c == "a module beside it" else pytest.mark.slow) for c in EDITS]
)
def test_an_edit_starts_a_new_row_and_a_move_does_not(case, tmp_path):
    parts, files = EDITS[case]
    first, second, out = tmp_path / "first", tmp_path / "second", tmp_path / "out"
    write(first, files, **parts)
    errors, printed = run_apart(first, out)
    assert errors == [0] and "decoding" in printed
    shutil.copytree(first, second)
    assert run_apart(second, out) == ([0], "")
    edit(first)
    errors, printed = run_apart(first, out)
    assert errors == [0, 20] and "starts a new row: the " in printed


@pytest.mark.slow
def test_other_files_of_the_folder_and_its_own_log_do_not_matter(tmp_path):
    write(tmp_path, init="self.flip = 0; print(file=open(HERE / 'log', 'a')); (HERE / 'log').read_text()")
    run_apart(tmp_path, tmp_path / "out")
    (tmp_path / "analysis.py").write_text("import mine")
    assert run_apart(tmp_path, tmp_path / "out") == ([0], "")


LOADS = {
    "at import": {"top": "import ctypes\nFLIP = ctypes.CDLL(str(HERE / 'flip.so')).flip()"},
    "when it first decodes": {
        "top": "import ctypes",
        "init": "type(self).flip = property(lambda self: ctypes.CDLL(str(HERE / 'flip.so')).flip())",
    },
}


@pytest.mark.parametrize("when", LOADS)
def test_a_rebuilt_library_starts_a_new_row(when, tmp_path):
    def errors_after_building(flip, shots):
        (tmp_path / "flip.so").unlink(missing_ok=True)
        command = ["g++", "-shared", "-x", "c", "-", "-o", tmp_path / "flip.so"]
        subprocess.run(command, input=f"int flip(void) {{ return {flip}; }}", text=True, check=True)
        qecbench.run("mine", plugins=[tmp_path / "mine.py"], out=tmp_path / "out", **FLAGS | {"shots": shots})
        return [(row.shots, row.errors) for row in qecbench.report(tmp_path / "out")]

    write(tmp_path, **LOADS[when])
    assert errors_after_building(0, 20) == [(20, 0)]
    assert errors_after_building(1, 40) == [(20, 0), (40, 40)]
    assert errors_after_building(0, 60) == [(60, 0), (40, 40)]


def test_a_wrapped_decoder_counts_without_being_named(tmp_path):
    write(tmp_path, init="self.flip = 0; qecbench.create_decoder(os.environ['INNER'], problem)", top="import os")
    found = []
    for inner in ("mwpm", "mwpm", "mwpm:confidence=true"):
        with unittest.mock.patch.dict("os.environ", INNER=inner):
            found.append(
                identity(qecbench.create_decoder("mine", workload(distances=3).problem, plugins=[tmp_path / "mine.py"]))
            )
    assert found[0] == found[1] != found[2] and "pymatching" in found[0]["packages"]


def test_a_label_that_sizes_a_window_counts():
    problems = [dataclasses.replace(workload(distances=3).problem, distance=distance) for distance in (1, 2)]
    assert len({qecbench.decoder_fingerprint(qecbench.create_decoder("window", each)) for each in problems}) == 2


def test_comments_docstrings_and_the_training_hook_do_not_count(tmp_path):
    source = "class A:\n    def decode(self):\n        return 1\n"
    same = [
        f'"""Words."""\n# More words.\n\n{source}'.replace("return 1", "return (\n1)  # one"),
        f"{source}    def trainings(cls):\n        import trainer\n",
    ]
    hashes = []
    for text in [
        source,
        *same,
        source.replace("1", "1.0"),
        source.replace("1", "'1'"),
        source.replace("return", "yield"),
    ]:
        (tmp_path / "a.py").write_text(text)
        hashes.append(code_hash(tmp_path / "a.py"))
    assert len(set(hashes[:3])) == 1 and len(set(hashes)) == 4


def test_no_shipped_decoder_imports_training_code():
    modules = [kind.__module__ for kind in Registry.load().decoders.values() if kind.__module__.startswith("qecbench_")]
    modules += [entry.module for entry in importlib.metadata.entry_points(group="qecbench.networks")]
    reached = reachable([], modules).files
    assert "qecbench_gnn.graphconv.kernel" in reached
    assert not [name for name in reached if name.endswith(("on_demand", "jobs", "pruning")) or ".training" in name]


@pytest.mark.slow
def test_the_file_behind_a_tiers_option(tmp_path):
    write(tmp_path, init="self.flip = file.stat().st_size % 2")
    fingerprints = set()
    for content in ("", "", "1"):
        (tmp_path / "w").write_text(content)
        name = f"tiered:tiers=lookup+mine[file={tmp_path / 'w'}]"
        tiered = qecbench.run(name, plugins=[tmp_path / "mine.py"], **FLAGS)
        fingerprints.add(tiered[0].fingerprint)
    assert len(fingerprints) == 2


PROMPT = """
import functools, re, sys, numpy as np, qecbench
flips = dict.fromkeys(["attribute", "global", "closure", "array", "default"], 0)
TABLE, WORDS, PATTERN = np.zeros(3, int), {"a", "b", "c", "d"}, re.compile("x")
@functools.cache
def helper(default=0):
    return GLOBAL + TABLE[1] + default
def make(closed):
    class Mine(qecbench.Decoder):
        name = "mine"
        def decode(self, detections):
            print("decoding", len(WORDS), PATTERN)
            flip = self.attribute + helper() + closed
            return qecbench.Predictions(np.full((len(detections), 1), flip, np.uint8))
    return Mine
for changed in sys.argv[2:]:
    GLOBAL, TABLE[1], Mine = int(changed == "global"), changed == "array", make(int(changed == "closure"))
    Mine.attribute, helper.__wrapped__.__defaults__ = int(changed == "attribute"), (int(changed == "default"),)
    workloads = [qecbench.Workload("w", dem_text="detector D0\\nlogical_observable L0")]
    qecbench.run([Mine], workloads=workloads, shots=20, timing=False, workers=1, out=sys.argv[1])
"""


@pytest.mark.slow
def test_whatever_a_class_typed_at_a_prompt_reads(tmp_path):
    def session(text, *changes):
        command = [sys.executable, "-", tmp_path, *changes]
        done = subprocess.run(command, input=text, capture_output=True, text=True, check=True)
        return [row.errors for row in qecbench.report(tmp_path)], done.stderr

    assert session(PROMPT, "none", "attribute", "global", "closure", "array", "default")[0] == [0] + [20] * 5
    assert session("\n\n" + PROMPT, "none", "global") == ([0] + [20] * 5, "")


def test_a_class_in_doubt_always_starts_a_new_row(tmp_path, capfd):
    class Mine(qecbench.Decoder):
        name = "mine"

        def decode(self, detections):
            return qecbench.Predictions(eval("detections[:, :1] * 0"))

    for _ in range(2):
        qecbench.run([Mine], out=tmp_path, **FLAGS)
    assert len(qecbench.report(tmp_path)) == 2
    assert "starts a new row: it may have changed, since" in capfd.readouterr().err


def test_a_torch_module_counts_by_its_weights():
    import torch

    def layer(seed):
        torch.manual_seed(seed)
        return contents(torch.nn.Linear(3, 2))

    assert layer(0) == layer(0) != layer(1) and layer(0).doubt is None


@pytest.mark.parametrize(
    ("name", "modules"),
    [
        ("gnn-quantized", "gnn.logits matching.events gnn.graphconv.kernel gnn.graphconv.folded gnn.graphconv.graphs"),
        ("gnn-matching", "matching.sums matching.dense gnn.dense_matching.graphs gnn.dense_matching.tables"),
        ("gnn-matching", "matching.edges matching.path_sums gnn.matching.shortcuts gnn.matching.crowded"),
    ],
)
def test_every_file_of_a_shipped_network_counts(name, modules):
    source = identity(qecbench.create_decoder(name, workload(distances=3).problem))["source"]
    assert {f"qecbench_{module}" for module in modules.split()} | {"qecbench.workloads.faults"} <= set(source)


@pytest.mark.slow
def test_an_edit_to_a_shipped_networks_other_files_starts_a_new_row(root, tmp_path, monkeypatch):
    for package in ("qecbench_gnn", "qecbench_neural"):
        shutil.copytree(root / "plugins" / package, tmp_path / package, ignore=shutil.ignore_patterns("*-d[57].*"))
    monkeypatch.syspath_prepend(tmp_path)  # workers import the copies
    flags = {"distances": 3, "p": 0, "shots": 20, "timing": False, "workers": 1, "out": tmp_path / "out"}
    qecbench.run("mlp", **flags)
    path = tmp_path / "qecbench_neural" / "models" / "mlp.py"
    for edited, line in ((path, "# A comment."), (path.parents[1] / "training" / "trainer.py", "_SAVE_SECONDS = 1")):
        edited.write_text(f"{edited.read_text()}\n{line}\n")
    qecbench.run("mlp", **flags)
    path.write_text(path.read_text() + "\nMlpModel.logits = lambda self, events: torch.ones(len(events), 1)\n")
    qecbench.run("mlp", **flags)
    assert [row.errors for row in qecbench.report(tmp_path / "out")] == [0, 20]


@pytest.mark.slow
def test_the_version_of_the_library_behind_a_sinter_decoder(tmp_path, monkeypatch):
    site = tmp_path / "site-packages"
    (site / "rival-1.dist-info").mkdir(parents=True)
    (site / "rival.py").write_text("from sinter import BUILT_IN_DECODERS\nDecoder = type(BUILT_IN_DECODERS['vacuous'])")
    (tmp_path / "glue.py").write_text("def decoder():\n    import rival\n    return rival.Decoder()")
    monkeypatch.setenv("PYTHONPATH", str(site))
    rows = []
    for version in ("1.0", "1.0", "1.1"):
        (site / "rival-1.dist-info" / "METADATA").write_text(f"Name: rival\nVersion: {version}\n")
        rows.append(len(run_apart(tmp_path, tmp_path / "out", "sinter:from=glue.decoder", None)[0]))
    assert rows == [1, 1, 2]


def test_the_error_model_that_a_circuit_becomes(tmp_path, capfd, monkeypatch):
    flags = {"distances": 3, "shots": 20, "timing": False, "workers": 1, "out": tmp_path / "out"}
    qecbench.run("mwpm", **flags)
    decoder = qecbench.create_decoder("mwpm", workload(distances=3).problem)
    assert identity(decoder)["packages"]["stim"] == stim.__version__
    derive = stim.Circuit.detector_error_model  # another version of Stim, as far as its error models go
    monkeypatch.setattr(stim.Circuit, "detector_error_model", lambda *a, **k: derive(*a, **k).rounded(4))
    qecbench.run("mwpm", **flags)
    assert len(qecbench.report(tmp_path / "out")) == 2
    assert "starts a new row: the error model changed" in capfd.readouterr().err
