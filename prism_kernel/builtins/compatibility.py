"""What PRISM programs may mention and this system has no use for: old flags, and other topics."""

from prism_kernel.errors import PrismError
from prism_kernel.program.distributions import DEFAULT_SW_D, DISABLED
from prism_kernel.program.engine import Engine
from prism_kernel.prolog.flags import ON_OFF, Domain, Flag, one_of
from prism_kernel.prolog.registry import Topic
from prism_kernel.syntax.terms import Term, struct
from prism_kernel.syntax.walks import is_ground

builtin = Topic("Not supported")

for _name in ("default_sw_h", "smooth"):
    Flag(
        _name,
        DEFAULT_SW_D.default,
        DEFAULT_SW_D.domain,
        "An older name of default_sw_d.",
        lambda value: {"default_sw_d": value, "default_sw_a": DISABLED},
    )
Flag(
    "scaling",
    "none",
    one_of("none", "const", "layer", "log_exp"),
    "The older way to avoid underflow. Any value but none turns log_scale on.",
    lambda value: {"log_scale": "off" if value == "none" else "on"},
)
Flag("log_viterbi", "off", ON_OFF, "An older name of log_scale.", lambda on: {"log_scale": on})

_WITHOUT_EFFECT: dict[str, Term] = {  # some flags, and the default that they share
    "avg_branch": 3,
    "clean_table dynamic_default_sw dynamic_default_sw_h em_message fail_on_outcomes": "on",
    "fix_init_order force_gc layer_check": "on",
    "crf_annealing_weight crf_epsilon crf_golden_b rank_loss_c": 1.0,
    "crf_enable reduce_copy warn": "off",
    "crf_init": "zero",
    "crf_learn_mode": "lbfgs",
    "crf_learning_rate": "backtrack",
    "crf_ls_c1 crf_ls_rho": 0.5,
    "crf_penalty": 0.0,
    "mcmc_progress": 100,
    "num_minibatch": 1,
    "params_after_vbem": "mean",
    "rank_loss": "hinge",
    "scaling_factor": 8.0,
    "scc_debug_level": 0,
    "sgd_adadelta_epsilon sgd_adam_epsilon": 1e-08,
    "sgd_adadelta_gamma": 0.95,
    "sgd_adam_beta": 0.9,
    "sgd_adam_gamma": 0.999,
    "sgd_goal_valid_ratio sgd_loss sgd_minibatch_size sgd_patience sgd_valid_ratio": "default",
    "sgd_learning_rate": 0.0001,
    "sgd_optimizer": "adam",
    "sgd_penalty sgd_weight_decay": 0.01,
    "verb": "none",
}
_ACCEPTED = "Accepted, so that programs for PRISM 1.x and 2.x run. It has no effect here."
for _names, _value in _WITHOUT_EFFECT.items():
    _domain = ON_OFF if _value in ("on", "off") else Domain("any term without variables", is_ground)
    for _name in _names.split():
        Flag(_name, _value, _domain, _ACCEPTED)


@Topic("Loading programs", "library")(
    "mode(+Declaration)", "public(+Declaration)", "determinate(+Declaration)"
)
def compiler_hint(m: Engine, declaration: Term) -> None:
    """A directive for the compiler of PRISM 2.x. It is accepted, and has no effect here."""


_UNSUPPORTED = {
    "Conditional random fields": (
        "crf_learn/1 crf_prob/1,2 log_crf_prob/1,2 crf_hindsight/1,2,3 crf_probf/1,2 "
        "crf_probfi/1,2 crf_probfo/1,2 crf_probfio/1,2 crf_probef/1,2,4 crf_probefi/1,2,4 "
        "crf_probefo/1,2,4 crf_probefio/1,2,4 crf_viterbi/1,2 crf_viterbif/1,3 crf_viterbit/1,3 "
        "crf_viterbig/1,2,3 n_crf_viterbi/2,3 n_crf_viterbif/2,3 n_crf_viterbit/2,3 "
        "n_crf_viterbig/2,3,4 set_sw_w/1,2 set_sw_all_w/0,1,2 set_sw_w_all/0,1,2 show_sw_w/0,1"
    ),
    "Ranking and learning to rank": "rank/2,3,4 rank_learn/1 crf_rank_learn/1,2 sgd_learn/0,1",
    "The tensors of T-PRISM": (
        "save_expl_graph/0,1,2,3,5 save_flags/0,1,2,3 save_placeholder_data/2,3,4 "
        "save_placeholder_goals/2,3,4 save_embedding_from_pattern/4,5 "
        "save_embedding_from_pattern_with_value/5,6 set_index_range/2 tensor/2 operator/1"
    ),
}
_EVERYDAY = ("rank", "tensor", "operator")  # a fact of such a name is a program's own


def _refuse(topic: str, name: str, arities: str) -> None:
    doc = f"{topic} are not supported."

    def refuse(m: Engine) -> None:
        formal = struct("existence_error", "feature", name)
        raise PrismError(f"{doc} {name} needs the original PRISM.", formal)

    modes = (", ".join(["?Term"] * int(arity)) for arity in arities.split(","))
    declare = Topic(builtin.title, "library" if name in _EVERYDAY else "builtin")
    declare(*(f"{name}({mode})" if mode else name for mode in modes), doc=doc)(refuse)


for _topic, _names in _UNSUPPORTED.items():
    for _name in _names.split():
        _refuse(_topic, *_name.split("/"))
