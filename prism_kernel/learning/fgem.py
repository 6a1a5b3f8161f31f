"""fgEM: graphical EM for a model whose failed tries go unseen.

See section 4.2 of Sato, Kameya and Zhou 2005, which has no figure for it. An observation G has the
probability P(G) / P(success), and P(failure) / P(success) failed tries are expected before it. The
outcomes in those are hidden choices like any other, so the E-step adds them to eta. The loop and
the M-step are those of `graphical_em.py`.
"""

import math

from prism_kernel.graph.support import Floats


def failed_tries(log_success: float) -> float:
    """P(failure) / P(success), kept below what would overflow."""
    return max(math.expm1(min(-log_success, 600)), 0)


def e_step(T: float, log_failure: float, eta_failure: Floats) -> tuple[float, Floats, float]:
    """What T observations add to lambda, to eta, and to the number of failed tries.

    `log_failure` and `eta_failure` are what graphical EM's E-step gives for the goal `failure`.
    """
    log_success = math.log(-math.expm1(log_failure))
    failures = failed_tries(log_success)
    return -T * log_success, T * (failures * eta_failure), T * failures
