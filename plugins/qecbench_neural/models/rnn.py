"""`rnn`: a GRU over the rounds' detection events."""

import numpy as np
import torch
from torch import nn

from qecbench_neural.model import Facts
from qecbench_neural.recurrent import RecurrentModel


class RnnModel(RecurrentModel):
    kind = "rnn"

    def __init__(self, facts: Facts, *, width: int = 96, layers: int = 2) -> None:
        super().__init__(facts)
        self.embed = nn.Sequential(nn.Linear(len(facts["sites"]) + 1, width), nn.ReLU())
        self.gru = nn.GRU(width, width, layers, batch_first=True)
        self.head = nn.Sequential(nn.Linear(width, width), nn.ReLU(), nn.Linear(width, facts["observables"]))

    def advance(self, state: torch.Tensor | None, rounds: np.ndarray, first: int) -> torch.Tensor:
        partial = self.partial[first : first + rounds.shape[1], None]
        inputs = np.concatenate([rounds, np.broadcast_to(partial, (len(rounds), *partial.shape))], axis=2)
        return self.gru(self.embed(self.tensor(inputs).float()), state)[1]

    def conclude(self, state: torch.Tensor) -> torch.Tensor:
        return self.head(state[-1])
