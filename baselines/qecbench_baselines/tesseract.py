"""Tesseract, by the tesseract-decoder package."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

import qecbench
from qecbench_baselines.adapters import (
    Basis,
    LibraryDecoder,
    build_dem,
    is_graphlike,
    require_at_least,
    require_library,
)

if TYPE_CHECKING:
    import stim

_PRESET_SEED = 2384753  # of the detector orders, in all the library's presets


class Tesseract(LibraryDecoder):
    """A search for the likeliest set of faults (tesseract-decoder). The defaults are its short-beam preset."""

    name = "tesseract"
    packages = ("tesseract-decoder",)
    may_guess = True

    def __init__(
        self,
        problem: qecbench.Problem,
        *,
        beam: int = 15,
        orders: int = 16,
        queue: int = 200_000,
        revisit: bool = False,
        basis: Basis = "all",
        sparsify: bool = False,
        sparsify_degree: int | None = None,
        sparsify_limit: int | None = None,
    ) -> None:
        require_at_least(1, beam=beam, orders=orders, queue=queue)
        library = require_library("tesseract_decoder", "tesseract")
        sparsification = _sparsification(problem, sparsify, sparsify_degree, sparsify_limit)
        self._settings: dict[str, Any] = {
            "beam": beam,
            "orders": orders,
            "queue": queue,
            "revisit": revisit,
            "basis": basis,
        }
        self._settings |= sparsification
        self._read: np.ndarray = np.ones(problem.num_detectors, dtype=bool)
        if (dem := self.prepare(problem)) is not None:
            if basis == "observables":
                faults = self.faults_of(dem, basis)
                dem, self._read = _model(faults), np.isin(np.arange(problem.num_detectors), faults.detectors)
            detector_orders = library.utils.build_det_orders(dem, orders, seed=_PRESET_SEED)
            self._decoder = library.tesseract.TesseractDecoder(
                library.tesseract.TesseractConfig(
                    dem=dem,
                    det_beam=beam,
                    beam_climbing=True,
                    pqlimit=queue,
                    det_orders=detector_orders,
                    no_revisit_dets=not revisit,
                    **sparsification,
                )
            )

    def decode_ordinary(self, detections: np.ndarray) -> qecbench.Predictions:
        flips, gave_up = [], []
        for events in (self._problem.unpack(detections) > 0) & self._read:
            flips.append(self._decoder.decode(events))
            gave_up.append(self._decoder.low_confidence_flag)
        return qecbench.Predictions(qecbench.pack(np.array(flips)), flags={"gave_up": np.array(gave_up)})

    def row_settings(self) -> dict[str, Any]:
        return self._settings


def _model(faults: qecbench.Faults) -> stim.DetectorErrorModel:
    detectors = np.split(faults.detectors, faults.detector_starts[1:-1])
    observables = np.split(faults.observables, faults.observable_starts[1:-1])
    errors = ((p, [(tuple(detectors[k]), tuple(observables[k]))]) for k, p in enumerate(faults.probabilities))
    return build_dem(errors, faults.num_detectors, faults.num_observables)


def _sparsification(problem: qecbench.Problem, wanted: bool, degree: int | None, limit: int | None) -> dict[str, Any]:
    """Faults of up to `degree` detectors are always searched, and for each shot `limit` of the others."""
    if not wanted:
        if degree is not None or limit is not None:
            raise qecbench.InputError("sparsify_degree and sparsify_limit need sparsify=true.")
        return {}
    if degree is None:
        degree = 2 if is_graphlike(problem.dem) else 3  # the library's surface-code-like and colour-code-like presets
    require_at_least(1, sparsify_degree=degree)
    require_at_least(0, sparsify_limit=limit or 0)
    chosen = {} if limit is None else {"sparsify_reactivate_limit": limit}
    return {"sparsify_errors": True, "sparsify_base_degree": degree, **chosen}
