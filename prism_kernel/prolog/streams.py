"""Streams: where a program's text comes from and goes to."""

import math
import os
import sys
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from prism_kernel.errors import PrismError, Source
from prism_kernel.prolog import errors
from prism_kernel.prolog.flags import POSITIVE_INTEGER, Flag, Flags, one_of
from prism_kernel.syntax.files import file_error, put_in_place
from prism_kernel.syntax.operators import Operators
from prism_kernel.syntax.reader import ReadError, Sentence, read_sentences, sentence_end
from prism_kernel.syntax.terms import Struct, Term, Var, deref, is_struct

MAX_OUTPUT: Flag[int | str] = Flag(
    "max_output",
    "default",
    POSITIVE_INTEGER | one_of("inf", "default"),
    "The most characters that one query may print. By default that is 2 million in a notebook "
    "and 10 million elsewhere. What goes to a file does not count.",
)
NOTEBOOK_OUTPUT, CONSOLE_OUTPUT = 2_000_000, 10_000_000


class Stream:
    """`name` is a file's name, or `user` for the console."""

    def __init__(self, name: str, mode: str) -> None:
        self.name, self.mode = name, mode
        self.binary = False
        self.handle: Term = name

    def close(self) -> None:
        pass

    def check_binary(self) -> None:
        if not self.binary:
            action = "input" if self.mode == "read" else "output"
            hint = "Use type(binary) in open/4."
            raise errors.permission_error(action, "text_stream", self.handle, hint)


class Output(Stream):
    """It keeps its text in `parts`, unless a subclass sends it elsewhere."""

    def __init__(self, name: str = "text", mode: str = "write") -> None:
        super().__init__(name, mode)
        self.column = 0
        self.parts: list[str] = []

    def write(self, text: str) -> None:
        self._send(text)
        line = text.rfind("\n")
        self.column = self.column + len(text) if line < 0 else len(text) - line - 1

    def flush(self) -> None:
        pass

    def _send(self, text: str) -> None:
        self.parts.append(text)


class Console(Output):
    """Writes to whatever `sys.stdout` or `sys.stderr` is at that moment, up to a limit."""

    def __init__(self, channel: str, limit: Callable[[], float]) -> None:
        super().__init__("user", "append")
        self.channel, self.limit = channel, limit
        self.written = 0

    def _send(self, text: str) -> None:
        self.written += len(text)
        if self.written > (limit := self.limit()):
            self._print(text[: max(int(limit) - self.written + len(text), 0)])
            raise errors.resource_error(
                "output",
                f"has printed over {limit:,} characters. If it is not in an endless "
                "loop, write to a file, or raise the limit with set_prism_flag(max_output, N).",
                subject=errors.THIS_QUERY,
            )
        self._print(text)

    def _print(self, text: str) -> None:
        file = getattr(sys, self.channel)
        try:
            file.write(text)
        except UnicodeEncodeError as error:  # a console with a narrow code page
            file.write(text.encode(error.encoding, "backslashreplace").decode(error.encoding))

    def flush(self) -> None:
        getattr(sys, self.channel).flush()


class FileOutput(Output):
    """To replace a file, it writes a draft beside it, which a flush or a close puts in place."""

    def __init__(self, name: str, path: Path, mode: str, encoding: str) -> None:
        super().__init__(name, mode)
        self._encoding = encoding
        with self._reporting():
            self._path = Path(os.path.realpath(path))
            self.draft = _draft_for(self._path) if mode == "write" else None
            self._open(self.draft or path, "a" if mode == "append" else "w")

    def _open(self, path: Path, letter: str) -> None:
        self.file: TextIO = path.open(letter, encoding=self._encoding, newline="")  # type: ignore[assignment]
        weakref.finalize(self, self.file.close)  # at exit too, if the program forgets

    def _send(self, text: str) -> None:
        try:
            self.file.write(text)
        except (OSError, ValueError) as error:
            raise file_error("write", self.name, error) from None

    def flush(self) -> None:
        with self._reporting():
            if self.draft:
                self.close()  # Windows cannot rename an open file
                self._open(self._path, "a")
            self.file.flush()

    def close(self) -> None:
        with self._reporting():
            self.file.close()
            if self.draft:
                put_in_place(self.draft, self._path)
                self.draft = None

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except (OSError, ValueError) as error:
            raise file_error("write", self.name, error) from None


def _draft_for(path: Path) -> Path | None:
    """None if there is nothing to lose, or the file cannot be replaced."""
    with suppress(OSError):
        if path.is_file() and path.stat().st_size and os.access(path, os.W_OK):
            (draft := path.with_name(f"{path.name}.partial")).touch()
            return draft
    return None


class Input(Stream):
    """A whole text, and how much of it has been read."""

    def __init__(self, name: str, source: Source) -> None:
        super().__init__(name, "read")
        self.source, self.position = source, 0

    def peek(self) -> str:
        """The next character, or "" at the end."""
        if self.position >= len(self.source.text):
            self._more()
        return self.source.text[self.position : self.position + 1]

    def take(self) -> str:
        character = self.peek()
        self.position += len(character)
        return character

    def line(self) -> str:
        """The rest of the line with its newline, or "" at the end."""
        self.peek()
        text, start = self.source.text, self.position
        self.position = text.find("\n", start) + 1 or len(text)
        return text[start : self.position]

    def sentence(self, operators: Operators) -> Sentence | None:
        """The next sentence. After a syntax error, reading goes on with the one after it."""
        while True:
            try:
                found = next(read_sentences(self.source, operators, start=self.position), None)
            except ReadError as error:
                if error.incomplete and self._more():
                    continue
                self.position = sentence_end(self.source.text, self.position)
                raise
            if found or not self._more():
                self.position = found.span.end if found else len(self.source.text)
                if self.source.text[self.position : self.position + 1].isspace():
                    self.position += 1
                return found

    def _more(self) -> bool:
        return False


