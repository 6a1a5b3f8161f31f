"""Clause bodies as the search must read them.

In sampling a goal is tried once, so its failure shows that it is false. In a search it is true in
some worlds and false in others: a negation, and the else-part of a condition, must say so.
What can only be told at run time is left to the built-ins of `deferred.py` and `conditions.py`.
"""

from collections import Counter
from collections.abc import Mapping
from functools import cached_property

from prism_kernel.errors import PrismError
from prism_kernel.prolog import bodies, callers
from prism_kernel.prolog.call_graph import SWITCHES, CallGraph
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.registry import BUILTINS
from prism_kernel.prolog.tabling import Modes
from prism_kernel.prolog.unify import identical
from prism_kernel.search.flags import Detail
from prism_kernel.search.holes import mark_calls
from prism_kernel.search.unobserved import with_guards
from prism_kernel.syntax.goals import Goal, Indicator, arguments, indicator, join, operands
from prism_kernel.syntax.lists import NIL, make_list
from prism_kernel.syntax.terms import Struct, Term, Var, struct
from prism_kernel.syntax.walks import copy, occurrences
from prism_kernel.syntax.writer import brief, name_of

NEGATE = "$negate"
FIRST = "$first"
IN_EACH_WORLD = "$in_each_world"
REWRITE_LATER = "$rewrite_later"
JUDGE_LATER = "$judge_later"
IF_CERTAIN = "$if_certain"
REFUSE = "$refuse"
MAY_CUT = "$may_cut"
ONE_WAY = "$one_way"
DRAWS = "$draws_so_far"


def rewrite_for_search(body: Term, graph: CallGraph, head: Term | None = None) -> Term:
    """The body with each negation of a probabilistic goal handed to the search.

    Without a `head`, any of the body's variables may be of use to the caller.
    """
    return Rewriter(graph, struct(":-", body if head is None else head, body)).scope(body)


