"""Real numbers in the samples of a goal. No two are the same, so they are counted in bins."""

import math
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from prism_kernel.views.bells import bin_edges, formatter
from prism_widgets.histogram.view import Bin, Normal, Spread


def spread(name: str, numbers: list[float], normals: Iterable[tuple[Normal, float]]) -> Spread:
    """`normals` has the exact distribution, with weights of any scale, if that is known."""
    weights = defaultdict[Normal, float](float)
    for normal, weight in normals:
        weights[normal] += weight
    total = sum(weights.values())
    mixture = {normal: weight / total for normal, weight in weights.items() if weight}
    edges = bin_edges(np.array(numbers), len(numbers)).tolist()
    counts = np.histogram(numbers, edges)[0].tolist()
    write = formatter((edges[1] - edges[0]) / 10, max(map(abs, edges)))

    def below(x: float) -> float:
        return sum(w * math.erfc((m - x) / math.sqrt(2 * v)) / 2 for (m, v), w in mixture.items())

    bins = [
        Bin(f"{write(low)} to {write(high)}", count, below(high) - below(low) if mixture else None)
        for low, high, count in zip(edges, edges[1:], counts, strict=False)
    ]
    return Spread(name, edges, bins, mixture)
