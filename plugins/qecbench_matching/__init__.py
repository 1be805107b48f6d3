"""Decoding graphs, sums over their paths and over matchings, and the screen that is made of them. None needs torch."""

import qecbench
from qecbench_matching.screen import MatchingScreen


@qecbench.hookimpl
def qecbench_screens() -> list[type[qecbench.Screen]]:
    return [MatchingScreen]
