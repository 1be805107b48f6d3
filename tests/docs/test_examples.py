"""Every command and Python example of the README and the manual, run in the order of its page.

A block whose first line is a comment with a file's name becomes that file. Commands get flags added that shrink their
budgets. Two kinds are only checked: `make` has a dry run, since these tests are one of its targets, and the SLURM
script has its syntax read.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import stim
import torch

import qecbench
from made_up import workload
from qecbench_neural.weights.catalogue import listing
from random_networks import lange_layers

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
BLOCKS = {
    name: found
    for name, path in PAGES.items()
    if (found := re.findall(r"```(sh|python|toml|systemverilog|c)\n(.*?)```", path.read_text(), re.DOTALL))
}

# The first pattern that a command matches gives its added flags.
SHRINKING = {
    "qecbench run .*rare-event": "--repeats 1 --particles 50 --no-timing",
    "qecbench run .*out/mine": "--shots 1000 --no-timing --workers 1",
    "qecbench run": "--shots 12 --no-timing --workers 1",
    "qecbench (train|prune)": "--recipe short.toml",
    "qecbench quantize .*--minutes": "--recipe short.toml --shots 100",
    "qecbench quantize": "--shots 100",
    "qecbench fpga verify fpga-matching": "--syndromes 3",
    "qecbench fpga (verify|replay) vote": "",
    "qecbench fpga verify": "--syndromes 3 --max-nodes 3 --multipliers 256",
    "qecbench fpga synth": "--elaborate-only --multipliers 32 --max-nodes 2 --detectors 8",
    "sinter collect": "--max_shots 100 --quiet",
    "pip install": "--quiet --no-deps --no-build-isolation --no-index --target site",
    "cc ": "-Wall -Werror",
    "pytest": "--benchmark-disable -p no:cacheprovider",
    "make": f"--dry-run --directory {shlex.quote(str(ROOT))}",
    "": "",
}


def shrunk(command):
    flags = next(flags for pattern, flags in SHRINKING.items() if re.search(rf"(^|-m (-- )?){pattern}", command))
    if "short.toml" in flags:
        named = re.search(r"(?:--recipe|train) (\w[\w.-]*)", command)
        base = named[1] if named else "retrain" if " prune " in command else "rounding-aware"
        short = "steps = 2\nbatch = 16\nbuffer = 64\nvalidations = 0\n"
        Path("short.toml").write_text(f'extends = "{base}"\n{short}')
    return f"{re.sub(r' --minutes [0-9]+', '', command)} {flags}"


def write_users_files(text):
    """What the page supposes that its reader has."""
    chosen = workload(distances=3, p=0.003)
    circuit, shots = chosen.circuit, qecbench.sample(chosen, 20)
    for name in ("my.stim", "a.stim", "c.stim"):
        circuit.to_file(name)
    workload(distances=3, p=0.002).circuit.to_file("b.stim")
    chosen.problem.dem.to_file("model.dem")
    circuit.without_noise().to_file("noiseless.stim")
    for name in ("hx.csv", "hz.csv"):
        Path(name).write_text("1,0,1,0,1,0,1\n0,1,1,0,0,1,1\n0,0,0,1,1,1,1\n")
    shots.detections.tofile("events.b8")
    qecbench.sample(chosen, 2000).detections.tofile("many.b8")
    stim.write_shot_data_file(data=shots.observables, path="flips.01", format="01", num_observables=1)
    circuit.compile_sampler(seed=0).sample_write(20, filepath="raw.b8", format="b8")
    if "--sweep " in text:
        (stim.Circuit("CX sweep[0] 0") + circuit).to_file("c.stim")
        Path("sweep.b8").write_bytes(bytes(20))
    experiment = Path("surface_code_bZ_d3_r05_center_3_5")
    experiment.mkdir()
    for source, name in {"a.stim": "circuit_noisy.stim", "raw.b8": "measurements.b8"}.items():
        shutil.copy(source, experiment / name)
    Path("my_module.py").write_text("import sinter\nmy_decoders = {'fast': sinter.BUILT_IN_DECODERS['pymatching']}")
    shutil.copytree(ROOT / "plugins" / "example", "plugins/example")
    for source, name in {"gnn-d3": "full", "gnn-pruned-d3": "pruned"}.items():
        shutil.copy(listing("checkpoint")[source], f"{name}.safetensors")
    if "d5.pt" in text:
        torch.save({"model": lange_layers().state_dict()}, "d5.pt")
    for folder in ("out/sweep", "out/before", "out/after"):
        if f" {folder}" in text and f"--out {folder}" not in text:
            qecbench.run("mwpm", distances=[3, 5], p=0.01, shots=1000, timing=False, workers=1, out=folder)


@pytest.mark.parametrize("page", BLOCKS)
def test_the_examples_run(page, tmp_path, monkeypatch, cli, request):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    write_users_files("\n".join(text for _, text in BLOCKS[page]))
    loopback = {"PET_RDZV_BACKEND": "c10d", "PET_RDZV_ENDPOINT": "127.0.0.1:0", "PET_LOCAL_ADDR": "127.0.0.1"}
    environment = os.environ | loopback | {"GLOO_SOCKET_IFNAME": "lo", "PYTHONPATH": str(tmp_path / "site")}
    environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{environment['PATH']}"

    def run(command):
        if "distance3.pt" in command:
            shutil.copy(request.getfixturevalue("third_party_data") / "gnn-gru" / "distance3.pt", tmp_path)
        if not command.startswith("qecbench ") or ">" in command or "*" in command or '"' in command:
            subprocess.run(["bash", "-c", command], env=environment, check=True)
            return
        outcome = cli(command.removeprefix("qecbench "))
        assert outcome.status == 0 and ": skipped: " not in outcome.out, f"{command}\n{outcome.out}{outcome.err}"

    for language, text in BLOCKS[page]:
        if named := re.match(r"(?:#|//) (\S+\.\w+)\n", text):
            Path(named[1]).write_text(text)
        elif language == "python":
            subprocess.run([sys.executable, "-c", text], check=True)
        elif "#SBATCH" in text:
            subprocess.run(["bash", "-n"], input=text, text=True, check=True)
        elif language == "sh":
            for line in text.replace("\\\n", "").splitlines():
                if line != ". .venv/bin/activate":  # PATH has done that
                    run(shrunk(line.partition(" #")[0]))
    if page == "tutorial.md":
        assert Path("table.tex").read_text().count(r"\times 10^") >= 6
        assert [row.errors for row in qecbench.report("out/again")] == [r.errors for r in qecbench.report("out/mine")]
