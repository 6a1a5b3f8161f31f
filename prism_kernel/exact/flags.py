"""The limits of exact inference and of the checks of a model."""

from prism_kernel.prolog.flags import NON_NEGATIVE, POSITIVE_INTEGER, Flag

MAX_DIAGRAM_NODES = Flag(
    "max_diagram_nodes",
    4_000_000,
    POSITIVE_INTEGER,
    "Exact inference gives up when its decision diagram needs more nodes than this, or more work "
    "than so many nodes should take.",
)
CHECK_SECONDS: Flag[float] = Flag(
    "check_seconds",
    3,
    NON_NEGATIVE,
    "How long check_model may spend on each question before it says that it cannot decide. "
    "With 0, inferences and pictures make no quick search for an overlap either.",
)
