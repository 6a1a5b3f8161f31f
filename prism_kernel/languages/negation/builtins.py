"""Negation and quantifiers: the built-ins, and the steps that the `.pl` files here call.

Every engine imports this file as it starts, so the compiler is imported at first use.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from prism_kernel.builtins.loading import builtin as loading
from prism_kernel.builtins.loading import load_afresh
from prism_kernel.errors import PrismError
from prism_kernel.languages.negation.formulas import equation, implication, refusal, renamed_apart
from prism_kernel.program.engine import Engine
from prism_kernel.program.loader import Program
from prism_kernel.program.notations import complement
from prism_kernel.prolog.arguments import as_atom, as_goal, as_integer
from prism_kernel.prolog.bodies import And, Not, Or, decode, has_cut
from prism_kernel.prolog.builtins import control
from prism_kernel.prolog.call_graph import CallGraph
from prism_kernel.prolog.errors import instantiation_error
from prism_kernel.prolog.machine import Frame, Machine
from prism_kernel.prolog.metacall import call_frame, fail, if_else
from prism_kernel.prolog.registry import Topic
from prism_kernel.prolog.unify import Undo, undo, unify, variant_key
from prism_kernel.search.deferred import Probe, first_draw
from prism_kernel.syntax.files import save_text
from prism_kernel.syntax.goals import Goal, arguments, indicator, join, most_general
from prism_kernel.syntax.lists import CONS, NIL, make_list, split_list
from prism_kernel.syntax.terms import Struct, Term, Var, deref, is_struct, struct
from prism_kernel.syntax.walks import copy, is_ground, variables
from prism_kernel.syntax.writer import brief

if TYPE_CHECKING:
    from prism_kernel.languages.negation.compiler import FirstOrderCompiler

builtin = Topic("Negation and failure")
quantifier = Topic(builtin.title, standing="library", pure=True)
internal = Topic(builtin.title, pure=True)

for name in ("lockstep.pl", "implications.pl"):
    internal.prolog(Path(__file__).with_name(name))


def _compiler(m: Engine) -> FirstOrderCompiler:
    from prism_kernel.languages.negation.compiler import compiler_of

    return compiler_of(m)


@complement.answer
def compiled_negation(m: Engine, goal: Term) -> Term:
    return _compiler(m).complement(goal)


@builtin("show_compiled(:Goal)")
def show_compiled(m: Engine, goal: Goal) -> None:
    """Show the negations that Goal leads to, beside the positive clauses that they compile to.

    If it leads to none, show what not(Goal) compiles to. Name/Arity stands for a call in which
    all arguments have values. Try show_compiled(failure).
    """
    from prism_kernel.languages.negation import listing

    known: set[Var] = set()
    if is_struct(goal, "/", 2):
        predicate = m.database.predicate((as_atom(goal.args[0]), as_integer(goal.args[1])))
        predicate.check_exists()
        goal = most_general(predicate.indicator)
        known.update(variables(goal))
    m.database.predicate(indicator(goal)).check_exists()
    m.display.show(listing.side_by_side(m, goal, known))


@builtin("foc(+File, +Output)", "foc(+File)")
def foc(m: Engine, file: str, output: str = "temp") -> None:
    """Write the program in File to Output, with its negations compiled. foc/1 writes to `temp`.

    A not/1 that reaches a switch becomes positive clauses. Any other becomes all/2, which can
    give values to the goal's variables. Nothing is loaded: use `[Output]` for that.
    """
    from prism_kernel.languages.negation import listing

    _, source = m.state(Program).find(file, m.streams.folders)
    target = Path(output).expanduser()
    if source.path and target.exists() and target.samefile(source.path):
        raise PrismError(
            f"The compiled program would replace its source {source.path}. Name another file.",
            struct("permission_error", "overwrite", "source_sink", output),
        )
    scratch = Engine()
    scratch.operators.restore(m.operators.copy())
    scratch.watchers.append(m.tick)
    save_text(target, listing.compile_source(source, scratch))


@loading("prismn(+File)")
def prismn(m: Engine, file: str) -> None:
    """Like prism/1, but in sampling not(not(Goal)) gives values to the variables of Goal.

    Inference compiles negation at first need, however the program was loaded.
    """
    load_afresh(m, file, [], _negate_keeping_values)


@internal("$sample_as_prismn", pure=False)
def sample_as_prismn(m: Engine) -> None:
    """Sample as after prismn/1. The command line asks for this."""
    m.state(control.NotMeaning).negate = _negate_keeping_values


@builtin("prismn(+File, +Output)")
def prismn_to(m: Engine, file: str, output: str) -> None:
    """Load File as prismn/1 does, and write its compiled form to Output as foc/2 does."""
    foc(m, file, output)
    prismn(m, file)


@dataclass
class _Negation:
    """A negated goal that is being sampled, and its values each time that an inner one failed."""

    unknowns: Term
    values: list[Term] = field(default_factory=list)


class _Innermost:
    negation: _Negation | None = None


def _negate_keeping_values(m: Engine, k: Frame, goal: Goal) -> Frame:
    """not/1 after prismn. PRISM samples the compiled program, in which not(not(G)) has become G.

    Here it stays negation as failure, and keeps the values with which the negations inside it were
    refuted. That is sound: a negation that succeeds holds for every value of its variables.
    """
    if m.explainer is not None or not _compiler(m).formulas.draws(goal):
        return if_else(m, goal, (fail, k), k)
    innermost = m.state(_Innermost)
    outer, this = innermost.negation, _Negation(make_list(variables(goal)))

    def refuted(m: Machine, frame: Frame) -> None:
        if outer:
            outer.values.append(copy(outer.unknowns))

    def holds(m: Machine, frame: Frame) -> Frame:
        for values in this.values:
            m.unify(this.unknowns, values)  # if two disagree, the first stands
        return k

    trying = if_else(m, goal, (refuted, k), (holds, k))
    m.trail.append(Undo(partial(setattr, innermost, "negation", outer)))
    innermost.negation = this
    return trying


@quantifier.control("all(+Variables, :Formula)")
def for_all(m: Engine, k: Frame, variables: Term, formula: Term) -> Frame | None:
    """For all values of the list Variables, Formula holds: `(If -> Then)` or `not(Goal)`.

    Unlike forall/2, it can give values to the other variables of a formula without switches.
    With `max(M, L) :- member(M, L), all([X], (member(X, L) -> X =< M))`, M is the largest item.
    """
    goal = Struct("all", (variables, formula))
    condition, consequent = implication(goal)
    counterexample = join([condition, Not(consequent).term])
    explainer = None if isinstance(m.explainer, Probe) else m.explainer  # a probe just runs it
    if explainer is not None and (reach := first_draw(m, counterexample)):
        return explainer.negate(k, Not(goal).term if reach.anonymous else counterexample)
    free = free_variables(m.call_graph, goal)
    every = Struct("$every", (make_list([condition]), consequent, make_list(free)))
    return call_frame(renamed_apart(every, set(free)), k)  # the quantified variables stay unbound


def free_variables(graph: CallGraph, formula: Term) -> list[Var]:
    """The variables of a formula that no quantifier in it binds."""
    quantifiers = [
        goal.args[0]
        for goal in graph.calls_in(formula)
        if is_struct(goal, "all", 2) or is_struct(goal, "exist", 2)
        if not graph.is_defined(indicator(goal))
    ]
    bound = set(variables(make_list(quantifiers)))
    return [variable for variable in variables(formula) if variable not in bound]


@quantifier.control("exist(+Variables, :Goal)")
def exist(m: Engine, k: Frame, variables: Term, goal: Term) -> Frame:
    """Goal holds for some values of the list Variables, which are new in each case of an all/2."""
    return call_frame(goal, k)


@internal("$antecedent(+Goal, +Outer, -Kind)")
def antecedent(m: Engine, goal: Goal, outer: Term) -> Struct:
    """The case of `'$imply'` for a goal. Prolog solves it, unless it has free variables."""
    predicate, free = m.database.predicate(indicator(goal)), variables(outer)
    if isinstance(construct := decode(goal), And):
        return Struct("both", tuple(construct))
    if set(free).isdisjoint(variables(goal)):
        return Struct("solve", (goal,))
    if is_struct(goal, "=", 2):
        return _equate(m, goal, free)
    if isinstance(construct, Or):
        return Struct("cases", (make_list(construct),))
    if (denied := _denied(m, goal, free)) is not None:
        return Struct("unless", (denied,))
    if is_struct(goal, "exist", 2) and not predicate.defined:
        return Struct("both", (goal.args[1], "true"))
    if predicate.defined and not any(has_cut(clause.body) for clause in predicate.clauses):
        clauses = (clause.renamed() for clause in m.database.matching(goal))
        cases = (join([equation(goal, head), body]) for head, body in clauses)
        return Struct("cases", (make_list(cases),))
    return Struct("solve", (goal,))


def _denied(m: Engine, goal: Goal, free: list[Var]) -> Term | None:
    """G, if the goal is not(G) or all(_, (G -> fail)), and no outer all/2 binds its variables."""
    graph = m.call_graph
    if graph.is_defined(indicator(goal)) or not set(free_variables(graph, goal)) <= set(free):
        return None
    if is_struct(goal, "all", 2) and deref((parts := implication(goal))[1]) == "fail":
        return parts[0]
    return goal.args[0] if is_struct(goal, "not", 1) else None


def _equate(m: Engine, goal: Struct, free: list[Var]) -> Struct:
    """If an equation would bind a free variable, try each constructor of the value's sort."""
    trail: list[Var] = []
    unifies = unify(goal.args[0], goal.args[1], trail)
    values = {variable: copy(variable) for variable in free}
    undo(trail, 0)
    for variable, value in values.items():
        if unifies and not isinstance(value, Var):
            return Struct("split", (variable, make_list(_sort_of(m, value)), goal))
    return Struct("solve", (goal,))


