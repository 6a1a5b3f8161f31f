"""The interpretations and the language bias, checked.

A set of interpretations is an integer with one bit for each.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

from prism_kernel.errors import PrismError
from prism_kernel.languages.lpad.lowering import ROUNDING
from prism_kernel.prolog.arguments import as_goal, as_list
from prism_kernel.prolog.arithmetic import evaluate
from prism_kernel.prolog.callers import negated_in
from prism_kernel.prolog.errors import domain_error, type_error
from prism_kernel.prolog.machine import Machine
from prism_kernel.prolog.unify import variant_key
from prism_kernel.syntax.terms import (
    Goal,
    Indicator,
    Term,
    arguments,
    copy,
    indicator,
    is_ground,
    is_struct,
    struct,
    variables,
)
from prism_kernel.syntax.writer import brief

Worlds: TypeAlias = int

_TESTS = {(name, 2) for name in ("\\=", "\\==", "==", "<", ">", "=<", ">=", "=:=", "=\\=", "@<")}


def members(worlds: Worlds) -> Iterator[int]:
    while worlds:
        lowest = worlds & -worlds
        yield lowest.bit_length() - 1
        worlds ^= lowest


class Data:
    """The distinct interpretations of positive probability. Ground atoms are known by number."""

    def __init__(self, m: Machine, terms: list[Term]) -> None:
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

    def number(self, atom: Goal) -> int:
        """An atom that no interpretation has gets a number too."""
        if (key := variant_key(atom)) not in self._numbers:
            self._numbers[key] = len(self.atoms)
            self.atoms.append(as_goal(copy(atom)))
            self.true_in.append(0)
        return self._numbers[key]

    def probability(self, worlds: Worlds) -> float:
        return math.fsum(self.probs[i] for i in members(worlds))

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
class Literal:
    """A body's atom, its negation, or a comparison such as `X \\= Y`."""

    term: Goal
    atom: Goal
    negated: bool
    is_test: bool

    @property
    def binds(self) -> bool:
        return not (self.negated or self.is_test)


@dataclass(frozen=True)
class Template:
    """One couple of the bias: the atoms allowed in a head, and the literals allowed in a body."""

    heads: list[Goal]
    body: list[Literal]

    def open_calls(self) -> set[Indicator]:
        """The predicates that a clause may call with a variable unbound."""
        return {
            indicator(literal.atom)
            for literal in self.body
            for head in self.heads
            if literal.binds and not set(variables(literal.atom)) <= set(variables(head))
        }


def read_bias(terms: list[Term], data: Data) -> list[Template]:
    templates = []
    for term in map(copy, terms):
        if not is_struct(term, "-", 2):
            raise type_error("pair", term, "The bias is a list of HeadAtoms-BodyLiterals.")
        heads = [_atom(head, "A head holds atoms only.") for head in as_list(term.args[0])]
        literals = map(_literal, _distinct(list(map(as_goal, as_list(term.args[1])))))
        # A literal whose predicate is never true tells nothing, and could not be called.
        body = [
            each for each in literals if each.is_test or indicator(each.atom) in data.by_predicate
        ]
        templates.append(Template(_distinct(heads), sorted(body, key=lambda each: not each.binds)))
    return templates


def _distinct(goals: list[Goal]) -> list[Goal]:
    return list({(variant_key(goal), *variables(goal)): goal for goal in goals}.values())


def _is_negation(term: Term) -> bool:
    return negated_in(term) is not None


def _atom(term: Term, hint: str) -> Goal:
    atom = as_goal(term)
    if _is_negation(atom) or indicator(atom) in {(",", 2), (";", 2), (":-", 2), (".", 2), *_TESTS}:
        raise domain_error("atom", atom, hint)
    return atom


def _literal(term: Goal) -> Literal:
    if indicator(term) in _TESTS:
        return Literal(term, term, negated=False, is_test=True)
    negated = _is_negation(term)
    hint = "A body literal is an atom, \\+ Atom, or a comparison."
    return Literal(term, _atom(arguments(term)[0] if negated else term, hint), negated, False)
