"""Progol's settings and budgets."""

from __future__ import annotations

from prism_kernel.prolog.flags import NATURAL, POSITIVE_INTEGER, Domain, Flag, one_of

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
