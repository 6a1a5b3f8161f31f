"""Progol's search, clause by clause: the bottom clause, the lattice and the examples."""

import math
from typing import Any

from prism_kernel.views.derivations import clipped
from prism_kernel.views.progol import CoveringStep, ProgolRun, ScoredClause
from prism_widgets import draws
from prism_widgets.common.layout import MARGIN, Edge, Node, draw_graph
from prism_widgets.common.theme import COLOUR, arranged, captioned, paragraph, still_svg
from prism_widgets.common.widget import Widget

POSITIVES, NEGATIVES = 24, 12  # examples that are shown
DRAWN = 150  # clauses of a lattice
LABEL_WIDTH = 36
LEGEND = "Each box adds a literal to the clause on its left. Dashed: pruned. Thick: the best."


@draws(ProgolRun)
class ProgolStepper(Widget[ProgolRun]):
    script = "progol.js"

    def still(self) -> str:
        view = self.view
        parts = [paragraph(view.summary, bold=True)]
        parts += [paragraph(f"Warning: {warning}", colour="red") for warning in view.warnings]
        if view.rounds:
            shown = view.rounds[self._opening()]
            title = f"The search for {clipped(view.positives[shown.seed], 60)}"
            parts.append(captioned(_lattice(view, shown, marked=True), title, LEGEND))
        parts.append(paragraph(view.source.rstrip()))
        return still_svg(arranged(parts, gap=8), selectable=True)

    def _opening(self) -> int:
        """The search that is running, or at the end the first that found a clause."""
        rounds = self.view.rounds
        if not self.view.summary:
            return len(rounds) - 1
        return next((i for i, shown in enumerate(rounds) if shown.covered), 0)

    def contents(self) -> dict[str, Any]:
        view = self.view
        return {
            "scoring": view.scoring,
            "summary": view.summary,
            "warnings": list(view.warnings),
            "source": view.source,
            "legend": LEGEND,
            "seeds": [clipped(view.positives[shown.seed], 60) for shown in view.rounds],
            "round": self.on_round(self._opening()) if view.rounds else None,
        }

    def on_round(self, index: int) -> dict[str, Any]:
        view, shown = self.view, self.view.rounds[index]
        drawn, remaining = _drawn(shown), set(shown.remaining)
        # The examples that matter to this search come first.
        examples = range(len(view.positives))
        order = sorted(examples, key=lambda e: (e != shown.seed, e not in remaining))
        positives = sorted(order[:POSITIVES])
        still_covered = [e for tried in reversed(drawn) if tried.leads for e in tried.negatives]
        negatives = list(dict.fromkeys([*still_covered, *range(len(view.negatives))]))[:NEGATIVES]

        def step(tried: ScoredClause) -> dict[str, Any]:
            good, bad = set(tried.positives), set(tried.negatives)
            return {
                "number": tried.number,
                "parent": tried.parent,
                "clause": shown.clause(tried),
                "literals": list(tried.literals),
                "terms": [_number(term) for term in (tried.total, *tried.terms, tried.score)],
                "positives": [e for e in positives if e in good],
                "negatives": [e for e in negatives if e in bad],
                "counts": [len(good), len(bad)],
                "flaw": tried.flaw,
                "leads": tried.leads,
                "pruned": tried.pruned,
                "prunedAt": tried.pruned_at,
            }

        return {
            "index": index,
            "seed": shown.seed,
            "head": shown.head,
            "body": shown.body,
            "svg": _lattice(view, shown),
            "steps": [step(tried) for tried in drawn],
            "count": shown.count,
            "best": shown.best,
            "accepted": len(shown.covered),
            "positives": [[e, view.positives[e], e not in remaining] for e in positives],
            "negatives": [[e, view.negatives[e], False] for e in negatives],
            "totals": [len(view.positives), len(view.negatives)],
            "remaining": len(remaining),
        }


def _way_to_best(shown: CoveringStep) -> set[int]:
    numbers, last = set(), shown.best
    while last is not None:
        numbers.add(last)
        last = shown.tried[last].parent
    return numbers


def _drawn(shown: CoveringStep) -> list[ScoredClause]:
    return [shown.tried[n] for n in sorted({*sorted(shown.tried)[:DRAWN], *_way_to_best(shown)})]


def _label(view: ProgolRun, shown: CoveringStep, tried: ScoredClause) -> str:
    literal = clipped(shown.body[tried.literals[-1]] if tried.literals else shown.head, LABEL_WIDTH)
    negatives = f" \u2212{len(tried.negatives)}" if view.negatives else ""
    return f"{literal} \u2502 +{len(tried.positives)}{negatives} f={_number(tried.score)}"


def _lattice(view: ProgolRun, shown: CoveringStep, marked: bool = False) -> str:
    """With `marked`, it shows how the search ended. Otherwise the script marks each step."""
    labels = {tried: _label(view, shown, tried) for tried in _drawn(shown)}
    widths: dict[int, float] = {}  # the clauses of one length make an even column
    for tried, label in labels.items():
        width = (Node("", [label]).size[0] + 2 * MARGIN) / 72
        widths[len(tried.literals)] = max(width, widths.get(len(tried.literals), 0))
    nodes, edges, way = [], [], _way_to_best(shown)
    for tried, label in labels.items():
        style = {"width": str(widths[len(tried.literals)])}
        if marked and tried.number == shown.best:
            style |= {"penwidth": "3", "color": COLOUR["green"], "fillcolor": COLOUR["green-tint"]}
        elif marked and tried.pruned:
            style |= {"style": "filled,rounded,dashed", "fillcolor": COLOUR["panel"]}
        key, data = str(tried.number), {"clause": str(tried.number)}
        nodes.append(Node(key, [label], shown.clause(tried), "clause", style, data))
        if tried.parent is not None:
            weight = "100" if tried.number in way else "1"  # keeps the way to the best level
            ends = {"tailport": "e", "headport": "w", "arrowhead": "none", "weight": weight}
            edges.append(Edge("", tail=str(tried.parent), head=key, style=ends, data=data))
    nodes = nodes or [Node("", [clipped(shown.head, LABEL_WIDTH)])]
    return draw_graph(nodes, edges, rankdir="LR", nodesep="0.07", ranksep="0.45", splines="line")


def _number(x: float) -> str:
    if math.isinf(x):
        return "\u221e" if x > 0 else "\u2212\u221e"
    return f"{round(x, 2 if abs(x) < 10 else 1) + 0:g}".replace("-", "\u2212")
