"""Writing Python source. No text of the user's goes into it: constants are passed by name."""

from collections.abc import Callable, Iterable
from functools import lru_cache
from itertools import islice
from types import CodeType
from typing import Any

from prism_kernel.prolog.arithmetic import FUNCTIONS
from prism_kernel.prolog.subscripts import is_subscript
from prism_kernel.syntax.terms import Struct, Term, Var, deref
from prism_kernel.syntax.walks import copy, is_ground, subterms, variables

COMPARISONS = {"<": "<", ">": ">", "=<": "<=", ">=": ">=", "=:=": "==", "=\\=": "!="}
MAX_EXPRESSION_DEPTH = 20  # Python's parser allows only so many nested brackets
MAX_UNROLLED = 40  # subterms; a larger term is copied and unified by the general routines


class Code:
    """A module being written: its lines, the values of its names, and each line's origin."""

    def __init__(self, scope: dict[str, Any]) -> None:
        self.scope = dict(scope)
        self.lines: list[str] = []
        self.origins: list[Any] = []
        self.origin: Any = None
        self.indent = 0
        self._count = 0

    def emit(self, line: str) -> None:
        self.lines.append("    " * self.indent + line)
        self.origins.append(self.origin)

    def open(self, line: str) -> None:
        """Start a block. It ends when `indent` is set back."""
        self.emit(line)
        self.indent += 1

    def fresh(self, prefix: str) -> str:
        self._count += 1
        return f"{prefix}{self._count}"

    def assign(self, expression: str) -> str:
        name = self.fresh("t")
        self.emit(f"{name} = {expression}")
        return name

    def constant(self, value: object) -> str:
        name = self.fresh("c")
        self.scope[name] = value
        return name

    def arithmetic(self, term: Term, operand: Callable[[Term], str], depth: int = 0) -> str:
        """An expression for the value of `term`; `operand` writes what is only known later."""
        term = deref(term)
        if isinstance(term, int | float):
            return self.constant(term)
        if not isinstance(term, Struct) or depth > MAX_EXPRESSION_DEPTH:
            return operand(term)
        function = FUNCTIONS.get((term.name, len(term.args)))
        if function is None or is_subscript(term):
            return operand(term)
        parts = [self.arithmetic(argument, operand, depth + 1) for argument in term.args]
        if term.name in ("+", "-") and len(parts) == 2:
            return f"({parts[0]} {term.name} {parts[1]})"
        return f"{self.constant(function)}({', '.join(parts)})"

    def run(self) -> dict[str, Any]:
        self.scope["origins"] = self.origins
        exec(_compiled("\n".join(self.lines)), self.scope)
        return self.scope


@lru_cache(maxsize=1024)  # clauses of one shape have the same source
def _compiled(source: str) -> CodeType:
    return compile(source, "<prolog>", "exec")


def tuple_of(parts: Iterable[str]) -> str:
    return f"({''.join(part + ', ' for part in parts)})"


class TermCode:
    """Writes code that builds a clause's terms, and code that unifies them with a call's.

    A clause variable is a Python local. `known` are those that have a value at this point.
    """

    def __init__(self, code: Code, share_constants: bool = True) -> None:
        self.code, self.share_constants = code, share_constants
        self.known: set[Var] = set()
        self._names: dict[Var, str] = {}

    def name(self, variable: Var) -> str:
        return self._names.setdefault(variable, f"v{len(self._names)}")

    def is_new(self, term: Term) -> bool:
        return isinstance(term, Var) and term not in self.known

    def set(self, variable: Var, expression: str) -> None:
        self.code.emit(f"{self.name(variable)} = {expression}")
        self.known.add(variable)

    def create(self, wanted: list[Var]) -> None:
        for variable in wanted:
            if variable not in self.known:
                self.set(variable, f"new(Var); {self.name(variable)}.ref = None")

    def build(self, term: Term) -> str:
        """An expression for the term."""
        term = deref(term)
        if is_ground(term):
            constant = self.code.constant(copy(term))
            return constant if self.share_constants else f"unshared({constant})"
        self.create(inside := variables(term))
        if not isinstance(term, Struct):
            return self.name(inside[0])
        if _is_large(term):
            renaming = ", ".join(f"{self.code.constant(v)}: {self.name(v)}" for v in inside)
            return f"copy({self.code.constant(term)}, {{{renaming}}})"
        name, args = self.code.constant(term.name), tuple_of(map(self.build, term.args))
        made = self.code.assign("new(Struct)")  # half the cost of calling the class
        self.code.emit(f"{made}.name = {name}; {made}.args = {args}; {made}.ground = False")
        return made

    def match(self, pattern: Term, value: str) -> None:
        """Unify a term of the clause with the one in the local `value`, or fail."""
        code, pattern = self.code, deref(pattern)
        if isinstance(pattern, Var) and pattern not in self.known:
            self.set(pattern, value)
        elif isinstance(pattern, Var) or _is_large(pattern):
            code.emit(f"if not unify({value}, {self.build(pattern)}, m.trail): return")
        else:
            self.follow(value)
            before = set(self.known)
            code.open(f"if type({value}) is Var:")
            code.emit(f"m.trail.append({value})")
            code.emit(f"{value}.ref = {self.build(pattern)}")
            code.indent -= 1
            self.known = before
            self._read(pattern, value)

    def follow(self, value: str) -> None:
        """Dereference a local."""
        is_bound = f"type({value}) is Var and {value}.ref is not None"
        self.code.emit(f"while {is_bound}: {value} = {value}.ref")

    def _read(self, pattern: Term, value: str) -> None:
        """The other branch of `match`: the value is there, so take it apart."""
        code = self.code
        if not isinstance(pattern, Struct):
            wanted = code.constant(pattern)
            kind = "" if isinstance(pattern, str) else f" or type({value}) is not type({wanted})"
            code.emit(f"elif {value} != {wanted}{kind}: return")
            return
        name, arity = code.constant(pattern.name), len(pattern.args)
        code.open(
            f"elif type({value}) is Struct and {value}.name == {name}"
            f" and len({value}.args) == {arity}:"
        )
        self.match_all(pattern.args, f"{value}.args")
        code.indent -= 1
        code.emit("else: return")

    def match_all(self, patterns: tuple[Term, ...], values: str, before: str = "") -> None:
        """Unpack a tuple and match its items. A first occurrence costs no more than that."""
        targets, later = [], []
        for pattern in map(deref, patterns):
            if isinstance(pattern, Var) and pattern not in self.known:
                self.known.add(pattern)
                targets.append(self.name(pattern))
            else:
                targets.append(self.code.fresh("t"))
                later.append((pattern, targets[-1]))
        self.code.emit(f"{before}{''.join(target + ', ' for target in targets)}= {values}")
        for pattern, target in later:
            self.match(pattern, target)


def _is_large(term: Term) -> bool:
    return any(True for _ in islice(subterms(term), MAX_UNROLLED, None))
