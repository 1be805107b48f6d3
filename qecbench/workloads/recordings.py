"""Recorded shots: detection events, raw measurements, or a folder laid out as Google's releases are."""

import contextlib
import dataclasses
import json
import os
import re
import shlex
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import stim

from qecbench.errors import InputError, unknown_name
from qecbench.workloads import text
from qecbench.workloads.files import circuit_workload
from qecbench.workloads.names import labels_from_name
from qecbench.workloads.problem import Problem, pack, packed_size
from qecbench.workloads.workload import Shots, Workload

FORMATS = ("01", "b8", "r8", "ptb64", "hits", "dets")
_UNBELIEVABLE = 1e-3
_HEAVIEST = 1e3  # weights add up to about 1, but one of very few shots can be over that


def with_detections(
    workload: Workload, dets: Path, obs: Path | None, dets_format: str | None = None, obs_format: str | None = None
) -> Workload:
    """With no `obs`, the observables are appended to each shot of `dets`."""
    if obs is None:
        shots = _read_appended(workload, dets, dets_format)
        _require_flips(workload, dets, shots)
        return workload.replaced(recorded=shots)
    detections = _read_shots(dets, dets_format, "--dets-format", "detectors", _sizes(workload))
    observables = _read_shots(obs, obs_format, "--obs-format", "observables", _sizes(workload))
    _require_same_shots(dets, detections, obs, observables)
    return workload.replaced(recorded=Shots(detections, observables))


def read_detections(workload: Workload, dets: Path, form: str | None) -> np.ndarray:
    """The detection events alone, whether or not observables are appended to them."""
    with contextlib.suppress(InputError):
        return _read_appended(workload, dets, form).detections
    return _read_shots(dets, form, "--dets-format", "detectors", _sizes(workload))


def read_predictions(path: Path, form: str | None, problem: Problem) -> np.ndarray:
    """Predicted observable flips, bit-packed."""
    sizes = {"detectors": problem.num_detectors, "observables": problem.num_observables}
    return _read_shots(path, form, "predictions:format=", "observables", sizes)


def with_weights(workload: Workload, path: Path) -> Workload:
    """From a text file with one line for each recorded shot."""
    assert workload.recorded is not None
    lines = text.read_text(path, limit=text.MAX_SHOT_BYTES).splitlines()
    weights = [_weight(line, number, path) for number, line in enumerate(lines, 1) if line.strip()]
    if len(weights) != len(workload.recorded):
        raise InputError(
            f"{path} has {len(weights):,} weights, but there are {len(workload.recorded):,} shots.\n"
            "Check that it is whole, and belongs to these detection events."
        )
    if not any(weights):
        raise InputError(f"every weight in {path} is 0. Check that they were written with enough digits.")
    return workload.replaced(weights=np.array(weights))


def _weight(line: str, number: int, path: Path) -> float:
    with contextlib.suppress(ValueError):
        if 0 <= (weight := float(line)) <= _HEAVIEST:
            return weight
    raise InputError(
        f"line {number:,} of {path} is {line.strip()[:40]!r}, which is not a weight.\n"
        "Each line needs one number, 0 or more: what that shot adds to the error rate if it fails."
    )


def _sizes(workload: Workload) -> dict[str, int]:
    return {"detectors": workload.problem.num_detectors, "observables": workload.problem.num_observables}


def _read_appended(workload: Workload, path: Path, form: str | None) -> Shots:
    sizes, kind = _sizes(workload), "detectors and appended observables"
    if (form or text.suffix(path)) == "dets":
        return Shots(*(_read_shots(path, form, "--dets-format", kind, sizes) for kind in sizes))
    try:
        both = _read_shots(path, form, "--dets-format", kind, {kind: sum(sizes.values())})
    except InputError as error:
        raise InputError(f"{error}\nIf the observables are in a file of their own, give it with --obs.") from None
    whole, extra = divmod(sizes["detectors"], 8)
    tail = np.unpackbits(both[:, whole:], axis=1, count=extra + sizes["observables"], bitorder="little")
    return Shots(np.hstack([both[:, :whole], pack(tail[:, :extra])]), pack(tail[:, extra:]))


def _require_flips(workload: Workload, path: Path, shots: Shots) -> None:
    """In most formats a file without its observables reads as one in which they never flip."""
    if shots.observables.any():
        return
    faults = workload.true_problem.faults
    each = (1 - np.exp(faults.observable_matrix() @ np.log(np.abs(1 - 2 * faults.probabilities) + 1e-300))) / 2
    if (1 - each.max(initial=0)) ** len(shots) < _UNBELIEVABLE:
        raise InputError(
            f"no observable flips in any of the {len(shots):,} shots of {path}, so they seem not to be appended.\n"
            "Give their file with --obs."
        )


def with_measurements(
    workload: Workload,
    measurements: Path,
    sweep: Path | None,
    measurements_format: str | None = None,
    sweep_format: str | None = None,
) -> Workload:
    circuit = workload.circuit
    if circuit is None:
        raise InputError("raw measurements need a circuit to become detection events. Use --circuit, not --dem.")
    if re.search(r"OBSERVABLE_INCLUDE\(\d+\).* !?[XYZ]\d", str(circuit.without_tags())):
        raise InputError(
            f"{workload.name} has an observable with Pauli targets, and measurements do not hold their values.\n"
            "Give detection events and observable flips, with --dets and --obs."
        )
    if circuit.num_sweep_bits and sweep is None:
        raise InputError(
            f"{workload.name} uses {circuit.num_sweep_bits} sweep bits, which change what its measurements mean.\n"
            "Give them with --sweep."
        )
    sizes = {"measurements": circuit.num_measurements}
    results = _read_shots(measurements, measurements_format, "--measurements-format", "measurements", sizes)
    bits = None
    if sweep is not None and circuit.num_sweep_bits:
        bits = _read_shots(
            sweep, sweep_format, "--sweep-format", "measurements", {"measurements": circuit.num_sweep_bits}
        )
        _require_same_shots(measurements, results, sweep, bits)
    converted = circuit.compile_m2d_converter().convert(
        measurements=results, sweep_bits=bits, separate_observables=True, bit_packed=True
    )
    return dataclasses.replace(workload, recorded=Shots(*converted))


