"""What ProbLog adds to annotated disjunctions: `query/1`, and tabling of all recursion."""

from collections.abc import Iterable, Iterator
from functools import partial

from prism_kernel.errors import ErrorsAt, PrismError
from prism_kernel.languages.lpad import lowering as lpad
from prism_kernel.program.engine import Engine
from prism_kernel.program.notations import Stage, is_library, notation
from prism_kernel.prolog.arguments import as_atom, as_integer
from prism_kernel.prolog.bodies import If, map_goals
from prism_kernel.prolog.call_graph import CallGraph, builds_terms
from prism_kernel.prolog.callers import Solutions, calls_in, meaning, solutions_of
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.database import Predicate
from prism_kernel.prolog.errors import slash
from prism_kernel.prolog.machine import Frame, Layer, Machine, Rank, Step
from prism_kernel.prolog.registry import BUILTINS
from prism_kernel.prolog.unify import variant_key
from prism_kernel.syntax.goals import Goal, Indicator, arguments, indicator
from prism_kernel.syntax.lists import make_list
from prism_kernel.syntax.reader import Sentence
from prism_kernel.syntax.terms import Struct, Term, Var, is_struct, struct
from prism_kernel.syntax.walks import copy, subterms, variables
from prism_kernel.syntax.writer import brief, name_of

QUERY = ("query", 1)
EVERY_PROOF = "$every_proof"
LIBRARIES = ("lists", "apply", "pita")  # built in here
BRACKETS = ("pita", "begin_lpad", "end_lpad", "begin_plp", "end_plp")  # of a program for cplint
_INSTEAD = {  # what to write in place of the built-ins that only ProbLog has
    "subquery": "Use prob/2,3 outside the model.",
    "all all_or_none": "Use findall/3 on goals that are certain.",
    "select_weighted select_uniform sample_uniform1": "Write an annotated disjunction.",
    "writenl debugprint": "Use writeln/1.",
    "error": "Use throw/1.",
    "unknown": "Declare a predicate without clauses by :- dynamic.",
    "try_call": "Use catch/3.",
    "possible nocache call_nc cmd_args load_external": "",
    "find_scope subquery_in_scope call_in_scope create_scope": "",
}
MISSING = {name: hint for names, hint in _INSTEAD.items() for name in names.split()}


@is_library.answer
def _is_library(name: Term) -> bool | None:
    return name in LIBRARIES or None


@notation(Stage.CLAUSES)
def expand(m: Engine, sentences: list[Sentence], whole: bool) -> list[Sentence]:
    """Lower a unit's ProbLog. A program that has its own use for `query/1` keeps it."""
    lowered = lpad.expand(m, sentences)
    if not whole:  # what the queries and the tables need can be told only from a whole text
        return lowered
    defined = {indicator(head) for head, _ in _rules(lowered)}
    annotated = lpad.CLAUSES in defined or m.database.predicate(lpad.CLAUSES).defined
    if not annotated and QUERY not in defined:
        return lowered
    queries = [s for s in lowered if any(indicator(h) == QUERY for h, _ in _rules([s]))]
    if not _are_to_answer(m, sentences, queries, annotated):
        queries = []
    if not lowered or not (queries or annotated):
        return lowered
    first, dropped = (queries or lowered)[0], set(map(id, queries) if annotated else ())
    dropped |= {id(s) for s in sentences if not _is_needed(m, s, defined)}
    unit = with_tables(m, [s for s in lowered if id(s) not in dropped], bool(queries))
    if queries:
        pairs = [copy(struct("-", arguments(head)[0], body)) for head, body in _rules(queries)]
        unit.append(first._replace(term=struct(":-", struct("$answer_queries", make_list(pairs)))))
    return unit


def _rules(sentences: list[Sentence]) -> Iterator[tuple[Goal, Term]]:
    for sentence in sentences:
        term = sentence.term
        head, body = term.args if is_struct(term, ":-", 2) else (term, "true")
        if isinstance(head, Struct | str):
            yield head, body


def _called(sentence: Sentence) -> set[Indicator]:
    term = sentence.term
    if isinstance(term, Struct) and term.name in (":-", "?-"):
        return set(map(indicator, calls_in(term.args[-1])))
    return set()


