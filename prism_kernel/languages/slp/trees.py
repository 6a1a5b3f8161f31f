"""The SLD tree of a goal: depth first and from the left, as Prolog searches it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from itertools import count

from prism_kernel.errors import PrismError
from prism_kernel.languages.slp.lowering import reached
from prism_kernel.languages.slp.resolution import (
    Branch,
    Branches,
    CutPoint,
    Resolvent,
    Resolver,
    Subgoal,
    subgoals,
)
from prism_kernel.program.engine import Engine
from prism_kernel.prolog.bodies import has_cut
from prism_kernel.prolog.machine import Layer, Rank
from prism_kernel.prolog.unify import Trail, undo, unify
from prism_kernel.syntax.goals import Goal
from prism_kernel.syntax.lists import make_list
from prism_kernel.syntax.terms import Struct, Term, Var, deref
from prism_kernel.syntax.walks import occurrences, variables
from prism_kernel.syntax.writer import write_term
from prism_kernel.views.derivations import Derivations, Ending, TreeNode

TERM_LENGTH = 300
MOST_GOALS = 30  # of a node are written

Names = dict[Var, str]

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_NOT_TRIED = {"!": "pruned by the cut", "\\+": "not needed"}


@dataclass
class _Fork:
    """A node on the present branch."""

    node: int
    branches: Branches
    names: Names  # of its variables, the oldest first
    mark: int  # the length of the trail
    has_child: bool = False


class SLDTree:
    """Grows the tree of a goal, up to a depth and a size. `names` spells the goal's variables."""

    def __init__(self, m: Engine, goal: Goal, names: Names, depth: int, size: int) -> None:
        self.m, self.goal, self.depth, self.size = m, goal, depth, size
        self.resolver, self.trail = Resolver(m, size + 2), Trail()
        self.forks: list[_Fork] = []
        self.serials = count(1)
        self.names = self._named(names, [goal])
        self.view = Derivations(self._write(goal, self.names, 80), bool(reached(m, goal)))
        self.view.overlapping = m.call_graph.reach(goal).named

    def grow(self) -> Derivations:
        m, resolver = self.m, self.resolver
        try:
            with m.explaining(resolver), m.database.layer(Layer(Rank.UNTABLED, resolver.layer)):
                self._search()
        finally:
            for fork in reversed(self.forks):
                fork.branches.drop()
            undo(self.trail, 0)
        return self.view

    def _search(self) -> None:
        nodes = self.view.nodes
        try:
            self._arrive(TreeNode(None), Resolvent(subgoals(self.goal, 0)), self.names)
            while self.forks and len(nodes) < self.size:
                self.m.tick()
                fork = self.forks[-1]
                undo(self.trail, fork.mark)
                if (branch := fork.branches.take()) is not None:
                    self._follow(fork, branch)
                else:
                    self._leave()
        except PrismError as error:
            if len(nodes) <= 1:
                raise
            nodes.append(TreeNode(self.forks[-1].node, ending="error", remark=error.message))
            self.view.limits.append(f"An error ends the search, as in Prolog: {error.message}")
            return
        self._stop_at_size()

    def _leave(self) -> None:
        if not (fork := self.forks.pop()).has_child:
            node = self.view.nodes[fork.node]
            node.ending, node.remark = "failure", fork.branches.why_none

    def _stop_at_size(self) -> None:
        remark, omitted = "size limit", False
        if self.forks and not self.forks[-1].has_child:
            node = self.view.nodes[self.forks.pop().node]
            node.ending, node.remark, omitted = "omitted", remark, True
        if self._prune(0, "omitted", remark) or omitted:
            self._note_limit(f"after {self.size} nodes", f"size({2 * self.size})")

    def _note_limit(self, where: str, option: str) -> None:
        note = f"The tree is cut {where}. To see more: show_derivations(Goal, [{option}])."
        if note not in self.view.limits:
            self.view.limits.append(note)

    def _follow(self, fork: _Fork, branch: Branch) -> None:
        fork.has_child = True
        unify(*branch.equation, self.trail)
        suffix = str(len(self.forks)).translate(_SUBSCRIPTS)
        known = fork.names | {variable: name + suffix for variable, name in branch.names.items()}
        names = self._named(known, [self.goal, *_terms(branch.state)])
        bindings = self._bindings(fork.names, names)
        node = TreeNode(fork.node, branch.rule, branch.source, bindings, branch.factor)
        node.density = branch.density
        self._arrive(node, branch.state, names)

    def _arrive(self, node: TreeNode, state: Resolvent, names: Names) -> None:
        """Add a node, prune for the cut points that start its goals, and find its branches."""
        index, commits = len(self.view.nodes), []
        node.negated = any(isinstance(g, CutPoint) and g.kind == "\\+" for g in state.goals)
        while state.goals and isinstance(commit := state.goals[0], CutPoint):
            commits.append(commit)
            state = replace(state, goals=state.goals[1:])
        node.probability, node.goals = state.probability, self._goals(state, names)
        node.densities = state.densities
        self.view.nodes.append(node)
        for commit in commits:
            self._commit(commit)
        if not state.goals and node.negated:
            node.ending, node.remark = "failure", "proved, so the negation fails"
        elif not state.goals:
            node.ending, node.remark = "success", ", ".join(self._bindings(self.names, names))
        elif len(self.forks) >= self.depth:
            self._stop_at_depth(node, state)
        else:
            live = set(variables(make_list([self.goal, *_terms(state)])))
            names = {variable: name for variable, name in names.items() if variable in live}
            self.forks.append(fork := _Fork(index, Branches(), names, len(self.trail)))
            fork.branches = self.resolver.branches(state, len(self.forks) - 1)

    def _commit(self, commit: CutPoint) -> None:
        if commit.kind in ("\\+", "*->"):
            rest = self.forks[commit.depth].branches.drop()
            if commit.kind == "*->":
                self._stub(self.forks[commit.depth], rest, "pruned", "the condition holds")
                return
        self._prune(commit.depth, "pruned", _NOT_TRIED.get(commit.kind, "the condition holds"))

    def _stop_at_depth(self, node: TreeNode, state: Resolvent) -> None:
        """End a branch. If the omitted part may reach a cut, omit what that would prune too."""
        node.ending, node.remark = "omitted", "depth limit"
        self._note_limit(f"at depth {self.depth}", f"depth({2 * self.depth})")
        barriers = [
            goal.depth if isinstance(goal, CutPoint) else goal.cut
            for goal in state.goals
            if isinstance(goal, CutPoint) or has_cut(goal.goal)
        ]
        if barriers:
            self._prune(min(barriers), "omitted", "depends on what is cut off")

    def _prune(self, depth: int, ending: Ending, remark: str) -> bool:
        """Give up the branches that are left from a depth on. Returns whether there were any."""
        size = len(self.view.nodes)
        for fork in reversed(self.forks[depth:]):
            self._stub(fork, fork.branches.drop(), ending, remark)
        return len(self.view.nodes) > size

    def _stub(self, fork: _Fork, rules: str, ending: Ending, remark: str) -> None:
        if rules:
            self.view.nodes.append(TreeNode(fork.node, rules, ending=ending, remark=remark))

    def _named(self, known: Names, terms: list[Term]) -> Names:
        """A name for each free variable. Of two that were unified, the older name stays."""
        names: Names = {}
        for variable, name in known.items():
            if isinstance(value := deref(variable), Var):
                names.setdefault(value, name)
        for variable, uses in occurrences(make_list(terms)).items():
            if names.get(variable, "_") == "_":
                names[variable] = "_" if uses == 1 else f"_{next(self.serials)}"
        return names

    def _bindings(self, before: Names, names: Names) -> list[str]:
        values = ((name, self._write(v, names, priority=699)) for v, name in before.items())
        return [f"{name} = {value}" for name, value in values if name not in (value, "_")]

    def _goals(self, state: Resolvent, names: Names) -> list[str]:
        """Each goal, with what separates it from the next."""
        texts: list[str] = []
        for goal in state.goals[:MOST_GOALS]:
            if isinstance(goal, Subgoal):
                texts.append(self._write(_shown(goal), names) + ",")
            elif goal.kind.endswith("->"):
                texts[-1] = f"{texts[-1].removesuffix(',')} {goal.kind}"
        if left := len(state.goals[MOST_GOALS:]):
            texts.append(f"… {left} more")
        elif texts:
            texts[-1] = texts[-1].removesuffix(",") + " true" * texts[-1].endswith("->")
        return texts

    def _write(
        self, term: Term, names: Names, length: int = TERM_LENGTH, priority: int = 999
    ) -> str:
        write = partial(write_term, quoted=True, exact=False, max_length=length, priority=priority)
        return write(term, self.m.operators, names=dict.fromkeys(variables(term), "_") | names)


def _terms(state: Resolvent) -> Iterable[Term]:
    return (_shown(goal) for goal in state.goals if isinstance(goal, Subgoal))


def _shown(call: Subgoal) -> Term:
    """A goal as the user wrote it. The loader has made each loop a call of a `$` predicate."""
    if isinstance(goal := deref(call.goal), Struct) and goal.name.startswith("$"):
        return Struct("loop", goal.args)
    return goal if call.shown is None else call.shown
