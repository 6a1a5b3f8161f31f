"""The most probable explanations of a goal.

The names make a grid. `n_` asks for the best N. After `viterbi`, `f` asks for the explanation,
`t` for its tree and `g` for the goal's instance. `_p` ranks by the probabilities and `_h` by the
hyperparameters, where the plain name follows the flag. `lin_` and `nonlin_` allow cycles.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from prism_kernel.builtins import graphs
from prism_kernel.builtins.numeric import infer
from prism_kernel.learning.flags import in_log_scale
from prism_kernel.program.engine import Engine
from prism_kernel.prolog.arguments import as_integer, as_list
from prism_kernel.prolog.calling import offer
from prism_kernel.prolog.errors import domain_error
from prism_kernel.prolog.flags import POSITIVE_INTEGER, Flag, one_of
from prism_kernel.prolog.machine import Frame
from prism_kernel.prolog.registry import Topic
from prism_kernel.prolog.unify import unifiable
from prism_kernel.search.flags import VALUES
from prism_kernel.search.unobserved import with_means
from prism_kernel.syntax.goals import Goal
from prism_kernel.syntax.lists import CONS, make_list
from prism_kernel.syntax.terms import Struct, Term, Var, is_struct
from prism_kernel.syntax.walks import is_ground
from prism_kernel.syntax.writer import brief

if TYPE_CHECKING:
    from prism_kernel.builtins.numeric.inference import Inference
    from prism_kernel.graph.derivations import Derivation
    from prism_kernel.learning.marginal import Predictive

builtin = Topic("Most probable explanations")

VITERBI_MODE = Flag(
    "viterbi_mode",
    "ml",
    one_of("ml", "vb", "params", "hparams"),
    "Whether the Viterbi built-ins rank explanations by the probabilities (ml or params), or by "
    "their log-probability averaged over the hyperparameters' distribution (vb or hparams).",
)
RERANK = Flag(
    "rerank",
    10,
    POSITIVE_INTEGER,
    "How many explanations, the best under the mean probabilities, a Bayesian ranking considers.",
)


@dataclass(frozen=True)
class Ranked:
    """An explanation with its probability, in the scale in which it is reported."""

    inference: Inference
    derivation: Derivation
    score: float

    def explanation(self) -> Term:
        """A node for each use of a subgoal, in the order of the proof."""
        m, path = self.inference.m, self._paths()
        made: dict[Derivation, tuple[Term, list[Derivation]]] = {}
        nodes, pending = [], [self.derivation]
        while pending:
            if (part := pending.pop()) not in made:
                atom, parts, subgoals, outcomes = path(part)
                made[part] = (
                    graphs.make_node(m, atom, [graphs.make_path(subgoals, outcomes)]),
                    parts,
                )
            nodes.append(made[part][0])
            pending += reversed(made[part][1])
            if len(nodes) % 50_000 == 0:
                m.tick("viterbif/3")
        return make_list(nodes)

    def _paths(
        self,
    ) -> Callable[[Derivation], tuple[Term, list[Derivation], list[Term], list[Term]]]:
        """For a part: its atom, its own parts, their atoms, and its outcomes."""
        from prism_kernel.search.recovery import derived_atoms

        found, label = self.inference.found, self.inference.label
        atoms = derived_atoms(found, self.derivation) if found.has_holes else {}
        atoms.pop(self.derivation, None)  # the root is named after the goal

        def atom(part: Derivation) -> Term:
            return atoms[part] if part in atoms else label(part.node)

        def path(whole: Derivation) -> tuple[Term, list[Derivation], list[Term], list[Term]]:
            below, parts, outcomes = whole.by_factor(found.graph), [], []
            for place, vertex in enumerate(found.graph.factors_of(whole.explanation)):
                if place not in below:
                    outcomes.append(label(vertex))
                elif vertex in found.draws:
                    outcomes += map(label, below[place].outcomes)
                else:
                    parts.append(below[place])
            return atom(whole), parts, list(map(atom, parts)), outcomes

        return path

    def tree(self) -> Term:
        return graphs.viterbi_tree(self.inference.m, self.explanation())

    def instance(self) -> Term:
        """The instance of the goal that this explanation proves."""
        from prism_kernel.search.recovery import derived_instance

        if self.inference.gathers and self.inference.found.has_holes:
            instance = derived_instance(self.inference.found, self.derivation, self.inference.goal)
            return with_means(self.inference.m, instance)
        factors = [part.node for part in self.derivation.parts] + self.derivation.outcomes
        if self.inference.gathers and len(factors) == 1:
            instance = self.inference.label(factors[0])
            if unifiable(self.inference.goal, instance):
                return with_means(self.inference.m, instance)
        if not is_ground(self.inference.goal):
            message = f"The variables of {brief(self.inference.goal)} are left unbound."
            self.inference.m.remark("no instance", f"{message} Ask about one tabled predicate.")
        return self.inference.goal


def infer_best(m: Engine, goal: Goal, n: int, bayesian: bool, cycles: bool = False) -> Inference:
    """The search for the n best explanations of a goal, by the probabilities or by their means.

    PRISM orders equally probable explanations by their instances, which a graph with holes does not
    have. So if there is a tie, and listing the instances is cheap, they are listed.
    """
    inference = infer(m, goal, VALUES, best=True, cycles=cycles)
    if inference.hides_little() and inference.has_ties(n, inference.means() if bayesian else None):
        return infer(m, goal, best=True, cycles=cycles)
    return inference


def reranked(inference: Inference, predictive: Predictive, candidates: int) -> list[Ranked]:
    """The best explanations under the mean probabilities, by their predictive log-probability."""
    places = predictive.layout.places(inference.found.switches)
    ranked = [
        Ranked(inference, each, predictive.log_probability(each.counts(), places))
        for each in inference.best_derivations(candidates, predictive.means[places])
    ]
    return sorted(ranked, key=lambda each: -each.score)


@dataclass(frozen=True)
class _Variant:
    """The names of the grid that share a prefix such as `lin_` and a suffix such as `_p`."""

    prefix: str
    suffix: str

    def is_bayesian(self, m: Engine) -> bool:
        return self.suffix == "_h" if self.suffix else m.flags[VITERBI_MODE] in ("vb", "hparams")

    def rank(self, m: Engine, goal: Goal, n: Term = 1, draw: bool = False) -> list[Ranked]:
        wanted, candidates = _sizes(m, n)
        bayesian = self.is_bayesian(m)
        inference = infer_best(
            m, goal, candidates if bayesian else wanted, bayesian, bool(self.prefix)
        )
        if not inference.explained():
            return []
        with inference.timed():
            if bayesian:
                ranked = reranked(inference, inference.predictive(), candidates)[:wanted]
            else:
                best = inference.best_derivations(wanted)
                ranked = [Ranked(inference, each, _score(inference, each)) for each in best]
        if draw and ranked and not bayesian:
            inference.draw("viterbi")
        return ranked

    def declare(self, top: bool, form: str, *modes: str, doc: str) -> Callable[[Any], Any]:
        """The decorator for one name of the grid."""
        name = f"{'n_' * top}{self.prefix}viterbi{form}{self.suffix}"
        doc += {
            "": "",
            "_p": "\n\nIt ranks by the probabilities, whatever the flag viterbi_mode says.",
            "_h": "\n\nIt reranks by the hyperparameters, and gives log-probabilities.",
        }[self.suffix] + "\n\nThe graph may have cycles." * bool(self.prefix)
        signatures = [f"{name}({'+N, ' * top}:Goal{mode})" for mode in modes]
        return builtin(*signatures, doc=doc, control=form == "g")


def _score(inference: Inference, derivation: Derivation) -> float:
    if not inference.found.has_densities:
        return inference.reported(derivation.probability(inference.parameters), derivation.log)
    try:  # the factors themselves may be beyond the range of floats
        return inference.reported(math.exp(derivation.log), derivation.log)
    except OverflowError:
        return inference.reported(math.inf, derivation.log)


def _sizes(m: Engine, n: Term) -> tuple[int, int]:
    """How many explanations are wanted, and how many are reranked: `N` or `[N,Candidates]`."""
    sizes = as_list(n) if is_struct(n, CONS, 2) else [n, "default"]
    if len(sizes) == 2 and sizes[1] == "default":
        sizes[1] = m.flags[RERANK]
    if len(sizes) != 2 or min(map(as_integer, sizes)) < 1:
        raise domain_error("number_of_explanations", n, "Give a positive integer.")
    return as_integer(sizes[0]), as_integer(sizes[1])


def _print(m: Engine, ranked: list[Ranked], form: str, numbered: bool) -> bool:
    title = "log(Viterbi_P)" if in_log_scale(m) else "Viterbi_P"
    for rank, each in enumerate(ranked):
        score = f"{title} = {each.score:.15f}"
        if not form:
            m.say(f"#{rank}: {score}" if numbered else f"\n{score}")
            continue
        m.say(f"\n#{rank}" if numbered else "")
        if form == "t":
            graphs.write_lines(m, graphs.tree_lines(m, each.tree()))
        else:
            graphs.write_lines(m, graphs.graph_lines(m, each.explanation(), "<="))
        m.say("", score)
    return bool(ranked)


def _declare_printing(variant: _Variant, form: str, shown: str) -> None:
    @variant.declare(False, form, "", doc=f"Print {shown} of Goal's most probable explanation.")
    def print_best(m: Engine, goal: Goal) -> bool:
        return _print(m, variant.rank(m, goal, draw=form == "f"), form, variant.is_bayesian(m))

    @variant.declare(True, form, "", doc=f"Print {shown} of each of Goal's N best explanations.")
    def print_top(m: Engine, n: Term, goal: Goal) -> bool:
        return _print(m, variant.rank(m, goal, n), form, numbered=True)


def _declare_scores(variant: _Variant) -> None:
    doc = "P is the probability of the most probable explanation of Goal."

    @variant.declare(False, "", ", -P", doc=doc)
    def viterbi(m: Engine, goal: Goal) -> float | None:
        return next((each.score for each in variant.rank(m, goal)), None)

    doc = "Ps are the probabilities of the N most probable explanations of Goal."

    @variant.declare(True, "", ", -Ps", doc=doc)
    def n_viterbi(m: Engine, n: Term, goal: Goal) -> list[float] | None:
        return [each.score for each in variant.rank(m, goal, n)] or None


def _declare_terms(
    variant: _Variant, form: str, noun: str, functor: str, make: Callable[[Ranked], Term]
) -> None:
    doc = f"{noun} is that of the most probable proof of Goal, and P its probability."

    @variant.declare(False, form, f", -P, -{noun}", doc=doc)
    def best(m: Engine, goal: Goal) -> tuple[float, Term] | None:
        return next(((each.score, make(each)) for each in variant.rank(m, goal)), None)

    item = f"{functor}(Rank, P, {noun})"
    doc = f"List has {item} for the N most probable proofs of Goal, from rank 0."

    @variant.declare(True, form, ", -List", doc=doc)
    def top(m: Engine, n: Term, goal: Goal) -> list[Struct] | None:
        ranked = enumerate(variant.rank(m, goal, n))
        return [Struct(functor, (rank, each.score, make(each))) for rank, each in ranked] or None


def _declare_instances(variant: _Variant, top: bool) -> None:
    doc = (
        "Bind Goal's variables as in each of its N most probable explanations, in turn."
        if top
        else "Bind Goal's variables as in its most probable explanation."
    ) + " P is its probability."

    @variant.declare(top, "g", "", ", ?P", ", ?P, ?Explanation", doc=doc)
    def viterbig(
        m: Engine,
        k: Frame,
        goal: Goal,
        n: Term = 1,
        p: Term | None = None,
        explanation: Term | None = None,
    ) -> Frame | None:
        ranked = variant.rank(m, goal, n)
        if p is None and is_ground(goal):
            return k if _print(m, ranked, "", top or variant.is_bayesian(m)) else None
        outputs = (goal, Var() if p is None else p, Var() if explanation is None else explanation)
        results = (
            (each.instance(), each.score, "[]" if explanation is None else each.explanation())
            for each in ranked
        )
        return offer(m, k, outputs, results)


for _names in (("", ""), ("", "_p"), ("", "_h"), ("lin_", ""), ("nonlin_", ""), ("cyc_", "")):
    _variant = _Variant(*_names)
    _declare_printing(_variant, "", "the probability")
    _declare_printing(_variant, "f", "the formulas and the probability")
    _declare_printing(_variant, "t", "the tree and the probability")
    _declare_scores(_variant)
    _declare_terms(_variant, "f", "Explanation", "v_expl", Ranked.explanation)
    _declare_terms(_variant, "t", "Tree", "v_tree", Ranked.tree)
    _declare_instances(_variant, top=False)
    _declare_instances(_variant, top=True)
