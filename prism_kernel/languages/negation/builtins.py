"""Negation and quantifiers: the built-ins, and those that compiled clauses call."""

from __future__ import annotations

from itertools import islice
from pathlib import Path

from prism_kernel.builtins.loading import builtin as loading
from prism_kernel.builtins.loading import load_afresh
from prism_kernel.errors import PrismError
from prism_kernel.languages import negation
from prism_kernel.languages.negation import implications, listing, witnesses
from prism_kernel.languages.negation.formulas import (
    implication,
    is_mapping,
    negated,
    refusal,
    unfold_mapping,
)
from prism_kernel.languages.negation.predicates import apart
from prism_kernel.program.engine import Engine
from prism_kernel.program.loader import Program
from prism_kernel.prolog.arguments import as_atom, as_goal, as_integer
from prism_kernel.prolog.builtins.control import Not
from prism_kernel.prolog.call_graph import call_graph
from prism_kernel.prolog.errors import instantiation_error
from prism_kernel.prolog.machine import STOP, Choice, Frame
from prism_kernel.prolog.metacall import call_frame
from prism_kernel.prolog.registry import Topic
from prism_kernel.prolog.streams import streams_of
from prism_kernel.prolog.unify import Trail, undo, variant_key
from prism_kernel.search.bytecode import SearchAgain
from prism_kernel.search.probing import Probe, first_draw
from prism_kernel.search.rewriting import IF_CERTAIN, REFUSE
from prism_kernel.syntax.files import save_text
from prism_kernel.syntax.terms import (
    Goal,
    Struct,
    Term,
    Var,
    copy,
    indicator,
    is_ground,
    is_struct,
    join,
    make_list,
    struct,
    variables,
)
from prism_kernel.syntax.writer import brief

MAX_CALLS = 3000  # one inside another, with no draw between them

builtin = Topic("Negation and failure")
quantifier = Topic(builtin.title, standing="library", pure=True)
internal = Topic(builtin.title, pure=True)

for name in ("lockstep.pl", "implications.pl"):
    internal.prolog(Path(negation.__file__).with_name(name))


@builtin("show_compiled(:Goal)")
def show_compiled(m: Engine, goal: Goal) -> None:
    """Show the negations that Goal leads to, beside the positive clauses that they compile to.

    If it leads to none, show what not(Goal) compiles to. Name/Arity stands for a call in which
    all arguments have values. Try show_compiled(failure).
    """
    known: set[Var] = set()
    if is_struct(goal, "/", 2):
        predicate = m.database.predicate((as_atom(goal.args[0]), as_integer(goal.args[1])))
        predicate.check_exists()
        goal = struct(predicate.indicator[0], *(Var() for _ in range(predicate.indicator[1])))
        known.update(variables(goal))
    m.database.predicate(indicator(goal)).check_exists()
    m.display.show(listing.side_by_side(m, goal, known))


@builtin("foc(+File, +Output)", "foc(+File)")
def foc(m: Engine, file: str, output: str = "temp") -> None:
    """Write the program in File to Output, with its negations compiled. foc/1 writes to `temp`.

    A not/1 that reaches a switch becomes positive clauses. Any other becomes all/2, which can
    give values to the goal's variables. Nothing is loaded: use `[Output]` for that.
    """
    _, source = m.state(Program).find(file, streams_of(m).folders)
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
    load_afresh(m, file, [], witnesses.negate)


@internal("$give_witnesses", pure=False)
def give_witnesses(m: Engine) -> None:
    """Sample as after prismn/1. The command line asks for this."""
    m.state(Not).negate = witnesses.negate


@builtin("prismn(+File, +Output)")
def prismn_to(m: Engine, file: str, output: str) -> None:
    """Load File as prismn/1 does, and write its compiled form to Output as foc/2 does."""
    foc(m, file, output)
    prismn(m, file)


@quantifier.control("all(+Variables, :Formula)")
def for_all(m: Engine, k: Frame, variables: Term, formula: Term) -> Frame | None:
    """For all values of the list Variables, Formula holds: `(If -> Then)` or `not(Goal)`.

    Unlike forall/2, it can give values to the other variables of a formula without switches.
    With `max(M, L) :- member(M, L), all([X], (member(X, L) -> X =< M))`, M is the largest item.
    """
    goal = Struct("all", (variables, formula))
    antecedent, consequent = implication(goal)
    counterexample = join([antecedent, negated(consequent)])
    explainer = None if isinstance(m.explainer, Probe) else m.explainer  # a probe just runs it
    if explainer is not None and (reach := first_draw(m, counterexample)):
        return explainer.negate(k, negated(goal) if reach.anonymous else counterexample)
    free = implications.free_variables(call_graph(m), goal)
    every = Struct("$every", (make_list([antecedent]), consequent, make_list(free)))
    return call_frame(apart(every, set(free)), k)  # so the quantified variables stay unbound