def _sort_of(m: Engine, value: Term) -> list[Term]:
    """The constructors of a value's sort: those of lists, or as fo_sort/2 declares them."""
    sorts: list[list[Term]] = [[NIL, Struct(CONS, (Var(), Var()))]]
    for clause in m.database.predicate(("fo_sort", 2)).clauses:
        sorts.append(split_list(copy(arguments(clause.head)[1]))[0])
    for constructors in reversed(sorts):
        if _functor(value) in map(_functor, constructors):
            return constructors
    return [most_general(indicator(value)) if isinstance(value, Struct) else value]


def _functor(term: Term) -> object:
    return indicator(term) if isinstance(term := deref(term), Struct | str) else term


@internal("$check_bound(+Consequent, +Free)")
def check_bound(m: Engine, consequent: Term, free: Term) -> None:
    if not set(free_variables(m.call_graph, consequent)) <= set(variables(free)):
        raise instantiation_error(
            f"all/2 cannot prove {brief(consequent)} for every term there is. Write "
            "all(Variables, (If -> Then)), where If gives a value to each of the variables."
        )


@internal("$only(?Outputs, :Goal)")
def only(m: Engine, outputs: Term, goal: Term) -> bool:
    answers: dict[object, Term] = {}
    for _ in m.solutions(goal):
        answers[variant_key(outputs)] = copy(outputs)
        if len(answers) > 1:
            return False
    found = list(answers.values())
    return bool(found) and is_ground(found[0]) and m.unify(outputs, found[0])


