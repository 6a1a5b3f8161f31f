"""Following each sentence that has been run, as cells are merged, split, deleted and restored.

A cell's id says little, since merging and splitting make new ones. So a sentence is known by its
text. If it has left its cell and turned up in another, it now belongs there. If it has only been
edited away, it stays until its cell is run. If its cell is gone, it waits in case it comes back.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

from prism_kernel.syntax.grammar import split_sentences


class Written(NamedTuple):
    """A sentence of a cell, as text. To find it takes no operators, so that cannot fail."""

    words: tuple[str, ...]  # its tokens, without the layout and comments between them
    text: str
    line: int  # from 0
    serial: int = 0  # of the run that loaded it


Sentences = tuple[Written, ...]


class _GoneCell(NamedTuple):
    cell: str
    written: Sentences  # what stood in it when it went
    held: list[Written]


class _Movable(NamedTuple):
    cell: str
    held: list[Written]  # the list to take it from
    sentence: Written


@lru_cache(maxsize=2048)
def sentences_in(code: str) -> Sentences:
    found, line, position = [], 0, 0
    for tokens in split_sentences(code, 0):
        start = tokens[0].start_pos
        line, position = line + code.count("\n", position, start), start
        words = tuple(token.value.rstrip() for token in tokens[:-1])
        found.append(Written(words, code[start : tokens[-1].start_pos] + ".", line))
    return tuple(found)


def without(sentences: Iterable[Written], others: Iterable[Written]) -> list[Written]:
    """The sentences that are left when each of `others` cancels one with the same words."""
    left, cancelled = [], Counter(other.words for other in others)
    for sentence in sentences:
        cancelled[sentence.words] -= 1
        if cancelled[sentence.words] < 0:
            left.append(sentence)
    return left


def as_text(sentences: Iterable[Written]) -> str:
    """The sentences alone, each on its own line of the cell as far as their order allows."""
    parts, line = list[str](), 0
    for sentence in sentences:
        gap = max(sentence.line - line, 0)
        parts.append(("\n" * gap or " " * bool(parts)) + sentence.text)
        line += gap + sentence.text.count("\n")
    return "".join(parts)


class Follower:
    """Knows which cell holds each sentence that has been run."""

    def __init__(self) -> None:
        self.held: dict[str, list[Written]] = {}
        self._gone: list[_GoneCell] = []  # the latest last

    def ran(self, cell: str, code: str, serial: int) -> None:
        self.held[cell] = [sentence._replace(serial=serial) for sentence in sentences_in(code)]

    def follow(
        self, before: Mapping[str, Sentences], now: Mapping[str, Sentences], running: str | None
    ) -> set[str]:
        """Move the sentences to where they stand now. The result is the cells that this changes."""
        changed = self._set_aside(before, now) | self._restore(before, now)
        places = [
            (cell, place)
            for cell, written in now.items()
            if written != before.get(cell)
            for place in self._new_places(cell, written, before.get(cell, ()))
        ]
        # The running cell is about to get its own, so it takes none that another cell may need.
        places.sort(key=lambda place: place[0] == running)
        movable = self._movable(now) if places else {}
        for cell, place in places:
            candidates = movable.get(place.words)
            if candidates and (cell != running or candidates[-1].cell in now):
                home, held, sentence = candidates.pop()
                held.remove(sentence)
                self.held.setdefault(cell, []).append(place._replace(serial=sentence.serial))
                changed |= {cell, home}
        self._gone = [gone for gone in self._gone if gone.held]
        for cell in changed & now.keys() & self.held.keys():
            self.held[cell] = _in_order(self.held[cell], now[cell])
        return changed

    def _set_aside(self, before: Mapping[str, Sentences], now: Mapping[str, Sentences]) -> set[str]:
        gone = [cell for cell in before if cell not in now and cell in self.held]
        self._gone += [_GoneCell(cell, before[cell], self.held.pop(cell)) for cell in gone]
        return set(gone)

    def _restore(self, before: Mapping[str, Sentences], now: Mapping[str, Sentences]) -> set[str]:
        """A cell that comes back as it was holds what it held, even if it had been edited."""
        back = {g.cell: g for g in self._gone if now.get(g.cell) == g.written}
        restored = {cell: gone for cell, gone in back.items() if cell not in before}
        self._gone = [gone for gone in self._gone if gone is not restored.get(gone.cell)]
        self.held |= {cell: gone.held for cell, gone in restored.items()}
        return set(restored)

    def _new_places(self, cell: str, written: Sentences, before: Sentences) -> list[Written]:
        """What has turned up in a cell. A sentence that was there all along has not been run."""
        held = self.held.get(cell, [])
        return without(written, [*held, *without(before, held)])

    def _movable(self, now: Mapping[str, Sentences]) -> dict[tuple[str, ...], list[_Movable]]:
        """The sentences that are not where they were run, by their words."""
        homes = [(gone.cell, gone.held, Sentences()) for gone in self._gone]
        homes += [(cell, self.held.get(cell, []), written) for cell, written in now.items()]
        movable = defaultdict[tuple[str, ...], list[_Movable]](list)
        for cell, held, written in homes:
            for sentence in without(held, written):
                movable[sentence.words].append(_Movable(cell, held, sentence))
        return movable


def _in_order(held: list[Written], written: Sentences) -> list[Written]:
    """As they stand in the cell. One that has been edited away stays behind its neighbour."""
    places = defaultdict[tuple[str, ...], list[int]](list)
    for place, sentence in reversed(list(enumerate(written))):
        places[sentence.words].append(place)
    placed, place = [], -1
    for sentence in held:
        if places[sentence.words]:
            place = places[sentence.words].pop()
            sentence = sentence._replace(text=written[place].text, line=written[place].line)
        placed.append((place, sentence))
    return [sentence for _, sentence in sorted(placed, key=lambda pair: pair[0])]
