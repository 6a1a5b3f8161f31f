"""Compiled programs as text: for show_compiled/1, and for the files of foc/2."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from typing import TypeGuard

from prism_kernel.errors import PrismError, Source, Span
from prism_kernel.languages import negation
from prism_kernel.languages.negation.compiler import Compiler
from prism_kernel.languages.negation.cuts import if_then_else
from prism_kernel.languages.negation.formulas import Reading
from prism_kernel.languages.negation.naming import Names, borrowed, completed
from prism_kernel.languages.negation.predicates import Pattern, Question, generalise
from prism_kernel.program.engine import Engine
from prism_kernel.program.units import read_unit
from prism_kernel.prolog.arguments import as_goal
from prism_kernel.prolog.bodies import is_connective
from prism_kernel.prolog.callers import negated_in
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.rewriting import replace_parts
from prism_kernel.syntax.layout import clause_text
from prism_kernel.syntax.operators import STANDARD, Operators
from prism_kernel.syntax.reader import read_sentences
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
from prism_kernel.syntax.writer import brief, write_term
from prism_kernel.views.compiled import Compiled

_NOTES = {
    "$only": "'$only'(Outputs, Goal) holds if Goal has just one answer, and that is ground.",
    "$sole": "'$sole'(Goal) calls Goal, which must not have a second answer.",
    "$recompile": "'$recompile' starts again with a more general clause, if it is ever reached.",
    "$unique": "'$unique' takes the one answer from a list.",
    "in step": "'in step' runs several alternatives side by side, so that they share their draws. "
    "A clause whose name ends in a case is only used if the compiled tests do not settle the goal.",
}


def is_negation(goal: Term) -> TypeGuard[Struct]:
    return negated_in(goal) is not None


class _Listing:
    def __init__(self, compiler: Compiler, ask: Callable[[Pattern], Question]) -> None:
        self.reading, self.ask = compiler.reading, ask
        self.roots: list[Question] = []

    def positive(self, goal: Term, known: set[Var]) -> Goal:
        call = generalise(self.reading, goal, known)
        self.roots.append(question := self.ask(call.pattern))
        return question.goal(call.inputs)

    def is_compiled(self, part: Term) -> bool:
        return is_negation(part) and self.reading.draws(part.args[0])

    def questions(self) -> list[Question]:
        """The roots, and the questions that their clauses call."""
        found = list(dict.fromkeys(self.roots))
        for question in found:
            called = {name for name, _ in self.names(question)}
            found += [
                q for q in dict.fromkeys(question.asks) if q.name in called and q not in found
            ]
        return found

    def names(self, question: Question) -> set[Indicator]:
        return {name for c in question.clauses for name in self.reading.names(arguments(c)[1])}

    def text(self, question: Question, operators: Operators) -> str:
        goal = question.pattern.goal
        rules = [c for c in self.reading.clauses(indicator(as_goal(goal))) if c.body != "true"]
        originals = [(g, _written(c)) for c in rules for g in self.reading.graph.calls_in(c.body)]
        given = borrowed([goal], [(rule.head, _written(rule)) for rule in rules])
        # The comment names every input, even one that the clause has no use for.
        names = completed(make_list([goal, question.head, *question.pattern.inputs]), given)
        said = write_term(goal, operators, quoted=True, names=names, spacing=True)
        if not question.possible:
            return f"% {said} never {'holds' if question.holds else 'fails'}\n"
        lines = [f"% {said} {'holds' if question.holds else 'fails'}\n"]
        for clause in question.clauses:
            head, body = arguments(clause)
            goals = (g for g in self.reading.graph.calls_in(body) if not is_connective(g))
            own = borrowed([head, *goals], [(question.head, names), *originals])
            lines.append(clause_text(clause, operators, completed(clause, own)))
        return "".join(lines)


def _written(clause: Clause) -> Names:
    names = clause.sentence.names if clause.sentence else {}
    return {variable: name for name, variable in names.items() if name[0] != "_"}


def side_by_side(m: Engine, goal: Goal, known: set[Var]) -> Compiled:
    """The negations that a goal leads to or, if there are none, its own."""
    listing, notes = _listing_for(m, goal)
    results: dict[Indicator | str, list[str]] = defaultdict(list)
    for clause in _positively_called(listing, goal):
        if (term := _without_negation(listing, clause)) is not None:
            names = completed(term, _written(clause))
            results[clause.indicator].append(clause_text(term, m.operators, names))
    if not results:
        inner = goal.args[0] if is_negation(goal) else goal
        if not listing.reading.draws(inner):
            raise PrismError(
                f"There is nothing to compile in {brief(goal)}: it reaches no msw/2, and does not "
                "recur through negation.",
                struct("domain_error", "probabilistic_goal", goal),
            )
        listing.positive(inner, known)
    called = set[str]()
    for question in listing.questions():
        source = as_goal(question.pattern.goal)
        key = indicator(source) if listing.reading.is_defined(source) else question.name
        results[key].append(listing.text(question, m.operators))
        called |= {name for name, _ in listing.names(question)}
    rows = [(_source(m, key), "\n".join(texts).rstrip()) for key, texts in results.items()]
    notes += [note for name, note in _NOTES.items() if name in called]
    return Compiled(f"Negation in {brief(goal)}, compiled", rows, notes)


def _listing_for(m: Engine, goal: Goal) -> tuple[_Listing, list[str]]:
    compiler = negation.current(m)
    reading = compiler.reading
    if reading.graph.reach(goal).named:
        raise PrismError(
            f"{brief(goal)} has named trials, whose negation is exact with no compiling. "
            "show_graph/1 shows it.",
            struct("domain_error", "anonymous_trials", goal),
        )
    if reading.draws(goal):
        return _Listing(compiler, lambda pattern: negation.failure(m, pattern)), []
    # The paper's even/1: worth seeing, though negation as failure runs it just as well.
    recursive = {name for name in reading.graph.called(goal) if _negates_itself(reading, name)}
    plain = Compiler(m, Reading(reading.graph, recursive))
    note = "This goal reaches no switch, so it runs as it is written, by negation as failure."
    return _Listing(plain, lambda pattern: plain.failure(pattern)[0]), [note]


def _negates_itself(reading: Reading, name: Indicator) -> bool:
    return any(
        name in reading.graph.called(goal)
        for clause in reading.clauses(name)
        for goal in filter(is_negation, reading.graph.calls_in(clause.body))
    )


def _positively_called(listing: _Listing, goal: Goal) -> Iterator[Clause]:
    """The clauses that a goal leads to outside of negations."""

    def callees(body: Term) -> list[Indicator]:
        positive = replace_parts(body, lambda part: "true" if is_negation(part) else None)
        goals = listing.reading.graph.calls_in(positive)
        return list(map(indicator, goals))

    names = list(dict.fromkeys(callees(goal)))
    for name in names:
        for clause in listing.reading.clauses(name):
            yield clause
            names += [
                callee for callee in dict.fromkeys(callees(clause.body)) if callee not in names
            ]


def _without_negation(listing: _Listing, clause: Clause) -> Term | None:
    """The clause, on the assumption that a variable has a value once it has occurred."""
    known = set(variables(clause.head))

    def replacement(goal: Term) -> Term | None:
        if listing.is_compiled(goal):
            return listing.positive(arguments(goal)[0], known)
        if is_connective(goal):
            return None
        known.update(variables(goal))
        return goal

    body = replace_parts(clause.body, replacement)
    return None if body is clause.body else Struct(":-", (clause.head, body))


def _source(m: Engine, key: Indicator | str) -> str:
    """The clauses of a predicate, as they were written."""
    if isinstance(key, str):
        return "% part of a clause, or of the query"
    texts: dict[Span | Clause, str] = {}
    for clause in m.database.predicate(key).clauses:
        if clause.sentence:
            texts[clause.sentence.span] = clause.sentence.span.text.expandtabs()
        else:
            texts[clause] = clause_text(clause.term, m.operators).rstrip()
    return "\n".join(texts.values())


def compile_source(source: Source, scratch: Engine) -> str:
    """A program's text with each not/1 replaced. It is read into `scratch`, and not run."""
    for name, clauses in read_unit(scratch, source, cell=False).clauses.items():
        scratch.database.define(name, clauses)
    compiler = negation.current(scratch)
    compiler.wary = True
    listing = _Listing(compiler, lambda pattern: negation.failure(scratch, pattern))
    pieces, done = [], 0
    for sentence in read_sentences(source, scratch.operators, optional_period=True):
        if sentence.term == "end_of_file":
            break
        if not is_struct(clause := sentence.term, ":-", 2):
            continue
        if (body := _for_any_call(listing, clause)) is not clause.args[1]:
            text = clause_text(Struct(":-", (clause.args[0], body)), scratch.operators)
            pieces += [source.text[done : sentence.span.start], text.rstrip()]
            done = sentence.span.end
    questions = listing.questions()
    added = [listing.text(question, STANDARD) for question in questions]
    if any((compiler.lockstep, 2) in listing.names(question) for question in questions):
        added.append(clause_text(compiler.lockstep_clause))
    # They go first, where neither end_of_file nor a missing last period can get in their way.
    return "\n".join([*added, "".join([*pieces, source.text[done:]])])


def _for_any_call(listing: _Listing, clause: Struct) -> Term:
    """The body of a clause. A variable that occurs only in a negation is quantified there."""
    reading = listing.reading
    uses = Counter(part for part in subterms(clause) if isinstance(part, Var))

    def replacement(goal: Term) -> Term | None:
        if not is_negation(goal):
            return None if is_connective(goal) else goal
        inner = goal.args[0]
        inside = Counter(part for part in subterms(inner) if isinstance(part, Var))
        shared = [variable for variable in inside if inside[variable] < uses[variable]]
        if reading.graph.reach(inner).named:
            return goal
        if reading.draws(inner):
            compiled = listing.positive(inner, set(shared))
            ground = Struct("ground", (make_list(shared),))
            return if_then_else(ground, compiled, goal) if shared else compiled
        if goal.name != "not" or reading.is_defined(Struct("all", (inner, inner))):
            return goal
        own = make_list(variable for variable in inside if variable not in shared)
        return Struct("all", (own, Struct("->", (inner, "fail"))))

    return replace_parts(clause.args[1], replacement)
