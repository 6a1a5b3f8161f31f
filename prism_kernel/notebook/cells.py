"""Keeping the program in step with the notebook's cells.

Our lab extension sends the notebook's code cells before each run, and whenever they are
rearranged. At the next run, the program is made what a fresh kernel would have if each cell held
just those of its sentences that have been run.
Other front ends tell at most which cells were deleted.
"""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from prism_kernel.errors import PrismError, Source
from prism_kernel.notebook.following import Follower, Sentences, as_text, sentences_in, without
from prism_kernel.notebook.not_run import definitions, supplied_by
from prism_kernel.program import loader
from prism_kernel.program.engine import Engine
from prism_kernel.program.loader import Program
from prism_kernel.program.units import Unit
from prism_kernel.prolog.clauses import Clause
from prism_kernel.syntax.goals import Indicator
from prism_kernel.syntax.writer import name_of

_PYPRISM = re.compile(r"^[ \t]*#![ \t]*prism-code\b[ \t]*(\S*).*", re.MULTILINE)


def named(code: str) -> tuple[str | None, str]:
    """The NAME in PyPRISM's line `#! prism-code NAME`, and the cell without that line."""
    if header := _PYPRISM.search(code):
        return loader.alias_of(header[1]), code[: header.start()] + code[header.end() :]
    return None, code


