"""The sum over matchings, by parity of the observable, and its gradient.

Events are matched in order. After event i, a state is the set of later events that are already taken,
as a bit mask counted from i + 1. Up to `_SMALL` events the sum is exact. Past that it drops negligible
terms, keeps at most a beam of the likeliest states, and pairs an event only with the next `WINDOW`
events, so that any number can be taken.

`weights[i, step, parity]` is the weight of pairing event i with event i + step. Step 0 is the boundary.

On a dense shot the beam may be too small for the states that matter. Each sum therefore also returns what it *lost*:
the shares of the total that the beam cut off, added over the events.
"""

import numpy as np

from qecbench import njit

WINDOW = 62
BEAM = 256
MAX_LOGIT = 60.0
CROWDED = 1.0  # a sum that has lost more was overconfident on validation shots
# A state is negligible at this share of the heaviest so far. From d=13 on, the true matching can fall under the
# rough one on its way. That is still enough for a screen, and the dense networks were trained with it.
ROUGH, FINE = 1e-6, 1e-10
_SMALL = 6  # up to this many events, balancing costs more than it saves
_NEGLIGIBLE_PAIR = 1e-3  # against sending both events to boundaries, at the same parity
_NEGLIGIBLE_SHARE = 1e-8  # of the sum over all states
_BALANCING_PASSES = 6
FLOOR = 1e-40  # a boundary weight for events that the error model cannot explain

Workspace = tuple[np.ndarray, np.ndarray, np.ndarray, float]


@njit(inline="always")
def _power_of_two(at_least: int) -> int:
    power = 2
    while power < at_least:
        power *= 2
    return power


@njit()
def workspace(beam: int, negligible: float = ROUGH) -> Workspace:
    """State masks, state values by parity, the hash table that finds a mask's state, and what is negligible."""
    capacity = beam * (WINDOW + 2)
    slots = _power_of_two(2 * capacity)
    return np.empty((2, capacity), np.int64), np.empty((2, capacity, 2)), np.full(slots, -1, np.int32), negligible


@njit()
def _balance(weights: np.ndarray, count: int) -> None:
    """Drops negligible pairs, then rescales each event so that its options sum to about 1.

    Every matching covers every event once, so rescaling leaves the logit and its gradient alone.
    It makes states that have taken different events comparable, which the beam relies on.
    """
    for i in range(count):
        for step in range(1, min(count - i, WINDOW + 1)):
            j = i + step
            even = weights[i, 0, 0] * weights[j, 0, 0] + weights[i, 0, 1] * weights[j, 0, 1]
            odd = weights[i, 0, 0] * weights[j, 0, 1] + weights[i, 0, 1] * weights[j, 0, 0]
            if weights[i, step, 0] <= _NEGLIGIBLE_PAIR * even and weights[i, step, 1] <= _NEGLIGIBLE_PAIR * odd:
                weights[i, step, 0] = weights[i, step, 1] = 0.0
    scales = np.full(count, 30.0)
    for _ in range(_BALANCING_PASSES):
        for i in range(count):
            options = weights[i, 0, 0] + weights[i, 0, 1]
            for j in range(max(0, i - WINDOW), i):
                options += (weights[j, i - j, 0] + weights[j, i - j, 1]) * scales[j]
            for step in range(1, min(count - i, WINDOW + 1)):
                options += (weights[i, step, 0] + weights[i, step, 1]) * scales[i + step]
            scales[i] = np.sqrt(scales[i] / options)
    for i in range(count):
        for parity in range(2):
            weights[i, 0, parity] *= scales[i]
            for step in range(1, min(count - i, WINDOW + 1)):
                weights[i, step, parity] *= scales[i] * scales[i + step]


@njit(inline="always")
def _advance(weights: np.ndarray, count: int, i: int, size: int, space: Workspace, negligible: float) -> int:
    """Matches event i in each of `size` states of layer i % 2. Returns the number of states that follow.

    A term is dropped if it is at most `negligible` times the heaviest so far.
    """
    masks, values, slots, _ = space
    now, new, found = i & 1, 1 - (i & 1), 0
    reach = min(count - i, WINDOW + 1)
    slot_mask = min(len(slots), _power_of_two(2 * size * reach)) - 1
    heaviest = 0.0
    for state in range(size):
        taken, even, odd = masks[now, state], values[now, state, 0], values[now, state, 1]
        for step in range(1 if taken & 1 else reach):
            w0, w1 = (1.0, 0.0) if taken & 1 else (weights[i, step, 0], weights[i, step, 1])
            mass = (even + odd) * (w0 + w1)
            if mass <= negligible * heaviest or (step and taken >> step & 1):
                continue
            heaviest = max(heaviest, mass)
            mask = (taken | 1 << step) >> 1
            slot = _hash(mask) & slot_mask
            while slots[slot] >= 0 and masks[new, slots[slot]] != mask:
                slot = (slot + 1) & slot_mask
            if slots[slot] < 0:
                slots[slot], masks[new, found] = found, mask
                values[new, found, 0] = values[new, found, 1] = 0.0
                found += 1
            values[new, slots[slot], 0] += even * w0 + odd * w1
            values[new, slots[slot], 1] += even * w1 + odd * w0
    slots[: slot_mask + 1] = -1
    return found


