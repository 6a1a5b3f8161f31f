"""From terms to text, laid out as PRISM 2.x does. Quoted text reads back as the same term."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from prism_kernel.errors import PrismError
from prism_kernel.syntax.goals import Indicator
from prism_kernel.syntax.lists import CONS, NIL
from prism_kernel.syntax.numerals import float_text, integer_text
from prism_kernel.syntax.operators import ARGUMENT_PRIORITY, MAX_PRIORITY, STANDARD, Operators
from prism_kernel.syntax.terms import Struct, Term, Var, deref, is_struct
from prism_kernel.syntax.tokens import SYMBOLS, is_letter, normalised, word
from prism_kernel.syntax.walks import LONG_WALK, check_acyclic

BRIEF_LENGTH = 120
MAX_TEXT = 200_000_000  # characters: shared subterms can make a small term's text endless

_BARE = re.compile(r"[a-z][a-zA-Z0-9_]*|(?!\.\Z|.*/\*)[-+*/\\^<>=~:.?@#&$]+|\[\]|\{\}|[!;]")
_ESCAPED = {"\\": "\\\\", "'": "\\'", "\n": "\\n", "\t": "\\t", "\r": "\\r"}

# What is left to write: text as it is, or a term with the highest priority it may have.
Piece = str | tuple[Term, int]


def write_term(
    term: Term,
    operators: Operators = STANDARD,
    *,
    quoted: bool = False,
    ignore_ops: bool = False,
    numbervars: bool = True,
    names: Mapping[Var, str] | None = None,
    max_length: int | None = None,
    priority: int = MAX_PRIORITY,
    spacing: bool = False,
    exact: bool | None = None,
) -> str:
    """The text of a term, which ends in `...` if it is cut at `max_length`.

    `spacing` puts a space after each argument's comma. Floats are `exact` if `quoted` is set,
    and otherwise rounded to 15 digits.
    """
    if type(term) is str and max_length is None:
        return quote_atom(term) if quoted else term
    exact = quoted if exact is None else exact
    names = {} if names is None else names
    style = _Style(operators, quoted, ignore_ops, numbervars, names, spacing, exact)
    parts, length, last = [], 0, " "
    for count, text in enumerate(style.texts(term, priority)):
        if count == LONG_WALK and max_length is None:
            check_acyclic(term)
        if not text:
            continue
        if _would_join(last, text[0]):
            text = " " + text
        parts.append(text)
        length, last = length + len(text), text[-1]
        if max_length is not None and length > max_length:
            return "".join(parts)[: max(max_length - 3, 0)] + "..."
        if length > MAX_TEXT:
            message = f"This term is too large to write: it has over {MAX_TEXT:,} characters."
            raise PrismError(message, Struct("resource_error", ("text",)))
    return "".join(parts)


def brief(term: Term, max_length: int = BRIEF_LENGTH) -> str:
    """A short quoted form for messages, with each variable as `_`."""
    match term:
        case Struct(name="/", args=(str(name), int(arity))) if name.isalpha() and 0 <= arity < 256:
            return f"{brief(name)}/{arity}"  # sample/1, though sample is an operator
    names = defaultdict[Var, str](lambda: "_")
    try:
        return write_term(term, quoted=True, exact=False, names=names, max_length=max_length)
    except PrismError:  # a cycle that comes before any text, as in X = X+1
        return "..."


def name_of(predicate: Indicator) -> str:
    """`Name/Arity`, for messages."""
    return brief(Struct("/", predicate))


def listed(terms: Sequence[Term], most: int = 12) -> str:
    """The first few terms for a message, and a count of the rest."""
    shown = ", ".join(brief(term) for term in terms[:most])
    return shown + (f" and {len(terms) - most:,} more" * (len(terms) > most))


def shortened(term: Term, depth: int) -> Term:
    """The term with `...` for whatever lies deeper. Each item of a list is one level down."""
    root: list[Term] = []
    stack: list[tuple[str, Iterator[Term], list[Term]]] = [("", iter((term,)), root)]
    while stack:
        name, rest, done = stack[-1]
        for part in map(deref, rest):
            if isinstance(part, Struct) and len(stack) <= depth:
                stack.append((part.name, iter(part.args), []))
                break
            done.append("..." if isinstance(part, Struct) else part)
        else:
            stack.pop()
            if stack:
                stack[-1][2].append(Struct(name, tuple(done)))
    return root[0]


def variable_name(number: int) -> str:
    """A, B, ... Z, A1, B1, ..."""
    return chr(ord("A") + number % 26) + (integer_text(number // 26) if number >= 26 else "")


@lru_cache(maxsize=4096)
def quote_atom(name: str) -> str:
    if _BARE.fullmatch(name) or _is_foreign_word(name):
        return name
    verbatim = normalised(name) == name  # else the reader would change it
    return "'" + "".join(_quote_character(c, verbatim) for c in name) + "'"


def _quote_character(character: str, verbatim: bool) -> str:
    if character.isprintable() and (verbatim or character.isascii()):
        return _ESCAPED.get(character, character)
    return _ESCAPED.get(character) or f"\\x{ord(character):x}\\"


def _is_foreign_word(name: str) -> bool:
    """Whether a name with letters beyond ASCII reads back without quotes."""
    if name.isascii() or not name[0].isalpha() or name[0].isupper():
        return False
    return all(map(is_letter, name)) and word(name) == name


def _would_join(last: str, first: str) -> bool:
    """Whether two tokens would be read as one if nothing stood between them."""
    if last in SYMBOLS:
        return first in SYMBOLS or (last == "$" and is_letter(first))
    if last in "(),[]|{} " or first in "(),[]|{} ":
        return False
    return (last == "'" or is_letter(last)) and (first == "'" or is_letter(first))


class _Style(NamedTuple):
    operators: Operators
    quoted: bool
    ignore_ops: bool
    numbervars: bool
    names: Mapping[Var, str]
    spacing: bool
    exact: bool

    def texts(self, term: Term, priority: int) -> Iterator[str]:
        stack: list[Iterator[Piece]] = [iter([(term, priority)])]
        while stack:
            for piece in stack[-1]:
                if isinstance(piece, str):
                    yield piece
                elif isinstance(part := deref(piece[0]), Struct):
                    if len(stack) == LONG_WALK:  # `X = X+1` nests without writing anything
                        check_acyclic(part)
                    stack.append(self._compound(part, piece[1]))
                    break
                else:
                    yield self._simple(part)
            else:
                stack.pop()

    def _simple(self, term: Var | str | int | float) -> str:
        if isinstance(term, str):
            return quote_atom(term) if self.quoted else term
        if isinstance(term, Var):
            try:
                return self.names[term]
            except KeyError:
                return f"_{term.serial}"
        return integer_text(term) if isinstance(term, int) else float_text(term, self.exact)

    def _compound(self, term: Struct, limit: int) -> Iterator[Piece]:
        name, args = term.name, term.args
        if name == CONS and len(args) == 2:
            return self._list(term)
        if self.numbervars and name == "$VAR" and len(args) == 1:
            number = deref(args[0])
            if type(number) is int and number >= 0:
                return iter([variable_name(number)])
        if not self.ignore_ops:
            if name == "{}" and len(args) == 1:
                return iter(["{", (args[0], MAX_PRIORITY), "}"])
            if found := self._operation(term):
                priority, pieces = found
                return iter(["(", *pieces, ")"] if priority > limit else pieces)
        return self._canonical(term)

    def _canonical(self, term: Struct) -> Iterator[Piece]:
        yield self._simple(term.name) + "("
        for i, argument in enumerate(term.args):
            if i:
                yield ", " if self.spacing else ","
            yield argument, ARGUMENT_PRIORITY
        yield ")"

    def _list(self, rest: Term) -> Iterator[Piece]:
        separator = "["
        while is_struct(rest, CONS, 2):
            if isinstance(item := deref(rest.args[0]), Struct):
                yield separator
                yield item, ARGUMENT_PRIORITY
            else:
                yield separator + self._simple(item)
            separator, rest = ",", deref(rest.args[1])
        if rest != NIL:
            yield "|"
            yield rest, ARGUMENT_PRIORITY
        yield "]"

    def _operation(self, term: Struct) -> tuple[int, list[Piece]] | None:
        """The priority and the pieces of a term in operator notation, if it has one."""
        name, args, table = term.name, term.args, self.operators
        text = name if name in (",", "|") else self._simple(name)
        if len(args) == 2 and (op := table.infix.get(name)):
            if name == ";" or (name not in ",|" and text[0] not in SYMBOLS):
                text = f" {text} "
            left, right = self._operand(args[0], op.left), self._operand(args[1], op.right)
            return op.priority, [*left, text, *right]
        if len(args) != 1 or text != name:
            return None
        if op := table.prefix.get(name):
            return self._prefixed(name, deref(args[0]), op.priority, op.right)
        if (op := table.postfix.get(name)) and name not in table.infix:
            return op.priority, [*self._operand(args[0], op.left), text]
        return None

    def _prefixed(
        self, name: str, operand: Term, priority: int, limit: int
    ) -> tuple[int, list[Piece]] | None:
        first = self._first(operand, limit)
        if first is operand and isinstance(first, str) and first in self.operators:
            return None
        signed = first == "-" or (isinstance(first, int | float) and self._simple(first)[0] == "-")
        ambiguous = priority > ARGUMENT_PRIORITY or name[0].isalpha()
        if ambiguous and (signed or first == "(" or first in self.operators.infix):
            return None  # the reader would take the operator for an atom
        if name == "-" and isinstance(first, int | float) and not signed and self.quoted:
            return priority, ["- (", (operand, MAX_PRIORITY), ")"]
        spaced = first == "(" or name[0] not in SYMBOLS
        return priority, [name + " " * spaced, (operand, limit)]

    def _first(self, term: Term, limit: int) -> Term:
        """The leftmost leaf, functor or prefix operator of a term's text, or else "("."""
        table = self.operators
        for _ in range(LONG_WALK):
            if not isinstance(term, Struct):
                return term
            arity = len(term.args)
            prefix = table.prefix.get(term.name) if arity == 1 else None
            op = prefix or {1: table.postfix, 2: table.infix}.get(arity, {}).get(term.name)
            if op and op.priority > limit:
                break
            if prefix or not op:
                return term.name
            term, limit = deref(term.args[0]), op.left
            if isinstance(term, str) and term in table:
                break
        return "("

    def _operand(self, term: Term, limit: int) -> list[Piece]:
        if isinstance(term := deref(term), str) and term in self.operators:
            return ["(", (term, limit), ")"]
        return [(term, limit)]