class Keyboard(Input):
    """Asks for a line when it needs one. A notebook's `input` shows a box for it."""

    def _more(self) -> bool:
        try:
            line = input()
        except (EOFError, OSError, RuntimeError, ValueError):  # also where nobody can be asked
            return False
        self.source, self.position = Source(f"{self.source.text[self.position :]}{line}\n"), 0
        return True


class Streams:
    """A machine's open streams and its current ones."""

    def __init__(self, flags: Flags) -> None:
        self.flags = flags
        self.default_limit = CONSOLE_OUTPUT
        self.folders: list[Path] = []  # of the files being loaded, the innermost last
        self.keyboard = Keyboard("user", Source(""))
        self.screen, self.error = Console("stdout", self._limit), Console("stderr", self._limit)
        self.input: Input = self.keyboard
        self.output: Output = self.screen
        self.open: dict[int, Stream] = {}
        self.aliases: dict[str, Stream] = {}
        self._opened = 0
        self.add(self.keyboard, ["user_input"])
        self.add(self.screen, ["user_output"])
        self.add(self.error, ["user_error"])

    def _limit(self) -> float:
        limit = self.flags[MAX_OUTPUT]
        if isinstance(limit, int):
            return limit
        return math.inf if limit == "inf" else self.default_limit

    def reset(self) -> None:
        """A new query starts, with all of its allowance of output."""
        self.screen.written = self.error.written = 0

    def settle(self) -> None:
        """A query has ended normally: flush the files that it has left open."""
        for stream in self.open.values():
            if isinstance(stream, FileOutput):
                stream.flush()

    def recover(self) -> None:
        """A query has been stopped: let no draft replace its file, and write to the screen."""
        self.reset()
        for stream in self.open.values():
            if isinstance(stream, FileOutput) and stream.draft:
                stream.draft = None  # it stays as it is, under its own name
                with suppress(PrismError):
                    self.close(stream)
        self.close(self.input)  # so that see/1 or tell/1 starts afresh on the next try
        with suppress(PrismError):
            self.close(self.output)
        self.output = self.screen
        with suppress(PrismError):
            self.settle()

    def add(self, stream: Stream, aliases: list[str]) -> Term:
        stream.handle = Struct("$stream", (self._opened,), True)
        self.open[self._opened] = stream
        self._opened += 1
        self.aliases.update(dict.fromkeys(aliases, stream))
        return stream.handle

    def close(self, stream: Stream) -> None:
        if isinstance(stream, Console | Keyboard):
            return
        self.open = {n: other for n, other in self.open.items() if other is not stream}
        self.aliases = {n: other for n, other in self.aliases.items() if other is not stream}
        self.input = self.keyboard if self.input is stream else self.input
        self.output = self.screen if self.output is stream else self.output
        stream.close()

    def find(self, name: Term) -> Stream:
        """The stream with this handle or alias."""
        if isinstance(name := deref(name), Var):
            raise errors.instantiation_error("A stream is needed, such as open/3 gives.")
        if is_struct(name, "$stream", 1) and isinstance(number := deref(name.args[0]), int):
            found = self.open.get(number)
        elif isinstance(name, str):
            found = self.aliases.get(name)
        else:
            raise errors.domain_error("stream_or_alias", name, "Use a stream that open/3 gave.")
        if found is None:
            raise errors.existence_error("stream", name, "It is closed, or was never opened.")
        return found

    def writer(self, name: Term | None = None) -> Output:
        """The output stream with this name, or else the current one."""
        if name is None:
            return self.output
        if isinstance(found := self.screen if name == "user" else self.find(name), Output):
            return found
        raise errors.permission_error("output", "stream", name, "It was opened for reading.")

    def reader(self, name: Term | None = None) -> Input:
        if name is None:
            return self.input
        if isinstance(found := self.keyboard if name == "user" else self.find(name), Input):
            return found
        raise errors.permission_error("input", "stream", name, "It was opened for writing.")

    @contextmanager
    def capturing(self) -> Iterator[list[str]]:
        """Collect what is written to the current output."""
        outer, capture = self.output, Output()
        try:
            self.add(capture, [])
            self.output = capture
            yield capture.parts
        finally:
            self.close(capture)
            self.output = outer if outer in self.open.values() else self.screen

    @contextmanager
    def loading(self, path: Path) -> Iterator[None]:
        """While a file loads, the files beside it can be named without their folder."""
        outer = self.folders
        try:
            self.folders = [*outer, path.absolute().parent]
            yield
        finally:
            self.folders = outer

    def locate(self, name: str) -> Path:
        """A file to read: in the working folder, or else beside a file that is being loaded."""
        path = expand(name)
        for found in (path, *(folder / path for folder in reversed(self.folders))):
            with suppress(OSError):
                if found.exists():
                    return found
        return path


def expand(name: str) -> Path:
    """A file to write. `~` is the home folder."""
    with suppress(RuntimeError):
        return Path(name).expanduser()
    return Path(name)