@njit(inline="always")
def _hash(mask: int) -> int:
    return ((mask ^ mask >> 29) * 0x2545F4914F6CDD1D) >> 32


@njit(inline="always")
def _trim(space: Workspace, layer: int, size: int, beam: int, least_share: float) -> tuple[int, float, float]:
    """Keeps the heaviest states, at most `beam`, and divides them by their total. Also returns that, and the loss."""
    masks, values, negligible, total = space[0][layer], space[1][layer], space[3], 0.0
    for state in range(size):
        total += values[state, 0] + values[state, 1]
    least, survivors = least_share * total, size
    while survivors > beam:
        least, survivors = max(3 * least, negligible * total), 0
        for state in range(size):
            survivors += values[state, 0] + values[state, 1] >= least
    if survivors == 0:  # more than a beam of equally heavy states
        least /= 3
    kept, lost = 0, 0.0
    for state in range(size):
        even, odd = values[state, 0], values[state, 1]
        if even + odd >= least and kept < beam:
            masks[kept], values[kept, 0], values[kept, 1] = masks[state], even / total, odd / total
            kept += 1
        else:
            lost += even + odd
    return kept, total, lost / total


@njit(inline="always")
def _begin(weights: np.ndarray, count: int, masks: np.ndarray, values: np.ndarray) -> None:
    for i in range(count):
        weights[i, 0, 0] = max(weights[i, 0, 0], FLOOR)
    if count > _SMALL:
        _balance(weights, count)
    masks[0, 0], values[0, 0, 0], values[0, 0, 1] = 0, 1.0, 0.0


@njit(inline="always")
def _logit(even: float, odd: float) -> float:
    return min(MAX_LOGIT, max(-MAX_LOGIT, np.log(max(odd, 1e-300)) - np.log(max(even, 1e-300))))


@njit(inline="always")
def band(count: int) -> np.ndarray:
    """Room for the weights of so many events."""
    return np.empty((count, min(count, WINDOW + 1), 2))


@njit()
def matching_logit(weights: np.ndarray, count: int, beam: int, space: Workspace) -> tuple[float, float]:
    """log(odd sum / even sum), and the loss. Overwrites `weights`."""
    masks, values, _, negligible = space
    _begin(weights, count, masks, values)
    size, lost = 1, 0.0
    for i in range(count):
        size = _advance(weights, count, i, size, space, negligible if count > _SMALL else 0.0)
        size, _, share = _trim(space, 1 - (i & 1), size, beam, 0.0)
        lost += share
    return _logit(values[count & 1, 0, 0], values[count & 1, 0, 1]), lost


@njit()
def matching_shares(
    weights: np.ndarray, count: int, beam: int, space: Workspace, shares: np.ndarray
) -> tuple[float, float]:
    """`matching_logit`, and the share of each parity's sum that each weight takes part in.

    `shares[total, i, step, parity]` receives the probability that a matching whose parity is `total` holds that
    pair at that parity. A sum that is negligible beside the other gets none.
    """
    masks, values, _, _ = space
    _begin(weights, count, masks, values)
    size, lost, layers = 1, 0.0, [(masks[0, :1].copy(), values[0, :1].copy(), 1.0)]
    for i in range(count):
        new = 1 - (i & 1)
        # The way back takes every term between two kept states, so only whole states may be dropped.
        size = _advance(weights, count, i, size, space, 0.0)
        size, total, share = _trim(space, new, size, beam, _NEGLIGIBLE_SHARE if count > _SMALL else 0.0)
        lost += share
        order = np.argsort(masks[new, :size])
        layers.append((masks[new][order], values[new][order], total))
    final = layers[count][1][0]
    shares[:, :count] = 0.0
    for parity in range(2):
        if final[parity] >= np.exp(-MAX_LOGIT):
            later = np.zeros((1, 2))
            later[0, parity] = 1 / final[parity]
            _backward(weights, count, layers, later, shares[parity])
    return _logit(final[0], final[1]), lost


@njit()
def _backward(
    weights: np.ndarray,
    count: int,
    layers: list[tuple[np.ndarray, np.ndarray, float]],
    later: np.ndarray,
    gradient: np.ndarray,
) -> None:
    """From a derivative by the last state's values, `later`, to the derivative by the logarithm of each weight."""
    for i in range(count - 1, -1, -1):
        masks, values, _ = layers[i]
        next_masks, _, total = layers[i + 1]
        earlier = np.zeros((len(masks), 2))
        for state in range(len(masks)):
            taken, even, odd = masks[state], values[state, 0], values[state, 1]
            for step in range(1 if taken & 1 else min(count - i, WINDOW + 1)):
                w0, w1 = (1.0, 0.0) if taken & 1 else (weights[i, step, 0], weights[i, step, 1])
                if (step and taken >> step & 1) or w0 + w1 == 0:
                    continue
                mask = (taken | 1 << step) >> 1
                target = np.searchsorted(next_masks, mask)
                if target < len(next_masks) and next_masks[target] == mask:
                    d0, d1 = later[target, 0] / total, later[target, 1] / total
                    earlier[state, 0] += d0 * w0 + d1 * w1
                    earlier[state, 1] += d0 * w1 + d1 * w0
                    if not taken & 1:
                        gradient[i, step, 0] += w0 * (d0 * even + d1 * odd)
                        gradient[i, step, 1] += w1 * (d0 * odd + d1 * even)
        later = earlier
