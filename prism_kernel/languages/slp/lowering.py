"""Stochastic logic programs (Muggleton 2000), lowered to one switch for each definition.

    0.4 : nat(0).               becomes   nat(0) :- msw(nat/1, 'nat(0)').
    0.5 : nat(s(N)) :- nat(N).            nat(s(N)) :- msw(nat/1, 'nat(s(N)) :- nat(N)'), nat(N).

If the labels of a definition sum to less than 1, the rest goes to the outcome `none`.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from prism_kernel.errors import ErrorsAt, PrismError, Span
from prism_kernel.languages.lpad import lowering as lpad
from prism_kernel.program.engine import Engine
from prism_kernel.program.notations import Stage, may_be_endless, notation, starting_point
from prism_kernel.program.switches import Switch
from prism_kernel.prolog.arithmetic import FUNCTIONS, evaluate
from prism_kernel.prolog.bodies import has_cut
from prism_kernel.prolog.callers import calls_in
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.database import Predicate
from prism_kernel.prolog.errors import slash
from prism_kernel.prolog.flags import Flag, one_of
from prism_kernel.prolog.grammar import translate_rule
from prism_kernel.prolog.machine import Machine
from prism_kernel.syntax.goals import Indicator, arguments, indicator, join, operands
from prism_kernel.syntax.lists import flattened, make_list
from prism_kernel.syntax.reader import Sentence
from prism_kernel.syntax.terms import Struct, Term, is_struct, struct
from prism_kernel.syntax.walks import is_ground
from prism_kernel.syntax.writer import brief, name_of, write_term

SLP_ESTIMATOR = Flag(
    "slp_estimator",
    "fam",
    one_of("fam", "laplace"),
    "How learn estimates the labels of stochastic clauses: by failure-adjusted EM, or as the "
    "Laplace-corrected frequency of each clause in the proofs of the examples.",
)
LABELLED = ("$labelled", 1)  # the predicates to which some unit gives labels
NO_CLAUSE = "none"

_NECKS = (":-", "-->", "=>", "?=>")
_OPEN_ENDED = ("dynamic", "discontiguous", "multifile")


class _Rule(NamedTuple):
    """A clause or a grammar rule, taken apart."""

    sentence: Sentence
    label: Term | None
    head: Term
    neck: str
    body: Term

    @property
    def name(self) -> Indicator | None:
        if not isinstance(head := operands(self.head)[0], Struct | str):
            return None
        name, arity = indicator(head)
        return name, arity + 2 * (self.neck == "-->")

    def clause(self) -> tuple[Term, ...]:
        """The head and the body, with a grammar rule's two more arguments."""
        if self.neck == ":-":
            return self.head, self.body
        with ErrorsAt(self.sentence.span):
            return arguments(translate_rule(Struct("-->", (self.head, self.body))))

    def write(self, m: Engine, term: Term) -> str:
        names = self.sentence.spelling
        return write_term(term, m.operators, quoted=True, names=names, priority=999)

    def text(self, m: Engine) -> str:
        """The clause as it was written, without its label."""
        write = partial(self.write, m)
        if self.body == "true":
            return write(self.head)
        return f"{write(self.head)} {self.neck} {', '.join(map(write, operands(self.body)))}"

    def refusal(self, message: str, span: Span | None = None) -> PrismError:
        formal = struct("domain_error", "stochastic_clause", self.head)
        return PrismError(message, formal, span or self.sentence.span)


@notation(Stage.LABELS)
def expand(m: Engine, sentences: list[Sentence], whole: bool) -> list[Sentence]:
    if not any(map(_may_have_label, sentences)):
        if m.database.predicate(LABELLED).defined:
            _check_declarations(m, sentences, {})
        return sentences
    rules = [_rule(sentence) for sentence in sentences]
    if _defines_colon(rules):
        return sentences
    definitions = {_checked_name(rule): list[_Rule]() for rule in rules if rule.label is not None}
    for rule in rules:
        if (name := rule.name) is not None and name in definitions:
            definitions[name].append(rule)
    _check_declarations(m, sentences, definitions)
    lowered: dict[int, list[Sentence]] = {}
    for name, definition in definitions.items():
        m.tick()
        lowered |= _lower(m, name, definition)
    return [made for sentence in sentences for made in lowered.get(id(sentence), [sentence])]


def _split(term: Term) -> tuple[Term, str, Term]:
    if isinstance(term, Struct) and term.name in _NECKS and len(term.args) == 2:
        return term.args[0], term.name, term.args[1]
    return term, ":-", "true"


