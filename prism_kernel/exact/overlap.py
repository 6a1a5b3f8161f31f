"""The search for an overlap: two proofs that can both hold, so that their sum is too large.

Every inference and picture makes a quick search, and `check_model` a complete one. As in
`exact_prob/2`, the k-th call of a switch in a proof is its trial k.
"""

import random
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from heapq import heappop, heappush
from itertools import islice
from typing import Any, TypeAlias

import numpy as np

from prism_kernel.errors import PrismError
from prism_kernel.exact.compilation import with_model
from prism_kernel.exact.diagram import Diagram
from prism_kernel.exact.exclusiveness import Exclusiveness, OutcomesFirst
from prism_kernel.exact.flags import CHECK_SECONDS
from prism_kernel.exact.ground import Ground
from prism_kernel.exact.semantics import Worlds
from prism_kernel.exact.unfolding import name_trials
from prism_kernel.graph.sweeps import Inside
from prism_kernel.program.engine import Engine
from prism_kernel.search.explanations import Explanations
from prism_kernel.syntax.terms import Term
from prism_kernel.syntax.writer import brief, listed
from prism_kernel.views import counted
from prism_kernel.views.overlap import above_one

QUICK_NODES, QUICK_STEPS = 400, 20_000  # in the whole of the quick search
STEPS_AT_A_NODE = 200_000  # in the complete search
SHORTENING_STEPS = 50_000
MOST_FACTORS = 30_000  # in a larger graph, no shorter overlap is sought
FIRST_FEW = 3  # of a node's cheapest explanations, which shortening tries
SHOWN_WHOLE = 8  # outcomes; of longer proofs, only what differs is told
TRIES = 6  # random first proofs at a node

Draws: TypeAlias = dict[tuple[int, int], int]  # the outcome vertex of each call of each trial
Subproof: TypeAlias = int | Sequence[int]  # a vertex to prove, or the explanations to pick one from


@dataclass(frozen=True)
class Proof:
    explanations: list[int]  # in the order in which Prolog would use them
    outcomes: Draws


@dataclass(frozen=True)
class Overlap:
    goal: int  # its place among the roots
    node: int  # where the proofs part
    proofs: tuple[Proof, Proof]


def warn_overlap(
    m: Engine, goals: Sequence[Term], found: Explanations, inside: Inside | None = None
) -> None:
    """Warn, once in a query, if explanations overlap. With named trials that does no harm.

    A sum above 1 shows it at no cost. A notebook first looks briefly for two proofs that can both
    hold, which also finds an overlap whose sum stays below 1.
    """
    if any(trial.name is not None for trial in found.trials):
        return
    message = ""
    if m.display.graphical and m.flags[CHECK_SECONDS] and (overlap := quick_overlap(found)):
        goal = brief(goals[overlap.goal])
        advice = f"Run check_model({goal}) to see them, or exact_prob/2 for the probability."
        message = f"{describe_overlap(found, overlap)} {advice}"
    elif inside is not None and not found.has_densities:
        message = above_one(_normalised(found, inside), lambda node: brief(found.label(node)))
    if message:
        m.remark("overlap", message)


def _normalised(found: Explanations, inside: Inside) -> Inside:
    """The sums with each switch scaled to at most 1, so that only an overlap exceeds 1."""
    totals = [sum(trial.weights()) for trial in found.trials]
    if max(totals, default=1) < 1 + 1e-9:
        return inside
    sizes = [len(trial.values) for trial in found.trials]
    return Inside(found.graph).sweep(found.parameters() / np.repeat(np.maximum(totals, 1), sizes))


def sums_of(found: Explanations) -> Inside | None:
    """The sums for `warn_overlap`, or None if they cannot be computed."""
    try:
        return found.inside()
    except PrismError:
        return None


