"""Syntax errors: from where the reader stopped to what the writer probably did wrong."""

import re
import unicodedata
from functools import cached_property

from prism_kernel.errors import PrismError, Source, Span
from prism_kernel.syntax.terms import Struct
from prism_kernel.syntax.tokens import BadToken, Token

_CLOSERS = {"(": ")", "[": "]", "{": "}"}

# What slides, word processors and other keyboards put in place of Prolog's own characters.
_MEANT = {
    "'": "\u2018\u2019\u201a\u201b\u2032\u00b4`",
    '"': "\u201c\u201d\u201e\u201f\u2033\u00ab\u00bb",
    ":-": "\u2190\u21d0\u27f5\u27f8\u2b05",
    "->": "\u2192\u21d2\u27f6\u27f9\u2794\u27a1",
    "-": "\u2010\u2011\u2012\u2013\u2014\u2212",
    "=<": "\u2264\u2a7d",
    ">=": "\u2265\u2a7e",
    "\\=": "\u2260",
    "\\+": "\u00ac",
    "*": "\u00d7\u2217\u00b7\u22c5",
    "/": "\u00f7\u2215",
    ",": "\u2227\u3001\u060c",
    ";": "\u2228",
    ".": "\u3002",
    "|": "\u2223",
    "^": "\u02c6",
    "~": "\u02dc\u223c",
}


# What other languages lead people to write between two terms.
_FOREIGN = {
    "\\=": ("!", "/=", "<>"),
    "==": ("===",),
    "a comma": ("&", "&&", "and", "AND"),
    ";": ("or", "OR"),
    ":-": ("if", "-:", ";-", "<--"),
}
_PYTHON = ("import", "from", "def", "pip")
_PROBLOG = {"?::": "decisions", "~": "distributions"}
_NO_PERIOD = "A period is missing at the end of this line, or a comma if the clause goes on."
_QUERY = "A query starts with ?- and ends with a period."


class ReadError(PrismError):
    """Text that is not Prolog. It is `incomplete` if more text at its end could mend it."""

    def __init__(self, message: str, source: Source, at: int, incomplete: bool = False) -> None:
        formal = Struct("syntax_error", (message,), True)
        super().__init__(f"Syntax error: {message}", formal, Span(source, at, at + 1))
        self.incomplete = incomplete


class Mistakes:
    """The errors of one sentence. Each method takes the token at which the reader stopped."""

    def __init__(self, source: Source, tokens: list[Token]) -> None:
        self.source, self.tokens = source, tokens

    @cached_property
    def _texts(self) -> dict[int, str]:
        """The text of each token by its offset. `f(` and `f(a)` are split as a person would."""
        texts: dict[int, str] = {}
        for token in self.tokens:
            text = self.source.text[token.start_pos : token.end_pos]
            if compound := re.match(r"(\w*)\(", text):
                texts |= {token.start_pos: compound[1], token.start_pos + len(compound[1]): "("}
                texts[token.end_pos - 1] = text[-1]
            else:
                texts[token.start_pos] = text if token.type == "CODE" else text.rstrip()
        return texts

    def _before(self, this: Token) -> tuple[int, str, str]:
        """The start and the text of the token before this one, and the layout between the two."""
        start = max((at for at in self._texts if at < this.start_pos), default=-1)
        text = self._texts.get(start, "")
        return start, text, self.source.text[start + len(text) : this.start_pos]

    def error(
        self, message: str, this: Token, at: int | None = None, incomplete: bool = False
    ) -> ReadError:
        """The error at a token, unless something before it is the likelier cause."""
        read = [(start, text) for start, text in self._texts.items() if start <= this.start_pos]
        if read[0][1].startswith(("#", "//")):
            message = f"A comment starts with %, not with {read[0][1][:2]}."
            return ReadError(message, self.source, read[0][0])
        for start, text in read[-4:]:
            if text.startswith(("'", '"')) and "\n" in text.replace("\\\n", ""):
                return ReadError(_unclosed_text(text[0]), self.source, start)
        return ReadError(message, self.source, this.start_pos if at is None else at, incomplete)

    def bad_token(self, this: Token, bad: BadToken) -> ReadError:
        text, at = this.value, this.start_pos + bad.offset
        message = bad.message or _stray_character(text[bad.offset])
        if this.type == "UNCLOSED":
            message = _unclosed_text(text)
        if this is self.tokens[0]:
            return ReadError(message, self.source, at, incomplete=text == "/*")
        self.tokens = [token for token in self.tokens if token.start_pos < this.start_pos]
        return self.error(message, this, at, incomplete=text == "/*")

    def capitalised(self, this: Token) -> ReadError:
        name = this.value[:40]
        lower = name.lstrip("_")[:1].lower() + name.lstrip("_")[1:]
        return self.error(
            f"{name} starts with {'_' if name[0] == '_' else 'a capital letter'}, so it is a "
            f"variable and cannot take arguments. Write {lower or 'a name'}(...) in lower case, "
            f"or call({name}, ...).",
            this,
        )

    def mismatch(self, this: Token, opener: Token | None) -> ReadError:
        found = self._texts[this.start_pos]
        if opener is None:
            message = f"This {found} closes no bracket. Remove it, or add the opening one."
            return self.error(message, this)
        if found in (".", ""):
            return self._unclosed(this, opener)
        bracket = self._texts[opener.end_pos - 1]
        message = f"Expected {_CLOSERS[bracket]} to close the bracket {bracket}, but found {found}."
        return self.error(message, this)

    def _unclosed(self, this: Token, opener: Token) -> ReadError:
        bracket = self._texts[at := opener.end_pos - 1]
        message = f"This bracket {bracket} is never closed"
        if re.search(r"\d ?%[,\])]", self.source.text[at : at + 200].partition("\n")[0]):
            message += ": % starts a comment. Write 60% as 0.6."
        else:
            message += f". A closing {_CLOSERS[bracket]} is missing."
        return self.error(message, this, at, incomplete=not self._texts[this.start_pos])

    def missing_term(self, this: Token) -> ReadError:
        (start, before, _), found = self._before(this), self._texts[this.start_pos]
        at = start if before and found in (".", "") else None
        return self.error(_missing_term(before, found), this, at, incomplete=not found)

    def missing_operator(self, this: Token, opener: Token | None) -> ReadError:
        (start, before, gap), found = self._before(this), self._texts[this.start_pos]
        if opener and gap.endswith("\n"):
            bracket = self._texts[opener.end_pos - 1]
            later = [text for at, text in self._texts.items() if at >= this.start_pos]
            if later.count(_CLOSERS[bracket]) <= later.count(bracket):
                return self._unclosed(this, opener)
        end = start + len(before)  # some faults lie just after the first of the two terms
        if found == "(" and gap and "\n" not in gap and before[-1] not in ")]}":
            message = f"Remove the space between {before[:40]} and its bracket: {before[:40]}(...)."
            return self.error(message, this, end)
        if feature := _PROBLOG.get(found if found == "~" else before):
            return self.error(f"prism-kernel does not have ProbLog's {feature}.", this)
        if "\n" in gap and opener is None and found != ".":
            return self.error(_NO_PERIOD, this, end)
        return self.error(_missing_operator(before, found, gap, opener is not None), this)

    def priority_clash(self, this: Token, name: str, other: str, opener: Token | None) -> ReadError:
        if name == ":-" and "\n" in self._before(this)[2]:
            return self.missing_operator(this, opener)
        return self.error(_priority_clash(name, other), this)


