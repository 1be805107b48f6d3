"""Finds the installed plugins, and what they offer."""

from __future__ import annotations

import dataclasses
import difflib
import functools
import importlib.metadata
import traceback
from collections.abc import Iterable
from typing import TYPE_CHECKING

import pluggy

from qecbench import quantities
from qecbench.decoders.api import Decoder
from qecbench.decoders.replay import Replay
from qecbench.errors import InputError, unknown_name
from qecbench.plugins import hooks
from qecbench.plugins.c_interface.decoder import CDecoder
from qecbench.plugins.fingerprints.identity import code_fingerprint
from qecbench.plugins.fingerprints.imports import is_shipped
from qecbench.plugins.loading import IMPORT_SECONDS, Origin, stdout_to_stderr
from qecbench.plugins.options import keyword_parameters, option_parameters, parse_options
from qecbench.plugins.spec import DecoderSpec, split_name
from qecbench.workloads.codes import shipped_codes
from qecbench.workloads.noises import Noise, shipped_noises

if TYPE_CHECKING:
    import click

    from qecbench.decoders.screen import Screen
    from qecbench.workloads.generated import Code
    from qecbench.workloads.problem import Problem


class BrokenPlugin(Exception):
    """A decoder may be in a plugin that failed to import. The arguments are the reason and the traceback."""


class _Shipped:
    @hooks.hookimpl
    def qecbench_decoders(self) -> list[type[Decoder]]:
        return [CDecoder, Replay]

    @hooks.hookimpl
    def qecbench_codes(self) -> list[Code]:
        return shipped_codes()

    @hooks.hookimpl
    def qecbench_noises(self) -> list[Noise]:
        return shipped_noises()