@internal.control("$sole(:Goal)")
def sole(m: Engine, k: Frame, goal: Goal) -> Frame:
    if sum(1 for _ in islice(m.solutions(goal), 2)) > 1:
        raise refusal(
            goal,
            f"{brief(goal)} has several answers, and a cut inside a branch after it would drop "
            "some. Write ( If -> Then ; Else ) in place of that cut.",
        )
    return call_frame(goal, k)


@internal("$recompile(+Name)")
def recompile(m: Engine, name: str) -> None:
    _compiler(m).recompile(name, "helpers")


@internal("$unique(+Answers, +Name, -Answer)")
def unique(m: Engine, answers: list[Term], name: str) -> Term | None:
    """The compiled callers count on one ground answer. If that is wrong, compile them again."""
    if len(answers) > 1 or not all(map(is_ground, answers)):
        _compiler(m).recompile(name, "answer")
    return answers[0] if answers else None


@internal("$form(+Goal, -Form)")
def form(m: Engine, goal: Term) -> Term:
    return _compiler(m).formulas.form_at_run_time(m, as_goal(goal))


@internal("$unfold(+Goal, +Depth, -Formula)")
def unfold(m: Engine, goal: Goal, depth: int) -> Term:
    return _compiler(m).formulas.unfold(goal, depth)


@internal("$draws(+Goal)")
def draws(m: Engine, goal: Term) -> bool:
    return _compiler(m).formulas.draws(goal)


@internal("$shared(+Term, +Other, -Variables)")
def shared(m: Engine, term: Term, other: Term) -> Term:
    others = set(variables(other))
    return make_list(variable for variable in variables(term) if variable in others)


@internal("$variants(+Terms, -Distinct)")
def variants(m: Engine, terms: list[Term]) -> Term:
    return make_list({variant_key(t): t for t in terms}.values() if len(terms) > 1 else terms)