def _is_in_slp_file(sentence: Sentence) -> bool:
    path = sentence.span.source.path
    return path is not None and path.suffix.lower() == ".slp"


def _may_have_label(sentence: Sentence) -> bool:
    head = operands(_split(sentence.term)[0], ";")[0]
    return is_struct(head, ":", 2) or is_struct(head, "::", 2)


def _is_label(label: Term, sentence: Sentence) -> bool:
    """Whether a term is surely meant as a label, though it may be out of range."""
    if isinstance(label, Struct) and is_ground(label) and indicator(label) in FUNCTIONS:
        return True
    return isinstance(label, int | float) or _is_in_slp_file(sentence)


def _defines_colon(rules: list[_Rule]) -> bool:
    """Whether `a : b` is a predicate of the program's own, and not a bad label."""
    if any(rule.label is not None and _is_label(rule.label, rule.sentence) for rule in rules):
        return False
    bodies = (arguments(r.head)[0] if is_struct(r.head, "?-", 1) else r.body for r in rules)
    return any(is_struct(goal, ":", 2) for body in bodies for goal in calls_in(body))


def _rule(sentence: Sentence) -> _Rule:
    head, neck, body = _split(sentence.term)
    several = is_struct(head, ";", 2) and is_struct(head.args[0], ":", 2)
    if several and not lpad.disjunction(sentence):
        message = "A labelled clause has one head. For a choice among heads, write a:0.5 ; b:0.5."
        raise PrismError(message, struct("domain_error", "stochastic_clause", head), sentence.span)
    doubled = is_struct(head, "::", 2) and _is_in_slp_file(sentence)
    if not (doubled or (is_struct(head, ":", 2) and not lpad.disjunction(sentence))):
        return _Rule(sentence, None, head, neck, body)
    label, head = arguments(head)
    if body == "true":  # as in 0.5 : (head :- body)
        head, neck, body = _split(head)
    return _Rule(sentence, label, head, neck, body)


def _checked_name(rule: _Rule) -> Indicator:
    if (name := rule.name) is None or name in ((":", 2), ("::", 2), (";", 2), (",", 2)):
        message = "A label must be followed by one atom, as in 0.5 : head :- body."
        raise rule.refusal(message)
    if rule.neck not in (":-", "-->"):
        raise rule.refusal(f"A clause with {rule.neck} cannot have a label. Write it with :-")
    if has_cut(rule.clause()[1]):
        start, text = rule.sentence.span.start, rule.sentence.span.text
        raise rule.refusal(
            "A labelled clause cannot hold a cut, which would drop the refutations through "
            "the other clauses. Use once/1, or move the cut into an unlabelled predicate.",
            rule.sentence.span._replace(start=start + text.rfind("!")),
        )
    return name


def _check_declarations(
    m: Engine, sentences: list[Sentence], definitions: dict[Indicator, list[_Rule]]
) -> None:
    """The labels of a predicate are one distribution, so no clause may join them later."""
    for sentence in sentences:
        if not isinstance(goal := sentence.directive, Struct) or goal.name not in _OPEN_ENDED:
            continue
        for item in (item for group in operands(goal.args[0]) for item in flattened(group)):
            match item:
                case Struct(name="/" | "//", args=(str(atom), int(arity))):
                    name = atom, arity + 2 * (item.name == "//")
                    in_one_file = goal.name == "discontiguous" and sentence.span.source.path
                    if (not in_one_file) if name in definitions else is_labelled(m, name):
                        raise _not_whole(name, goal.name, sentence.locate(item))


def check_whole(m: Engine, name: Indicator) -> None:
    """Refuse a definition that another unit's declaration has opened to more clauses."""
    predicate = m.database.predicate(name)
    sources = {clause.sentence and clause.sentence.span.source for clause in predicate.clauses}
    if predicate.dynamic or len(sources) > 1:
        raise _not_whole(name, "dynamic" if predicate.dynamic else "discontiguous")


def _not_whole(name: Indicator, declaration: str, span: Span | None = None) -> PrismError:
    return PrismError(
        f"{name_of(name)} has labels, so all its clauses must be in one cell or file. Remove "
        f"its {declaration} declaration.",
        struct("permission_error", "modify", "labelled_procedure", slash(name)),
        span,
    )


