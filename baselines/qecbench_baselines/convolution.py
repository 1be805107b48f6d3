"""The distribution of the XOR of independent faults."""

import numba
import numpy as np


@numba.njit(cache=True)
def convolve(masks: np.ndarray, probabilities: np.ndarray, bits: int) -> np.ndarray:
    """`masks` must ascend: the table is then touched only as far as the faults so far can reach."""
    table = np.zeros(1 << bits)
    table[0], top = 1.0, 1
    for fault in range(len(masks)):
        mask, p = masks[fault], probabilities[fault]
        while 2 * top <= mask:
            top *= 2
        for low in range(top if mask else 0):
            without, with_fault = table[low], table[low ^ mask]
            table[low] = (1 - p) * without + p * with_fault
            table[low ^ mask] = (1 - p) * with_fault + p * without
    return table
