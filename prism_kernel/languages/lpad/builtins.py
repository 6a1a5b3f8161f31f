"""Annotated disjunctions, and the queries of ProbLog."""

import math
from collections.abc import Iterator
from functools import partial

from prism_kernel.errors import PrismError
from prism_kernel.languages.lpad import lowering as lpad
from prism_kernel.languages.lpad import sampler  # noqa: F401 - it declares itself
from prism_kernel.languages.lpad.problog import EndlessCall, untabled_answers
from prism_kernel.program.engine import Engine
from prism_kernel.program.switches import Switch
from prism_kernel.prolog.arguments import as_goal, as_number
from prism_kernel.prolog.callers import negated_in
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.errors import domain_error, existence_error, instantiation_error
from prism_kernel.prolog.registry import Topic
from prism_kernel.prolog.unify import sorted_set, term_key
from prism_kernel.search.deferred import ever_draws
from prism_kernel.search.flags import ATOMS, SUMS
from prism_kernel.syntax.goals import Goal, arguments, indicator, join
from prism_kernel.syntax.lists import split_list
from prism_kernel.syntax.operators import Operators
from prism_kernel.syntax.terms import Struct, Term, Var, deref, struct
from prism_kernel.syntax.walks import copy, is_ground, variables
from prism_kernel.syntax.writer import brief, listed, variable_name, write_term
from prism_kernel.views import Table

builtin = Topic("Annotated disjunctions")

_ANSWER = "$answer"


@builtin("$distribution(+Switch, -Probs)", pure=True)
def distribution(m: Engine, switch: Struct) -> list[float]:
    """The probabilities of a switch whose arguments are the values of computed annotations."""
    try:
        return lpad.distribution([float(as_number(value)) for value in switch.args])
    except PrismError as error:
        error.context = f"In {switch.name}:"
        raise


@builtin("$grounding(+Heads, +Values, -Trial)", pure=True)
def grounding(m: Engine, heads: Term, values: Term) -> Term:
    """The name of a clause's trial. A variable of a branch that was not taken has no value."""
    if not is_ground(heads):
        raise instantiation_error(f"Each grounding of {brief(heads)} makes a choice of its own.")
    return copy(values, dict.fromkeys(variables(values), lpad.UNBOUND))


@builtin("$every_proof(:Goal, +Names)", pure=True)
def every_proof(m: Engine, goal: Goal, names: list[Term]) -> Iterator[None]:
    """Run Goal without the tables of some predicates, or with them if it would loop."""
    try:
        answers = untabled_answers(m, goal, names)
    except EndlessCall as loop:
        answers = m.find_all(goal, goal)
        m.remark(
            "findall of a loop",
            f"{loop} calls itself, so findall/3 lists each of its answers once. ProbLog may repeat "
            "an answer that has several proofs. Use setof/3 to ask for distinct answers.",
        )
    for answer in answers:
        if m.unify(goal, answer):
            yield


def _disjunctions(m: Engine, head: Term) -> Iterator[tuple[Switch, list[Term], Term]]:
    """The clauses in force that have constant annotations and such a head."""
    for fact in m.database.matching(struct(lpad.CLAUSES[0], Var(), Var(), Var())):
        name, pairs, body = arguments(copy(fact.head))
        heads = [arguments(pair)[0] for pair in split_list(pairs)[0]]
        matching = [h for h in heads if m.find_all(h, struct("=", head, h))]
        if isinstance(name, str) and any(_is_in_force(m, fact, as_goal(h)) for h in matching):
            yield m.switches.get(name), heads, body


def _is_in_force(m: Engine, fact: Clause, head: Goal) -> bool:
    """Whether the clause still defines this head, or a later cell has shadowed it."""
    span = fact.sentence and fact.sentence.span
    return any(c.sentence and c.sentence.span is span for c in m.database.matching(head))


@builtin("get_annotations(?Head, -Clause)")
def get_annotations(m: Engine, head: Term) -> Iterator[Term]:
    """Clause is an annotated disjunction with this Head, and its present probabilities.

    Gives each such clause in turn, but none whose annotations are computed.
    """
    for switch, heads, body in _disjunctions(m, head):
        pairs = zip(heads, switch.probs, strict=False)
        annotated = join([Struct(":", pair) for pair in pairs], ";")
        yield annotated if body == "true" else Struct(":-", (annotated, body))


@builtin("show_annotations", "show_annotations(?Head)")
def show_annotations(m: Engine, head: Term | None = None) -> None:
    """Print the annotated disjunctions with their present probabilities, as a program."""
    for switch, heads, body in _disjunctions(m, Var() if head is None else head):
        rounded: list[Term] = [float(f"{p:.9g}") for p in switch.probs]
        free = variables(join([*heads, body]))
        names = {variable: variable_name(i) for i, variable in enumerate(free)}
        write = partial(write_term, operators=m.operators, quoted=True, names=names, priority=999)
        m.say(f"{lpad.clause_text(heads, rounded, body, write)}.{'  % fixed' * switch.fixed}")


@builtin("fix_annotations(?Head)")
def fix_annotations(m: Engine, head: Term) -> None:
    """Make learning leave alone the annotations of each clause with this Head."""
    _fix(m, head, True)


@builtin("unfix_annotations(?Head)")
def unfix_annotations(m: Engine, head: Term) -> None:
    """Let learning change the annotations of each clause with this Head."""
    _fix(m, head, False)


