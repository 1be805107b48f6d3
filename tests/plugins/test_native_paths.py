import numba
import numpy as np
import pytest

import qecbench
from made_up import workload
from qecbench.decoders.contract import exercise, native_paths
from qecbench.execution.native_loop import NativeLoop

NATIVE_CHECK = "its native code gives the answers of decode"


@numba.njit
def first_detector(detections, calls):
    calls[0] += 1
    return detections[:, :1] & np.uint8(1)


class First(qecbench.Decoder):
    name, deterministic = "first", True

    def __init__(self, problem):
        self.calls = np.zeros(1, dtype=np.int64)

    def decode(self, detections):
        return qecbench.Predictions(detections[:, :1] & 1)

    def native(self):
        return qecbench.NativePath(first_detector, self.calls, 3)


def outcome(decoder, chosen, shots=300):
    return dict(exercise(decoder, chosen.problem, qecbench.sample(chosen, shots)))[NATIVE_CHECK]


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        *((name, {"distances": 3}) for name in ("gnn", "gnn-pruned", "gnn-quantized", "beam-matching", "gnn-matching")),
        ("gnn-pruned:graph=geometric:max_nodes=4", {"distances": 5}),
        ("beam-matching", {"distances": 5, "rounds": 12}),
        ("beam-matching", {"distances": 5, "noise": "code-capacity", "basis": "xz", "p": 0.08}),
        ("gnn-matching:beam=16", {"code": "repetition", "distances": 21, "p": 0.05}),
    ],
)
def test_each_shipped_native_path_gives_the_answers_of_decode(name, flags):
    chosen = workload(**{"p": 0.008} | flags)
    assert outcome(qecbench.create_decoder(name, chosen.problem), chosen, shots=60) is None


def test_check_fails_a_native_path_that_differs():
    class Wrong(First):
        native = First.native

        def decode(self, detections):
            return qecbench.Predictions(detections[:, :1] >> 1 & 1)

    chosen = workload(distances=3, p=0.01)
    assert outcome(First(chosen.problem), chosen) is None
    assert outcome(Wrong(chosen.problem), chosen) == "native gives other observables than decode"


def test_a_plugin_that_knows_nothing_of_native_paths_gets_none():
    class Overrides(First):
        def decode(self, detections):
            return super().decode(detections >> 1)

    class UsesTheName(First):
        def native(self, detections):
            return detections

    problem = workload(distances=3).problem
    has_attribute = First(problem)
    has_attribute.native = object()
    for decoder in (Overrides(problem), UsesTheName(problem), has_attribute):
        assert native_paths(decoder, problem) == (None, None)


def test_the_loop_calls_the_kernel_once_for_each_shot():
    decoder = First(None)
    times = NativeLoop(decoder.native())(np.zeros((500, 3), dtype=np.uint8))
    assert times.shape == (500,) and times.min() > 0 and decoder.calls[0] == 500


@pytest.mark.parametrize("shots", [np.zeros((2, 24), np.uint8), np.zeros((2, 3), bool), np.zeros(3, np.uint8)])
def test_shots_that_are_not_packed_are_refused(shots):
    with pytest.raises(ValueError, match="bit-packed uint8 rows of 3 bytes"):
        First(None).native()(shots)
