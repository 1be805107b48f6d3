"""Recipes and checkpoints by name: those of every package that registers a network."""

import importlib.metadata
import importlib.resources
from pathlib import Path
from typing import Literal

import qecbench

_SUFFIXES = {"recipe": ".toml", "checkpoint": ".safetensors"}


def find(kind: Literal["recipe", "checkpoint"], name: str, beside: Path = Path()) -> Path:
    """The user's file, counted from the folder `beside`, or else the shipped one of that name."""
    if (beside / name).is_file() or Path(name).suffix:
        return beside / name
    packages = {entry.module.partition(".")[0] for entry in importlib.metadata.entry_points(group="qecbench.networks")}
    folders = [Path(str(importlib.resources.files(package))) / f"{kind}s" for package in sorted(packages)]
    shipped = {path.stem: path for folder in folders for path in folder.glob(f"*{_SUFFIXES[kind]}")}
    if name not in shipped:
        raise qecbench.unknown_name(kind, name, shipped)
    return shipped[name]
