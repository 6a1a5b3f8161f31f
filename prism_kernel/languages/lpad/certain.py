"""The predicates of a ProbLog program that reach no annotation. ProbLog tables those too.

Here they run as plain Prolog, which is quicker, and only those that might loop get a table.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial

from prism_kernel.errors import PrismError
from prism_kernel.program.engine import Engine
from prism_kernel.program.recursion import builds_terms
from prism_kernel.prolog.arguments import as_atom, as_integer
from prism_kernel.prolog.bodies import If, map_goals
from prism_kernel.prolog.call_graph import CallGraph
from prism_kernel.prolog.callers import Solutions, calls_in, meaning, solutions_of
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.database import Predicate
from prism_kernel.prolog.errors import slash
from prism_kernel.prolog.layers import Layer, Rank, Step
from prism_kernel.prolog.machine import Frame, Machine
from prism_kernel.prolog.unify import variant_key
from prism_kernel.syntax.sentence import Sentence
from prism_kernel.syntax.terms import (
    Goal,
    Indicator,
    Struct,
    Term,
    Var,
    arguments,
    indicator,
    is_struct,
    make_list,
    struct,
    subterms,
    variables,
)
from prism_kernel.syntax.writer import brief

EVERY_PROOF = "$every_proof"


def with_tables(m: Engine, sentences: list[Sentence], queried: bool) -> list[Sentence]:
    """Only a unit that is `queried` and prunes nothing is surely ProbLog's. Any other may take
    the first few of endless answers, which a table would try to complete."""
    unit = _Unit(m, sentences)
    pure = queried and not unit.prunes()
    declared = {brief(s.term.args[0]) for s in sentences if is_struct(s.term, "$table", 1)}
    loops = [n for n in unit.rules if brief(slash(n)) not in declared and unit.may_loop(n, pure)]
    if not loops:
        return sentences
    tables = [sentences[0]._replace(term=struct("$table", slash(name))) for name in loops]
    return tables + [unit.counting_proofs(sentence, set(loops)) for sentence in sentences]


class _Unit:
    def __init__(self, m: Engine, sentences: list[Sentence]) -> None:
        self.rules: dict[Indicator, list[Clause]] = {}
        for sentence in sentences:
            if is_struct(term := sentence.term, ":-", 2) and isinstance(term.args[0], Struct | str):
                clause = Clause(term, sentence)
                self.rules.setdefault(clause.indicator, []).append(clause)
        self.graph = CallGraph(m.database, self.rules)

    def _calls(self, body: Term, names: set[Indicator]) -> Iterator[Goal]:
        """The goals of a body that may lead to one of some predicates."""
        for goal in self.graph.calls_in(body):
            if (name := indicator(goal)) in names or not names.isdisjoint(self.graph.below(name)):
                yield goal

    def _goals(self, names: Iterable[Indicator]) -> Iterator[Goal]:
        bodies = (body for name in names for body in self.graph.bodies(name))
        return (goal for body in bodies for goal in self.graph.calls_in(body))

    def prunes(self) -> bool:
        return any(map(_prunes, self._goals(self.rules)))

    def may_loop(self, name: Indicator, pure: bool) -> bool:
        rules, reach = self.rules[name], self.graph.of(name)
        if reach.probabilistic or reach.effects or name not in self.graph.below(name):
            return False
        if not any(map(builds_terms, rules)):
            return True
        if not pure or "!" in self._goals(self.graph.below(name)) or self._collects_itself(name):
            return False
        return not all(_moves(rule, g) for rule in rules for g in self._calls(rule.body, {name}))

    def _collects_itself(self, name: Indicator) -> bool:
        """Whether it recurs inside findall/3, which needs all the answers before it gives one."""
        found = False
        for rule in (r for other in self.graph.below(name) for r in self.rules.get(other, ())):
            for goal in calls_in(rule.body):
                if is_struct(goal, "findall", 3) and name in self.graph.below(rule.indicator):
                    found |= any(self._calls(goal.args[1], {name}))
                    _refuse_endless(rule, goal)
        return found

    def counting_proofs(self, sentence: Sentence, tabled: set[Indicator]) -> Sentence:
        """findall/3 lists an answer once for each proof, and a table would hide that."""
        names = make_list(map(slash, sorted(tabled)))

        def marked(goal: Term) -> Term:
            if is_struct(goal, "findall", 3) and any(self._calls(goal.args[1], tabled)):
                template, inner, found = goal.args
                return struct("findall", template, struct(EVERY_PROOF, inner, names), found)
            return goal

        if not is_struct(term := sentence.term, ":-", 2):
            return sentence
        if (body := map_goals(term.args[1], marked)) is term.args[1]:
            return sentence
        return sentence._replace(term=struct(":-", term.args[0], body), lowered=True)


def _prunes(goal: Goal) -> bool:
    """Whether a goal may take the first few of another's answers."""
    conditional = meaning(goal)
    commits = isinstance(conditional, If) and not conditional.soft
    return goal == "!" or commits or solutions_of(goal) in (Solutions.FIRST, Solutions.PRUNED)


def _moves(rule: Clause, call: Goal) -> bool:
    """Whether a recursive call plainly differs from the head: by a count, or by a part."""
    counted: set[Term] = set()
    for goal in calls_in(rule.body):
        if goal is call:
            break
        counted |= {goal.args[0]} if is_struct(goal, "is", 2) else set()
    return any(argument in counted for argument in arguments(call)) or any(
        _is_inside(old, new) or _is_inside(new, old)
        for old, new in zip(arguments(rule.head), arguments(call), strict=False)
    )


def _is_inside(part: Term, whole: Term) -> bool:
    return isinstance(part, Var) and part is not whole and part in variables(whole)


def _refuse_endless(rule: Clause, findall: Struct) -> None:
    """A clause that starts by collecting all the answers of its own predicate never ends."""
    inner = findall.args[1]
    if not isinstance(inner, Struct) or indicator(inner) != rule.indicator:
        return
    known = set(subterms(rule.head))
    free = all(isinstance(part, Var) and part not in known for part in inner.args)
    if free and next(g for g in calls_in(rule.body) if indicator(g) != (",", 2)) is findall:
        raise PrismError(
            f"This recursion through findall/3 never ends: it needs all the answers of "
            f"{brief(inner)} to give one of them. Collect them in a predicate of another name.",
            struct("domain_error", "stratified_findall", slash(rule.indicator)),
            rule.sentence.span if rule.sentence else None,
        )


class Loop(Exception):
    """Holds a call that has come to itself."""


def untabled_answers(m: Engine, goal: Goal, names: list[Term]) -> list[Term]:
    """An instance of the goal for each proof, with the predicates `Name/Arity` run as Prolog."""
    untabled = {(as_atom(name), as_integer(arity)) for name, arity in map(arguments, names)}

    def wrap(m: Machine, predicate: Predicate, inner: Step) -> Step:
        return partial(_watched, predicate) if predicate.indicator in untabled else inner

    with m.database.layer(Layer(Rank.UNTABLED, wrap)):
        return m.find_all(goal, goal)


def _watched(predicate: Predicate, m: Machine, frame: Frame) -> Frame | None:
    """Each call leaves its key in the continuation, where its descendants see it."""
    _, k, *args = frame
    key, waiting = variant_key(goal := struct(predicate.indicator[0], *args)), k
    while waiting:
        if waiting[0] is _exit and waiting[2] == key:
            raise Loop(brief(goal))
        waiting = waiting[1]
    return predicate.resolve(m, (None, (_exit, k, key), *args))


def _exit(m: Machine, frame: Frame) -> Frame:
    k: Frame = frame[1]
    return k
