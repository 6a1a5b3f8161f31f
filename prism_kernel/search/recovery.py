"""The hidden values of one whole explanation, put together from the recipes of its parts."""

from collections.abc import Callable
from typing import TypeVar

from prism_kernel.graph.derivations import Derivation
from prism_kernel.graph.support import Indices
from prism_kernel.prolog.unify import Trail, undo, unify
from prism_kernel.search.explanations import Explanations
from prism_kernel.search.recipes import Head, Recipe, Recipes
from prism_kernel.syntax.goals import arguments
from prism_kernel.syntax.terms import Term
from prism_kernel.syntax.walks import copy

T = TypeVar("T")


def best_instance(found: Explanations, best: Indices, root: int, goal: Term) -> Term:
    """A copy of a goal as it is proved if each node takes its `best` explanation."""
    graph, chosen = found.graph, best.data
    first, factors, outcomes = graph.first_factor.data, graph.factors.data, graph.outcomes

    def part(node: int, factor: int) -> int | None:
        vertex = factors[first[chosen[node]] + factor]
        return vertex if vertex >= outcomes else None

    return _instance(goal, _head(_recipes(found), root, chosen.__getitem__, part))


def derived_instance(found: Explanations, derivation: Derivation, goal: Term) -> Term:
    """A copy of a goal as a derivation of its root proves it."""

    def part(whole: Derivation, factor: int) -> Derivation | None:
        return whole.by_factor(found.graph).get(factor)

    return _instance(goal, _head(_recipes(found), derivation, lambda d: d.explanation, part))


def derived_atoms(found: Explanations, derivation: Derivation) -> dict[Derivation, Term]:
    """The instance that each part of a derivation proves."""
    recipes, atoms = _recipes(found), dict[Derivation, Term]()
    for whole in reversed(derivation.walk()):
        parts = whole.by_factor(found.graph).items()
        heads = {factor: dict(enumerate(arguments(copy(atoms[part])))) for factor, part in parts}
        head = recipes.recipe(int(recipes.numbers[whole.explanation])).filled(heads)
        atoms[whole] = _instance(found.atom(whole.node), head)
    return atoms


def _recipes(found: Explanations) -> Recipes:
    assert found.recipes is not None
    return found.recipes


def _head(
    recipes: Recipes, top: T, explanation: Callable[[T], int], part: Callable[[T, int], T | None]
) -> Head:
    """List the parts that have holes from the top down, and then fill them from the bottom up."""
    numbers, result = recipes.numbers.data, dict[int, Head]()
    wholes = [(top, result, 0)]  # each with the heads of its parent's factors, and its own place
    steps: list[tuple[Recipe, dict[int, Head]]] = []
    for whole, _, _ in wholes:  # which grows
        heads: dict[int, Head] = {}
        steps.append((recipe := recipes.recipe(numbers[explanation(whole)]), heads))
        for factor in recipe.factors:
            if (below := part(whole, factor)) is not None:
                wholes.append((below, heads, factor))
    while steps:
        (recipe, heads), (_, siblings, factor) = steps.pop(), wholes.pop()
        siblings[factor] = recipe.filled(heads)
    return result[0]


def _instance(goal: Term, head: Head) -> Term:
    args, trail = arguments(goal), Trail()
    try:
        for position, term in head.items():
            unify(term, args[position], trail)
        return copy(goal)
    finally:
        undo(trail, 0)
