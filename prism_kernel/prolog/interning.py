"""Interning: equal ground terms become one object, so a table key costs O(1) however long it is.

The *key* of an atom or an integer is itself, of a float a 1-tuple (in Python, 1 == 1.0), and of a
compound term its one canonical copy. Any list of terms is a *skeleton* and the keys of its largest
ground parts. The skeleton is in prefix order: `p([a,b]-X, X)` has `(("-", 2), GROUND, 0, 0)`.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeAlias

from prism_kernel.syntax.terms import Struct, Term, Var
from prism_kernel.syntax.walks import LONG_WALK, check_acyclic

Key: TypeAlias = Any
Skeleton: TypeAlias = tuple[str | int | tuple[str, int], ...]

GROUND = "ground"


def term_of(key: Key) -> Term:
    term: Term = key[0] if type(key) is tuple else key
    return term


def pack(keys: Sequence[Key]) -> Key:
    """One dictionary key for several. Most calls have one answer variable, so spare that tuple."""
    return keys[0] if len(keys) == 1 else tuple(keys)


def unpack(packed: Key, count: int) -> tuple[Key, ...]:
    keys: tuple[Key, ...] = (packed,) if count == 1 else packed
    return keys


def count_keys(skeleton: Skeleton) -> int:
    return sum(type(token) is str for token in skeleton)


def count_variables(skeleton: Skeleton) -> int:
    return len({token for token in skeleton if type(token) is int})


def instantiate(skeleton: Skeleton, keys: Sequence[Key], values: Sequence[Term]) -> list[Term]:
    """The terms of a skeleton, with these keys and with these values for its variables."""
    stack: list[Term] = []
    rest = reversed(keys)
    for token in reversed(skeleton):
        if isinstance(token, str):
            stack.append(term_of(next(rest)))
        elif isinstance(token, int):
            stack.append(values[token])
        else:
            name, arity = token
            stack[-arity:] = [Struct(name, tuple(stack[: -arity - 1 : -1]))]
    return stack[::-1]


class Interner:
    def __init__(self) -> None:
        self._by_parts: dict[tuple[str, tuple[Key, ...]], Struct] = {}
        self._by_identity: dict[Struct, Struct] = {}  # for ground terms that were seen before

    def make(self, name: str, keys: tuple[Key, ...]) -> Struct:
        """The canonical term with this name and the arguments that have these keys."""
        made = self._by_parts.get((name, keys))
        if made is None:
            args = tuple(map(term_of, keys)) if tuple in map(type, keys) else keys
            made = Struct(name, args, ground=True)
            made.keys = keys
            self._by_parts[name, keys] = self._by_identity[made] = made
        return made

    def key(self, ground: Term) -> Key:
        return self.abstract((ground,))[1][0]

    def abstract(self, terms: Iterable[Term]) -> tuple[Skeleton, list[Key], list[Var]]:
        """The skeleton, keys and variables of terms. Variants have the same skeleton and keys."""
        skeleton: list[Any] = []
        keys: list[Key] = []
        numbers: dict[Var, int] = {}
        stack: list[tuple[Struct | None, Iterator[Key], int, int]] = [(None, iter(terms), 0, 0)]
        while stack:
            parent, rest, start, first = stack[-1]
            for part in rest:
                while type(part) is Var and part.ref is not None:
                    part = part.ref
                if type(part) is Var:
                    skeleton.append(numbers.setdefault(part, len(numbers)))
                elif type(part) is not Struct:
                    skeleton.append(GROUND)
                    keys.append((part,) if type(part) is float else part)
                elif part in self._by_identity:
                    skeleton.append(GROUND)
                    keys.append(self._by_identity[part])
                elif (
                    part.ground
                    and not (parent and parent.ground)
                    and (made := self._flat_list(part))
                ):
                    skeleton.append(GROUND)
                    keys.append(made)
                else:
                    stack.append((part, iter(part.args), len(skeleton), len(keys)))
                    skeleton.append((part.name, len(part.args)))
                    if len(stack) == LONG_WALK:
                        check_acyclic(part)
                    break
            else:
                stack.pop()
                if parent and len(skeleton) - start - 1 == len(keys) - first == len(parent.args):
                    skeleton[start:], keys[first:] = [GROUND], [self._intern(parent, keys[first:])]
        return tuple(skeleton), keys, list(numbers)

    def _flat_list(self, term: Struct) -> Struct | None:
        """A quicker way for a ground list of atoms and integers, which long data mostly are."""
        cells, known, by_parts = [], self._by_identity, self._by_parts
        rest: Term = term
        while type(rest) is Struct and rest not in known and len(rest.args) == 2:
            if type(rest.args[0]) not in (str, int) or not rest.ground:
                break
            cells.append(rest)
            rest = rest.args[1]
        if type(rest) is Struct and rest not in known:
            return None
        key: Key = known[rest] if type(rest) is Struct else (rest,) if type(rest) is float else rest
        for cell in reversed(cells):
            if key is cell.args[1]:  # so it can itself be the canonical copy
                cell.keys = cell.args
                known[cell] = key = by_parts.setdefault((cell.name, cell.args), cell)
            else:
                known[cell] = key = self.make(cell.name, (cell.args[0], key))
        return known[term]

    def _intern(self, term: Struct, keys: list[Key]) -> Struct:
        made = self.make(term.name, tuple(keys))
        if term.ground:  # any other may lose its bindings
            self._by_identity[term] = made
        return made
