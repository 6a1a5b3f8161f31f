"""The distribution of a hidden value, found by following it down the graph.

A *question* asks a node what stands at some place in its atom. Each explanation's recipe either
tells, or passes the question to a factor, and takes its share of the question's probability along.
Questions that meet at a node go on as one, so this costs about as much as the outside sweep.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from prism_kernel.graph.assemble import Ints
from prism_kernel.graph.jit import kernel
from prism_kernel.graph.support import Floats, Longs, Subgraph
from prism_kernel.graph.sweeps import Inside
from prism_kernel.program.engine import Engine
from prism_kernel.prolog.interning import Interner
from prism_kernel.search.recipes import NO_FACTOR, Recipe, Recipes
from prism_kernel.syntax.lists import CONS, NIL, make_list
from prism_kernel.syntax.terms import Struct, Term, Var, is_struct
from prism_kernel.syntax.walks import copy, is_ground, variables

Path: TypeAlias = tuple[int, ...]  # from a term to a part of it, by the positions of arguments
Move: TypeAlias = tuple[int, int, int]  # a factor and a question, or TELLS and a value; an item
Entries: TypeAlias = tuple[Longs, Longs, Floats]

TELLS = -1
# In place of a value: no one recipe has all of it, or has the rest of the list.
UNTOLD, REST_UNTOLD = -1, -2
HALF = 32  # two numbers are kept in one, as `high << HALF | low`
LOW = (1 << HALF) - 1


class Question(NamedTuple):
    path: Path
    in_items: Path | None = None  # if there is a list at `path`: what is wanted of each item


class Answers(NamedTuple):
    """Entry i says that item `items[i]` of question `asked[i]` is `values[i]`, with a probability.

    Several entries may add up. A question that is not about a list has only the item 0.
    """

    asked: Longs
    items: Longs
    values: Longs
    probabilities: Floats


class Posteriors:
    """For an acyclic graph with recipes. `values` numbers the terms that are found."""

    def __init__(self, m: Engine, inside: Inside, recipes: Recipes, values: "Values") -> None:
        self.m, self.graph, self.shares = m, inside.graph, inside.shares()
        self.recipes, self.values = recipes, values
        self._reader = cache(lambda number: _Reader(recipes.recipe(number)))
        self._questions: dict[int, Question] = {}
        self._numbers: dict[Question, int] = {}
        self._starts = np.zeros(0, np.int32)  # in `_moves`, by question and recipe; 0 if unknown
        self._moves, self._used = np.zeros(1024, np.int32), 1  # a count, and then that many moves

    def answers(self, questions: Sequence[tuple[int, Question]]) -> Answers:
        """The answer to each question, given the root that it comes with."""
        places = np.array([root << HALF | self._number(q) for root, q in questions], np.int64)
        order = np.lexsort((asked := np.arange(len(places)) << HALF, places))[::-1]
        queue, state = (places[order], asked[order], np.ones(len(order))), np.zeros(3, np.int64)
        state[WAITING], told, chunks = len(order), _entries(4096), []
        nodes = self.graph.subgraph(self.graph.nodes)
        follow = _follow.sized(len(self.graph.factors))
        while state[WAITING]:
            self.m.tick("marginals/3")
            moves = self.recipes.numbers, self._starts, self._moves, self.recipes.size
            if follow(nodes, self.shares, moves, queue, told, state):
                self._learn(*divmod(int(queue[0][0]), 1 << HALF))
                continue
            chunks.append([array[: state[TOLD]] for array in told])
            state[TOLD], room = 0, int(state[ROOM])
            told = _entries(max(room, min(2 * len(told[0]), 1 << 20)))
            queue = _enlarged(queue, int(state[WAITING]) + room)
        rows, values, shares = (
            np.concatenate(part) for part in zip(_entries(0), *chunks, strict=True)
        )
        return Answers(rows >> HALF, rows & LOW, values, shares)

    def _number(self, question: Question) -> int:
        """It is odd if the question is about the items of a list."""
        if question not in self._numbers:
            number = 2 * len(self._numbers) + (question.in_items is not None)
            self._numbers[question], self._questions[number] = number, question
            (self._starts,) = _enlarged([self._starts], len(self._numbers) * self.recipes.size)
        return self._numbers[question]

    def _learn(self, node: int, question: int) -> None:
        """Work out what the recipes of a node do with a question."""
        explanations = self.graph.explanations(node)
        for recipe in set(self.recipes.numbers[explanations.start : explanations.stop].tolist()):
            if not self._starts[at := question // 2 * self.recipes.size + recipe]:
                answers = self._reader(recipe).answers(self._questions[question])
                moves = [number for answer in answers for number in self._move(*answer)]
                start, self._used = self._used, self._used + 1 + len(moves)
                (self._moves,) = _enlarged([self._moves], self._used)
                self._moves[start : self._used], self._starts[at] = [len(moves) // 3, *moves], start

    def _move(self, factor: int | None, what: Term | Question, item: int) -> Move:
        if not isinstance(what, Question):
            return TELLS, self.values.number(what), item
        if factor is None:
            return TELLS, UNTOLD if what.in_items is None else REST_UNTOLD, item
        return factor, self._number(what), item


class Values:
    """Numbers for terms. Variants have the same."""

    def __init__(self) -> None:
        self.terms: list[Term] = []
        self._numbers: dict[object, int] = {}
        self._interner = Interner()

    def number(self, term: Term) -> int:
        skeleton, keys, _ = self._interner.abstract([term])
        if (variant := (skeleton, *keys)) not in self._numbers:
            self._numbers[variant] = len(self.terms)
            self.terms.append(copy(term))
        return self._numbers[variant]


# A factor and the question for it, or None and a value, or None and the question that is left
# untold. Then how many items of the list come before.
_Answer: TypeAlias = tuple[int | None, Term | Question, int]


class _Reader:
    """Answers questions from one recipe."""

    def __init__(self, recipe: Recipe) -> None:
        self.head, links = recipe.terms()
        self.places: dict[Var, Any] = {}  # in the factors, as a chain of positions; None if two
        pending: list[tuple[Term, Any]] = [(t, ((None, f), p)) for (f, p), t in links.items()]
        built = set(variables(make_list(t for (f, _), t in links.items() if f == NO_FACTOR)))
        while pending:
            term, place = pending.pop()
            if isinstance(term, Var):
                self.places[term] = None if term in self.places or term in built else place
            elif isinstance(term, Struct) and not term.ground:
                pending += ((part, (place, i)) for i, part in enumerate(term.args))

    def answers(self, question: Question) -> Iterator[_Answer]:
        argument = self.head.get(question.path[0], Var())
        return self._answers(argument, question.path[1:], question.in_items, 0)

    def _answers(
        self, term: Term, path: Path, in_items: Path | None, item: int
    ) -> Iterator[_Answer]:
        depth = 0
        while depth < len(path) and isinstance(term, Struct) and path[depth] < len(term.args):
            term, depth = term.args[path[depth]], depth + 1
        path = path[depth:]
        while not path and in_items is not None and is_struct(term, CONS, 2):
            yield from self._answers(term.args[0], in_items, None, item)
            term, item = term.args[1], item + 1
        if isinstance(term, Var) and (place := self.places.get(term)):
            factor, *start = _unchained(place)
            yield factor, Question((*start, *path), in_items), item
        elif not path and in_items is None and is_ground(term):
            yield None, term, item
        elif path or in_items is None or term != NIL:
            yield None, Question(path, in_items), item


def _unchained(chain: Any) -> list[int]:
    positions = []
    while chain:
        chain, position = chain
        positions.append(position)
    return positions[::-1]


def _entries(size: int) -> Entries:
    return np.zeros(size, np.int64), np.zeros(size, np.int64), np.zeros(size)


def _enlarged(arrays: Any, size: int) -> Any:
    if size <= len(arrays[0]):
        return arrays
    return tuple(np.concatenate((array, np.zeros(size, array.dtype))) for array in arrays)


WAITING, TOLD, ROOM = range(3)  # `state`: the entries in the queue and told, and the room needed


@kernel
def _follow(
    nodes: Subgraph,
    shares: Floats,
    table: tuple[Ints, Ints, Ints, int],
    queue: Entries,
    told: Entries,
    state: Longs,
) -> int:
    """Pass questions down until room runs out. Returns 1 if the next has moves yet unknown.

    The queue is a heap of (node and question, asker and item, probability), the last node first.
    What is told is (asker and item, value, probability).
    """
    outcomes, _, first_explanation, first_factor, factors = nodes
    recipes, starts, moves, width = table
    while state[WAITING]:
        place, row = queue[0][0], queue[1][0]
        node, question, state[ROOM] = place >> HALF, place & LOW, 0
        for e in range(first_explanation[node], first_explanation[node + 1]):
            if not starts[question // 2 * width + recipes[e]]:
                return 1
            state[ROOM] += moves[starts[question // 2 * width + recipes[e]]]
        if state[ROOM] > min(len(queue[0]) - state[WAITING], len(told[0]) - state[TOLD]):
            return 0
        mass = 0.0
        while state[WAITING] and queue[0][0] == place and queue[1][0] == row:
            mass += _pop(queue, state)
        for e in range(first_explanation[node], first_explanation[node + 1]):
            start, share = starts[question // 2 * width + recipes[e]], mass * shares[e]
            for at in range(start + 1, start + 1 + 3 * moves[start], 3):
                what, item = moves[at + 1], row + moves[at + 2]
                factor = 0 if moves[at] == TELLS else factors[first_factor[e] + moves[at]]
                if moves[at] == TELLS:
                    _tell(told, state, item, what, share)
                elif factor < outcomes:
                    _tell(told, state, item, REST_UNTOLD if what & 1 else UNTOLD, share)
                else:
                    _push(queue, state, factor * (LOW + 1) + what, item, share)
    return 0


def _tell(told: Entries, state: Longs, row: int, value: int, share: float) -> None:
    at = state[TOLD]
    if at and told[0][at - 1] == row and told[1][at - 1] == value:
        told[2][at - 1] += share
    else:
        _put(told, at, row, value, share)
        state[TOLD] = at + 1


def _put(entries: Entries, at: int, first: int, second: int, share: float) -> None:
    entries[0][at], entries[1][at], entries[2][at] = first, second, share


def _precedes(queue: Entries, at: int, place: int, row: int) -> bool:
    return bool(queue[0][at] > place or (queue[0][at] == place and queue[1][at] >= row))


def _push(queue: Entries, state: Longs, place: int, row: int, share: float) -> None:
    at, state[WAITING] = state[WAITING], state[WAITING] + 1
    while at > 0 and not _precedes(queue, (at - 1) // 2, place, row):
        parent = (at - 1) // 2
        _put(queue, at, queue[0][parent], queue[1][parent], queue[2][parent])
        at = parent
    _put(queue, at, place, row, share)


def _pop(queue: Entries, state: Longs) -> float:
    last = state[WAITING] = state[WAITING] - 1
    share, place, row, at = float(queue[2][0]), queue[0][last], queue[1][last], 0
    while 2 * at + 1 < last:
        child = 2 * at + 1
        if child + 1 < last and _precedes(queue, child + 1, queue[0][child], queue[1][child]):
            child += 1
        if not _precedes(queue, child, place, row):
            break
        _put(queue, at, queue[0][child], queue[1][child], queue[2][child])
        at = child
    _put(queue, at, place, row, queue[2][last])
    return share
