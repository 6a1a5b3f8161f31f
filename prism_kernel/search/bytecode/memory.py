"""The arrays of a compiled search, and the way between them and terms."""

from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property
from itertools import islice

import numpy as np

from prism_kernel.graph.assemble import Ints
from prism_kernel.prolog import interning
from prism_kernel.prolog.unify import term_key
from prism_kernel.search.bytecode import interpreter
from prism_kernel.search.bytecode.interpreter import KEYS, MARGIN, NEXT, NODE, TOP, USED, WIDTH
from prism_kernel.search.bytecode.pool import Pool, Template
from prism_kernel.search.holes import is_hole, reopened_goal
from prism_kernel.search.recipes import Recipe
from prism_kernel.syntax.goals import Goal
from prism_kernel.syntax.lists import CONS
from prism_kernel.syntax.terms import Struct, Term, is_struct

_MOST_CELLS = 2**31 - 1  # an address is an int32


class Memory:
    def __init__(self, pool: Pool, interner: interning.Interner) -> None:
        self.pool, self._interner = pool, interner
        self.heap, self.slots, self.stack = (np.zeros(4096, np.int32) for _ in range(3))
        self.state = np.zeros(WIDTH + 1, np.int32).data
        self.state[USED] = 1  # no address is 0
        self._addresses: dict[interning.Key, int] = {}
        self._keys: dict[int, interning.Key] = {}
        self._cells, self._run_adopt = np.zeros(256, np.int32), interpreter.adopt.rebinding()
        self._outcomes: dict[tuple[Hashable, ...], Ints] = {}  # the addresses of a switch's

    def make_room(self, cells: int = 0, keys: int = 0) -> None:
        state = self.state
        margin = state[WIDTH] + MARGIN
        self.heap = _enlarged(self.heap, state[USED] + margin + cells)
        self.stack = _enlarged(self.stack, state[TOP] + 2 * margin)
        while 4 * (state[KEYS] + keys) > len(self.slots):
            old, self.slots = self.slots, np.zeros(4 * len(self.slots), np.int32)
            interpreter.rehash.sized(len(old))(old, self.slots)

    def _append(self, numbers: list[int]) -> int:
        start = self.state[USED]
        self.make_room(len(numbers))
        self.heap[start : start + len(numbers)] = numbers
        self.state[USED] = start + len(numbers)
        return start

    def store(self, keys: Sequence[interning.Key]) -> list[int]:
        """The addresses of terms, which are written to the heap if they are new."""
        addresses = self._addresses
        pending = [key for key in keys if key not in addresses]
        compounds: list[Struct] = []
        cells: list[int] = []  # as `interpreter.adopt` reads them
        while pending:
            if (key := pending.pop()) in addresses:
                continue
            if type(key) is not Struct or is_hole(key):
                self._store_constant(key)
                continue
            chain = self._new_cells(key)
            parts = [cell.keys[0] for cell in chain[:-1]] + list(chain[-1].keys)
            missing = [part for part in dict.fromkeys(parts) if part not in addresses]
            if any(type(part) is Struct for part in missing):
                pending += (key, *missing)
            else:
                for constant in missing:
                    self._store_constant(constant)
                self._lay_out(chain, list(map(addresses.__getitem__, parts)), cells)
                compounds += chain
        if compounds:
            self._adopt(compounds, cells)
        return [addresses[key] for key in keys]

    def _store_constant(self, key: interning.Key) -> None:
        holes = interpreter.EMPTY if is_hole(key) else interpreter.WHOLE
        self._note(key, self._append([holes, 0]) + 1)

    def _new_cells(self, term: Struct) -> list[Struct]:
        """A compound and, if it is a list, those of its tails that are new."""
        chain, addresses = [term], self._addresses
        while term.name == CONS and len(term.keys) == 2:
            term = term.keys[1]
            if not is_struct(term, CONS, 2) or term in addresses:
                break
            chain.append(term)
        return chain

    def _lay_out(self, chain: list[Struct], parts: list[int], cells: list[int]) -> None:
        """Write the last compound of a chain, and then each cell of the list that leads to it."""
        before, functor = len(chain) - 1, self.pool.functor(chain[-1])
        starts = range(~len(cells), ~(len(cells) + 4 * len(chain)), -4)
        cells += (1 + len(parts) - before, functor, *parts[before:])
        others = [3, functor, 0, 0] * before
        others[2::4], others[3::4] = parts[:before][::-1], starts[:-1]
        cells += others
        self._addresses.update(zip(reversed(chain), starts, strict=True))

    def _adopt(self, compounds: list[Struct], cells: list[int]) -> None:
        self.make_room(len(cells), len(compounds))
        self._cells = _enlarged(self._cells, len(cells) + 1)
        self._cells[: len(cells)], self._cells[len(cells)] = cells, 0
        interpreter.adopt.sized(len(cells))
        self._run_adopt(self._cells, self.heap, self.slots, self.state)
        adopted, starts = self._cells.data, map(self._addresses.__getitem__, compounds)
        addresses = [adopted[~start] for start in starts]
        self._addresses.update(zip(compounds, addresses, strict=True))
        self._keys.update(zip(addresses, compounds, strict=True))

    def _note(self, key: interning.Key, address: int) -> None:
        self._addresses[key], self._keys[address] = address, key

    def values(self, key: int, count: int) -> list[interning.Key]:
        """The terms in the key of a table or an answer."""
        found, known = self.heap.data[key + 1 : key + 1 + count], self._keys
        pending = [address for address in found if address not in known]  # built by compiled code
        while pending:
            name, arity = self.pool.functors[self.heap.data[address := pending[-1]]]
            parts = self.heap.data[address + 1 : address + 1 + arity]
            if missing := [part for part in parts if part not in known]:
                pending += missing
            else:
                self._note(self._interner.make(name, tuple(map(known.get, parts))), pending.pop())
        return [known[address] for address in found]

    def pattern(self, table: int) -> int:
        return -self.heap.data[table]

    def answers(self, table: int, outputs: int) -> Iterator[tuple[list[interning.Key], int]]:
        heap = self.heap.data
        answer = heap[table + interpreter.FIRST]
        while answer:
            yield self.values(answer, outputs), heap[answer + NODE]
            answer = heap[answer + NEXT]

    def complete(self, table: int, answers: list[tuple[tuple[interning.Key, ...], int]]) -> None:
        """Give a site's table all its answers."""
        stored = iter(self.store([key for keys, _ in answers for key in keys]))
        rows = [[node, 0, table, *islice(stored, len(keys))] for keys, node in answers]
        start, cells = self.state[USED] - NODE, []
        for number, row in enumerate(rows, 1):
            row[1] = start + number * len(row) if number < len(rows) else 0
            cells += row
        self._append(cells)
        self.heap[table + interpreter.FIRST] = start if rows else 0
        self.heap[table + interpreter.COMPLETE] = 1

    def complete_draws(self, table: int, inputs: int, outcomes: list[Term], leaf: int) -> None:
        """Complete the tables that are like this one, but have these outcomes as the last input."""
        is_plain = set(map(type, outcomes)) <= {str, int}
        if (same := tuple(outcomes if is_plain else map(term_key, outcomes))) not in self._outcomes:
            keys = self._interner.abstract(outcomes)[1]
            self._outcomes[same] = np.array(self.store(keys), np.int32)
        self.make_room((inputs + MARGIN) * len(outcomes), len(outcomes))
        like, enter = (
            self.heap[table : table + inputs],
            interpreter.enter_draws.sized(len(outcomes)),
        )
        enter(like, self._outcomes[same], leaf, self.heap, self.slots, np.asarray(self.state))

    @cached_property
    def _by_node(self) -> tuple[Ints, Ints]:
        """The nodes and the numbers of recipes in order, with their keys. For after the search."""
        keys = np.sort(self.slots[1::2][self.slots[1::2] > 0])
        answers = keys[self.heap[keys] > 0]
        return self.heap[answers + NODE], answers

    def _answer(self, node: int) -> int | None:
        """The answer that has this node, if it is one of these."""
        nodes, answers = self._by_node
        place = nodes.searchsorted(np.int32(node))
        return int(answers[place]) if place < len(nodes) and nodes[place] == node else None

    def tables(self) -> tuple[Ints, Ints, Ints]:
        """The nodes, the table of each, and its pattern. A recipe has the pattern 0."""
        nodes, answers = self._by_node
        return nodes, self.heap[answers], -self.heap[self.heap[answers]]

    def largest_table(self, sample: int) -> tuple[int, list[Goal]]:
        """The most answers that a table has, and some of them as atoms."""
        nodes, tables, patterns = self.tables()
        addresses, sizes = np.unique(tables[patterns > 0], return_counts=True)
        if not len(sizes):
            return 0, []
        own = nodes[tables == addresses[sizes.argmax()]]
        atoms = map(self.atom, own[:: 1 + len(own) // sample].tolist())
        return len(own), list(filter(None, atoms))

    def latest_calls(self, sample: int) -> list[Goal]:
        """The atoms of the latest answers."""
        nodes, _, patterns = self.tables()
        return list(filter(None, map(self.atom, nodes[patterns > 0][-sample:].tolist())))

    def _template(self, address: int) -> Template:
        return self.pool.templates[self._keys[address]]

    def origins(self, recipes: Ints) -> Ints:
        """The clause of each of some recipes."""
        nodes, answers = self._by_node
        addresses, places = np.unique(
            self.heap[answers[nodes.searchsorted(recipes)]], return_inverse=True
        )
        return np.array([self._template(a).origin for a in addresses.tolist()], np.int32)[places]

    def recipe(self, number: int) -> Recipe:
        key = self._answer(number)
        assert key is not None
        template = self._template(self.heap.data[key])
        values = map(interning.term_of, self.values(key, len(template.values)))
        return template.recipe(self._interner, list(values))

    def atom(self, node: int) -> Goal | None:
        if (answer := self._answer(node)) is None:
            return None
        table = self.heap.data[answer]
        _, skeleton = shape = self.pool.shape(self.pattern(table))
        values = list(
            map(interning.term_of, self.values(answer, interning.count_variables(skeleton)))
        )
        keys = self.values(table, interning.count_keys(skeleton))
        return reopened_goal(shape, keys, values)


def _enlarged(array: Ints, size: int) -> Ints:
    if size <= len(array):
        return array
    if size > _MOST_CELLS:
        raise MemoryError
    larger = np.zeros(min(max(size, 2 * len(array)), _MOST_CELLS), np.int32)
    larger[: len(array)] = array
    return larger
