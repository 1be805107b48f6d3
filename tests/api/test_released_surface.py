"""Everything that a release offered is still there. Each fixture was listed from its release, and never changes."""

import importlib.metadata
import inspect
import json
import pkgutil
import zlib
from pathlib import Path

import pytest

from qecbench.cli.main import cli
from qecbench.plugins import hooks
from qecbench.plugins.options import option_parameters
from qecbench.plugins.registry import Registry
from qecbench_neural.training.recipe import Recipe
from qecbench_neural.weights.catalogue import listing

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(params=["0.1", "0.2"])
def released(request):
    return json.loads((FIXTURES / f"surface-{request.param}.json").read_text())


def test_names_and_their_arguments(released):
    """In the fixture, a star marks an argument that is keyword-only. The others must also keep their places."""
    for name, text in released["names"].items():
        found = pkgutil.resolve_name(name)
        if old := text.replace("*", "").split():
            parameters = inspect.signature(found).parameters
            positional = [p.name for p in parameters.values() if p.kind == p.POSITIONAL_OR_KEYWORD]
            placed = [word for word in text.split() if "*" not in word]
            assert positional[: len(placed)] == placed and set(old) <= set(parameters), name
            added = [p for p in parameters.values() if p.name not in old and "VAR" not in p.kind.name]
            assert all(p.default is not p.empty for p in added), name


def test_commands_and_their_flags(released):
    for path, known in released["flags"].items():
        command = cli
        for word in path.split():
            command = command.get_command(None, word)
        flags = {flag for parameter in command.params for flag in parameter.opts + parameter.secondary_opts}
        assert set(known.split()) <= flags, path


def test_decoders_and_their_options(released):
    decoders = Registry.load().decoders
    for name, options in released["decoders"].items():
        assert set(options.split()) <= set(option_parameters(decoders[name])), name


def test_codes_recipes_hooks_and_entry_points(released):
    present = {
        "codes": Registry.load().codes,
        "recipe keys": Recipe.__dataclass_fields__,
        "recipes": listing("recipe"),
        "checkpoints": listing("checkpoint"),
        "hooks": vars(hooks),
        **{group: importlib.metadata.entry_points(group=group).names for group in ("qecbench", "qecbench.networks")},
    }
    for kind, words in released["words"].items():
        assert set(words.split()) <= set(present[kind]), kind


def test_a_released_recipe_keeps_its_values():
    for name, known in json.loads((FIXTURES / "recipes-0.2.json").read_text()).items():
        fields = Recipe.load(listing("recipe")[name]).record()
        assert fields.pop("weighted") is False
        assert fields.pop("locating") == 0
        assert f"{zlib.crc32(json.dumps(fields, sort_keys=True).encode()):08x}" == known, name
