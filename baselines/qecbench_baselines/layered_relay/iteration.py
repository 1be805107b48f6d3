"""One iteration of layered min-sum, in every lane at once.

A *belief* is a variable's log-likelihood ratio: negative if it is thought to have happened. It is the variable's
*bias*, which comes from its faults and its memory, plus the messages of its checks.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qecbench import njit_in_place
from qecbench_baselines.layered_relay.graph import LARGEST, Graph
from qecbench_baselines.layered_relay.lanes import (
    add,
    both,
    if_equal,
    if_less,
    lane_table,
    least,
    load,
    most,
    multiply,
    scale,
    sign_bits,
    splat,
    store,
    subtract,
    xor,
)

DAMPING = 6  # 128ths by which a check's message is made smaller
LONGEST_MEMORY = 45  # the most by which a belief can count as differing from its prior, in steps

# The rows of `Tables.controls`. A lane's memory strengths, in 128ths, are MIDDLE ± SPREAD, drawn by its two keys.
# The last two are -1 for yes, and 0 for no.
MIDDLE, SPREAD, KEY, SECOND_KEY, KEEPS_MESSAGES, KEEPS_BELIEFS = range(6)


class Tables(NamedTuple):
    """int8 tables with a column for each lane, except `happened`.

    Attributes:
        events: For each check, -1 if its detector fired.
        offers: Three rows for each variable: what it adds to the cost of a link, what it adds to that of its own
            cheapest link, and that link's place. A variable that has happened anyway adds less than nothing.
        messages: From each check to each of its variables.
        inputs: From the variables to the check in hand.
        happened: For each variable, a uint64 with a bit for each lane.
    """

    controls: np.ndarray
    events: np.ndarray
    beliefs: np.ndarray
    biases: np.ndarray
    offers: np.ndarray
    messages: np.ndarray
    inputs: np.ndarray
    happened: np.ndarray


def empty_tables(graph: Graph) -> Tables:
    variables, widest = len(graph.costs), int(np.diff(graph.check_starts).max())
    rows = 6, len(graph.detectors), variables, variables, 3 * variables, len(graph.check_variables), widest
    controls, events, beliefs, biases, offers, messages, inputs = map(lane_table, rows)
    return Tables(controls, events, beliefs, biases, offers, messages, inputs, np.zeros(variables, dtype=np.uint64))


@njit_in_place
def iterate(graph: Graph, tables: Tables) -> None:
    for side in range(2):
        _update_biases(graph, tables, side)
        _update_checks(graph, tables, side)
        _update_offers(graph, tables, side)


@njit_in_place
def unexplained_lanes(graph: Graph, tables: Tables, start: int, stop: int) -> int:
    """A bit for each lane whose beliefs do not explain the events of these checks."""
    unexplained = np.uint64(0)
    for check in range(start, stop):
        parity = sign_bits(load(tables.events, check))
        for edge in range(graph.check_starts[check], graph.check_starts[check + 1]):
            parity ^= tables.happened[graph.check_variables[edge]]
        unexplained |= parity
    return int(np.int64(unexplained))


@njit_in_place
def _update_biases(graph: Graph, tables: Tables, side: int) -> None:
    """A variable's prior is the cost of its cheapest fault, given what the other side offers."""
    controls, offers = tables.controls, tables.offers
    middle, spread = load(controls, MIDDLE), load(controls, SPREAD)
    key, second_key = load(controls, KEY), load(controls, SECOND_KEY)
    keeps_messages, keeps_beliefs = load(controls, KEEPS_MESSAGES), load(controls, KEEPS_BELIEFS)
    has_offers = splat(-1) if side else keeps_beliefs
    for variable in range(graph.side_variables[side], graph.side_variables[side + 1]):
        prior, second, cheapest, place = splat(graph.costs[variable]), splat(LARGEST), splat(-1), splat(0)
        for link in range(graph.link_starts[variable], graph.link_starts[variable + 1]):
            row = 3 * graph.partners[link]
            offer = if_equal(load(offers, row + 2), splat(graph.places[link]), load(offers, row + 1), load(offers, row))
            cost = add(splat(graph.link_costs[link]), both(has_offers, offer))
            cheapest, place = if_less(cost, prior, place, cheapest), add(place, splat(1))
            prior, second = least(prior, cost), least(second, most(prior, cost))
        # These wait here for `_update_offers`.
        store(offers, 3 * variable, prior)
        store(offers, 3 * variable + 1, second)
        store(offers, 3 * variable + 2, cheapest)

        draw = xor(multiply(splat(graph.salts[variable, 0]), key), both(splat(graph.salts[variable, 1]), second_key))
        belief = load(tables.beliefs, variable)
        memory = least(splat(LONGEST_MEMORY), most(splat(-LONGEST_MEMORY), subtract(belief, prior)))
        bias = add(prior, scale(both(keeps_beliefs, memory), add(middle, scale(draw, spread))))
        from_checks = both(keeps_messages, subtract(belief, load(tables.biases, variable)))
        store(tables.beliefs, variable, add(bias, from_checks))
        store(tables.biases, variable, bias)


@njit_in_place
def _update_checks(graph: Graph, tables: Tables, side: int) -> None:
    """Each check sees the beliefs that the one before it left."""
    zero, keeps_messages = splat(0), load(tables.controls, KEEPS_MESSAGES)
    for check in range(graph.side_checks[side], graph.side_checks[side + 1]):
        start, stop = graph.check_starts[check], graph.check_starts[check + 1]
        smallest, second, parity = splat(LARGEST), splat(LARGEST), load(tables.events, check)
        for edge in range(start, stop):
            last_message = both(keeps_messages, load(tables.messages, edge))
            heard = subtract(load(tables.beliefs, graph.check_variables[edge]), last_message)
            store(tables.inputs, edge - start, heard)
            size, parity = most(heard, subtract(zero, heard)), xor(parity, heard)
            smallest, second = least(smallest, size), least(second, most(smallest, size))
        to_most = subtract(smallest, scale(smallest, splat(DAMPING)))
        to_smallest = subtract(second, scale(second, splat(DAMPING)))
        to_most = if_less(parity, zero, subtract(zero, to_most), to_most)
        to_smallest = if_less(parity, zero, subtract(zero, to_smallest), to_smallest)
        for edge in range(start, stop):
            heard = load(tables.inputs, edge - start)
            message = if_equal(most(heard, subtract(zero, heard)), smallest, to_smallest, to_most)
            belief = add(heard, if_less(heard, zero, subtract(zero, message), message))
            store(tables.beliefs, graph.check_variables[edge], belief)
            # Only as much of the message as the belief had room for, or taking it out again would take too much.
            store(tables.messages, edge, subtract(belief, heard))


@njit_in_place
def _update_offers(graph: Graph, tables: Tables, side: int) -> None:
    """A link either makes its variable happen, or takes over from the cheapest of the variable's other faults."""
    zero, offers = splat(0), tables.offers
    for variable in range(graph.side_variables[side], graph.side_variables[side + 1]):
        belief, prior = load(tables.beliefs, variable), load(offers, 3 * variable)
        evidence = subtract(belief, prior)
        store(offers, 3 * variable, most(evidence, subtract(zero, prior)))
        store(offers, 3 * variable + 1, most(evidence, subtract(zero, load(offers, 3 * variable + 1))))
        tables.happened[variable] = sign_bits(belief)
