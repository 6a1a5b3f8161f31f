"""From the parts of one sentence to its term, by operator precedence (the shunting yard).

lark has nested the parts by their brackets. Inside each bracket the parser alternates between
two states: it expects an operand, or it has one and expects an operator.
"""

from __future__ import annotations

import sys

from prism_kernel.syntax.goals import join
from prism_kernel.syntax.lists import NIL
from prism_kernel.syntax.mistakes import Mistakes
from prism_kernel.syntax.operators import ARGUMENT_PRIORITY, MAX_PRIORITY, Operator, Operators
from prism_kernel.syntax.terms import Struct, Term, Var
from prism_kernel.syntax.tokens import Token, list_term
from prism_kernel.syntax.walks import is_plainly_ground

_NUMBERS = frozenset(("NUMBER", "RADIX", "CODE"))
_CONSTANTS = _NUMBERS | {"STRING", "DATA_LIST"}
_COMPOUNDS = frozenset(("FUNCTOR", "DATA_COMPOUND"))
_NO_TERM = frozenset(("END_PAREN", "END_SQUARE", "END_CURLY", "COMMA", "BAR", "END", "MISMATCH"))
_EMPTY = {("SQUARE", "END_SQUARE"): NIL, ("CURLY", "END_CURLY"): "{}"}


def _functor(token: Token) -> str:
    return sys.intern(token.partition("(")[0])


class Parser:
    """What the brackets of one sentence share."""

    def __init__(self, operators: Operators, mistakes: Mistakes) -> None:
        self.operators, self.mistakes = operators, mistakes
        self.names: dict[str, Var] = {}
        self.starts: dict[Struct, int] = {}

    def parse(self, parts: list[Token]) -> Term:
        """Brackets may nest deeper than Python's calls, so they are on a stack of their own."""
        stack = [_Bracket(self, None, parts)]
        while True:
            if inner := stack[-1].read():
                stack.append(inner)
            elif len(stack) > 1:
                stack[-2].term = stack[-1].close(stack[-2].start)
                stack.pop()
            else:
                return stack[0].close(0)

    def compound(self, name: str, args: tuple[Term, ...], start: int) -> Struct:
        made = Struct(name, args, all(map(is_plainly_ground, args)))
        self.starts[made] = start
        return made


