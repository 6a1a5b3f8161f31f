"""The distributions of some variables of goals, given those goals.

The quick way follows each variable down a graph with holes. A value that is made in several parts
of an explanation, such as a whole list, takes a second search, in which that variable alone is not
hidden. A graph without holes has the instances of its goals, and they are simply added up.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress, count
from typing import NamedTuple

import numpy as np

from prism_kernel.builtins.numeric.inference import Inferences, inferences
from prism_kernel.exact.ground import Ground
from prism_kernel.exact.planner import probability
from prism_kernel.graph.support import Floats, Longs
from prism_kernel.program.engine import Engine
from prism_kernel.prolog.unify import Trail, undo, unify
from prism_kernel.search.flags import VALUES, Detail
from prism_kernel.search.posteriors import HALF, REST_UNTOLD, Path, Posteriors, Question, Values
from prism_kernel.syntax.goals import arguments
from prism_kernel.syntax.lists import CONS, NIL, split_list
from prism_kernel.syntax.terms import Struct, Term, Var, deref, is_struct, struct
from prism_kernel.syntax.walks import copy, is_ground

_ALL_HIDDEN = VALUES._replace(obeys_p_table=False)
_ONE_SHOWN = Detail(True, False, True, hides=True, shown=(("^", 2), (0,)))  # for Target^Goal
_NONE = np.zeros(0, np.int64)


class Target(NamedTuple):
    number: int  # counted through all the goals
    goal: int
    term: Term
    item: int | None = None  # if it is an item of a list that was asked about as a whole


class Place(NamedTuple):
    """Where a target stands: it is this item of the answer to a question about its goal's root."""

    target: Target
    root: int
    question: Question
    item: int


class Entries(NamedTuple):
    """Target `targets[i]` has `values[i]` as its item `items[i]`. Equal entries add up."""

    targets: Longs
    items: Longs  # 0 unless the target is a list
    values: Longs
    probabilities: Floats


class Distributions:
    """With `by_item`, a target whose values are all lists is in `lists`, and is told by items."""

    def __init__(
        self, m: Engine, goals: Sequence[Term], targets: Sequence[Sequence[Term]], by_item: bool
    ) -> None:
        self.m, self.goals, self.by_item = m, goals, by_item
        self.values, self.lists = Values(), set[int]()
        self.logs = np.zeros(len(goals))  # the log-probability of each goal
        self._found = [Entries(_NONE, _NONE, _NONE, np.zeros(0))]
        self._single: list[tuple[int, int, int, float]] = []  # entries that were found one by one
        numbers = count()
        wanted = [
            [part for term in own for part in self._split(Target(next(numbers), goal, term))]
            for goal, own in enumerate(targets)
        ]
        untold: list[Target] = []
        for start, search in inferences(m, goals, _ALL_HIDDEN):
            logs = self.logs[start : start + len(search.goals)] = search.logs()
            possible = [wanted[start + i] if p else [] for i, p in enumerate(logs > -np.inf)]
            if not search.proofs.has_holes:
                self._from_instances(search, possible)
            elif search.graph.cycles:
                untold += (target for own in possible for target in own)
            else:
                untold += self._from_recipes(search, possible)
        shown = [struct("^", target.term, goals[target.goal]) for target in untold]
        for start, search in inferences(m, shown, _ONE_SHOWN):
            self._from_instances(search, [[t] for t in untold[start : start + len(search.goals)]])

    def entries(self) -> Entries:
        single = [Entries(*map(np.array, zip(*self._single, strict=True)))] if self._single else []
        return Entries(*map(np.concatenate, zip(*self._found, *single, strict=True)))

    def _split(self, target: Target) -> list[Target]:
        items, end = split_list(target.term)
        if not (self.by_item and end == NIL):
            return [target]
        self.lists.add(target.number)
        return [Target(target.number, target.goal, term, item) for item, term in enumerate(items)]

    def _may_be_list(self, target: Target) -> bool:
        return self.by_item and target.item is None

    def _cases(self, target: Target, values: Sequence[Term]) -> dict[tuple[int, int], list[int]]:
        """For each item and value of a target, the places of the whole values that have it."""
        lists = list(map(split_list, values)) if self._may_be_list(target) else []
        if are_lists := bool(lists) and all(end == NIL for _, end in lists):
            self.lists.add(target.number)
        cases = defaultdict(list)
        for place, value in enumerate(values):
            parts = lists[place][0] if are_lists else [value]
            for item, part in enumerate(parts, target.item or 0):
                cases[item, self.values.number(part)].append(place)
        return cases

    def _from_instances(self, search: Inferences, targets: list[list[Target]]) -> None:
        for place, (goal, own) in enumerate(zip(search.goals, targets, strict=True)):
            vertices = search.instances(place) if own else []
            rows = [_values(goal, search.proofs.label(vertex), own) for vertex in vertices]
            for target, values in zip(own, zip(*rows, strict=True), strict=True):
                cases = self._cases(target, values)
                groups = [[vertices[i] for i in places] for places in cases.values()]
                shares = zip(cases, _shares(search, place, groups), strict=True)
                self._single += ((target.number, *case, share) for case, share in shares)

    def _from_recipes(self, search: Inferences, targets: list[list[Target]]) -> list[Target]:
        """Returns the targets that the recipes do not tell."""
        assert search.found.recipes is not None
        posteriors = Posteriors(self.m, search.inside, search.found.recipes, self.values)
        places, untold = list[Place](), list[Target]()
        for goal, root, own in zip(search.goals, search.graph.roots.tolist(), targets, strict=True):
            questions = _questions(goal, {deref(target.term) for target in own})
            for target in own:
                if (term := deref(target.term)) in questions:
                    places.append(Place(target, root, *questions[term]))
                elif is_ground(term):
                    self._single += ((target.number, *c, 1.0) for c in self._cases(target, [term]))
                else:
                    untold.append(target)
        lists = []
        for place in self._follow(posteriors, places) if places else ():
            if self._may_be_list(place.target) and place.question.in_items is None:
                lists.append(place._replace(question=Question(place.question.path, ())))
            else:
                untold.append(place.target)
        return untold + [place.target for place in self._follow_lists(posteriors, lists)]

    def _follow(self, posteriors: Posteriors, places: list[Place]) -> list[Place]:
        """Find whole values. Returns the places that are left untold, or are to be told by item."""
        asked: dict[tuple[int, Question], int] = {}  # the items of one list share a question
        questions = np.array([asked.setdefault((p.root, p.question), len(asked)) for p in places])
        answers, items = posteriors.answers(list(asked)), np.array([p.item for p in places])
        owners, entries = _join(questions << HALF | items, answers.asked << HALF | answers.items)
        values = answers.values[entries]
        lists = [n for n, value in enumerate(self.values.terms) if split_list(value)[1] == NIL]
        may_be_list = np.array([self._may_be_list(place.target) for place in places])
        is_left = np.isin(questions, answers.asked[answers.values == REST_UNTOLD])
        is_left[owners[(values < 0) | (np.isin(values, lists) & may_be_list[owners])]] = True
        kept = ~is_left[owners]
        own = np.array([(p.target.number, p.target.item or 0) for p in places])[owners[kept]]
        shares = answers.probabilities[entries[kept]]
        self._found.append(Entries(own[:, 0], own[:, 1], values[kept], shares))
        return list(compress(places, is_left))

    def _follow_lists(self, posteriors: Posteriors, places: list[Place]) -> list[Place]:
        """Find the items of lists of any length. Returns the places that are left untold."""
        asked, items, values, shares = posteriors.answers([(p.root, p.question) for p in places])
        is_left = np.isin(np.arange(len(places)), asked[values < 0])
        numbers, kept = np.array([p.target.number for p in places], np.int64), ~is_left[asked]
        self._found.append(Entries(numbers[asked[kept]], items[kept], values[kept], shares[kept]))
        self.lists.update(numbers[~is_left].tolist())
        return list(compress(places, is_left))


