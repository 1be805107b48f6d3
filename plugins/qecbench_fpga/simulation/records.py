"""The files that qecbench_bench.sv plays and writes."""

from __future__ import annotations

import enum
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import qecbench

_WORD_BYTES = 12


class Kind(enum.IntEnum):
    """kind_e of the bench."""

    PLAIN = 0
    LAST = 1
    LAST_IF_LATE = 2
    CONFIGURATION = 3


class Beats(NamedTuple):
    """Those of a batch of shots, in order. `data` has a row of bytes for each, the lowest first."""

    shots: np.ndarray
    kinds: np.ndarray
    due: np.ndarray
    last_due: int
    data: np.ndarray


class Answers(NamedTuple):
    observables: np.ndarray
    user: list[int]
    cycles: np.ndarray
    stage_cycles: np.ndarray


class Layout(NamedTuple):
    """The bench's parameters that shape its files."""

    round_bits: int
    user_bits: int
    observables: int

    def of_words(self, words: Sequence[tuple[int, int]]) -> bytes:
        records = self._records(len(words))
        packed = b"".join((int(address) << 64 | int(data)).to_bytes(_WORD_BYTES, "big") for address, data in words)
        records["kind"] = Kind.CONFIGURATION
        records["data"][:, -_WORD_BYTES:] = np.frombuffer(packed, np.uint8).reshape(-1, _WORD_BYTES)
        return records.tobytes()

    def of_beats(self, beats: Beats, users: Sequence[int] | None) -> bytes:
        """`users[s]` holds `in_user_i` for each of shot s's beats, the first beat lowest."""
        records = self._records(len(beats.kinds))
        records["kind"], records["due"], records["last_due"] = beats.kinds, beats.due, beats.last_due
        records["data"][:, -beats.data.shape[1] :] = beats.data[:, ::-1]
        if users and len(records):
            sizes = (np.bincount(beats.shots) * self.user_bits).tolist()
            padded = [*users, *[0] * (len(sizes) - len(users))]
            bits = np.concatenate([_low_bits(int(user), size) for user, size in zip(padded, sizes, strict=True)])
            records["user"] = qecbench.pack(bits.reshape(-1, self.user_bits))[:, ::-1]
        return records.tobytes()

    def answers(self, lines: list[str]) -> Answers:
        observables, user, cycles, stages = ([int(line.split()[k], 16) for line in lines] for k in range(4))
        return Answers(
            _array(observables, qecbench.packed_size(self.observables), "u1"),
            user,
            np.array(cycles, dtype=np.int64),
            _array(stages, 64, "<u4"),
        )

    def _records(self, count: int) -> np.ndarray:
        data, user = max(_WORD_BYTES, qecbench.packed_size(self.round_bits)), qecbench.packed_size(self.user_bits)
        fields = [("kind", "u1"), ("due", ">u8"), ("last_due", ">u8"), ("data", "u1", (data,)), ("user", "u1", (user,))]
        return np.zeros(count, dtype=fields)


def _low_bits(value: int, count: int) -> np.ndarray:
    packed = (value & (1 << count) - 1).to_bytes(qecbench.packed_size(count), "little")
    return np.unpackbits(np.frombuffer(packed, np.uint8), count=count, bitorder="little")


def _array(values: list[int], size: int, dtype: str) -> np.ndarray:
    packed = b"".join(value.to_bytes(size, "little") for value in values)
    return np.frombuffer(packed, dtype).reshape(len(values), size // np.dtype(dtype).itemsize)
