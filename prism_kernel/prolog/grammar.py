"""Grammar rules: `a --> b, [c]` becomes a clause with two more arguments, a list and its rest."""

from collections.abc import Callable

from prism_kernel.prolog.arguments import as_list
from prism_kernel.prolog.bodies import And, Construct, If, Not, Or, decode, extended
from prism_kernel.syntax.goals import join, operands
from prism_kernel.syntax.lists import is_nil_or_cons, make_list
from prism_kernel.syntax.terms import Struct, Term, Var, deref, is_struct, struct
from prism_kernel.syntax.walks import LONG_WALK, check_acyclic


def translate_rule(rule: Struct) -> Term:
    head, *pushback = operands(rule.args[0])
    before, middle, after = Var(), Var(), Var()
    goals = [translate_body(rule.args[1], before, middle if pushback else after)]
    if pushback:  # `head, [a] --> body` puts [a] in front of what the body leaves
        goals.append(translate_body(join(pushback), after, middle))
    return struct(":-", extended(head, before, after), join(goals))


def translate_body(body: Term, before: Term, after: Term) -> Term:
    """The goal that says: `body` spans the list `before` up to its tail `after`."""
    root = Var()
    pending = [(body, before, after, root)]

    def later(part: Term, start: Term, end: Term) -> Var:
        pending.append((part, start, end, hole := Var()))
        return hole

    steps = 0
    while pending:
        if (steps := steps + 1) == LONG_WALK:
            check_acyclic(body)
        part, start, end, hole = pending.pop()
        part, same = deref(part), struct("=", start, end)
        if isinstance(part, Var):
            hole.ref = struct("phrase", part, start, end)
        elif is_nil_or_cons(part):
            hole.ref = struct("=", start, make_list(as_list(part), end))
        elif part == "!" or part == "{}":
            hole.ref = join(["!", same]) if part == "!" else same
        elif is_struct(part, "{}", 1):
            hole.ref = join([part.args[0], same])
        elif construct := decode(part):
            hole.ref = _translate_construct(construct, start, end, later)
        else:
            hole.ref = extended(part, start, end)
    return deref(root)


def _translate_construct(
    construct: Construct, start: Term, end: Term, later: Callable[[Term, Term, Term], Var]
) -> Term:
    """`later` gives a variable that will stand for the translation of a part."""
    middle = Var()
    match construct:
        case And(first, second):
            return join([later(first, start, middle), later(second, middle, end)])
        case Or(first, second):
            return join([later(first, start, end), later(second, start, end)], ";")
        case Not(goal):
            return join([Not(later(goal, start, middle)).term, struct("=", start, end)])
    test, then = later(construct.test, start, middle), later(construct.then, middle, end)
    if construct.otherwise == "fail":
        return struct(construct.arrow, test, then)
    return If(test, then, later(construct.otherwise, start, end), construct.soft).term
