"""Recipes: what each explanation puts into the holes of its node.

A recipe is the clause that gave the explanation, cut down to the arguments with holes. For

    from(T, [W|Ws], [T|Ts]) :- msw(says(T), W), msw(after(T), U), from(U, Ws, Ts).

with the third argument hidden and T = noun, it is `from(_, _, [noun|Ts]) :- _, _, from(_, _, Ts)`.
It leaves out what the caller knows, so a few recipes serve a whole graph.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

from prism_kernel.graph.assemble import Ints
from prism_kernel.prolog.builtins.construction import compound_of
from prism_kernel.prolog.interning import Interner, Key, Skeleton, count_variables, instantiate
from prism_kernel.prolog.unify import unify
from prism_kernel.search.holes import UNIV
from prism_kernel.syntax.goals import arguments
from prism_kernel.syntax.terms import Struct, Term, Var, is_struct
from prism_kernel.syntax.walks import occurrences, replace_parts, variables

Head: TypeAlias = dict[int, Term]  # some arguments of an atom, by their positions
Link: TypeAlias = tuple[int, int]  # a factor's place in the explanation, and an argument's position
NO_FACTOR = -1  # in the link of a goal `Term =.. List` that the search has put off
MOST_NESTED = 100  # parts of a recipe, for what takes them apart by recursion


@dataclass(frozen=True)
class Recipe:
    """The skeleton and keys are those of the arguments in `head`, and then of those in `links`."""

    head: tuple[int, ...] = ()
    links: tuple[Link, ...] = ()
    skeleton: Skeleton = ()
    keys: tuple[Key, ...] = ()

    @staticmethod
    def of(interner: Interner, head: Head, links: Mapping[Link, Term]) -> "Recipe":
        skeleton, keys, _ = interner.abstract([*head.values(), *links.values()])
        if (UNIV, 1) not in skeleton:
            return Recipe(tuple(head), tuple(links), skeleton, tuple(keys))
        linked = dict(links)

        def taken_out(part: Term) -> Term | None:
            if not is_struct(part, UNIV, 1):
                return None
            linked[NO_FACTOR, len(linked)] = Struct("=..", (made := Var(), part.args[0]))
            return made

        head = {position: replace_parts(term, taken_out) for position, term in head.items()}
        for link, term in list(linked.items()):
            linked[link] = replace_parts(term, taken_out)
        return Recipe.of(interner, head, linked)

    @staticmethod
    def passing_on(arity: int) -> "Recipe":
        """For an explanation whose one factor has the node's own arguments."""
        positions = tuple(range(arity))
        return Recipe(positions, tuple((0, position) for position in positions), positions * 2)

    @cached_property
    def factors(self) -> list[int]:
        """The places of the factors that have holes."""
        return sorted({factor for factor, _ in self.links} - {NO_FACTOR})

    def terms(self) -> tuple[Head, dict[Link, Term]]:
        """A new copy of the arguments of the head and of the factors."""
        values = [Var() for _ in range(count_variables(self.skeleton))]
        terms = iter(instantiate(self.skeleton, self.keys, values))
        return dict(zip(self.head, terms, strict=False)), dict(zip(self.links, terms, strict=True))

    @cached_property
    def filled(self) -> Callable[[Sequence[Head]], Head]:
        """Makes the head from a head for each of `factors`. That of an outcome is empty.

        Mostly each link is a variable that the head has once, so nothing has to be unified.
        """
        head, links = self.terms()
        sources = {
            term: (self.factors.index(f), at)
            for (f, at), term in links.items()
            if type(term) is Var
        }
        is_linear = set(occurrences(Struct("", tuple(head.values()))).values()) <= {1}
        if len(sources) < len(links) or not is_linear or len(self.skeleton) > MOST_NESTED:
            return self._unified
        builders = [(position, _builder(term, sources)) for position, term in head.items()]
        if len(builders) == 1:
            [(only, build)] = builders
            return lambda factors: {only: build(factors)}
        return lambda factors: {position: build(factors) for position, build in builders}

    def _unified(self, factors: Sequence[Head]) -> Head:
        head, links = self.terms()
        heads = dict(zip(self.factors, factors, strict=True))
        for (factor, position), term in links.items():
            if factor == NO_FACTOR:  # these come last
                unify(arguments(term)[0], compound_of(arguments(term)[1]), [])
            elif position in heads[factor]:
                unify(term, heads[factor][position], [])
        return head


def _builder(
    term: Term, sources: Mapping[Var, tuple[int, int]]
) -> Callable[[Sequence[Head]], Term]:
    """A function that makes a term, with a factor's argument for each variable in `sources`."""
    if isinstance(term, Var):
        if term not in sources:
            return lambda factors: Var()
        factor, at = sources[term]
        return lambda factors: factors[factor][at] if at in factors[factor] else Var()
    if not isinstance(term, Struct) or term.ground:
        return lambda factors: term
    name, parts = term.name, [_builder(part, sources) for part in term.args]
    if len(parts) == 2:  # as in a list, which may be long
        first, second = parts
        return lambda factors: Struct(name, (first(factors), second(factors)))
    return lambda factors: Struct(name, tuple([part(factors) for part in parts]))


class Recipes(NamedTuple):
    """The recipes of a graph."""

    numbers: Ints  # for each explanation, the number of its recipe
    size: int
    recipe: Callable[[int], Recipe]  # made on demand


def without_untouched(head: Head, links: dict[Link, Term]) -> tuple[Head, dict[Link, Term]]:
    """Put a variable for each compound that a clause has only handed on, such as a list's tail."""
    untouched = _untouched(list(head.values()))
    handed_on: dict[Term, Term] = {t: Var() for t in links.values() if t in untouched}
    if not handed_on:
        return head, links
    terms = [replace_parts(term, handed_on.get) for term in (*head.values(), *links.values())]
    uses = occurrences(Struct("", tuple(terms)))
    shares = any(variable in uses for variable in variables(Struct("", tuple(handed_on))))
    if shares or any(uses[new] != 2 for new in variables(Struct("", tuple(handed_on.values())))):
        return head, links
    rest = iter(terms)
    return dict(zip(head, rest, strict=False)), dict(zip(links, rest, strict=True))


def _untouched(terms: Sequence[Term]) -> set[Term]:
    """The compounds with variables in a call's arguments, of which none has been bound since."""
    compounds = [term for term in terms if type(term) is Struct and not term.ground]
    for compound in compounds:  # which grows
        compounds += (part for part in compound.args if type(part) is Struct and not part.ground)
    touched: set[Term] = set()
    for compound in reversed(compounds):
        if any(p.ref is not None if type(p) is Var else p in touched for p in compound.args):
            touched.add(compound)
    return set[Term](compounds) - touched
