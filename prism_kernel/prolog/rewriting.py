"""Replacing parts of a term."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from operator import is_

from prism_kernel.syntax.terms import LONG_WALK, Struct, Term, check_acyclic, deref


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
