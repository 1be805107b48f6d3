"""`layered-relay` for one shot, one chain after another, in Python's integers. The vector kernel must equal it."""

from qecbench_baselines.layered_relay.chains import PARTIAL_WEIGHT
from qecbench_baselines.layered_relay.graph import WEIGHT_STEPS
from qecbench_baselines.layered_relay.iteration import DAMPING, LONGEST_MEMORY


def clip(value, low=-128, high=127):
    return max(low, min(high, value))


def wrap(value):
    return (value + 128) % 256 - 128


def scale(value, factor):
    return (value * factor + 64) // 128


class Chain:
    def __init__(self, graph, events):
        self.graph = graph = type(graph)(*(getattr(field, "tolist", lambda field=field: field)() for field in graph))
        self.events = [int(events[detector]) for detector in graph.detectors]
        self.beliefs, self.biases, self.messages, self.offers = {}, {}, {}, {}

    def variables_of(self, check):
        return self.graph.check_variables[self.graph.check_starts[check] : self.graph.check_starts[check + 1]]

    def links_of(self, variable):
        return range(self.graph.link_starts[variable], self.graph.link_starts[variable + 1])

    def iterate(self, strengths, starts_leg):
        graph = self.graph
        if starts_leg:
            self.messages = {}
        for side in (0, 1):
            variables = range(*graph.side_variables[side : side + 2])
            priors = {variable: self.cheapest_faults(variable) for variable in variables}
            for variable in variables:
                self.update_bias(variable, priors[variable][0], strengths, starts_leg)
            for check in range(*graph.side_checks[side : side + 2]):
                self.update_check(check)
            for variable, (first, second, place) in priors.items():
                evidence = clip(self.beliefs[variable] - first)
                self.offers[variable] = max(evidence, clip(-first)), max(evidence, clip(-second)), place

    def cheapest_faults(self, variable):
        graph, costs = self.graph, [(self.graph.costs[variable], -1), (127, 128)]
        for place, link in enumerate(self.links_of(variable)):
            usual, to_cheapest, cheapest = self.offers.get(graph.partners[link], (0, 0, 0))
            offer = to_cheapest if cheapest == graph.places[link] else usual
            costs.append((clip(graph.link_costs[link] + offer), min(place, 127)))
        (first, place), (second, _), *_ = sorted(costs)
        return first, second, place

    def update_bias(self, variable, prior, strengths, starts_leg):
        (middle, spread, key, second_key), (salt, second_salt) = strengths, self.graph.salts[variable]
        gamma = clip(middle + scale(wrap(salt * key) ^ (second_salt & second_key), spread))
        memory = clip(self.beliefs.get(variable, prior) - prior, -LONGEST_MEMORY, LONGEST_MEMORY)
        bias = clip(prior + scale(memory, gamma))
        from_checks = 0 if starts_leg else clip(self.beliefs[variable] - self.biases[variable])
        self.beliefs[variable], self.biases[variable] = clip(bias + from_checks), bias

    def update_check(self, check):
        heard = {v: clip(self.beliefs[v] - self.messages.get((check, v), 0)) for v in self.variables_of(check)}
        for variable, own in heard.items():
            others = [value for other, value in heard.items() if other != variable]
            size = min([127, *map(abs, others)])
            sign = (-1) ** (self.events[check] + sum(value < 0 for value in others))
            self.beliefs[variable] = clip(own + sign * (size - scale(size, DAMPING)))
            self.messages[check, variable] = self.beliefs[variable] - own

    def explains(self, checks):
        return all(sum(self.beliefs[v] < 0 for v in self.variables_of(c)) % 2 == self.events[c] for c in checks)

    def solution(self):
        """The variables that happened, their weight, and their observables."""
        graph, happened = self.graph, frozenset(v for v, belief in self.beliefs.items() if belief < 0)
        weight, flips, unshared = 0, [0] * len(graph.flips[0]), set(happened)
        for variable in sorted(happened):
            choices = [(graph.weights[variable], None)]
            for link in self.links_of(variable) if variable >= graph.side_variables[1] else ():
                if (partner := graph.partners[link]) in unshared:
                    choices.append((graph.link_weights[link] - graph.weights[partner], partner))
            added, partner = min(choices, key=lambda choice: choice[0])
            weight += added
            unshared.discard(partner)
            flips = [a ^ b for a, b in zip(flips, graph.flips[variable], strict=True)]
        return happened, weight, flips


def run_chain(graph, plan, events, index):
    """The chain at its end; whether it has a solution; whether that is partial; and whether it is trusted."""
    chain, iterations = Chain(graph, events), 0
    for strengths in plan.strengths[index].tolist():
        for step in range(plan.iterations):
            chain.iterate(strengths, step == 0)
            iterations += 1
            if chain.explains(range(graph.first_tested, len(graph.detectors))):
                partial = plan.solutions > 1 and not chain.explains(range(graph.first_tested))
                trusted = index == 0 and iterations <= plan.trusted
                if trusted or not partial or step == plan.iterations - 1:
                    return chain, True, partial, trusted
    return chain, False, False, False


def decode_shot(graph, plan, events):
    """The bit-packed observables, and whether no chain had a solution."""
    if not events[graph.detectors[graph.first_tested :]].any():
        return [0] * graph.flips.shape[1], False
    found, solved = {}, 0
    for index in range(len(plan.strengths)):
        chain, is_solved, partial, trusted = run_chain(graph, plan, events, index)
        happened, weight, flips = chain.solution()
        if index == 0:
            guess = flips
        if is_solved:
            found.setdefault(happened, (weight + partial * PARTIAL_WEIGHT, flips))
            solved += 1
        if trusted or solved == plan.solutions:
            break
    if not found:
        return guess, True
    lightest, totals = min(weight for weight, _ in found.values()), {}
    for weight, flips in found.values():
        bits, fraction = divmod(weight - lightest, WEIGHT_STEPS)
        totals[tuple(flips)] = totals.get(tuple(flips), 0) + (2 * WEIGHT_STEPS - fraction) * 2**30 // 2**bits
    return list(max(totals, key=totals.get)), False