def quick_overlap(found: Explanations) -> Overlap | None:
    """Try random proofs at a sample of the nodes whose shape does not rule an overlap out."""
    ground = Ground(found)
    nodes = random.Random(0).sample(ground.nodes, min(len(ground.nodes), QUICK_NODES))
    shapes = [Exclusiveness(reading, 0, lambda: None) for reading in (ground, OutcomesFirst(found))]
    steps, witnesses = QUICK_STEPS, _WitnessSearch(ground, QUICK_STEPS)
    for node in (*ground.roots[:10], *nodes):
        if steps <= 0 or witnesses.steps <= 0:
            break
        if node < 0 or len(ground.explanations(node)) > QUICK_STEPS:
            continue
        for shape in shapes:
            shape.budget = allowed = max(QUICK_STEPS // 20, 2 * len(ground.explanations(node)))
            doubtful = not shape.holds_at(node) and shape.budget >= 0
            steps -= allowed - shape.budget
            if not doubtful:
                break
        else:
            if overlap := witnesses.at(node):
                return shortened(ground, overlap)
    return None


def find_overlap(m: Engine, ground: Ground) -> Overlap | None:
    """The complete search: by the graph's shape, then by random proofs, then by a diagram."""
    doubts = []
    for reading in (ground, OutcomesFirst(ground.found)):
        shape, unproved = Exclusiveness(reading, 0, m.tick), set()
        for node in ground.nodes:
            shape.budget = STEPS_AT_A_NODE
            if not shape.holds_at(node):
                unproved.add(node)
        if not unproved:
            return None
        doubts.append(unproved)
    witnesses = _WitnessSearch(ground, 0)
    for node in sorted(doubts[0] & doubts[1]):
        m.tick()
        witnesses.steps = STEPS_AT_A_NODE
        if overlap := witnesses.at(node):
            return overlap
    named = name_trials(ground, m.tick)
    if (chosen := with_model(m, named, _twice_proved)) is None:
        return None
    witnesses.steps = STEPS_AT_A_NODE
    if overlap := witnesses.within(_world(ground, named, chosen)):
        return overlap
    raise PrismError("Some world has two proofs, but they are too long to find.")


def _twice_proved(diagram: Diagram, once: list[Worlds]) -> list[int] | None:
    """The outcomes of a world in which the goal has two proofs."""
    ground = diagram.ground
    twice = [diagram.false] * len(once)
    for node in ground.nodes:
        covered = diagram.false
        for body in ground.bodies(node):
            holds = diagram.all([once[f] for f in body])
            again = diagram.all([holds, diagram.any([covered, *(twice[f] for f in body)])])
            twice[node], covered = diagram.any([twice[node], again]), diagram.any([covered, holds])
    worlds = twice[ground.roots[0]]
    return None if worlds == diagram.false else diagram.example(worlds)


def _world(ground: Ground, named: Ground, chosen: list[int]) -> Draws:
    """Translate outcomes of numbered trials to the original graph. Others take their first."""
    places = {trial.switch: place for place, trial in enumerate(ground.trials)}
    indices = dict.fromkeys(named.trials, 0) | dict(map(named.found.outcome, chosen))
    world: Draws = {}
    for trial, index in indices.items():
        assert isinstance(trial.name, int)
        world[places[trial.switch], trial.name] = ground.values(places[trial.switch])[index]
    return world


def describe_overlap(found: Explanations, overlap: Overlap) -> str:
    one, other = (proof.outcomes for proof in overlap.proofs)
    shared = one.items() & other.items() if len(one) + len(other) > SHOWN_WHOLE else set()
    first, second = (
        listed([found.label(v) for call, v in outcomes.items() if (call, v) not in shared])
        or ("no other switch" if shared else "no switch")
        for outcomes in (one, other)
    )
    rest = f", besides {counted(len(shared), 'outcome')} that both have" if shared else ""
    return (
        f"Two explanations of {brief(found.label(overlap.node))} can both hold, so their sum "
        f"counts some worlds twice: one by {first}, and one by {second}{rest}."
    )


class _WitnessSearch:
    """A random search for two proofs in one world. It gives up when its `steps` are spent."""

    def __init__(self, ground: Ground, steps: int) -> None:
        self.ground, self.steps = ground, steps
        self.random = random.Random(0)  # not the machine's: a check must not change later samples

    def at(self, node: int) -> Overlap | None:
        """Take a random proof through a node, and look for another in the same world."""
        if (context := self._context(node)) is None:
            return None
        root, before, path, after = context
        explanations = self.ground.explanations(node)
        for one in self._firsts(node):
            first = next(self.proofs([*before, [one], *after], {}, shuffle=True), None)
            if first is None:
                continue
            others = [e for e in explanations if e != one]
            if second := next(self.proofs([*before, others, *after], first.outcomes), None):
                a, b = (Proof(path + p.explanations, p.outcomes) for p in (first, second))
                return Overlap(self.ground.roots.index(root), node, (a, b))
        return None

    def within(self, world: Draws) -> Overlap | None:
        """Two proofs of the first goal in a world that is known to have them."""
        found = list(islice(self.proofs([self.ground.roots[0]], world), 2))
        if len(found) < 2:
            return None
        first, second = found
        pairs = zip(first.explanations, second.explanations, strict=False)
        return Overlap(0, self._owner(next(a for a, b in pairs if a != b)), (first, second))

    def proofs(self, goals: list[Subproof], world: Draws, shuffle: bool = False) -> Iterator[Proof]:
        """Backtrack through the proofs whose outcomes do not contradict a partial world."""
        ground = self.ground
        used: list[int] = []
        drawn: Draws = {}
        calls: Counter[int] = Counter()
        rest = _chain(goals, None)
        choices: list[tuple[Iterator[int], Any, int, int]] = []
        while (steps := self.steps) > 0:
            self.steps = steps - 1
            if rest is None:
                yield Proof(list(used), dict(drawn))
            else:
                goal, rest = rest
                if isinstance(goal, int) and goal < ground.outcomes:
                    trial = ground.trial_of[goal]
                    if world.get(key := (trial, calls[trial] + 1), goal) == goal:
                        drawn[key], calls[trial] = goal, key[1]
                        continue
                else:
                    choices.append((self._options(goal, shuffle), rest, len(used), len(drawn)))
            while choices and (explanation := next(choices[-1][0], None)) is None:
                choices.pop()
            if not choices or explanation is None:
                return
            _, rest, length, count = choices[-1]
            used[length:] = [explanation]
            while len(drawn) > count:
                calls[drawn.popitem()[0][0]] -= 1
            rest = _chain(ground.body(explanation), rest)

    def _firsts(self, node: int) -> Iterable[int]:
        return (self.random.choice(self.ground.explanations(node)) for _ in range(TRIES))

    def _options(self, goal: Subproof, shuffle: bool) -> Iterator[int]:
        options = self.ground.explanations(goal) if isinstance(goal, int) else goal
        return iter([self.random.choice(options)] if shuffle and options else options)

    def _context(self, node: int) -> tuple[int, list[Subproof], list[int], list[Subproof]] | None:
        """A path to a node: its root, the factors to its left, its explanations, and the
        factors to its right."""
        graph, roots = self.ground.found.graph, set(self.ground.roots)
        before: list[Subproof] = []
        after: list[Subproof] = []
        path: dict[int, None] = {}
        while node not in roots:
            place = int(self._last_use[node])
            explanation = int(graph.first_factor.searchsorted(np.uint32(place), "right")) - 1
            self.steps -= 5
            if place < 0 or explanation in path or self.steps < 0:
                return None
            body, index = self.ground.body(explanation), place - graph.first_factor[explanation]
            before += body[:index][::-1]
            after += body[index + 1 :]
            path[explanation], node = None, self._owner(explanation)
        return node, before[::-1], list(path)[::-1], after

    @cached_property
    def _last_use(self) -> Any:
        graph = self.ground.found.graph
        places = np.full(graph.vertices, -1)
        places[graph.factors] = np.arange(len(graph.factors))
        return places

    def _owner(self, explanation: int) -> int:
        first = self.ground.found.graph.first_explanation
        return int(first.searchsorted(np.uint32(explanation), "right")) - 1


def _chain(goals: Sequence[Subproof], rest: Any) -> Any:
    for goal in reversed(goals):
        rest = goal, rest
    return rest


def shortened(ground: Ground, overlap: Overlap) -> Overlap:
    """Look for an overlap with shorter proofs, as a random proof may wander round a cycle."""
    if len(ground.found.graph.factors) > MOST_FACTORS:
        return overlap
    search = _ShortestSearch(ground, ground.roots[overlap.goal])
    for node in search.candidates():
        if search.steps <= 0:
            break
        if found := search.at(node):
            return min(found, overlap, key=lambda o: sum(len(p.outcomes) for p in o.proofs))
    return overlap


class _ShortestSearch(_WitnessSearch):
    """The same search, with the cheapest choices first. A proof costs 1 for each vertex in it."""

    def __init__(self, ground: Ground, root: int) -> None:
        super().__init__(ground, SHORTENING_STEPS)
        self.inside, self.cost = _inside(ground)
        self.outside, self._last_use = self._outside(root)

    def candidates(self) -> list[int]:
        """The nodes with several explanations, by the size of the two best proofs through them."""
        pairs = {node: self._ranked(node)[:2] for node in self.outside}
        sizes = {
            node: 2 * self.outside[node] + sum(self.cost[e] for e in pair)
            for node, pair in pairs.items()
            if len(pair) == 2
        }
        return sorted(sizes, key=lambda node: (sizes[node], node))  # lower ones share more

    def _ranked(self, goal: Subproof) -> list[int]:
        options = self.ground.explanations(goal) if isinstance(goal, int) else goal
        return sorted(options, key=self.cost.__getitem__)

    def _firsts(self, node: int) -> list[int]:
        return self._ranked(node)[:FIRST_FEW]

    def _options(self, goal: Subproof, shuffle: bool) -> Iterator[int]:
        return iter(self._ranked(goal)[:FIRST_FEW])

    def _outside(self, root: int) -> tuple[dict[int, float], dict[int, int]]:
        """By Dijkstra, each node's least cost from the root, and the factor that leads to it."""
        ground, first = self.ground, self.ground.found.graph.first_factor
        outside: dict[int, float] = {}
        places: dict[int, int] = {}
        heap = [(0.0, root, -1)]
        while heap:
            around, node, place = heappop(heap)
            if node >= ground.outcomes and node not in outside:
                outside[node], places[node] = around, place
                for e in ground.explanations(node):
                    for at, factor in enumerate(ground.body(e), int(first[e])):
                        heappush(heap, (around + self.cost[e] - self.inside[factor], factor, at))
        return outside, places


def _inside(ground: Ground) -> tuple[dict[int, float], dict[int, float]]:
    """Knuth's form of Dijkstra: the least cost of each vertex, and of each explanation."""
    users: dict[int, list[tuple[int, int]]] = defaultdict(list)
    waiting: dict[int, int] = {}
    heap = [(1.0, vertex) for vertex in range(ground.outcomes)]
    for node in ground.nodes:
        for e in ground.explanations(node):
            waiting[e] = len(body := ground.body(e))
            for factor in body:
                users[factor].append((node, e))
            if not body:
                heappush(heap, (1.0, node))
    inside: dict[int, float] = {}
    cost = dict.fromkeys(waiting, 1.0)
    while heap:
        least, vertex = heappop(heap)
        if vertex not in inside:
            inside[vertex] = least
            for node, e in users[vertex]:
                cost[e], waiting[e] = cost[e] + least, waiting[e] - 1
                if not waiting[e]:
                    heappush(heap, (cost[e], node))
    return inside, cost
