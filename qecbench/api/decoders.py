"""From the user's list of decoders to their classes and options."""

from __future__ import annotations

import sys
from collections.abc import Iterable

from qecbench import quantities
from qecbench.decoders.api import Decoder
from qecbench.errors import InputError
from qecbench.plugins.registry import BrokenPlugin, Registry
from qecbench.plugins.spec import DecoderSpec, split_specs
from qecbench.plugins.sweeps import swept

Decoders = str | type[Decoder] | Iterable[str | type[Decoder]]


def named_decoders(
    decoders: Decoders, registry: Registry
) -> tuple[dict[str, DecoderSpec | BrokenPlugin], dict[str, list[str]]]:
    """Each decoder by its label; and for each item as typed, its labels, of which only a sweep has several."""
    specs: dict[str, DecoderSpec | BrokenPlugin] = {}
    sweeps: dict[str, list[str]] = {}
    for item in quantities.several(decoders):
        if isinstance(item, type) and issubclass(item, Decoder):
            if item.name in specs:
                raise InputError(f"two decoders are named '{item.name}'. Rename one.")
            specs[item.name], sweeps[item.name] = (
                DecoderSpec.parse(item.name, item, registry.working_files),
                [item.name],
            )
            continue
        for text in split_specs(str(item)):
            sweeps[text] = swept(text)
            specs |= {label: _spec(label, registry) for label in sweeps[text]}
    if not specs:
        raise InputError("no decoder is named. 'qecbench decoders' lists them.")
    for name, trace in registry.broken.items():
        print(f"warning: the plugin {name} failed to load: {trace.splitlines()[-1]}", file=sys.stderr)
    return specs, sweeps


def _spec(label: str, registry: Registry) -> DecoderSpec | BrokenPlugin:
    try:
        return registry.spec(label)
    except BrokenPlugin as broken:
        return broken
