import numpy as np
import pytest

import qecbench
from made_up import workload


@pytest.mark.parametrize("rounds", [2, 3, 30])
@pytest.mark.parametrize("name", ["rnn", "gnn-gru"])
def test_streaming_equals_whole_shots_at_any_length(name, rounds):
    chosen = workload(distances=3, rounds=rounds, p=0.005)
    decoder, detections = qecbench.create_decoder(name, chosen.problem), qecbench.sample(chosen, 200).detections
    stream = decoder.stream(200)
    for one_round in chosen.problem.split_rounds(detections):
        stream.push(one_round)
        streamed = stream.predict()
    whole = decoder.decode(detections)
    assert whole.observables.any() and np.array_equal(streamed.observables, whole.observables)
    assert streamed.confidence == pytest.approx(whole.confidence, abs=1e-4)


def test_a_stream_refuses_misuse_and_carries_on():
    chosen = workload(distances=3)
    stream = qecbench.create_decoder("rnn", chosen.problem).stream(2)
    rounds = chosen.problem.split_rounds(np.zeros((2, 3), np.uint8))
    with pytest.raises(qecbench.InputError, match="push a round"):
        stream.predict()
    with pytest.raises(qecbench.InputError, match="needs shape"):
        stream.push(rounds[0][:1])
    for one_round in rounds:
        stream.push(one_round)
    with pytest.raises(qecbench.InputError, match="all have been pushed"):
        stream.push(rounds[-1])
    assert not stream.predict().observables.any()


@pytest.mark.slow
def test_only_a_streaming_decoder_has_a_time_per_round():
    whole, streaming = qecbench.run(["mwpm", "rnn"], distances=3, shots=10)
    assert whole.round_us is None and streaming.round_us > 0


def test_the_contract_catches_a_stream_that_disagrees():
    class Forgetful(qecbench.Stream):
        def push(self, detections):
            self.last = detections

        def predict(self):
            return qecbench.Predictions(self.last[:, :1] & 1)

    class FirstDetector(qecbench.Decoder):
        name, deterministic = "first-detector", True

        def decode(self, detections):
            return qecbench.Predictions(detections[:, :1] & 1)

        def stream(self, shots):
            return Forgetful()

    findings = qecbench.check(FirstDetector, workloads=[workload(distances=3, p=0.02)])
    failed = [finding.check for finding in findings if finding.status == "failed"]
    assert failed == ["streaming equals whole-shot decoding"]
