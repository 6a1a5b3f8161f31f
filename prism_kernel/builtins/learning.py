"""Learning the switches' parameters, and the statistics that it leaves."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from prism_kernel.builtins.pictures import graph_view
from prism_kernel.errors import PrismError
from prism_kernel.learning.flags import DATA_SOURCE
from prism_kernel.learning.statistics import Figures, Statistics
from prism_kernel.plugins import Hook
from prism_kernel.program.engine import Engine
from prism_kernel.program.lint import misspelling
from prism_kernel.prolog.arguments import as_atom
from prism_kernel.prolog.calling import offer
from prism_kernel.prolog.data_files import read_data
from prism_kernel.prolog.machine import Frame
from prism_kernel.prolog.registry import Topic
from prism_kernel.syntax.reader import Sentence
from prism_kernel.syntax.terms import Struct, Term, Var, is_struct, struct

if TYPE_CHECKING:
    from prism_kernel.learning.data import Data
    from prism_kernel.learning.learn import Target

builtin = Topic("Learning")


@builtin("learn", "learn(+Goals)")
def learn(m: Engine, goals: list[Term] | None = None) -> None:
    """Estimate the switches' probabilities from the observed Goals, by EM.

    count(Goal,N) or N times Goal stands for N observations. With failure among the Goals, EM
    allows for the tries that failed unseen. Without Goals, it reads the file that the flag
    data_source names. See also the flags learn_mode, init, epsilon, max_iterate and restart,
    and for labelled clauses slp_estimator.
    """
    _learn(m, goals)


@builtin("lin_learn(+Goals)", "cyc_learn(+Goals)")
def lin_learn(m: Engine, goals: list[Term]) -> None:
    """Like learn/1, but the explanations may have cycles."""
    _learn(m, goals, cycles=True)


def _declare_fixed_mode(name: str, target: Target, hard: bool, doc: str) -> None:
    @builtin(name, f"{name}(+Goals)", doc=doc)
    def run(m: Engine, goals: list[Term] | None = None) -> None:
        _learn(m, goals, target, hard, cycles=name.startswith("cyc_"))


_TARGETS: dict[str, Target] = {"p": "ml", "h": "vb", "b": "both"}
for _suffix, _target in _TARGETS.items():
    _like = f"Like learn/0,1 with the flag learn_mode at {_target}"
    _declare_fixed_mode(f"learn_{_suffix}", _target, False, f"{_like}.")
    _declare_fixed_mode(f"vlearn_{_suffix}", _target, True, f"{_like}_vt.")
    _declare_fixed_mode(f"cyc_vlearn_{_suffix}", _target, True, f"{_like}_vt, allowing cycles.")


@Hook
def learner(m: Engine, data: Data) -> Callable[..., None]:
    """The function that learns from these data, with the arguments of `learning.learn.learn`."""
    from prism_kernel.learning.learn import learn

    return learn


def _learn(
    m: Engine,
    goals: list[Term] | None,
    target: Target | None = None,
    hard: bool = False,
    cycles: bool = False,
) -> None:
    from prism_kernel.learning.data import observe

    if goals is None:
        sentences = _read_source(m)
        data = observe([s.term for s in sentences], lambda item: sentences[item].span.place)
    else:
        data = observe(goals)
    learn_from(m, data, target, hard, cycles)


def learn_from(
    m: Engine, data: Data, target: Target | None = None, hard: bool = False, cycles: bool = False
) -> None:
    from prism_kernel.learning import learn as learning
    from prism_kernel.learning.data import Unexplained

    method = learning.Method(target, hard, cycles) if target else learning.Method.by_flag(m, cycles)
    try:
        learner(m, data)(m, data, method, lambda found, i, p: graph_view(m, found, i, parameters=p))
    except Unexplained as error:
        if said := misspelling(m, error.goal):
            error.hints = [said]
        raise


def _read_source(m: Engine) -> list[Sentence]:
    source, name = m.flags[DATA_SOURCE], Var()
    if is_struct(source, "file", 1):
        names = [source.args[0]]
    elif source != "none" and m.database.predicate(("data", 1)).defined:
        names = m.find_all(name, Struct("data", (name,)))
    else:
        names = []
    if not names:
        raise PrismError(
            "learn/0 has no data file. Give the observations, as in learn([coin(head)]), or name "
            "a file with set_prism_flag(data_source, file('name.dat')).",
            struct("existence_error", "data_source", source),
        )
    return read_data(m, as_atom(names[0]))


def _last_data(m: Engine) -> Data:
    if (data := m.state(Statistics).data) is None:
        raise PrismError(
            "Nothing has been learned yet, so there are no observations. Call learn/1 first.",
            struct("existence_error", "observations", "learn"),
        )
    return data


@builtin("get_goals(-Goals)")
def get_goals(m: Engine) -> Term:
    """Goals are the distinct observations of the last learning."""
    return _last_data(m).listed_goals()


@builtin("get_goal_counts(-Counts)")
def get_goal_counts(m: Engine) -> Term:
    """Counts has [Goal,Count,Percentage] for each distinct observation of the last learning."""
    return _last_data(m).listed_counts()


@builtin("show_goals")
def show_goals(m: Engine) -> None:
    """Print the distinct observations of the last learning, with their counts."""
    data = _last_data(m)
    total = sum(data.counts)
    for goal, count in data.tally():
        m.say(f"Goal {m.text(goal)} (count={count}, freq={count / total * 100:.3f}%)")
    m.say(f"Total_count={total}")


def _declare_statistics(kind: str, title: str, about: str) -> None:
    def figures(m: Engine) -> Figures:
        groups = m.state(Statistics).groups
        wanted = groups.values() if kind == "prism" else [groups[kind]]
        return {name: figure for group in wanted for name, figure in group.items()}

    @builtin(f"{kind}_statistics", doc=f"Print the statistics that {kind}_statistics/2 gives.")
    def show(m: Engine) -> None:
        lines = [f"  {name:22}: {_figure_text(name, value)}" for name, value in figures(m).items()]
        m.say(f"Statistics {title}:", *lines)

    doc = f"Value is the statistic Name of {about}"

    @builtin.control(f"{kind}_statistics(?Name, ?Value)", doc=doc)
    def look_up(m: Engine, k: Frame, name: Term, value: Term) -> Frame | None:
        wanted = [item for item in figures(m).items() if type(name) is Var or item[0] == name]
        return offer(m, k, (name, value), ((key, _value(figure)) for key, figure in wanted))


def _value(figure: Term | Callable[[], Term]) -> Term:
    return figure() if callable(figure) else figure


def _figure_text(name: str, figure: Term | Callable[[], Term]) -> str:
    if name in ("goals", "goal_counts"):
        return "(run show_goals/0)"
    value = _value(figure)
    return f"{value:.9g}" if isinstance(value, float) else str(value)


_declare_statistics(
    "learn",
    "on learning",
    "the last learning.\n\nThe names are log_likelihood, log_post, log_prior, lambda, bic, cs "
    "(Cheeseman-Stutz), free_energy, num_switches, num_switch_values, num_parameters, "
    "num_iterations, num_iterations_vb, goals, goal_counts, learn_time, learn_search_time and "
    "em_time. It fails for one that the method does not give.",
)
_declare_statistics(
    "graph",
    "on the size of the explanation graphs",
    "the last support graph: num_subgraphs, num_nodes, num_goal_nodes, num_switch_nodes or "
    "avg_shared.",
)
_declare_statistics(
    "infer",
    "on inference",
    "the last inference: infer_time, infer_search_time or infer_calc_time, in seconds.",
)
_declare_statistics(
    "mcmc",
    "on MCMC sampling",
    "the last MCMC sampling: mcmc_sample_time, mcmc_marg_time, mcmc_pred_time or mcmc_exact_time.",
)
_declare_statistics("prism", "in PRISM", "the last graph, learning, inference or MCMC sampling.")
