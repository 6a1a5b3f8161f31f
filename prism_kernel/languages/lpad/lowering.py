"""Annotated disjunctions (Vennekens et al. 2004), lowered to named trials.

    soup:0.6 ; salad:0.3 :- hungry(X).    becomes    soup :- hungry(X), msw(S, [X], soup).
                                                     salad :- hungry(X), msw(S, [X], salad).

The switch S is named by the clause's text. Its trial lists the clause's variables, so that each
grounding makes a choice of its own.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from prism_kernel.errors import ErrorsAt, PrismError
from prism_kernel.program.engine import Engine
from prism_kernel.program.loader import Program
from prism_kernel.program.notations import chooses_head, written_for_em
from prism_kernel.program.switches import Switch
from prism_kernel.prolog.arguments import as_list, as_number
from prism_kernel.prolog.arithmetic import FUNCTIONS, evaluate
from prism_kernel.prolog.bodies import If, Or, decode, is_connective
from prism_kernel.prolog.callers import Solutions, binds_nothing, negated_in, solutions_of
from prism_kernel.prolog.machine import Machine
from prism_kernel.syntax.goals import Goal, arguments, indicator, join, operands
from prism_kernel.syntax.lists import NIL, make_list, split_list
from prism_kernel.syntax.reader import Sentence
from prism_kernel.syntax.terms import Struct, Term, Var, is_struct, struct
from prism_kernel.syntax.walks import copy, is_ground, variables
from prism_kernel.syntax.writer import brief, write_term

ANNOTATIONS = ("$annotations", 3)  # a switch, its probabilities, and fixed or unfixed
CLAUSES = ("$annotated", 3)  # a switch, its heads, and its body
TUNING = ("$tuning", 2)  # a switch with t(_), and what learning does with each outcome
NO_HEAD = "none"
ROUNDING = 1e-6  # three times 0.3333334 is meant as 1
UNBOUND = "_"


class Disjunction(NamedTuple):
    sentence: Sentence
    heads: list[Goal]
    annotations: list[Term]
    body: Term

    @property
    def tunable(self) -> bool:
        return any(map(_is_tunable, self.annotations))

    @property
    def computed(self) -> bool:
        return not self.tunable and not all(map(is_ground, self.annotations))

    def write(self, term: Term) -> str:
        names = dict.fromkeys(variables(term), "_") | self.sentence.spelling
        return write_term(term, quoted=True, names=names, priority=999)


def clause_text(
    heads: Sequence[Term], annotations: Sequence[Term], body: Term, write: Callable[[Term], str]
) -> str:
    pairs = zip(heads, annotations, strict=False)
    text = " ; ".join(write(Struct(":", pair)) for pair in pairs)
    return text if body == "true" else f"{text} :- {', '.join(map(write, operands(body)))}"


def lacking(feature: str, hint: str = "") -> PrismError:
    message = f"prism-kernel does not have ProbLog's {feature}. {hint}".rstrip()
    return PrismError(message, struct("existence_error", "feature", feature))


def expand(m: Engine, sentences: list[Sentence]) -> list[Sentence]:
    """Lower each disjunction. As in ProbLog, if any has a `t(_)`, the others are not learned."""
    found = [disjunction(sentence) for sentence in sentences]
    marked = any(clause is not None and clause.tunable for clause in found)
    seen: Counter[str] = Counter()
    load = struct("load", next(m.state(Program).serials))
    lowered: list[Sentence] = []
    for sentence, clause in zip(sentences, found, strict=True):
        if clause is None:
            lowered.append(sentence)
            continue
        m.tick()
        with ErrorsAt(sentence.span):
            text = clause_text(clause.heads, clause.annotations, clause.body, clause.write)
            name = distinct(text, seen)
            fixed = clause.computed or (marked and not clause.tunable)
            terms = _lower(m, clause, name, fixed, [load] if _is_multifile(m, clause) else [])
            lowered += [sentence._replace(term=term) for term in terms]
    return lowered


def disjunction(sentence: Sentence) -> Disjunction | None:
    """The annotated disjunction that a sentence is, in any of the three notations."""
    term = sentence.term
    head, body = term.args if is_struct(term, ":-", 2) else (term, "true")
    if not isinstance(head, Struct) or head.name not in (";", ":", "::", "disjoint"):
        return None
    parts, declared = operands(head, ";"), is_struct(head, "disjoint", 1)
    if declared:
        parts, end = split_list(head.args[0])
        if end != NIL:
            return None
    pairs = [pair for part in parts if (pair := _annotated(part)) is not None]
    if not pairs or (declared and len(pairs) < len(parts)):
        return None
    with ErrorsAt(sentence.span):
        if len(pairs) < len(parts):
            bare = next(part for part in parts if _annotated(part) is None)
            raise PrismError(f"The head {brief(bare)} has no probability. Write {brief(bare)}:0.5.")
        heads = [_head(atom) for atom, _ in pairs]
    return Disjunction(sentence, heads, [annotation for _, annotation in pairs], body)


def _annotated(part: Term) -> tuple[Term, Term] | None:
    """A head and its annotation. `0.5 : head` is a stochastic clause, and `m : head` a module's."""
    if is_struct(part, "::", 2):
        return part.args[1], part.args[0]
    if is_struct(part, "\\+", 1) and _annotated(part.args[0]):
        return part, 0
    if is_struct(part, ":", 2):
        head, annotation = part.args
        numeric = _is_number(annotation) or _is_tunable(annotation)
        if numeric and isinstance(head, Struct | str) and not _is_expression(head):
            return head, annotation
    return None