def _stray_character(character: str) -> str:
    name = unicodedata.name(character, "a control character").lower()
    shown = f"{character} " if character.isprintable() else ""
    said = f"The character {shown}({name}, U+{ord(character):04X}) is not part of Prolog."
    meant = next((plain for plain, typeset in _MEANT.items() if character in typeset), None)
    if meant is None and unicodedata.decomposition(character).startswith("<wide>"):
        meant = unicodedata.normalize("NFKC", character)
    if meant:
        return f"{said} Type {meant} in its place."
    return f"{said} Delete it, or put it inside 'single quotes'."


def _unclosed_text(opener: str) -> str:
    if opener == "/*":
        return "This comment is never closed. End it with */."
    return f"This quote is never closed. End it with {opener}, and write one inside it twice."


def _missing_term(before: str, found: str) -> str:
    """`found` is a closing bracket, a separator, a period, or empty at the end of the text."""
    if before == "," and found in (".", ""):
        return "Nothing follows this comma. Remove it, or add the next goal."
    if before == "(" and found == ")":
        return "The brackets are empty. A name with no arguments takes none: write p, not p()."
    if before == found == "|":
        return "Or is written ; in Prolog."
    if not before and found == "|":
        return f"Remove the prompt's bar. {_QUERY}"
    if not before:
        return f"A clause cannot start with `{found}`. Is there a period too many before it?"
    return f"A term is missing after `{before[:40]}`."


def _missing_operator(before: str, found: str, gap: str, in_arguments: bool) -> str:
    """Why two terms stand side by side. Often the text would be right in another language."""
    if found == "." and in_arguments:
        return "A name with a period in it needs single quotes, as in 'games.dat'."
    if found == ".":
        return "Put a space or a new line after the period that ends a clause."
    if before[0].isdigit() and not gap and found[0].isalpha():
        return "A name cannot start with a digit. Put it in 'quotes', or write * to multiply."
    if before in _PYTHON or found in _PYTHON:
        return "This cell is read as Prolog. For Python, start it with the line %%python."
    if before in ("?", "-?") or found == "?":
        return _QUERY
    if before == "if":
        return "If-then-else is written ( Condition -> Then ; Else )."
    if before == "!":
        return "Not is written \\+ in Prolog. After a cut, put a comma."
    for ours, theirs in _FOREIGN.items():
        if found in theirs:
            return f"Prolog has no such operator. Did you mean {ours}?"
    fix = "Add a comma" if in_arguments else "Add a comma, a period"
    return f"`{found[:40]}` cannot follow `{before[-40:]}`. {fix} or an operator between them."


def _priority_clash(name: str, other: str) -> str:
    if name == "=>":
        return "Greater than or equal is written >=, and a rule is written Head :- Body."
    if (other, name) == ("<", ">"):
        return (
            "`<` and `>` cannot be chained. Put a comma between two comparisons. In place of "
            "ProbLog's aggregates, such as avg<X>, use findall/3 or aggregate_all/3."
        )
    if name == other == ":-":
        return "A clause has only one :-. Does the clause before this one end with a period?"
    return f"`{other}` and `{name}` cannot be chained. Add brackets, or a comma between two goals."
