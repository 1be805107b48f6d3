"""Any `sinter.Decoder`, as a row."""

from __future__ import annotations

import contextlib
import pkgutil
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np

import qecbench
from qecbench_baselines.adapters import require_library


class SinterDecoder(qecbench.Decoder):
    """Runs a sinter.Decoder: from=module.function, with name=KEY where that gives a dictionary of several."""

    name = "sinter"
    packages = ("sinter",)

    def __init__(self, problem: qecbench.Problem, *, from_: str, name: str | None = None) -> None:
        require_library("sinter", "sinter")
        sys.path.append(str(Path.cwd()))
        try:
            source = pkgutil.resolve_name(from_)
        except (ModuleNotFoundError, AttributeError, ValueError) as error:
            raise qecbench.InputError(f"cannot find {from_}: {error}. Write it as module.function.") from None
        module = source if callable(source) else sys.modules.get(from_.replace(":", ".").rpartition(".")[0])
        found = source() if callable(source) else source
        if isinstance(found, Mapping):
            if name is None and len(found) != 1:
                raise qecbench.InputError(f"{from_} offers {', '.join(found)}. Choose one with :name=KEY.")
            if name is not None and name not in found:
                raise qecbench.unknown_name("sinter decoder", name, found)
            found = found[name or next(iter(found))]
        if not any(hasattr(found, method) for method in ("compile_decoder_for_dem", "decode_via_files")):
            raise qecbench.InputError(
                f"{from_} gives a {type(found).__name__}, not a sinter.Decoder.\n"
                "It needs a method compile_decoder_for_dem or decode_via_files."
            )
        self._problem, self._decoder, self._digest = (
            problem,
            found,
            qecbench.code_fingerprint(module, found, _public(found)),
        )
        self._compiled = None
        with contextlib.suppress(NotImplementedError):  # which leaves sinter's older interface
            if hasattr(found, "compile_decoder_for_dem"):
                self._compiled = found.compile_decoder_for_dem(dem=problem.dem)

    def decode(self, detections: np.ndarray) -> qecbench.Predictions:
        if self._compiled is not None:
            answers = self._compiled.decode_shots_bit_packed(bit_packed_detection_event_data=detections)
            width = qecbench.packed_size(self._problem.num_observables)
            if np.shape(answers)[1:] == (width + 1,):  # sinter's extra byte, which some batches may lack
                return qecbench.Predictions(answers[:, :width], discard=answers[:, width] != 0)
            return qecbench.Predictions(answers, discard=np.zeros(len(detections), dtype=bool))
        with tempfile.TemporaryDirectory() as name:
            problem, folder = self._problem, Path(name)
            problem.dem.to_file(folder / "model.dem")
            detections.tofile(folder / "dets.b8")
            (folder / "scratch").mkdir()
            self._decoder.decode_via_files(
                num_shots=len(detections),
                num_dets=problem.num_detectors,
                num_obs=problem.num_observables,
                dem_path=folder / "model.dem",
                dets_b8_in_path=folder / "dets.b8",
                obs_predictions_b8_out_path=folder / "obs.b8",
                tmp_dir=folder / "scratch",
            )
            flips = np.fromfile(folder / "obs.b8", dtype=np.uint8)
        return qecbench.Predictions(flips.reshape(-1, qecbench.packed_size(problem.num_observables)))

    def fingerprint(self) -> str:
        return self._digest


def _public(decoder: object) -> dict[str, object]:
    """Its plain attributes. They are all that can be read of one that is written in C++, and cannot be pickled."""
    values = {name: getattr(decoder, name, None) for name in dir(decoder) if not name.startswith("_")}
    return {name: value for name, value in values.items() if isinstance(value, int | float | str)}
