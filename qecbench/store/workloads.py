"""A workload as the parts that a store keeps of it, so that its shots can be had again without its files."""

from __future__ import annotations

import json
import zlib
from collections.abc import Iterator

import numpy as np

from qecbench.store.encoding import to_json
from qecbench.workloads.workload import Shots, Workload

_CONTENT = ("circuit_text", "dem_text", "prior_text", "gauge_detectors", "for_tuning")
_INDICES = ("postselect", "postselect_observables", "heralds")
_PART_BYTES = 2**23


def as_parts(workload: Workload) -> Iterator[bytes]:
    """JSON first. Then any recording: its detection events, its observables and its weights, cut into pieces."""
    recorded, weights = workload.recorded, workload.weights
    arrays = [] if recorded is None else [recorded.detections, recorded.observables]
    arrays += [] if weights is None else [np.asarray(weights, dtype="<f8").reshape(-1, 1).copy().view(np.uint8)]
    details = {field: getattr(workload, field) for field in _CONTENT}
    details |= {field: list(map(int, getattr(workload, field))) for field in _INDICES}
    details |= {"shots_key": workload.shots_key, "shapes": [array.shape for array in arrays]}
    yield zlib.compress(to_json(details).encode(), 1)
    for array in arrays:
        flat = np.ascontiguousarray(array).reshape(-1)
        for start in range(0, len(flat), _PART_BYTES):
            yield zlib.compress(flat[start : start + _PART_BYTES].tobytes(), 1)


def from_parts(key: str, parts: Iterator[bytes]) -> Workload:
    """It has no labels, and its key for a name. It keeps the keys that it had, whichever release made them."""
    details, recording = json.loads(zlib.decompress(next(parts))), bytearray()
    for part in parts:
        recording += zlib.decompress(part)
    ends = np.cumsum([rows * width for rows, width in details["shapes"]], dtype=int)
    pieces = np.split(np.frombuffer(recording, np.uint8), ends)
    arrays = [piece.reshape(shape) for piece, shape in zip(pieces, details["shapes"], strict=False)]
    fields = {field: details[field] for field in _CONTENT}
    fields.update((field, tuple(details[field])) for field in _INDICES)
    recorded = Shots(*arrays[:2]) if arrays else None
    weights = arrays[2].copy().view("<f8").ravel() if len(arrays) > 2 else None
    workload = Workload(key, recorded=recorded, weights=weights, **fields)
    vars(workload).update(key=key, shots_key=details["shots_key"])
    return workload
