"""Reading terms and characters, operators, and converting between terms and text."""

from collections.abc import Iterator

from prism_kernel.prolog.arguments import as_atom, as_compound, as_list, as_text, bound, codes
from prism_kernel.prolog.errors import domain_error, permission_error
from prism_kernel.prolog.machine import Machine
from prism_kernel.prolog.registry import Topic
from prism_kernel.syntax.lists import NIL, make_list
from prism_kernel.syntax.operators import MAX_PRIORITY, SPECIFIERS
from prism_kernel.syntax.reader import parse, parse_sentence
from prism_kernel.syntax.terms import Struct, Term, Var, is_struct
from prism_kernel.syntax.walks import occurrences
from prism_kernel.syntax.writer import write_term

builtin = Topic("Reading")

END = "end_of_file"


@builtin("op(+Priority, +Type, +Names)")
def op(m: Machine, priority: int, type: str, names: Term) -> None:
    """Make an atom, or each in a list, an operator: op(700, xfx, likes).

    Priority is from 1 (binds tightest) to 1200, or 0 to remove the operator. Type is xfx, xfy
    or yfx (infix), fy or fx (prefix), or xf or yf (postfix). On the side of a y, an operand may
    have the operator's own priority.
    """
    if not 0 <= priority <= MAX_PRIORITY:
        raise domain_error("operator_priority", priority, "It must be from 0 to 1200.")
    if type not in SPECIFIERS:
        raise domain_error("operator_specifier", type, f"Use one of {', '.join(SPECIFIERS)}.")
    atoms = [names] if isinstance(names, str) and names != NIL else map(as_atom, as_list(names))
    for name in (atoms := list(atoms)):
        if name in (",", NIL, "{}") or (name == "|" and (len(type) < 3 or 0 < priority <= 1000)):
            raise permission_error("modify" if name == "," else "create", "operator", name)
    for name in atoms:
        m.operators.add(priority, type, name)


@builtin("current_op(?Priority, ?Type, ?Name)")
def current_op(m: Machine) -> Iterator[tuple[int, str, str]]:
    """Name is an operator with this Priority and Type."""
    yield from m.operators


@builtin("read(-Term)", "read(+Stream, -Term)")
def read(m: Machine, stream: Term | None = None) -> Term:
    """Read the next term, up to its period. At the end, Term is end_of_file."""
    sentence = m.streams.reader(stream).sentence(m.operators)
    return sentence.term if sentence else END


@builtin("read_term(-Term, +Options)", "read_term(+Stream, -Term, +Options)")
def read_term(m: Machine, options: list[Term], stream: Term | None = None) -> Term | None:
    """Read as read/1 does. Options: variables(Vs), variable_names(Pairs), singletons(Pairs)."""
    known = ("variables", "variable_names", "singletons")
    for option in map(bound, options):
        if not any(is_struct(option, name, 1) for name in known):
            raise domain_error("read_option", option, f"The options are {', '.join(known)}.")
    sentence = m.streams.reader(stream).sentence(m.operators)
    term, names = (sentence.term, sentence.names) if sentence else (END, {})
    uses = occurrences(term)
    values = {
        "variables": make_list(uses),
        "variable_names": _pairs(names),
        "singletons": _pairs({name: v for name, v in names.items() if uses[v] == 1}),
    }
    wanted = map(as_compound, options)
    return term if all(m.unify(o.args[0], values[o.name]) for o in wanted) else None


def _pairs(names: dict[str, Var]) -> Term:
    return make_list(Struct("=", pair) for pair in names.items())


@builtin("get_char(-Char)", "get_char(+Stream, -Char)")
def get_char(m: Machine, stream: Term | None = None) -> str:
    """Read one character. At the end, Char is end_of_file."""
    return m.streams.reader(stream).take() or END


