"""Lists. `[a,b]` is the term `'.'(a, '.'(b, []))`."""

from collections.abc import Iterable

from prism_kernel.syntax.goals import operands
from prism_kernel.syntax.terms import Struct, Term, deref, is_struct
from prism_kernel.syntax.walks import LONG_WALK, check_acyclic

NIL = "[]"
CONS = "."


def is_nil_or_cons(term: Term) -> bool:
    """Whether an already dereferenced term starts as a list does."""
    return term == NIL or is_struct(term, CONS, 2)


def make_list(items: Iterable[Term], tail: Term = NIL) -> Term:
    for item in reversed(list(items)):
        tail = Struct(CONS, (item, tail))
    return tail


def split_list(term: Term) -> tuple[list[Term], Term]:
    """The dereferenced items of a list, and its end: `NIL` if the list is proper."""
    items: list[Term] = []
    term = deref(term)
    while type(term) is Struct and term.name == CONS and len(term.args) == 2:
        items.append(deref(term.args[0]))
        if len(items) == LONG_WALK:
            check_acyclic(term)
        term = deref(term.args[1])
    return items, term


def flattened(term: Term) -> list[Term]:
    """The items of a list and of the lists inside it. Any other term is its own only item."""
    return [item for item in operands(term, CONS) if item != NIL]