def experiment_workload(folder: Path, **labels: Any) -> Workload:
    """A folder with a noisy circuit, and either detection events and observable flips, or measurements."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Check the path.")

    def find(pattern: str) -> Path | None:
        found = sorted(p for p in folder.iterdir() if re.fullmatch(rf"({pattern})(\.gz)?", p.name.lower()))
        if len(found) > 1:
            raise InputError(f"{folder} holds both {found[0].name} and {found[1].name}. Name the files with flags.")
        return found[0] if found else None

    extension = rf"\.({'|'.join(FORMATS)})"
    circuit = find(r"circuit_noisy\w*\.stim")
    dets, obs = find("detection_events" + extension), find("obs_flips_actual" + extension)
    if circuit is not None:
        name, described = folder.resolve().name, _properties(find(r"properties\.yml|metadata\.json"))
        named = labels_from_name(f"{name}.folder")
        further = named.get("labels", {}) | described.get("labels", {})
        workload = circuit_workload(circuit, **named | described | labels | {"labels": further or None})
        source = f"--experiment {shlex.quote(str(folder))}" + " --allow-gauge-detectors" * workload.gauge_detectors
        workload = dataclasses.replace(workload, name=name, path=os.fspath(folder.resolve()), source=source)
        if dets and obs:
            return with_detections(workload, dets, obs)
        if measurements := find("measurements" + extension):
            return with_measurements(workload, measurements, find("sweep(_bits)?" + extension))
    raise InputError(
        f"{folder} is not laid out as an experiment.\nIt needs circuit_noisy.stim, and either "
        "detection_events.b8 with obs_flips_actual.b8, or measurements.b8 (in any of Stim's formats)."
    )


def _properties(path: Path | None) -> dict[str, Any]:
    if path is None:
        return {}
    content = text.read_text(path)
    try:
        fields = json.loads(content) if text.suffix(path) == "json" else re.findall(r"(?m)^(\w+): *(\S+)", content)
        given = dict(fields)
        # A label keeps the two bases apart in curves and fits.
        basis: dict[str, Any] = {"labels": {"basis": str(given["basis"])}} if "basis" in given else {}
        return basis | {name: int(value) for name, value in given.items() if name in ("distance", "rounds")}
    except (ValueError, TypeError) as error:
        raise InputError(f"cannot read the distance and rounds in {path}: {error}.") from None


def _require_same_shots(path: Path, shots: np.ndarray, other_path: Path, other: np.ndarray) -> None:
    if len(shots) != len(other):
        raise InputError(
            f"{path} has {len(shots):,} shots, but {other_path} has {len(other):,}.\n"
            "Check that neither is truncated, and that both come from the same experiment."
        )


def _read_shots(path: Path, form: str | None, flag: str, kind: str, sizes: dict[str, int]) -> np.ndarray:
    """The `kind` bits of each shot, bit-packed. `sizes` has every kind that a `dets` file may also list."""
    if form is not None and form not in FORMATS:
        raise unknown_name("shot format", form, FORMATS)
    form = form or text.suffix(path)
    remedy = f"Check that it is whole and belongs to this workload, or name its format with {flag}."
    if form not in FORMATS and path.is_file():
        raise InputError(f"cannot tell the format of {path}.\nGive {flag}: one of {', '.join(FORMATS)}.")
    bits = sizes[kind]
    if form in ("01", "hits", "dets"):
        lines = [line.strip() for line in text.read_text(path, limit=text.MAX_SHOT_BYTES).splitlines()]
        # In `hits`, a blank line is a shot with no events.
        content = "".join(f"{line}\n" for line in lines if line or form == "hits").encode()
    else:
        content = text.read_bytes(path, limit=text.MAX_SHOT_BYTES, binary=True)
    if not content or not bits:
        raise InputError(f"{path} holds no shots, or the workload has no {kind}.\n{remedy}")
    if form == "b8":
        return _read_b8(path, content, bits, kind, remedy)

    listed = sizes if form == "dets" else {"measurements": bits}
    with tempfile.NamedTemporaryFile() as normalised:
        normalised.write(content)
        normalised.flush()
        try:
            both = stim.read_shot_data_file(
                path=normalised.name,
                format=form,
                bit_packed=True,
                separate_observables=True,
                **{f"num_{name}": size for name, size in listed.items()},
            )
        except (ValueError, IndexError, RuntimeError) as error:
            cause = " ".join(str(error).split())[:200]
            raise InputError(
                f"{path} is not valid {form} data with {bits} {kind} per shot: {cause}\n{remedy}"
            ) from None
    return both[form == "dets" and kind == "observables"]


def _read_b8(path: Path, content: bytes, bits: int, kind: str, remedy: str) -> np.ndarray:
    width = packed_size(bits)
    if len(content) % width:
        raise InputError(
            f"{path} has {len(content):,} bytes, which is not a multiple of {width} ({bits} {kind} per shot).\n{remedy}"
        )
    shots = np.frombuffer(content, dtype=np.uint8).reshape(-1, width)
    if bits % 8 and (shots[:, -1] >> bits % 8).any():
        raise InputError(f"{path} has bits set beyond the {bits} {kind} of a shot.\n{remedy}")
    return shots
