"""The exact marginal likelihood: a sum over all the ways to explain the data.

Only how often each outcome is used matters, so explanations are counted by that. Those counts are
packed into one integer, where joining two explanations is an addition.
"""

import math
from collections import Counter
from collections.abc import Mapping

import numpy as np

from prism_kernel.errors import PrismError
from prism_kernel.exact.inference import explain
from prism_kernel.exact.overlap import sums_of, warn_overlap
from prism_kernel.graph.support import Floats, Longs
from prism_kernel.learning.data import Data
from prism_kernel.learning.e_steps import e_step_on_graph
from prism_kernel.learning.flags import MAX_EXACT_TERMS
from prism_kernel.learning.layout import Layout
from prism_kernel.learning.likelihood import Likelihood
from prism_kernel.program.engine import Engine
from prism_kernel.program.gaussian import refuse_gaussians
from prism_kernel.search.flags import SUMS
from prism_kernel.syntax.terms import struct


class Predictive:
    """An equal mixture of Dirichlet distributions, each given by a row of `alphas`."""

    def __init__(self, layout: Layout, alphas: Floats) -> None:
        self.layout, self.alphas = layout, np.atleast_2d(alphas)
        self.switch = np.repeat(np.arange(len(layout.switches)), layout.sizes)  # of each outcome
        self.totals = np.array([layout.sums(row) for row in self.alphas])
        self.means: Floats = (self.alphas / self.totals[:, self.switch]).mean(axis=0)

    def log_probability(self, counts: Mapping[int, int], places: Longs) -> float:
        """Of an explanation with these counts of outcome vertices, which lie at `places`."""
        outcomes, trials = Counter[int](), Counter[int]()
        for vertex, count in counts.items():
            outcomes[places[vertex]] += count
            trials[self.switch[places[vertex]]] += count
        logs = _log_rising(self.alphas, outcomes) - _log_rising(self.totals, trials)
        return log_mean(logs)


def _log_rising(alphas: Floats, counts: Counter[int]) -> Floats:
    """For each row, the log of the product of `a (a + 1) ... (a + count - 1)` over the columns."""
    from scipy.special import gammaln

    chosen, n = alphas[:, list(counts)], np.array(list(counts.values()), float)
    logs: Floats = (gammaln(chosen + n) - gammaln(chosen)).sum(axis=1)
    return logs


def log_mean(logs: Floats) -> float:
    return float(np.logaddexp.reduce(logs)) - math.log(len(logs))


BYTES = 8  # for the count of one outcome

Tally = Counter[int]  # for each way to use the outcomes, the number of explanations


def exact_log_marginal(m: Engine, data: Data) -> float:
    found = explain(m, data.goals, detail=SUMS)
    refuse_gaussians(found.switches, "The exact marginal likelihood")
    graph = found.graph
    if graph.cycles:
        raise PrismError("The graph has a cycle, so its explanations cannot all be listed.")
    warn_overlap(m, data.goals, found, sums_of(found))
    layout = Likelihood(data, e_step_on_graph(found, data.counts)).layout
    tallies = [Tally([1 << 8 * BYTES * place]) for place in layout.places(found.switches).tolist()]
    for node in graph.nodes:
        tallies.append(Tally())
        for explanation in graph.explanations(node):
            product = Tally([0])
            for vertex in graph.factors_of(explanation):
                product = _join(m, product, tallies[vertex])
            tallies[node].update(product)
    whole = Tally([0])
    for root, count in zip(graph.roots.tolist(), data.counts, strict=True):
        for _ in range(int(count)):
            whole = _join(m, whole, tallies[root])
    prior, logs = layout.gather(lambda switch: switch.alphas), []
    for packed, ways in whole.items():
        m.tick("marg_exact/2")
        counts = np.frombuffer(packed.to_bytes(BYTES * layout.size, "little"), f"<u{BYTES}")
        logs.append(math.log(ways) + layout.log_beta(prior + counts))
    return float(np.logaddexp.reduce(logs)) - layout.log_beta(prior)


def _join(m: Engine, left: Tally, right: Tally) -> Tally:
    joined = Tally()
    for a, ways in right.items():
        m.tick("marg_exact/2")
        for b, others in left.items():
            joined[a + b] += ways * others
        if len(joined) > m.flags[MAX_EXACT_TERMS]:
            raise PrismError(
                f"The exact marginal likelihood is a sum of over {m.flags[MAX_EXACT_TERMS]:,} "
                "terms. Estimate it with marg_mcmc_full/1, or raise the flag max_exact_terms.",
                struct("resource_error", "exact_terms"),
            )
    return joined
