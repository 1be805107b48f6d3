"""The methods that a row can name. All but the last two are also estimators that a user can ask for."""

from collections.abc import Collection

DIRECT = "monte-carlo"
IMPORTANCE = "importance"
SCREENED = "screened"
SPLITTING = "rare-event"
HYBRID = "hybrid"  # only in stores of release 0.2
REFERENCE = "reference"

IMPORTANCE_ASSUMES = "its interval assumes no kind of failure too rare to show in its shots"
BORROWS = "it shows the rate of"

_LEGENDS = {
    IMPORTANCE: "weighted shots, the same for every decoder; intervals assume no failure too rare to show in them",
    SCREENED: "hard shots are all decoded, and a weighted sample of the rest",
    HYBRID: "hard shots are all decoded, and splitting measures the failures on the rest",
    SPLITTING: "splitting, from raised noise down to the workload's",
}


def is_direct(method: str | None) -> bool:
    """Whether every shot that the method counts has the same weight, and the decoder's own answer."""
    return method in (None, DIRECT)


def legends(methods: Collection[str | None]) -> list[str]:
    """A line for each of these methods that needs one."""
    return [f"{method}: {text}." for method, text in _LEGENDS.items() if method in methods]
