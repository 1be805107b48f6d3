"""The source files and the libraries that a module reaches through its imports.

Imports are read from the source and never run, so those inside functions count, and the result does not depend on
what the process has done before.
"""

from __future__ import annotations

import ast
import dataclasses
import functools
import importlib.machinery
import importlib.metadata
import importlib.util
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from qecbench.plugins.fingerprints.sources import code_hash, decoding_code, statements

_SHIPPED = ("qecbench", "qecbench_baselines", "qecbench_fpga", "qecbench_gnn", "qecbench_matching", "qecbench_neural")
# Of the harness, only what a decoder is handed can change its answers.
_HARNESS_PARTS = ("qecbench.workloads.problem", "qecbench.workloads.canonical")
_SUFFIXES = (*importlib.machinery.EXTENSION_SUFFIXES, ".py")
_IMPORTING_CALLS = ("import_module", "__import__", "spec_from_file_location", "run_path", "run_module")


@dataclasses.dataclass
class Sources:
    """`files` are by module name, and `libraries` gives each installed distribution's version."""

    files: dict[str, Path] = dataclasses.field(default_factory=dict)
    libraries: dict[str, str] = dataclasses.field(default_factory=dict)

    def hashes(self) -> dict[str, str]:
        return {name: code_hash(path) for name, path in sorted(self.files.items())}


def is_shipped(module: str) -> bool:
    return module.partition(".")[0] in _SHIPPED


def reachable(modules: Iterable[str], own: Iterable[str] = ()) -> Sources:
    """A library from a package index counts by its version. Any other code, and that of `own`, by its content."""
    found, seen, waiting = Sources(), set(), [*modules, *own]
    own_packages = {name.partition(".")[0] for name in own}
    while waiting:
        name = waiting.pop()
        package = name.partition(".")[0]
        if name in seen or package == "__main__":
            continue
        seen.add(name)
        if package == "qecbench" and not name.startswith("qecbench.workloads."):
            waiting += _HARNESS_PARTS
        elif package not in own_packages and (versions := _library(package)) is not None:
            found.libraries |= versions
        elif path := _locate(name):
            found.files[_steady_name(name)] = path
            imports, unknown = _read_imports(path.read_bytes()) if path.suffix == ".py" else ((), False)
            waiting += _absolute(imports, name, path)
            waiting += _neighbours(name, path) if unknown else ()
            # The packages around a module run before it. What they import for others does not concern it.
            while (name := name.rpartition(".")[0]) and package != "qecbench":
                if path := _locate(name):
                    found.files.setdefault(name, path)
    return found


def is_installed(path: str | Path) -> bool:
    """Whether a file belongs to Python itself, or was put in place by an installer."""
    parts = Path(path).parts
    return "site-packages" in parts or "dist-packages" in parts or Path(path).is_relative_to(Path(ast.__file__).parent)


def _steady_name(module: str) -> str:
    """A plugin file's module is named after its path, which must not matter."""
    return "the plugin file" if module.startswith("qecbench_plugin_") else module


def _roots(package: str) -> list[Path]:
    """A top-level module's file, or a package's folders."""
    try:
        spec = importlib.util.find_spec(package)
    except (ImportError, ValueError):
        return []
    if spec is None:
        return []
    places = spec.submodule_search_locations or ([spec.origin] if spec.has_location and spec.origin else [])
    return [Path(place) for place in places]


def _locate(module: str) -> Path | None:
    package, *rest = module.split(".")
    for root in _roots(package):
        if root.is_file():
            return None if rest else root
        place = root.joinpath(*rest)
        for candidate in (place / "__init__.py", *(place.with_name(place.name + suffix) for suffix in _SUFFIXES)):
            if candidate.is_file():
                return candidate
    return None


def _library(package: str) -> dict[str, str] | None:
    """The versions that stand for a package's code. None if it has to be read."""
    roots = _roots(package)
    if not all(map(is_installed, roots)):
        return None
    return {} if not roots or package in sys.stdlib_module_names else _versions(package)


@functools.cache
def _versions(package: str) -> dict[str, str] | None:
    """None for what was installed from a folder or a repository: that can change and keep its version."""
    owners = list(importlib.metadata.distributions(name=package))[:1]
    owners = owners or [importlib.metadata.distribution(name) for name in _owners().get(package, [])]
    if not owners or any(owner.read_text("direct_url.json") for owner in owners):
        return None
    return {metadata["Name"].lower(): metadata["Version"] for metadata in (owner.metadata for owner in owners)}


@functools.cache
def _owners() -> dict[str, list[str]]:
    return dict(importlib.metadata.packages_distributions())


@functools.cache
def _read_imports(source: bytes) -> tuple[tuple[tuple[str, str | None], ...], bool]:
    """Pairs of a module and a name taken from it; and whether a module is also imported by a computed name."""
    if (tree := decoding_code(source)) is None:
        return (), False
    # Visiting every expression is slow, and only a call needs it.
    nodes = ast.walk(tree) if any(call.encode() in source for call in _IMPORTING_CALLS) else statements(tree)
    imports: list[tuple[str, str | None]] = []
    unknown = False
    for node in nodes:
        if isinstance(node, ast.Import):
            imports += [(alias.name, None) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            imports += [("." * node.level + (node.module or ""), alias.name) for alias in node.names]
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith(_IMPORTING_CALLS):
            first = node.args[0] if len(node.args) == 1 else None
            if isinstance(first, ast.Constant) and isinstance(first.value, str) and not first.value.endswith(".py"):
                imports.append((first.value, None))
            else:
                unknown = True
    return tuple(imports), unknown


def _absolute(imports: Iterable[tuple[str, str | None]], importer: str, path: Path) -> Iterator[str]:
    package = importer if path.name == "__init__.py" else importer.rpartition(".")[0]
    for module, name in imports:
        try:
            module = importlib.util.resolve_name(module, package)
        except ImportError:
            continue
        if name is None:
            # `import a.b` also gives access to everything in `a`.
            yield from {module, module.partition(".")[0]}
        else:
            yield f"{module}.{name}" if _locate(f"{module}.{name}") else module


def _neighbours(module: str, path: Path) -> Iterator[str]:
    """What a computed import may mean: any module of the same package, or else of the same folder."""
    package = module.partition(".")[0]
    folders = [root for root in _roots(package) if root.is_dir()]
    for folder in folders:
        for file in folder.rglob("*.py"):
            yield ".".join([package, *file.relative_to(folder).with_suffix("").parts]).removesuffix(".__init__")
    if not folders and not is_installed(path):
        yield from (file.parent.name for file in path.parent.glob("*/__init__.py"))
        yield from (file.stem for file in path.parent.glob("*.py") if file != path)