class Rewriter:
    """`running` is a goal that is being called, so that no more of it will ever be known."""

    def __init__(self, graph: CallGraph, clause: Term, running: Term | None = None) -> None:
        self.graph, self.clause, self.running = graph, clause, running

    def scope(self, body: Term) -> Term:
        """Rewrite a body that is the scope of its cuts, as that of a clause or of call/1 is.

        After msw/2 a cut acts as in PRISM. After a named trial it is refused.
        """
        body = with_guards(body, self.graph)
        reaches = {goal: self.graph.reach(goal) for goal in before_cut(body)}
        for goal, reach in reaches.items():
            if reach.named:
                raise cut_error(goal)
        if not (unknown := [goal for goal, reach in reaches.items() if reach.opaque]):
            return self.body(body)
        checked = join([struct(MAY_CUT, draws := Var(), unknown[0]), "!"])
        body = bodies.map_goals(body, lambda goal: checked if goal == "!" else goal)
        return join([struct(DRAWS, draws), self.body(body)])

    def body(self, body: Term) -> Term:
        return join([self._goal(goal) for goal in operands(body)])

    def _goal(self, goal: Term) -> Term:
        if isinstance(goal, Var):
            return struct(REWRITE_LATER, goal)
        if not isinstance(goal, Struct) or self.graph.is_defined(indicator(goal)):
            return goal
        match bodies.decode(goal):
            case bodies.Or():
                return join([self.body(branch) for branch in bodies.alternatives(goal)], ";")
            case bodies.If() as conditional:
                return self._if_then_else(conditional)
        if not self.graph.reach(goal).may_draw:
            return goal
        match callers.meaning(goal):
            case bodies.Not(inner):
                return struct(NEGATE, inner)
            case bodies.If() as conditional:
                return self._if_then_else(conditional)
            case callers.Call(inner):
                return struct("call", self.scope(inner))
        return self._caller(goal)

    def _caller(self, goal: Struct) -> Term:
        """A built-in that calls a goal must not prune the solutions of other worlds."""
        solutions, reach = callers.solutions_of(goal), self.graph.reach(goal)
        if solutions is callers.Solutions.ALL:
            if reach.opaque and goal is not self.running and _waits_for_arguments(goal):
                return struct(REWRITE_LATER, goal)
            return self._catch(goal) if goal.name == "catch" else self._with_closures(goal)
        if solutions is callers.Solutions.FIRST:
            return _in_each_world(goal)
        if solutions is callers.Solutions.WRAPPED:
            checked = self._one_way(goal)
            return checked if reach.probabilistic else struct(IF_CERTAIN, goal, checked, checked)
        if solutions in (callers.Solutions.PRUNED, callers.Solutions.COLLECTED):
            if reach.probabilistic:
                raise refusal(goal)
            return struct(IF_CERTAIN, goal, struct(REFUSE, goal), struct(REFUSE, goal))
        return self._forall(goal) if goal.name == "forall" else goal

    def _with_closures(self, goal: Struct) -> Term:
        """Rewrite what a built-in calls. A closure must wait for the arguments that it lacks."""
        args = list(goal.args)
        for position, added in callers.closures(goal).items():
            if not added:
                args[position] = self.scope(args[position])
            elif not identical(call := callers.applied(args[position], added), self._goal(call)):
                args[position] = struct(REWRITE_LATER, args[position])
        return Struct(goal.name, tuple(args))

    def _one_way(self, goal: Struct) -> Struct:
        """Side effects cannot be repeated for each world, so a goal must hold in one way only."""
        args = list(goal.args)
        for position in callers.closures(goal):
            if self.graph.reach(args[position]).may_draw:
                args[position] = struct(ONE_WAY, self.scope(args[position]), goal)
        return Struct(goal.name, tuple(args))

    def _catch(self, goal: Struct) -> Term:
        """An exception after a draw holds in some worlds only, and yet it ends them all."""
        tried, ball, recovery = goal.args
        mark = struct(DRAWS, Var())
        checked = bodies.If(mark, self.scope(recovery), struct(REFUSE, goal)).term
        return join([mark, struct("catch", self.scope(tried), ball, checked)])

    def _forall(self, goal: Struct) -> Term:
        (condition, action), reach = goal.args, self.graph.reach(goal)
        each = struct(NEGATE, bodies.Not(goal).term)  # FOC gives each instance its own draws
        no_counterexample = struct(NEGATE, join([condition, bodies.Not(action).term]))
        if reach.probabilistic:
            return each if reach.anonymous else no_counterexample
        return struct(IF_CERTAIN, goal, each, no_counterexample)

    def _if_then_else(self, conditional: bodies.If) -> Term:
        then, other = self.body(conditional.then), self.body(conditional.otherwise)
        conditional, test = conditional._replace(then=then, otherwise=other), conditional.test
        if (reach := self.graph.reach(test)).probabilistic:
            return self.by_world(conditional, self._results(test))
        if not reach.opaque:
            return conditional.term
        verdict = "true" if other == "fail" else Var()  # the branches stay here, for their cuts
        judge = struct(JUDGE_LATER, test, int(conditional.soft), self._results(test), verdict)
        return join([judge, bodies.If(struct("==", verdict, "true"), then, other).term])

    def by_world(self, conditional: bodies.If, results: Term) -> Term:
        """`( Test, Then ; not(Test), Else )`. `results` has the test's outputs."""
        test, then, other, soft = conditional
        proof: Term = struct("call", self.scope(test))
        if not soft and not self.graph.reach(test).anonymous:
            proof = struct(FIRST, test, results, proof)
        holds, fails = join([proof, then]), join([struct(NEGATE, test), other])
        return holds if other == "fail" else struct(";", holds, fails)

    def _results(self, test: Term) -> Term:
        inside = occurrences(test)
        return make_list([v for v, count in inside.items() if self._everywhere[v] > count])

    @cached_property
    def _everywhere(self) -> Counter[Var]:
        return occurrences(self.clause)


def before_cut(body: Term) -> list[Term]:
    """The goals of a body that stand before its last cut."""
    if not bodies.has_cut(body):
        return []
    goals = list(bodies.goals_in(body))
    return goals[: -1 - goals[::-1].index("!")]


def _waits_for_arguments(goal: Struct) -> bool:
    """Whether it takes the values of its variables to tell what a built-in calls."""
    return goal.name in ("call", "phrase", ">>") or callers.has_two_forms(goal)


def _in_each_world(goal: Struct) -> Struct:
    """A built-in that proves a body once for each item, made to do so in each world."""
    if (position := callers.template_position(goal)) is None:
        closure, *rest = goal.args
        items = [Var() for _ in rest]
        template = (*items, Struct("call", (closure, *items)), *rest)
        return _in_each_world(Struct(goal.name.removesuffix("_func"), template))
    marked = struct(IN_EACH_WORLD, goal.args[position])
    return Struct(goal.name, (*goal.args[:position], marked, *goal.args[position + 1 :]))


