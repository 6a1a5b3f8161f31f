"""Walks over a whole term: its parts, its variables and its copies.

No walk recurses, because a list of a million items is a term a million deep.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from operator import is_

from prism_kernel.errors import PrismError
from prism_kernel.syntax.terms import Struct, Term, Var, deref

LONG_WALK = 100_000  # steps after which a walk checks, once, that its term is not cyclic


def subterms(term: Term, skip_ground: bool = False) -> Iterator[Term]:
    """Each dereferenced subterm, parents first and from left to right."""
    pending, steps = [term], 0
    while pending:
        part = deref(pending.pop())
        yield part
        if type(part) is Struct and not (skip_ground and part.ground):
            pending += part.args[::-1]
            if (steps := steps + 1) == LONG_WALK:
                check_acyclic(term)


def variables(term: Term) -> list[Var]:
    """The unbound variables of a term, in order of first occurrence."""
    if is_plainly_ground(term):
        return []
    return list({part: None for part in subterms(term, skip_ground=True) if type(part) is Var})


def occurrences(term: Term) -> Counter[Var]:
    """How often each unbound variable occurs in a term."""
    return Counter(part for part in subterms(term, skip_ground=True) if type(part) is Var)


def is_ground(term: Term) -> bool:
    return is_plainly_ground(term) or Var not in map(type, subterms(term, skip_ground=True))


def is_plainly_ground(term: Term) -> bool:
    """Whether a term is a constant or is marked ground. An unmarked term may be ground too."""
    return term.ground if type(term) is Struct else type(term) is not Var


def copy(term: Term, renaming: dict[Var, Term] | None = None, fresh: bool = True) -> Term:
    """A copy that later bindings and backtracking do not touch.

    `renaming` says what stands for a variable. Any other variable gets a new one, which is
    added to it, or stays itself if `fresh` is false.
    """
    if is_plainly_ground(term):
        return term
    renaming = {} if renaming is None else renaming
    copies: dict[Struct, Struct | None] = {}  # keeps shared parts shared; None while under way
    root: list[Term] = []
    stack: list[tuple[Struct | None, Iterator[Term], list[Term]]] = [(None, iter((term,)), root)]
    while stack:
        parent, rest, done = stack[-1]
        for part in rest:
            while type(part) is Var and part.ref is not None:
                part = part.ref
            if type(part) is Var:
                if part not in renaming:
                    renaming[part] = Var() if fresh else part
                part = renaming[part]
            elif type(part) is Struct and not part.ground:
                if part not in copies:
                    copies[part] = None
                    stack.append((part, iter(part.args), []))
                    break
                part = copies[part] or _refuse_cycle()
            done.append(part)
        else:
            stack.pop()
            if parent is not None:
                copies[parent] = made = Struct(parent.name, tuple(done), _all_ground(done))
                stack[-1][2].append(made)
    return root[0]


def resolved(term: Term) -> Term:
    """The term with its present bindings written in, and its unbound variables kept."""
    return copy(term, fresh=False)


def check_acyclic(term: Term) -> None:
    copy(term)


def _all_ground(terms: list[Term]) -> bool:
    for term in terms:
        if type(term) is Var or (type(term) is Struct and not term.ground):
            return False
    return True


def _refuse_cycle() -> Term:
    raise PrismError(
        "A term contains itself, as X does after X = f(X). Use a new variable for the new value.",
        Struct("representation_error", ("cyclic_term",)),
    )


def replace_parts(term: Term, replacement: Callable[[Term], Term | None]) -> Term:
    """Put its replacement for each part, from the top down. None means: look inside it.

    A part in which nothing changes stays the same object, so errors can still point at it.
    """
    root: list[Term] = []
    stack: list[tuple[Struct | None, Iterator[Term], list[Term]]] = [(None, iter((term,)), root)]
    while stack:
        parent, rest, done = stack[-1]
        for part in map(deref, rest):
            new = replacement(part)
            if new is None and isinstance(part, Struct):
                stack.append((part, iter(part.args), []))
                if len(stack) == LONG_WALK:
                    check_acyclic(term)
                break
            done.append(part if new is None else new)
        else:
            stack.pop()
            if parent is not None:
                same = all(map(is_, done, map(deref, parent.args)))
                stack[-1][2].append(parent if same else Struct(parent.name, tuple(done)))
    return root[0]


def unshared(term: Term) -> Term:
    """The term with new compounds throughout, none of them marked as a constant."""
    root = Struct("", (term,))
    pending = [root]
    while pending:
        parent = pending.pop()
        args = map(deref, parent.args)
        parent.args = tuple(Struct(a.name, a.args) if isinstance(a, Struct) else a for a in args)
        pending += (a for a in parent.args if isinstance(a, Struct))
    return root.args[0]
