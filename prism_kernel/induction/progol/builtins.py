"""Progol's built-ins: modes, the learners, and what a score function may ask."""

from collections.abc import Iterator

import prism_kernel.induction.deadline  # noqa: F401 - its flag is known before a learner is loaded
from prism_kernel.errors import PrismError
from prism_kernel.induction.progol.settings import Scoring, declared
from prism_kernel.program.engine import Engine
from prism_kernel.prolog.registry import Topic
from prism_kernel.prolog.unify import identical
from prism_kernel.syntax.goals import Goal
from prism_kernel.syntax.terms import Number, Term, struct
from prism_kernel.syntax.walks import copy, is_ground
from prism_kernel.syntax.writer import brief

builtin = Topic("Learning rules")
scoring = Topic("Learning rules", standing="library")


@builtin("modeh(?Recall, ?Atom)")
def modeh(m: Engine, recall: Term, atom: Term) -> Iterator[None]:
    """Declares what the head of a learned clause looks like.

    An argument is +type for an input, -type for an output, or #type for a constant. If the program
    defines type/1, that checks the values. As a question, it lists the declarations.

        :- modeh(1, grandparent(+person, +person)).
    """
    yield from _listed(m, "modeh", recall, atom)


@builtin("modeb(?Recall, ?Atom)")
def modeb(m: Engine, recall: Term, atom: Term) -> Iterator[None]:
    """Declares a literal that the body of a learned clause may have, in the way of modeh/2.

    Recall is how many solutions of one call enter the bottom clause: a number, or * for all.

        :- modeb(*, parent(+person, -person)).
    """
    yield from _listed(m, "modeb", recall, atom)


def _listed(m: Engine, kind: str, recall: Term, atom: Term) -> Iterator[None]:
    asked, modes = struct(kind, recall, atom), [struct(kind, *mode) for mode in declared(m, kind)]
    if is_ground(asked) and not any(identical(asked, mode) for mode in modes):
        raise PrismError(
            f"A mode is part of the program, and a goal cannot add one. Write :- {brief(asked)}.",
            struct("permission_error", "create", "mode", copy(atom)),
        )
    for mode in modes:
        if m.unify(asked, mode):
            yield


@builtin("bottom_clause(+Example, -Clause)")
def bottom_clause(m: Engine, example: Goal) -> Term:
    """Clause is the most specific clause that the modes allow and that explains Example.

    Every clause that Progol tries for the example has some of its literals. The flag progol_depth
    bounds it.
    """
    from prism_kernel.induction.progol.induce import bottom_clause

    return bottom_clause(m, example)


@builtin("induce_lp(+Positives, +Negatives, -Clauses)")
def induce_lp(m: Engine, positives: list[Term], negatives: list[Term]) -> list[Term]:
    """Learns with Progol: Clauses prove the positive examples, and not the negative ones.

    The program is the background knowledge, and stays as it is. modeh/2 and modeb/2 say what a
    clause may hold. An example that no rule compresses is kept as a fact. See the flags that
    start with progol_, and induce_seconds.

        ?- induce_lp([even(0), even(2), even(4), even(6)], [even(1), even(3)], Clauses).
    """
    from prism_kernel.induction.progol.induce import induce_lp

    return induce_lp(m, positives, negatives)


@builtin("induce_slp(+Examples, -Clauses)")
def induce_slp(m: Engine, examples: list[Term]) -> list[Term]:
    """Learns a stochastic logic program from positive examples alone, in which repeats count.

    Progol finds the clauses with the Bayes score, and their labels are Laplace-corrected counts
    of their uses. Each of Clauses is `Label : Head :- Body`, or `Label : Head`.
    """
    from prism_kernel.induction.progol.induce import induce_slp

    return induce_slp(m, examples)


def _scored(m: Engine) -> tuple[Term, dict[str, float]]:
    if (current := m.state(Scoring).current) is None:
        raise PrismError(
            "No clause is being scored. Call this from user_pos_cover/1, user_neg_cover/1, "
            "user_hyp_size/1 or user_hyp_rem/1, which induce_lp/3 and induce_slp/2 then use.",
            struct("existence_error", "hypothesis", "current"),
        )
    return current


def _declare_term(name: str, letter: str, meaning: str) -> None:
    """One of the four terms of a clause's score."""
    doc = f"""{letter} is {meaning}, for the clause that Progol is scoring.

    If the program defines user_{name}/1, the score uses that in its place:

        user_{name}({letter}) :- {name}(Count), {letter} is 4 * Count.
    """

    @scoring(f"{name}(-{letter})", doc=doc)
    def term(m: Engine) -> Number:
        return _scored(m)[1][letter.lower()]


_declare_term("pos_cover", "P", "the number of positive examples covered")
_declare_term("neg_cover", "N", "the number of negative examples covered")
_declare_term("hyp_size", "C", "the number of literals, with the head")
_declare_term("hyp_rem", "H", "the number of literals still needed to bind the outputs")


@scoring("pos_total(-Total)")
def pos_total(m: Engine) -> Number:
    """Total is the number of all positive examples, while Progol is scoring a clause."""
    return _scored(m)[1]["m"]


@scoring("hyp_clause(-Clause)")
def hyp_clause(m: Engine) -> Term:
    """Clause is the clause that Progol is scoring."""
    return copy(_scored(m)[0])
