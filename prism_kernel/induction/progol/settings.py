"""Progol's mode declarations, lowered to a hidden predicate so that they go with their cell."""

from __future__ import annotations

from typing import NamedTuple, TypeGuard

from prism_kernel.errors import PrismError
from prism_kernel.program.engine import Engine
from prism_kernel.program.notations import Stage, notation
from prism_kernel.prolog.errors import domain_error
from prism_kernel.syntax.sentence import Sentence
from prism_kernel.syntax.terms import (
    Goal,
    Struct,
    Term,
    Var,
    copy,
    deref,
    is_ground,
    is_struct,
    join,
    operands,
    struct,
    subterms,
)

MODE = ("$mode", 2)  # `modeh(Atom)` or `modeb(Atom)`, and the recall
_EXAMPLE = "Write it like modeb(*, parent(+person, -person))."


class Place(NamedTuple):
    """An argument that is an input (+), an output (-) or a constant (#)."""

    sign: str
    type: str


class Mode(NamedTuple):
    recall: int | None  # how many solutions of a call are used; None for all
    scheme: Goal  # the atom, with a variable for each place
    places: dict[Var, Place]

    def atom(self, values: list[Term]) -> Goal:
        """The atom with these values in its places."""
        made = copy(self.scheme, dict(zip(self.places, values, strict=True)))
        assert isinstance(made, Struct | str)
        return made


@notation(Stage.MODES)
def expand(m: Engine, sentences: list[Sentence], whole: bool) -> list[Sentence]:
    """A mode may be a directive, a fact or the head of a rule."""
    lowered: list[Sentence] = []
    for sentence in sentences:
        try:
            terms = _lower(sentence.term)
        except PrismError as error:
            error.span = error.span or sentence.span
            raise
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
    if not isinstance(atom, Struct | str) or _is_place(atom) or not is_ground(atom):
        hint = f"Each argument is +type, -type, #type or a term without variables. {_EXAMPLE}"
        raise domain_error("mode", atom, hint)
    places: dict[Var, Place] = {}
    built: list[Term] = []
    for part in reversed(list(subterms(atom))):  # so each term comes after its arguments
        if isinstance(part, Struct):
            args = tuple(built.pop() for _ in part.args)
            if _is_place(part):
                built.append(variable := Var())
                places[variable] = Place(part.name, str(args[0]))
            else:
                built.append(Struct(part.name, args))
        else:
            built.append(part)
    [scheme] = built
    assert isinstance(scheme, Struct | str)
    return Mode(recall if isinstance(recall, int) else None, scheme, dict(reversed(places.items())))


def _is_place(term: Term) -> bool:
    if not (isinstance(term, Struct) and term.name in ("+", "-", "#") and len(term.args) == 1):
        return False
    return isinstance(deref(term.args[0]), str)


def _is_mode(term: Term) -> TypeGuard[Struct]:
    return is_struct(term, "modeh", 2) or is_struct(term, "modeb", 2)


def _lower(term: Term) -> list[Term]:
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
