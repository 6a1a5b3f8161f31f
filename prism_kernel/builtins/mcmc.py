"""Bayesian inference by MCMC: the marginal likelihood, and prediction."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from prism_kernel.builtins.numeric import infer
from prism_kernel.builtins.viterbi import RERANK, reranked
from prism_kernel.errors import PrismError
from prism_kernel.learning.statistics import Statistics
from prism_kernel.program.engine import Engine, Remarks
from prism_kernel.prolog.arguments import as_goal, as_integer, as_list, read_options
from prism_kernel.prolog.errors import domain_error
from prism_kernel.prolog.flags import NATURAL, POSITIVE_INTEGER, Domain, Flag
from prism_kernel.prolog.registry import Topic
from prism_kernel.syntax.goals import operands
from prism_kernel.syntax.lists import NIL
from prism_kernel.syntax.terms import Term, struct

if TYPE_CHECKING:
    from prism_kernel.learning.data import Data
    from prism_kernel.sampling.mcmc import Chain, Posterior, Schedule

builtin = Topic("MCMC and the marginal likelihood")

_MESSAGES = ("all", "none", "search", "em", "mcmc", "stats", "misc")

MCMC_E = Flag("mcmc_e", 2000, NATURAL, "How many steps an MCMC chain takes, burn-in included.")
MCMC_B = Flag("mcmc_b", 1000, NATURAL, "How many steps MCMC takes before it keeps any sample.")
MCMC_S = Flag("mcmc_s", 5, POSITIVE_INTEGER, "How many steps of MCMC lie between two samples.")
MCMC_MESSAGE: Flag[Term] = Flag(
    "mcmc_message",
    "all",
    Domain(
        "all, none, or some of search+em+mcmc+stats+misc",
        lambda term: all(part in _MESSAGES for part in operands(term, "+")),
    ),
    "What mcmc/2 prints: its statistics, if this is all or has stats. With none, it draws nothing.",
)


class LastSamples:
    posterior: Posterior | None = None


def _stored(m: Engine) -> Posterior:
    if (posterior := m.state(LastSamples).posterior) is None:
        message = "There are no MCMC samples yet. Call mcmc(Goals) first."
        raise PrismError(message, struct("existence_error", "mcmc_samples", "none"))
    return posterior


@contextmanager
def _timed(m: Engine, name: str) -> Iterator[None]:
    started = time.perf_counter()
    yield
    m.state(Statistics).groups["mcmc"][f"mcmc_{name}_time"] = time.perf_counter() - started


def _data(goals: list[Term]) -> Data:
    from prism_kernel.learning.data import observe

    if (data := observe(goals)).conditions:
        raise domain_error("observation", "failure", "MCMC needs a model that never fails.")
    return data


def _schedule(m: Engine, options: Term) -> Schedule:
    from prism_kernel.sampling.mcmc import Schedule

    flags = {"end": MCMC_E, "burn_in": MCMC_B, "skip": MCMC_S}
    chosen = read_options(as_list(options), "mcmc_option", {n: f.domain for n, f in flags.items()})
    end, burn_in, skip = (as_integer(chosen.get(n, m.flags[flag])) for n, flag in flags.items())
    if not (schedule := Schedule(end, burn_in, skip)).sampled:
        raise PrismError(
            f"A chain with end({end}), burn_in({burn_in}) and skip({skip}) gives no "
            "samples. Make end at least burn_in + skip.",
            struct("domain_error", "mcmc_options", "end"),
        )
    return schedule


def _sample(m: Engine, goals: list[Term], options: Term, quiet: bool = True) -> Posterior:
    from prism_kernel.builtins.numeric.inference import MOST_PICTURES
    from prism_kernel.sampling.mcmc import Chain

    schedule, data = _schedule(m, options), _data(goals)
    chain = Chain(m, data)
    messages = operands(m.flags[MCMC_MESSAGE], "+")
    drawn = m.display.graphical and messages != ["none"]
    with _timed(m, "sample"):
        if drawn and m.state(Remarks).allow("chain", MOST_PICTURES):
            posterior = _run_and_draw(m, chain, schedule, data)
        else:
            with m.display.progress("MCMC", schedule.end) as report:
                posterior = chain.run(schedule, None, report)
    if not quiet and not m.display.graphical and {"all", "stats"} & set(messages):
        seconds = m.state(Statistics).groups["mcmc"]["mcmc_sample_time"]
        m.say("Statistics on MCMC sampling:", f"\tMCMC sampling time: {seconds:.3f}", "")
    m.state(LastSamples).posterior = posterior
    return posterior


def _run_and_draw(m: Engine, chain: Chain, schedule: Schedule, data: Data) -> Posterior:
    from prism_kernel.learning.history import History, switch_labels, true_parameters
    from prism_kernel.views.learning import Learning, Restart

    restart = Restart()
    view = Learning("MCMC", "log joint probability", switch_labels(chain.layout), [restart])
    view.true_parameters = true_parameters(m, chain.layout, data)
    with m.display.live(view) as changed:

        def report(step: int) -> None:
            restart.iterations, restart.objective = step, restart.steps[-1].objective
            changed()

        try:
            posterior = chain.run(schedule, History(restart, chain.layout.size), report)
        except KeyboardInterrupt:
            view.interrupted = True
            raise
        finally:
            view.finished = True
        view.report = [f"MCMC kept {len(schedule.sampled)} samples from {schedule.end} steps."]
    return posterior


@builtin("mcmc(+Goals)", "mcmc(+Goals, +Options)")
def mcmc(m: Engine, goals: list[Term], options: Term = NIL) -> None:
    """Sample explanations of the observations Goals, for marg_mcmc/1 and predict_mcmc/2.

    The prior is the switches' hyperparameters, and no switch changes. The options end(Steps),
    burn_in(Steps) and skip(Steps) default to the flags mcmc_e, mcmc_b and mcmc_s.
    """
    _sample(m, goals, options, quiet=False)


@builtin("marg_mcmc(-Estimates)")
def marg_mcmc(m: Engine) -> list[float]:
    """Estimates is [FreeEnergy,LogMarginalLikelihood] from the last MCMC samples.

    The first is the lower bound that variational Bayes gives for the second.
    """
    with _timed(m, "marg"):
        return [_stored(m).free_energy, _stored(m).log_marginal]


@builtin("marg_mcmc")
def print_marg_mcmc(m: Engine) -> None:
    """Print the free energy and the log marginal likelihood that the last MCMC samples give."""
    energy, marginal = marg_mcmc(m)
    m.say("", f"Free energy = {energy:.12f}")
    m.say(f"Estimated log-marginal-likelihood = {marginal:.12f}", "")


@builtin("marg_mcmc_full(+Goals, +Options, -Estimates)")
def marg_mcmc_full(m: Engine, goals: list[Term], options: Term) -> list[float]:
    """mcmc/2 and then marg_mcmc/1."""
    _sample(m, goals, options)
    return marg_mcmc(m)


@builtin("marg_mcmc_full(+Goals)", "marg_mcmc_full(+Goals, +Options)")
def print_marg_mcmc_full(m: Engine, goals: list[Term], options: Term = NIL) -> None:
    """mcmc/2 and then marg_mcmc/0."""
    _sample(m, goals, options)
    print_marg_mcmc(m)


@builtin("ave_marg_mcmc(+N, +Goals, +Options, -Energy, -Marginal)")
def averages(m: Engine, n: int, goals: list[Term], options: Term) -> tuple[list[float], ...]:
    """Run marg_mcmc_full/3 N times. Each result is a list [Mean,StandardDeviation]."""
    import numpy as np

    if n < 1:
        raise domain_error("number_of_runs", n, "Give a positive integer.")
    runs = []
    for run in range(1, n + 1):
        runs.append(marg_mcmc_full(m, goals, options))
        m.say(f"[{run}] VFE = {runs[-1][0]:.12f}, EML = {runs[-1][1]:.12f}")
    return tuple([float(xs.mean()), float(xs.std(ddof=int(n > 1)))] for xs in np.array(runs).T)


@builtin("ave_marg_mcmc(+N, +Goals, +Options, -Marginal)")
def average_marginal(m: Engine, n: int, goals: list[Term], options: Term) -> list[float]:
    """Marginal is [Mean,StandardDeviation] of N estimates of the log marginal likelihood."""
    return averages(m, n, goals, options)[1]


@builtin("ave_marg_mcmc(+N, +Goals)", "ave_marg_mcmc(+N, +Goals, +Options)")
def print_averages(m: Engine, n: int, goals: list[Term], options: Term = NIL) -> None:
    """Print the mean and the standard deviation of N runs of marg_mcmc_full/3."""
    results = zip(("VFE", "Estimated ML"), averages(m, n, goals, options), strict=True)
    lines = (f"{name}: ave = {mean:.12f}, std = {std:.12f}" for name, (mean, std) in results)
    m.say("", f"Iteration: {n}", *lines, "")


@builtin("marg_exact(+Goals, -LogMarginal)")
def marg_exact(m: Engine, goals: list[Term]) -> float:
    """The exact log marginal likelihood of a few observations, under the hyperparameters."""
    from prism_kernel.learning.marginal import exact_log_marginal

    with _timed(m, "exact"):
        return exact_log_marginal(m, _data(goals))


@builtin("marg_exact(+Goals)")
def print_marg_exact(m: Engine, goals: list[Term]) -> None:
    """Print the exact log marginal likelihood of a few observations."""
    m.say(f"Exact log-marginal-likelihood = {marg_exact(m, goals):f}")


@builtin("predict_mcmc(+New, -Answers)", "predict_mcmc(+Candidates, +New, -Answers)")
def predict_mcmc(
    m: Engine, new: list[Term], candidates: int | None = None
) -> list[list[Term]] | None:
    """Answers has [Goal,Explanation,LogP] for each goal in New, by the last MCMC samples.

    The explanation is the most probable of Candidates (the flag rerank), and binds the goal.
    """
    posterior, answers = _stored(m), []
    if candidates is not None and candidates < 1:
        raise domain_error("number_of_explanations", candidates, "Give a positive integer.")
    with _timed(m, "pred"):
        for goal in map(as_goal, new):
            if not (inference := infer(m, goal, best=True)).explained():
                return None
            predictive = posterior.predictive(inference.found.switches)
            best = reranked(inference, predictive, candidates or m.flags[RERANK])[0]
            answers.append([goal, best.explanation(), best.score])
            m.unify(goal, best.instance())
    return answers


@builtin(
    "predict_mcmc_full(+Goals, +New, -Answers)",
    "predict_mcmc_full(+Goals, +Options, +New, -Answers)",
    "predict_mcmc_full(+Goals, +Options, +Candidates, +New, -Answers)",
)
def predict_mcmc_full(
    m: Engine,
    goals: list[Term],
    new: list[Term],
    options: Term = NIL,
    candidates: int | None = None,
) -> list[list[Term]] | None:
    """mcmc/2 on the observations Goals, and then predict_mcmc/3."""
    _sample(m, goals, options)
    return predict_mcmc(m, new, candidates)
