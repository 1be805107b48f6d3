"""The loss, and the weight that each shot gets."""

import pytest
import torch

from qecbench_neural.training.loss import shot_losses
from qecbench_neural.training.recipe import Recipe


def test_block_focus_gives_the_gradient_of_the_generalized_cross_entropy():
    torch.manual_seed(0)
    logits, targets = torch.randn(8, 3, requires_grad=True), torch.randint(2, (8, 3)).float()
    losses, weights = shot_losses(logits, targets, Recipe(block_focus=0.6))
    all_right = torch.where(targets > 0, logits, -logits).sigmoid().prod(dim=1)
    (ours,) = torch.autograd.grad(3 * (losses * weights).sum(), logits)
    (expected,) = torch.autograd.grad(((1 - all_right**0.6) / 0.6).sum(), logits)
    assert torch.allclose(ours, expected, atol=1e-6)


@pytest.mark.parametrize("focus, chooses_a_class", [(0.0, False), (0.8, True)])
def test_block_focus_chooses_one_of_three_tied_classes(focus, chooses_a_class):
    # Each observable alone is most likely unflipped, but no class leaves them all unflipped.
    classes = torch.eye(3).repeat_interleave(2, dim=1)
    logits = torch.linspace(-0.1, 0.1, 6, requires_grad=True)
    optimizer = torch.optim.SGD([logits], lr=10.0)
    for _ in range(300):
        losses, weights = shot_losses(logits.expand(3, 6), classes, Recipe(block_focus=focus))
        optimizer.zero_grad()
        (losses * weights).mean().backward()
        optimizer.step()
    assert ((logits > 0).float().tolist() in classes.tolist()) == chooses_a_class
