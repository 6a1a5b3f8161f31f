"""Stochastic logic programs: their labels, normalised probabilities, models and SLD trees."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from prism_kernel.builtins.learning import learner
from prism_kernel.builtins.numeric import infer
from prism_kernel.builtins.pictures import picture_options
from prism_kernel.errors import PrismError
from prism_kernel.languages.lpad.lowering import ROUNDING
from prism_kernel.languages.slp import lowering as slp
from prism_kernel.languages.slp import sampler  # noqa: F401 - it declares itself
from prism_kernel.languages.slp.lowering import reached
from prism_kernel.program.engine import Engine
from prism_kernel.program.notations import own_explanations
from prism_kernel.prolog.arguments import as_goal, as_indicator, bound
from prism_kernel.prolog.arithmetic import evaluate
from prism_kernel.prolog.compiler import clause_of
from prism_kernel.prolog.errors import domain_error, existence_error, slash, type_error
from prism_kernel.prolog.flags import Domain
from prism_kernel.prolog.machine import Frame
from prism_kernel.prolog.registry import Topic
from prism_kernel.prolog.unify import subsumes, term_key
from prism_kernel.search.flags import SUMS
from prism_kernel.syntax.goals import Goal, Indicator, indicator, most_general
from prism_kernel.syntax.listing import counterparts
from prism_kernel.syntax.lists import NIL
from prism_kernel.syntax.terms import Struct, Term, Var, deref, is_struct, struct
from prism_kernel.syntax.walks import copy, is_ground, subterms, variables
from prism_kernel.syntax.writer import brief, name_of, variable_name

if TYPE_CHECKING:
    from prism_kernel.learning.data import Data
    from prism_kernel.search.explanations import Explanations

builtin = Topic("Stochastic logic programs")
pictures = Topic("Pictures")

TREE_LIMITS = {"depth": 15, "size": 60}
LARGEST_LIMIT = 2000
FRAMES_SEARCHED = 10
TOLERANCE = 1e-9  # of a sum over refutations


@builtin("$check_whole(+Predicate)")
def check_whole(m: Engine, predicate: Term) -> None:
    """Refuse labels that are spread over cells."""
    slp.check_whole(m, as_indicator(predicate))


def _labelled(m: Engine, predicate: Term) -> Indicator:
    if not slp.is_labelled(m, name := as_indicator(bound(predicate), "Write it as Name/Arity.")):
        known = ", ".join(name_of(other) for other in list(slp.labelled(m))[:10])
        hint = f"These have labels: {known}." if known else "Write a clause as 0.5 : head :- body."
        raise existence_error("labelled_predicate", predicate, hint)
    return name


@builtin("get_labels(+Predicate, -Labels)")
def get_labels(m: Engine, predicate: Term) -> list[float]:
    """Labels are the present labels of the clauses of Predicate, Name/Arity, in their order."""
    return slp.labels(m, _labelled(m, predicate))


@builtin("show_labels", "show_labels(+Predicate)")
def show_labels(m: Engine, predicate: Term | None = None) -> None:
    """Print the labelled clauses with their present labels, as a program."""
    for name in slp.labelled(m) if predicate is None else [_labelled(m, predicate)]:
        outcomes = m.switches.get(slash(name)).values
        for label, outcome in zip(slp.labels(m, name), outcomes, strict=False):
            clause = re.sub(r" #\d+$", "", str(outcome))  # the number that tells equal ones apart
            m.say(f"{m.text(float(f'{label:.9g}'))} : {clause}.")


def _log_total(m: Engine, name: Indicator) -> float:
    """The logarithm of the sum over all the refutations of a predicate."""
    from prism_kernel.languages.slp.projection import refutations

    return float(refutations(m, most_general(name)).inside().root_logs()[0])


def _check_atom(m: Engine, atom: Goal) -> None:
    m.database.predicate(name := indicator(atom)).check_exists()
    if not m.database.predicate(name).defined or not reached(m, atom):
        hint = "It must be one call of a predicate that has labels, or that calls such a one."
        raise domain_error("stochastic_atom", atom, hint)


@builtin("normalised_prob(:Atom, -P)")
def normalised_prob(m: Engine, atom: Goal) -> float:
    """P is the probability of Atom, given that its predicate's most general goal succeeds.

    That is prob/2 of Atom, divided by the sum over all the refutations of the predicate.
    """
    _check_atom(m, atom)
    if (total := _log_total(m, indicator(atom))) == -math.inf:
        raise PrismError(
            f"{brief(most_general(indicator(atom)))} has probability 0, so there is nothing to "
            "divide by.",
            struct("evaluation_error", "zero_probability_evidence"),
        )
    inference = infer(m, atom, SUMS, normalised=True)
    log = inference.probability.log - total
    return inference.reported(math.exp(log), log)


@builtin("is_slp_model(+Interpretation)")
def is_slp_model(m: Engine, interpretation: list[Term]) -> bool:
    """Interpretation is a model of the labelled clauses: no atom has less than prob/2 gives it.

    It is a list of Probability:Atom, in which each predicate's atoms add up to 1. An atom that is
    left out has 0. If it is no model, a notebook says why.
    """
    distributions = _distributions(m, interpretation)
    for name in dict.fromkeys([*distributions, *slp.labelled(m)]):
        if reason := _shortfall(m, name, distributions.get(name, [])):
            if m.display.graphical:
                m.notify(f"That is no model: {reason}.")
            return False
    return True


def _distributions(m: Engine, items: list[Term]) -> dict[Indicator, list[tuple[Goal, float]]]:
    distributions: dict[Indicator, list[tuple[Goal, float]]] = {}
    seen = set()
    for item in map(bound, items):
        if not is_struct(item, ":", 2) or not is_ground(item):
            raise type_error("labelled_atom", item, "Write Probability:Atom, with no variable.")
        p, atom = float(evaluate(m, item.args[0])), as_goal(item.args[1])
        _check_atom(m, atom)
        if not 0 <= p <= 1 or term_key(atom) in seen:
            raise domain_error("interpretation", item, "Give each atom one number from 0 to 1.")
        seen.add(term_key(atom))
        distributions.setdefault(indicator(atom), []).append((atom, p))
    for name, pairs in distributions.items():
        if abs((total := math.fsum(p for _, p in pairs)) - 1) > ROUNDING:
            raise PrismError(
                f"The atoms of {name_of(name)} add up to {total:.8g}. An interpretation gives "
                "each predicate a distribution, so they must add up to 1.",
                struct("domain_error", "distribution", slash(name)),
            )
    return distributions


def _shortfall(m: Engine, name: Indicator, pairs: list[tuple[Goal, float]]) -> str:
    """Name an atom of a predicate that has less than its refutations give it, or give ""."""
    proved = []
    for atom, p in pairs:
        proved.append(q := infer(m, atom, SUMS).probability.value)
        if q > p + TOLERANCE:
            return f"it gives {brief(atom)} {p:.6g}, but the refutations give it {q:.6g}"
    _check_range_restricted(m, name)
    if (rest := math.exp(_log_total(m, name)) - math.fsum(proved)) > TOLERANCE:
        return f"it leaves out atoms of {name_of(name)} whose refutations add up to {rest:.6g}"
    return ""


def _check_range_restricted(m: Engine, name: Indicator) -> None:
    """A refutation that leaves a variable counts for each of its instances, which are unknown."""
    for clause in m.database.predicate(name).clauses:
        if not set(variables(clause.head)) <= set(variables(clause.body)):
            raise PrismError(
                "A model is only defined if each variable of a head occurs in the body too.",
                struct("domain_error", "range_restricted_clause", slash(name)),
                clause.sentence.span if clause.sentence else None,
            )


@pictures.control("show_derivations(:Goal)", "show_derivations(:Goal, +Options)")
def show_derivations(m: Engine, k: Frame, goal: Goal, options: Term = NIL) -> Frame:
    """Show the SLD tree of Goal: each step with its bindings, the successes and the failures.

    Each outcome of a switch, and each labelled clause, is a branch with its probability. Options
    is a list of depth(N), the most steps on a branch (15), and size(N), the most nodes (60).
    Goal stays unbound, but its side effects happen.
    """
    from prism_kernel.languages.slp.trees import SLDTree

    hint = f"depth(N) and size(N), with N from 1 to {LARGEST_LIMIT}"
    limit = Domain(hint, lambda n: type(n) is int and 1 <= n <= LARGEST_LIMIT)
    given = picture_options(options, "derivation_option", dict.fromkeys(TREE_LIMITS, limit), hint)
    m.display.show(SLDTree(m, goal, _names(goal, k), **TREE_LIMITS | given).grow())
    return k


def _names(goal: Goal, k: Frame) -> dict[Var, str]:
    """The goal's variables as the query spells them. The query waits in the continuation."""
    for _ in range(FRAMES_SEARCHED):
        if (clause := clause_of(k[0])) and clause.sentence:
            for part in subterms(clause.body):
                if isinstance(part, Struct) and part.name == "show_derivations":
                    written = deref(part.args[0])
                    named = {variable: name for name, variable in clause.sentence.names.items()}
                    names = counterparts(goal, written, named)
                    if names and subsumes(copy(written), goal):
                        return {v: names[v] for v in variables(goal) if v in names}
        k = k[1] or k
    return {variable: variable_name(i) for i, variable in enumerate(variables(goal))}


@own_explanations.answer
def _projected(m: Engine, goals: Sequence[Term]) -> Explanations | None:
    if not m.database.predicate(slp.LABELLED).defined:
        return None
    from prism_kernel.languages.slp.projection import explain_projected

    return explain_projected(m, goals)


@learner.answer
def _learner(m: Engine, data: Data) -> Callable[..., None] | None:
    if not m.database.predicate(slp.LABELLED).defined:
        return None
    from prism_kernel.languages.slp import estimation

    return estimation.learn if estimation.conditions(m, data) else None
