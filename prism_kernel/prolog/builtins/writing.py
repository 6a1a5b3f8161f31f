"""Writing terms and text."""

from typing import Any

from prism_kernel.prolog.arguments import (
    ANY,
    TRUE_FALSE,
    as_atom,
    as_character,
    as_list,
    as_text,
    bound,
    codes,
    read_options,
)
from prism_kernel.prolog.arithmetic import evaluate
from prism_kernel.prolog.errors import domain_error, type_error
from prism_kernel.prolog.flags import NATURAL, one_of
from prism_kernel.prolog.formatting import STYLES, checked_count, formatted
from prism_kernel.prolog.machine import Machine
from prism_kernel.prolog.registry import Topic
from prism_kernel.syntax import writer
from prism_kernel.syntax.goals import Goal
from prism_kernel.syntax.listing import clause_text, with_period
from prism_kernel.syntax.lists import NIL, make_list
from prism_kernel.syntax.operators import MAX_PRIORITY
from prism_kernel.syntax.terms import Struct, Term, Var, deref, is_struct

builtin = Topic("Writing")

_WRITE_OPTIONS = {
    **dict.fromkeys(("quoted", "ignore_ops", "numbervars", "fullstop", "nl"), TRUE_FALSE),
    **dict.fromkeys(("portray", "cycles"), TRUE_FALSE),
    **dict.fromkeys(("priority", "max_depth"), NATURAL),
    "spacing": one_of("standard", "next_argument"),
    "variable_names": ANY,
}


def _put(m: Machine, stream: Term | None, text: str) -> None:
    m.streams.writer(stream).write(text)


def _writes(name: str, doc: str, end: str = "", **style: Any) -> None:
    @builtin(f"{name}(@Term)", f"{name}(+Stream, @Term)", doc=f"Write Term {doc}.")
    def write(m: Machine, term: Term, stream: Term | None = None) -> None:
        _put(m, stream, writer.write_term(term, m.operators, **style) + end)


_writes("write", "for people to read: no quotes, and floats to 15 digits")
_writes("writeln", "as write/1 does, and end the line", "\n")
_writes("writeq", "so that it reads back: with quotes, and every digit of a float", **STYLES["q"])
_writes("print", "with quotes where needed, and floats to 15 digits", **STYLES["p"])
_writes("write_canonical", "with quotes and no operators, for any program to read", **STYLES["k"])
_writes("display", "without operators: +(1,*(2,3))", ignore_ops=True, numbervars=False)


@builtin("write_term(@Term, +Options)", "write_term(+Stream, @Term, +Options)")
def write_term(m: Machine, term: Term, options: list[Term], stream: Term | None = None) -> None:
    """Write Term as Options say.

    quoted, ignore_ops, numbervars, fullstop and nl take true or false. The others are
    priority(N), max_depth(N), spacing(next_argument) and variable_names(['X' = X, ...]).
    """
    given = read_options(options, "write_option", _WRITE_OPTIONS)
    on = {name for name, value in given.items() if value == "true"}
    priority, depth = given.get("priority"), given.get("max_depth")
    text = writer.write_term(
        writer.shortened(term, depth) if isinstance(depth, int) and depth else term,
        m.operators,
        quoted="quoted" in on,
        ignore_ops="ignore_ops" in on,
        numbervars="numbervars" in on,
        names=_variable_names(given.get("variable_names", NIL)),
        priority=priority if isinstance(priority, int) else MAX_PRIORITY,
        spacing=given.get("spacing") == "next_argument",
    )
    if "fullstop" in on:
        text = with_period(text)[:-1] + " " * ("nl" not in on)
    _put(m, stream, text + "\n" * ("nl" in on))


def _variable_names(pairs: Term) -> dict[Var, str]:
    names: dict[Var, str] = {}
    for pair in as_list(pairs):
        if not is_struct(pair, "=", 2):
            raise domain_error("write_option", pair, "A variable's name is given as 'X' = X.")
        if isinstance(variable := deref(pair.args[1]), Var):
            names.setdefault(variable, as_atom(pair.args[0]))
    return names


@builtin("portray_clause(@Clause)", "portray_clause(+Stream, @Clause)")
def portray_clause(m: Machine, clause: Term, stream: Term | None = None) -> None:
    """Write Clause as in a program: one goal a line, variables as letters, and a period."""
    _put(m, stream, clause_text(clause, m.operators))


