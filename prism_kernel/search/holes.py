"""Hidden values: the variables of a call that nothing reads afterwards.

The call `tagged([the,man], Tags)` has an answer for each list of tags, and `survey([yes,_,_])` one
for each way to fill it in. There are exponentially many. But if the caller never looks at such a
variable, it needs only one answer, whose node is the sum of them all. So in the key of the table
the variable becomes a *hole*, and the call costs as much as a ground one.

Within the call a hole is an ordinary variable again, which its clauses may bind and test. They in
turn hide from their own calls whatever they do not read. `recipes.py` brings the values back.
"""

from collections.abc import Callable, Sequence, Set
from itertools import accumulate
from typing import Any, NamedTuple, TypeGuard

from prism_kernel.prolog import bodies
from prism_kernel.prolog.interning import GROUND, Interner, Key, Skeleton, instantiate, unpack
from prism_kernel.prolog.tables import Pattern, Shape
from prism_kernel.syntax.goals import Goal, arguments, join, operands
from prism_kernel.syntax.lists import make_list
from prism_kernel.syntax.terms import Struct, Term, Var, deref, is_struct, struct
from prism_kernel.syntax.walks import occurrences, replace_parts, variables

HOLE = Struct("_", (), ground=True)  # no program can write a compound without arguments
HIDDEN = "hidden"  # in a skeleton: a hole
HOLED = "holed"  # in a skeleton: a ground part that may be, or hold, a hole

HIDING = "$hiding"
UNIV = "$univ"  # of a list with hidden parts: the term that `=..` will make of it in the recipe


def is_hole(term: Term) -> bool:
    return type(term) is Struct and not term.args


def has_holes(skeleton: Skeleton) -> bool:
    return HIDDEN in skeleton or HOLED in skeleton


def reopen(term: Term) -> Term:
    """The term with a new variable for each hole."""
    return replace_parts(term, lambda part: Var() if is_hole(part) else None)


def reopened_goal(shape: Shape, keys: Sequence[Key], values: Sequence[Term]) -> Goal:
    """The goal of a shape with these keys, and these values for its variables."""
    (name, _), skeleton = shape
    tokens = zip((token for token in skeleton if type(token) is str), keys, strict=True)
    reopened = [key if token == GROUND else reopen(key) for token, key in tokens]
    return struct(name, *instantiate(skeleton, reopened, values))


class HoledPattern(Pattern):
    __slots__ = ()

    def goal(self, key: Key, values: Sequence[Term]) -> Goal:
        return reopened_goal(self.shape, unpack(key, self.inputs), values)


def postponed(univ: Struct, hidden: Set[Var]) -> Goal:
    """`Term =.. List`, put off until recovery if Term is hidden, for then List may be so too."""
    term, parts = univ.args
    return struct("=", term, struct(UNIV, parts)) if deref(term) in hidden else univ


def punch(
    interner: Interner, skeleton: Skeleton, keys: list[Key], hidden: Set[int]
) -> tuple[Skeleton, list[Key]]:
    """The skeleton and keys of a call, with holes for the variables that have these numbers."""
    hole, rest = interner.make(HOLE.name, ()), reversed(keys)
    tokens: list[Any] = []  # from the last to the first, and so are the new keys
    punched: list[Key] = []
    for token in reversed(skeleton):
        if type(token) is str:
            punched.append(next(rest))
        elif token in hidden:
            punched.append(hole)
            token = HIDDEN
        elif type(token) is tuple and _PARTS.issuperset(tokens[-(arity := token[1]) :]):
            punched[-arity:] = [interner.make(token[0], tuple(punched[: -arity - 1 : -1]))]
            del tokens[-arity:]
            token = HOLED
        tokens.append(token)
    numbers: dict[int, int] = {}
    renumbered = [
        numbers.setdefault(t, len(numbers)) if type(t) is int else t for t in tokens[::-1]
    ]
    return tuple(renumbered), punched[::-1]


_PARTS = frozenset((GROUND, HIDDEN, HOLED))


def is_equation(goal: Term) -> TypeGuard[Struct]:
    return is_struct(goal, "=", 2) or is_struct(goal, "=..", 2)


def unread(
    goal: Term, later: Sequence[Term], is_free: Callable[[Var], bool] = lambda variable: True
) -> set[Var]:
    """The variables that occur once in a goal, and that none of the later terms reads.

    `Tree = np(A, B)` does not read A and B if Tree is free, and is itself not read. Nor does
    `Tree =.. [np|Kids]` read Kids.
    """
    uses = occurrences(Struct("", (goal, *later)))

    def only_stores(equation: Struct) -> bool:
        sides = map(deref, equation.args if equation.name == "=" else equation.args[:1])
        return any(isinstance(side, Var) and uses[side] == 1 and is_free(side) for side in sides)

    equations = [term for term in map(deref, later) if is_equation(term)]
    while stores := list(filter(only_stores, equations)):
        uses.subtract(occurrences(make_list(stores)))
        equations = [equation for equation in equations if equation not in stores]
    return {variable for variable in variables(goal) if uses[variable] == 1}


class _Later(NamedTuple):
    """What follows a goal in its clause."""

    read: frozenset[Var] = frozenset()  # the variables of all but the equations
    equations: tuple[Term, ...] = ()
    cuts: bool = False


def mark_calls(head: Term, body: Term, may_hide: Callable[[Struct], bool], shown: Term) -> Term:
    """The body with `'$hiding'(Goal, Later)` for each call that may have a variable to hide.

    Which variables those are is only known at run time. Nothing is hidden in a condition or before
    a cut, because these keep the first answer, and nor are the variables of `shown`.
    """
    ranks = {variable: rank for rank, variable in enumerate(variables(Struct("", (head, body))))}

    def newest(rank: int, term: Term) -> int:
        return max([rank, *map(ranks.__getitem__, variables(term))])

    def conjunction(body: Term, known: int, later: _Later) -> Term:
        """The variables up to the rank `known` have occurred before the body."""
        goals, marked = operands(body), []
        for goal, rank in zip(
            goals[::-1], [*accumulate(goals, newest, initial=known)][:0:-1], strict=True
        ):
            stored = set(variables(make_list(later.equations)))
            read = frozenset(v for v in later.read if ranks[v] <= rank or v in stored)
            marked.append(call(goal, rank, later := later._replace(read=read)))
            if is_equation(goal):
                later = later._replace(equations=(goal, *later.equations))
            else:
                cuts = later.cuts or bodies.has_cut(goal)
                later = _Later(read.union(variables(goal)), later.equations, cuts)
        return join(marked[::-1])

    def call(goal: Term, known: int, later: _Later) -> Term:
        if later.cuts or not isinstance(goal, Struct):
            return goal
        match bodies.decode(goal):
            case bodies.Or():
                return join([conjunction(b, known, later) for b in bodies.alternatives(goal)], ";")
            case bodies.If(_, then, otherwise) as conditional:
                then, otherwise = (conjunction(part, known, later) for part in (then, otherwise))
                return conditional._replace(then=then, otherwise=otherwise).term
        if is_struct(goal, "call", 1):
            return struct("call", conjunction(arguments(goal)[0], known, later))
        if later.read.issuperset(variables(goal)) or not may_hide(goal):
            return goal
        read = make_list(sorted(later.read, key=ranks.__getitem__))
        return struct(HIDING, goal, struct("later", read, *later.equations))

    return conjunction(body, newest(-1, head), _Later(frozenset(variables(shown))))
