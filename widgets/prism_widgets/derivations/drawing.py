"""The SLD tree's layout, and a caption for each step of the search."""

import textwrap
from itertools import pairwise

from prism_kernel.views.derivations import Derivations, TreeNode, clipped
from prism_widgets import Picture, Still, draws
from prism_widgets.common.layout import Edge, LayoutTooLargeError, Node, draw_graph
from prism_widgets.common.markup import lines_html
from prism_widgets.common.theme import COLOUR, captioned, still_svg
from prism_widgets.common.widget import Widget

WIDTH = 36  # characters of a node's line
EDGE_WIDTH = 28
GOAL_LINES = 4
BINDING_LINES = 3

_MARKS = {"success": "✓", "failure": "✗", "error": "⚠", "pruned": "✂", "omitted": "⋮"}
_DASHED = {"style": "filled,rounded,dashed"}
_STYLES = {
    "success": {"color": COLOUR["green"], "fillcolor": COLOUR["green-tint"], "penwidth": "2.5"},
    "failure": {"color": COLOUR["red"], "fillcolor": COLOUR["red-tint"]},
    "error": {"color": COLOUR["amber"], "fillcolor": COLOUR["amber-tint"], "penwidth": "2.5"},
    "pruned": {**_DASHED, "fillcolor": COLOUR["panel"]},
    "omitted": _DASHED,
}
_WORDS = {"style": "filled", "color": COLOUR["paper"]}
_NEGATED = {"style": "filled", "fillcolor": COLOUR["blue-tint"]}


@draws(Derivations)
def draw_tree(view: Derivations) -> Picture:
    try:
        return TreeWidget(view)
    except LayoutTooLargeError:
        return Still(lines_html(f"{view.text()}\nThis tree is too large to draw."))


class TreeWidget(Widget[Derivations]):
    script = "derivations.js"

    def contents(self) -> dict[str, object]:
        view = self.view
        steps = [
            {"parent": node.parent, "caption": _caption(view, i), "source": node.source}
            for i, node in enumerate(view.nodes)
        ]
        notes = view.notes()
        if any(node.negated for node in view.nodes):
            notes.append("Square boxes are the search that decides a negation.")
        return {"title": view.heading(), "svg": _svg(view), "notes": notes, "steps": steps}

    def still(self) -> str:
        return still_svg(captioned(self.data["svg"], self.data["title"], *self.data["notes"]))


def _svg(view: Derivations) -> str:
    """An edge's label is a node on the edge. Beside it, it could seem to belong to a neighbour."""
    nodes, edges, weighed = [], [], view.probabilistic
    for i, node in enumerate(view.nodes):
        data, style = {"step": str(i)}, _NEGATED if node.negated else {}
        hover = " ".join([*node.goals, node.remark]).strip()
        style = style | _STYLES.get(node.ending, {})
        lines = _lines(node, weighed)
        nodes.append(Node(f"n{i}", lines, hover, f"goals {node.ending}", style, data))
        if node.parent is None:
            continue
        path = [f"n{node.parent}", f"n{i}"]
        if words := _label(node):
            hover = "\n".join([node.source or node.step, *node.bindings])
            nodes.append(Node(f"s{i}", words, hover, "rule", _WORDS, data))
            path.insert(1, f"s{i}")
        taken = node.ending not in ("pruned", "omitted") or node.goals
        style = {"arrowhead": "none", "style": "solid" if taken else "dashed"}
        edges += [Edge("", style=style, data=data, tail=a, head=b) for a, b in pairwise(path)]
    return draw_graph(nodes, edges, ordering="out", ranksep="0.14", splines="line")


def _lines(node: TreeNode, weighed: bool) -> list[str]:
    lines: list[str] = []
    for goal in node.goals:
        if lines and len(lines[-1]) + len(goal) < WIDTH:
            lines[-1] += f" {goal}"
        else:
            lines.append(clipped(goal, WIDTH))
    if len(lines) > GOAL_LINES:
        lines[GOAL_LINES - 1 :] = ["…"]
    if node.ending:
        remark = node.remark or ("true" if node.ending == "success" else "fails")
        words = f"{_MARKS[node.ending]} {remark}"
        lines += textwrap.wrap(words, WIDTH, max_lines=GOAL_LINES, placeholder="…")
    if weighed and (node.ending == "success" or (node.goals and node.log_weight)):
        lines.append(node.weight)
    return lines


def _label(node: TreeNode) -> list[str]:
    bindings = node.bindings
    if len(bindings) > BINDING_LINES:
        bindings = [*bindings[: BINDING_LINES - 1], "…"]
    return [clipped(line, EDGE_WIDTH) for line in (node.step, *bindings) if line]


def _caption(view: Derivations, i: int) -> str:
    """What happens in the step to a node."""
    node = view.nodes[i]
    if node.parent is None:
        return f"?- {' '.join(node.goals) or 'true'}"
    resolved = view.nodes[node.parent].goals[0].removesuffix(",").removesuffix(" ->")
    if not node.goals and node.ending in ("pruned", "omitted", "error"):
        return f"{resolved}: {node.rule}{': ' * bool(node.rule)}{node.remark}"
    backtracks = any(other.parent == node.parent for other in view.nodes[:i])
    words = f"{'Back to ' * backtracks}{resolved}: {', '.join([node.step, *node.bindings])}"
    if node.ending in ("success", "failure"):
        words += f". {node.ending.title()}{': ' * bool(node.remark)}{node.remark}"
    return words
