"""Estimating the labels of a stochastic logic program.

By default this is EM that allows for the derivations that failed unseen. With the flag
slp_estimator at laplace, the labels are Laplace-corrected frequencies, as in Muggleton (2000).
"""

from collections import defaultdict
from dataclasses import replace
from functools import partial

from prism_kernel.languages.slp import lowering as slp
from prism_kernel.languages.slp.lowering import SLP_ESTIMATOR, laplace, reached
from prism_kernel.languages.slp.projection import explain_calls, refutations
from prism_kernel.learning import learn as em
from prism_kernel.learning.data import Condition, Data
from prism_kernel.learning.e_steps import explain_goals
from prism_kernel.learning.fam import ExpectedTrials
from prism_kernel.learning.flags import LEARN_MESSAGE
from prism_kernel.learning.likelihood import Likelihood
from prism_kernel.learning.statistics import Statistics
from prism_kernel.program.engine import Engine
from prism_kernel.program.gaussian import refuse_gaussians
from prism_kernel.program.switches import Switch
from prism_kernel.prolog.arguments import as_goal
from prism_kernel.prolog.errors import slash
from prism_kernel.search.engines import search
from prism_kernel.search.explanations import Explanations
from prism_kernel.search.flags import SUMS, early_limits
from prism_kernel.syntax.goals import Indicator, indicator, most_general
from prism_kernel.syntax.terms import Term
from prism_kernel.views import Table


def learn(m: Engine, data: Data, method: em.Method, picture: em.Picture | None = None) -> None:
    if m.flags[SLP_ESTIMATOR] == "laplace":
        learn_by_laplace(m, replace(data, conditions=[]))
    else:
        conditioned = replace(data, conditions=data.conditions or conditions(m, data))
        em.learn(m, conditioned, replace(method, cycles=True), picture)


def conditions(m: Engine, data: Data) -> list[Condition]:
    """Condition each observed atom on the success of its predicate's most general goal."""
    totals: dict[Indicator, float] = defaultdict(float)
    for goal, count in zip(data.goals, data.counts, strict=True):
        totals[indicator(as_goal(goal))] += count
    found = []
    for name, total in totals.items():
        if names := _labelled(m, data, name):
            goal = most_general(name)
            found.append(Condition(goal, total, True, partial(_tries, m, goal, names)))
    return found


def _tries(m: Engine, goal: Term, names: list[Indicator]) -> tuple[Explanations, ExpectedTrials]:
    found = refutations(m, goal)
    with early_limits(m):
        calls = explain_calls(m, goal, names)
    return found, ExpectedTrials([m.switches.get(slash(name)) for name in names], calls)


def _labelled(m: Engine, data: Data, name: Indicator) -> list[Indicator]:
    """The labelled predicates behind the observations of one predicate."""
    names = reached(m, general := most_general(name))
    if names or not m.call_graph.reach(general).opaque:
        return names
    # The text does not tell what is called, so the explanations must.
    goals = [goal for goal in data.goals if indicator(as_goal(goal)) == name]
    drawn = search(m, goals, detail=SUMS).switches
    return sorted({p.indicator for switch in drawn if (p := slp.definition_of(m, switch))})


def learn_by_laplace(m: Engine, data: Data) -> None:
    """Count each clause's uses. Uniform labels share an example among its refutations."""
    searched = explain_goals(m, data.goals, data.counts, hard=False, cycles=True)
    refuse_gaussians(searched.observed.switches, "The Laplace estimate of labels")
    likelihood = Likelihood(data, searched.observed)
    layout = likelihood.layout
    sizes = {s: len(p.clauses) for s in layout.switches if (p := slp.definition_of(m, s))}
    sizes = {switch: size for switch, size in sizes.items() if not switch.fixed}

    def padded(switch: Switch, labels: list[float]) -> list[float]:
        return labels + [0.0] * (len(switch.values) - len(labels))

    def uniform(switch: Switch) -> list[float]:
        return padded(switch, laplace([0] * sizes[switch])) if switch in sizes else switch.probs

    expected = likelihood.under(layout.gather(uniform)).counts
    counted = {switch: counts for switch, counts in layout.scatter(expected) if switch in sizes}
    rows = []
    for switch, counts in counted.items():
        labels = laplace(counts[: sizes[switch]])
        switch.probs, switch.counts = padded(switch, labels), counts
        switch.mark("probabilities", "learned")
        triples = zip(switch.values, counts, labels, strict=False)
        rows += [[f"{label:.6g}", f"{count:.6g}", str(text)] for text, count, label in triples]
    learned = likelihood.under(layout.gather(lambda switch: switch.probs))
    statistics = m.state(Statistics)
    statistics.data = data
    statistics.groups["graph"] = searched.size.figures()
    statistics.groups["learn"] = {
        "log_likelihood": learned.log_likelihood,
        "goals": data.listed_goals,
        "goal_counts": data.listed_counts,
    }
    if m.flags[LEARN_MESSAGE] != "none":
        m.display.show(Table("Laplace-corrected labels", ["label", "uses", "clause"], rows))