@builtin("write_string(+Codes)")
def write_string(m: Machine, codes: Term) -> None:
    """Write a list of character codes as text in double quotes."""
    _put(m, None, f'"{as_text(codes)}"')


@builtin("nl", "nl(+Stream)")
def nl(m: Machine, stream: Term | None = None) -> None:
    """End the line."""
    _put(m, stream, "\n")


@builtin("tab(+Count)", "tab(+Stream, +Count)")
def tab(m: Machine, count: Term, stream: Term | None = None) -> None:
    """Write Count spaces. Count may be an arithmetic expression."""
    if not isinstance(number := evaluate(m, count), int):
        raise type_error("integer", number)
    _put(m, stream, " " * checked_count(max(number, 0)))


@builtin("put_char(+Char)", "put_char(+Stream, +Char)")
@builtin("put_code(+Char)", "put_code(+Stream, +Char)", "put(+Char)")
def put_char(m: Machine, char: Term, stream: Term | None = None) -> None:
    """Write one character, given as an atom or by its code."""
    _put(m, stream, as_character(char))


@builtin("put_byte(+Byte)", "put_byte(+Stream, +Byte)")
def put_byte(m: Machine, byte: int, stream: Term | None = None) -> None:
    """Write one byte to a stream that was opened with type(binary)."""
    if not 0 <= byte <= 255:
        raise type_error("byte", byte)
    output = m.streams.writer(stream)
    output.check_binary()
    output.write(chr(byte))


@builtin("flush_output", "flush_output(+Stream)")
def flush_output(m: Machine, stream: Term | None = None) -> None:
    """Send on what has been written but still waits in a buffer."""
    m.streams.writer(stream).flush()


@builtin("format(+Format)", "format(+Format, +Arguments)", "format(+Sink, +Format, +Arguments)")
def format_(m: Machine, format: Term, arguments: Term = NIL, sink: Term | None = None) -> bool:
    """Write Format, with each directive replaced by the next of Arguments.

    ~w writes a term, ~q with quotes, ~p as print/1 and ~k as write_canonical/1 do. ~a is an
    atom, ~s a list of codes, ~c a character. ~d is an integer (~5d: five columns wide), ~D has
    commas, ~16r a base. ~4f, ~4e and ~4g are floats. ~i skips an argument and ~@ calls one.
    ~n ends the line, ~N only if it is not empty, and ~~ is a tilde. ~20| is a column stop, ~8+
    one that far from the last, and ~t (or ~`-t) says where the padding goes. A * in place of a
    number takes it from Arguments. Sink is a stream, atom(A), codes(Cs) or chars(Cs).
    """
    if sink is not None and _is_text_sink(sink):
        return _deliver(m, sink, formatted(m, as_text(format), arguments))
    output = m.streams.writer(sink)
    output.write(formatted(m, as_text(format), arguments, output.column))
    return True


@builtin("sformat(-Atom, +Format)", "sformat(-Atom, +Format, +Arguments)")
def sformat(m: Machine, format: Term, arguments: Term = NIL) -> str:
    """Atom is the text that format/2 would write."""
    return formatted(m, as_text(format), arguments)


@builtin("with_output_to(+Sink, :Goal)")
def with_output_to(m: Machine, sink: Term, goal: Goal) -> bool:
    """Call Goal once, and collect what it writes. Sink is atom(A), codes(Cs) or chars(Cs)."""
    if not _is_text_sink(bound(sink)):
        raise domain_error("output_sink", sink, "Use atom(A), codes(Cs) or chars(Cs).")
    with m.streams.capturing() as parts:
        succeeded = m.once(goal)
    return succeeded and _deliver(m, sink, "".join(parts))


def _is_text_sink(sink: Term) -> bool:
    return any(is_struct(sink, kind, 1) for kind in ("atom", "string", "codes", "chars"))


def _deliver(m: Machine, sink: Term, text: str) -> bool:
    assert isinstance(sink, Struct)
    if sink.name in ("atom", "string"):
        return m.unify(sink.args[0], text)
    return m.unify(sink.args[0], codes(text) if sink.name == "codes" else make_list(text))
