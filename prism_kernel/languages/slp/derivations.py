"""The built-in that draws an SLD tree."""

from __future__ import annotations

from prism_kernel.program.engine import Engine
from prism_kernel.prolog.arguments import as_list, bound
from prism_kernel.prolog.compiler import clause_of
from prism_kernel.prolog.errors import domain_error
from prism_kernel.prolog.machine import Frame
from prism_kernel.prolog.registry import Topic
from prism_kernel.prolog.unify import subsumes
from prism_kernel.syntax.terms import NIL, Goal, Struct, Term, Var, copy, deref, subterms, variables
from prism_kernel.syntax.writer import variable_name

builtin = Topic("Pictures")

LIMITS = {"depth": 15, "size": 60}
LARGEST = 2000
FRAMES_SEARCHED = 10


@builtin.control("show_derivations(:Goal)", "show_derivations(:Goal, +Options)")
def show_derivations(m: Engine, k: Frame, goal: Goal, options: Term = NIL) -> Frame:
    """Show the SLD tree of Goal: each step with its bindings, the successes and the failures.

    Each outcome of a switch, and each labelled clause, is a branch with its probability. Options
    is a list of depth(N), the most steps on a branch (15), and size(N), the most nodes (60).
    Goal stays unbound, but its side effects happen.
    """
    from prism_kernel.languages.slp.trees import Tree

    limits = _limits(options)
    m.display.show(Tree(m, goal, _names(goal, k), limits["depth"], limits["size"]).grow())
    return k


def _limits(options: Term) -> dict[str, int]:
    limits = dict(LIMITS)
    options = bound(options)
    alone = isinstance(options, Struct) and options.name in limits
    for option in map(bound, [options] if alone else as_list(options)):
        is_known = isinstance(option, Struct) and option.name in limits and len(option.args) == 1
        value = deref(option.args[0]) if isinstance(option, Struct) and is_known else None
        if not isinstance(option, Struct) or type(value) is not int or not 1 <= value <= LARGEST:
            hint = f"The options are depth(N) and size(N), with N from 1 to {LARGEST}."
            raise domain_error("derivation_option", option, hint)
        limits[option.name] = value
    return limits


def _names(goal: Goal, k: Frame) -> dict[Var, str]:
    """The goal's variables as the query spells them. The query waits in the continuation."""
    for _ in range(FRAMES_SEARCHED):
        if (clause := clause_of(k[0])) and clause.sentence:
            for part in subterms(clause.body):
                if not isinstance(part, Struct) or part.name != "show_derivations":
                    continue
                if names := _spelling(goal, part.args[0], clause.sentence.names):
                    return names
        k = k[1] or k
    return {variable: variable_name(i) for i, variable in enumerate(variables(goal))}


def _spelling(goal: Goal, written: Term, names: dict[str, Var]) -> dict[Var, str]:
    spelt: dict[Var, str] = {}
    if isinstance(written, Struct) and subsumes(copy(written), goal):
        by_variable = {variable: name for name, variable in names.items()}
        pairs = [(deref(written), deref(goal))]
        for text, value in pairs:
            if isinstance(text, Struct) and isinstance(value, Struct):
                pairs += zip(map(deref, text.args), map(deref, value.args), strict=True)
            elif isinstance(text, Var) and isinstance(value, Var) and text in by_variable:
                spelt.setdefault(value, by_variable[text])
    return {variable: spelt[variable] for variable in variables(goal) if variable in spelt}
