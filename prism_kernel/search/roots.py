"""The search from the top: a root for each goal, and a node for each negation."""

from __future__ import annotations

from array import array
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import prism_kernel.search.deferred  # noqa: F401 - declares what rewritten clauses call
from prism_kernel.errors import PrismError
from prism_kernel.graph.support import NO_ROOT
from prism_kernel.program.engine import Engine
from prism_kernel.program.notations import complement
from prism_kernel.prolog.arguments import as_goal, as_list
from prism_kernel.prolog.call_graph import SWITCHES
from prism_kernel.prolog.calling import offer
from prism_kernel.prolog.database import Predicate
from prism_kernel.prolog.errors import slash
from prism_kernel.prolog.interning import Interner, Key, Skeleton, instantiate, pack
from prism_kernel.prolog.machine import Frame, Layer, Machine, Rank, Step, perform
from prism_kernel.prolog.metacall import call_frame
from prism_kernel.prolog.runtime.process import DEEP_RECURSION
from prism_kernel.prolog.tables import Pattern, Shape
from prism_kernel.prolog.tabling import declared_tables
from prism_kernel.prolog.unify import Trail
from prism_kernel.search.bytecode.compiler import Bytecode
from prism_kernel.search.bytecode.driver import Driver
from prism_kernel.search.deferred import Drawn, Probe, prove_certain, verdict
from prism_kernel.search.explanations import Leaves
from prism_kernel.search.flags import Budget
from prism_kernel.search.hiding import HidingOLDT
from prism_kernel.search.holes import HOLED
from prism_kernel.search.oldt import NO_CLAUSE
from prism_kernel.search.rewriting import rewrite_for_search
from prism_kernel.syntax.goals import Goal, Indicator, arguments, indicator
from prism_kernel.syntax.terms import Struct, Term, Var, struct
from prism_kernel.syntax.walks import copy, is_ground
from prism_kernel.syntax.writer import name_of


