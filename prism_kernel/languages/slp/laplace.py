"""Labels as Laplace-corrected frequencies: the second stage of Muggleton (2000)."""

from __future__ import annotations

import math
from collections.abc import Sequence


def laplace(counts: Sequence[float]) -> list[float]:
    """The labels of a definition whose clauses were used so many times each."""
    total = math.fsum(counts) + len(counts)
    return [(count + 1) / total for count in counts]
