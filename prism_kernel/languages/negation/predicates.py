"""The predicates that FOC makes, and their fallback for what its rules cannot settle.

The call `p([a|T], N)`, with N known, has the moded goal `p([I1|U], I2)`: two inputs and an unknown.
From that come `'not p'(I1, I2)` and `'some p'(I1, I2, U)`, which serve all calls of that mode.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence, Set
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from prism_kernel.languages.negation.alternatives import Alternative, RuntimeTest
from prism_kernel.languages.negation.formulas import Formulas, branch, is_known
from prism_kernel.prolog.bodies import is_connective
from prism_kernel.prolog.callers import closures, negated_in
from prism_kernel.prolog.unify import variant_key
from prism_kernel.syntax.goals import Goal, arguments, join
from prism_kernel.syntax.lists import NIL, make_list, split_list
from prism_kernel.syntax.terms import Struct, Term, Var, struct
from prism_kernel.syntax.walks import copy, replace_parts, resolved, variables

MAX_DEPTH = 60  # of nested tests and draws in a clause, which also bounds the rules' recursion
MAX_STEPS = 3000  # for one clause, in which each branch repeats the goals after it


class ModedGoal(NamedTuple):
    """A goal with an input for each of its largest known parts. Its unknowns are existential."""

    goal: Term
    inputs: tuple[Var, ...]
    unknowns: tuple[Var, ...]

    @property
    def key(self) -> Hashable:
        return variant_key(Struct("-", (self.goal, make_list(self.inputs))))


class ModedCall(NamedTuple):
    """A moded goal, and what one call has in the places of its inputs and unknowns."""

    moded: ModedGoal
    inputs: list[Term]
    unknowns: list[Var]


def generalise(formulas: Formulas, goal: Term, known: Set[Var] = frozenset()) -> ModedCall:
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
        called = {} if formulas.is_defined(part) else closures(part)  # a closure is not data
        args = (
            replace_parts(a, in_closure if i in called else in_data)
            for i, a in enumerate(part.args)
        )
        return Struct(part.name, tuple(args))

    moded = ModedGoal(replace_parts(goal, in_formula), tuple(inputs), tuple(unknowns.values()))
    return ModedCall(moded, list(inputs.values()), list(unknowns))


@dataclass(eq=False)
class CompiledPredicate:
    """Its explanations are the ways for a moded goal to fail or, with `holds`, to succeed.

    If the goal holds, it must have just one answer for the unknowns at `places`, which is returned.
    If it is `followed` by draws, its proof must also use every draw that it makes. A proof that
    used fewer would leave other trials to the goals after it.
    """

    moded: ModedGoal
    holds: bool = False
    places: tuple[int, ...] = ()
    followed: bool = False

    name: str = ""
    may_recompile: bool = True  # when a helper turns out not to have one ground answer
    too_large: bool = False  # for one clause, so it is interpreted
    # These two are a least fixpoint: they grow until the clauses agree with them.
    possible: bool = False
    needed: set[int] = field(default_factory=set)  # the inputs on which it depends
    clauses: list[Term] = field(default_factory=list)
    callees: list[CompiledPredicate] = field(default_factory=list)

    @cached_property
    def key(self) -> Hashable:
        return self.moded.key, self.holds, self.places, self.followed

    @property
    def outputs(self) -> list[Var]:
        return [self.moded.unknowns[place] for place in self.places]

    def goal(self, inputs: Sequence[Term], outputs: Sequence[Term] = ()) -> Goal:
        if not self.possible:
            return "fail"
        return struct(self.name, *(inputs[i] for i in sorted(self.needed)), *outputs)


class Checkpoint:
    """The alternatives as they were after the last draw, from where the interpreter can go on."""

    def __init__(self, ways: list[Alternative], known: Set[Var]) -> None:
        own = [way.apart(known) for way in ways]
        listed = make_list(struct("thread", way.answer, NIL, make_list(way.goals)) for way in own)
        self.inputs = [variable for variable in variables(listed) if variable in known]
        self.renaming: dict[Var, Term] = {}
        self.threads = copy(listed, self.renaming)  # out of reach of what is bound later
        self.name = ""  # of its clause, if one is made


class _OverBudgetError(Exception):
    pass


class Fallback:
    """The budget for one predicate's clause, and the `clauses` that call `lockstep.pl` instead."""

    def __init__(self, predicate: CompiledPredicate, lockstep: str) -> None:
        self.predicate, self.lockstep = predicate, lockstep
        self.results = [Var() for _ in predicate.places]  # the outputs in the clause's head
        self.clauses: dict[str, Term] = {}
        self._steps = 0

    def within_budget(self, compile_body: Callable[[], Term], start: Checkpoint) -> Term:
        try:
            return self.interpret(start) if self.predicate.too_large else compile_body()
        except _OverBudgetError:
            self.predicate.too_large = True
            return self.interpret(start)

    def allows_step(self, depth: int) -> bool:
        self._steps += 1
        if self._steps > MAX_STEPS:
            raise _OverBudgetError
        return depth <= MAX_DEPTH

    def checked(self, test: RuntimeTest, goal: Term, yes: Term, no: Term, at: Checkpoint) -> Term:
        """`( Goal -> Yes ; No )`, with a check that a helper has a single ground answer."""
        outputs = make_list(test.outputs)
        if test.kind == "relation":
            otherwise = branch(goal, self._if_check_fails(at), no)
            return branch(Struct("$only", (outputs, goal)), yes, otherwise)
        if test.kind == "first" and test.outputs:
            yes = branch(Struct("ground", (outputs,)), yes, self._if_check_fails(at))
        return branch(goal, yes, no)

    def _if_check_fails(self, at: Checkpoint) -> Term:
        """A call of the interpreter would make the clause need every input, so put that off."""
        if self.predicate.may_recompile:
            return Struct("$recompile", (self.predicate.name,))
        return self.interpret(at)

    def interpret(self, at: Checkpoint) -> Term:
        """The goal that leaves the rest to the interpreter."""
        predicate = self.predicate
        if not at.name:
            at.name = f"{predicate.name}, case {len(self.clauses) + 1}"
            threads, answer = at.threads, make_list(self.results)
            if predicate.followed:
                parts = map(arguments, split_list(threads)[0])
                threads = make_list(struct("thread", struct("last", a), *p) for a, *p in parts)
                answer = struct("last", answer)
            checked = self.results or predicate.followed
            answers: Term = Var() if checked else make_list([NIL] if predicate.holds else [])
            goals: list[Term] = [Struct(self.lockstep, (threads, answers))]
            if checked:
                goals.append(Struct("$unique", (answers, predicate.name, answer)))
            head = struct(at.name, *(at.renaming[v] for v in at.inputs), *self.results)
            self.clauses[at.name] = Struct(":-", (head, join(goals)))
        return resolved(struct(at.name, *at.inputs, *self.results))
