"""Clause bodies as the search must read them.

In sampling a goal is tried once, so its failure shows that it is false. In a search it is true in
some worlds and false in others: a negation, and the else-part of a condition, must say so.
What can only be told at run time is left to the built-ins of `late.py` and `first.py`.
"""

from __future__ import annotations

from collections import Counter
from functools import cached_property

from prism_kernel.errors import PrismError
from prism_kernel.explain.analysis import CONTROL, SWITCHES, Analysis
from prism_kernel.prolog.compiler import branches, has_cut
from prism_kernel.prolog.goals import is_template_body
from prism_kernel.syntax.terms import (
    Goal,
    Struct,
    Term,
    Var,
    arguments,
    deref,
    indicator,
    is_struct,
    join,
    make_list,
    operands,
    struct,
    subterms,
)
from prism_kernel.syntax.writer import brief

NEGATE = "$negate"
FIRST = "$first"
IN_EACH_WORLD = "$in_each_world"
REWRITE_LATER = "$rewrite_later"
JUDGE_LATER = "$judge_later"
IF_CERTAIN = "$if_certain"
REFUSE = "$refuse"
_COLLECTORS = {("findall", 3), ("findall", 4), ("bagof", 3), ("setof", 3), ("aggregate_all", 3)}
_TESTERS = {"include", "exclude", "partition", "convlist", "predsort", "custom_sort", "limit"}
_TEMPLATES = {("maplist", 3), ("maplist", 5), ("maplist", 7), ("reducelist", 7)}


def rewrite(body: Term, analysis: Analysis, head: Term | None = None) -> Term:
    """The body with each negation of a probabilistic goal handed to the search.

    Without a `head`, any of the body's variables may be of use to the caller.
    """
    return Rewriter(analysis, struct(":-", body if head is None else head, body)).body(body)


class Rewriter:
    def __init__(self, analysis: Analysis, clause: Term) -> None:
        self.analysis, self.clause = analysis, clause

    def body(self, body: Term) -> Term:
        done: list[Term] = []
        guard: list[Term] = []  # the goals since the last cut
        for goal in operands(body):
            if goal == "!":
                done += [*self._before_cut(guard), goal]
                guard = []
            else:
                guard.append(goal)
        return join(done + list(map(self._goal, guard)))

    def _before_cut(self, goals: list[Term]) -> list[Term]:
        """After msw/2 a cut acts as in PRISM. After a named trial it is refused."""
        rewritten, guard = list(map(self._goal, goals)), join(goals)
        reach = self.analysis.reach(guard)
        if reach.probabilistic or not reach.opaque or has_cut(guard):
            return rewritten
        pruned = struct(",", guard, "!")
        return [struct(IF_CERTAIN, pruned, join(rewritten), struct(REFUSE, pruned))]

    def _goal(self, goal: Term) -> Term:
        if isinstance(goal, Var):
            return struct(REWRITE_LATER, goal)
        database = self.analysis.database
        if not isinstance(goal, Struct) or database.predicate(name := indicator(goal)).defined:
            return goal
        reach = self.analysis.reach(goal)
        may_draw = reach.probabilistic or reach.opaque
        if name in (("\\+", 1), ("not", 1)) and may_draw:
            return Struct(NEGATE, goal.args)
        if parts := branches(goal):
            return self._if_then_else("->", *parts)
        if name == (";", 2) and is_struct(soft := deref(goal.args[0]), "*->", 2):
            return self._if_then_else("*->", soft.args[0], soft.args[1], goal.args[1])
        if name == (";", 2):
            return Struct(";", tuple(map(self.body, goal.args)))
        if name == ("forall", 2) and may_draw:
            return self._forall(goal)
        return self._caller(goal) if may_draw else goal

    def _forall(self, goal: Struct) -> Term:
        (condition, action), reach = goal.args, self.analysis.reach(goal)
        if reach.anonymous:  # FOC gives each instance its own draws
            return struct(NEGATE, struct("\\+", goal))
        no_counterexample = struct(NEGATE, join([condition, struct("\\+", action)]))
        if reach.named:
            return no_counterexample
        listing = self._goal(struct("findall", action, condition, actions := Var()))
        each = join([listing, struct("maplist", IN_EACH_WORLD, actions)])
        return struct(IF_CERTAIN, goal, each, no_counterexample)

    def _caller(self, goal: Struct) -> Term:
        """A built-in that calls a goal must not prune the solutions of other worlds."""
        name, reach = indicator(goal), self.analysis.reach(goal)
        if name == ("once", 1):
            return self._if_then_else("->", goal.args[0], "true", "fail")
        if name == ("ignore", 1):
            return self._if_then_else("->", goal.args[0], "true", "true")
        if reach.probabilistic and name == ("call", 1):
            return struct("call", self.body(goal.args[0]))
        if reach.opaque and goal.name == "call":
            return struct(REWRITE_LATER, goal)
        if name == ("catch", 3):
            tried, ball, recovery = goal.args
            return struct("catch", self.body(tried), ball, self.body(recovery))
        if unpruned := _unpruned(goal):
            return unpruned
        if goal.name in _TESTERS or name in _COLLECTORS:
            if reach.probabilistic:
                raise refusal(goal)
            return struct(IF_CERTAIN, goal, struct(REFUSE, goal), struct(REFUSE, goal))
        if reach.probabilistic and name not in SWITCHES:
            return Struct(goal.name, tuple(self._in_lambda(deref(part)) for part in goal.args))
        return goal

    def _in_lambda(self, term: Term) -> Term:
        if is_struct(term, ">>", 2) and isinstance(body := deref(term.args[1]), Struct):
            takes_no_more = indicator(body) in CONTROL and body.name != "call"
            return struct(
                ">>", term.args[0], rewrite(body, self.analysis) if takes_no_more else body
            )
        return term

    def _if_then_else(self, arrow: str, test: Term, then: Term, other: Term) -> Term:
        then, other, reach = self.body(then), self.body(other), self.analysis.reach(test)
        if reach.probabilistic:
            return self.by_world(arrow, test, self._results(test), then, other)
        if not reach.opaque:
            return struct(";", struct(arrow, test, then), other)
        verdict = "true" if other == "fail" else Var()  # the branches stay here, for their cuts
        judge = struct(JUDGE_LATER, test, arrow, self._results(test), verdict)
        return join([judge, struct(";", struct("->", struct("==", verdict, "true"), then), other)])

    def by_world(self, arrow: str, test: Term, results: Term, then: Term, other: Term) -> Term:
        """`results` lists the variables through which a solution of the test can be told."""
        proof: Term = struct("call", self.body(test))
        if arrow == "->" and not self.analysis.reach(test).anonymous:
            proof = struct(FIRST, test, results, proof)
        holds, fails = join([proof, then]), join([struct(NEGATE, test), other])
        return holds if other == "fail" else struct(";", holds, fails)

    def _results(self, test: Term) -> Term:
        inside = _occurrences(test)
        return make_list([v for v, count in inside.items() if self._everywhere[v] > count])

    @cached_property
    def _everywhere(self) -> Counter[Var]:
        return _occurrences(self.clause)


