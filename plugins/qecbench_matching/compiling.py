"""Numba's `njit`, with a cache that notices edits to the functions that a kernel takes from other files."""

import functools

import numba

import qecbench

qecbench.guard_numba_cache()
njit = functools.partial(numba.njit, cache=True)

# For a function that makes no array. Otherwise it counts references to every array that it is given, on each call.
njit_in_place = functools.partial(njit, _nrt=False, forceinline=True)
