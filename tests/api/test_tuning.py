import pytest

import qecbench
from qecbench.plugins.sweeps import swept

QUICK = {"timing": False, "workers": 1, "code": "repetition", "distances": 3, "p": 0.05, "shots": 2000}
PLUGIN = """
import numpy as np, qecbench

class Dial(qecbench.Decoder):
    name = "dial"

    def __init__(self, problem, *, flip: int = 0, text: str = ""):
        if flip == 2:
            raise qecbench.Unsupported("not at 2")
        self.flip, self.text = flip, text

    def decode(self, detections):
        return qecbench.Predictions(np.full((len(detections), 1), self.flip, np.uint8))

    def row_settings(self):
        return {"text": self.text}

@qecbench.hookimpl
def qecbench_decoders():
    return [Dial]
"""


@pytest.fixture
def plugins(tmp_path):
    (tmp_path / "dial.py").write_text(PLUGIN)
    return tmp_path / "dial.py"


def test_a_sweep_is_every_combination(tmp_path):
    assert swept("a:x=1|2:y=3:z=4|5") == ["a:x=1:y=3:z=4", "a:x=1:y=3:z=5", "a:x=2:y=3:z=4", "a:x=2:y=3:z=5"]
    assert swept("w:inner=b[x=1|2]|c") == ["w:inner=b[x=1|2]", "w:inner=c"]
    (tmp_path / "a|b").touch()
    for text in ("a", "a:x=", r"a:x=1\|2", f"a:file={tmp_path}/a|b"):
        assert swept(text) == [text]
    for text, message in (("a:x=1||2", "empty value"), ("a" + ":x=1|2" * 10, "1,024 combinations")):
        with pytest.raises(qecbench.InputError, match=message):
            swept(text)


def test_each_value_gets_a_row(plugins):
    rows = qecbench.run(r"dial:flip=0|1:text=a\|b", plugins=plugins, **QUICK)
    assert [row.decoder for row in rows] == [r"dial:flip=0:text=a\|b", r"dial:flip=1:text=a\|b"]
    assert rows[0].errors + rows[1].errors == 2000 and rows[0].settings == {"text": "a|b"}


def test_tuning_measures_the_best_alone_and_chose_it_on_other_shots(plugins, tmp_path):
    flags = {"plugins": plugins, "baseline": "dial", **QUICK}
    matching, best = qecbench.run("mwpm,dial:flip=2|1|0", tune=True, out=tmp_path, **flags)
    (plain,) = qecbench.run("dial:flip=0", **flags)
    assert (best.decoder, best.errors, matching.baseline) == ("dial:flip=0", plain.errors, "dial:flip=0")
    assert [row.decoder for row in qecbench.report(tmp_path)] == ["mwpm", "dial:flip=0"]
    tried = qecbench.report(tmp_path / "tuning")
    assert [row.status for row in tried] == ["skipped", "ok", "ok"] and tried[2].labels == {"shots": "tuning"}
    assert best.notes[0].startswith("chosen on shots of its own, from flip=2 skipped; flip=1 ")
    assert "from flip=2 skipped" in qecbench.format_rows([matching, best])
    ours, theirs = (
        set(qecbench.failures(place, "dial:flip=0")[0].numbers) for place in (tmp_path, tmp_path / "tuning")
    )
    assert len(ours & theirs) < 0.5 * len(ours)


def test_tuning_needs_a_sweep_and_shots_of_its_own(plugins, tmp_path):
    with pytest.raises(qecbench.InputError, match="needs a sweep"):
        qecbench.run("mwpm", tune=True, **QUICK)
    circuit, dets, obs = qecbench.write_shots(tmp_path, 10, distances=3)
    with pytest.raises(qecbench.InputError, match="is a recording"):
        qecbench.run("dial:flip=0|1", tune=True, plugins=plugins, circuit=circuit, dets=dets, obs=obs)


def test_a_report_can_keep_to_one_seed(tmp_path, cli):
    runs = [qecbench.run("mwpm", seed=seed, out=tmp_path, **QUICK)[0] for seed in (1, 2)]
    (row,) = cli("report --seed 2 --format json", tmp_path).rows
    assert (row["shots"], row["errors"], row["seeds"]) == (2000, runs[1].errors, [2])
    assert "The store has: 1, 2." in cli("report --seed 3", tmp_path).err
