"""Whether the interpretations are the well-founded models of a program (definitions 4 and 5).

The constraints of stage 3 do not ensure that: they are also met by `a` given `b` together with
`b` given `a`, which derives neither.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

from prism_kernel.induction.llpad.candidates import Candidate
from prism_kernel.induction.llpad.problem import GroundClause, Problem, Worlds

Truth = dict[int, Worlds]  # where each atom holds


class Flaw(NamedTuple):
    """An interpretation that a program does not give, and the atoms that are to blame."""

    world: int
    atoms: set[int]
    unfounded: bool  # they are true, but only support each other; or else negation is at fault


class SoundnessCheck:
    def __init__(self, problem: Problem, definite: list[Candidate]) -> None:
        self.problem, self.definite = problem, definite
        self._ground = cache(lambda clause: problem.ground(clause.heads, clause.body, every=True))

    def complete(self, chosen: Sequence[Candidate], worlds: Worlds) -> list[Candidate] | Flaw:
        """The definite clauses that make a sound program with the chosen ones: all, if possible."""
        flaw = self._flaw([*self.definite, *chosen], worlds)
        if flaw is not None and flaw.unfounded:
            return flaw
        definite = self._apart_from(chosen)
        if len(definite) < len(self.definite):
            flaw = self._flaw([*definite, *chosen], worlds)
        if flaw is None:
            return definite
        needed = self._acyclic(definite, chosen, worlds)
        return flaw._replace(unfounded=False) if self._flaw([*needed, *chosen], worlds) else needed

    def _apart_from(self, chosen: Sequence[Candidate]) -> list[Candidate]:
        """The definite clauses that never derive an atom where a choice may have left it out."""
        optional: Truth = {}
        for instance in (g for clause in chosen if clause.rest for g in clause.instances):
            optional |= {atom: optional.get(atom, 0) | instance.worlds for atom in instance.heads}
        return [
            clause
            for clause in self.definite
            if not any(g.worlds & optional.get(g.heads[0], 0) for g in clause.instances)
        ]

    def _flaw(self, program: list[Candidate], worlds: Worlds) -> Flaw | None:
        """Run the alternating fixpoint in all the interpretations at once.

        Where an instance's body is true, it chooses the atom that is true. Elsewhere it may choose
        any, and the model must come out the same.
        """
        true_in = self.problem.true_in
        ground = [g for clause in program for g in self._ground(clause)]
        surely = [(g, atom, g.worlds & true_in[atom]) for g in ground for atom in g.heads]
        maybe = [(g, atom, where | worlds & ~g.worlds) for g, atom, where in surely]
        actual = dict(enumerate(true_in))
        if flaw := _difference(actual, self._least(surely, actual), worlds, unfounded=True):
            return flaw
        true: Truth = {}
        while True:
            possible = self._least(maybe, true)
            if (more := self._least(surely, possible)) == true:
                return _difference(possible, true, worlds, unfounded=False)
            true = more

    def _least(self, rules: list[tuple[GroundClause, int, Worlds]], assumed: Truth) -> Truth:
        """The least model, where the negation of each `assumed` atom fails."""
        derived: Truth = {}
        growing = True
        while growing:
            self.problem.m.tick()
            growing = False
            for instance, head, where in rules:
                for atom in instance.positive:
                    where &= derived.get(atom, 0)
                for atom in instance.negative:
                    where &= ~assumed.get(atom, 0)
                if where & ~derived.get(head, 0):
                    derived[head], growing = derived.get(head, 0) | where, True
        return derived

    def _acyclic(
        self, definite: list[Candidate], chosen: Sequence[Candidate], worlds: Worlds
    ) -> list[Candidate]:
        """The definite clauses that settle atoms from atoms settled before, and so form no loop."""
        given: dict[int, list[tuple[Candidate, GroundClause]]] = {}
        for clause in (*chosen, *definite):
            for instance in clause.instances:
                for atom in instance.heads:
                    given.setdefault(atom, []).append((clause, instance))
        waiting, needed = set(given), set()
        while ready := [
            (a, c) for a in waiting if (c := self._settle(a, given[a], waiting, worlds))
        ]:
            for atom, clauses in ready:
                waiting.remove(atom)
                needed |= clauses
        return [clause for clause in definite if clause in needed]

    def _settle(
        self,
        atom: int,
        sources: Iterable[tuple[Candidate, GroundClause]],
        waiting: set[int],
        worlds: Worlds,
    ) -> set[Candidate]:
        """The clauses that decide an atom from settled atoms. Empty if they cannot yet."""
        left, used = self.problem.true_in[atom] & worlds, set()
        for clause, instance in sources:
            if waiting.isdisjoint(instance.positive + instance.negative):
                left &= ~instance.worlds
                used.add(clause)
            elif not clause.is_definite:
                return set()
        return set() if left else used


def _difference(upper: Truth, lower: Truth, worlds: Worlds, unfounded: bool) -> Flaw | None:
    gaps = {atom: where & worlds & ~lower.get(atom, 0) for atom, where in upper.items()}
    for gap in filter(None, gaps.values()):
        world = gap.bit_length() - 1
        return Flaw(world, {atom for atom, g in gaps.items() if g >> world & 1}, unfounded)
    return None