@dataclasses.dataclass
class Registry:
    """What the plugins offer, by name. `broken` maps each plugin that failed to load to its traceback."""

    files: tuple[Origin, ...] = ()
    decoders: dict[str, type[Decoder]] = dataclasses.field(default_factory=dict)
    codes: dict[str, Code] = dataclasses.field(default_factory=dict)
    noises: dict[str, Noise] = dataclasses.field(default_factory=dict)
    commands: dict[str, click.Command] = dataclasses.field(default_factory=dict)
    screens: list[type[Screen]] = dataclasses.field(default_factory=list)
    broken: dict[str, str] = dataclasses.field(default_factory=dict)
    _owners: dict[str, list[Origin | None]] = dataclasses.field(default_factory=dict)

    @classmethod
    def load(cls, plugins: quantities.Paths = (), import_seconds: float | None = None) -> Registry:
        """The installed plugins, and the given plugin files."""
        paths = [quantities.path(plugin, "a plugin") for plugin in quantities.several(plugins)]
        for path in paths:
            if not path.is_file():
                raise InputError(f"the plugin file {path} does not exist. Check the path.")
        registry = cls(tuple(dict.fromkeys(Origin(str(path.resolve()), is_file=True) for path in paths)))
        registry._add("qecbench", None)
        for entry in importlib.metadata.entry_points(group="qecbench"):
            shipped = entry.dist is not None and entry.dist.name == "qecbench"
            origin = Origin(entry.value, is_file=False)
            registry._add(entry.name, origin, None if shipped else _trial(origin, b"", import_seconds))
        for origin in registry.files:
            source = quantities.path(origin.target, "a plugin").read_bytes()
            registry._add(origin.target, origin, _trial(origin, source, import_seconds))
        return registry

    def _add(self, name: str, origin: Origin | None, failure: str | None = None) -> None:
        if failure is not None:
            self.broken[name] = failure
            return
        # A manager for each plugin, so that one plugin's failing hook costs the others nothing.
        manager = pluggy.PluginManager("qecbench")
        manager.add_hookspecs(hooks)
        try:
            with stdout_to_stderr():
                manager.register(origin.load() if origin else _Shipped())
                manager.check_pending()
                decoders = [decoder for offer in manager.hook.qecbench_decoders() for decoder in offer]
                codes = {code.name: code for offer in manager.hook.qecbench_codes() for code in offer}
                noises = {noise.name: noise for offer in manager.hook.qecbench_noises() for noise in offer}
                screens = [screen for offer in manager.hook.qecbench_screens() for screen in offer]
                commands = {c.name: c for offer in manager.hook.qecbench_commands() for c in offer}
            for decoder in decoders:
                if not (isinstance(decoder, type) and issubclass(decoder, Decoder) and hasattr(decoder, "name")):
                    raise TypeError(f"{decoder!r} is not a subclass of qecbench.Decoder with a name")
        except (Exception, SystemExit):
            self.broken[name] = traceback.format_exc().rstrip()
            return
        self.codes, self.screens = codes | self.codes, screens + self.screens
        self.noises, self.commands = noises | self.noises, commands | self.commands
        for decoder in decoders:
            if self.decoders.setdefault(decoder.name, decoder) is not decoder or decoder.name not in self._owners:
                self._owners.setdefault(decoder.name, []).append(origin)

    def added_screens(self) -> str:
        """A fingerprint of the screens that qecbench does not ship. Empty if there are none."""
        added = [screen for screen in self.screens if not is_shipped(screen.__module__)]
        return code_fingerprint(*added) if added else ""

    def spec(self, text: str) -> DecoderSpec:
        """Parses `name:option=value:...`."""
        name, _ = split_name(text)
        if name not in self.decoders:
            if self.broken and not difflib.get_close_matches(name, self.decoders, cutoff=0.8):
                causes = "; ".join(f"{plugin}: {trace.splitlines()[-1]}" for plugin, trace in self.broken.items())
                reason = f"no working plugin offers '{name}', and one failed to import ({causes})"
                raise BrokenPlugin(reason, "\n\n".join(self.broken.values()))
            hint = "" if self.files else " A decoder in a file of your own needs --plugin FILE.py."
            raise InputError(f"{unknown_name('decoder', name, self.decoders)}{hint}")
        owners = self._owners[name]
        if len(owners) > 1:
            places = " and ".join(origin.target for origin in owners if origin)
            raise InputError(f"two decoders are named '{name}', in {places}. Rename one.")
        return DecoderSpec.parse(text, self.decoders[name], self.working_files)

    def noise(self, text: str, others: Iterable[str] = ()) -> Noise:
        """The model of `name:option=value:...`, under that whole name. `others` are further choices, for a message."""
        name, rest = split_name(text)
        if name not in self.noises:
            raise unknown_name("noise", name, {*self.noises, *others})
        noise = self.noises[name]
        options = parse_options(name, rest, noise.apply, keyword_parameters(noise.apply, {}))
        return dataclasses.replace(noise, name=text, apply=functools.partial(noise.apply, **options))

    def reference_of(self, spec: DecoderSpec) -> DecoderSpec | None:
        """The decoder that this one names as its reference, with the same values for the options that both have."""
        if spec.decoder.reference is None:
            return None
        reference = self.spec(spec.decoder.reference)
        defaults = {p.name: p.default for p in option_parameters(spec.decoder).values() if p.default is not None}
        known = {parameter.name for parameter in option_parameters(reference.decoder).values()}
        shared = {name: value for name, value in (defaults | spec.options).items() if name in known}
        return dataclasses.replace(reference, options=shared | reference.options)

    def offered_by_files(self) -> list[str]:
        """The names of the decoders that come from plugin files."""
        return [name for name, owners in self._owners.items() if any(owner and owner.is_file for owner in owners)]

    @property
    def working_files(self) -> tuple[Origin, ...]:
        return tuple(origin for origin in self.files if origin.target not in self.broken)


_trials: dict[tuple[Origin, bytes], str | None] = {}


def _trial(origin: Origin, source: bytes, seconds: float | None) -> str | None:
    """Each plugin is tried once, and a file again when it has been edited."""
    if (origin, source) not in _trials:
        _trials[origin, source] = origin.trial_import(seconds or IMPORT_SECONDS)
    return _trials[origin, source]


ambient_plugins: list[str] = []
"""In a worker, the run's plugin files, so that one decoder can build another by name."""


def create_decoder(spec: str, problem: Problem, *, plugins: quantities.Paths = ()) -> Decoder:
    """Builds a registered decoder in this process, from `name:option=value:...`."""
    return Registry.load([*ambient_plugins, *quantities.several(plugins)]).spec(spec).create(problem)


def create_reference(spec: str, problem: Problem, *, plugins: quantities.Paths = ()) -> Decoder | None:
    """Builds the decoder that `spec` names as its `reference`, with the options that both have. None if it has none."""
    registry = Registry.load([*ambient_plugins, *quantities.several(plugins)])
    reference = registry.reference_of(registry.spec(spec))
    return None if reference is None else reference.create(problem)