@builtin("peek_char(-Char)", "peek_char(+Stream, -Char)")
def peek_char(m: Machine, stream: Term | None = None) -> str:
    """Char is what get_char/1 would read next."""
    return m.streams.reader(stream).peek() or END


@builtin("get_code(-Code)", "get_code(+Stream, -Code)", "get0(-Code)")
def get_code(m: Machine, stream: Term | None = None) -> int:
    """Read one character as its code. At the end, Code is -1."""
    return _code(m.streams.reader(stream).take())


@builtin("peek_code(-Code)", "peek_code(+Stream, -Code)")
def peek_code(m: Machine, stream: Term | None = None) -> int:
    """Code is what get_code/1 would read next."""
    return _code(m.streams.reader(stream).peek())


@builtin("get_byte(-Byte)", "get_byte(+Stream, -Byte)")
def get_byte(m: Machine, stream: Term | None = None) -> int:
    """Read one byte from a stream that was opened with type(binary). At the end, Byte is -1."""
    m.streams.reader(stream).check_binary()
    return get_code(m, stream)


@builtin("peek_byte(-Byte)", "peek_byte(+Stream, -Byte)")
def peek_byte(m: Machine, stream: Term | None = None) -> int:
    """Byte is what get_byte/1 would read next."""
    m.streams.reader(stream).check_binary()
    return peek_code(m, stream)


@builtin("get(-Code)")
def get(m: Machine) -> int:
    """Read the code of the next character that is not blank. At the end, Code is -1."""
    while (character := m.streams.input.take()).isspace():
        pass
    return _code(character)


def _code(character: str) -> int:
    return ord(character) if character else -1


@builtin("readLine(-Codes)")
def read_line(m: Machine) -> Term:
    """Read a line as codes, with its newline. At the end, Codes is []."""
    return codes(m.streams.input.line())


@builtin("read_line_to_codes(+Stream, -Codes)")
def read_line_to_codes(m: Machine, stream: Term) -> Term:
    """Read a line as codes, without its newline. At the end, Codes is end_of_file."""
    line = m.streams.reader(stream).line()
    return codes(line.removesuffix("\n")) if line else END


@builtin("at_end_of_stream", "at_end_of_stream(+Stream)")
def at_end_of_stream(m: Machine, stream: Term | None = None) -> bool:
    """Nothing is left to read."""
    return not m.streams.reader(stream).peek()


@builtin("term_to_atom(?Term, ?Atom)")
def term_to_atom(m: Machine, term: Term, atom: Term) -> bool:
    """Atom is the text of Term. If Atom is given it is read, and otherwise Term is written."""
    if isinstance(atom, Var):
        return m.unify(atom, term2atom(m, term))
    return m.unify(term, parse_atom(m, atom))


@builtin("term2atom(@Term, -Atom)")
def term2atom(m: Machine, term: Term) -> str:
    """Atom is the text that writeq/1 would write for Term."""
    return write_term(term, m.operators, quoted=True)


@builtin("term2string(@Term, -Codes)")
def term2string(m: Machine, term: Term) -> Term:
    """Codes is the text that writeq/1 would write for Term."""
    return codes(term2atom(m, term))


@builtin("parse_atom(+Text, -Term)", "parse_string(+Text, -Term)")
def parse_atom(m: Machine, text: Term) -> Term:
    """Term is what Text, an atom or a list of codes, reads as. It needs no period."""
    return parse(_source_text(text), m.operators)


@builtin("parse_atom(+Text, -Term, -Names)", "parse_string(+Text, -Term, -Names)")
@builtin("atom_to_term(+Text, -Term, -Names)")
def parse_with_names(m: Machine, text: Term) -> tuple[Term, Term]:
    """Term is what Text reads as, and Names pairs its variables with their names: ['X' = X]."""
    sentence = parse_sentence(_source_text(text), m.operators)
    return sentence.term, _pairs(sentence.names)


def _source_text(text: Term) -> str:
    return text if isinstance(text, str) else as_text(text)
