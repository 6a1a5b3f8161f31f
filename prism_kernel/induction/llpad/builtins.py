"""LLPAD's built-in."""

import prism_kernel.induction.llpad.flags  # noqa: F401 - flags are known before their learner is
from prism_kernel.program.engine import Engine
from prism_kernel.prolog.registry import Topic
from prism_kernel.syntax.terms import Term

builtin = Topic("Learning rules")


@builtin("induce_lpad(+Interpretations, +Bias, -Programs)")
def induce_lpad(m: Engine, interpretations: list[Term], bias: list[Term]) -> list[list[Term]]:
    """Learns with LLPAD the programs of annotated disjunctions that give a distribution.

    An interpretation is Atoms-Probability, or only the list Atoms if it is one of a sample. Bias
    is a list of HeadAtoms-BodyLiterals, which may share variables. Each program is a list of
    clauses. See the flags that start with llpad_, and induce_seconds.

        ?- induce_lpad([[heads]-0.6, [tails]-0.4], [[heads, tails]-[]], Programs).
    """
    from prism_kernel.induction.llpad.induce import induce_lpad

    return induce_lpad(m, interpretations, bias)
