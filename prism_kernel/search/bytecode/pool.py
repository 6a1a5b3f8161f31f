"""What instructions refer to by number: constants, functors, call patterns, sites, templates."""

from typing import NamedTuple

from prism_kernel.prolog.interning import Interner
from prism_kernel.prolog.tables import Shape
from prism_kernel.prolog.unify import variant_key
from prism_kernel.search.bytecode import Unfit
from prism_kernel.search.bytecode.interpreter import FUNCTORS
from prism_kernel.search.holes import reopen
from prism_kernel.search.recipes import Head, Link, Recipe
from prism_kernel.search.rewriting import SearchedClauses
from prism_kernel.syntax.goals import Indicator
from prism_kernel.syntax.terms import Struct, Term, Var
from prism_kernel.syntax.walks import copy

MAX_PATTERNS = 1000  # a call with an ever longer partial list has no end of them
MAX_NESTED = 24  # the parts of a skeleton that are inside arguments
MAX_CLAUSES = 5000  # compiled code tries each; the machine has an index


class Site(NamedTuple):
    """A goal that is left to the machine: a switch, a negation or plain Prolog.

    It is pure, so it is solved once for each of its inputs, and after that only looked up.
    """

    goal: Term
    inputs: tuple[Var, ...]
    outputs: tuple[Var, ...]
    holed: tuple[Var, ...] = ()  # the inputs that may have holes
    once: bool = False
    switch: Term | None = None  # if the goal only asks whether it draws the last input

    @property
    def term(self) -> Term:
        groups = (Struct("", group) for group in (self.inputs, self.outputs, self.holed))
        return Struct("site", (self.goal, *groups, int(self.once)))


class Template(NamedTuple):
    """The recipes of one way through a clause. They differ in what stands for its `values`."""

    origin: int
    head: Head
    links: dict[Link, Term]
    values: dict[Var, bool]  # each with whether it may have holes

    def recipe(self, interner: Interner, values: list[Term]) -> Recipe:
        given = zip(self.values.items(), values, strict=True)
        renaming = {variable: reopen(v) if holed else v for (variable, holed), v in given}
        head = {position: copy(term, renaming) for position, term in self.head.items()}
        links = {link: copy(term, renaming) for link, term in self.links.items()}
        return Recipe.of(interner, head, links)


class Pool:
    def __init__(self, searched: SearchedClauses) -> None:
        self.searched = searched
        self.callables: dict[int, Shape | Site] = {}  # by their numbers, which start from 1
        self.constants: list[Term] = []
        self.functors: dict[int, Indicator] = {}
        self.templates: list[Template] = []
        self.width = 1  # of a block of registers
        self._numbers: dict[object, int] = {}  # of the callables
        self._operands: dict[object, int] = {}  # of the constants
        self._functors: dict[Indicator, int] = {}
        self._patterns: set[Shape] = set()

    def constant(self, term: Term) -> int:
        if (key := variant_key(term)) not in self._operands:
            self.constants.append(copy(term))
            self._operands[key] = -len(self.constants)
        return self._operands[key]

    def functor(self, term: Struct) -> int:
        if (name := (term.name, len(term.args))) not in self._functors:
            self._functors[name] = number = FUNCTORS - len(self._functors)
            self.functors[number] = name
        return self._functors[name]

    def site(self, site: Site) -> int:
        return self._number(variant_key(site.term), site)

    def pattern(self, shape: Shape) -> int:
        (name, skeleton), predicate = shape, self.searched.graph.database.predicate(shape[0])
        too_many = shape not in self._patterns and len(self._patterns) > MAX_PATTERNS
        too_large = len(skeleton) - name[1] > MAX_NESTED or len(predicate.clauses) > MAX_CLAUSES
        if too_many or too_large or predicate.dynamic:
            raise Unfit
        self._patterns.add(shape)
        return self._number(shape, shape)

    def _number(self, key: object, callable_: Shape | Site) -> int:
        if key not in self._numbers:
            self.callables[len(self.callables) + 1] = callable_
            self._numbers[key] = len(self.callables)
        return self._numbers[key]

    def shape(self, pattern: int) -> Shape:
        shape = self.callables[pattern]
        assert not isinstance(shape, Site)
        return shape
