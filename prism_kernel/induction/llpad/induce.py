"""A run of LLPAD: the further tries when no program fits, and what is shown of them."""

import math
from collections.abc import Callable
from functools import partial
from itertools import islice

from prism_kernel.errors import PrismError
from prism_kernel.induction.deadline import budget_remark
from prism_kernel.induction.llpad.candidates import Candidate, Candidates
from prism_kernel.induction.llpad.constraints import CSP, Solution
from prism_kernel.induction.llpad.flags import CLAUSES, MIN_SUPPORT, SOLUTIONS, TOLERANCE
from prism_kernel.induction.llpad.problem import CLAUSE_SHARE, Problem
from prism_kernel.induction.llpad.stages import llpad
from prism_kernel.program.engine import Engine
from prism_kernel.prolog.unify import subsumes
from prism_kernel.syntax.goals import operands
from prism_kernel.syntax.listing import letter_names, with_period
from prism_kernel.syntax.terms import Term, is_struct
from prism_kernel.syntax.writer import brief, write_term
from prism_kernel.views import counted
from prism_kernel.views.llpad import FoundClause, FoundProgram, Interpretation, LlpadRun

SHOWN_DIGITS = 3
ANY_FIT = 1.0  # a tolerance that every program meets


def induce_lpad(m: Engine, interpretations: list[Term], bias: list[Term]) -> list[list[Term]]:
    problem = Problem(m, interpretations, bias)
    worlds = [
        Interpretation([brief(problem.atoms[atom]) for atom in world], p)
        for world, p in zip(problem.worlds, problem.probs, strict=True)
    ]
    with m.display.live(view := LlpadRun(worlds)) as changed:
        try:
            return _Learner(problem, view, changed).programs()
        except (KeyboardInterrupt, PrismError):
            view.summary = f"Stopped early, with {counted(len(view.programs), 'program')}."
            raise


class _Learner:
    def __init__(self, problem: Problem, view: LlpadRun, changed: Callable[[], None]) -> None:
        self.m, self.problem, self.deadline = problem.m, problem, problem.deadline
        self.view, self.changed = view, changed
        self._shown: dict[Candidate, FoundClause] = {}

    def programs(self) -> list[list[Term]]:
        view = self.view
        csp, found = self._run(partial=False)
        if self._falls_short(found) and self._may_try_again():
            view.programs, view.limit = [], None
            csp, found = self._run(partial=True)
        view.programs = list(map(self._show_program, found))
        view.summary = self._summary(found) if found else self._why_none(csp)
        if self.candidates.cut_short:
            view.warnings.append(budget_remark(f"{self.candidates.most:,} clauses", CLAUSES.name))
        view.warnings += self.deadline.warnings()
        if view.tolerance and view.limit and not csp.in_order:
            view.warnings.append("The problem is large, so a program may fit better than these.")
        return [[clause.term() for clause in self._clauses(solution)] for solution in found]

    def _falls_short(self, found: list[Solution]) -> bool:
        """Whether no program was found, or an incomplete one that the flags did not ask for."""
        flags = self.m.flags
        rough = flags[MIN_SUPPORT] != MIN_SUPPORT.default or flags[TOLERANCE] != "auto"
        return not found or not (rough or all(found[0].probs))

    def _may_try_again(self) -> bool:
        """Whether to go on from the paper's clauses to those that may choose no head."""
        in_time = self.deadline.left() > (1 - CLAUSE_SHARE) * self.deadline.seconds
        return in_time and not self.candidates.cut_short and self._atom_without_head() is None

    def _run(self, partial: bool) -> tuple[CSP, list[Solution]]:
        self.candidates = Candidates(self.problem, self._show_clauses)
        csp = llpad(self.problem, self.candidates, partial)
        self.view.conflicts = csp.conflicts
        setting = self.m.flags[TOLERANCE]
        found = self._solve(csp, 0 if isinstance(setting, str) else setting)
        rough = self.problem.is_sample or self.m.flags[MIN_SUPPORT] != MIN_SUPPORT.default
        if not found and setting == "auto" and rough and not self._atom_without_head():
            found = self._solve(csp, ANY_FIT)
        found.sort(key=lambda solution: (round(solution.divergence, 7), solution.size))
        return csp, found

    def _solve(self, csp: CSP, tolerance: float) -> list[Solution]:
        found: list[Solution] = []
        self.view.tolerance, most = tolerance, self.m.flags[SOLUTIONS]
        for solution in islice(csp.solutions(tolerance), most + 1):
            if len(found) == most:
                self.view.limit = most
            else:
                found.append(solution)
                self.view.programs.append(self._show_program(solution))
                self.changed()
        return found

    def _clauses(self, solution: Solution) -> list[Candidate]:
        return [*solution.definite, *(self.candidates.disjunctive[i] for i in solution.chosen)]

    def _show_clauses(self) -> None:
        for clause in (*self.candidates.definite, *self.candidates.disjunctive):
            if clause not in self._shown:
                factors = {w: math.exp(log) for w, log in clause.log_factors(self.problem).items()}
                self._shown[clause] = FoundClause(self._text(clause.term(SHOWN_DIGITS)), factors)
        self.view.definite = [self._shown[clause] for clause in self.candidates.definite]
        self.view.disjunctive = [self._shown[clause] for clause in self.candidates.disjunctive]
        self.changed()

    def _show_program(self, solution: Solution) -> FoundProgram:
        source = "".join(f"{self._text(clause.term())}\n" for clause in self._clauses(solution))
        kept = set(solution.definite)
        definite = [i for i, clause in enumerate(self.candidates.definite) if clause in kept]
        return FoundProgram(definite, solution.chosen, solution.probs, solution.error, source)

    def _text(self, clause: Term) -> str:
        write = partial(write_term, quoted=True, names=letter_names(clause), priority=999)
        head, *body = clause.args if is_struct(clause, ":-", 2) else (clause,)
        text = " ; ".join(write(atom, self.m.operators) for atom in operands(head, ";"))
        if body:
            text += " :- " + ", ".join(write(goal, self.m.operators) for goal in operands(body[0]))
        return with_period(text).rstrip()

    def _summary(self, found: list[Solution]) -> str:
        programs = counted(len(found), "program")
        worlds = counted(len(self.problem.worlds), "interpretation")
        if self.view.tolerance:
            text = f"{programs} for the {worlds}, the best fit first. "
            text += f"It is off by at most {round(found[0].error, 12):.3g} in any probability."
        else:
            text = f"{programs} with exactly the probabilities of the {worlds}."
        if self.view.limit:
            text += f" There are more: to get them, raise the flag {SOLUTIONS.name}."
        return text

    def _atom_without_head(self) -> Term | None:
        """An atom that varies, although no head of the bias allows it."""
        heads = [head for couple in self.problem.bias for head in couple.heads]
        for atom, worlds in zip(self.problem.atoms, self.problem.true_in, strict=True):
            if 0 < worlds < self.problem.everywhere and not any(subsumes(h, atom) for h in heads):
                return atom
        return None

    def _why_none(self, csp: CSP) -> str:
        if (atom := self._atom_without_head()) is not None:
            return f"No program fits: the bias allows no head that could make {brief(atom)} true."
        if self.deadline.passed():
            return "No program was found in time."
        closest = next(csp.solutions(ANY_FIT), None)
        if closest is None or not all(closest.probs):
            return "No program fits. Allow more literals in the bodies of the bias."
        return (
            f"No program fits closely enough. The most likely one is off by {closest.error:.3g} in "
            f"a probability: to get it, set the flag {TOLERANCE.name} above that."
        )
