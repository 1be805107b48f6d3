"""What training minimizes: each shot's cross-entropy, times a weight."""

import torch
import torch.nn.functional as F

from qecbench_neural.training.recipe import Recipe


def shot_losses(logits: torch.Tensor, targets: torch.Tensor, recipe: Recipe) -> tuple[torch.Tensor, torch.Tensor]:
    """Takes shots × observables, and gives each shot's loss and its weight.

    Cross-entropy alone fits each observable's own probability. Where two logical classes tie, those are all near one
    half, and the answer mixes the classes and is wrong for both. Weighting a shot by P ** block_focus, where P is the
    probability given to all its observables together, gives the gradient of (1 - P ** block_focus) / block_focus.
    That loss is lower for choosing one class.
    """
    excess = _excess_entropy(logits, targets)
    misses = (logits.detach().sigmoid() - targets).abs().mean(dim=1)
    all_right = torch.exp(-excess.detach().sum(dim=1))
    return excess.mean(dim=1), (1 + recipe.hard_weight * misses) * all_right**recipe.block_focus


def place_loss(logits: torch.Tensor, targets: torch.Tensor, observables: int) -> torch.Tensor:
    """Takes shots × places. A place counts as much as one of the observables."""
    return _excess_entropy(logits, targets).sum(dim=1).mean() / observables


def _excess_entropy(logits: torch.Tensor, targets: torch.Tensor) -> torch.Tensor:
    entropy = torch.special.entr(targets) + torch.special.entr(1 - targets)
    return F.binary_cross_entropy_with_logits(logits, targets, reduction="none") - entropy
