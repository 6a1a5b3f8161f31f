"""Terms and a reader for the enumerator, which shares no code with the product.

An atom is a `str`, a number is itself, and `f(a,b)` is the tuple `("f", "a", "b")`.
"""

import math
import re


class Var:
    __slots__ = ("value",)

    def __init__(self):
        self.value = None


def walk(term):
    while type(term) is Var and term.value is not None:
        term = term.value
    return term


def copy(term, renaming, new=Var):
    """The term with its variables' values put in, and each free variable renamed."""
    if type(term := walk(term)) is tuple:
        return tuple([part if type(part) is str else copy(part, renaming, new) for part in term])
    if type(term) is Var:
        if term not in renaming:
            renaming[term] = new()
        return renaming[term]
    return term


def variant(term):
    """A key that is equal for terms that differ only in the names of their variables."""
    renaming = {}
    return copy(term, renaming, lambda: ("$VAR", len(renaming)))


def subterms(term):
    yield (term := walk(term))
    if type(term) is tuple:
        for part in term[1:]:
            yield from subterms(part)


def variables(term):
    return list(dict.fromkeys(part for part in subterms(term) if type(part) is Var))


def indicator(term):
    return (term[0], len(term) - 1) if type(term) is tuple else (term, 0)


def make_list(values, tail="[]"):
    for value in reversed(values):
        tail = (".", value, tail)
    return tail


def items(term):
    found = []
    while (term := walk(term)) != "[]":
        found.append(walk(term[1]))
        term = term[2]
    return found


def operands(term, operator):
    if indicator(term := walk(term)) == (operator, 2):
        return operands(term[1], operator) + operands(term[2], operator)
    return [term]


def unnamed(answer):
    if type(answer) is not tuple:
        return answer
    return "_" if answer[0] == "$VAR" else tuple(map(unnamed, answer))


def close(a, b):
    if isinstance(a, dict) and isinstance(b, dict):
        return all(close(a.get(key, 0), b.get(key, 0)) for key in a.keys() | b.keys())
    if isinstance(a, list) and isinstance(b, list):
        return len(a) == len(b) and all(map(close, a, b))
    if isinstance(a, int | float) and isinstance(b, int | float):
        return math.isclose(a, b, rel_tol=1e-8, abs_tol=1e-11)
    return a == b


def show(term):
    if type(term := walk(term)) is not tuple:
        return "_" if type(term) is Var else str(term)
    if term[0] == ".":
        return f"[{','.join(map(show, items(term)))}]"
    return f"{term[0]}({','.join(map(show, term[1:]))})"


INFIX = {
    name: (priority, kind)
    for priority, kind, names in [
        (1200, "xfx", ":- <- -->"),
        (1105, "xfy", "|"),
        (1100, "xfy", ";"),
        (1050, "xfy", "-> *->"),
        (1000, "xfy", ","),
        (700, "xfx", "= \\= == \\== =.. @< @= is > in ::"),
        (600, "xfy", ":"),
        (500, "yfx", "+ -"),
        (400, "yfx", "/ >>"),
        (200, "xfy", "^"),
    ]
    for name in names.split()
}
PREFIX = {
    ":-": 1200,
    **dict.fromkeys(["dynamic", "table", "p_table", "p_not_table"], 1150),
    "\\+": 900,
}
TOKEN = re.compile(r"\d+\.\d+|\d+|(?:\w+|[-+*/\\^<>=:.?@$]+)\(?|\S")


class Reader:
    """An operator precedence parser for as much syntax as the generator writes."""

    def __init__(self, text):
        self.tokens = TOKEN.findall(re.sub("%.*", "", text))[::-1]
        self.names = {}

    def term(self, limit):
        left = self.primary()
        while self.tokens and (name := self.tokens[-1].removesuffix("(")) in INFIX:
            priority, kind = INFIX[name]
            if priority > limit:
                break
            if self.tokens.pop() != name:
                self.tokens.append("(")
            left = (name, left, self.term(priority - (kind != "xfy")))
        return left

    def primary(self):
        token = self.tokens.pop()
        if token == "(":
            return self.closed(self.term(1200), ")")
        if token == "{":
            return ("{}", self.closed(self.term(1200), "}"))
        if token == "[":
            return self.list()
        if token.endswith("("):
            return (token[:-1], *self.closed(self.arguments(), ")"))
        if token in PREFIX:
            return (token, self.term(PREFIX[token]))
        if token[0].isdigit():
            return float(token) if "." in token else int(token)
        if token[0].isupper() or token[0] == "_":
            return Var() if token == "_" else self.names.setdefault(token, Var())
        return token

    def list(self):
        values, tail = [] if self.tokens[-1] == "]" else self.arguments(), "[]"
        if self.tokens[-1] == "|":
            self.tokens.pop()
            tail = self.term(999)
        return self.closed(make_list(values, tail), "]")

    def arguments(self):
        values = [self.term(999)]
        while self.tokens[-1] == ",":
            self.tokens.pop()
            values.append(self.term(999))
        return values

    def closed(self, value, bracket):
        if (found := self.tokens.pop()) != bracket:
            raise SyntaxError(f"{found} in place of {bracket}, before {self.tokens[:-9:-1]}")
        return value


def read_all(text):
    reader, sentences = Reader(text), []
    while reader.tokens:
        reader.names = {}
        sentences.append(reader.closed(reader.term(1200), "."))
    return sentences


def read(text):
    [term] = read_all(text + " .")
    return term
