"""Inside a worker: one decoder on one workload, and the things that it can be asked to do."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import hashlib
import json
import pickle
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from qecbench.decoders.contract import exercise
from qecbench.errors import InputError, Unsupported
from qecbench.estimators.auto import Repeat
from qecbench.estimators.screened import Plan
from qecbench.execution import messages, timing
from qecbench.execution.calls import Calls, Watch
from qecbench.execution.estimation import Estimation
from qecbench.plugins import registry
from qecbench.plugins.fingerprints.identity import identity
from qecbench.plugins.spec import DecoderSpec
from qecbench.shots.chunks import Chunk, largest_chunk
from qecbench.shots.samplers import make_draw
from qecbench.shots.seeds import seed_stream
from qecbench.store.tally import Tally, count_chunk
from qecbench.workloads.problem import Problem, mask_of
from qecbench.workloads.workload import Shots

if TYPE_CHECKING:
    from qecbench.execution.job import Job

_SETUP_GRACE_SECONDS = 10.0  # for imports
_TIMING_DRAWS = 20  # to find shots that post-selection keeps


class DecoderHost:
    def __init__(self, job: Job, watch: Watch) -> None:
        self._job, self._watch = job, watch
        workload = job.workload
        self._problem = problem = workload.problem
        self._postselect = mask_of(workload.postselect, problem.num_detectors)
        self._postselect_observables = mask_of(workload.postselect_observables, problem.num_observables)
        with watch(job.timeout + _SETUP_GRACE_SECONDS):
            for origin in job.plugin_files:
                origin.load()
            self._spec: DecoderSpec = pickle.loads(job.pickled_spec)
        registry.ambient_plugins[:] = [origin.target for origin in job.plugin_files]
        self._draw = None if job.sampler == "recorded" else make_draw(workload, job.sampler)
        self._built: list[Calls] = []
        own = self._own_problem()
        self._calls, setup_seconds = self._build(self._spec, own)
        with watch(job.timeout + _SETUP_GRACE_SECONDS):
            decoder, model = self._calls.decoder, hashlib.sha256(str(problem.dem).encode()).hexdigest()[:16]
            settings = json.loads(json.dumps(decoder.row_settings(), default=str))
            notes = [str(note) for note in decoder.row_notes()] + own.notes_on_time()
            hardware = dataclasses.asdict(declared) if (declared := decoder.row_hardware()) else {}
            self.description = messages.Description(
                identity(decoder) | {"model": model}, setup_seconds, settings, notes, hardware
            )
        if self._draw is not None:
            self._draw(1, np.random.default_rng(0))  # compiles now, and not on the row's time budget

    def _own_problem(self) -> Problem:
        """Each decoder gets a problem of its own, which it is free to spoil."""
        circuit = None if self._problem.circuit is None else self._problem.circuit.copy()
        return dataclasses.replace(self._problem, dem=self._problem.dem.copy(), circuit=circuit)

    def _build(self, spec: DecoderSpec, problem: Problem) -> tuple[Calls, float]:
        with self._watch(self._job.timeout + _SETUP_GRACE_SECONDS + spec.decoder.setup_allowance):
            started = time.perf_counter()
            decoder = spec.create(problem)
            seconds = time.perf_counter() - started
            self._built.append(Calls(decoder, self._problem, self._watch, self._job.timeout))
        return self._built[-1], seconds

    def _build_reference(self) -> Calls | None:
        with contextlib.suppress(InputError, Unsupported, registry.BrokenPlugin):
            if spec := registry.Registry.load(registry.ambient_plugins).reference_of(self._spec):
                return self._build(spec, self._own_problem())[0]
        return None

    @functools.cached_property
    def _estimation(self) -> Estimation:
        assert self._draw is not None
        return Estimation(self._job, self._draw, self._calls, self._build_reference)

    def close(self) -> None:
        with self._watch(self._job.timeout):
            for calls in self._built:
                calls.decoder.close()

    def handle(self, request: messages.Request[Any]) -> Any:
        match request:
            case messages.Describe():
                return self.description
            case messages.Explore():
                return self._estimation.survey()
            case messages.Count(chunks, recorded, plan):
                return self.count(chunks, recorded, plan)
            case messages.Split(chunks, repeat, with_margins):
                return self.split(chunks, repeat, with_margins)
            case messages.Time(recorded):
                return self.time(recorded)
            case messages.Check(shots):
                return self.check(shots)
        raise TypeError(f"a worker cannot handle {request!r}")

    def count(self, chunks: list[Chunk], recorded: Shots | None, plan: Plan) -> list[Tally]:
        """`recorded` holds the shots of these chunks, for a workload that is not sampled."""

        def work(chunk: Chunk) -> Tally:
            if self._draw is not None:
                rng = seed_stream("evaluation", self._job.seed, self._job.shots_key, chunk.index)
                shots = self._draw(chunk.size, rng)
            else:
                assert recorded is not None
                shots = recorded[chunk.start - chunks[0].start :][: chunk.size]
            return self._count_all(chunk, shots) if plan == Plan() else self._estimation.screen(chunk, shots, plan)

        if plan != Plan():
            self._estimation.prepare(plan.threshold is not None, plan.own_share is not None)
        return [self._measured(work, chunk) for chunk in chunks]

    def _count_all(self, chunk: Chunk, shots: Shots) -> Tally:
        detections = shots.detections[: chunk.taken]
        kept = self._kept(detections)
        answers = self._calls.answer(detections if kept is None else detections[kept])
        return count_chunk(
            chunk.index, shots.observables, answers, kept=kept, postselected_observables=self._postselect_observables
        )

    def _kept(self, detections: np.ndarray) -> np.ndarray | None:
        return None if self._postselect is None else ~(detections & self._postselect).any(axis=1)

    def split(self, chunks: list[Chunk], repeat: Repeat, with_margins: bool) -> list[Tally]:
        """One repeat of splitting for each chunk."""
        self._estimation.prepare(with_margins, repeat.by_reference)
        return [self._measured(lambda c: self._estimation.split(c.index, repeat, with_margins), c) for c in chunks]

    def _measured(self, work: Callable[[Chunk], Tally], chunk: Chunk) -> Tally:
        started, decoded = time.perf_counter(), self._calls.decoded
        tally = work(chunk)
        tally.extras["decoded"] = self._calls.decoded - decoded
        if self._calls.clock_ns:
            tally.extras["clock_ns"] = self._calls.clock_ns
        return dataclasses.replace(tally, seconds=time.perf_counter() - started)

    def time(self, recorded: Shots | None) -> dict[str, Any]:
        """Empty for hardware, since a simulator's wall time is not inference time."""
        rng = seed_stream("timing", self._job.seed, self._job.shots_key)

        def draw_any(shots: int) -> np.ndarray:
            if recorded is not None:
                return recorded.detections[rng.integers(len(recorded), size=shots)]
            assert self._draw is not None
            return self._draw(shots, rng).detections

        def draw(shots: int) -> np.ndarray:
            """Of the shots that post-selection keeps, repeated if there are too few."""
            shots = min(shots, max(100, largest_chunk(self._problem.num_detectors)))
            if self._postselect is None:
                return draw_any(shots)
            drawn = np.concatenate([draw_any(shots) for _ in range(_TIMING_DRAWS)])
            return np.resize(drawn[self._kept(drawn)], (shots, drawn.shape[1]))

        if "cycles" in self._calls.timed(draw(1))[0]:
            return {}
        times = timing.measure(lambda detections: self._calls.timed(detections)[1], draw)
        with self._watch(self._job.timeout):
            streams = self._calls.decoder.stream(1) is not None and not self._problem.timeline.doubt
        return times | (timing.measure_stream(lambda: self._push(draw(1))) if streams else {})

    def _push(self, detections: np.ndarray) -> list[float]:
        """Streams one shot, and returns the seconds that each round took."""
        rounds, seconds = self._problem.split_rounds(detections), []
        with self._watch(self._job.timeout):
            stream = self._calls.decoder.stream(1)
            assert stream is not None
            for one_round in rounds:
                started = time.perf_counter()
                stream.push(one_round)
                seconds.append(time.perf_counter() - started)
        return seconds

    def check(self, shots: int) -> list[tuple[str, str | None]]:
        assert self._draw is not None
        with self._watch(self._job.timeout):
            drawn = self._draw(shots, seed_stream("validation", self._job.seed, self._job.shots_key))
            return exercise(self._calls.decoder, self._problem, drawn)