def _is_number(term: Term) -> bool:
    return not isinstance(term, Struct | str) or indicator(term) in FUNCTIONS


def _is_expression(term: Term) -> bool:
    return isinstance(term, Struct) and not term.name.isalpha() and indicator(term) in FUNCTIONS


def _is_tunable(annotation: Term) -> bool:
    return isinstance(annotation, Struct) and annotation.name == "t"


def _head(term: Term) -> Goal:
    if negated_in(term) is not None:
        raise lacking("negated heads", "Give the cause its own atom, and negate that in a body.")
    if not isinstance(term, Struct | str):
        raise PrismError(f"{brief(term)} cannot be a head. Write 0.5::head or head:0.5.")
    return term


def distinct(text: str, seen: Counter[str]) -> str:
    """The text, with a number if it has been seen before."""
    seen[text] += 1
    return text if seen[text] == 1 else f"{text} #{seen[text]}"


def _is_multifile(m: Engine, clause: Disjunction) -> bool:
    """Whether another cell may hold the very same clause, which is then another choice."""
    return any(m.state(Program).is_multifile(indicator(head)) for head in clause.heads)


def _lower(
    m: Engine, clause: Disjunction, name: str, fixed: bool, extra: list[Term]
) -> Iterator[Term]:
    status = "fixed" if fixed else "unfixed"
    body = [] if clause.body == "true" else operands(clause.body)
    switch: Term = name
    if clause.computed:  # one switch for each list of values
        _check_computed(m, clause.annotations)
        values, probs, size = [Var() for _ in clause.heads], Var(), len(clause.heads) + 1
        switch = Struct(name, tuple(values))
        body += [Struct("is", pair) for pair in zip(values, clause.annotations, strict=True)]
        given = struct(ANNOTATIONS[0], switch, probs, status)
        yield copy(struct(":-", given, struct("$distribution", switch, probs)))
    else:
        numbers = _initial(m, clause)
        if len(clause.heads) > 1 and numbers[-1] == 0:
            numbers.pop()
        size = len(numbers)
        yield struct(ANNOTATIONS[0], name, make_list(numbers), status)
        if clause.tunable:
            yield struct(TUNING[0], name, make_list(_tuning(clause, numbers)))
    seen: Counter[str] = Counter()
    outcomes = [distinct(text, seen) for text in (*map(clause.write, clause.heads), NO_HEAD)]
    yield copy(struct("$values", switch, make_list(outcomes[:size])))
    pairs = [Struct(":", pair) for pair in zip(clause.heads, clause.annotations, strict=True)]
    yield copy(struct(CLAUSES[0], switch, make_list(pairs), clause.body))
    trial, naming = _trial(clause, extra)
    for head, outcome in zip(clause.heads, outcomes, strict=False):
        choice = struct("msw", switch, trial, outcome)
        yield Struct(":-", (head, join([*body, *naming, choice])))


def _trial(clause: Disjunction, extra: list[Term]) -> tuple[Term, list[Term]]:
    """The name of a grounding's trial, and any goals that are needed to build it."""
    shown = dict.fromkeys(variables(make_list(clause.heads)))
    branching = False
    pending = [clause.body]
    while pending:
        goal = pending.pop()
        if binds_nothing(goal):
            continue
        if is_connective(goal):
            construct = decode(goal)
            has_else = isinstance(construct, If) and construct.otherwise != "fail"
            branching |= has_else or isinstance(construct, Or)
            pending += goal.args[::-1]
        elif is_struct(goal, "findall", 3) or is_struct(goal, "aggregate_all", 3):
            shown |= dict.fromkeys(variables(goal.args[2]))
        else:
            branching |= isinstance(goal, Struct) and solutions_of(goal) is Solutions.COLLECTED
            shown |= dict.fromkeys(variables(goal))
    names = make_list([*shown, *extra])
    if not branching:
        return names, []
    trial = Var()  # a variable of a branch that was not taken has no value
    return trial, [struct("$grounding", make_list(clause.heads), names, trial)]


