"""One shot's path sums, by the number of shortcuts that a path takes.

A *port* is a place where a path can start, end or change to a shortcut. The first ports are the events. Each witness
then has one for each detector that its shortcuts touch. *Links* are the ordinary paths between ports. None joins ports
that rest on the same event, since an error cannot explain two things.
"""

from typing import NamedTuple

import numpy as np

from qecbench import njit
from qecbench_gnn.matching.tables import Tables
from qecbench_gnn.matching.witnesses import Witnesses
from qecbench_matching.events import integer_list

ORDERS = 4  # paths take up to three shortcuts
_SLIGHT = 0.05  # a path is followed only if its shortcut adds this share to the ordinary way there


class Ports(NamedTuple):
    detectors: np.ndarray
    shortcut_ends: np.ndarray  # shortcuts × 2 ports; -1 is the boundary
    link_starts: np.ndarray  # port p's links are those from `link_starts[p]` to `link_starts[p + 1]`
    link_ports: np.ndarray
    link_rows: np.ndarray  # into `paths.sums`


@njit()
def find_ports(tables: Tables, events: np.ndarray, witnesses: Witnesses, latest: np.ndarray) -> Ports:
    """`latest` is scratch: -1 for each detector."""
    most = len(events) + 2 * len(witnesses.edges)
    detectors, earlier = np.empty(most, dtype=np.int64), np.empty(most, dtype=np.int64)  # a chain for each detector
    rests_on = np.empty((most, 2), dtype=np.int64)
    for port, detector in enumerate(events):
        detectors[port], earlier[port], latest[detector] = detector, -1, port
        rests_on[port, 0] = rests_on[port, 1] = detector
    count, ends = len(events), np.full((len(witnesses.edges), 2), -1)
    for witness in range(len(witnesses.probabilities)):
        own = count
        for shortcut in range(witnesses.starts[witness], witnesses.starts[witness + 1]):
            for side in range(2):
                detector = tables.ends[witnesses.edges[shortcut], side]
                if detector < len(latest):
                    if latest[detector] < own:
                        detectors[count], earlier[count], latest[detector] = detector, latest[detector], count
                        rests_on[count], count = witnesses.detectors[witness], count + 1
                    ends[shortcut, side] = latest[detector]

    paths, starts, ports, rows = tables.paths, np.zeros(count + 1, dtype=np.int64), integer_list(), integer_list()
    for port in range(count):
        a, b = rests_on[port, 0], rests_on[port, 1]
        for row in range(paths.starts[detectors[port]], paths.starts[detectors[port] + 1]):
            other = latest[paths.neighbours[row]]
            while other >= 0:
                c, d = rests_on[other, 0], rests_on[other, 1]
                if a != c and a != d and b != c and b != d:
                    ports.append(other)
                    rows.append(row)
                other = earlier[other]
        starts[port + 1] = len(ports)
    latest[detectors[:count]] = -1
    return Ports(detectors[:count], ends, starts, np.array(ports), np.array(rows))


@njit(inline="always")
def follow_links(tables: Tables, ports: Ports, port: int, even: float, odd: float, arriving: np.ndarray) -> None:
    """Extends paths that are at `port` to every other port, and to the boundary, which is the last row."""
    sums, exits, detector = tables.paths.sums, tables.paths.exits, ports.detectors[port]
    arriving[-1, 0] += even * exits[detector, 0] + odd * exits[detector, 1]
    arriving[-1, 1] += even * exits[detector, 1] + odd * exits[detector, 0]
    for link in range(ports.link_starts[port], ports.link_starts[port + 1]):
        other, row = ports.link_ports[link], ports.link_rows[link]
        arriving[other, 0] += even * sums[row, 0] + odd * sums[row, 1]
        arriving[other, 1] += even * sums[row, 1] + odd * sums[row, 0]


@njit()
def sums_by_order(tables: Tables, count: int, reach: int, witnesses: Witnesses, ports: Ports) -> np.ndarray:
    """`[i, step, shortcuts taken, parity]` for `count` events, and steps under `reach`. Step 0 is the boundary."""
    found = np.zeros((count, min(count, reach), ORDERS, 2))
    size = len(ports.detectors) + 1
    ordinary, arriving, leaving = np.empty((size, 2)), np.empty((size, 2)), np.empty((size, 2))
    for i in range(count):
        arriving[:] = 0.0
        follow_links(tables, ports, i, 1.0, 0.0, arriving)
        ordinary[:] = arriving
        for order in range(ORDERS):
            if order:
                _take_shortcuts(tables, witnesses, ports, arriving, leaving)
                arriving[:] = 0.0
                arriving[-1] = leaving[-1]
                for port in range(count, size - 1):
                    even, odd = leaving[port, 0], leaving[port, 1]
                    if even > _SLIGHT * ordinary[port, 0] or odd > _SLIGHT * ordinary[port, 1]:
                        follow_links(tables, ports, port, even, odd, arriving)
            for step in range(min(count - i, reach)):
                for parity in range(2):
                    found[i, step, order, parity] = arriving[i + step if step else -1, parity]
    return found


@njit(inline="always")
def _take_shortcuts(
    tables: Tables, witnesses: Witnesses, ports: Ports, arriving: np.ndarray, leaving: np.ndarray
) -> None:
    leaving[:] = 0.0
    for shortcut, edge in enumerate(witnesses.edges):
        a, b = ports.shortcut_ends[shortcut, 0], ports.shortcut_ends[shortcut, 1]
        weight, flip = witnesses.weights[shortcut], tables.flips[edge]
        for parity in range(2):
            leaving[b, parity ^ flip] += weight * arriving[a, parity]
            if b >= 0:
                leaving[a, parity ^ flip] += weight * arriving[b, parity]
