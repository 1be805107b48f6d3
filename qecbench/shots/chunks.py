"""How a row's shots are cut into chunks. Stored results depend on this grid, so it never changes.

Chunks start small and double after every eighth, so that a slow decoder can stop after a short prefix
and a fast one pays little for each chunk.
"""

import dataclasses

from qecbench.workloads.problem import packed_size

_FIRST = 4
_PER_SIZE = 8
_MAX_SHOTS = 2**17
_MAX_BYTES = 2**23


@dataclasses.dataclass(frozen=True)
class Chunk:
    """Chunk `index` starts at shot `start` and has `size` shots, of which a run takes the first `taken`."""

    index: int
    start: int
    size: int
    taken: int


def largest_chunk(num_detectors: int) -> int:
    fitting = _MAX_BYTES // max(1, packed_size(num_detectors))
    return max(_FIRST, min(_MAX_SHOTS, 1 << fitting.bit_length() - 1))


def chunk_at(index: int, num_detectors: int, limit: float = float("inf")) -> Chunk:
    """The chunk with this index, cut short so that it ends by shot `limit`."""
    doublings = min(index // _PER_SIZE, (largest_chunk(num_detectors) // _FIRST).bit_length() - 1)
    size = _FIRST << doublings
    start = (size - _FIRST) * _PER_SIZE + (index - doublings * _PER_SIZE) * size
    return Chunk(index, start, size, int(max(0, min(size, limit - start))))
