"""Lowering grammar rules, matching clauses and loops to plain clauses."""

from collections.abc import Iterator

from prism_kernel.errors import ErrorsAt
from prism_kernel.prolog.arguments import as_goal
from prism_kernel.prolog.grammar import translate_rule
from prism_kernel.prolog.loops import Lowering
from prism_kernel.prolog.machine import Machine
from prism_kernel.syntax.goals import Indicator, arguments, indicator, join, operands
from prism_kernel.syntax.reader import Sentence
from prism_kernel.syntax.terms import Struct, Term, Var, deref, is_struct, struct


def expand(m: Machine, sentences: list[Sentence]) -> list[Sentence]:
    expanded: list[Sentence] = []
    helpers: dict[Indicator, list[Sentence]] = {}
    tracing = m.state(Tracer).active
    for sentence in sentences:
        term, lowering = sentence.term, Lowering()
        with ErrorsAt(sentence.span):
            if is_struct(term, "?-", 1) or is_struct(term, ":-", 1):
                term, tracing = _traceable(term, tracing)
            else:
                term = expand_clause(term, lowering)
        if term is not sentence.term:
            lowered = sentence.lowered or bool(lowering.definitions)
            sentence = sentence._replace(term=term, lowered=lowered)
        expanded.append(sentence)
        for name, clauses in lowering.definitions.items():
            helpers[name] = [sentence._replace(term=clause) for clause in clauses]
    return expanded + [helper for group in helpers.values() for helper in group]


def expand_clause(term: Term, lowering: Lowering | None = None) -> Term:
    """Without a `lowering`, loops stay as they are, and are lowered when they are called."""
    if is_struct(term, "-->", 2):
        term = translate_rule(term)
    elif is_struct(term, "=>", 2) or is_struct(term, "?=>", 2):
        term = _matching_clause(term)
    if lowering and is_struct(term, ":-", 2):
        head, body = term.args[0], deref(term.args[1])
        if (lowered := lowering.body(body)) is not body:
            return struct(":-", head, lowered)
    return term


def _matching_clause(rule: Struct) -> Term:
    """`Head, Guard => Body` binds nothing in the call before it commits; `?=>` does not commit."""
    head, *guards = operands(rule.args[0])
    head = as_goal(head)
    seen: set[Var] = set()
    values = [Var() for _ in arguments(head)]
    goals = list(_match(list(zip(values, arguments(head), strict=True)), seen))
    for guard in guards:
        if is_struct(guard, "=", 2) and deref(guard.args[0]) in seen:
            goals += _match([(guard.args[0], guard.args[1])], seen)
        else:
            goals.append(guard)
    goals += ["!"] * (rule.name == "=>")
    return struct(":-", struct(indicator(head)[0], *values), join([*goals, rule.args[1]]))


def _match(pairs: list[tuple[Term, Term]], seen: set[Var]) -> Iterator[Term]:
    """Goals that match each value against its pattern, and bind only the pattern's variables."""
    pending = pairs[::-1]
    while pending:
        value, pattern = map(deref, pending.pop())
        if isinstance(pattern, Struct):
            parts = tuple(Var() for _ in pattern.args)
            yield struct("nonvar", value)
            yield struct("=", value, Struct(pattern.name, parts))
            pending += zip(parts[::-1], pattern.args[::-1], strict=True)
        elif isinstance(pattern, Var) and pattern not in seen:
            seen.add(pattern)
            yield struct("=", pattern, value)
        else:
            yield struct("==", value, pattern)


class Tracer:
    """What `trace` and `spy` have switched on."""

    def __init__(self) -> None:
        self.on = False
        self.spied: set[Indicator] = set()

    @property
    def active(self) -> bool:
        return self.on or bool(self.spied)


def _traceable(query: Struct, tracing: bool) -> tuple[Term, bool]:
    """Put in `'$debug'/1` what follows `trace` or `spy`, and say whether tracing is now on."""
    goals = operands(query.args[0])
    if tracing and query.name == "?-":
        return struct("?-", struct("$debug", query.args[0])), True
    for after, goal in enumerate(goals, 1):
        if goal == "trace" or is_struct(goal, "spy", 1):
            rest = struct("$debug", join(goals[after:]))
            return struct(query.name, join([*goals[:after], rest])), True
    return query, tracing