def _occurrences(term: Term) -> Counter[Var]:
    return Counter(part for part in subterms(term, skip_ground=True) if isinstance(part, Var))


def _unpruned(goal: Struct) -> Struct | None:
    """A built-in that proves a goal once, made to do so in each world. None for any other."""
    name, (first, *rest) = indicator(goal), goal.args
    if goal.name in ("maplist_func", "reducelist_func"):
        items = [Var() for _ in rest]
        template = (*items, Struct("call", (first, *items)), *rest)
        return _unpruned(Struct(goal.name.removesuffix("_func"), template))
    middle = len(goal.args) // 2
    body = deref(goal.args[middle])
    if name in _TEMPLATES and (is_template_body(body) or len(goal.args) == 7):
        marked = struct(IN_EACH_WORLD, body)
        return Struct(goal.name, (*goal.args[:middle], marked, *goal.args[middle + 1 :]))
    return None


def refusal(goal: Goal) -> PrismError:
    """For a goal that prunes or collects the solutions of a probabilistic one."""
    (name, arity), args = indicator(goal), arguments(goal)
    if name == ",":
        return cut_error(args[0], struct("domain_error", "deterministic_goal", args[0]))
    if name in _TESTERS:
        return PrismError(
            f"{name}/{arity} would keep just one outcome of a probabilistic goal in a model. "
            "Recurse over the list instead.",
            struct("domain_error", "deterministic_goal", goal),
        )
    return PrismError(
        f"{name}/{arity} cannot collect the answers of a probabilistic goal in a model, as they "
        "belong to different worlds. Recurse over a list instead.",
        struct("domain_error", "deterministic_goal", args[1]),
    )


def cut_error(culprit: Term, formal: Term) -> PrismError:
    return PrismError(
        f"The cut after {brief(culprit)} would drop the proofs of other worlds, as it "
        "is true in some and false in others. Remove the cut, and start the later "
        "clauses with the negated condition.",
        formal,
    )
