"""Numba's `njit`, with a cache that notices edits to the functions that a kernel takes from other files."""

from typing import Any

import numba

from qecbench.plugins.fingerprints.numba_cache import guard_numba_cache

guard_numba_cache()


def njit(function: Any = None, **options: Any) -> Any:
    """`numba.njit` with its cache on. An edit to any file that the function's module imports compiles it again."""
    options.setdefault("cache", True)
    return numba.njit(function, **options)


def njit_in_place(function: Any = None, **options: Any) -> Any:
    """`njit` for a function that makes no array. It is inlined, and does not count references to its arguments."""
    return njit(function, _nrt=False, forceinline=True, **options)