class _Bracket:
    """The parts between two brackets, or those of the whole sentence, which has no `opener`."""

    has_tail = False  # whether the bar of a list has been read
    term: Term | None = None  # the operand in hand, its priority and where it starts
    priority = start = 0

    def __init__(
        self, parser: Parser, opener: Token | None, parts: list[Token], head: Term | None = None
    ) -> None:
        self.parser, self.operators, self.opener = parser, parser.operators, opener
        self.head = head  # the f of f(X), or the A of A[I]
        self.rest = parts[::-1]  # the next part is last
        self.items: list[Term] = []  # the arguments or the list's items so far
        # Operators that lack a right operand: name, priority, that operand's highest priority,
        # the left operand if there is one, and the start.
        self.waiting: list[tuple[str, int, int, Term | None, int]] = []

    def read(self) -> _Bracket | None:
        """Go on to the closing bracket, or to an inner bracket, whose term is needed first."""
        while self.term is None or len(self.rest) > 1:
            this = self.rest.pop()
            if self.term is not None:
                self._after_operand(this)
                continue
            self.priority, self.start = 0, this.start_pos
            if isinstance(operand := self._operand(this), _Bracket):
                return operand
            self.term = operand
        return None

    def close(self, start: int) -> Term:
        opener, head, compound = self.opener, self.head, self.parser.compound
        if self.rest[0].type == "MISMATCH":
            raise self.parser.mistakes.mismatch(self.rest[0], opener)
        term = self._reduce(MAX_PRIORITY + 1)
        if opener is None:
            return term
        if opener.type == "CURLY":
            return compound("{}", (term,), start)
        if opener.type != "SQUARE":
            return compound(head, (*self.items, term), start) if isinstance(head, str) else term
        term = list_term(self.items, term) if self.has_tail else list_term([*self.items, term])
        return compound("^", (head, term), start) if head else term

    # Expecting an operand. These return it, or its bracket, or None after a prefix operator.

    def _operand(self, this: Token) -> Term | _Bracket | None:
        kind, value = this.type, this.value
        if kind == "DATA_COMPOUND":
            return self.parser.compound(_functor(this), tuple(value), self.start)
        if kind == "FUNCTOR":
            return _Bracket(self.parser, this, value, _functor(this))
        if kind == "NAME" or kind == "QUOTED":
            return self._name(this)
        if kind in _CONSTANTS:
            return value  # type: ignore[no-any-return]
        if kind == "VARIABLE":
            return self._variable(this)
        if kind in _NO_TERM:
            raise self.parser.mistakes.missing_term(this)
        if name := _EMPTY.get((kind, value[0].type)):
            this.value = name
            return self._name(this, value[0])
        return _Bracket(self.parser, this, value)

    def _name(self, this: Token, closer: Token | None = None) -> Term | _Bracket | None:
        name: str = this.value
        after = self.rest[-1]
        if after.start_pos == (closer or this).end_pos:
            if after.type == "PAREN":
                return _Bracket(self.parser, after, self.rest.pop().value, name)
            if name == "-" and this.type == "NAME" and after.type in _NUMBERS:
                return -self.rest.pop().value  # type: ignore[no-any-return]
        operator = self.operators.prefix.get(name)
        if not (operator and this.type == "NAME" and self._operand_follows(name, operator)):
            return name
        # `X = \+ a` breaks the priorities, but has only one meaning.
        limit = self.waiting[-1][2] if self.waiting else MAX_PRIORITY
        priority, right = min(operator.priority, limit), min(operator.right, limit)
        self.waiting.append((name, priority, right, None, self.start))
        return None

    def _operand_follows(self, name: str, prefix: Operator) -> bool:
        """Tells the operator in `table p/1` from the atom in `table = 3`."""
        after = self.rest[-1]
        if not self._is_infix(after):
            return after.type not in _NO_TERM
        further = self.rest[-2]
        if further.type == "PAREN" and further.start_pos == after.end_pos:
            # `table=(a)` compares, but `\+ =(a,b)` has an operand.
            return not name[0].isalpha() or str.isalpha(after.value[0])
        if after.value in self.operators.prefix:
            return not ARGUMENT_PRIORITY < prefix.priority < MAX_PRIORITY  # `prob-0.3` is a pair
        only_infix = self._is_infix(further) and further.value not in self.operators.prefix
        return further.type in _NO_TERM or only_infix

    def _is_infix(self, this: Token) -> bool:
        return this.type == "NAME" and this.value in self.operators.infix

    def _variable(self, this: Token) -> Term | _Bracket:
        name, after = this.value, self.rest[-1]
        variable = Var() if name == "_" else self.parser.names.setdefault(name, Var())
        if after.start_pos != this.end_pos:
            return variable
        if after.type == "PAREN":
            raise self.parser.mistakes.capitalised(this)
        if after.type == "SQUARE":  # B-Prolog reads the subscript `A[I]` as `A^[I]`
            return _Bracket(self.parser, after, self.rest.pop().value, variable)
        if after.type == "DATA_LIST":
            return self.parser.compound("^", (variable, self.rest.pop().value), self.start)
        return variable

    # Having an operand.

    def _after_operand(self, this: Token) -> None:
        kind = this.type
        in_list = self.opener is not None and self.opener.type == "SQUARE"
        if (kind == "COMMA" and (in_list or self.head is not None)) or (kind == "BAR" and in_list):
            if self.has_tail:
                message = "Only one term, the rest of the list, may follow the bar |."
                raise self.parser.mistakes.error(message, this)
            self.items.append(self._reduce(MAX_PRIORITY + 1))
            self.has_tail, self.term = kind == "BAR", None
        elif kind in ("NAME", "QUOTED", "COMMA", "BAR"):
            self._infix_or_postfix(this)
        elif kind in _COMPOUNDS and _functor(this) in self.operators.infix:
            self._split_functor(this)
        else:
            raise self.parser.mistakes.missing_operator(this, self.opener)

    def _infix_or_postfix(self, this: Token) -> None:
        name, after = this.value, self.rest[-1]
        infix, postfix = self.operators.infix.get(name), self.operators.postfix.get(name)
        if postfix and (not infix or after.type in _NO_TERM or self._is_infix(after)):
            left = self._left_operand(this, name, postfix)
            self.term = self.parser.compound(name, (left,), self.start)
            self.priority = postfix.priority
        elif infix:
            self._infix(this, name)
        else:
            self._split_sign(this, name)

    def _infix(self, this: Token, name: str) -> None:
        operator = self.operators.infix[name]
        left = self._left_operand(this, name, operator)
        self.waiting.append((name, operator.priority, operator.right, left, self.start))
        self.term = None

    def _split_sign(self, this: Token, name: str) -> None:
        """`10..-1` and `a:-\\+b` have two operators in one token. Put the second one back."""
        if this.type == "NAME" and name not in self.operators:
            for sign in ("-", "\\+"):
                if (first := name.removesuffix(sign)) in self.operators.infix:
                    self._infix(this, first)
                    this.value, this.start_pos = sign, this.end_pos - len(sign)
                    self.rest.append(this)
                    return
        raise self.parser.mistakes.missing_operator(this, self.opener)

    def _split_functor(self, this: Token) -> None:
        """In `X is(1+2)*3`, what looked like a compound is an operator and a bracket."""
        self._infix(this, name := _functor(this))
        this.start_pos += len(name)
        if this.type == "FUNCTOR":
            this.type = "PAREN"
            self.rest.append(this)
        else:
            self.term, self.priority, self.start = join(this.value), 0, this.start_pos

    def _left_operand(self, this: Token, name: str, operator: Operator) -> Term:
        left = self._reduce(operator.priority)
        if self.priority > operator.left:
            other = left.name if isinstance(left, Struct) else name
            raise self.parser.mistakes.priority_clash(this, name, other, self.opener)
        return left

    def _reduce(self, priority: int) -> Term:
        """Apply the waiting operators whose right operand cannot have this priority."""
        waiting, term = self.waiting, self.term
        assert term is not None
        while waiting and waiting[-1][2] < priority:
            name, self.priority, _, left, self.start = waiting.pop()
            term = self.parser.compound(name, (term,) if left is None else (left, term), self.start)
        return term
