"""What a compiled predicate says of a goal: that it fails, or that it holds."""

from __future__ import annotations

from collections.abc import Hashable, Sequence, Set
from dataclasses import dataclass, field

from prism_kernel.languages.negation.formulas import Reading
from prism_kernel.prolog.bodies import is_connective
from prism_kernel.prolog.callers import closures, negated_in
from prism_kernel.prolog.rewriting import replace_parts
from prism_kernel.prolog.unify import variant_key
from prism_kernel.syntax.terms import (
    Goal,
    Struct,
    Term,
    Var,
    copy,
    make_list,
    resolved,
    struct,
    subterms,
    variables,
)


@dataclass(frozen=True)
class Pattern:
    """A goal with a variable for each of its largest known parts. The others are existential."""

    goal: Term
    inputs: tuple[Var, ...]
    unknowns: tuple[Var, ...]

    @property
    def key(self) -> Hashable:
        return variant_key(Struct("-", (self.goal, make_list(self.inputs))))


@dataclass(frozen=True)
class Call:
    """A goal as an instance of its pattern."""

    pattern: Pattern
    inputs: list[Term]
    unknowns: list[Var]


@dataclass(eq=False)
class Question:
    """A compiled predicate. Its explanations are the ways for a goal to fail, or else to hold.

    If it `holds`, the goal's answer for the `outputs` is returned, and must be its only one.
    If it is `followed` by draws, its proof must also use every draw that it makes. A proof that
    used fewer would leave other trials to the goals after it.
    """

    name: str
    pattern: Pattern
    holds: bool
    outputs: tuple[Var, ...]
    followed: bool

    wary: bool  # of helpers that have several answers, or one with variables
    # These two start at their least, and grow until the clauses agree with them.
    possible: bool = False
    needed: set[int] = field(default_factory=set)  # the inputs on which it depends
    too_large: bool = False  # for one clause, so it is interpreted
    clauses: list[Term] = field(default_factory=list)
    asks: list[Question] = field(default_factory=list)

    def goal(self, inputs: Sequence[Term], outputs: Sequence[Term] = ()) -> Goal:
        if not self.possible:
            return "fail"
        return struct(self.name, *(inputs[i] for i in sorted(self.needed)), *outputs)

    @property
    def head(self) -> Goal:
        return self.goal(self.pattern.inputs, self.outputs)


def is_known(term: Term, known: Set[Var]) -> bool:
    parts = subterms(term, skip_ground=True)
    return all(part in known for part in parts if isinstance(part, Var))


def apart(term: Term, known: Set[Var]) -> Term:
    """A copy with unknowns of its own."""
    return copy(term, {variable: variable for variable in variables(term) if variable in known})


def generalise(reading: Reading, goal: Term, known: Set[Var] = frozenset()) -> Call:
    inputs: dict[Var, Term] = {}
    unknowns: dict[Var, Var] = {}

    def in_data(part: Term) -> Term | None:
        if is_known(part, known):
            inputs[variable := Var()] = resolved(part)
            return variable
        return unknowns.setdefault(part, Var()) if isinstance(part, Var) else None

    def in_closure(part: Term) -> Term | None:
        return in_data(part) if isinstance(part, Var) else None

    def in_formula(part: Term) -> Term | None:
        if not isinstance(part, Struct):
            return in_closure(part)
        if is_connective(part) or negated_in(part) is not None:
            return None
        called = {} if reading.is_defined(part) else closures(part)  # these must stay in sight
        args = (
            replace_parts(a, in_closure if i in called else in_data)
            for i, a in enumerate(part.args)
        )
        return Struct(part.name, tuple(args))

    general = replace_parts(goal, in_formula)
    pattern = Pattern(general, tuple(inputs), tuple(unknowns.values()))
    return Call(pattern, list(inputs.values()), list(unknowns))
