"""A query whose first answer is shown, and whose later ones wait behind Next and All."""

from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from io import StringIO
from threading import Event
from time import monotonic

from prism_kernel.errors import Halt, explain_failure
from prism_kernel.program.engine import Display, Engine
from prism_kernel.program.queries import Query, answer_values
from prism_kernel.prolog.changes import EVERYTHING, Watch
from prism_kernel.prolog.runtime.process import EngineLock
from prism_kernel.syntax.reader import Sentence
from prism_kernel.views.answers import Answers

MAX_ANSWERS = 5_000  # in one output
MAX_OUTPUT = 10_000  # characters that later answers may print
ALL_SECONDS = 2.0  # after this long, All shows what it has


class OpenQuery:
    def __init__(self, m: Engine, sentence: Sentence, stop: Event) -> None:
        self.m, self.query, self.stop = m, Query(m, sentence), stop
        self.view = Answers(self.query.names, more=self._more)
        self._advance()
        if not self.view.names:  # one yes is as good as many
            self._end("")
        self._watch = Watch(m.changes, *EVERYTHING)

    def _advance(self) -> None:
        if (answer := next(self.query, None)) is not None:
            self.view.rows.append(answer_values(self.m, answer, short=True))
        if not self.query.may_have_more:
            self._end("No more answers." if len(self.view.rows) > (answer is not None) else "")
        elif len(self.view.rows) >= MAX_ANSWERS:
            self._end(f"These are the first {MAX_ANSWERS:,} answers. findall/3 collects them all.")

    def _end(self, note: str) -> None:
        self.query.close()
        self.view.more, self.view.note = None, note

    def _more(self, count: int) -> None:
        with self.m.state(EngineLock).lock:
            self._find_more(count)

    def _find_more(self, count: int) -> None:
        if self._watch.changed():
            self._end("The program has changed since this query ran. Run its cell again.")
            return
        deadline = monotonic() + ALL_SECONDS
        try:
            with self._outside_a_cell():
                for _ in range(count):
                    self._advance()
                    if self.view.more is None or monotonic() > deadline:
                        break
        except (Exception, KeyboardInterrupt, Halt) as problem:
            self._end(explain_failure(problem))
        self._watch = Watch(self.m.changes, *EVERYTHING)

    @contextmanager
    def _outside_a_cell(self) -> Iterator[None]:
        """A button's request has no output area, and may run on a thread that gets no signals."""

        def watch(culprit: str) -> None:
            if self.stop.is_set():
                raise KeyboardInterrupt

        m, printed = self.m, StringIO()
        display = m.display
        self.stop.clear()
        try:
            m.display = Display(m)
            with m.watching(watch), redirect_stdout(printed), redirect_stderr(printed):
                yield
        finally:
            m.display = display
            self.view.output = (self.view.output + printed.getvalue())[-MAX_OUTPUT:]
