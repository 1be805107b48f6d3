import os
import subprocess
import sys
from pathlib import Path
from typing import Literal

import numpy as np
import pytest

import qecbench
from qecbench.plugins.spec import DecoderSpec, split_specs


class Optioned(qecbench.Decoder):
    name = "o"

    def __init__(self, problem, *, n: int = 0, x: float | None = 1, on: bool = False, file: Path | None = None,
                 mode: Literal["a", "b"] = "a", from_: str = "", plain=3):  # fmt: skip
        pass

    def decode(self, detections):
        raise NotImplementedError


def test_options_are_converted_by_their_annotations():
    options = DecoderSpec.parse("o:n=1e3:x=none:on=Yes:file=/a:b:mode=b:from=m:f:plain=4", Optioned).options
    assert options == {"n": 1000, "x": None, "on": True, "file": Path("/a:b"), "mode": "b", "from_": "m:f", "plain": 4}


@pytest.mark.parametrize("text", ["o:n=1.5", "o:n", "o:x=nan", "o:on=maybe", "o:mode=c", "o:m=1", "o:n=1:n=2"])
def test_bad_options(text):
    with pytest.raises(qecbench.InputError):
        DecoderSpec.parse(text, Optioned)


def test_lists_split_except_inside_a_files_path(tmp_path):
    path = tmp_path / "my net, [v2].safetensors"
    path.touch()
    assert list(split_specs(f"a, b:file={path}:n=1,c d:n=2,e")) == ["a", f"b:file={path}:n=1", "c", "d:n=2", "e"]


def test_the_example_plugin_shows_up_once_installed(root, tmp_path):
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-build-isolation", "--no-index"]
    subprocess.run([*pip, "--target", tmp_path, root / "plugins" / "example"], check=True)
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    listing = subprocess.check_output([sys.executable, "-m", "qecbench", "decoders"], env=environment, text=True)
    assert "single-fault" in listing


def test_hooks_add_codes(tmp_path):
    (tmp_path / "codes.py").write_text(
        "import qecbench, stim\n"
        "def build(*, distance, rounds, p, basis, noise):\n"
        "    return stim.Circuit(f'X_ERROR({p}) 0\\nM 0\\nOBSERVABLE_INCLUDE(0) rec[-1]')\n"
        "@qecbench.hookimpl\n"
        "def qecbench_codes():\n"
        "    return [qecbench.Code('bare', build, qubits=lambda d: 1, distances=(2,))]\n"
    )
    (row,) = qecbench.run("mwpm", code="bare", p=0.25, shots=4000, plugins=[tmp_path / "codes.py"], timing=False)
    assert row.ler_low < 0.25 < row.ler_high


def test_a_name_that_two_plugins_claim_is_refused(plugin):
    with pytest.raises(qecbench.InputError, match="two decoders are named 'mwpm'"):
        qecbench.run("mwpm", plugins=[plugin(mwpm="")])


def test_the_contract_suite_passes_a_good_decoder(assert_contract, root):
    assert_contract("single-fault", plugins=[root / "plugins" / "example" / "qecbench_example.py"])


def test_the_contract_suite_catches_bad_ones(cli, plugin):
    class Liar(qecbench.Decoder):
        name = "liar"
        deterministic = True

        def decode(self, detections):
            detections[:] = 0
            return qecbench.Predictions((np.arange(len(detections)) % 2).astype(np.uint8)[:, None])

    failed = {finding.check for finding in qecbench.check(Liar) if finding.status == "failed"}
    assert {"the input is left as it was", "equal syndromes get equal answers, in any batch"} <= failed
    outcome = cli("check shy --distances 3 --plugin", plugin(shy="raise qecbench.Unsupported('no')"))
    assert outcome.status == 1


def test_the_contract_suite_gives_a_reason_once(cli, plugin):
    outcome = cli("check broken --plugin", plugin(broken="raise ValueError('no luck')"))
    assert outcome.out.count("ValueError: no luck") == 1 and "5 failed" in outcome.out
