"""The ground instances of a clause, with the interpretations in which each body is true."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import product

from prism_kernel.induction.deadline import Deadline
from prism_kernel.induction.llpad.problem import Data, Literal, Worlds
from prism_kernel.prolog.arguments import as_goal
from prism_kernel.prolog.unify import undo, unify
from prism_kernel.syntax.terms import (
    Goal,
    Term,
    Var,
    copy,
    indicator,
    is_ground,
    make_list,
    variables,
)

SHARE = 0.5  # of the time budget is for finding clauses, so that some is left to combine them


@dataclass(frozen=True)
class Instance:
    heads: tuple[int, ...]
    positive: tuple[int, ...]
    negative: tuple[int, ...]
    worlds: Worlds

    def without_head(self, data: Data) -> Worlds:
        """Where the body is true, and no atom of the head."""
        return reduce(lambda left, atom: left & ~data.true_in[atom], self.heads, self.worlds)


def instances(
    data: Data,
    heads: Sequence[Goal],
    body: Sequence[Literal],
    deadline: Deadline,
    idle: bool = False,
) -> list[Instance]:
    """Those whose body is true somewhere; with `idle`, also those whose atoms never meet.

    A variable that no atom of the body binds ranges over the arguments in the data.
    """
    found = []
    for values, positive, worlds in _matches(data, [b.atom for b in body if b.binds], idle):
        rest = make_list([*heads, *(literal.atom for literal in body)])
        free = [variable for variable in variables(rest) if variable not in values]
        for others in product(data.universe, repeat=len(free)):
            if not idle and deadline.passed(SHARE):
                raise TimeoutError
            theta = values | dict(zip(free, others, strict=True))
            if not all(deadline.m.once(copy(b.atom, theta)) for b in body if b.is_test):
                continue
            negative = _numbers(data, [b.atom for b in body if b.negated], theta)
            left = worlds
            for atom in negative:
                left &= ~data.true_in[atom]
            if left or idle:
                found.append(Instance(_numbers(data, heads, theta), positive, negative, left))
    return found


def _numbers(data: Data, atoms: Sequence[Goal], theta: dict[Var, Term]) -> tuple[int, ...]:
    return tuple(data.number(as_goal(copy(atom, theta))) for atom in atoms)


def _matches(
    data: Data, atoms: list[Goal], idle: bool
) -> Iterator[tuple[dict[Var, Term], tuple[int, ...], Worlds]]:
    """Each way to match the atoms with the data's: the substitution, the matches, and where."""
    pending: list[tuple[dict[Var, Term], tuple[int, ...], Worlds]] = [({}, (), data.everywhere)]
    while pending:
        theta, matched, worlds = partial = pending.pop()
        if len(matched) == len(atoms):
            yield partial
            continue
        pattern = as_goal(copy(atoms[len(matched)], dict(theta), fresh=False))
        unbound = variables(pattern)
        ground = is_ground(pattern)
        for atom in (
            [data.number(pattern)] if ground else data.by_predicate[indicator(pattern)][::-1]
        ):
            trail: list[Var] = []
            both = worlds & data.true_in[atom]
            if (both or (idle and data.true_in[atom])) and unify(pattern, data.atoms[atom], trail):
                pending.append((theta | {v: copy(v) for v in unbound}, (*matched, atom), both))
            undo(trail, 0)
