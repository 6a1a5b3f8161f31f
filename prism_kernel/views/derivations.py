"""The SLD tree of a goal, or with labelled clauses its SSLD tree."""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Literal

from prism_kernel.views import View, counted, format_log

# `pruned` stands for branches that a cut took away, and `omitted` for those that a limit hides.
Ending = Literal["", "success", "failure", "pruned", "omitted", "error"]

TEXT_WIDTH = 160


@dataclass
class TreeNode:
    """A node, with the step that leads to it. The first of its goals is resolved next."""

    parent: int | None
    rule: str = ""  # as in "clause 2"
    source: str = ""  # the text of that clause
    bindings: list[str] = field(default_factory=list)  # of the parent's variables
    factor: float | None = None  # the probability of the step, if it is a random choice
    probability: float = 1.0  # of all the steps from the root
    # The logarithms of the densities of observed numbers: this step's, and all from the root.
    density: float | None = None
    densities: float | None = None
    goals: list[str] = field(default_factory=list)
    negated: bool = False  # it belongs to the search that decides a negation
    ending: Ending = ""
    remark: str = ""  # the answer of a success, or else why the branch ends

    @property
    def log_weight(self) -> float:
        return (math.log(self.probability) if self.probability else -math.inf) + (
            self.densities or 0
        )

    @property
    def weight(self) -> str:
        if self.densities is None:
            return f"p = {self.probability:.4g}"
        return f"density = {format_log(self.log_weight)}"

    @property
    def step(self) -> str:
        if self.density is not None:
            return f"density {format_log(self.density)}"
        return self.rule if self.factor is None else f"{self.factor:.4g} : {self.rule}"


@dataclass
class Derivations(View):
    goal: str
    labelled: bool
    nodes: list[TreeNode] = field(default_factory=list)  # in the order of Prolog's search
    limits: list[str] = field(default_factory=list)  # where the tree was cut, and how to see more
    overlapping: bool = False  # the choices are named trials, so refutations can hold together

    @property
    def probabilistic(self) -> bool:
        return any(node.factor is not None for node in self.nodes)

    def heading(self) -> str:
        return f"{'SSLD' if self.labelled else 'SLD'} tree of {self.goal}"

    def summary(self) -> str:
        endings = Counter(node.ending for node in self.nodes)
        successes = endings["success"]
        text = f"{successes:,} success{'' if successes == 1 else 'es'}"
        text += f" and {counted(endings['failure'], 'failure')}{' so far' * bool(self.limits)}."
        if not (self.probabilistic and successes):
            return text
        total = math.fsum(node.probability for node in self.nodes if node.ending == "success")
        ends = [node for node in self.nodes if node.ending == "success"]
        if any(node.densities is not None for node in ends) and not self.overlapping:
            top = max(logs := [node.log_weight for node in ends])
            log = top + math.log(sum(math.exp(x - top) for x in logs)) if top > -math.inf else top
            return f"{text} The density of the successes is {format_log(log)} in all."
        if successes == 1 and ends[0].densities is None:
            return f"{text} The success has probability {total:.4g}."
        if self.overlapping:
            return f"{text} Successes may hold together, so use prob/2 and not their sum."
        return f"{text} The probabilities of the successes add up to {total:.4g}."

    def notes(self) -> list[str]:
        return [self.summary(), *self.limits]

    def text(self) -> str:
        children: list[list[int]] = [[] for _ in self.nodes]
        for i, node in enumerate(self.nodes):
            if node.parent is not None:
                children[node.parent].append(i)
        lines, pending, weighed = [self.heading()], [(0, "", "")], self.probabilistic
        while pending:
            i, branch, indent = pending.pop()
            lines.append(branch + _line(self.nodes[i], weighed))
            for child in reversed(children[i]):
                own, below = ("└─ ", "   ") if child == children[i][-1] else ("├─ ", "│  ")
                pending.append((child, indent + own, indent + below))
        return "\n".join(lines + self.notes())


def clipped(text: str, width: int) -> str:
    return text if len(text) <= width else text[: width - 1] + "…"


def _line(node: TreeNode, weighed: bool) -> str:
    parts = [f"[{', '.join([node.step, *node.bindings])}]"] if node.rule else []
    if node.goals:
        parts.append("?- " + clipped(" ".join(node.goals), TEXT_WIDTH))
    if node.ending in ("success", "failure", "error"):
        parts.append(f"=> {node.ending}{':' * bool(node.remark)} {node.remark}".rstrip())
    elif node.ending:
        parts.append(f"... {node.remark}")
    if weighed and (node.goals or node.ending == "success"):
        parts.append(f"({node.weight})")
    return "  ".join(parts)
