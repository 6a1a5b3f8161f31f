"""LLPAD's three stages in turn, and what is shown of them."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import islice

from prism_kernel.errors import PrismError
from prism_kernel.induction.deadline import Deadline, budget_remark
from prism_kernel.induction.llpad.candidates import Candidate, ClauseSearch
from prism_kernel.induction.llpad.constraints import Constraints, Solution
from prism_kernel.induction.llpad.flags import CLAUSES, MIN_SUPPORT, SOLUTIONS, TOLERANCE
from prism_kernel.induction.llpad.grounding import SHARE
from prism_kernel.induction.llpad.problem import Data, Template, read_bias
from prism_kernel.program.engine import Engine
from prism_kernel.prolog.unify import subsumes
from prism_kernel.syntax.layout import letter_names, with_period
from prism_kernel.syntax.terms import Term, is_struct, operands
from prism_kernel.syntax.writer import brief, write_term
from prism_kernel.views.graph import counted
from prism_kernel.views.llpad import FoundClause, FoundProgram, Interpretation, LpadSearch

SHOWN_DIGITS = 3
ANY_FIT = 1.0  # a tolerance that every program meets


def induce_lpad(m: Engine, interpretations: list[Term], bias: list[Term]) -> list[list[Term]]:
    data = Data(m, interpretations)
    run = _Run(m, data, read_bias(bias, data))
    with m.display.live(run.view) as changed:
        try:
            return run.programs(changed)
        except (KeyboardInterrupt, PrismError):
            run.view.summary = f"Stopped early, with {counted(len(run.view.programs), 'program')}."
            raise


class _Run:
    def __init__(self, m: Engine, data: Data, bias: list[Template]) -> None:
        self.m, self.data, self.bias, self.deadline = m, data, bias, Deadline(m)
        self.search = ClauseSearch(data, bias, self.deadline)
        worlds = [
            Interpretation([brief(data.atoms[atom]) for atom in world], p)
            for world, p in zip(data.worlds, data.probs, strict=True)
        ]
        self.view = LpadSearch(worlds)
        self._shown: dict[Candidate, FoundClause] = {}

    def programs(self, changed: Callable[[], None]) -> list[list[Term]]:
        view = self.view
        constraints, found = self._stages(changed)
        if self._falls_short(found) and self._may_try_again():
            self.search = ClauseSearch(self.data, self.bias, self.deadline, partial=True)
            view.programs, view.limit = [], None
            constraints, found = self._stages(changed)
        view.programs = list(map(self._show_program, found))
        view.summary = self._summary(found) if found else self._why_none(constraints)
        if self.search.cut_short:
            view.warnings.append(budget_remark(f"{self.search.most:,} clauses", CLAUSES.name))
        if self.deadline.reached:
            view.warnings.append(self.deadline.remark())
        if view.tolerance and view.limit and not constraints.in_order:
            view.warnings.append("The problem is large, so a program may fit better than these.")
        return [[clause.term() for clause in self._clauses(solution)] for solution in found]

    def _falls_short(self, found: list[Solution]) -> bool:
        """An interpretation may stay unexplained only if the flags ask for a rough answer."""
        flags = self.m.flags
        rough = flags[MIN_SUPPORT] != MIN_SUPPORT.default or flags[TOLERANCE] != "auto"
        return not found or not (rough or all(found[0].probs))

    def _may_try_again(self) -> bool:
        """Whether to go on from the paper's clauses to those that may choose no head."""
        in_time = self.deadline.left() > (1 - SHARE) * self.deadline.seconds
        return in_time and not self.search.cut_short and self._orphan() is None

    def _stages(self, changed: Callable[[], None]) -> tuple[Constraints, list[Solution]]:
        search = self.search

        def progress() -> None:
            self._show_clauses()
            changed()

        search.run(progress)
        progress()
        constraints = Constraints(self.data, search.definite, search.disjunctive, self.deadline)
        self.view.rivals = constraints.rivals
        setting = self.m.flags[TOLERANCE]
        found = self._solve(constraints, 0 if isinstance(setting, str) else setting, changed)
        rough = self.data.is_sample or self.m.flags[MIN_SUPPORT] != MIN_SUPPORT.default
        if not found and setting == "auto" and rough and not self._orphan():
            found = self._solve(constraints, ANY_FIT, changed)
        found.sort(key=lambda solution: (round(solution.divergence, 7), solution.size))
        return constraints, found

    def _solve(
        self, constraints: Constraints, tolerance: float, changed: Callable[[], None]
    ) -> list[Solution]:
        found: list[Solution] = []
        self.view.tolerance, most = tolerance, self.m.flags[SOLUTIONS]
        for solution in islice(constraints.solutions(tolerance), most + 1):
            if len(found) == most:
                self.view.limit = most
            else:
                found.append(solution)
                self.view.programs.append(self._show_program(solution))
                changed()
        return found

    def _clauses(self, solution: Solution) -> list[Candidate]:
        return [*solution.definite, *(self.search.disjunctive[i] for i in solution.chosen)]

    def _show_clauses(self) -> None:
        for clause in (*self.search.definite, *self.search.disjunctive):
            if clause not in self._shown:
                factors = {w: math.exp(log) for w, log in clause.log_factors(self.data).items()}
                self._shown[clause] = FoundClause(self._text(clause.term(SHOWN_DIGITS)), factors)
        self.view.definite = [self._shown[clause] for clause in self.search.definite]
        self.view.disjunctive = [self._shown[clause] for clause in self.search.disjunctive]

    def _show_program(self, solution: Solution) -> FoundProgram:
        source = "".join(f"{self._text(clause.term())}\n" for clause in self._clauses(solution))
        kept = set(solution.definite)
        definite = [i for i, clause in enumerate(self.search.definite) if clause in kept]
        return FoundProgram(definite, solution.chosen, solution.probs, solution.error, source)

    def _text(self, clause: Term) -> str:
        names = letter_names(clause)

        def write(term: Term, operator: str, between: str) -> str:
            return between.join(
                write_term(part, self.m.operators, quoted=True, names=names, priority=999)
                for part in operands(term, operator)
            )

        head, body = clause.args if is_struct(clause, ":-", 2) else (clause, None)
        text = write(head, ";", " ; ") + ("" if body is None else f" :- {write(body, ',', ', ')}")
        return with_period(text).rstrip()

    def _summary(self, found: list[Solution]) -> str:
        programs = counted(len(found), "program")
        worlds = counted(len(self.data.worlds), "interpretation")
        if self.view.tolerance:
            text = f"{programs} for the {worlds}, the best fit first. "
            text += f"It is off by at most {round(found[0].error, 12):.3g} in any probability."
        else:
            text = f"{programs} with exactly the probabilities of the {worlds}."
        if self.view.limit:
            text += f" There are more: to get them, raise the flag {SOLUTIONS.name}."
        return text

    def _orphan(self) -> Term | None:
        """An atom that varies, although no head of the bias allows it."""
        heads = [head for template in self.bias for head in template.heads]
        for atom, worlds in zip(self.data.atoms, self.data.true_in, strict=True):
            if 0 < worlds < self.data.everywhere and not any(subsumes(h, atom) for h in heads):
                return atom
        return None

    def _why_none(self, constraints: Constraints) -> str:
        if (orphan := self._orphan()) is not None:
            return f"No program fits: the bias allows no head that could make {brief(orphan)} true."
        if self.deadline.passed():
            return "No program was found in time."
        closest = next(constraints.solutions(ANY_FIT), None)
        if closest is None or not all(closest.probs):
            return "No program fits. Allow more literals in the bodies of the bias."
        return (
            f"No program fits closely enough. The most likely one is off by {closest.error:.3g} in "
            f"a probability: to get it, set the flag {TOLERANCE.name} above that."
        )
