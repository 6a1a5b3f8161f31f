"""What a program tells Progol: flags, and mode declarations.

A mode is lowered to a clause of a hidden predicate, so that it goes away with its cell.
"""

from typing import NamedTuple, TypeGuard

from prism_kernel.errors import ErrorsAt
from prism_kernel.program.engine import Engine
from prism_kernel.program.notations import Stage, notation
from prism_kernel.prolog.arguments import as_goal
from prism_kernel.prolog.errors import domain_error
from prism_kernel.prolog.flags import NATURAL, POSITIVE_INTEGER, Domain, Flag, one_of
from prism_kernel.syntax.goals import Goal, join, operands
from prism_kernel.syntax.reader import Sentence
from prism_kernel.syntax.terms import Struct, Term, Var, deref, is_struct, struct
from prism_kernel.syntax.walks import copy, is_ground, replace_parts

LENGTH = Flag(
    "progol_length", 4, POSITIVE_INTEGER, "The most literals in a learned clause, with its head."
)
DEPTH = Flag(
    "progol_depth",
    3,
    POSITIVE_INTEGER,
    "The variable depth: the longest chain of literals from the head to a variable of the "
    "bottom clause.",
)
NOISE = Flag("progol_noise", 0, NATURAL, "The most negative examples that one clause may cover.")
NODES = Flag(
    "progol_nodes", 5000, POSITIVE_INTEGER, "The search for a clause scores at most this many."
)
BOTTOM = Flag(
    "progol_bottom", 500, POSITIVE_INTEGER, "The most literals in the body of a bottom clause."
)
RECURSION = Flag(
    "progol_recursion",
    100,
    POSITIVE_INTEGER,
    "The test of a clause on an example is given up when the predicates being learned call "
    "each other deeper than this.",
)
STEPS = Flag(
    "progol_steps",
    100_000,
    POSITIVE_INTEGER,
    "The test of a clause on an example is given up after about this many steps.",
)
BOOST: Flag[int | float] = Flag(
    "progol_boost",
    4,
    Domain("a positive number", lambda x: isinstance(x, int | float) and x > 0),
    "induce_slp/2 multiplies the bits that covering an example saves by this. With 1, a rule must "
    "describe the examples more briefly than a list of them does, which takes many examples.",
)
LIKELIHOOD = Flag(
    "progol_likelihood",
    "normalised",
    one_of("normalised", "incomplete"),
    "How induce_slp/2 judges an example: by its probability among the derivations that succeed, "
    "or by the incomplete probability Q, under which one more literal never helps.",
)


MODE = ("$mode", 2)  # `modeh(Atom)` or `modeb(Atom)`, and the recall
_EXAMPLE = "Write it like modeb(*, parent(+person, -person))."


class Placemarker(NamedTuple):
    """An argument that is an input (+), an output (-) or a constant (#)."""

    sign: str
    type: str


class Mode(NamedTuple):
    recall: int | None  # how many solutions of a call are used; None for all
    scheme: Goal  # the atom, with a variable for each place
    places: dict[Var, Placemarker]

    def atom(self, values: list[Term]) -> Goal:
        """The atom with these values in its places."""
        return as_goal(copy(self.scheme, dict(zip(self.places, values, strict=True))))


class Scoring:
    """The clause being scored and its terms by name, while a program's own score function runs."""

    current: tuple[Term, dict[str, float]] | None = None


@notation(Stage.MODES)
def lower_modes(m: Engine, sentences: list[Sentence], whole: bool) -> list[Sentence]:
    """A mode may be a directive, a fact or the head of a rule."""
    lowered: list[Sentence] = []
    for sentence in sentences:
        with ErrorsAt(sentence.span):
            terms = _lower(sentence.term)
        lowered += [sentence._replace(term=term) for term in terms] or [sentence]
    return lowered


def declared(m: Engine, kind: str) -> list[tuple[Term, Term]]:
    """The recall and the atom of each `modeh`, or of each `modeb`."""
    if not m.database.predicate(MODE).defined:
        return []
    recall, atom = Var(), Var()
    goal = struct(MODE[0], struct(kind, atom), recall)
    return [(copy(recall), copy(atom)) for _ in m.solutions(goal)]


def read_mode(recall: Term, atom: Term) -> Mode:
    if recall != "*" and not (type(recall) is int and recall > 0):
        raise domain_error("recall", recall, f"A recall is a positive integer or *. {_EXAMPLE}")
    if not isinstance(atom, Struct | str) or _is_placemarker(atom) or not is_ground(atom):
        hint = f"Each argument is +type, -type, #type or a term without variables. {_EXAMPLE}"
        raise domain_error("mode", atom, hint)
    places: dict[Var, Placemarker] = {}

    def variable_for(part: Term) -> Var | None:
        if not _is_placemarker(part):
            return None
        places[variable := Var()] = Placemarker(part.name, str(deref(part.args[0])))
        return variable

    scheme = as_goal(replace_parts(atom, variable_for))
    return Mode(recall if isinstance(recall, int) else None, scheme, places)


def _is_placemarker(term: Term) -> TypeGuard[Struct]:
    return any(is_struct(term, sign, 1) and isinstance(deref(term.args[0]), str) for sign in "+-#")


def _is_mode(term: Term) -> TypeGuard[Struct]:
    return is_struct(term, "modeh", 2) or is_struct(term, "modeb", 2)


def _lower(term: Term) -> list[Term]:
    """What replaces a sentence. Nothing, if it declares no mode."""
    if is_struct(term, ":-", 2) and _is_mode(head := term.args[0]):
        return [Struct(":-", (_hidden(head), term.args[1]))]
    goals = [term]
    if is_struct(term, ":-", 1) or (is_struct(term, "?-", 1) and is_ground(term)):
        goals = operands(term.args[0])
    modes = [goal for goal in goals if _is_mode(goal)]
    for mode in modes:
        read_mode(*mode.args)
    others = [goal for goal in goals if not _is_mode(goal)] if modes else []
    return [*map(_hidden, modes), *([Struct(":-", (join(others),))] if others else [])]


def _hidden(mode: Struct) -> Term:
    recall, atom = mode.args
    return struct(MODE[0], struct(mode.name, atom), recall)