def _label(m: Engine, rule: _Rule, name: Indicator) -> float:
    if rule.label is None:
        raise rule.refusal(
            f"This clause has no label, but other clauses of {name_of(name)} have. Label all "
            "of them, or none if it is background knowledge."
        )
    try:
        label = float(evaluate(m, rule.label))
    except (PrismError, OverflowError):
        label = math.nan
    if not 0 <= label <= 1 + lpad.ROUNDING:
        raise rule.refusal(
            f"The label {rule.write(m, rule.label)} is no probability. Write a number from 0 to "
            "1, or an expression such as 1/3."
        )
    return label


def _lower(m: Engine, name: Indicator, rules: list[_Rule]) -> dict[int, list[Sentence]]:
    """What takes the place of each sentence of a definition, by the sentence's identity."""
    switch, labels, total = slash(name), [_label(m, rule, name) for rule in rules], 0.0
    for rule, label in zip(rules, labels, strict=True):
        if (total := total + label) > 1 + lpad.ROUNDING:
            raise rule.refusal(
                f"The labels of {brief(switch)} add up to {math.fsum(labels):.8g}. Each call picks "
                "one clause, so they may add up to 1 at most."
            )
    probs = lpad.distribution(labels)
    texts = [*(rule.text(m) for rule in rules), *[NO_CLAUSE] * (probs[-1] > 0)]
    seen: Counter[str] = Counter()
    outcomes = [lpad.distinct(text, seen) for text in texts]
    lowered: dict[int, list[Sentence]] = {}
    for rule, outcome in zip(rules, outcomes, strict=False):
        head, body = rule.clause()
        goals = [struct("msw", switch, outcome), *[body] * (body != "true")]
        term = Struct(":-", (head, join(goals)))
        lowered[id(rule.sentence)] = [rule.sentence._replace(term=term, lowered=True)]
    facts = [
        struct(LABELLED[0], switch),
        struct("$values", switch, make_list(outcomes)),
        struct(lpad.ANNOTATIONS[0], switch, make_list(probs[: len(outcomes)]), "unfixed"),
        struct(":-", struct("$check_whole", switch)),
    ]
    first = rules[0].sentence
    lowered[id(first)] += [first._replace(term=fact) for fact in facts]
    return lowered


def unlabelled_body(clause: Clause) -> list[Term] | None:
    """The goals that follow the choice of a labelled clause. None for any other clause."""
    if clause.sentence is None or not clause.sentence.lowered:
        return None
    choice, *goals = operands(clause.body)
    if not is_struct(choice, "msw", 2) or arguments(choice.args[0]) != clause.indicator:
        return None
    return goals


def is_labelled(m: Machine, name: Indicator) -> bool:
    """Whether the definition in force has labels."""
    first = next(iter(m.database.predicate(name).clauses), None)
    return first is not None and unlabelled_body(first) is not None


def labelled(m: Machine) -> Iterator[Indicator]:
    for fact in m.database.predicate(LABELLED).clauses:
        match arguments(arguments(fact.head)[0]):
            case (str(atom), int(arity)) if is_labelled(m, (atom, arity)):
                yield atom, arity


def reached(m: Engine, goal: Term) -> list[Indicator]:
    """The labelled predicates that a goal may call."""
    if not m.database.predicate(LABELLED).defined:
        return []
    return sorted(name for name in m.call_graph.called(goal) if is_labelled(m, name))


@may_be_endless.answer
def _may_be_endless(m: Engine, goal: Term) -> bool | None:
    return bool(reached(m, goal)) or None


def definition_of(m: Engine, switch: Switch) -> Predicate | None:
    """The predicate whose labels a switch holds."""
    match switch.name:
        case Struct(name="/", args=(str(atom), int(arity))) if is_labelled(m, (atom, arity)):
            return m.database.predicate((atom, arity))
    return None


def labels(m: Engine, name: Indicator) -> list[float]:
    """The present labels of a definition, in the order of its clauses."""
    return m.switches.get(slash(name)).probs[: len(m.database.predicate(name).clauses)]


def laplace(counts: Sequence[float]) -> list[float]:
    """Labels from how often each clause was used: the second stage of Muggleton (2000)."""
    total = math.fsum(counts) + len(counts)
    return [(count + 1) / total for count in counts]


@starting_point.answer
def keep_incompleteness(m: Engine, switch: Switch, drawn: list[float]) -> list[float] | None:
    """Scale EM's random start to the sum of the present labels, which may be below 1."""
    predicate = definition_of(m, switch)
    if predicate is None or len(predicate.clauses) == len(switch.values):
        return None
    scale = (1 - switch.probs[-1]) / math.fsum(drawn[:-1])
    return [p * scale for p in drawn[:-1]] + [switch.probs[-1]]
