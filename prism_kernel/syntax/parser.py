"""From the tokens of one sentence to its term, by operator precedence.

The parser alternates between two states: it expects an operand, or it has one and expects an
operator. Open brackets and operators that wait for their right operand are on explicit stacks.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import NamedTuple

from prism_kernel.errors import Source
from prism_kernel.syntax import mistakes, tokens
from prism_kernel.syntax.mistakes import CLOSERS, ReadError
from prism_kernel.syntax.operators import ARGUMENT_PRIORITY, MAX_PRIORITY, Operator, Operators
from prism_kernel.syntax.terms import CONS, NIL, Struct, Term, Var, is_plainly_ground

_CONSTANTS: dict[str, Callable[[str], Term]] = {
    "NUMBER": tokens.number,
    "RADIX": tokens.radix_number,
    "CODE": tokens.character_code,
    "STRING": tokens.code_list,
    "DATA": tokens.data_list,
}
_NUMBERS = ("NUMBER", "RADIX", "CODE")
_NO_TERM = frozenset((")", "]", "}", ",", "|", ""))


class Lexeme(NamedTuple):
    """A token with its value. `kind` is a punctuation mark, "" at the end, or a word below."""

    kind: str  # "name", "quoted", "variable", "number" or "constant"
    value: Term
    start: int
    end: int


class Waiting(NamedTuple):
    """An operator that waits for its right operand."""

    name: str
    priority: int
    right: int
    left: Term | None
    start: int


class Bracket:
    """An open bracket. The sentence itself is the outermost one."""

    __slots__ = ("functor", "has_tail", "items", "opener", "start", "subscripted", "waiting")

    def __init__(
        self, opener: str, start: int, functor: str | None = None, subscripted: Term | None = None
    ) -> None:
        self.opener, self.start = opener, start
        self.functor, self.subscripted, self.has_tail = functor, subscripted, False
        self.items: list[Term] = []
        self.waiting: list[Waiting] = []

    @property
    def has_items(self) -> bool:
        """Whether a comma in it separates items, and is not an operator."""
        return self.functor is not None or self.opener == "["


def lexeme(token: tokens.Token, source: Source) -> Lexeme:
    kind, text, (start, end) = token.lastgroup, token[0], token.span()
    try:
        if kind == "PUNCTUATION":
            return Lexeme(text, text, start, end)
        if kind == "WORD" or kind == "SYMBOL":
            name = sys.intern(tokens.word(text))
            return Lexeme("variable" if tokens.is_variable(name) else "name", name, start, end)
        if kind == "END":
            return Lexeme("", text, start, end)
        if kind == "QUOTED":
            return Lexeme("quoted", sys.intern(tokens.unquote(text)), start, end)
        if kind in _CONSTANTS:
            value = _CONSTANTS[kind](text)
            return Lexeme("number" if kind in _NUMBERS else "constant", value, start, end)
    except tokens.BadToken as bad:
        message = str(bad) or mistakes.stray_character(text[bad.offset])
        raise ReadError(message, source, start + bad.offset) from None
    if kind == "UNCLOSED":
        raise ReadError(mistakes.unclosed_text(text), source, start, incomplete=text == "/*")
    raise ReadError(mistakes.stray_character(text), source, start)


class Parser:
    """Parses one sentence, whose last lexeme is its end."""

    def __init__(self, lexemes: list[Lexeme], source: Source, operators: Operators) -> None:
        self.lexemes, self.source, self.operators = lexemes, source, operators
        self.at = 0  # the next lexeme
        self.names: dict[str, Var] = {}
        self.starts: dict[Struct, int] = {}
        self.brackets = [Bracket("", lexemes[0].start)]
        # The operand in hand, its priority and where it starts.
        self.term: Term | None = None
        self.priority = 0
        self.start = 0

    def parse(self) -> Term:
        while True:
            this = self.lexemes[self.at]
            self.at += 1
            if self.term is None:
                self.priority, self.start = 0, this.start
                self.term = self._operand(this)
            elif this.kind:
                self._operator(this)
            elif len(self.brackets) > 1:
                raise self._unclosed(incomplete=this.start == this.end)
            else:
                return self._reduce(MAX_PRIORITY + 1)

    # Expecting an operand. These return it, or None if it is still to come.

    def _operand(self, this: Lexeme) -> Term | None:
        kind = this.kind
        if kind == "name" or kind == "quoted":
            return self._name(this, str(this.value))
        if kind == "number" or kind == "constant":
            return this.value
        if kind == "variable":
            return self._variable(this, str(this.value))
        if kind not in CLOSERS:
            before = self.lexemes[self.at - 2] if self.at > 1 else None
            message = mistakes.missing_term(self._text(before) if before else "", self._text(this))
            at = before.start if before and not kind else this.start
            raise ReadError(message, self.source, at, incomplete=this.start == this.end)
        if kind != "(" and self.lexemes[self.at].kind == CLOSERS[kind]:
            self.at += 1
            closer = self.lexemes[self.at - 1]
            return self._name(closer._replace(start=this.start), kind + closer.kind)
        self.brackets.append(Bracket(kind, this.start))
        return None

    def _name(self, this: Lexeme, name: str) -> Term | None:
        after = self.lexemes[self.at]
        if after.start == this.end and after.kind == "(":
            self.at += 1
            self.brackets.append(Bracket("(", this.start, functor=name))
            return None
        if this.kind != "name":
            return name
        if name == "-" and after.start == this.end and after.kind == "number":
            assert isinstance(after.value, int | float)
            self.at += 1
            return -after.value
        operator = self.operators.prefix.get(name)
        if operator is None or not self._operand_follows(operator):
            return name
        # `X = \+ a` breaks the priorities, but has only one meaning.
        waiting = self.brackets[-1].waiting
        limit = waiting[-1].right if waiting else MAX_PRIORITY
        priority, right = min(operator.priority, limit), min(operator.right, limit)
        waiting.append(Waiting(name, priority, right, None, this.start))
        return None

    def _operand_follows(self, prefix: Operator) -> bool:
        """Tells the operator in `table p/1` from the atom in `table = 3`."""
        after = self.lexemes[self.at]
        if after.kind in _NO_TERM:
            return False
        if not self._is_infix(after):
            return True
        further = self.lexemes[self.at + 1]
        if further.kind == "(" and further.start == after.end:
            # `table=(a)` compares, but `\+ =(a,b)` and `table mod(a)` have an operand.
            name, infix = str(self.lexemes[self.at - 1].value), str(after.value)
            return not name[0].isalpha() or infix[0].isalpha()
        if after.value in self.operators.prefix:
            return not ARGUMENT_PRIORITY < prefix.priority < MAX_PRIORITY  # `prob-0.3` is a pair
        return further.kind in _NO_TERM or (
            self._is_infix(further) and further.value not in self.operators.prefix
        )

    def _is_infix(self, this: Lexeme) -> bool:
        return this.kind == "name" and this.value in self.operators.infix

    def _variable(self, this: Lexeme, name: str) -> Term | None:
        variable = Var() if name == "_" else self.names.setdefault(name, Var())
        after = self.lexemes[self.at]
        if after.start != this.end:
            return variable
        if after.kind == "(":
            raise ReadError(mistakes.capitalised(name), self.source, this.start)
        if after.kind == "[":  # B-Prolog reads the subscript `A[I]` as `A^[I]`
            self.at += 1
            self.brackets.append(Bracket("[", this.start, subscripted=variable))
            return None
        if self.source.text[after.start : after.start + 1] == "[":
            self.at += 1
            return self._compound("^", (variable, after.value), this.start)
        return variable

    # Having an operand.

    def _operator(self, this: Lexeme) -> None:
        bracket, kind = self.brackets[-1], this.kind
        if (kind == "," and bracket.has_items) or (kind == "|" and bracket.opener == "["):
            if bracket.has_tail:
                message = "Only one term, the rest of the list, may follow the bar |."
                raise ReadError(message, self.source, this.start)
            bracket.items.append(self._reduce(MAX_PRIORITY + 1))
            bracket.has_tail, self.term = kind == "|", None
        elif kind in ")]}":
            self._close(this)
        elif kind in ("name", "quoted", ",", "|"):
            self._infix_or_postfix(this, str(this.value))
        else:
            raise self._missing_operator(this)

    def _infix_or_postfix(self, this: Lexeme, name: str) -> None:
        if name not in self.operators and this.kind == "name":
            name = self._split_sign(this, name)
        infix, postfix = self.operators.infix.get(name), self.operators.postfix.get(name)
        after = self.lexemes[self.at]
        if postfix and (after.kind in _NO_TERM or self._is_infix(after)):
            infix = None
        if (operator := infix or postfix) is None:
            raise self._missing_operator(this)
        left = self._reduce(operator.priority)
        if self.priority > operator.left:
            if name == ":-" and "\n" in self._gap():
                raise self._missing_operator(this)
            other = left.name if isinstance(left, Struct) else name
            raise ReadError(mistakes.priority_clash(name, other), self.source, this.start)
        if infix:
            entry = Waiting(name, infix.priority, infix.right, left, self.start)
            self.brackets[-1].waiting.append(entry)
            self.term = None
        else:
            self.term, self.priority = self._compound(name, (left,), self.start), operator.priority

    def _split_sign(self, this: Lexeme, name: str) -> str:
        """`10..-1` and `a:-\\+b` have two operators in one token. Put the second one back."""
        for sign in ("-", "\\+"):
            if (first := name.removesuffix(sign)) in self.operators.infix:
                self.at -= 1
                self.lexemes[self.at] = this._replace(value=sign, start=this.end - len(sign))
                return first
        return name

    def _reduce(self, priority: int) -> Term:
        """Apply the waiting operators whose right operand cannot have this priority."""
        waiting, term = self.brackets[-1].waiting, self.term
        assert term is not None
        while waiting and waiting[-1].right < priority:
            name, self.priority, _, left, self.start = waiting.pop()
            term = self._compound(name, (term,) if left is None else (left, term), self.start)
        return term

    def _close(self, this: Lexeme) -> None:
        bracket = self.brackets[-1]
        if not bracket.opener:
            message = f"This {this.kind} closes no bracket. Remove it, or add the opening one."
            raise ReadError(message, self.source, this.start)
        if this.kind != CLOSERS[bracket.opener]:
            message = f"Expected {CLOSERS[bracket.opener]} to close the bracket {bracket.opener}"
            raise ReadError(f"{message}, but found {this.kind}.", self.source, this.start)
        term, items = self._reduce(MAX_PRIORITY + 1), bracket.items
        if bracket.functor is not None:
            term = self._compound(bracket.functor, (*items, term), bracket.start)
        elif bracket.opener == "{":
            term = self._compound("{}", (term,), bracket.start)
        elif bracket.opener == "[":
            term = term if bracket.has_tail else Struct(CONS, (term, NIL), is_plainly_ground(term))
            for item in reversed(items):
                term = Struct(
                    CONS, (item, term), is_plainly_ground(item) and is_plainly_ground(term)
                )
            if bracket.subscripted is not None:
                term = self._compound("^", (bracket.subscripted, term), bracket.start)
        self.brackets.pop()
        self.term, self.priority, self.start = term, 0, bracket.start

    def _compound(self, name: str, args: tuple[Term, ...], start: int) -> Struct:
        made = Struct(name, args, all(map(is_plainly_ground, args)))
        self.starts[made] = start
        return made

    # Errors.

    def _text(self, this: Lexeme) -> str:
        return self.source.text[this.start : this.end]

    def _gap(self) -> str:
        """The layout before the lexeme in hand."""
        return self.source.text[self.lexemes[self.at - 2].end : self.lexemes[self.at - 1].start]

    def _is_closed_later(self) -> bool:
        kinds = [later.kind for later in self.lexemes[self.at - 1 :]]
        opener = self.brackets[-1].opener
        return kinds.count(CLOSERS[opener]) > kinds.count(opener)

    def _unclosed(self, incomplete: bool = False) -> ReadError:
        bracket = self.brackets[-1]
        at = self.source.text.find(bracket.opener, bracket.start)
        line = self.source.text[at : at + 200].partition("\n")[0]
        message = mistakes.missing_bracket(bracket.opener, line)
        return ReadError(message, self.source, at, incomplete)

    def _missing_operator(self, this: Lexeme) -> ReadError:
        before = self.lexemes[self.at - 2]
        gap = self._gap()
        if len(self.brackets) > 1 and gap.endswith("\n") and not self._is_closed_later():
            return self._unclosed()
        message, just_after = mistakes.missing_operator(
            self._text(before), self._text(this), gap, len(self.brackets) > 1
        )
        return ReadError(message, self.source, before.end if just_after else this.start)
