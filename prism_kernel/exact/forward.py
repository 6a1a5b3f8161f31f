"""The forward sweep: the forward algorithm of HMMs, for any acyclic ground program.

A chain with many states has a small decision graph, but a diagram that is built atom by atom grows
large on the way to it. The sweep goes through the program once, one step at a time, and merges all
the worlds that agree on whatever the remaining steps need to know.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial

from prism_kernel.exact.ground import Body, Builder, Ground, Tick
from prism_kernel.exact.ordering import schedule
from prism_kernel.graph.support import NO_ROOT
from prism_kernel.syntax.terms import Struct

MOST_STATES = 3_000
ASK, BODY, ATOM = range(3)  # the steps: branch on a trial, finish a body, finish an atom

# A state has one bit for each remaining step, and bit 0 is for the next. A set bit says that a BODY
# has failed, that an ATOM is proved, or for a trial's last ASK, that the trial has its outcome.
State = int


def sweep(ground: Ground, goals: Sequence[list[int]], budget: int, tick: Tick) -> Ground | None:
    """A graph with a root for each conjunction of vertices, or None if it takes too much work."""
    if ground.cycles:
        return None
    builder, order, roots = Builder(), schedule(ground, tick), []
    rank = {node: i for i, node in enumerate(order)}
    for goal in goals:
        if NO_ROOT in goal:
            roots.append(NO_ROOT)
            continue
        nodes = sorted((v for v in ground.below(goal) if v in rank), key=rank.__getitem__)
        run = _Sweep(ground, builder, nodes, goal)
        for step in range(len(run.steps)):
            run.take(step)
            if (budget := budget - len(run.states) - 4) < 0 or len(run.states) > MOST_STATES:
                return None
            if step % 64 == 0 or len(run.states) > 1000:
                tick()
        root = builder.node(
            partial(ground.found.label, goal[-1]), [[v] for v in run.states.values()]
        )
        roots.append(root if run.states else NO_ROOT)
    return builder.finish(roots)


class _Sweep:
    """The sweep for one conjunction. `states` maps a state to the node of its worlds so far."""

    def __init__(self, ground: Ground, builder: Builder, nodes: list[int], goal: list[int]) -> None:
        self.ground, self.builder = ground, builder
        self.required = ground.required(goal)  # a world in which one is false is dropped
        self.steps: list[tuple[int, int, int, int]] = []  # kind, vertex, its body's step, its atom
        self.users: dict[int, list[int]] = defaultdict(list)  # the BODY steps that use a vertex
        self.end: dict[int, int] = {}  # each atom's step
        self.last_ask: dict[int, int] = {}
        for node in nodes:
            for body in ground.bodies(node):
                asked = [f for f in body if f < ground.outcomes]
                own = len(self.steps) + len(asked)
                for vertex in asked:
                    self.last_ask[ground.trial_of[vertex]] = len(self.steps)
                    self.steps.append((ASK, vertex, own, node))
                self.steps.append((BODY, node, own, node))
                for factor in set(body) - self.required:
                    self.users[factor].append(own)
            self.end[node] = len(self.steps)
            self.steps.append((ATOM, node, self.end[node], node))
        self.states: dict[State, int] = {0: self._node([[]])}

    def _node(self, bodies: list[list[int]]) -> int:
        return self.builder.node(partial(Struct, "case", (len(self.builder.labels) + 1,)), bodies)

    def _bodies_with(self, vertex: int, now: int) -> State:
        return sum(1 << (step - now) for step in self.users.get(vertex, ()) if step > now)

    def take(self, now: int) -> None:
        kind, vertex, body, atom = self.steps[now]
        proved, users = 1 << (self.end[atom] - now), self._bodies_with(atom, now)
        required, states = atom in self.required, self.states
        if kind == ATOM:
            negated = self.ground.negations.get(atom, NO_ROOT) != NO_ROOT
            if required:
                states = {s: node for s, node in states.items() if s & 1 != negated}
            self._move([(s if s & 1 != negated else s | users) >> 1 for s in states], states, [])
            return
        # No more is done for a body that has failed, or for an atom that no living body needs.
        settled, wanted = proved | 1 << (body - now), -1 if required else users
        if kind == BODY:
            after = [
                (s if s & settled or s & wanted == wanted else s | proved) >> 1 for s in states
            ]
            self._move(after, states, [])
            return
        asked = 1 << (self.last_ask[self.ground.trial_of[vertex]] - now)
        settled |= asked
        open_ = [(s, states[s]) for s in states if not s & settled and s & wanted != wanted]
        ways = []
        for outcome, failed in self._cases(vertex, now) if open_ else ():
            ways += [((s | failed | asked) >> 1, [node, outcome]) for s, node in open_]
        for state, _ in open_:
            del states[state]
        self._move([s >> 1 for s in states], states, ways)

    def _move(
        self, after: list[State], before: dict[State, int], ways: list[tuple[State, Body]]
    ) -> None:
        """Go on to the next states. One gets a new node if paths meet in it, or after an ASK."""
        self.states = dict(zip(after, before.values(), strict=True))
        meeting: dict[State, list[Body]] = defaultdict(list)
        for state, body in ways:
            meeting[state].append(body)
        if meeting or len(self.states) < len(after):
            for state, node in zip(after, before.values(), strict=True):
                if state in meeting or self.states[state] != node:
                    meeting[state].append([node])
        self.states |= {state: self._node(bodies) for state, bodies in meeting.items()}

    def _cases(self, vertex: int, now: int) -> list[tuple[int, State]]:
        """Each outcome of a vertex's trial, with the bodies that fail because they need another."""
        place = self.ground.trial_of[vertex]
        trial = self.ground.trials[place]
        needs = [self._bodies_with(value, now) for value in self.ground.values(place)]
        once = twice = 0
        for bodies in needs:
            once, twice = once | bodies, twice | (once & bodies)
        return [
            (self.builder.outcome(trial.switch, trial.name, i), (once & ~bodies) | twice)
            for i, bodies in enumerate(needs)
        ]
