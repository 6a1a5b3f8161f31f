"""Stages 1 and 2: the definite and the disjunctive clauses that are true in all interpretations."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from prism_kernel.induction.deadline import Deadline
from prism_kernel.induction.llpad.flags import CLAUSES, MIN_SUPPORT
from prism_kernel.induction.llpad.grounding import SHARE, Instance, instances
from prism_kernel.induction.llpad.problem import Data, Literal, Template, Worlds, members
from prism_kernel.prolog.unify import variant_key
from prism_kernel.syntax.terms import (
    Goal,
    Struct,
    Term,
    Var,
    copy,
    indicator,
    join,
    make_list,
    variables,
)

DIGITS = 14  # enough that annotations add up to 1, and few enough that 0.51 stays 0.51


@dataclass(eq=False)
class Candidate:
    heads: list[Goal]
    probs: list[float]
    body: list[Literal]
    instances: list[Instance]  # those whose body is true somewhere
    place: tuple[object, ...] = ()  # in the order of the paper's depth-first search
    rest: float = 0  # the probability of no head, which the paper's clauses do not have

    @property
    def is_definite(self) -> bool:
        return len(self.heads) == 1 and not self.rest

    def term(self, digits: int = DIGITS) -> Term:
        rounded = (float(f"{p:.{digits}g}") for p in self.probs)
        disjuncts = [Struct(":", pair) for pair in zip(self.heads, rounded, strict=True)]
        head = self.heads[0] if self.is_definite else join(disjuncts, ";")
        body = join([literal.term for literal in self.body])
        return copy(Struct(":-", (head, body)) if self.body else head)

    @cached_property
    def effect(self) -> frozenset[tuple[frozenset[int], Worlds]]:
        """Clauses with the same effect choose among the same atoms in the same interpretations."""
        where: dict[frozenset[int], Worlds] = {}
        for instance in self.instances:
            heads = frozenset(instance.heads)
            where[heads] = where.get(heads, 0) | instance.worlds
        return frozenset(where.items())

    def log_factors(self, data: Data) -> dict[int, float]:
        """Theorem 2: what the clause adds to the log-probability of each interpretation."""
        factors: dict[int, float] = {}
        for instance in self.instances:
            for atom, p in zip(instance.heads, self.probs, strict=True):
                for i in members(instance.worlds & data.true_in[atom]):
                    factors[i] = factors.get(i, 0) + math.log(p)
            for i in members(instance.without_head(data)):
                factors[i] = factors.get(i, 0) + math.log(self.rest)
        return factors


class ClauseSearch:
    """One breadth-first search of the bodies serves both stages.

    With `partial`, the annotations of a clause may add up to less than 1.
    """

    def __init__(
        self, data: Data, bias: list[Template], deadline: Deadline, partial: bool = False
    ) -> None:
        self.data, self.bias, self.deadline, self.partial = data, bias, deadline, partial
        self.most, self.support = deadline.m.flags[CLAUSES], deadline.m.flags[MIN_SUPPORT]
        self.definite: list[Candidate] = []
        self.disjunctive: list[Candidate] = []
        self.bodies = 0
        self.cut_short = False
        self._seen: set[object] = set()
        self._open_calls = {name for template in bias for name in template.open_calls()}
        self._implied: dict[tuple[int, int], list[set[int]]] = {}  # a head's definite bodies

    def run(self, changed: Callable[[], None]) -> None:
        agenda: deque[tuple[int, tuple[int, ...]]] = deque((t, ()) for t in range(len(self.bias)))
        with suppress(TimeoutError):
            while agenda and not self.cut_short:
                t, chosen = agenda.popleft()
                self.cut_short = self.bodies == self.most
                if not self.cut_short and self._visit(t, chosen):
                    later = range(max(chosen, default=-1) + 1, len(self.bias[t].body))
                    agenda += [(t, (*chosen, i)) for i in later]
                changed()
        self._add_constants()
        self.definite.sort(key=lambda clause: clause.place)
        self.disjunctive.sort(key=lambda clause: clause.place)

    def _visit(self, t: int, chosen: tuple[int, ...]) -> bool:
        """Find the clauses with one body. False if its refinements need no visit."""
        template = self.bias[t]
        body = [template.body[i] for i in chosen]
        if not self._is_supported(instances(self.data, [], body, self.deadline)):
            return False
        self.bodies += 1
        for places in self._head_groups(template, body):
            heads = [template.heads[i] for i in places]
            ground = instances(self.data, heads, body, self.deadline)
            for cover in self._covers(ground, len(heads)):
                kept = [replace(g, heads=tuple(g.heads[i] for i in cover)) for g in ground]
                *probs, rest = self._annotations(kept)
                clause = Candidate([heads[i] for i in cover], probs, body, kept, rest=rest)
                self._keep(clause, t, chosen, [places[i] for i in cover])
                if self.cut_short:
                    return False
        return True

    def _is_supported(self, ground: list[Instance]) -> bool:
        worlds = 0
        for instance in ground:
            worlds |= instance.worlds
        if isinstance(self.support, float) or not self.support:
            return worlds != 0 and self.data.probability(worlds) >= self.support - 1e-12
        return sum(self.data.counts[i] for i in members(worlds)) >= self.support

    def _head_groups(self, template: Template, body: list[Literal]) -> list[list[int]]:
        """The atoms that may share a head: those in which the body leaves the same variables free.

        Such a variable gets its value from the call, so nothing may call the head without one.
        """
        bound = set(variables(make_list([b.atom for b in body if b.binds])))
        needed = set(variables(make_list([b.atom for b in body]))) - bound
        groups: dict[frozenset[Var], list[int]] = {}
        for i, head in enumerate(template.heads):
            free = frozenset(variables(head)) - bound
            if needed <= free and not (free and indicator(head) in self._open_calls):
                groups.setdefault(free, []).append(i)
        return list(groups.values())

    def _covers(self, ground: list[Instance], count: int) -> Iterator[tuple[int, ...]]:
        """Search_Head: the sets of which one atom, or at most one, is true wherever the body is."""
        width, true_in = len(self.data.worlds), self.data.true_in
        cases, holds = 0, [0] * count  # one bit for each instance in each interpretation
        for instance in ground:
            cases = cases << width | instance.worlds
            for i, atom in enumerate(instance.heads):
                holds[i] = holds[i] << width | instance.worlds & true_in[atom]
        useful = [i for i in range(count) if not all(g.heads[i] in g.positive for g in ground)]
        pending: list[tuple[tuple[int, ...], int]] = [((), cases)] if cases else []
        while pending:
            cover, left = pending.pop()
            if self.deadline.passed(SHARE):
                raise TimeoutError
            if not left or (self.partial and cover):
                yield tuple(sorted(cover))
            if self.partial:
                options = [i for i in useful if holds[i] and i > max(cover, default=-1)]
            else:  # some atom must be true in the first case that is left
                options = [i for i in useful if holds[i] & left & -left]
            pending += [((*cover, i), left & ~holds[i]) for i in options if not holds[i] & ~left]

    def _annotations(self, ground: list[Instance]) -> list[float]:
        """Theorem 1, with each ground instance counted. The last is the probability of no head."""
        data = self.data
        masses = [
            math.fsum(data.probability(g.worlds & data.true_in[g.heads[i]]) for g in ground)
            for i in range(len(ground[0].heads))
        ]
        masses.append(math.fsum(data.probability(g.without_head(data)) for g in ground))
        return [mass / math.fsum(masses) for mass in masses]

    def _keep(self, clause: Candidate, t: int, chosen: tuple[int, ...], heads: list[int]) -> None:
        if clause.is_definite:
            bodies = self._implied.setdefault((t, heads[0]), [])
            if any(body <= set(chosen) for body in bodies):
                return  # Search_Definite stops refining at the first body that will do
            bodies.append(set(chosen))
        elif _competes_with_itself(clause):
            return
        if (key := _key(clause)) not in self._seen:
            self._seen.add(key)
            clause.place = (t, chosen, [-i for i in heads])
            (self.definite if clause.is_definite else self.disjunctive).append(clause)
            self.cut_short = len(self.definite) + len(self.disjunctive) >= self.most

    def _add_constants(self) -> None:
        """An atom that is always true, and that no clause states outright, becomes a fact."""
        data = self.data
        stated = {g.heads[0] for c in self.definite if not c.body for g in c.instances}
        for atom in data.worlds[0]:
            if data.true_in[atom] == data.everywhere and atom not in stated:
                ground = [Instance((atom,), (), (), data.everywhere)]
                self.definite.append(Candidate([data.atoms[atom]], [1], [], ground, (-1, atom)))


def _competes_with_itself(clause: Candidate) -> bool:
    """Whether two instances that share an atom in the head have their bodies true together."""
    taken: dict[int, Worlds] = {}
    for instance in clause.instances:
        for atom in instance.heads:
            if taken.get(atom, 0) & instance.worlds:
                return True
            taken[atom] = taken.get(atom, 0) | instance.worlds
    return False


def _key(clause: Candidate) -> object:
    """The same for a clause that two couples of the bias allow, in whatever order."""

    def ordered(terms: list[Goal]) -> Term:
        return make_list(sorted(terms, key=lambda term: repr(variant_key(term))))

    parts = ordered(clause.heads), ordered([literal.term for literal in clause.body])
    return variant_key(Struct(":-", parts))
