"""The flags that steer learning."""

from prism_kernel.prolog.flags import (
    NATURAL,
    NON_NEGATIVE,
    ON_OFF,
    POSITIVE_INTEGER,
    Domain,
    Flag,
    one_of,
)
from prism_kernel.prolog.machine import Machine
from prism_kernel.syntax.goals import operands
from prism_kernel.syntax.terms import Struct, Term, is_struct

MESSAGES = ("search", "em", "stats", "misc")


def _is_data_source(term: Term) -> bool:
    if is_struct(term, "file", 1):
        return isinstance(term.args[0], str)
    return term == "none" or (is_struct(term, "/", 2) and term.args == ("data", 1))


LOG_SCALE = Flag(
    "log_scale",
    "off",
    ON_OFF,
    "With on, probabilities are reported as logarithms. Nothing underflows inside either way.",
)
LEARN_MODE = Flag(
    "learn_mode",
    "ml",
    one_of("ml", "vb", "both", "ml_vt", "vb_vt", "both_vt", "params", "hparams"),
    "What learn estimates: probabilities (ml or params), hyperparameters by variational Bayes "
    "(vb or hparams), or hyperparameters and their means (both). The suffix _vt asks for Viterbi "
    "training, which counts only the best explanation of each observation.",
)
EM_ALGORITHM = Flag(
    "em_algorithm",
    "graphical",
    one_of("graphical", "naive", "worlds"),
    "What learning sums over: the support graph (graphical), each whole explanation (naive), or "
    "each world (worlds, the algorithm of 1995). The last two are exponential, and for teaching.",
)
INIT = Flag(
    "init",
    "random",
    one_of("random", "noisy_u", "none"),
    "Where EM starts: at random, near the uniform distribution, or at the present probabilities.",
)
EPSILON: Flag[int | float] = Flag(
    "epsilon", 1.0e-4, NON_NEGATIVE, "EM stops when an update gains no more than this."
)
MAX_ITERATE: Flag[int | str] = Flag(
    "max_iterate",
    "default",
    NATURAL | one_of("default", "inf"),
    "The most updates that EM makes from one starting point. The default is 10000, and 0 is inf.",
)
RESTART = Flag(
    "restart", 1, POSITIVE_INTEGER, "How many starting points EM tries. The best result is kept."
)
DAEM = Flag(
    "daem",
    "off",
    ON_OFF,
    "With on, EM anneals: it climbs a flattened likelihood first, and sharpens it by stages.",
)
ITEMP_INIT: Flag[int | float] = Flag(
    "itemp_init",
    0.1,
    Domain("a number above 0 and at most 1", lambda x: isinstance(x, int | float) and 0 < x <= 1),
    "The inverse temperature at which annealing starts.",
)
ITEMP_RATE: Flag[int | float] = Flag(
    "itemp_rate",
    1.5,
    Domain("a number above 1", lambda x: isinstance(x, int | float) and x > 1),
    "What each stage of annealing multiplies the inverse temperature by.",
)
SHOW_ITEMP = Flag(
    "show_itemp", "off", ON_OFF, "With on, the report of annealing gives each inverse temperature."
)
RESET_HPARAMS = Flag(
    "reset_hparams",
    "on",
    ON_OFF,
    "With on, variational Bayes starts from the default prior. With off, it starts from the "
    "present hyperparameters, so that evidence adds up from one learn to the next.",
)
DATA_SOURCE: Flag[Term] = Flag(
    "data_source",
    Struct("/", ("data", 1), True),
    Domain("file(Name), data/1 or none", _is_data_source),
    "The file that learn/0 reads. With data/1, the program names it in a fact data(Name).",
)
LEARN_MESSAGE: Flag[Term] = Flag(
    "learn_message",
    "all",
    one_of("all", "none")
    | Domain(
        "some of search, em, stats and misc joined by +",
        lambda term: all(part in MESSAGES for part in operands(term, "+")),
    ),
    "The parts of its report that learn prints. With none, a notebook draws no plot either.",
)
EM_PROGRESS = Flag(
    "em_progress", 10, POSITIVE_INTEGER, "The report of EM has a dot for each so many updates."
)
SEARCH_PROGRESS = Flag(
    "search_progress", 10, NATURAL, "The report has a dot for each so many goals, or none for 0."
)
TRUE_PARAMETERS = Flag(
    "true_parameters",
    "sampled",
    one_of("sampled", "current", "none"),
    "What the plot of learning marks as the truth: the probabilities that get_samples drew the "
    "data from (if it did), those that the switches have before learning, or nothing.",
)
LEARN_WORKERS: Flag[int | str] = Flag(
    "learn_workers",
    0,
    NATURAL
    | Domain(
        "a scheduler's address such as 'tcp://127.0.0.1:8786'",
        lambda address: isinstance(address, str) and ":" in address,
    ),
    "Shares learning out with dask, among so many local processes or the workers of a scheduler. "
    "With 0, all is done in this process.",
)
MAX_EXACT_TERMS = Flag(
    "max_exact_terms",
    1_000_000,
    POSITIVE_INTEGER,
    "marg_exact/2 gives up when its sum has more terms than this.",
)


def in_log_scale(m: Machine) -> bool:
    return m.flags[LOG_SCALE] == "on"
