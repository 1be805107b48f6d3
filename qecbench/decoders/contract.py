"""The contract suite: what every decoder must do, tried on one that is already built."""

from __future__ import annotations

import inspect
from collections.abc import Callable

import numpy as np

from qecbench.decoders.answers import Answers, ContractError, checked, joined
from qecbench.decoders.api import Decoder
from qecbench.decoders.comparison import Comparison
from qecbench.decoders.native_path import NativePath, round_after_round
from qecbench.workloads.problem import Problem, pack
from qecbench.workloads.workload import Shots

_DENSITIES = (0.05, 0.1, 0.2, 0.5)  # of the events of made-up shots
_SHOTS_OF_A_DENSITY = 16


def exercise(
    decoder: Decoder, problem: Problem, shots: Shots, comparison: Comparison | None = None
) -> list[tuple[str, str | None]]:
    """Each check's name, with None or with what went wrong."""
    detections = shots.detections

    def decode(batch: np.ndarray) -> Answers:
        return checked(decoder.decode(batch.copy()), len(batch), problem.num_observables)

    def one_shot() -> None:
        if decode(detections[:1]).columns().keys() != decode(detections).columns().keys():
            raise ContractError("a batch of one shot gets other fields than a larger batch")

    def untouched_input() -> None:
        given = detections.copy()
        decoder.decode(given)
        if not np.array_equal(given, detections):
            raise ContractError("decode writes into its input")

    def steady_fingerprint() -> None:
        before = decoder.fingerprint()
        decode(detections)
        if not isinstance(before, str) or decoder.fingerprint() != before:
            raise ContractError("fingerprint must return the same text each time")

    def repeatable() -> None:
        whole = decode(detections)
        pieces = [decode(piece) for piece in np.array_split(detections[::-1], 7) if len(piece)]
        again = joined(pieces)[::-1]
        if name := _first_difference(whole, again):
            raise ContractError(f"its {name} depend on the order or size of batches. Set deterministic = False")

    def streams() -> None:
        stream = decoder.stream(len(detections))
        assert stream is not None
        for one_round in problem.split_rounds(detections):
            stream.push(one_round)
            streamed = checked(stream.predict(), len(detections), problem.num_observables)
        if name := _first_difference(decode(detections), streamed):
            raise ContractError(f"the stream's {name} differ from those of whole shots")

    def reads_no_more() -> None:
        cleared = detections & pack(np.asarray(decoder.detectors_read())[None])
        if name := _first_difference(decode(detections), decode(cleared)):
            raise ContractError(f"its {name} depend on detectors that detectors_read leaves out")

    def follows_its_reference() -> None:
        assert comparison is not None
        densities = np.repeat(_DENSITIES, _SHOTS_OF_A_DENSITY)[:, None]
        made_up = pack(np.random.default_rng(0).random((len(densities), problem.num_detectors)) < densities)
        # Only hardware is sure to take syndromes that no fault can give.
        for batch in (detections, made_up) if decoder.row_hardware() else (detections,):
            comparison.add(batch, decode(batch))
        if difference := comparison.difference():
            raise ContractError(difference)

    checks: dict[str, Callable[[], object]] = {
        "a batch gets answers of the right type, shape and range": lambda: decode(detections),
        "a single shot is decoded": one_shot,
        "shots with no detection event are decoded": lambda: decode(np.zeros_like(detections[:3])),
        "the input is left as it was": untouched_input,
        "the fingerprint is steady": steady_fingerprint,
    }
    if decoder.deterministic:
        checks["equal syndromes get equal answers, in any batch"] = repeatable
    if decoder.deterministic and decoder.stream(1) is not None:
        checks["streaming equals whole-shot decoding"] = streams
    if decoder.deterministic and decoder.detectors_read() is not None:
        checks["it needs only the detectors that it says it reads"] = reads_no_more
    if decoder.deterministic and any(paths := native_paths(decoder, problem)):
        checks["its native code gives the answers of decode"] = lambda: hold_to_decode(
            *paths, problem, detections, decode(detections).observables
        )
    if comparison is not None:
        checks["it gives the answers of its reference"] = follows_its_reference
    checks |= decoder.further_checks(detections)
    return [(name, _outcome(check)) for name, check in checks.items()]


def native_paths(decoder: Decoder, problem: Problem) -> tuple[NativePath | None, NativePath | None]:
    """For whole shots, and for rounds. A class that overrides `decode` does not inherit them."""

    def offered(method: str) -> NativePath | None:
        owner = next(kind for kind in type(decoder).__mro__ if vars(kind).keys() & {"decode", method})
        own = getattr(decoder, method)  # an older plugin may use the name for something else
        is_the_hook = method in vars(owner) and inspect.ismethod(own) and not inspect.signature(own).parameters
        return path if is_the_hook and isinstance(path := own(), NativePath) else None

    return offered("native"), None if problem.timeline.doubt else offered("native_stream")


def hold_to_decode(
    whole: NativePath | None, stream: NativePath | None, problem: Problem, detections: np.ndarray, expected: np.ndarray
) -> None:
    """Runs the shots through each native path as the timing pass does, a row at a time."""
    for shot in range(len(detections)):
        own, answer = detections[shot : shot + 1], expected[shot : shot + 1]
        if whole is not None and not np.array_equal(whole.observables(own), answer):
            raise ContractError("native gives other observables than decode")
        if stream is not None:
            *_, last = (stream.observables(row[None]) for row in round_after_round(problem, own))
            if not np.array_equal(last, answer):
                raise ContractError("native_stream gives other observables than decode")


def _first_difference(expected: Answers, found: Answers) -> str | None:
    """The name of a column that is missing or differs. Confidence may round differently."""
    given = found.columns()
    for name, column in expected.columns().items():
        if name not in given or not np.allclose(column, given[name], rtol=0, atol=1e-4):
            return name
    return None


def _outcome(check: Callable[[], object]) -> str | None:
    try:
        check()
    except Exception as error:
        return str(error) if isinstance(error, ContractError) else f"{type(error).__name__}: {error}"
    return None