def refusal(goal: Goal) -> PrismError:
    """For a goal that prunes or collects the solutions of a probabilistic one."""
    (name, arity), args = indicator(goal), arguments(goal)
    if isinstance(inner := callers.negated_in(goal), Struct):
        return PrismError(
            f"A negation cannot be compiled. {name_of(indicator(inner))} calls a "
            "probabilistic goal here. Call that goal directly, or recurse over a list.",
            copy(struct("domain_error", "negatable_goal", inner)),
        )
    if callers.solutions_of(goal) is callers.Solutions.COLLECTED:
        return PrismError(
            f"{name}/{arity} cannot collect the answers of a probabilistic goal in a model, as "
            "they belong to different worlds. Recurse over a list instead.",
            struct("domain_error", "deterministic_goal", args[1]),
        )
    wrapped = callers.solutions_of(goal) is callers.Solutions.WRAPPED
    message = (
        f"{name}/{arity} would keep just one outcome of a probabilistic goal in a model. "
        f"{'Call that goal directly' if wrapped else 'Recurse over the list'} instead."
    )
    if name == "catch":
        message = (
            f"catch/3 has caught an exception from {brief(args[0])} after a draw, which would drop "
            "the switch's other outcomes. In a model, test for the error with an if-then-else."
        )
    return PrismError(message, copy(struct("domain_error", "deterministic_goal", goal)))


def cut_error(culprit: Term) -> PrismError:
    return PrismError(
        f"The cut after {brief(culprit)} would drop the proofs of other worlds, as it "
        "is true in some and false in others. Remove the cut, and start the later "
        "clauses with the negated condition.",
        copy(struct("domain_error", "cut_free_clause", culprit)),
    )


class SearchedClauses:
    def __init__(self, graph: CallGraph, detail: Detail, tables: Mapping[Indicator, Modes]) -> None:
        self.graph, self.detail = graph, detail
        self._tables = tables  # those under `:- table`, which may be left-recursive
        self.by_origin: list[Clause | None] = [None]  # origin 0 is for what no clause made
        self._only, self._never = self._declared("$p_table"), self._declared("$p_not_table")
        self._origins: dict[Clause, int] = {}
        self._rewritten: dict[Clause, Clause] = {}
        self._marked: dict[Clause, Clause] = {}

    def _declared(self, declaration: str) -> set[tuple[object, ...]]:
        facts = self.graph.database.predicate((declaration, 1)).clauses
        return {arguments(arguments(fact.head)[0]) for fact in facts}

    def is_tabled(self, name: Indicator) -> bool:
        """Whether a predicate is a table predicate, whose solutions are the graph's nodes."""
        predicate = self.graph.database.predicate(name)
        if not predicate.defined:
            return False
        reach = self.graph.of(name)
        listed = name in self._only if self._only else name not in self._never
        declared = listed or predicate.generated or name in self._tables
        if reach.named and name in self.graph.below(name):
            return True  # it may be a cycle of the ground program
        return reach.probabilistic and (declared or not (self.detail.obeys_p_table or reach.impure))

    def is_draw(self, name: Indicator) -> bool:
        """Whether a call is of the built-in msw/2, or of one that a search takes for it."""
        return name in SWITCHES and SWITCHES[name].anonymous and not self.graph.is_defined(name)

    def may_have_holes(self, name: Indicator) -> bool:
        return self.is_draw(name) or (self.is_tabled(name) and not self._tables.get(name))

    def _is_unfolded(self, goal: Goal) -> bool:
        """Whether a goal is a built-in that draws, and that `unfolding.py` takes apart."""
        name = indicator(goal)
        is_builtin = name[0] in ("maplist", ">>") and name in BUILTINS
        return is_builtin and not self.graph.is_defined(name) and self.graph.reach(goal).may_draw

    def shown(self, goal: Goal) -> Term:
        """The arguments of a goal in which nothing may be hidden."""
        name, positions = self.detail.shown or (None, ())
        return make_list(arguments(goal)[i] for i in positions) if name == indicator(goal) else NIL

    def marked(self, head: Term, body: Term, shown: Term = NIL) -> Term:
        """A rewritten body, in which the calls that may hide a variable are marked."""

        def may_hide(goal: Struct) -> bool:
            name = indicator(goal)
            return self.may_have_holes(name) or name == ("=..", 2) or self._is_unfolded(goal)

        return mark_calls(head, body, may_hide, shown) if self.detail.hides else body

    def origin(self, clause: Clause) -> int:
        """The number by which an explanation says which clause it came from."""
        if clause not in self._origins:
            self.by_origin.append(clause)
            self._origins[clause] = len(self.by_origin) - 1
        return self._origins[clause]

    def rewritten(self, clause: Clause) -> Clause:
        """The clause as the search reads it."""
        if clause not in self._rewritten:
            try:
                body = rewrite_for_search(clause.body, self.graph, clause.head)
            except PrismError as error:
                error.span = error.span or (clause.sentence.span if clause.sentence else None)
                raise
            self._rewritten[clause] = Clause(Struct(":-", (clause.head, body)), clause.sentence)
        return self._rewritten[clause]

    def for_table(self, clause: Clause) -> Clause:
        """The clause as the machine runs it to fill a table."""
        if clause not in self._marked:
            body = self.marked(clause.head, self.rewritten(clause).body)
            self._marked[clause] = Clause(Struct(":-", (clause.head, body)), clause.sentence)
        return self._marked[clause]