def _check_computed(m: Machine, annotations: list[Term]) -> None:
    distribution([_evaluate(m, p) for p in annotations if is_ground(p)])
    for annotation in annotations:
        if not _is_number(annotation):
            _evaluate(m, annotation)


def _initial(m: Machine, clause: Disjunction) -> list[float]:
    """The probabilities that a clause starts with. Those left open share the rest equally."""
    if any(_is_tunable(p) and len(arguments(p)) > 1 for p in clause.annotations):
        raise lacking("t(_, X), a parameter for each value of X", "Write a clause for each X.")
    if not all(_is_tunable(p) or is_ground(p) for p in clause.annotations):
        raise lacking("clauses with both t(_) and computed annotations", "Write numbers.")
    given = [arguments(p)[0] if _is_tunable(p) else p for p in clause.annotations]
    *known, rest = distribution([_evaluate(m, p) for p in given if not isinstance(p, Var)])
    unknown, values = len(given) - len(known), iter(known)
    has_no_head = not (unknown and _fills_up(clause))
    share = rest / (unknown + has_no_head)
    return [share if isinstance(p, Var) else next(values) for p in given] + [share * has_no_head]


def _fills_up(clause: Disjunction) -> bool:
    """As in ProbLog, two or more learned heads take all that the fixed ones leave."""
    return sum(map(_is_tunable, clause.annotations)) > 1


def _tuning(clause: Disjunction, numbers: list[float]) -> list[Term]:
    """Each outcome is `held(P)` if it is not learned, `start(P)` if EM starts at P, or `open`."""
    roles: list[Term] = []
    for annotation, p in zip(clause.annotations, numbers, strict=False):
        if not _is_tunable(annotation):
            roles.append(struct("held", p))
        else:
            roles.append(struct("start", p) if is_ground(annotation) else "open")
    return [*roles, struct("held", 0.0) if _fills_up(clause) else "open"][: len(numbers)]


@written_for_em.answer
def tuned(m: Engine, switch: Switch, role: str) -> list[float] | None:
    """The numbers of a switch's outcomes that are `held` or have a `start`. The others get NaN."""
    if switch.fixed or not m.database.predicate(TUNING).defined:
        return None
    for fact in m.database.matching(struct(TUNING[0], switch.name, Var())):
        name, roles = arguments(fact.head)
        if name == switch.name:
            given = as_list(roles)
            return [as_number(r.args[0]) if is_struct(r, role, 1) else math.nan for r in given]
    return None


def _evaluate(m: Machine, annotation: Term) -> float:
    if annotation == "?":
        raise lacking("decisions (?::atom)", "Compare the choices with prob/3.")
    if isinstance(annotation, Struct) and not _is_number(annotation):
        hint = "An annotation is a number, an arithmetic expression or t(_)."
        raise lacking(f"distributions and other weights, such as {brief(annotation)}", hint)
    return float(evaluate(m, annotation))


def distribution(numbers: list[float]) -> list[float]:
    """Checked annotations, and after them the probability that no head is chosen."""
    total = math.fsum(numbers)
    for number in numbers:
        if not 0 <= number <= 1 + ROUNDING:
            message = f"The annotation {number:g} is no probability: it must be from 0 to 1."
            raise PrismError(message, struct("domain_error", "probability", number))
    if total > 1 + ROUNDING:
        raise PrismError(
            f"The annotations add up to {total:.8g}, but at most one head is chosen, so they may "
            "add up to 1 at most. Heads that can hold together need a clause each.",
            struct("domain_error", "probability", total),
        )
    if total > 1 - 1e-14:
        return [number / max(total, 1) for number in numbers] + [0.0]
    return [*numbers, 1 - total]


def is_annotated(m: Machine, switch: Term) -> bool:
    """Whether a switch stands for an annotated disjunction."""
    heads = m.database.matching(struct(CLAUSES[0], switch, Var(), Var()))
    return next(heads, None) is not None


@chooses_head.answer
def _chooses_head(m: Engine, switch: Switch) -> bool | None:
    return is_annotated(m, switch.name) or None
