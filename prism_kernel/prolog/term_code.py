"""Code that builds a clause's terms, and code that unifies them with a call's."""

from __future__ import annotations

from itertools import islice

from prism_kernel.prolog.codegen import Code, tuple_of
from prism_kernel.syntax.terms import Struct, Term, Var, copy, deref, is_ground, subterms, variables

MAX_UNROLLED = 40  # subterms; a larger term is copied and unified by the general routines


class TermCode:
    """A clause variable is a Python local. `known` are those that have a value at this point."""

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
        self.code.emit(
            f"while type({value}) is Var and {value}.ref is not None: {value} = {value}.ref"
        )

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
