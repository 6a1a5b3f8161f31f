"""LLPAD's settings and budgets."""

from prism_kernel.prolog.flags import POSITIVE_INTEGER, Domain, Flag, one_of

_FRACTION = Domain("a number from 0 to 1", lambda x: isinstance(x, int | float) and 0 <= x <= 1)

SOLUTIONS = Flag(
    "llpad_solutions", 100, POSITIVE_INTEGER, "induce_lpad/3 gives at most this many programs."
)
CLAUSES = Flag(
    "llpad_clauses",
    2000,
    POSITIVE_INTEGER,
    "induce_lpad/3 looks at no more than this many bodies, and keeps no more candidate clauses.",
)
MIN_SUPPORT: Flag[int | float] = Flag(
    "llpad_min_support",
    1,
    POSITIVE_INTEGER | _FRACTION,
    "A clause's body must be true in this many interpretations, repeats included. A fraction, "
    "such as 0.05, is the probability that they must have together.",
)
TOLERANCE: Flag[int | float | str] = Flag(
    "llpad_tolerance",
    "auto",
    _FRACTION | one_of("auto"),
    "How far a learned program may be from the probability of each interpretation. auto asks for "
    "an exact fit, but if there is none to a sample, or under a minimum support, takes the best.",
)
