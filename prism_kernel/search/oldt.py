"""OLDT search (Kameya and Sato 2000, section 4.2), which fills the solution table of Figure 2.

Each call of a table predicate is solved once, and later calls look its solutions up: that much is
`prolog/tables.py`. What is added here is the list of *t-explanations* for each solution. One is a
conjunction of switch outcomes and of other solutions, which are its *factors*.

The paper translates the program so that a difference list collects the factors. Here they ride on
the trail, so backtracking takes them off. When a clause succeeds, they are one t-explanation.
"""

from prism_kernel.program.engine import Engine
from prism_kernel.program.gaussian import Gaussian
from prism_kernel.program.switches import Switch
from prism_kernel.prolog.clauses import Link, visible
from prism_kernel.prolog.compiler import compile_clause
from prism_kernel.prolog.machine import Frame, Machine, Step
from prism_kernel.prolog.tables import NonGround, Tables
from prism_kernel.prolog.unify import unify
from prism_kernel.search import unobserved
from prism_kernel.search.explanations import Leaves
from prism_kernel.search.flags import MAX_SEARCH_DEPTH, Budget
from prism_kernel.search.rewriting import SearchedClauses
from prism_kernel.syntax.goals import Goal, Indicator, arguments, indicator
from prism_kernel.syntax.terms import Term, Var, deref
from prism_kernel.syntax.walks import is_ground

NO_CLAUSE = -1  # the first number of a record with origin 0


class Factor:
    """A trail entry that numbers an outcome or a solution. A clause's first entry numbers it."""

    __slots__ = ("number", "ref")

    def __init__(self, number: int) -> None:
        self.number, self.ref = number, None


class OLDT(Tables):
    """`records` is flat. A t-explanation is its clause, its solution's node, then its factors."""

    m: Engine

    def __init__(
        self, m: Engine, searched: SearchedClauses, leaves: Leaves, budget: Budget
    ) -> None:
        super().__init__(m, MAX_SEARCH_DEPTH)
        self.searched, self.leaves, self.budget = searched, leaves, budget
        self.records: list[int] = []
        self.draws, self.named, self.unobserved = 0, False, False  # see `Explainer`

    def code(self, name: Indicator) -> Step:
        """How a call is solved: through the table if it is of a table predicate."""
        if self.searched.is_tabled(name):
            return self.step(name)
        return lambda m, frame: self._candidates(name, frame, tabled=False)

    def clauses(self, goal: Goal, k: Frame) -> Frame | None:
        return self._candidates(indicator(goal), (None, k, *arguments(goal)), tabled=True)

    def _candidates(self, name: Indicator, frame: Frame, tabled: bool) -> Frame | None:
        database = self.m.database
        link = database.predicate(name).clauses.candidates(frame, 2)
        return (self._try, frame[1], frame, link, database.generation, tabled) if link else None

    def _try(self, m: Machine, retry: Frame) -> Frame | None:
        """Resolve with one clause, and leave a choice point for the next."""
        link: Link
        step, k, frame, link, generation, tabled = retry
        read = self.searched.for_table if tabled else self.searched.rewritten
        cut, clause = len(m.choices), read(link.clause)
        if (following := visible(link.next, generation)) is not None:
            m.choices.append(((step, k, frame, following, generation, tabled), len(m.trail)))
        if tabled:
            self.use(-1 - self.searched.origin(link.clause))
        if clause.code is None:
            clause.code = compile_clause(clause, m.database.predicate)
        return clause.code(m, frame, cut)

    def use(self, node: int) -> None:
        self.m.trail.append(Factor(node))
        self.draws += node >= 0
        self.budget.spend(1)

    def factors(self) -> list[int]:
        return [entry.number for entry in self.m.trail if type(entry) is Factor]

    def answer(self, m: Machine, frame: Frame) -> None:
        """A clause has succeeded. Enter its solution if that is new, and its t-explanation."""
        _, _, pattern, entry, goal, free = frame
        self.current, answer = pattern, self.answer_key(free)
        if type(answer) is NonGround:  # unlike a ground answer, it costs its length
            self.budget.spend(len(answer.skeleton))
        if (node := entry.answers.get(answer)) is None:
            self.budget.subgoals += 1
            self.scheduler.add(entry, answer, node := next(self.numbers))
        origin, *factors = self.factors()
        self.record(origin, node, goal, factors)

    def record(self, origin: int, node: int, goal: Goal, factors: list[int]) -> None:
        """Write the t-explanation at hand, which is one of `goal`."""
        self.records += (origin, node, *factors)

    def choose(self, k: Frame, switch: Switch, trial: Term | None, value: Term) -> Frame | None:
        """A call of msw goes on with each outcome that fits, as a factor."""
        self.draws, self.named = self.draws + 1, self.named or trial is not None
        if isinstance(switch, Gaussian):
            return k if self._measure(switch, trial, deref(value)) else None
        first = self.leaves.first_outcome(switch, trial)
        if not is_ground(value):
            return (self._outcome, k, switch.values, value, first, 0)
        if (place := switch.place(value)) is None:
            return None
        self.use(first + place)
        return k

    def _measure(self, switch: Gaussian, trial: Term | None, value: Term) -> bool:
        """A Gaussian switch has one outcome that fits: the number, or else any number."""
        if trial is not None:
            raise unobserved.named_trial(switch)
        if type(value) is Var:
            unify(value, switch.unobserved, self.m.trail)
            value, self.unobserved = switch.unobserved, True
        elif other := unobserved.switch_of(self.m, value):
            raise unobserved.refusal(other, f"msw({switch}, _)")
        elif not switch.allows(value):
            return False
        self.use(self.leaves.measurement(switch, value))
        return True

    def _outcome(self, m: Machine, frame: Frame) -> Frame | None:
        k: Frame
        step, k, outcomes, value, first, place = frame
        if place + 1 < len(outcomes):
            m.choices.append(((step, k, outcomes, value, first, place + 1), len(m.trail)))
        self.use(first + place)
        return k if unify(value, outcomes[place], m.trail) else None
