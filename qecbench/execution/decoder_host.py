"""Inside a worker: one decoder on one workload, and the things that it can be asked to do."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import json
import pickle
import shlex
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from qecbench.decoders.api import Decoder, Hardware
from qecbench.decoders.calls import Calls, Watch
from qecbench.decoders.comparison import Comparison
from qecbench.decoders.contract import exercise
from qecbench.decoders.replay import Replay
from qecbench.errors import InputError, Unsupported
from qecbench.estimators.bench import Bench
from qecbench.execution import messages, timing
from qecbench.execution.machine import memory_share
from qecbench.execution.setup import RowSetup
from qecbench.execution.stopwatches import stopwatches
from qecbench.plugins import registry
from qecbench.plugins.fingerprints.identity import Identifier
from qecbench.plugins.fingerprints.released import AsReleased
from qecbench.plugins.spec import DecoderSpec
from qecbench.shots.chunks import largest_chunk
from qecbench.shots.samplers import make_draw
from qecbench.store.timing import Timing
from qecbench.workloads.model_text import model_digest
from qecbench.workloads.problem import Problem
from qecbench.workloads.workload import Shots

_SETUP_GRACE_SECONDS = 10.0  # for imports
_TIMING_DRAWS = 20  # to find shots that post-selection keeps
_CHECKED_SHOTS = 200


class DecoderHost:
    def __init__(self, setup: RowSetup, watch: Watch, on_decoded: Callable[[int], None]) -> None:
        self._setup, self._watch = setup, watch
        workload = setup.workload
        self._problem = problem = workload.problem
        with watch(setup.timeout + _SETUP_GRACE_SECONDS):
            for origin in setup.plugin_files:
                origin.load()
            self._spec: DecoderSpec = pickle.loads(setup.pickled_spec)
        registry.ambient_plugins[:] = [origin.target for origin in setup.plugin_files]
        draw = None if setup.sampler == "recorded" else make_draw(workload, setup.sampler)
        self._built: list[Calls] = []
        self._timer: timing.Timer | None = None
        self._told = self._own_problem()
        self._calls, setup_seconds = self._build(self._spec, self._told)
        self._calls.on_decoded = on_decoded
        with watch(setup.timeout + _SETUP_GRACE_SECONDS):
            decoder = self._calls.decoder
            if isinstance(decoder, Replay):
                decoder.fit(setup.recorded_shots, workload.skipped)
            settings = json.loads(json.dumps(decoder.row_settings(), default=str))
            notes = [str(note) for note in decoder.row_notes()] + self._told.notes_on_time()
            self._identifier, self._model = Identifier(decoder), model_digest(problem.dem)
            self._description = messages.Description({}, setup_seconds, settings, notes, _hardware(decoder))
        if draw is not None:
            draw(1, np.random.default_rng(0))  # compiles now, and not on the row's time budget
        self._bench = Bench(
            workload,
            setup.shots_key,
            setup.seed,
            draw,
            self._calls,
            build_reference=self._build_reference,
            screens=lambda: registry.Registry.load(registry.ambient_plugins).screens,
        )
        if decoder.reference is not None and self._description.hardware is not None:
            self._calls.comparison = self._comparison()
            if self._calls.comparison is None:
                notes.append(f"its reference {decoder.reference} could not be built, so the two were not compared")

    def _comparison(self) -> Comparison | None:
        if (reference := self._bench.reference) is None:
            return None
        replay = self._calls.decoder.replay_command
        if replay is not None:
            plugins = (f"--plugin {shlex.quote(origin.target)}" for origin in self._setup.plugin_files)
            replay = " ".join([replay, shlex.quote(self._spec.label), *plugins, self._problem.workload_flags()])
        return Comparison(reference.decoder.name, reference.answer, replay)

    @property
    def description(self) -> messages.Description:
        identity = self._identifier.identity() | {"model": self._model}
        return dataclasses.replace(self._description, identity=identity, memory_share=memory_share())

    def _own_problem(self) -> Problem:
        """Each decoder gets a problem of its own, which it is free to spoil."""
        circuit = None if self._problem.circuit is None else self._problem.circuit.copy()
        return dataclasses.replace(self._problem, dem=self._problem.dem.copy(), circuit=circuit)

    def _build(self, spec: DecoderSpec, problem: Problem) -> tuple[Calls, float]:
        with self._watch(self._setup.timeout + _SETUP_GRACE_SECONDS + spec.decoder.setup_allowance):
            started = time.perf_counter()
            decoder = spec.create(problem)
            seconds = time.perf_counter() - started
            self._built.append(Calls(decoder, self._problem, self._watch, self._setup.timeout))
        return self._built[-1], seconds

    def _build_reference(self) -> Calls | None:
        with contextlib.suppress(InputError, Unsupported, registry.BrokenPlugin):
            if spec := registry.Registry.load(registry.ambient_plugins).reference_of(self._spec):
                return self._build(spec, self._own_problem())[0]
        return None

    def close(self) -> None:
        with self._watch(self._setup.timeout):
            for calls in self._built:
                calls.decoder.close()

    def handle(self, request: messages.Request[Any]) -> Any:
        match request:
            case messages.Describe():
                return self.description
            case messages.DescribeAsReleased():
                return AsReleased.of(self._identifier, self._problem.dem, self._told.time_was_moved())
            case messages.Work(task):
                return task.run(self._bench)
            case messages.WarmUp(recorded):
                return self._warm_timer(recorded) is not None
            case messages.Time(index, recorded):
                timer = self._warm_timer(recorded)
                return timer.one_pass(functools.partial(self._timing_draw, recorded, index)) if timer else Timing()
            case messages.Check(shots):
                return self.check(shots)
        raise TypeError(f"a worker cannot handle {request!r}")

    def _warm_timer(self, recorded: Shots | None) -> timing.Timer | None:
        if self._timer is None and not isinstance(self._calls.decoder, Replay):
            draw = self._timing_draw(recorded)
            if self._calls.timed(draw(1))[0].cycles is None:
                self._timer = timing.Timer(stopwatches(self._calls, self._problem, draw(_CHECKED_SHOTS)), draw)
        return self._timer

    def _timing_draw(self, recorded: Shots | None, *indices: int) -> timing.Draw:
        """Of the shots that post-selection keeps, repeated if there are too few."""
        rng = self._bench.stream("timing", *indices)

        def draw_any(shots: int) -> np.ndarray:
            if recorded is not None:
                return recorded.detections[rng.integers(len(recorded), size=shots)]
            return self._bench.draw(shots, rng).detections

        def draw(shots: int) -> np.ndarray:
            shots = min(shots, max(100, largest_chunk(self._problem.num_detectors)))
            if not self._setup.workload.postselect:
                return draw_any(shots)
            drawn = np.concatenate([draw_any(shots) for _ in range(_TIMING_DRAWS)])
            return np.resize(drawn[self._bench.kept(drawn)], (shots, drawn.shape[1]))

        return draw

    def check(self, shots: int) -> list[tuple[str, str | None]]:
        comparison = self._comparison()
        with self._watch(self._setup.timeout):
            drawn = self._bench.draw(shots, self._bench.stream("validation"))
            return exercise(self._calls.decoder, self._problem, drawn, comparison)


def _hardware(decoder: Decoder) -> Hardware | None:
    """What was not simulated is the user's word."""
    hardware = decoder.row_hardware()
    if hardware is None or hardware.cycles_source == "simulated":
        return hardware
    is_of_a_device = hardware.device is not None and hardware.clock_source == "assumed"
    clock_source = "reported" if is_of_a_device else hardware.clock_source
    return dataclasses.replace(hardware, clock_source=clock_source, cycles_source="reported")
