"""Recipes and checkpoints by name: those of every package that registers a network."""

import functools
import importlib.metadata
import importlib.resources
from pathlib import Path
from typing import Literal

import qecbench

Kind = Literal["recipe", "checkpoint"]
GENERAL = "-general"  # ends the name of a decoder's network for any workload, and of its recipe
_SUFFIXES = {"recipe": ".toml", "checkpoint": ".safetensors"}


@functools.cache
def listing(kind: Kind, *, released: bool = True) -> dict[str, Path]:
    """`released` adds those of the folder of that name, which made the shipped checkpoints and keep their names."""
    packages = {entry.module.partition(".")[0] for entry in importlib.metadata.entry_points(group="qecbench.networks")}
    folders = [Path(str(importlib.resources.files(package))) / f"{kind}s" for package in sorted(packages)]
    folders += [folder / "released" for folder in folders if released]
    return {path.stem: path for folder in folders for path in sorted(folder.glob(f"*{_SUFFIXES[kind]}"))}


def find(kind: Kind, name: str, beside: Path = Path()) -> Path:
    """The user's file, counted from the folder `beside`, or else the shipped one of that name."""
    if (beside / name).is_file() or Path(name).suffix:
        return beside / name
    if name not in listing(kind):
        raise qecbench.unknown_name(
            kind, name, {known.removesuffix(GENERAL) for known in listing(kind, released=False)}
        )
    return listing(kind)[name]