@quantifier.control("exist(+Variables, :Goal)")
def exist(m: Engine, k: Frame, variables: Term, goal: Term) -> Frame:
    """Goal holds for some values of the list Variables, which are new in each case of an all/2."""
    return call_frame(goal, k)


@internal("$antecedent(+Goal, +Free, -Kind)")
def antecedent(m: Engine, goal: Goal, free: Term) -> Term:
    return implications.antecedent(m, goal, variables(free))


@internal("$check_bound(+Consequent, +Free)")
def check_bound(m: Engine, consequent: Term, free: Term) -> None:
    unbound = implications.free_variables(call_graph(m), consequent)
    if not set(unbound) <= set(variables(free)):
        raise instantiation_error(
            f"all/2 cannot prove {brief(consequent)} for every term there is. Write "
            "all(Variables, (If -> Then)), where If gives a value to each of the variables."
        )


@internal("$only(?Outputs, :Goal)")
def only(m: Engine, outputs: Term, goal: Term) -> bool:
    answers: dict[object, Term] = {}
    trail: Trail = []
    choices: list[Choice] = []
    frame: Frame | None = call_frame(goal, STOP)
    while len(answers) < 2 and m.resume(frame, trail, choices):
        answers[variant_key(outputs)], frame = copy(outputs), None
    undo(trail, 0)
    found = list(answers.values())
    return len(found) == 1 and is_ground(found[0]) and m.unify(outputs, found[0])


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
    negation.current(m).give_up(name, "helpers")
    raise SearchAgain


@internal("$unique(+Answers, +Name, -Answer)")
def unique(m: Engine, answers: list[Term], name: str) -> Term | None:
    """The compiled callers count on one ground answer. If that is wrong, compile them again."""
    if len(answers) > 1 or not all(map(is_ground, answers)):
        negation.current(m).give_up(name, "answer")
        raise SearchAgain
    return answers[0] if answers else None


@internal("$form(+Goal, -Form)")
def form(m: Engine, goal: Term) -> Term:
    reading = negation.current(m).reading
    if (found := reading.form(as_goal(goal))).name != "later":
        return found
    assert isinstance(goal, Struct)
    if goal.name in ("all", "forall"):
        condition, action = implication(goal)
        cases = m.find_all(negated(negated(action)), condition)
        return Struct("and", (make_list(cases),))
    if is_mapping(goal):
        return Struct("and", (make_list([unfold_mapping(goal)]),))
    refuse = struct(REFUSE, negated(goal))
    return Struct("plain", (struct(IF_CERTAIN, goal, refuse, refuse),))


@internal("$unfold(+Goal, +Depth, -Formula)")
def unfold(m: Engine, goal: Goal, depth: int) -> Term:
    if depth > MAX_CALLS:
        clauses = list(m.database.matching(goal))
        reading, name = negation.current(m).reading, indicator(goal)
        calls = (
            (g, c) for c in clauses for g in reading.graph.calls_in(c.body) if reading.draws(g)
        )
        recursions = (
            (g, c) for g, c in calls if reading.is_defined(g) and name in reading.graph.called(g)
        )
        culprit, clause = next(recursions, (goal, None))
        message = (
            f"The recursion through {brief(culprit)} goes on and on with no draw, so its failure "
            "is never settled. Let it draw first, or give it a bound."
        )
        raise refusal(culprit, message, clause)
    return negation.current(m).reading.unfold(goal)


@internal("$draws(+Goal)")
def draws(m: Engine, goal: Term) -> bool:
    return negation.current(m).reading.draws(goal)


@internal("$shared(+Term, +Other, -Variables)")
def shared(m: Engine, term: Term, other: Term) -> Term:
    others = set(variables(other))
    return make_list(variable for variable in variables(term) if variable in others)


@internal("$variants(+Terms, -Distinct)")
def variants(m: Engine, terms: list[Term]) -> Term:
    return make_list({variant_key(t): t for t in terms}.values() if len(terms) > 1 else terms)
