"""How the numbers of one vertex come about, written out for the explorer's side panel."""

import math
from typing import Any

import numpy as np

from prism_kernel.views import format_log
from prism_kernel.views.graph import GraphView

TERMS = 12  # the most terms of a sum, or factors of a product, that are written out
NAME_WIDTH = 40
WHOLE_WIDTH = 50_000


def workings(view: GraphView, vertex: int) -> dict[str, Any]:
    is_node = vertex >= view.graph.outcomes
    return {
        "vertex": vertex,
        "label": view.label(vertex, WHOLE_WIDTH),
        "isNode": is_node,
        "isDensity": not is_node and view.densities is not None and bool(view.densities[vertex]),
        "isRoot": vertex == view.root,
        "inCycle": any(vertex in cycle for cycle in view.graph.cycles),
        "inside": format_log(view.inside[vertex]),
        "outside": format_log(view.outside(vertex)),
        "posterior": format_log(view.posterior(vertex)),
        "viterbi": format_log(view.viterbi.logs[vertex]),
        "goal": format_log(view.inside[view.root]),
        "explanations": _inside_sum(view, vertex) if is_node else None,
        "uses": _outside_sum(view, vertex),
    }


def _inside_sum(view: GraphView, node: int) -> dict[str, Any]:
    """The largest terms of a node's inside probability. There is one for each explanation."""
    shares, first = view.shares(node), view.graph.explanations(node).start
    ranking = np.argsort(-shares, kind="stable")
    terms = [
        {**_product(view, view.graph.factors_of(e), view.product(e)), "source": view.source(e)}
        for e in (first + np.sort(ranking[:TERMS])).tolist()
    ]
    rest = float(shares[ranking[TERMS:]].sum())
    log = math.log(rest) + view.inside[node] if rest else -math.inf
    return {"terms": terms, "more": len(ranking[TERMS:]), "rest": format_log(log)}


def _outside_sum(view: GraphView, vertex: int) -> dict[str, Any]:
    """A term for each use of the vertex: the using node's outside, times the other factors."""
    graph = view.graph
    places = np.flatnonzero(graph.factors == vertex).astype(graph.first_factor.dtype)
    explanations = graph.first_factor.searchsorted(places, "right") - 1
    parents = graph.first_explanation.searchsorted(explanations.astype(places.dtype), "right") - 1
    uses = np.arange(len(places)) if view.whole else np.flatnonzero(np.isin(parents, view.nodes))
    terms = []
    for use in uses[np.argsort(-view.flow[parents[uses]], kind="stable")[:TERMS]]:
        parent, others = int(parents[use]), graph.factors_of(explanations[use])
        del others[places[use] - graph.first_factor[explanations[use]]]
        outside = view.outside(parent)
        term = _product(view, others, outside + view.inside[others].sum())
        terms.append({**term, "parent": _factor(view, parent, outside)})
    return {"terms": terms, "more": len(uses) - len(terms)}


def _product(view: GraphView, factors: list[int], log: float) -> dict[str, Any]:
    return {
        "factors": [_factor(view, vertex, view.inside[vertex]) for vertex in factors[:TERMS]],
        "more": len(factors[TERMS:]),
        "rest": format_log(view.inside[factors[TERMS:]].sum()),
        "value": format_log(log),
    }


def _factor(view: GraphView, vertex: int, log: float) -> dict[str, Any]:
    return {"vertex": vertex, "label": view.label(vertex, NAME_WIDTH), "value": format_log(log)}
