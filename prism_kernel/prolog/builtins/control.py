"""Control: calling goals, negation, exceptions."""

from collections.abc import Callable
from itertools import count

from prism_kernel.errors import Halt
from prism_kernel.prolog.arguments import as_integer, bound, is_unbound
from prism_kernel.prolog.bodies import extended
from prism_kernel.prolog.calling import offer
from prism_kernel.prolog.errors import Thrown, existence_error, type_error
from prism_kernel.prolog.grammar import translate_body
from prism_kernel.prolog.machine import Frame, Machine
from prism_kernel.prolog.metacall import call_frame, cut_back, fail, if_else, leave_catch
from prism_kernel.prolog.registry import Topic, variadic
from prism_kernel.syntax.goals import Goal
from prism_kernel.syntax.lists import NIL, is_nil_or_cons
from prism_kernel.syntax.terms import Struct, Term, Var, is_struct, struct

core = Topic("Control", standing="core", pure=True)
builtin = Topic("Control", pure=True)
library = Topic("Control", standing="library", pure=True)

_LIBRARIES = ("lists", "apply", "aggregate", "assoc", "pairs", "ordsets", "random", "yall")


def _connective(name: str, doc: str) -> None:
    @core.control(f"{name}(:First, :Second)", doc=doc)
    def connective(m: Machine, k: Frame, first: Term, second: Term) -> Frame:
        return call_frame(Struct(name, (first, second)), k)


_connective(",", "First and Second both hold.")
_connective(";", "First or Second holds. (If -> Then ; Else) is the conditional.")
_connective("|", "The same as (First ; Second).")
_connective("->", "Prove Second with the first solution of First. Without one, take the else part.")
_connective("*->", "Like ->, but with every solution of First.")


@core("true")
def true(m: Machine) -> None:
    """Succeed."""


@core.control("!")
def cut(m: Machine, k: Frame) -> Frame:
    """Commit to this clause, and to the choices made in it so far."""
    return k


@core("fail", "false")
def false(m: Machine) -> bool:
    """Fail."""
    return False


@core.control("call(:Goal)")
def call(m: Machine, k: Frame, goal: Goal) -> Frame:
    """Prove Goal. A cut inside it is local to it."""
    return call_frame(goal, k)


def call_closure(m: Machine, k: Frame, closure: Term, *extra: Term) -> Frame:
    """Add the other arguments to those of the first, and prove the result."""
    return call_frame(extended(closure, *extra), k)


for _size in range(1, 11):
    variadic(core, "call", [f":Pred{_size}", *(f"?A{i + 1}" for i in range(_size))], call_closure)


@core.control("\\+(:Goal)")
def negation(m: Machine, k: Frame, goal: Goal) -> Frame:
    """Goal has no solution.

    In an inference, the explanations are the ways in which a probabilistic Goal fails.
    """
    return if_else(m, goal, (fail, k), k)


class NotMeaning:
    """How not/1 runs: `m.state(NotMeaning)`."""

    def __init__(self) -> None:
        self.negate: Callable[..., Frame] = negation


@core.control("not(:Goal)")
def not_(m: Machine, k: Frame, goal: Goal) -> Frame:
    """The same as \\+ Goal, except that after prismn/1 a double negation can give values."""
    return m.state(NotMeaning).negate(m, k, goal)


@core.control("once(:Goal)")
def once(m: Machine, k: Frame, goal: Goal) -> Frame:
    """Prove Goal, and keep only its first solution.

    In an inference, a probabilistic Goal keeps all its explanations.
    """
    return call_frame(goal, (cut_back, k, len(m.choices)))


@library.control("ignore(:Goal)")
def ignore(m: Machine, k: Frame, goal: Goal) -> Frame:
    """Like once/1, but succeed even if Goal fails."""
    return if_else(m, goal, k, k)


@builtin.control("forall(:Condition, :Action)")
def forall(m: Machine, k: Frame, condition: Goal, action: Term) -> Frame:
    """Action holds for every solution of Condition. No variable is bound."""
    return if_else(m, struct(",", condition, struct("\\+", action)), (fail, k), k)


@builtin.control("^(?Variables, :Goal)")
def exists(m: Machine, k: Frame, goal: Goal) -> Frame:
    """Prove Goal. In bagof/3 and setof/3, the solutions are not grouped by Variables."""
    return call_frame(goal, k)


@core.control("repeat", pure=False)
def repeat(m: Machine, k: Frame) -> Frame | None:
    """Succeed again at every backtracking."""
    return offer(m, k, (), count())


@library.control("between(+Low, +High, ?Value)")
def between(m: Machine, k: Frame, low: int, high: Term, value: Term) -> Frame | None:
    """Value is an integer from Low to High, which may be inf."""
    last = None if high in ("inf", "infinite") else as_integer(high)
    if is_unbound(value):
        return offer(m, k, (value,), count(low) if last is None else range(low, last + 1))
    number = as_integer(value)
    return k if low <= number and (last is None or number <= last) else None


@core.control("catch(:Goal, ?Catcher, :Recovery)", pure=False)
def catch(m: Machine, k: Frame, goal: Term, catcher: Term, recovery: Term) -> Frame:
    """Prove Goal. If it throws a ball that unifies with Catcher, undo it and prove Recovery.

    The ball of an error is error(Kind, context(Predicate, Message)).
    """
    return call_frame(goal, (leave_catch, k, catcher, recovery, len(m.choices), len(m.trail)))


@core("throw(+Ball)")
def throw(m: Machine, ball: Term) -> None:
    """Abandon the present goal for the nearest catch/3 that accepts Ball."""
    raise Thrown(bound(ball))


@builtin.control(
    "call_cleanup(:Goal, :Cleanup)", "setup_call_cleanup(:Setup, :Goal, :Cleanup)", pure=False
)
def call_cleanup(m: Machine, k: Frame, goal: Term, cleanup: Term, setup: Term = "true") -> Frame:
    """Prove Setup and Goal once each, then Cleanup, whether Goal succeeds, fails or throws."""
    finish, ball = struct("\\+", struct("\\+", struct(";", cleanup, "true"))), Var()
    guarded = struct("catch", goal, ball, struct(",", finish, struct("throw", ball)))
    either = struct(";", struct("->", guarded, finish), struct(",", finish, "fail"))
    return call_frame(struct(",", struct("once", setup), either), k)


@builtin("use_module(+Library)", "use_module(+Library, +Imports)")
def use_module(m: Machine, library: Term, imports: Term = NIL) -> None:
    """Accept SWI-Prolog's library(lists) and the like, whose usual predicates are always loaded."""
    if not (is_struct(library, "library", 1) and bound(library.args[0]) in _LIBRARIES):
        hint = f"The built-in ones are {', '.join(_LIBRARIES)}. Load a file with consult/1."
        raise existence_error("library", library, hint)


@builtin.control("phrase(:Grammar, ?List)", "phrase(:Grammar, ?List, ?Rest)")
def phrase(m: Machine, k: Frame, grammar: Goal, list: Term, rest: Term = NIL) -> Frame:
    """The body of a grammar rule spans List, up to its tail Rest."""
    for given in (list, rest):
        if not (isinstance(given, Var) or is_nil_or_cons(given)):
            raise type_error("list", given)
    return call_frame(translate_body(grammar, list, rest), k)


@core("halt", "halt(+Status)", pure=False)
def halt(m: Machine, status: int = 0) -> None:
    """End the program with this exit status. In a notebook it ends only the cell."""
    raise Halt(status)


@builtin("abort", pure=False)
def abort(m: Machine) -> None:
    """End the query as halt(1) does."""
    raise Halt(1)