def _are_to_answer(m: Engine, unit: list[Sentence], queries: list[Sentence], lpads: bool) -> bool:
    """Whether the clauses of `query/1` are there to be answered, and not to be called."""
    called = {name for sentence in unit for name in _called(sentence)}
    if not queries or QUERY in called:
        return False
    bodies = (clause.body for p in m.database.defined() for clause in p.clauses)
    if any(indicator(goal) == QUERY for body in bodies for goal in calls_in(body)):
        return False
    has_main = any(indicator(head)[0] == "prism_main" for head, _ in _rules(unit))
    return lpads or not (has_main or ("msw", 2) in called)


def _is_needed(m: Engine, sentence: Sentence, defined: set[Indicator]) -> bool:
    """False for the import of a library that is built in. Refuses what is not."""
    if (directive := sentence.directive) in BRACKETS:
        return (directive, 0) in defined
    with ErrorsAt(sentence.span):
        if isinstance(directive, Struct) and directive.name == "use_module":
            module = directive.args[0]
            if is_struct(module, "library", 1) and module.args[0] in LIBRARIES:
                return False
            hint = "Read a file of clauses with :- include(File)."
            raise lpad.lacking(f"use_module({brief(module)})", hint)
        for name in _called(sentence) - defined:
            known = name in BUILTINS or m.database.predicate(name).defined
            if name[0] in MISSING and not known:
                raise lpad.lacking(name_of(name), MISSING[name[0]])
        if any(is_struct(head, "\\+", 1) for head, _ in _rules([sentence])):
            raise lpad.lacking("negated heads", "Negate an atom in a body instead.")
    return True


def with_tables(m: Engine, sentences: list[Sentence], queried: bool) -> list[Sentence]:
    """Table the predicates that reach no annotation and might loop. Others run as plain Prolog.

    One that builds terms is tabled only if the unit has queries and prunes nothing, as ProbLog's
    do. Another program may want the first few of endless answers, where a table would want all.
    """
    unit = _UnitRules(m, sentences)
    pure = queried and not unit.prunes()
    declared = {brief(s.term.args[0]) for s in sentences if is_struct(s.term, "$table", 1)}
    loops = [n for n in unit.rules if name_of(n) not in declared and unit.may_loop(n, pure)]
    if not loops:
        return sentences
    tables = [sentences[0]._replace(term=struct("$table", slash(name))) for name in loops]
    return tables + [unit.counting_proofs(sentence, set(loops)) for sentence in sentences]


class _UnitRules:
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
        calls = ((rule, goal) for rule in rules for goal in self._calls(rule.body, {name}))
        return not all(_makes_progress(rule, goal) for rule, goal in calls)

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
        """Make findall/3 go round the tables, as it must list an answer once for each proof."""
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


def _makes_progress(rule: Clause, call: Goal) -> bool:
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
    """Refuse a clause that starts by collecting all the answers of its own predicate."""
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


class EndlessCall(Exception):
    """A call has led to a variant of itself. The message is that call."""


def untabled_answers(m: Engine, goal: Goal, names: list[Term]) -> list[Term]:
    """An instance of the goal for each proof, with the predicates `Name/Arity` run as Prolog."""
    untabled = {(as_atom(name), as_integer(arity)) for name, arity in map(arguments, names)}

    def wrap(m: Machine, predicate: Predicate, inner: Step) -> Step:
        return partial(_watched, predicate) if predicate.indicator in untabled else inner

    with m.database.layer(Layer(Rank.UNTABLED, wrap)):
        return m.find_all(goal, goal)


def _watched(predicate: Predicate, m: Machine, frame: Frame) -> Frame | None:
    """Run a call untabled. Its key stays in the continuation, so that a repeat is noticed."""
    _, k, *args = frame
    key, waiting = variant_key(goal := struct(predicate.indicator[0], *args)), k
    while waiting:
        if waiting[0] is _exit and waiting[2] == key:
            raise EndlessCall(brief(goal))
        waiting = waiting[1]
    return predicate.resolve(m, (None, (_exit, k, key), *args))


def _exit(m: Machine, frame: Frame) -> Frame:
    k: Frame = frame[1]
    return k
