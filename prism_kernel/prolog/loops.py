"""B-Prolog's `foreach` loops and list comprehensions, lowered to recursive predicates.

A variable in a loop is shared with the clause around it, unless it is in the pattern of an
iterator or in a list of local variables.
"""

from collections.abc import Callable
from hashlib import sha256
from typing import NamedTuple

from prism_kernel.errors import PrismError
from prism_kernel.prolog.bodies import map_goals
from prism_kernel.prolog.subscripts import is_subscript
from prism_kernel.prolog.unify import variant_key
from prism_kernel.syntax.goals import Goal, Indicator, arguments, indicator, join
from prism_kernel.syntax.lists import CONS, NIL, is_nil_or_cons, make_list, split_list
from prism_kernel.syntax.terms import Struct, Term, Var, deref, is_struct, struct
from prism_kernel.syntax.walks import replace_parts, subterms, variables
from prism_kernel.syntax.writer import brief


def is_loop(goal: Term) -> bool:
    if not (isinstance(goal, Struct) and goal.name == "foreach" and len(goal.args) > 1):
        return False
    return is_struct(deref(goal.args[0]), "in", 2)


def is_comprehension(term: Term) -> bool:
    if not is_struct(term, CONS, 2) or not is_struct(first := deref(term.args[0]), ":", 2):
        return False
    return is_struct(deref(first.args[1]), "in", 2)


def conditions(goal: Struct) -> list[Term]:
    """The conditions of a loop or of `@=`, and of the comprehensions in it."""
    parts = list(goal.args[:-1]) if is_loop(goal) else []
    for comprehension in filter(is_comprehension, subterms(goal)):
        parts += split_list(comprehension)[0][1:]
    declarations = {("in", 2), ("ac", 2), ("ac1", 2), (CONS, 2), (NIL, 0)}
    goals = map(deref, parts)
    return [g for g in goals if not isinstance(g, Struct | str) or indicator(g) not in declarations]


class _Iterator(NamedTuple):
    pattern: Term
    collection: Term
    conditions: list[Term]


class _Accumulator(NamedTuple):
    """`name^0` is its value before an iteration, and `name^1` after."""

    name: Term
    first: Term
    last: Term
    before: Var
    after: Var


class _Loop:
    def __init__(self, written: set[Var]) -> None:
        self.written = written  # as against the variables that lowering adds
        self.iterators: list[_Iterator] = []
        self.accumulators: list[_Accumulator] = []
        self.local: set[Var] = set()

    def read(self, part: Term) -> None:
        if is_struct(part, "in", 2):
            self.iterators.append(_Iterator(deref(part.args[0]), part.args[1], []))
        elif is_struct(part, "ac", 2) or is_struct(part, "ac1", 2):
            name, value = map(deref, part.args)
            first, last = (value, name) if part.name == "ac" else (name, value)
            self.accumulators.append(_Accumulator(name, first, last, Var(), Var()))
        elif is_nil_or_cons(part):
            for item in split_list(part)[0]:
                if isinstance(item, Var):
                    self.local.add(item)
                elif is_struct(item, "ac", 2) or is_struct(item, "ac1", 2):
                    self.read(item)
                else:
                    raise PrismError(f"A loop's local variables cannot include {brief(item)}.")
        else:
            self.iterators[-1].conditions.append(part)

    def version(self, term: Term) -> Term | None:
        if is_struct(term, "^", 2) and (which := deref(term.args[1])) in (0, 1):
            for accumulator in self.accumulators:
                if accumulator.name is deref(term.args[0]):
                    return accumulator.after if which else accumulator.before
        return None


class Lowering:
    """Rewrites goals, and collects the clauses of the predicates that they then call."""

    def __init__(self) -> None:
        self.definitions: dict[Indicator, list[Term]] = {}

    def body(self, body: Term) -> Term:
        return map_goals(body, self.goal)

    def goal(self, goal: Term) -> Term:
        if is_loop(goal):
            return self.loop(*map(deref, arguments(goal)))
        if not is_struct(goal, "@=", 2):
            return goal
        first: list[Term] = []
        plain = replace_parts(goal, self._extractor(first, subscripts=True))
        return join([*first, struct("=", *arguments(plain))])

    def _extractor(self, goals: list[Term], subscripts: bool) -> Callable[[Term], Term | None]:
        """Puts a variable for each comprehension or subscript, and adds the goal that binds it."""

        def extract(term: Term) -> Term | None:
            if is_comprehension(term):
                goals.append(self.comprehension(term, value := Var()))
            elif subscripts and is_subscript(term):
                goals.append(struct("$element", term, value := Var()))
            else:
                return None
            return value

        return extract

    def comprehension(self, term: Term, result: Var) -> Term:
        first, *rest = split_list(term)[0]
        template, iterator = map(deref, arguments(first))
        add = struct("@=", struct("^", result, 0), make_list([template], struct("^", result, 1)))
        return self.loop(iterator, *rest, struct("ac1", result, NIL), add)

    def loop(self, *parts: Term) -> Term:
        loop = _Loop(written=set(variables(make_list(parts))))
        for part in parts[:-1]:
            loop.read(part)
        goal = self.body(replace_parts(parts[-1], loop.version))
        for depth in reversed(range(len(loop.iterators))):
            goal = self._level(loop, depth, goal)
        return goal

    def _level(self, loop: _Loop, depth: int, inner: Term) -> Term:
        """A goal that runs `inner` for each item of one iterator."""
        iterator, item, rest, items = loop.iterators[depth], Var(), Var(), Var()
        before: list[Term] = [a.before for a in loop.accumulators]
        after: list[Term] = [a.after for a in loop.accumulators]
        tests = [self.body(replace_parts(c, loop.version)) for c in iterator.conditions]
        if isinstance(iterator.pattern, Var):
            item = iterator.pattern
        else:
            tests[:0] = [struct("nonvar", item), struct("=", item, iterator.pattern)]
        if tests:
            skip = join([struct("=", *pair) for pair in zip(after, before, strict=True)])
            inner = struct(";", struct("->", join(tests), inner), skip)
        outer = make_list(c for other in loop.iterators[:depth] for c in other.conditions)
        own = set(variables(iterator.pattern)) | (loop.local - set(variables(outer)))
        shared = [v for v in variables(inner) if v in loop.written and v not in own]
        shape = repr(variant_key(make_list([inner, item, len(shared), *shared, *before, *after])))
        name = f"$foreach_{sha256(shape.encode()).hexdigest()[:10]}"

        def call(remaining: Term, start: list[Term], end: list[Term]) -> Goal:
            return struct(name, remaining, *shared, *start, *end)

        last: list[Term] = [Var() for _ in before]
        step = join([inner, call(rest, after, last)])
        self.definitions[name, 1 + len(shared) + 2 * len(before)] = [
            call(NIL, last, last),
            struct(":-", call(make_list([item], rest), before, last), step),
        ]
        if depth == 0:
            before = [a.first for a in loop.accumulators]
            after = [a.last for a in loop.accumulators]
        first: list[Term] = []
        collection = replace_parts(iterator.collection, self._extractor(first, subscripts=False))
        return join([*first, struct("$items", collection, items), call(items, before, after)])
