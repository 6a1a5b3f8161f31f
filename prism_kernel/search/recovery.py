"""The hidden values of one whole explanation, put together from the recipes of its parts."""

from collections import deque

from prism_kernel.graph.derivations import Derivation
from prism_kernel.graph.support import Indices
from prism_kernel.prolog.unify import unify
from prism_kernel.search.explanations import Explanations
from prism_kernel.search.recipes import Head, Recipe
from prism_kernel.syntax.goals import arguments
from prism_kernel.syntax.terms import Term
from prism_kernel.syntax.walks import copy

_OUTCOME = Recipe()  # an outcome has no holes


def best_instance(found: Explanations, best: Indices, root: int, goal: Term) -> Term:
    """A copy of a goal as it is proved if each node takes its `best` explanation."""
    assert found.recipes is not None
    graph, numbers, chosen = found.graph, found.recipes.numbers.data, best.data
    first, factors, outcomes = graph.first_factor.data, graph.factors.data, graph.outcomes
    vertices, recipes, recipe_of = [root], [], found.recipes.recipe
    for vertex in vertices:  # which grows
        explanation = chosen[vertex]
        recipes.append(recipe := _OUTCOME if vertex < outcomes else recipe_of(numbers[explanation]))
        for place in recipe.factors:
            vertices.append(factors[first[explanation] + place])
    return _instance(goal, _head(recipes))


def derived_instance(found: Explanations, derivation: Derivation, goal: Term) -> Term:
    """A copy of a goal as a derivation of its root proves it."""
    wholes: list[Derivation | None] = [derivation]
    recipes = []
    for whole in wholes:  # which grows
        recipes.append(recipe := _recipe(found, whole) if whole else _OUTCOME)
        wholes += map(whole.by_factor(found.graph).get, recipe.factors) if whole else ()
    return _instance(goal, _head(recipes))


def derived_atoms(found: Explanations, derivation: Derivation) -> dict[Derivation, Term]:
    """The instance that each part of a derivation proves."""
    atoms: dict[Derivation, Term] = {}
    for whole in reversed(derivation.walk()):
        recipe, parts = _recipe(found, whole), whole.by_factor(found.graph)
        below = (arguments(copy(atoms[parts[f]])) if f in parts else () for f in recipe.factors)
        head = recipe.filled([dict(enumerate(args)) for args in below])
        atoms[whole] = copy(_instance(found.atom(whole.node), head))
    return atoms


def _recipe(found: Explanations, derivation: Derivation) -> Recipe:
    assert found.recipes is not None
    return found.recipes.recipe(int(found.recipes.numbers[derivation.explanation]))


def _head(recipes: list[Recipe]) -> Head:
    """Fill a tree of recipes from the bottom up. They are listed breadth first, from its root."""
    heads: deque[Head] = deque()
    for recipe in reversed(recipes):
        factors: list[Head] = []
        for _ in recipe.factors:
            factors.insert(0, heads.popleft())
        heads.append(recipe.filled(factors))
    return heads.pop()


def _instance(goal: Term, head: Head) -> Term:
    args = arguments(instance := copy(goal))
    for position, term in head.items():
        unify(term, args[position], [])
    return instance
