"""The learning problem of Riguzzi (2004), section 4: interpretations E and a language bias LB.

Ground atoms and interpretations (*worlds*) are known by number. A set of worlds is an integer with
one bit for each, so a body is tested in all of them at once.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import product
from typing import TypeAlias

from prism_kernel.errors import PrismError
from prism_kernel.induction.deadline import Deadline
from prism_kernel.languages.lpad.lowering import ROUNDING
from prism_kernel.prolog.arguments import as_goal, as_list
from prism_kernel.prolog.arithmetic import evaluate
from prism_kernel.prolog.callers import negated_in
from prism_kernel.prolog.errors import domain_error, type_error
from prism_kernel.prolog.machine import Machine
from prism_kernel.prolog.unify import undo, unify, variant_key
from prism_kernel.syntax.goals import Goal, Indicator, arguments, indicator
from prism_kernel.syntax.lists import make_list
from prism_kernel.syntax.terms import Term, Var, is_struct, struct
from prism_kernel.syntax.walks import copy, is_ground, variables
from prism_kernel.syntax.writer import brief

Worlds: TypeAlias = int
_Match: TypeAlias = tuple[dict[Var, Term], tuple[int, ...], Worlds]  # a substitution, atoms, worlds

CLAUSE_SHARE = 0.5  # of the time budget is for finding clauses; the rest is for combining them

_TESTS = {(name, 2) for name in ("\\=", "\\==", "==", "<", ">", "=<", ">=", "=:=", "=\\=", "@<")}
_NO_ATOMS = {(",", 2), (";", 2), (":-", 2), (".", 2), *_TESTS}


def members(worlds: Worlds) -> Iterator[int]:
    while worlds:
        lowest = worlds & -worlds
        yield lowest.bit_length() - 1
        worlds ^= lowest


@dataclass(frozen=True)
class GroundClause:
    """A ground instance of a clause, and the worlds in which its body is true."""

    heads: tuple[int, ...]
    positive: tuple[int, ...]
    negative: tuple[int, ...]
    worlds: Worlds

    def without_head(self, problem: Problem) -> Worlds:
        """Where the body is true, and no atom of the head."""
        return reduce(lambda left, atom: left & ~problem.true_in[atom], self.heads, self.worlds)


class Problem:
    """E is `worlds` with `probs`: the distinct interpretations of positive probability."""

    def __init__(self, m: Machine, terms: list[Term], bias: list[Term]) -> None:
        self.atoms: list[Goal] = []
        self.true_in: list[Worlds] = []
        self._numbers: dict[object, int] = {}
        self.is_sample = not any(is_struct(term, "-", 2) for term in terms)
        found: dict[frozenset[int], list[float]] = {}
        self.worlds: list[list[int]] = []
        for term in terms:
            m.tick()
            atoms, weight = self._read(m, term)
            if weight > 0:
                numbers = list(dict.fromkeys(map(self.number, atoms)))
                if frozenset(numbers) not in found:
                    self.worlds.append(numbers)
                found.setdefault(frozenset(numbers), []).append(weight)
        weights = [math.fsum(each) for each in found.values()]
        total = self._checked_total(weights)
        self.probs = [weight / total for weight in weights]
        self.counts = [len(each) for each in found.values()]
        self.everywhere: Worlds = (1 << len(self.worlds)) - 1
        self.by_predicate: dict[Indicator, list[int]] = {}
        for i, world in enumerate(self.worlds):
            for atom in world:
                self.true_in[atom] |= 1 << i
        for atom, term in enumerate(self.atoms):
            self.by_predicate.setdefault(indicator(term), []).append(atom)
        values = (value for atom in self.atoms for value in arguments(atom))
        self.universe = list({variant_key(value): value for value in values}.values())
        self.bias = [self._read_couple(copy(term)) for term in bias]
        self._open_calls = {  # the predicates that a clause may call with a variable unbound
            indicator(literal.atom)
            for couple in self.bias
            for literal, head in product(couple.body, couple.heads)
            if literal.binds and not set(variables(literal.atom)) <= set(variables(head))
        }
        self.m, self.deadline = m, Deadline(m)

    def number(self, atom: Goal) -> int:
        """An atom that no interpretation has gets a number too."""
        if (key := variant_key(atom)) not in self._numbers:
            self._numbers[key] = len(self.atoms)
            self.atoms.append(as_goal(copy(atom)))
            self.true_in.append(0)
        return self._numbers[key]

    def probability(self, worlds: Worlds) -> float:
        return math.fsum(self.probs[i] for i in members(worlds))

    def head_groups(self, couple: int, body: list[BiasLiteral]) -> list[list[int]]:
        """The atoms that may share a head: those in which the body leaves the same variables free.

        Such a variable gets its value from the call, so nothing may call the head without one.
        """
        bound = set(variables(make_list([b.atom for b in body if b.binds])))
        needed = set(variables(make_list([b.atom for b in body]))) - bound
        groups: dict[frozenset[Var], list[int]] = {}
        for i, head in enumerate(self.bias[couple].heads):
            free = frozenset(variables(head)) - bound
            if needed <= free and not (free and indicator(head) in self._open_calls):
                groups.setdefault(free, []).append(i)
        return list(groups.values())

    def ground(
        self, heads: Sequence[Goal], body: Sequence[BiasLiteral], every: bool = False
    ) -> list[GroundClause]:
        """The instances whose body is true somewhere; with `every`, also those where it never is.

        A variable that no atom of the body binds ranges over the arguments in the data.
        """
        found = []
        rest = make_list([*heads, *(literal.atom for literal in body)])
        for values, positive, worlds in self._matches([b.atom for b in body if b.binds], every):
            free = [variable for variable in variables(rest) if variable not in values]
            for others in product(self.universe, repeat=len(free)):
                if not every and self.deadline.passed(CLAUSE_SHARE):
                    raise TimeoutError
                theta = values | dict(zip(free, others, strict=True))
                if not all(self.m.once(copy(b.atom, theta)) for b in body if b.is_test):
                    continue
                negative = self._numbered([b.atom for b in body if b.negated], theta)
                left = worlds
                for atom in negative:
                    left &= ~self.true_in[atom]
                if left or every:
                    atoms = self._numbered(heads, theta)
                    found.append(GroundClause(atoms, positive, negative, left))
        return found

    def _numbered(self, atoms: Sequence[Goal], theta: dict[Var, Term]) -> tuple[int, ...]:
        return tuple(self.number(as_goal(copy(atom, theta))) for atom in atoms)

    def _matches(self, atoms: list[Goal], every: bool) -> Iterator[_Match]:
        """Each way to match the atoms with those of the data."""
        pending: list[_Match] = [({}, (), self.everywhere)]
        while pending:
            theta, matched, worlds = partial = pending.pop()
            if len(matched) == len(atoms):
                yield partial
                continue
            goal = as_goal(copy(atoms[len(matched)], dict(theta), fresh=False))
            unbound = variables(goal)
            options = self.by_predicate[indicator(goal)][::-1] if unbound else [self.number(goal)]
            for atom in options:
                trail: list[Var] = []
                both = worlds & self.true_in[atom]
                wanted = self.true_in[atom] if every else both
                if wanted and unify(goal, self.atoms[atom], trail):
                    pending.append((theta | {v: copy(v) for v in unbound}, (*matched, atom), both))
                undo(trail, 0)

    def _read(self, m: Machine, term: Term) -> tuple[list[Goal], float]:
        weight = 1.0
        if not self.is_sample:
            if not is_struct(term, "-", 2):
                hint = "Give every interpretation a probability, as Atoms-Probability, or none."
                raise type_error("pair", term, hint)
            term, given = arguments(term)
            weight = float(evaluate(m, given))
            if not 0 <= weight <= 1 + ROUNDING:
                raise domain_error("probability", weight, "It must be from 0 to 1.")
        atoms = [_atom(item, "An interpretation lists its true atoms.") for item in as_list(term)]
        for atom in atoms:
            if not is_ground(atom):
                message = f"{brief(atom)} has a variable, but an interpretation must be ground."
                raise PrismError(message, "instantiation_error")
        return atoms, weight

    def _read_couple(self, term: Term) -> Couple:
        if not is_struct(term, "-", 2):
            raise type_error("pair", term, "The bias is a list of HeadAtoms-BodyLiterals.")
        heads = [_atom(head, "A head holds atoms only.") for head in as_list(term.args[0])]
        literals = map(_literal, _distinct(list(map(as_goal, as_list(term.args[1])))))
        # A literal whose predicate is never true tells nothing, and could not be called.
        body = [b for b in literals if b.is_test or indicator(b.atom) in self.by_predicate]
        return Couple(_distinct(heads), sorted(body, key=lambda b: not b.binds))

    def _checked_total(self, weights: list[float]) -> float:
        total = math.fsum(weights)
        if self.is_sample and not weights:
            raise domain_error("list_of_interpretations", "[]", "Give at least one.")
        if not self.is_sample and abs(total - 1) > ROUNDING:
            raise PrismError(
                f"The probabilities of the interpretations add up to {total:.8g}, and not to 1. "
                "List them all, and write a fraction such as 1/3 in place of a rounded number.",
                struct("domain_error", "probability", total),
            )
        return total


@dataclass(frozen=True)
class BiasLiteral:
    """A body's atom, its negation, or a comparison such as `X \\= Y`."""

    term: Goal
    atom: Goal
    negated: bool
    is_test: bool = False

    @property
    def binds(self) -> bool:
        return not (self.negated or self.is_test)


@dataclass(frozen=True)
class Couple:
    """(ALH, ALB): the atoms allowed in a head, and the literals allowed in a body."""

    heads: list[Goal]
    body: list[BiasLiteral]


def _distinct(goals: list[Goal]) -> list[Goal]:
    return list({(variant_key(goal), *variables(goal)): goal for goal in goals}.values())


def _atom(term: Term, hint: str) -> Goal:
    atom = as_goal(term)
    if negated_in(atom) is not None or indicator(atom) in _NO_ATOMS:
        raise domain_error("atom", atom, hint)
    return atom


def _literal(term: Goal) -> BiasLiteral:
    if indicator(term) in _TESTS:
        return BiasLiteral(term, term, negated=False, is_test=True)
    denied = negated_in(term)
    hint = "A body literal is an atom, \\+ Atom, or a comparison."
    return BiasLiteral(term, _atom(term if denied is None else denied, hint), denied is not None)
