"""Proving from a graph's shape that its explanations may be summed (Kameya and Sato 2000).

The factors of an explanation must be independent, and the explanations of a node exclusive.
"""

from prism_kernel.exact.ground import Body, Ground, Tick

STEPS_PER_TICK = 5_000
PROOF_EFFORT = 12  # steps for each explanation that a proof from the graph's shape may take


def has_independent_factors(ground: Ground, tick: Tick) -> bool:
    """Whether no proof can use a named trial twice. Each call of msw/2 is a new trial anyway."""
    if ground.negations:
        return False
    if ground.trials and not any(ground.named):
        return True
    return not ground.cycles and _uses_trials_once(ground, tick)


def has_exclusive_shape(ground: Ground, tick: Tick) -> bool:
    """Whether the graph's shape shows each node's explanations to be exclusive."""
    budget = PROOF_EFFORT * len(ground.found.graph.factors) + 1000
    return all(map(Exclusiveness(ground, budget, tick).holds_at, ground.nodes))


def _uses_trials_once(ground: Ground, tick: Tick) -> bool:
    """Whether no explanation of an acyclic graph can come to the same named trial twice."""
    last_use = {f: node for node in ground.nodes for f in ground.uses(node)}
    trials: dict[int, int] = {}  # a bit for each named trial below a node, while it is needed
    bit: dict[int, int] = {}  # numbered as they are met, so that the sets stay short
    for node in ground.nodes:
        if node % STEPS_PER_TICK == 0:
            tick()
        below = 0
        for body in ground.bodies(node):
            used = 0
            for factor in body:
                if factor >= ground.outcomes:
                    own = trials[factor]
                elif ground.named[trial := ground.trial_of[factor]]:
                    own = 1 << bit.setdefault(trial, len(bit))
                else:
                    continue
                if used & own:
                    return False
                used |= own
            below |= used
        trials[node] = below
        for factor in ground.uses(node):
            if last_use[factor] == node:
                trials.pop(factor, None)
    return True


class Exclusiveness:
    """Proves that any two explanations of a node agree up to a trial, and differ in its outcome.

    If they first differ in a subgoal, the explanations of those subgoals are examined together.
    The proof fails when its `budget` of steps is spent.
    """

    def __init__(self, ground: Ground, budget: int, tick: Tick) -> None:
        self.ground, self.budget, self.tick = ground, budget, tick
        self.proved: set[frozenset[int]] = set()
        self.turns = 0

    def holds_at(self, node: int) -> bool:
        """True if the node's explanations are exclusive, given that those below are. False
        means only that no proof was found."""
        if len(self.ground.explanations(node)) < 2:
            return True
        assumed: set[frozenset[int]] = set()
        groups = [self.ground.bodies(node)]
        while groups:
            group = groups.pop()
            self.budget, self.turns = self.budget - len(group), self.turns + 1
            if self.turns % STEPS_PER_TICK == 0:
                self.tick()
            if self.budget < 0 or not all(group):
                return False
            branches: dict[int, list[Body]] = {}
            for body in group:
                branches.setdefault(body[0], []).append(body[1:])
            if len(branches) > 1 and not self._one_trial(list(branches)):
                if parted := self._by_named_trial(group):
                    branches = parted
                elif max(branches) < self.ground.outcomes:
                    return False
                elif (firsts := frozenset(branches)) not in assumed and firsts not in self.proved:
                    assumed.add(firsts)
                    groups.append([body for vertex in firsts for body in self._bodies(vertex)])
            groups += [branch for branch in branches.values() if len(branch) > 1]
        self.proved |= assumed
        return True

    def _bodies(self, vertex: int) -> list[Body]:
        return [[vertex]] if vertex < self.ground.outcomes else self.ground.bodies(vertex)

    def _one_trial(self, vertices: list[int]) -> bool:
        trial_of, high = self.ground.trial_of, max(vertices)
        return high < self.ground.outcomes and trial_of[min(vertices)] == trial_of[high]

    def _by_named_trial(self, group: list[Body]) -> dict[int, list[Body]] | None:
        """Split the bodies by the outcome of a named trial that each has, at any position."""
        ground = self.ground
        for vertex in group[0]:
            if vertex < ground.outcomes and ground.named[trial := ground.trial_of[vertex]]:
                values = ground.values(trial)
                branches: dict[int, list[Body]] = {}
                for body in group:
                    branches.setdefault(next((f for f in body if f in values), -1), []).append(body)
                if len(branches) > 1 and -1 not in branches:
                    return branches
        return None


class OutcomesFirst(Ground):
    """The same program, as if each clause tried its own switches before it called any subgoal.

    A left-recursive grammar may choose its rule last, and is a generative model all the same.
    """

    def bodies(self, node: int) -> list[Body]:
        return [sorted(body, key=self.outcomes.__le__) for body in super().bodies(node)]