class Cells:
    """The cells that one engine's program comes from."""

    def __init__(self, m: Engine, is_prism: Callable[[str], bool]) -> None:
        self.m, self.is_prism = m, is_prism
        self.notebooks: dict[str, dict[str, str]] = {}  # several may share a kernel
        self.follower = Follower()
        self._outdated: set[str] = set()  # cells to load again; an interrupt may leave some
        self._restored: set[str] = set()  # cells that have run while they were listed as deleted

    def notebook_of(self, cell: str | None) -> dict[str, str]:
        """The text of each cell of the notebook that has this one, if we have been told."""
        return next((cells for cells in self.notebooks.values() if cell in cells), {})

    def load(self, cell: str | None, code: str, name: str) -> Unit:
        """Put a cell's text in place of what it defined. Its goals have not been run."""
        alias, code = named(code)
        if alias == "":
            raise PrismError("Name the program: #! prism-code NAME")
        key: Hashable = cell or (("named", alias) if alias else ("text", code))
        unit = loader.read_in_place_of(self.m, key, Source(code, name), not alias, alias or "")
        if cell:
            self.follower.ran(cell, code, unit.serial)
        loader.install(self.m, key, unit)
        return unit

    def withdraw(self, cells: list[str]) -> None:
        for cell in cells:
            self.follower.held.pop(cell, None)
        loader.withdraw(self.m, cells)

    def deleted(self, listed: list[str], running: str | None) -> list[str]:
        """Which of a request's `deletedCells` are gone. One that was restored is listed too."""
        self._restored = {*self._restored, running or ""} & {*listed}
        return [] if self.notebook_of(running) else [c for c in listed if c not in self._restored]

    def follow(self, notebook: str, cells: dict[str, str], running: str | None) -> list[str]:
        """Take note of a notebook as it is now. The result is the cells that it no longer has."""
        before = self.notebooks.get(notebook, {})
        old, new = self._sentences(before), self._sentences(cells)
        self._outdated |= self.follower.follow(old, new, running)
        self.notebooks[notebook] = cells
        return [cell for cell in before if cell not in cells]

    def update(self, running: str | None) -> None:
        """Make the changes to the program that `follow` has noted."""
        program = self.m.state(Program)
        program.order = [cell for cells in self.notebooks.values() for cell in cells]
        if self._outdated or list(program.in_order(program.units)) != list(program.units):
            changed = [cell for cell in program.order if cell in self._outdated - {running}]
            contested = self._contested()
            with _keeping_asserts(self.m):
                self._reload()
            self._remark(changed, contested, running)

    def _sentences(self, cells: dict[str, str]) -> dict[str, Sentences]:
        """An empty cell counts as gone, since it cannot be run."""
        return {
            cell: sentences_in(named(code)[1]) if self.is_prism(code) else ()
            for cell, code in cells.items()
            if code.strip()
        }

    def _reload(self) -> None:
        """Load the outdated cells again, from top to bottom, without running their goals."""
        m, program = self.m, self.m.state(Program)
        loader.withdraw(m, self._outdated)
        pending = [c for c in program.order if c in self._outdated and self.follower.held.get(c)]
        # A cell may need an operator from one that has been moved below it, hence two tries.
        for cell in [cell for cell in pending if self._load_held(cell)]:
            if error := self._load_held(cell):
                m.warn(f"{error}\nThe clauses of that cell are not in the program.")
        self._outdated = set()

    def _load_held(self, cell: str) -> PrismError | None:
        held, (alias, _) = self.follower.held[cell], named(self.notebook_of(cell)[cell])
        source = Source(as_text(held), "a rearranged cell")
        try:
            unit = loader.read_in_place_of(self.m, cell, source, not alias, alias or "")
        except PrismError as error:
            return error
        unit.serial = max(sentence.serial for sentence in held)
        loader.replace_units(self.m, {cell: unit})
        return None

    def _contested(self) -> dict[Hashable, list[str]]:
        program = self.m.state(Program)
        return {key: program.shadowed_by(unit) for key, unit in program.units.items()}

    def _remark(
        self, changed: list[str], before: dict[Hashable, list[str]], running: str | None
    ) -> None:
        """Say so if the rearranged cells have left a predicate with only some of its clauses."""
        now, units = self._contested(), self.m.state(Program).units
        known = {*now.get(running, []), *(name for names in before.values() for name in names)}
        if split := sorted({name for cell in changed for name in now.get(cell, [])} - known):
            self.m.warn(
                f"Several cells now define {loader.some_of(split)}, and only the last counts. "
                "To spread a predicate over cells, declare it discontiguous."
            )
        partly = [
            name_of(name)
            for cell in changed
            if cell in units
            for name in definitions(self.m, self.not_run(cell)).clauses
            if name in units[cell].clauses and not name[0].startswith("$")
        ]
        if partly:
            self.m.warn(
                f"A rearranged cell has clauses for {loader.some_of(partly)} that have been run, "
                "and others that have not. Run it to have them all."
            )

    def not_run(self, cell: str) -> str:
        """The text of a cell, less the sentences that have been run."""
        written = self._sentences({cell: self.notebook_of(cell)[cell]}).get(cell, ())
        return as_text(without(written, self.follower.held.get(cell, [])))

    def supplier(self, error: PrismError, running: str | None) -> tuple[str, bool] | None:
        """If a cell that has not run has what an error lacks: a hint, and whether it is above."""
        is_above = True
        for cell, code in self.notebook_of(running).items():
            is_above &= cell != running
            if cell == running or not self.not_run(cell):
                continue
            alias, code = named(code)
            unit = replace(definitions(self.m, code), alias=alias or "")
            if missing := supplied_by(self.m, unit, error):
                where = "above" if is_above else "below"
                when = "since it was edited" if self.follower.held.get(cell) else "in this kernel"
                return f"{missing} is defined in a cell {where} that has not run {when}.", is_above
        return None


@contextmanager
def _keeping_asserts(m: Engine) -> Iterator[None]:
    """A dynamic predicate keeps its asserts and retracts, if its written clauses all stay."""
    program = m.state(Program)

    def written(name: Indicator) -> Counter[object]:
        sentences = (clause.sentence for clause in program.definition(name))
        return Counter(sentences_in(each.span.text)[0].words for each in sentences if each)

    kept: dict[Indicator, tuple[Counter[object], list[Clause]]] = {
        p.indicator: (written(p.indicator), list(p.clauses))
        for p in m.database.defined()
        if program.is_dynamic(p.indicator) and list(p.clauses) != program.definition(p.indicator)
    }
    try:
        yield
    finally:
        for name, (before, clauses) in kept.items():
            if program.is_dynamic(name) and written(name) == before:
                m.database.define(name, clauses, dynamic=True)
