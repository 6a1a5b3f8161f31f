"""Lowering PRISM's declarations to clauses of hidden predicates."""

from collections.abc import Iterator

from prism_kernel.errors import ErrorsAt, PrismError
from prism_kernel.program.engine import Engine
from prism_kernel.program.gaussian import REAL
from prism_kernel.prolog.callers import calls_in
from prism_kernel.prolog.errors import type_error
from prism_kernel.prolog.unify import term_key
from prism_kernel.syntax.goals import arguments, indicator, operands
from prism_kernel.syntax.lists import CONS, NIL, split_list
from prism_kernel.syntax.reader import Sentence
from prism_kernel.syntax.terms import Struct, Term, Var, is_struct
from prism_kernel.syntax.walks import copy, is_ground, subterms, variables
from prism_kernel.syntax.writer import brief

_VALUES = (("values", 2), ("values", 3), ("values_x", 2), ("values_x", 3))


def expand(m: Engine, sentences: list[Sentence]) -> list[Sentence]:
    """Lower the declarations. The settings of values/3 come before the unit's own directives."""
    lowered: list[Sentence] = []
    for sentence in sentences:
        with ErrorsAt(sentence.span):
            for term in (*_uses(sentence.term), *_lower(m, sentence.term)):
                lowered.append(sentence._replace(term=term))
    return sorted(lowered, key=lambda sentence: not _is_setting(sentence.term))


def _lower(m: Engine, term: Term) -> list[Term]:
    if is_struct(term, ":-", 1):
        directive = term.args[0]
        if isinstance(directive, Struct) and directive.name in ("table", "p_table", "p_not_table"):
            specs = [spec for argument in directive.args for spec in _items(argument)]
            return [_tabling(directive.name, spec) for spec in specs]
        return [term]
    head, body = term.args if is_struct(term, ":-", 2) else (term, "true")
    if isinstance(head, Struct) and indicator(head) in _VALUES:
        return _values(m, head, body)
    return [] if _is_needless(term) else [term]


def _values(m: Engine, head: Struct, body: Term) -> list[Term]:
    name, outcomes, *settings = head.args
    if not (isinstance(outcomes, Var) or is_struct(outcomes, CONS, 2) or outcomes == REAL):
        hint = "Give one or more outcomes, as in values(coin, [head,tail]), or real for a number."
        raise type_error("list", outcomes, hint)
    if body == "true" and not set(variables(outcomes)) <= set(variables(name)):
        raise PrismError(
            f"The outcomes of {brief(name)} hold a variable: a name that starts with a capital. "
            "Declare one or more terms without variables, or ask with ?- get_values(Switch, X).",
            "instantiation_error",
        )
    fact = Struct("$values", (name, outcomes))
    terms: list[Term] = [fact if body == "true" else Struct(":-", (fact, body))]
    if outcomes == REAL:  # which tells a search, before it starts, that it may meet one
        terms.append(Struct("$real", (copy(name),)))
    listed = split_list(outcomes)[0]
    has_range = len(listed) > 1 and any(is_struct(item, "-", 2) for item in listed)
    if is_ground(outcomes) and (has_range or len(set(map(term_key, listed))) < len(listed)):
        terms.append(Struct(":-", (Struct("$check_repeats", (copy(name), outcomes)),)))
    if not settings and m.switches.has_settings(name):
        settings = ["true"]  # an edit has removed them, so unfix the switch
    if settings:
        terms.append(Struct(":-", (Struct("$declare_sw", (name, *settings)),)))
    return terms


def _is_setting(term: Term) -> bool:
    return is_struct(term, ":-", 1) and is_struct(term.args[0], "$declare_sw", 2)


def _is_needless(term: Term) -> bool:
    """The papers' `target(p/1)` and `table([p/1])`: here any goal is a target, and is tabled.

    `target/2` and `data/1` stay ordinary facts, as they may well be a program's own.
    """
    if is_struct(term, "target", 1) or is_struct(term, "table", 1):
        items = _items(term.args[0])
        return bool(items) and all(map(_is_indicator, items))
    return False


def _items(term: Term) -> list[Term]:
    items, end = split_list(term)
    return items if end == NIL else operands(term)


def _is_indicator(term: Term) -> bool:
    return is_struct(term, "/", 2) and type(term.args[0]) is str and type(term.args[1]) is int


def _tabling(kind: str, spec: Term) -> Term:
    if is_struct(spec, "//", 2) and isinstance(arity := spec.args[1], int):
        spec = Struct("/", (spec.args[0], arity + 2))
    moded = kind == "table" and isinstance(spec, Struct) and spec.name != "/"  # as in p(+,min)
    if not moded and not _is_indicator(spec):
        hint = f"Write the name and the arity: :- {kind} path/2."
        raise type_error("predicate_indicator", spec, hint)
    return Struct(f"${kind}", (spec,))


def _uses(term: Term) -> Iterator[Term]:
    """A declaration for each group that bs/3 is called with, and a check for each ground msw."""
    is_clause = is_struct(term, ":-", 2)
    if not (is_clause or is_struct(term, "?-", 1)):
        return
    body = arguments(term)[-1]
    for part in subterms(body) if is_clause else ():
        if is_struct(part, "bs", 3):  # even as an argument, since a predicate may call that
            yield Struct("$bs", (copy(part.args[0]),))
    for goal in calls_in(body):
        if is_struct(goal, "msw", 2) or is_struct(goal, "msw", 3):
            use = Struct("$check_outcome", (goal,))
            if is_ground(goal.args[0]) and is_ground(goal.args[-1]):
                yield Struct(":-", (copy(use),))
