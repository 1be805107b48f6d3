"""Lists that a compiled function takes at no cost, however much they hold."""

from collections.abc import Sequence
from typing import Any

from numba.typed import List

from qecbench import njit


def compiled_list(items: Sequence[Any]) -> Any:
    """Numba's own constructor compiles for seconds in every process, since it keeps nothing in the cache."""
    listed = _started(items[0])
    for item in items[1:]:
        _append(listed, item)
    return listed


@njit()
def _started(item: Any) -> Any:
    listed = List()
    listed.append(item)
    return listed


@njit()
def _append(listed: Any, item: Any) -> None:
    listed.append(item)
