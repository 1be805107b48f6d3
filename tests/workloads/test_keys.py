"""Keys are the same however many digits this processor's Stim prints."""

import re

import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st

import qecbench
from made_up import workload
from qecbench.workloads.model_text import model_digest, model_text, rewritten

MODEL = "error[a(1)](0.1) D0 L0\nrepeat[r] 2 {\nerror(0.07) D0 ^ D1\ndetector(0.3, 1) D0\nshift_detectors(0, 1e-7) 1\n}"


def print_with(digits, monkeypatch):
    def reprinted(text):
        def numbers(found):
            return "(" + ", ".join(f"{float(number):.{digits}g}" for number in found[1].split(",")) + ")"

        return re.sub(r"\(([^)]*)\)(?!\])", numbers, text)

    for kind in (stim.DetectorErrorModel, stim.DemInstruction):
        monkeypatch.setattr(kind, "__str__", lambda self, usual=kind.__str__: reprinted(usual(self)))


def keys():
    chosen = qecbench.Workload("w", dem_text=MODEL, prior_text=MODEL.replace("0.07", "0.3"))
    return chosen.shots_key, chosen.key, model_digest(workload(distances=3).problem.dem)


@pytest.mark.parametrize("digits", [16, 34])
def test_other_processors_give_the_same_keys(digits, monkeypatch):
    here, text = keys(), str(stim.DetectorErrorModel(MODEL))
    print_with(digits, monkeypatch)
    assert str(stim.DetectorErrorModel(MODEL)) != text and keys() == here


def test_a_store_of_another_processor_goes_on_with_its_own_keys(tmp_path, monkeypatch):
    print_with(34, monkeypatch)
    chosen = qecbench.Workload("w", dem_text=MODEL)
    flags = {"timing": False, "workers": 1, "out": tmp_path}
    (old,) = qecbench.run("mwpm", workloads=[chosen.with_released_keys()], shots=50, **flags)
    (new,) = qecbench.run("mwpm", workloads=[chosen], shots=99, **flags)
    assert old.workload_key == new.workload_key != chosen.key and len(qecbench.report(tmp_path)) == 1


@given(st.floats(0, 1), st.floats(-1e9, 1e9))
def test_the_text_loses_no_digit(probability, coordinate):
    dem = stim.DetectorErrorModel(f"{MODEL}\nerror({probability!r}) D0\ndetector({coordinate!r}) D1")
    assert rewritten(dem) == model_text(dem) and stim.DetectorErrorModel(model_text(dem)) == dem


def test_a_derived_model_may_differ_in_its_last_bits_and_no_more():
    first, rounded, other = (model_digest(stim.DetectorErrorModel(f"error({p!r}) D0")) for p in (0.3, 0.1 * 3, 0.30001))
    assert first == rounded != other
