"""The root of all errors, and the places in source text that they point at."""

from pathlib import Path
from traceback import extract_tb
from typing import Any, NamedTuple

EXCERPT_WIDTH = 100


class Source(NamedTuple):
    """A text that holds Prolog: a file, a cell or a query."""

    text: str
    name: str = ""
    path: Path | None = None


class Span(NamedTuple):
    """The characters of a source from `start` up to `end`."""

    source: Source
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def line(self) -> int:
        return self.source.text.count("\n", 0, self.start) + 1

    @property
    def place(self) -> str:
        name = self.source.name
        return f"{name}, line {self.line}" if name else f"line {self.line}"

    def excerpt(self) -> str:
        """The line, with a caret under the start of the span."""
        text = self.source.text
        left = max(text.rfind("\n", 0, self.start) + 1, self.start - EXCERPT_WIDTH // 2)
        line = text[left : left + EXCERPT_WIDTH].partition("\n")[0].replace("\t", " ")
        return f"    {line}\n    {' ' * (self.start - left)}^"


class PrismError(Exception):
    """Anything that is wrong with a program, a query or their data.

    `message` names the cause and, where there is one, the fix. `catch/3` sees the error as
    `error(Formal, context(Predicate, Message))`. Whoever learns more of an error as it passes
    fills in a field, and the message is put together from those.
    """

    def __init__(
        self,
        cause: str,
        formal: object = "system_error",
        span: Span | None = None,
        subject: str = "",
    ) -> None:
        super().__init__(cause)
        self.context = ""  # where it happened, as in "In the clause of p:"
        self.subject = subject  # the start of the sentence, if `cause` lacks one
        self.cause = cause
        self.hints: list[str] = []  # how to mend it
        self.afterword = ""  # a guess at what was meant, on a line of its own
        self.formal = formal
        self.span = span
        self.predicate: tuple[str, int] | None = None  # the built-in that raised it
        self.unset: list[tuple[Any, Any]] = []  # the switches that it left unset: see `Unset`

    @property
    def message(self) -> str:
        words = " ".join(filter(None, [self.context, self.subject, self.cause, *self.hints]))
        return f"{words}\n{self.afterword}" if self.afterword else words

    def __str__(self) -> str:
        if self.span is None:
            return self.message
        return f"{self.span.place}:\n{self.span.excerpt()}\n{self.message}"

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle would call the class with `args`, which are not what subclasses take."""
        return Exception.__new__, (type(self), *self.args), vars(self)


class ErrorsAt:
    """In `with ErrorsAt(span):`, an error that has no place yet gets this one."""

    def __init__(self, span: Span) -> None:
        self.span = span

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, PrismError):
            error.span = error.span or self.span


class Halt(BaseException):
    """The program called `halt`. No `catch/3` stops it."""

    def __init__(self, status: int = 0) -> None:
        super().__init__(status)
        self.status = status


def explain_failure(problem: BaseException) -> str:
    """A short message for any exception, so that nobody meets a Python traceback."""
    if isinstance(problem, PrismError):
        return str(problem)
    if isinstance(problem, KeyboardInterrupt):
        return "Interrupted."
    if isinstance(problem, Halt):
        return "halt ended this run. The program and its parameters are kept."
    if isinstance(problem, MemoryError):
        return "The memory ran out. Look for an endless recursion, or try less data."
    frames = extract_tb(problem.__traceback__)[-1:]
    place = "".join(f" at {Path(frame.filename).name}:{frame.lineno}" for frame in frames)
    return (
        f"Internal error{place}: {type(problem).__name__}: {problem!s:.300}\n"
        "This is a bug in prism-kernel. Please report it, with the program that caused it."
    )
