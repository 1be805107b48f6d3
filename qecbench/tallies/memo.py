"""A bounded memory of a deterministic decoder's answers, so that each distinct syndrome is decoded once."""

from collections.abc import Callable

import numba
import numpy as np

from qecbench.decoders.answers import Columns

_MAX_ENTRIES = 2**20
_MAX_BYTES = 2**26


class SyndromeMemo:
    """Keeps the first syndromes that it meets, which are the likeliest. Later ones last for one batch."""

    def __init__(self, width: int, batch: int, entries: int = _MAX_ENTRIES) -> None:
        words = max(1, (width + 7) // 8)
        self._lasting, self._batch = min(entries, _MAX_BYTES // (8 * words)), batch
        self._keys = np.empty((self._lasting + batch, words), dtype=np.uint64)
        self._table = np.full(2 << len(self._keys).bit_length(), -1, dtype=np.int32)
        self._answers: Columns = {}
        self._size = 0

    def answer(self, detections: np.ndarray, decode: Callable[[np.ndarray], Columns]) -> Columns:
        if len(detections) > self._batch:
            starts = range(0, len(detections), self._batch)
            return joined([self.answer(detections[start : start + self._batch], decode) for start in starts])
        padded = np.zeros((len(detections), 8 * self._keys.shape[1]), dtype=np.uint8)
        padded[:, : detections.shape[1]] = detections
        entries, new_rows, new_slots = _find_or_add(padded.view(np.uint64), self._keys, self._table, self._size)
        if len(new_rows):
            for name, column in decode(detections[new_rows]).items():
                if name not in self._answers:
                    self._answers[name] = np.empty((len(self._keys), *column.shape[1:]), dtype=column.dtype)
                self._answers[name][self._size : self._size + len(new_rows)] = column
        # Removing the newest entries restores a linearly probed table exactly.
        self._table[new_slots[self._lasting - self._size :]] = -1
        self._size = min(self._lasting, self._size + len(new_rows))
        return {name: column.take(entries, axis=0) for name, column in self._answers.items()}


def joined(parts: list[Columns]) -> Columns:
    return parts[0] if len(parts) == 1 else {name: np.concatenate([p[name] for p in parts]) for name in parts[0]}


@numba.njit(cache=True)
def _find_or_add(
    rows: np.ndarray, keys: np.ndarray, table: np.ndarray, size: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's entry; and for the entries added, their rows and table slots."""
    entries, new_rows, new_slots = np.empty((3, len(rows)), dtype=np.int64)
    added, mask = 0, len(table) - 1
    for row in range(len(rows)):
        digest = np.uint64(0)
        for word in range(rows.shape[1]):
            digest = (digest ^ rows[row, word]) * np.uint64(0x9E3779B97F4A7C15)
            digest ^= digest >> np.uint64(32)
        slot = np.int64(digest * np.uint64(0xD6E8FEB86659FD93) >> np.uint64(33)) & mask
        while table[slot] >= 0:
            difference = np.uint64(0)
            for word in range(rows.shape[1]):
                difference |= keys[table[slot], word] ^ rows[row, word]
            if difference == 0:
                break
            slot = (slot + 1) & mask
        if table[slot] < 0:
            table[slot], new_rows[added], new_slots[added] = size + added, row, slot
            for word in range(rows.shape[1]):
                keys[size + added, word] = rows[row, word]
            added += 1
        entries[row] = table[slot]
    return entries, new_rows[:added], new_slots[:added]
