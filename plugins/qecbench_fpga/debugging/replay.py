"""`qecbench fpga replay`: given shots on a core, one at a time, with all that it prints."""

from __future__ import annotations

import contextlib
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import stim

import qecbench
from qecbench_fpga.rtl_decoder import RtlDecoder
from qecbench_fpga.simulation.toolchain import ShotError

_MOST_EVENTS_LISTED = 32


def read_shots(problem: qecbench.Problem, events: str | None, dets: Path | None, dets_format: str | None) -> np.ndarray:
    """A file holds the detection events alone."""
    if (events is None) == (dets is None):
        raise qecbench.InputError("give the shots, either as --dets FILE or as --events 0,5,7.")
    count = problem.num_detectors
    if events is not None:
        names = [] if events == "none" else events.split(",")
        if not all(name.strip().isdecimal() and int(name) < count for name in names):
            raise qecbench.InputError(f"--events takes detectors from 0 to {count - 1}, or none. It got {events!r}.")
        return qecbench.pack(np.isin(np.arange(count), list(map(int, names)))[None])
    assert dets is not None
    form = dets_format or Path(dets).suffix.removeprefix(".")
    try:
        shots = stim.read_shot_data_file(path=str(dets), format=form, num_detectors=count, bit_packed=True)
    except (ValueError, IndexError) as error:
        cause = str(error).splitlines()[0]
        raise qecbench.InputError(
            f"{dets} could not be read as shots of {count} detectors in the format {form!r}: {cause}\n"
            "Check the workload's flags, and --dets-format."
        ) from None
    if not len(shots):
        raise qecbench.InputError(f"{dets} holds no shot.")
    return np.asarray(shots)


def require_writable(waveform: Path | None) -> None:
    """So that a bad path fails before the simulation. It touches no file."""
    if waveform is not None and not os.access(waveform if waveform.exists() else waveform.parent, os.W_OK):
        raise qecbench.InputError(f"{waveform} cannot be written. Check that its folder exists.")


def replay(
    core: RtlDecoder,
    reference: qecbench.Decoder | None,
    problem: qecbench.Problem,
    shots: np.ndarray,
    waveform: Path | None,
) -> bool:
    """Whether all went well. It stops at a shot that ends the simulation, so that the waveform ends there too."""
    is_right = True
    with _traced(core, waveform):
        for index in range(len(shots)):
            shot = shots[index : index + 1]
            print(f"shot {index}: {_events(problem, shot)}")
            try:
                answers = core.decode(shot)
            except ShotError as error:
                print(*_indented([*core.simulator.printed, error.cause.partition(". It last printed")[0]]), sep="\n")
                return False
            verdict = f"the core predicts {_flips(problem, answers)}"
            verdict += "" if answers.cycles is None else f" in {answers.cycles[0]:,} cycles"
            if reference is not None:
                expected = reference.decode(shot)
                agrees = np.array_equal(expected.observables, answers.observables)
                verdict += (
                    ", as its reference does" if agrees else f". Its reference DIFFERS: {_flips(problem, expected)}"
                )
                is_right &= agrees
            print(*_indented([*core.simulator.printed, verdict]), sep="\n")
    return is_right


@contextlib.contextmanager
def _traced(core: RtlDecoder, waveform: Path | None) -> Iterator[None]:
    """A file that is there already stays until the new one is whole."""
    if waveform is None:
        yield
        return
    with tempfile.TemporaryDirectory(prefix="qecbench-waveform-") as folder:
        with core.simulator.traced(partial := Path(folder) / "shots.vcd"):
            yield
        shutil.copyfile(partial, waveform)
    print(f"wrote {waveform}. The shots are at its end, after the reset and any configuration.", file=sys.stderr)


def _events(problem: qecbench.Problem, shot: np.ndarray) -> str:
    events = np.flatnonzero(problem.unpack(shot))
    more = f" and {len(events) - _MOST_EVENTS_LISTED:,} more" * (len(events) > _MOST_EVENTS_LISTED)
    return f"events {','.join(map(str, events[:_MOST_EVENTS_LISTED])) or 'none'}{more}"


def _flips(problem: qecbench.Problem, answers: qecbench.Predictions) -> str:
    """Observable 0 first."""
    return "".join(map(str, np.unpackbits(answers.observables[0], count=problem.num_observables, bitorder="little")))


def _indented(lines: list[str]) -> list[str]:
    return [f"  {line}" for line in lines]