def _fix(m: Engine, head: Term, fixed: bool) -> None:
    if not (switches := [switch for switch, _, _ in _disjunctions(m, head)]):
        raise existence_error("annotated_head", head, "show_annotations lists the clauses.")
    for switch in switches:
        switch.fixed = fixed


@builtin("$answer_queries(+Queries)")
def answer_queries(m: Engine, queries: list[Term]) -> None:
    """Show the probability of each instance of each `Goal-Body`, given `evidence/1,2`."""
    from prism_kernel.exact.ground import Ground
    from prism_kernel.exact.inference import ground_of, refuse_impossible
    from prism_kernel.exact.planner import joint_logs

    if not _are_goals(m, [arguments(pair)[0] for pair in queries]):
        return
    asked = [goal for pair in queries for goal in _solutions(m, *arguments(pair))]
    asked = [instance for goal in asked for instance in _if_certain(m, as_goal(goal))]
    evidence = list(_evidence(m))

    def is_formula(goal: Term) -> bool:
        """Whether the goal's instances get nodes only if each atom has one node for all calls.
        That is asked for only when needed, as it is wrong for a predicate that calls var/1."""
        defined = m.database.predicate(indicator(as_goal(goal))).defined
        return not (is_ground(goal) or (defined and m.call_graph.reach(goal).probabilistic))

    detail = ATOMS if any(map(is_formula, asked)) else SUMS.without_holes
    ground = Ground(found := ground_of(m, [join(evidence), *asked], detail))
    answers: dict[object, tuple[Term, int]] = {}
    for goal, root in zip(asked, ground.roots[1:], strict=True):
        nodes = ground.instances(root)
        apart = [(found.label(node), node) for node in nodes if node != root]
        if loose := [atom for atom, _ in apart if not is_ground(atom)]:
            raise instantiation_error(
                f"The query {brief(goal)} has the answer {brief(loose[0])}, which stands for many "
                "atoms. Ask for its instances."
            )
        answers |= {term_key(atom): (atom, node) for atom, node in apart or [(goal, root)]}
    given, logs = joint_logs(m, ground, ground.roots[0], [node for _, node in answers.values()])
    if answers:
        refuse_impossible(given, evidence)
    operators = m.operators.copy()  # ProbLog writes table(a), where Prolog writes table a
    operators.prefix = {name: op for name, op in operators.prefix.items() if not name.isalpha()}
    highest = math.inf if found.has_densities else 0.0  # rounding may pass a probability of 1
    rows = [
        [_text(operators, atom), f"{math.exp(min(log - given, highest)):.12g}"]
        for (atom, _), log in zip(answers.values(), logs, strict=True)
    ]
    if m.display.graphical:
        title = f"Given {listed(evidence)}" if evidence else ""
        m.display.show(Table(title, ["query", "probability"], rows))
    else:
        m.say(*map(": ".join, rows))


def _are_goals(m: Engine, asked: list[Term]) -> bool:
    """Whether the arguments of `query/1` are goals. Without annotations they may be data."""
    reach = m.call_graph.reach(join(asked))
    if m.database.predicate(lpad.CLAUSES).defined:
        return True
    names = [indicator(goal) for goal in asked if isinstance(goal, Struct | str)]
    known = (m.database.predicate(name) for name in names if name[0].isidentifier())
    return not reach.anonymous and any(p.defined or p.builtin for p in known)


def _if_certain(m: Engine, goal: Goal) -> list[Term]:
    """The instances of a goal that reaches no switch, as the search keeps no nodes for those."""
    if is_ground(goal) or ever_draws(m, goal):
        return [goal]
    return m.find_all(goal, goal) or [goal]


def _text(operators: Operators, term: Term) -> str:
    return write_term(term, operators, quoted=True, names=dict.fromkeys(variables(term), "_"))


def _solutions(m: Engine, template: Term, body: Term) -> list[Term]:
    """The instances of a template for which a body holds in some world."""
    from prism_kernel.exact.ground import Ground
    from prism_kernel.exact.inference import ground_of

    if not ever_draws(m, body):
        return m.find_all(template, body)
    name = (_ANSWER, 1)
    try:
        m.database.define(name, [Clause(copy(struct(":-", struct(_ANSWER, template), body)))])
        ground = Ground(ground_of(m, [struct(_ANSWER, Var())]))
        answers = list(map(ground.found.label, ground.instances(ground.roots[0])))
    finally:
        m.database.define(name, [])
    return [arguments(answer)[0] for answer in answers]


def _evidence(m: Engine) -> Iterator[Term]:
    """What is observed, as literals. An atom with variables stands for each of its instances."""
    for name in (("evidence", 1), ("evidence", 2)):
        for clause in list(m.database.predicate(name).clauses):
            for instance in _solutions(m, *clause.renamed()):
                atom, value, *_ = map(deref, (*arguments(instance), "true"))
                if (negated := negated_in(as_goal(atom))) is not None and name[1] == 1:
                    atom, value = negated, "false"
                if value not in ("true", "false", "none"):
                    raise domain_error("truth_value", value, "Write evidence(Atom, true) or false.")
                atoms = [atom] if is_ground(atom) else sorted_set(_solutions(m, atom, atom))
                if value != "none":
                    yield from (a if value == "true" else struct("\\+", a) for a in atoms)
