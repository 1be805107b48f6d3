import numpy as np

import qecbench


class SingleFault(qecbench.Decoder):
    """Predicts the flips of the likeliest single fault that explains the shot, or else none."""

    name = "single-fault"
    deterministic = True

    def __init__(self, problem: qecbench.Problem, *, least_probability: float = 0.0) -> None:
        faults = problem.faults
        syndromes = qecbench.pack(faults.check_matrix().T.toarray())
        flips = qecbench.pack(faults.observable_matrix().T.toarray())
        self._none = np.zeros(flips.shape[1], dtype=np.uint8)
        self._table = {
            syndromes[fault].tobytes(): flips[fault]
            for fault in np.argsort(faults.probabilities)  # the likeliest is written last
            if faults.probabilities[fault] >= least_probability and syndromes[fault].any()
        }

    def decode(self, detections: np.ndarray) -> qecbench.Predictions:
        answers = [self._table.get(shot.tobytes(), self._none) for shot in detections]
        return qecbench.Predictions(observables=np.array(answers))


@qecbench.hookimpl
def qecbench_decoders() -> list[type[qecbench.Decoder]]:
    return [SingleFault]
