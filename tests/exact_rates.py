"""Decoders whose error rates are known exactly, and runs of them on a made-up clock.

The problem is a repetition code that is small enough to tabulate. Each decoder is the optimal table, spoiled on
randomly chosen easy syndromes until these hold a given share of its failures.
"""

import contextlib
import functools

import numpy as np
from msgspec.structs import replace

import qecbench
from made_up import header, workload
from qecbench.api.limits import parse_limits
from qecbench.decoders.calls import Calls
from qecbench.estimators.bench import Bench
from qecbench.estimators.peers import Peers
from qecbench.estimators.pilot import Pace, Pilot
from qecbench.estimators.time_box import TimeBox
from qecbench.reports.rows import make_rows
from qecbench.shots.samplers import make_draw
from qecbench.shots.thinning import Thinning
from qecbench.shots.weighted import WeightedSampler
from qecbench.store.header import StoredRow
from qecbench.store.repeat import Repeat
from qecbench_baselines.lookup import class_probabilities
from qecbench_matching.screen import MatchingScreen

DECODE_SECONDS, SHOT_SECONDS = 1e-4, 1e-6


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


def calls(p, easy_share, salt=0):
    problem = code(p).problem
    decoder = Table(problem, easy_share=easy_share, salt=salt)
    return Calls(decoder, problem, lambda seconds: contextlib.nullcontext(), 60)


def bench(p, easy_share, seed=0, reference=None, salt=0):
    """`reference` is the easy share of the decoder's reference, if it has one."""
    chosen, own = code(p), calls(p, easy_share, salt)
    parts = {"build_reference": lambda: None if reference is None else calls(p, reference)}
    made = Bench(chosen, chosen.shots_key, seed, make_draw(chosen, "sparse"), own, screens=list, **parts)
    made.weighted, made.quick_screen = weighted(p), screen(p)  # built once for all seeds
    return made


def on_the_made_up_clock(task, worker):
    """The task's results, with times that are counted from its decodes, so that a seed always gives the same ones."""
    results = task.run(worker)
    if not isinstance(results, list):
        return results
    timed = []
    for result in results:
        seconds = result.decoded * DECODE_SECONDS
        if isinstance(result, Repeat):
            timed.append(replace(result, seconds=seconds, pilot_seconds=0.0))
        else:
            timed.append(replace(result, seconds=seconds + result.shots * SHOT_SECONDS))
    return timed


@functools.cache
def thinning(p, share):
    sample = weighted(p).sample(4096, np.random.default_rng(0))
    return Thinning.keeping(share, sample, screen(p).margins(sample.shots))


@functools.cache
def weighted(p):
    return WeightedSampler(code(p).problem)


@functools.cache
def screen(p):
    return MatchingScreen(code(p).problem)


def stored_rows(p, decoders, seed, estimator, *, reference=None, **limits):
    """One row for each decoder, run in this process. A decoder is its easy share, its salt and its thinning."""
    kind, settings = parse_limits(estimator, particles=100, **limits)
    kind, _ = kind.chosen_for(settings, code(p))
    peers, rows = Peers(TimeBox(1), settings.budget.ratio_precision if settings.budget else 0.0), []
    for place, (easy_share, salt, share) in enumerate(decoders):
        identity = {} if reference is None else {"reference": "its reference"}
        name = f"{easy_share} {salt} {share}"
        stored = StoredRow(header(name, estimator=kind.stored_name(settings), identity=identity))
        steering = kind(settings, code(p), stored, peers.add(is_baseline=not place))
        pace = Pace(thinning(p, share) if share < 1 else None)
        rows.append((stored, steering, bench(p, easy_share, seed, reference, salt), pace))
    while going := [row for row in rows if row[1].wants_more]:
        stored, steering, worker, pace = going[0]
        task = steering.next_task()
        for result in steering.take_in(pace if isinstance(task, Pilot) else on_the_made_up_clock(task, worker)):
            (stored.repeats if isinstance(result, Repeat) else stored.tallies)[seed, result.index] = result
    return [row[0] for row in rows]


def stored_row(p, easy_share, seed, estimator, *, share=1.0, **settings):
    return stored_rows(p, [(easy_share, 0, share)], seed, estimator, **settings)[0]


def row(*arguments, **settings):
    return make_rows([stored_row(*arguments, **settings)], "none")[0]


# For each case: p, and the arguments of `stored_row`.
CASES = {
    "monte-carlo, to a precision": (0.02, {"estimator": "monte-carlo", "precision": 0.5}),
    "screened, fixed shots": (0.008, {"estimator": "screened", "shots": 100_000}),
    "screened, to a precision": (0.016, {"estimator": "screened", "precision": 0.6}),
    "rare-event, 5 repeats": (0.007, {"estimator": "rare-event", "repeats": 5}),
    "rare-event, to a precision": (0.007, {"estimator": "rare-event", "precision": 0.12}),
    "importance, fixed shots": (0.007, {"estimator": "importance", "shots": 100_000}),
    "importance, thinned": (0.007, {"estimator": "importance", "shots": 200_000, "share": 1 / 4}),
    "auto, to a precision": (0.007, {"estimator": "auto", "precision": 0.5}),
}


def coverage(case, easy_share, runs):
    """The rows of so many seeds, how many of their intervals hold the true rate, and that rate."""
    p, settings = CASES[case]
    truth = table(p, easy_share)[1]
    rows = [row(p, easy_share, seed, **settings) for seed in range(runs)]
    return rows, sum(r.ler_low is not None and r.ler_low <= truth <= r.ler_high for r in rows), truth


def comparisons(decoders, seed, **limits):
    """The rows of some decoders on the same shots, and their exact ratios to the first."""
    p, truths = 0.007, [table(0.007, easy_share, salt)[1] for easy_share, salt, _ in decoders]
    return make_rows(stored_rows(p, decoders, seed, "importance", **limits)), [own / truths[0] for own in truths]
