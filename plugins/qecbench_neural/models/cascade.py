"""`cascade`: bottleneck residual blocks of convolutions that follow the code's geometry.

Activations are shots × rounds × sites × channels throughout.
"""

from typing import Any, Literal, Self

import numpy as np
import scipy.sparse
import torch
import torch.nn.functional as F
from torch import nn

import qecbench
from qecbench_neural.model import Facts, Model
from qecbench_neural.models.cascade_lattice import describe_lattice
from qecbench_neural.models.cascade_places import flipped_places
from qecbench_neural.models.cascade_votes import Vote

_BASE_WIDTH = 64  # the width at which the recipes' learning rates were chosen
_PLACE_PRIOR = -4.0  # about the log odds that a data qubit flips in one round
_COUNT_LOGIT = 4.0  # what a sure count adds to an observable's log odds


class GridConv(nn.Conv3d):
    def __init__(self, facts: Facts, inputs: int, outputs: int, *, to_data: bool, depthwise: bool = False) -> None:
        time = 1 if to_data or facts["rounds"] == 1 else 3
        kernel, padding = ((1, 2, 2), (0, 0, 0)) if to_data else ((time, 3, 3), (time // 2, 1, 1))
        super().__init__(inputs, outputs, kernel, padding=padding, groups=inputs if depthwise else 1)
        self.grid = facts["grid"]

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        x = x.unflatten(2, self.grid).movedim(4, 1)  # shots × channels × rounds × rows × columns
        x = super().forward(x)
        return x.movedim(1, 4).flatten(2, 3)  # shots × rounds × sites × channels


class TorusConv(nn.Module):
    """One step across the Tanner graph, over two rounds. X and Z checks, or left and right data, share no weights."""

    neighbours: torch.Tensor

    def __init__(self, facts: Facts, inputs: int, outputs: int, *, to_data: bool, depthwise: bool = False) -> None:
        super().__init__()
        table, rounds = torch.tensor(facts["to_data" if to_data else "to_checks"]), facts["rounds"]
        shifts = torch.tensor([0] if rounds == 1 else [0, 1] if to_data else [-1, 0])
        times = (torch.arange(rounds)[:, None] + shifts) % (rounds + 1)  # the round past the last is zeros
        neighbours = times[:, None, :, None] * len(table) + table[:, None]  # rounds × targets × shifts × 6
        self.register_buffer("neighbours", neighbours.view(rounds, 2, len(table) // 2, -1).transpose(0, 1), False)
        self.depthwise, fan_in = depthwise, self.neighbours.shape[-1] * (1 if depthwise else inputs)
        self.weight = nn.Parameter(torch.randn(2 * outputs, fan_in) * fan_in**-0.5)
        self.bias = nn.Parameter(torch.zeros(outputs))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        shots, rounds, sites, channels = x.shape
        x = F.pad(x, (0, 0, 0, 0, 0, int(rounds > 1)))  # a round of zeros, for neighbours past either end
        x = x.flatten(1, 2).transpose(0, 1).contiguous()  # (rounds × sites) × shots × channels
        taps = self.neighbours.shape[-1]
        near = x.index_select(0, self.neighbours.movedim(3, 1).flatten())
        near = near.view(2, taps, -1, channels)  # kinds × taps × (rounds × sites of a kind × shots) × channels
        if self.depthwise:
            summed = (near * self.weight.view(2, channels, taps, 1).movedim(1, 3)).sum(dim=1)
        else:
            summed = (near @ self.weight.view(2, -1, taps, channels).movedim(1, 3)).sum(dim=1)
        summed = summed.view(2, rounds, sites // 2, shots, -1)  # kinds × rounds × sites of a kind × shots × outputs
        return summed.permute(3, 1, 0, 2, 4).flatten(2, 3) + self.bias  # shots × rounds × sites × outputs


class Stage(nn.Module):
    """Batch norm, SiLU, then a linear layer."""

    def __init__(self, inputs: int, layer: Any) -> None:
        super().__init__()
        self.norm: Any = nn.BatchNorm1d(inputs)
        self.layer = layer

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return self.layer(F.silu(self.norm(x.reshape(-1, x.shape[-1]))).view(x.shape))


class CascadeModel(Model):
    """A depth of 0 is the code's distance.

    `locates` adds a readout of where the errors are, for training. With `counts`, it also speaks in the answer.
    With `votes`, a trained network answers by a vote among all translates of the logical operators.
    """

    kind = "cascade"
    kinds: torch.Tensor
    present: torch.Tensor
    pooling: torch.Tensor

    def __init__(
        self,
        facts: Facts,
        *,
        width: int = 64,
        depth: int = 0,
        bottleneck: int = 4,
        depthwise: bool = False,
        locates: bool = False,
        counts: bool = False,
        votes: bool = False,
    ) -> None:
        super().__init__(facts)
        if width % bottleneck:
            raise qecbench.InputError(f"width must be a multiple of the bottleneck, {bottleneck}.")
        if counts and not locates:
            raise qecbench.InputError("a cascade counts the errors that it locates. Set locates = true.")
        inner, shape = width // bottleneck, (facts["rounds"], facts["sites"])
        conv, steps = (GridConv, [False]) if "grid" in facts else (TorusConv, [True, False])
        self.constant("kinds", facts["kinds"], torch.int64)
        self.constant("present", np.isin(np.arange(np.prod(shape)), facts["cells"]).reshape(shape), torch.int64)
        members = np.array([np.isin(range(facts["data"]), support) for support in facts["supports"]])
        # One divisor for all observables: the head is shared, and has to tell the parity of a count.
        self.constant("pooling", members / max(members.sum(axis=1).mean(), 1))

        self.embedding = nn.Parameter(torch.randn(3, 2, width))  # no detector, a detector, its event; by kind
        self.blocks = nn.ModuleList(
            nn.Sequential(
                Stage(width, nn.Linear(width, inner)),
                *(Stage(inner, conv(facts, inner, inner, to_data=step, depthwise=depthwise)) for step in steps),
                Stage(inner, nn.Linear(inner, width)),
            )
            for _ in range(depth or facts["distance"])
        )
        self.scatter = nn.Sequential(Stage(width, conv(facts, width, width, to_data=True)), Stage(width, nn.Identity()))
        self.head = nn.Sequential(nn.Linear(width, 2 * width), nn.SiLU(), nn.Linear(2 * width, 1))
        # Maximal update parametrization: Muon's steps already scale with the width, which leaves the readout.
        nn.init.zeros_(self.head[2].weight)  # type: ignore[arg-type]
        self.locator = nn.Linear(width, 1) if locates else None
        self._counts = counts
        self.vote = Vote(facts) if votes else None
        self._readout_scale = _BASE_WIDTH / width
        self.inference_batch = max(1, 2**18 // (int(np.prod(shape)) * width))

    @classmethod
    def study(cls, problem: qecbench.Problem) -> Facts:
        return describe_lattice(problem)

    def reshaped(self, **options: Any) -> Self:
        """`counts` and `votes` have no weights of their own, so a trained network can take them up."""
        readout = {name: options.pop(name) for name in ("counts", "votes") if name in options}
        network = self.rebuild(self.config | readout)
        network.load_state_dict(super().reshaped(**options).state_dict())
        return network

    def role(self, name: str, parameter: torch.Tensor) -> Literal["matrix", "table", "other"]:
        if name == "embedding":
            return "table"
        return "matrix" if parameter.ndim > 1 and len(parameter) > 1 else "other"

    def places(self, problem: qecbench.Problem) -> scipy.sparse.csr_array | None:
        return None if self.locator is None else flipped_places(problem, self.facts)

    def logits(self, events: np.ndarray) -> torch.Tensor:
        on_data = self._on_data(events)
        if self.vote is None or self.training:
            return self._read_out(on_data, self.pooling)
        logits = self._read_out(on_data, self.vote.operators * self.pooling.max())
        return self.vote(logits, self.tensor(events).float())

    def forward_with_places(self, detections: np.ndarray, levels: np.ndarray) -> torch.Tensor:
        on_data = self._on_data(self._unpack(detections))
        return torch.hstack([self._read_out(on_data, self.pooling), self._locate(on_data).flatten(1)])

    def _on_data(self, events: np.ndarray) -> torch.Tensor:
        """Shots × rounds × data qubits × channels."""
        lattice = np.zeros((len(events), self.present.numel()), dtype=np.float32)
        lattice[:, self.facts["cells"]] = events
        fired = self.tensor(lattice).view(len(events), *self.present.shape, 1)
        x = torch.addcmul(self.embedding[self.present, self.kinds], fired, self.embedding[2, self.kinds])
        for block in self.blocks:
            x = torch.add(x, block(x), alpha=(2 * len(self.blocks)) ** -0.5)
        return self.scatter(x)

    def _read_out(self, on_data: torch.Tensor, pooling: torch.Tensor) -> torch.Tensor:
        on_logicals = pooling @ on_data.mean(dim=1)  # shots × operators × channels
        logits = self.head(on_logicals)[:, :, 0] * self._readout_scale
        return logits - _COUNT_LOGIT * self._evenness(on_data, pooling) if self._counts else logits

    def _locate(self, on_data: torch.Tensor) -> torch.Tensor:
        """Shots × rounds × data qubits, the log odds of an error."""
        assert self.locator is not None
        return self.locator(on_data)[..., 0].float() + _PLACE_PRIOR

    def _evenness(self, on_data: torch.Tensor, pooling: torch.Tensor) -> torch.Tensor:
        """Shots × operators: 1 for an even count of located errors on its qubits, and -1 for an odd one.

        A qubit's rounds are added up first, since an error is often sure though its round is not.
        """
        signs = torch.cos(torch.pi * self._locate(on_data).sigmoid().sum(dim=1))  # shots × data qubits
        return torch.where(pooling > 0, signs[:, None], 1.0).prod(dim=2)
