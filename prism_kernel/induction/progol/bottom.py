"""Inverse entailment (equation 4): an example's most specific clause, given the modes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product

from prism_kernel.errors import PrismError
from prism_kernel.induction.deadline import budget_remark
from prism_kernel.induction.progol.settings import BOTTOM, DEPTH, STEPS, Mode
from prism_kernel.induction.progol.theory import Example, Key, ProofAbandoned, Theory
from prism_kernel.prolog.callers import binds_nothing
from prism_kernel.prolog.machine import STOP
from prism_kernel.prolog.metacall import call_frame
from prism_kernel.prolog.unify import unify, variant_key
from prism_kernel.syntax.goals import Goal, indicator, join
from prism_kernel.syntax.lists import make_list, split_list
from prism_kernel.syntax.terms import Struct, Term, Var
from prism_kernel.syntax.walks import copy, is_ground, variables
from prism_kernel.syntax.writer import brief

ANY = "any"
_TESTS = {  # types that need no definition
    **{name: name for name in ("integer", "float", "number", "atom", "atomic")},
    **{"int": "integer", "real": "number", "constant": "atomic"},
}


@dataclass(frozen=True)
class ModedLiteral:
    atom: Goal
    inputs: frozenset[Var]
    outputs: frozenset[Var]

    @property
    def key(self) -> Key:
        """Two literals share it if they are identical."""
        return variant_key(self.atom), *variables(self.atom)


@dataclass
class BottomClause:
    head: ModedLiteral
    body: list[ModedLiteral] = field(default_factory=list)

    def clause(self, literals: Sequence[int]) -> Term:
        body = join([self.body[i].atom for i in literals])
        return Struct(":-", (self.head.atom, body)) if literals else self.head.atom


@dataclass(eq=False)
class _Value:
    """A ground term, and the variable that stands for it."""

    term: Term
    type: str
    variable: Var = field(default_factory=Var)
    depth: int | None = None  # None for an output of the head that no literal has produced yet


class Saturation:
    """Builds bottom clauses. With `typed`, the head's types may be literals too."""

    def __init__(self, theory: Theory, heads: list[Mode], bodies: list[Mode], typed: bool) -> None:
        self.theory, self.prover, self.m = theory, theory.prover, theory.m
        self.head_modes, self.body_modes, self.typed = heads, bodies, typed
        self._warnings: list[str] = []  # about the latest bottom clause
        self._fits: dict[tuple[str, Key], bool] = {}
        self._values: dict[Key, list[_Value]] = {}
        self._split = False
        self._repeats = False  # whether the latest bottom clause has a variable that could be split

    def bottoms(self, example: Example, warnings: dict[str, None]) -> list[BottomClause]:
        """A bottom clause for each head mode that fits, and another if it can split variables."""
        found = []
        for mode in self.head_modes:
            self.theory.assume(self.theory.clauses, self.theory.positives)
            self.prover.hidden = example.key
            if (values := self._match(mode, example.atom)) is not None:
                found.append(self._bottom(mode, values))
                warnings |= dict.fromkeys(self._warnings if len(warnings) < 3 else ())
                if self._repeats:
                    found.append(self._bottom(mode, values, split=True))
        return found

    def has_mode(self, example: Example) -> bool:
        return any(self._match(mode, example.atom) is not None for mode in self.head_modes)

    def _match(self, mode: Mode, example: Goal) -> list[Term] | None:
        """The values in a head mode's places, if the example has its form and its types."""
        holes: list[Term] = [Var() for _ in mode.places]
        fits = unify(mode.atom(holes), example, [])  # binds only the holes, as examples are ground
        values = [copy(hole) for hole in holes]
        return values if fits and self._well_typed(mode, values) else None

    def _bottom(self, mode: Mode, values: list[Term], split: bool = False) -> BottomClause:
        """With `split`, a term that comes twice in one literal gets two variables."""
        self._values, self._split, self._repeats, self._warnings = {}, split, False, []
        bottom = BottomClause(self._literal(mode, values, depth=None))
        seen = {bottom.head.key}
        for literal in self._literals():
            if (key := literal.key) in seen:
                continue
            if len(bottom.body) == (most := self.m.flags[BOTTOM]):
                remark = budget_remark(f"{most:,} literals in a bottom clause", BOTTOM.name)
                self._warnings.append(remark)
                break
            seen.add(key)
            bottom.body.append(literal)
        return bottom

    def _literals(self) -> Iterator[ModedLiteral]:
        """Call each body mode on the values so far, in one round for each variable depth."""
        for value in self._available() if self.typed else ():
            if self._is_defined(value.type):
                atom = Struct(value.type, (value.variable,))
                yield ModedLiteral(atom, frozenset([value.variable]), frozenset())
        for depth in range(self.m.flags[DEPTH]):
            known = self._available()
            for mode in self.body_modes:
                types = [place.type for place in mode.places.values() if place.sign == "+"]
                choices = [[v for v in known if self._serves(v, kind)] for kind in types]
                for inputs in product(*choices):
                    if self.theory.deadline.passed():
                        return
                    if max((v.depth or 0 for v in inputs), default=0) == depth:  # not tried before
                        for values in self._answers(mode, inputs):
                            yield self._literal(mode, values, depth + 1, inputs)

    def _available(self) -> list[_Value]:
        return [v for values in self._values.values() for v in values if v.depth is not None]

    def _answers(self, mode: Mode, inputs: Sequence[_Value]) -> list[list[Term]]:
        """The values in a mode's places, for as many solutions of its call as the recall allows."""
        given = iter(inputs)
        values = [next(given).term if p.sign == "+" else Var() for p in mode.places.values()]
        goal, most = mode.atom(values), mode.recall or self.m.flags[BOTTOM]
        found, abandoned = self._solve(goal, values, most)
        unbound = abandoned and abandoned.error and abandoned.error.formal == "instantiation_error"
        if not found or unbound or not all(is_ground(make_list(answer)) for answer in found):
            # A test such as `+int =< #int` cannot find its constant, so offer it some.
            offers = [
                self._offer(value, place.type, inputs)
                for value, place in zip(values, mode.places.values(), strict=True)
                if place.sign == "#"
            ]
            if offers and (found or unbound or _is_test(goal)):
                found, abandoned = self._solve(join([*offers, goal]), values, most)
        if abandoned and not self._warnings:
            self._warnings.append(_why_abandoned(goal, abandoned.error))
        return [a for a in found if is_ground(make_list(a)) and self._well_typed(mode, a)]

    def _solve(
        self, goal: Term, values: list[Term], most: int
    ) -> tuple[list[list[Term]], ProofAbandoned | None]:
        found: dict[Key, list[Term]] = {}
        frame = call_frame(goal, STOP)
        try:
            for answer in self.prover.solutions(frame, lambda: copy(make_list(values))):
                found[variant_key(answer)] = split_list(answer)[0]
                if len(found) == most:
                    break
        except ProofAbandoned as abandoned:
            return list(found.values()), abandoned
        return list(found.values()), None

    def _offer(self, constant: Term, kind: str, inputs: Sequence[_Value]) -> Term:
        """The goal that proposes constants: the members of their type, or else the inputs."""
        if self._is_defined(kind):
            members = self._solve(Struct(kind, (constant,)), [constant], 1)[0]
            if members and is_ground(members[0][0]):
                return Struct(kind, (constant,))
        return join([Struct("=", (constant, value.term)) for value in inputs], ";", "fail")

    def _literal(
        self, mode: Mode, terms: list[Term], depth: int | None, given: Sequence[_Value] = ()
    ) -> ModedLiteral:
        """The atom with variables for its terms. `depth` is that of its outputs."""
        parts: list[Term] = []
        sides: dict[str, set[Var]] = {"+": set(), "-": set()}
        inputs = iter(given)
        for term, place in zip(terms, mode.places.values(), strict=True):
            if place.sign == "#":
                parts.append(term)
                continue
            if given and place.sign == "+":
                value = next(inputs)
            else:  # an output of the head must stay what it is, or nothing would produce it
                is_result = depth is None and place.sign == "-"
                taken = set() if is_result else {v.variable for v in given}.union(*sides.values())
                value = self._value(term, place.type, taken)
            if value.depth is None:
                value.depth = 0 if place.sign == "+" else depth
            sides[place.sign].add(value.variable)
            parts.append(value.variable)
        return ModedLiteral(mode.atom(parts), frozenset(sides["+"]), frozenset(sides["-"]))

    def _value(self, term: Term, kind: str, taken: set[Var]) -> _Value:
        """Equal terms share a variable, unless they have different types that nothing checks."""
        values = self._values.setdefault(variant_key(term), [])
        for value in values:
            if ANY in (kind, value.type) or self._serves(value, kind):
                self._repeats |= value.variable in taken
                if not (self._split and value.variable in taken):
                    return value
        values.append(_Value(term, kind))
        return values[-1]

    def _serves(self, value: _Value, kind: str) -> bool:
        """Whether a value may stand in a place of this type."""
        if kind in (ANY, value.type):
            return True
        checked = self._test(kind) and (value.type == ANY or self._test(value.type))
        return bool(checked) and self._has_type(value.term, kind)

    def _is_defined(self, kind: str) -> bool:
        predicate = self.m.database.predicates.get((kind, 1))
        return bool(predicate and predicate.defined) and (kind, 1) not in self.prover.targets

    def _test(self, kind: str) -> str | None:
        """The predicate that checks a type. A type without one is only a name."""
        return kind if self._is_defined(kind) else _TESTS.get(kind)

    def _has_type(self, term: Term, kind: str) -> bool:
        if (test := self._test(kind)) is None:
            return True
        if (key := (kind, variant_key(term))) not in self._fits:
            self._fits[key] = bool(self.prover.succeeds(call_frame(Struct(test, (term,)), STOP)))
        return self._fits[key]

    def _well_typed(self, mode: Mode, values: list[Term]) -> bool:
        return all(map(self._has_type, values, (place.type for place in mode.places.values())))


def _is_test(goal: Goal) -> bool:
    """Whether a goal fails, rather than complains, when an argument has no value."""
    return binds_nothing(goal) or indicator(goal)[0] in ("\\=", "==", "\\==")


def _why_abandoned(goal: Goal, error: PrismError | None) -> str:
    if error:
        return f"The bottom clause lacks {brief(goal)}, which raised an error: {error.message}"
    return (
        f"The call {brief(goal)} was given up, as it loops or is long. "
        f"Give its mode a recall, or raise the flag {STEPS.name}."
    )
