"""Makes Numba's cache notice an edit to any file that a compiled function imports.

By itself Numba watches only the function's own file, though it compiles in the functions and constants of others.
"""

from __future__ import annotations

import functools
import zlib
from collections.abc import Callable
from typing import Any

import numba
from numba.core import caching

from qecbench.plugins.fingerprints.imports import is_installed, reachable


class _WatchingImports:
    _module: str

    @classmethod
    def from_function(cls, function: Callable[..., Any], filename: str) -> Any:
        # An installer rewrites a library's files together, and the harness's compiled functions import none.
        library = is_installed(filename) and not function.__module__.startswith("qecbench_")
        if library or function.__module__.startswith("qecbench."):
            return None
        if locator := super().from_function(function, filename):  # type: ignore[misc]
            locator._module = function.__module__
        return locator

    def get_source_stamp(self) -> Any:
        return super().get_source_stamp(), reachable([], [self._module]).hashes()  # type: ignore[misc]

    def get_disambiguator(self) -> str:
        """Files of its own, so that a process without this guard does not replace them.

        They are also other files once a module has moved, since Numba cannot read an index that names a lost one.
        """
        modules = zlib.crc32(" ".join(sorted(reachable([], [self._module]).files)).encode())
        return f"{super().get_disambiguator()}-{modules:08x}"  # type: ignore[misc]


class UserProvided(_WatchingImports, caching.UserProvidedCacheLocator):
    pass


class InTree(_WatchingImports, caching.InTreeCacheLocator):
    pass


class UserWide(_WatchingImports, caching.UserWideCacheLocator):
    pass


@functools.cache
def guard_numba_cache() -> None:
    """From now on, a function with `cache=True` is compiled again when a file that its module imports has changed.

    Workers call this before they load a plugin.
    """
    ours = [f"{__name__}.{kind.__name__}" for kind in (UserProvided, InTree, UserWide)]
    usual = [kind.__name__ for kind in caching.CacheImpl._locator_classes]
    config: Any = numba.config
    config.CACHE_LOCATOR_CLASSES = config.CACHE_LOCATOR_CLASSES or ",".join([*ours, *usual])