def _join(left: Longs, right: Longs) -> tuple[Longs, Longs]:
    """The places in two arrays of all the pairs of equal keys."""
    order = np.argsort(right, kind="stable")
    starts, stops = right[order].searchsorted(left), right[order].searchsorted(left, "right")
    owners = np.repeat(np.arange(len(left)), sizes := stops - starts)
    return owners, order[np.arange(len(owners)) + np.repeat(stops - np.cumsum(sizes), sizes)]


def _questions(goal: Term, targets: set[Term]) -> dict[Term, tuple[Question, int]]:
    """For each variable among the targets, a question about the goal, and the item that it is."""
    wanted: set[Term] = {target for target in targets if type(target) is Var}
    places = {}
    parts: list[tuple[Term, Path, Path | None, int]] = [(goal, (), None, 0)]
    for term, path, in_items, item in parts:  # which grows
        if not wanted:
            break
        if (term := deref(term)) in wanted:
            wanted.remove(term)
            places[term] = Question(path, in_items), item
        elif isinstance(term, Struct) and not term.ground:
            parts += _parts(term, path, in_items, item)
    return places


def _parts(
    term: Struct, path: Path, in_items: Path | None, item: int
) -> Iterator[tuple[Term, Path, Path | None, int]]:
    """All the items of the first list on the way share a question, so a long list costs one."""
    if in_items is not None:
        yield from ((part, path, (*in_items, i), item) for i, part in enumerate(term.args))
    elif is_struct(term, CONS, 2):
        items, end = split_list(term)
        yield from ((part, path, (), i) for i, part in enumerate(items) if type(part) is not str)
        yield from [(end, path + (1,) * len(items), None, 0)] if end != NIL else ()
    else:
        yield from ((part, (*path, i), None, 0) for i, part in enumerate(term.args))


def _values(goal: Term, instance: Term, targets: list[Target]) -> tuple[Term, ...]:
    unify(copy(instance), goal, trail := Trail())
    try:
        return arguments(copy(Struct("", tuple(target.term for target in targets))))
    finally:
        undo(trail, 0)


def _shares(search: Inferences, place: int, groups: list[list[int]]) -> list[float]:
    """For each group of a goal's instances, the probability that one holds, given the goal."""
    found, root = search.proofs, int(search.proofs.graph.roots[place])
    if not (found.trials or search.m.call_graph.reach(search.goals[place]).probabilistic):
        return [1.0] * len(groups)  # as for prob/2, each answer of plain Prolog is certain
    if not search.planned:
        logs = (search.inside.logs(np.array([root, *group])) for group in groups)
        return [float(np.exp(each[1:] - each[0]).sum()) for each in logs]
    graph, last = found.graph.with_sums(groups), found.graph.vertices
    ground = Ground(replace(found, graph=graph, atom=lambda v: found.atom(v if v < last else root)))
    total = probability(search.m, ground, root).log
    joints = (probability(search.m, ground, node).log for node in range(last, graph.vertices))
    return [min(math.exp(joint - total), 1.0) for joint in joints]
