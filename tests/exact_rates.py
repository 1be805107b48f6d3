"""Decoders whose error rates are known exactly, and runs of them on a made-up clock.

The problem is a repetition code that is small enough to tabulate. Each decoder is the optimal table, spoiled on
randomly chosen easy syndromes until these hold a given share of its failures.
"""

import contextlib
import dataclasses
import functools

import numpy as np
from msgspec.structs import replace

import qecbench
from made_up import header, workload
from qecbench.api.limits import parse_limits
from qecbench.decoders.calls import Calls
from qecbench.estimators.bench import Bench
from qecbench.estimators.screened import MakeSurvey
from qecbench.estimators.time_box import TimeBox
from qecbench.reports.rows import make_rows
from qecbench.shots.samplers import make_draw
from qecbench.store.header import StoredRow
from qecbench.store.repeat import Repeat
from qecbench_baselines.lookup import class_probabilities
from qecbench_matching.screen import MatchingScreen

DECODE_SECONDS, REFERENCE_SECONDS, SHOT_SECONDS = 5e-3, 1e-5, 1e-6


@functools.cache
def code(p):
    return workload(code="repetition", distances=7, rounds=2, p=p)


@functools.cache
def table(p, easy_share, salt=0):
    """The answer to each syndrome, and the exact error rate."""
    problem = code(p).problem
    joint = class_probabilities(problem.faults, np.arange(problem.num_detectors))
    answers, best, rest = joint.argmax(axis=0), joint.max(axis=0), joint.min(axis=0)
    wanted = rest.sum() * easy_share / (1 - easy_share)
    margins = np.log(best / rest)
    order = np.argsort(margins)
    # Easy means clear of the screen's threshold: a margin over 9, and not among the hardest 1% of the shots.
    least = max(9, margins[order][np.searchsorted(np.cumsum(best[order]), 0.01)] + 1)
    easy = np.flatnonzero((margins > least) & (best < wanted / 5))
    spoiled = np.random.default_rng(salt).permutation(easy)
    spoiled = spoiled[np.cumsum(best[spoiled]) <= wanted]
    answers[spoiled] ^= 1
    rate = joint[1 - answers, np.arange(len(answers))].sum()
    assert abs(1 - rest.sum() / rate - easy_share) < 0.03
    return answers.astype(np.uint8), rate


class Table(qecbench.Decoder):
    name = "table"

    def __init__(self, problem, *, easy_share: float = 0.0, salt: int = 0):
        self.answers = table(problem.p, easy_share, salt)[0]

    def decode(self, detections):
        return qecbench.Predictions(self.answers[detections @ (1 << 8 * np.arange(detections.shape[1]))][:, None])


def calls(p, easy_share):
    problem = code(p).problem
    return Calls(Table(problem, easy_share=easy_share), problem, lambda seconds: contextlib.nullcontext(), 60)


def bench(p, easy_share, seed=0, reference=None):
    """`reference` is the easy share of the decoder's reference, if it has one."""
    chosen, own = code(p), calls(p, easy_share)
    parts = {"build_reference": lambda: None if reference is None else calls(p, reference)}
    return Bench(
        chosen, chosen.shots_key, seed, make_draw(chosen, "sparse"), own, screens=lambda: [MatchingScreen], **parts
    )


@functools.cache
def survey(p, with_reference):
    found, seconds = MakeSurvey().run(bench(p, 0.0)), REFERENCE_SECONDS if with_reference else None
    return dataclasses.replace(found, screen_seconds=SHOT_SECONDS, reference_seconds=seconds)


def on_the_made_up_clock(task, worker):
    """The task's results, with times that are counted from its decodes, so that a seed always gives the same ones."""
    before = worker.reference.decoded if worker.reference else 0
    results, timed = task.run(worker), []
    spared = (worker.reference.decoded - before) / len(results) if worker.reference else 0
    for result in results:
        seconds = result.decoded * DECODE_SECONDS + spared * REFERENCE_SECONDS
        if isinstance(result, Repeat):
            timed.append(replace(result, seconds=seconds, pilot_seconds=0.0))
        else:
            timed.append(replace(result, seconds=seconds + result.shots * SHOT_SECONDS))
    return timed


def stored_row(p, easy_share, seed, estimator, *, reference=None, **limits):
    """One row, run in this process."""
    worker, (kind, settings) = bench(p, easy_share, seed, reference), parse_limits(estimator, particles=100, **limits)
    identity = {} if reference is None else {"reference": "its reference"}
    stored = StoredRow(header(f"{easy_share}", estimator=kind.stored_name(settings), identity=identity))
    steering = kind(settings, code(p), stored, TimeBox(1))
    while steering.wants_more:
        task = steering.next_task()
        outcome = (
            survey(p, reference is not None) if isinstance(task, MakeSurvey) else on_the_made_up_clock(task, worker)
        )
        for result in steering.take_in(outcome):
            (stored.repeats if isinstance(result, Repeat) else stored.tallies)[seed, result.index] = result
    return stored


def row(*arguments, **settings):
    return make_rows([stored_row(*arguments, **settings)], "none")[0]


# For each case: p, and the arguments of `stored_row`.
CASES = {
    "monte-carlo, to a precision": (0.02, {"estimator": "monte-carlo", "precision": 0.5}),
    "screened, fixed shots": (0.008, {"estimator": "screened", "shots": 100_000}),
    "screened, to a precision": (0.016, {"estimator": "screened", "precision": 0.6}),
    "rare-event, 5 repeats": (0.007, {"estimator": "rare-event", "repeats": 5}),
    "rare-event, to a precision": (0.007, {"estimator": "rare-event", "precision": 0.4}),
    "auto, to a precision": (0.007, {"estimator": "auto", "precision": 0.5}),
    "auto, with a reference": (0.007, {"estimator": "auto", "precision": 0.5, "reference": True}),
}


def coverage(case, easy_share, runs):
    """The rows of so many seeds, how many of their intervals hold the true rate, and that rate."""
    p, settings = CASES[case]
    truth, settings = (
        table(p, easy_share)[1],
        settings | {"reference": easy_share if settings.get("reference") else None},
    )
    rows = [row(p, easy_share, seed, **settings) for seed in range(runs)]
    return rows, sum(r.ler_low is not None and r.ler_low <= truth <= r.ler_high for r in rows), truth
