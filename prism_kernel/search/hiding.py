"""Holes on the Prolog machine: the calls that `holes.py` has marked, and their recipes."""

from collections.abc import Sequence

from prism_kernel.program.engine import Engine
from prism_kernel.prolog.interning import Key, Skeleton, pack
from prism_kernel.prolog.machine import Frame, Machine
from prism_kernel.prolog.metacall import call_frame
from prism_kernel.prolog.tables import Pattern, Shape
from prism_kernel.search.explanations import Leaves
from prism_kernel.search.flags import Budget
from prism_kernel.search.holes import HoledPattern, has_holes, postponed, punch, unread
from prism_kernel.search.oldt import NO_CLAUSE, OLDT, Factor
from prism_kernel.search.recipes import Head, Link, Recipe, without_untouched
from prism_kernel.search.rewriting import SearchedClauses
from prism_kernel.search.unfolding import unfolded
from prism_kernel.syntax.goals import Goal, arguments, indicator
from prism_kernel.syntax.lists import make_list
from prism_kernel.syntax.terms import Struct, Term, deref, is_struct
from prism_kernel.syntax.walks import is_ground, is_plainly_ground


class HoledCall:
    """A trail entry before the factor of a call with holes: its arguments that have variables."""

    __slots__ = ("args", "ref")

    def __init__(self, goal: Goal) -> None:
        self.args = {i: deref(arg) for i, arg in enumerate(arguments(goal)) if not is_ground(arg)}
        self.ref = None


class HidingOLDT(OLDT):
    """If recipes are wanted, a record starts with its recipe's number in place of its clause's."""

    def __init__(
        self, m: Engine, searched: SearchedClauses, leaves: Leaves, budget: Budget
    ) -> None:
        super().__init__(m, searched, leaves, budget)
        self.recipes = {(NO_CLAUSE, Recipe()): next(self.numbers)}  # each after its clause
        self._passing_on: dict[int, int] = {}

    def pattern(self, shape: Shape) -> Pattern:
        if shape not in self.patterns and has_holes(shape[1]):
            self.patterns[shape] = HoledPattern(self.m.database.predicate(shape[0]), shape)
        return super().pattern(shape)

    def clauses(self, goal: Goal, k: Frame) -> Frame | None:
        is_draw = self.searched.is_draw(indicator(goal))
        return (self._draw, k, goal) if is_draw else super().clauses(goal, k)

    def _draw(self, m: Machine, frame: Frame) -> Frame:
        """A draw with a hole has a table too, whose node sums the outcomes that fit."""
        self.use(NO_CLAUSE)
        return call_frame(frame[2], frame[1])

    def hide(self, k: Frame, goal: Goal, later: Sequence[Term]) -> Frame | None:
        """Call a goal with holes for the variables that neither `later` nor the table reads."""
        if not self.searched.may_have_holes(name := indicator(goal)):
            return call_frame(self._builtin(k, goal, later), k)
        skeleton, keys, free = self.interner.abstract(arguments(goal))
        read = (*later, self._outputs(k), self.searched.shown(goal))
        if free and (hidden := unread(goal, read)):
            self.budget.spend(len(skeleton))
            numbers = {number for number, variable in enumerate(free) if variable in hidden}
            skeleton, keys = punch(self.interner, skeleton, keys, numbers)
            free = [variable for variable in free if variable not in hidden]
            if self.searched.detail.recipes:
                self.m.trail.append(HoledCall(goal))
        elif self.searched.is_draw(name):
            return call_frame(goal, k)
        return self.call(self.pattern((name, skeleton)), pack(keys), free, k)

    def _builtin(self, k: Frame, goal: Goal, later: Sequence[Term]) -> Term:
        """What to call in the place of a built-in that is marked."""
        if not (hidden := unread(goal, (*later, self._outputs(k)))):
            return goal
        if is_struct(goal, "=..", 2):
            return goal if is_ground(goal.args[1]) else postponed(goal, hidden)
        body, rest = unfolded(self.m, goal), make_list(later)
        return goal if body is None else self.searched.marked(rest, body, rest)

    def _outputs(self, k: Frame) -> Term:
        """The variables that the table at the end of a continuation hands to its callers."""
        while k[1]:
            k = k[1]
        return Struct("", tuple(k[-1]) if k[0] == self.answer else ())

    def all_holes(self, skeleton: Skeleton, keys: list[Key]) -> tuple[Skeleton, list[Key]] | None:
        """A call with a hole for each variable, unless one occurs twice."""
        numbers = [token for token in skeleton if type(token) is int]
        is_linear = numbers[-1] == len(numbers) - 1
        return punch(self.interner, skeleton, keys, set(numbers)) if is_linear else None

    def record(self, origin: int, node: int, goal: Goal, factors: list[int]) -> None:
        if self.searched.detail.recipes:
            origin = self.numbered(origin, self._recipe(goal))
        self.records += (origin, node, *factors)

    def numbered(self, origin: int, recipe: Recipe) -> int:
        """The first number of a record that has this recipe."""
        if (number := self.recipes.get((origin, recipe))) is None:
            number = self.recipes[origin, recipe] = next(self.numbers)
        return -1 - number

    def passing_on(self, arity: int) -> int:
        """The first number of a record whose one factor has the arguments of its node."""
        if self.searched.detail.recipes and arity not in self._passing_on:
            self._passing_on[arity] = self.numbered(NO_CLAUSE, Recipe.passing_on(arity))
        return self._passing_on.get(arity, NO_CLAUSE)

    def _recipe(self, goal: Goal) -> Recipe:
        head: Head = {i: arg for i, arg in enumerate(arguments(goal)) if not is_plainly_ground(arg)}
        links: dict[Link, Term] = {}
        factor = 0
        for entry in self.m.trail:
            if type(entry) is HoledCall:
                links |= {(factor, position): arg for position, arg in entry.args.items()}
            factor += type(entry) is Factor and entry.number >= 0
        return Recipe.of(self.interner, *without_untouched(head, links))
