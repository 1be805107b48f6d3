"""The options that `beam-matching` and its core share."""

from __future__ import annotations

import dataclasses

import qecbench

_RANGES = {"beam": (2, 2**16), "window": (1, 16), "companions": (0, 99), "ends": (2, 16)}
_MOST_NODES = 32  # in a round, for the usual beam. A surface code has 24 at d=7, and 40 at d=9
_LARGE = 256, 9  # every set of up to 4 of the last 9 events


@dataclasses.dataclass(frozen=True)
class Sizes:
    """Each one trades errors against area.

    Attributes:
        beam: The states that are kept.
        window: How many events back a partner may be.
        companions: The most that one witness keeps.
        ends: The most detectors that those may touch.
    """

    beam: int = 93
    window: int = 8
    companions: int = 20
    ends: int = 8

    def __post_init__(self) -> None:
        for name, (least, most) in _RANGES.items():
            if not least <= getattr(self, name) <= most:
                raise qecbench.InputError(f"{name} must be from {least} to {most}, not {getattr(self, name)}.")

    @classmethod
    def chosen(
        cls, beam: int | None, window: int | None, companions: int, ends: int, nodes_in_a_round: int = 0
    ) -> Sizes:
        """A large code gets a larger beam and window, unless one of the two is given."""
        if beam is None and window is None and nodes_in_a_round > _MOST_NODES:
            beam, window = _LARGE
        return cls(cls.beam if beam is None else beam, cls.window if window is None else window, companions, ends)