class Search(HidingOLDT):
    """The search for some goals. It is the engine's `Explainer` while it is `running`.

    If it is `compiled`, bytecode fills whatever tables it can. The goals must then be pure.
    """

    def __init__(
        self,
        m: Engine,
        bytecode: Bytecode,
        leaves: Leaves,
        compiled: bool,
        interner: Interner | None = None,
    ) -> None:
        super().__init__(m, bytecode.searched, leaves, Budget(m, self.checkpoint))
        self.bytecode, self.packed = bytecode, bytearray()  # the earlier records, 4 bytes a number
        self.compiled = compiled
        self.interner = interner or self.interner
        self.driver = Driver(self, bytecode, self.packed) if compiled else None
        self.labels: dict[int, Term] = {}  # of the nodes that no table holds
        self.gathers: list[int] = []
        self.named_after: dict[int, int] = {}  # the roots whose atom is that of another node
        self.merged: list[int] = []  # the nodes that each stand for many instances of a formula
        self.negations: dict[int, int] = {}
        self._roots: dict[object, int] = {}
        self._instances: dict[object, int] = {}
        self._negated: dict[object, int] = {}
        self._unsearched: list[tuple[int, Term]] = []
        self._tabled: dict[Indicator, bool] = {}
        self._widest: dict[Indicator, Skeleton] = {}

    def restarted(self) -> Search:
        """The same search with empty tables."""
        return Search(self.m, self.bytecode, self.leaves, self.compiled)

    @contextmanager
    def running(self) -> Iterator[None]:
        layer = self.m.database.layer(Layer(Rank.SEARCH, self._layer))
        # Long clauses, and negations within negations, are compiled by recursion.
        with self.m.explaining(self), layer, DEEP_RECURSION.held():
            yield

    def fill(self, pattern: Pattern, key: Key) -> Iterator[tuple[Frame | None, Trail]]:
        if self.driver and pattern.predicate.defined and self.driver.fill(pattern, key):
            return iter(())
        self.current, self.budget.subgoals = pattern, self.budget.subgoals + 1
        self.budget.spend(len(pattern.shape[1]))
        return super().fill(pattern, key)

    def checkpoint(self) -> None:
        self.budget.steps += len(self.records)
        self.flush()
        self.budget.check(self.driver.culprit() if self.driver else str(self.current or "the goal"))

    def flush(self) -> None:
        self.packed += array("i", self.records)
        self.records.clear()

    def explain(self, goal: Term) -> int:
        """The root of a goal, after the search for it and for all that it negates."""
        self.budget.next_goal()
        root = self._root(goal)
        while self._unsearched:
            node, negated = self._unsearched.pop()
            self.negations[node] = target = self._root(negated)
            self.records += [NO_CLAUSE, node] + [target] * (target != NO_ROOT)
        return root

    def _root(self, term: Term) -> int:
        skeleton, keys, free = self.interner.abstract([goal := as_goal(term)])
        if (root := self._roots.get(variant := (skeleton, *keys))) is None:
            if holed := free and self._hides_all(goal) and self.all_holes(skeleton[1:], keys):
                root = self._sum(indicator(goal), *holed)
            else:
                goal = as_goal(instantiate(skeleton, keys, [Var() for _ in free])[0])
                root = self._gather(goal, ground=not free)
            self._roots[variant] = root
        return root

    def _hides_all(self, goal: Goal) -> bool:
        searched, name = self.searched, indicator(goal)
        if name not in self._tabled:
            self._tabled[name] = searched.is_tabled(name) and searched.may_have_holes(name)
        return searched.detail.hides and self._tabled[name] and is_ground(searched.shown(goal))

    def _sum(self, name: Indicator, skeleton: Skeleton, keys: list[Key]) -> int:
        """The root of a tabled goal whose variables are all hidden, so that it has one answer."""
        pattern, key = self.pattern(self._widened((name, skeleton))), pack(keys)
        if key not in pattern.table and not (self.driver and self.driver.fill(pattern, key)):
            self.run((perform, None, self.fill(pattern, key)), [])
        for _, node in pattern.table[key]:
            self.gathers.append(root := next(self.numbers))
            self.named_after[root] = node
            self.records += (self.passing_on(name[1]), root, node)
            return root
        return NO_ROOT

    def _widened(self, shape: Shape) -> Shape:
        """One shape for the rows of a table, so that not each set of missing cells is compiled."""
        name, skeleton = shape
        earlier = self._widest.get(name, skeleton)
        if earlier != skeleton:
            skeleton = tuple(a if a == b else HOLED for a, b in zip(earlier, skeleton, strict=True))
        self._widest[name] = skeleton
        return (name, skeleton) if self.driver and self.driver.takes((name, skeleton)) else shape

    def _gather(self, goal: Goal, ground: bool) -> int:
        """Search for a goal. A ground tabled one is its own root, and any other gets a new node."""
        tabled, node = self.searched.is_tabled(indicator(goal)), next(self.numbers)
        per_instance = not (tabled or ground) and self._has_instances(indicator(goal))
        root, draws, unbound = NO_ROOT, self.draws, copy(goal)
        instances: dict[int, None] = {}

        def collect(m: Machine, frame: Frame) -> None:
            nonlocal root
            factors = self.factors()
            root = factors[0] if ground and tabled else node
            if per_instance:
                instances[instance := self._instance(goal, unbound)] = None
                self.record(NO_CLAUSE, instance, goal, factors)
            elif root == node:
                self.record(NO_CLAUSE, node, goal, factors)

        head = goal if self.searched.detail.node_per_atom else "true"
        body = goal if tabled else rewrite_for_search(goal, self.searched.graph, head)
        if not ground:
            body = self.searched.marked(goal, body, self.searched.shown(goal))
        self.run(call_frame(body, (collect, None)), [])
        if instances and self._is_certain(goal, draws):
            self.records += (NO_CLAUSE, node)
        else:
            self.records += (
                n for each in instances for n in (self.passing_on(len(arguments(goal))), node, each)
            )
        if root == node:
            self.labels[node] = goal
            self.gathers += [] if ground else [node]
        return root

    def _has_instances(self, name: Indicator) -> bool:
        """Whether the instances of an untabled goal get nodes, as they would from a table."""
        graph = self.searched.graph
        if self.searched.detail.node_per_atom:
            return name not in SWITCHES
        return graph.is_defined(name) and graph.of(name).may_draw and not graph.of(name).named

    def _is_certain(self, goal: Goal, draws: int) -> bool:
        """Whether a goal that is asked for its sum has turned out to be plain Prolog."""
        drew = self.draws != draws or self.searched.graph.reach(goal).probabilistic
        return not (drew or self.searched.detail.node_per_atom)

    def _instance(self, goal: Goal, unbound: Term) -> int:
        """The node for a goal as it is bound now. With holes, only its shown arguments count."""
        detail, atom = self.searched.detail, goal
        if detail.hides:
            shown = detail.shown[1] if detail.shown and detail.shown[0] == indicator(goal) else ()
            pairs = enumerate(zip(arguments(goal), arguments(unbound), strict=True))
            atom = struct(
                indicator(goal)[0], *(now if i in shown else old for i, (now, old) in pairs)
            )
        skeleton, keys, _ = self.interner.abstract([atom])
        if (variant := (skeleton, *keys)) not in self._instances:
            self._instances[variant] = node = next(self.numbers)
            self.labels[node] = copy(atom)
            self.merged += [node] * detail.hides
        return self._instances[variant]

    def _layer(self, m: Machine, predicate: Predicate, inner: Step) -> Step:
        """The search stands in front of each predicate that may draw."""
        name = predicate.indicator
        if not (predicate.defined and (reach := self.searched.graph.of(name)).may_draw):
            return inner
        searching = self._declared(name) if name in declared_tables(m) else self.code(name)

        def code(m: Machine, frame: Frame) -> Frame | None:
            if self.m.explainer is self:
                return searching(m, frame)
            if reach.probabilistic and isinstance(self.m.explainer, Probe):
                raise Drawn(reach)  # without its table, it might loop before it draws
            return inner(m, frame)  # a model may itself sample, or start a search of its own

        return code

    def _declared(self, name: Indicator) -> Step:
        """For a predicate under `:- table`. A call that makes no draw is left to that table."""
        tabled, probabilistic = self.step(name), self.searched.graph.of(name).probabilistic

        def code(m: Machine, frame: Frame) -> Frame | None:
            if not probabilistic:
                goal, answers = struct(name[0], *frame[2:]), Var()
                with suppress(Drawn):
                    prove_certain(self.m, struct("findall", goal, goal, answers), [])
                    return offer(m, frame[1], (goal,), as_list(answers))
            if declared_tables(m).get(name):
                raise _moded(name)
            return tabled(m, frame)

        return self.code(name) if probabilistic and not declared_tables(self.m)[name] else code

    def negate(self, k: Frame, goal: Term) -> Frame | None:
        if isinstance(found := verdict(self.m, goal), bool):
            return None if found else k
        if found.anonymous:
            return call_frame(rewrite_for_search(complement(self.m, goal), self.searched.graph), k)
        self.named = True
        self.use(self._negation(goal))
        return k

    def _negation(self, goal: Term) -> int:
        """The goal is searched later, so recursion through negation meets no open table."""
        skeleton, keys, free = self.interner.abstract([goal])
        if (variant := (skeleton, *keys)) not in self._negated:
            self._negated[variant] = node = next(self.numbers)
            goal = copy(instantiate(skeleton, keys, free)[0])
            self.labels[node] = Struct("\\+", (goal,))
            self._unsearched.append((node, goal))
        return self._negated[variant]


def _moded(name: Indicator) -> PrismError:
    return PrismError(
        f"The table of {name_of(name)} has modes, which would choose among the answers of "
        "different worlds. It can be sampled. For an inference, table it without modes, and say "
        "with a negation that no answer is better.",
        struct("domain_error", "deterministic_goal", slash(name)),
    )
