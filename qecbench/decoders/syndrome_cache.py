"""A bounded memory of a deterministic decoder's answers, so that each distinct syndrome is decoded once."""

from collections.abc import Callable

import numba
import numpy as np

from qecbench.decoders.answers import Answers, joined

_MAX_ENTRIES = 2**20
_MAX_BYTES = 2**26
_BLOCK = 256  # rows that are looked up together


class SyndromeCache:
    """Keeps the first syndromes that it meets, which are the likeliest. Later ones last for one batch."""

    def __init__(self, width: int, batch: int, entries: int = _MAX_ENTRIES, read: np.ndarray | None = None) -> None:
        """`read` is a bit-packed mask of the detectors that tell syndromes apart."""
        words = max(1, (width + 7) // 8)
        mask = np.full(width, 255, dtype=np.uint8) if read is None else read.ravel()
        self._read, self._mask = mask, np.pad(mask, (0, 8 * words - width)).view(np.uint64)
        self._lasting, self._batch = min(entries, _MAX_BYTES // (8 * words)), batch
        self._keys = np.empty((self._lasting + batch, words), dtype=np.uint64)
        self._table = np.full(2 << len(self._keys).bit_length(), -1, dtype=np.int32)
        self._answers: Answers | None = None
        self._size = 0

    def answer(self, detections: np.ndarray, decode: Callable[[np.ndarray], Answers]) -> Answers:
        if len(detections) > self._batch:
            starts = range(0, len(detections), self._batch)
            return joined([self.answer(detections[start : start + self._batch], decode) for start in starts])
        entries, new_rows, new_slots = _find_or_add(
            _as_words(detections), self._mask, self._keys, self._table, self._size
        )
        if len(new_rows):
            try:
                self._keep(decode(detections.take(new_rows, axis=0) & self._read))
            except BaseException:
                self._table[new_slots] = -1
                raise
        # Removing the newest entries restores a linearly probed table exactly.
        self._table[new_slots[self._lasting - self._size :]] = -1
        self._size = min(self._lasting, self._size + len(new_rows))
        assert self._answers is not None
        return self._answers.mapped(lambda column: column.take(entries, axis=0))

    def _keep(self, new: Answers) -> None:
        if self._answers is None:
            self._answers = new.mapped(lambda column: np.empty((len(self._keys), *column.shape[1:]), column.dtype))
        for kept, column in zip(self._answers.columns().values(), new.columns().values(), strict=True):
            kept[self._size : self._size + len(new)] = column


def _as_words(detections: np.ndarray) -> np.ndarray:
    """Each row as 64-bit words. The last one runs on into the next row, so it has to be masked."""
    rows, width = detections.shape
    padded = np.concatenate([detections.ravel(), np.zeros(8, dtype=np.uint8)])
    return np.ndarray((rows, max(1, (width + 7) // 8)), np.uint64, padded, strides=(width, 8))


@numba.njit(inline="always")
def _digest(block: np.ndarray, row: int) -> np.int64:
    digest = np.uint64(0)
    for word in range(block.shape[1]):
        digest = (digest ^ block[row, word]) * np.uint64(0x9E3779B97F4A7C15)
        digest ^= digest >> np.uint64(32)
    return np.int64(digest * np.uint64(0xD6E8FEB86659FD93) >> np.uint64(33))


@numba.njit(inline="always")
def _differ(keys: np.ndarray, entry: int, block: np.ndarray, row: int) -> bool:
    difference = np.uint64(0)
    for word in range(block.shape[1]):
        difference |= keys[entry, word] ^ block[row, word]
    return bool(difference)


# With a signature it is compiled once, on import, and never on a row's time.
@numba.njit("(uint64[:, :], uint64[::1], uint64[:, ::1], int32[::1], int64)", cache=True)
def _find_or_add(
    detections: np.ndarray, read: np.ndarray, keys: np.ndarray, table: np.ndarray, size: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's entry; and for the entries added, their rows and table slots."""
    entries, new_rows, new_slots = np.empty((3, len(detections)), dtype=np.int32)
    added, mask, words = 0, len(table) - 1, keys.shape[1]
    block, slots = np.empty((_BLOCK, words), dtype=np.uint64), np.empty(_BLOCK, dtype=np.int64)
    for start in range(0, len(detections), _BLOCK):
        rows, found = detections[start : start + _BLOCK], entries[start : start + _BLOCK]
        for row in range(len(rows)):
            for word in range(words):
                block[row, word] = rows[row, word] & read[word]
            slots[row] = _digest(block, row) & mask
        # A large table is mostly out of the cache. In loops with no branch, the reads of many rows overlap.
        for row in range(len(rows)):
            found[row] = table[slots[row]]
        for row in range(len(rows)):
            found[row] |= -np.int32(_differ(keys, max(found[row], 0), block, row))
        for row in range(len(rows)):
            if found[row] >= 0:
                continue
            slot = slots[row]
            while table[slot] >= 0 and _differ(keys, table[slot], block, row):
                slot = (slot + 1) & mask
            if table[slot] < 0:
                table[slot], new_rows[added], new_slots[added] = size + added, start + row, slot
                for word in range(words):
                    keys[size + added, word] = block[row, word]
                added += 1
            found[row] = table[slot]
    return entries, new_rows[:added], new_slots[:added]
