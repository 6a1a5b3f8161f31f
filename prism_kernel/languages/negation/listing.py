"""Compiled programs as text: for show_compiled/1, and for the files of foc/2."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import count
from typing import TypeGuard

from prism_kernel.errors import PrismError, Source, Span
from prism_kernel.languages.negation.compiler import FirstOrderCompiler, compiler_of
from prism_kernel.languages.negation.formulas import Formulas
from prism_kernel.languages.negation.predicates import CompiledPredicate, ModedGoal, generalise
from prism_kernel.program.engine import Engine
from prism_kernel.program.loader import read_unit
from prism_kernel.prolog.arguments import as_goal
from prism_kernel.prolog.bodies import If, is_connective
from prism_kernel.prolog.callers import negated_in
from prism_kernel.prolog.clauses import Clause
from prism_kernel.reachable import reachable
from prism_kernel.syntax.goals import Goal, Indicator, arguments, indicator, join
from prism_kernel.syntax.listing import clause_text, counterparts, letter_names
from prism_kernel.syntax.lists import make_list
from prism_kernel.syntax.operators import STANDARD, Operators
from prism_kernel.syntax.reader import read_sentences
from prism_kernel.syntax.terms import Struct, Term, Var, is_struct, struct
from prism_kernel.syntax.walks import occurrences, replace_parts, variables
from prism_kernel.syntax.writer import brief, variable_name, write_term
from prism_kernel.views.compiled import Compiled

Names = dict[Var, str]

_NOTES = {
    "$only": "'$only'(Outputs, Goal) holds if Goal has just one answer, and that is ground.",
    "$sole": "'$sole'(Goal) calls Goal, which must not have a second answer.",
    "$recompile": "'$recompile' starts again with a more general clause, if it is ever reached.",
    "$unique": "'$unique' takes the one answer from a list.",
    "in step": "'in step' runs several alternatives side by side, so that they share their draws. "
    "A clause whose name ends in a case is only used if the compiled tests do not settle the goal.",
}


def _is_negation(goal: Term) -> TypeGuard[Struct]:
    return negated_in(goal) is not None


class _Listing:
    """Collects the compiled predicates for some negations. `failure` compiles one."""

    def __init__(
        self, formulas: Formulas, failure: Callable[[ModedGoal], CompiledPredicate]
    ) -> None:
        self.formulas, self.failure = formulas, failure
        self.roots: list[CompiledPredicate] = []

    def complement(self, goal: Term, known: set[Var]) -> Goal:
        call = generalise(self.formulas, goal, known)
        self.roots.append(predicate := self.failure(call.moded))
        return predicate.goal(call.inputs)

    def predicates(self) -> dict[CompiledPredicate, set[str]]:
        """The roots and all that their clauses lead to, each with the names that it calls."""
        found, pending = {}, list(self.roots)
        for predicate in pending:
            if predicate not in found:
                bodies = join([arguments(clause)[1] for clause in predicate.clauses])
                found[predicate] = {name for name, _ in self.formulas.callees(bodies)}
                pending += [p for p in predicate.callees if p.name in found[predicate]]
        return found

    def text(self, predicate: CompiledPredicate, operators: Operators) -> str:
        goal, inputs, _ = predicate.moded
        own_head = predicate.goal(inputs, predicate.outputs)
        rules = [c for c in self.formulas.clauses(indicator(as_goal(goal))) if c.body != "true"]
        calls_in = self.formulas.graph.calls_in
        originals = [(g, _written_names(c)) for c in rules for g in calls_in(c.body)]
        given = _borrowed_names([goal], [(rule.head, _written_names(rule)) for rule in rules])
        # The comment names every input, even one that the clause has no use for.
        names = _all_names(make_list([goal, own_head, *inputs]), given)
        said = write_term(goal, operators, quoted=True, names=names, spacing=True)
        if not predicate.possible:
            return f"% {said} never {'holds' if predicate.holds else 'fails'}\n"
        lines = [f"% {said} {'holds' if predicate.holds else 'fails'}\n"]
        for clause in predicate.clauses:
            head, body = arguments(clause)
            goals = (g for g in calls_in(body) if not is_connective(g))
            own = _borrowed_names([head, *goals], [(own_head, names), *originals])
            lines.append(clause_text(clause, operators, _all_names(clause, own)))
        return "".join(lines)


def _written_names(clause: Clause) -> Names:
    names = clause.sentence.names if clause.sentence else {}
    return {variable: name for name, variable in names.items() if name[0] != "_"}


def side_by_side(m: Engine, goal: Goal, known: set[Var]) -> Compiled:
    """The negations that a goal leads to or, if there are none, its own."""
    listing, notes = _listing_for(m, goal)
    results: dict[Indicator | str, list[str]] = defaultdict(list)
    for clause in _positively_called(listing.formulas, goal):
        if (term := _without_negation(listing, clause)) is not None:
            names = _all_names(term, _written_names(clause))
            results[clause.indicator].append(clause_text(term, m.operators, names))
    if not results:
        inner = goal.args[0] if _is_negation(goal) else goal
        if not listing.formulas.draws(inner):
            raise PrismError(
                f"There is nothing to compile in {brief(goal)}: it reaches no msw/2, and does not "
                "recur through negation.",
                struct("domain_error", "probabilistic_goal", goal),
            )
        listing.complement(inner, known)
    called = set[str]()
    for predicate, callees in listing.predicates().items():
        source = as_goal(predicate.moded.goal)
        key = indicator(source) if listing.formulas.is_defined(source) else predicate.name
        results[key].append(listing.text(predicate, m.operators))
        called |= callees
    rows = [(_source(m, key), "\n".join(texts).rstrip()) for key, texts in results.items()]
    notes += [note for name, note in _NOTES.items() if name in called]
    return Compiled(f"Negation in {brief(goal)}, compiled", rows, notes)


def _listing_for(m: Engine, goal: Goal) -> tuple[_Listing, list[str]]:
    compiler = compiler_of(m)
    formulas = compiler.formulas
    if formulas.graph.reach(goal).named:
        raise PrismError(
            f"{brief(goal)} has named trials, whose negation is exact with no compiling. "
            "show_graph/1 shows it.",
            struct("domain_error", "anonymous_trials", goal),
        )
    if formulas.draws(goal):
        return _Listing(formulas, compiler.define_failure), []
    # A recursion through negation, as in the paper's figure 3, is worth showing with no switch too.
    recursive = {name for name in formulas.graph.called(goal) if _negates_itself(formulas, name)}
    plain = FirstOrderCompiler(m, Formulas(formulas.graph, recursive))
    note = "This goal reaches no switch, so it runs as it is written, by negation as failure."
    return _Listing(plain.formulas, lambda moded: plain.compile_failure(moded)[0]), [note]


def _negates_itself(formulas: Formulas, name: Indicator) -> bool:
    return any(
        name in formulas.graph.called(goal)
        for clause in formulas.clauses(name)
        for goal in filter(_is_negation, formulas.graph.calls_in(clause.body))
    )


def _positively_called(formulas: Formulas, goal: Goal) -> Iterator[Clause]:
    """The clauses that a goal leads to outside of negations."""

    def called(body: Term) -> list[Clause]:
        positive = replace_parts(body, lambda part: "true" if _is_negation(part) else None)
        called = map(indicator, formulas.graph.calls_in(positive))
        return [clause for name in called for clause in formulas.clauses(name)]

    return reachable(called(goal), lambda clause: called(clause.body))


def _without_negation(listing: _Listing, clause: Clause) -> Term | None:
    """The compiled clause, if a variable is known once it has occurred. None if unchanged."""
    known = set(variables(clause.head))

    def replacement(goal: Term) -> Term | None:
        if _is_negation(goal) and listing.formulas.draws(goal.args[0]):
            return listing.complement(goal.args[0], known)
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
    compiler = compiler_of(scratch)
    compiler.may_recompile = False
    listing = _Listing(compiler.formulas, compiler.define_failure)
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
    predicates = listing.predicates()
    added = [listing.text(predicate, STANDARD) for predicate in predicates]
    if any(compiler.lockstep in callees for callees in predicates.values()):
        added.append(clause_text(compiler.lockstep_clause))
    # They go first, where neither end_of_file nor a missing last period can get in their way.
    return "\n".join([*added, "".join([*pieces, source.text[done:]])])


def _for_any_call(listing: _Listing, clause: Struct) -> Term:
    """The compiled body. A variable that occurs only in a negation is quantified there."""
    formulas = listing.formulas
    uses = occurrences(clause)

    def replacement(goal: Term) -> Term | None:
        if not _is_negation(goal):
            return None if is_connective(goal) else goal
        inner = goal.args[0]
        inside = occurrences(inner)
        shared = [variable for variable in inside if inside[variable] < uses[variable]]
        if formulas.graph.reach(inner).named:
            return goal
        if formulas.draws(inner):
            compiled = listing.complement(inner, set(shared))
            ground = Struct("ground", (make_list(shared),))
            return If(ground, compiled, goal).term if shared else compiled
        if goal.name != "not" or formulas.is_defined(Struct("all", (inner, inner))):
            return goal
        own = make_list(variable for variable in inside if variable not in shared)
        return Struct("all", (own, Struct("->", (inner, "fail"))))

    return replace_parts(clause.args[1], replacement)


def _borrowed_names(goals: Iterable[Term], originals: Sequence[tuple[Term, Names]]) -> Names:
    """Each goal takes its names from the source goal that best agrees with the names so far."""
    names: Names = {}

    def agreement(offer: Names) -> tuple[int, int]:
        votes = (1 if names[v] == name else -1 for v, name in offer.items() if v in names)
        return sum(votes), len(offer)

    for goal in goals:
        offers = (counterparts(goal, *original) for original in originals)
        for variable, name in max(offers, key=agreement, default={}).items():
            if variable not in names and name not in ("_", *names.values()):
                names[variable] = name
    return names


def _all_names(term: Term, names: Names) -> Names:
    """Names for all variables: `_` for one that occurs once, else its own or a free letter."""
    letters = (name for name in map(variable_name, count()) if name not in names.values())
    return {
        variable: "_" if usual == "_" else names.get(variable) or next(letters)
        for variable, usual in letter_names(term).items()
    }
