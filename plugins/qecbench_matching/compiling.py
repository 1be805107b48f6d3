"""Numba's `njit`, with a cache that notices edits to the functions that a kernel takes from other files."""

import functools

import numba

import qecbench

qecbench.guard_numba_cache()
njit = functools.partial(numba.njit, cache=True)
