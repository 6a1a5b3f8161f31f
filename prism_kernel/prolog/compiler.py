"""Clauses to Python functions.

A clause becomes one function for its head and first call, and one step for what follows each
call. `len([_|T], N) :- len(T, M), N is M+1.` is, in outline:

    def start(m, frame, cut):
        _, k, t, N = frame
        ...                                 # unify t with [_|T], or return None
        M = Var()
        return (len_2.code, (step, k, N, M), T, M)

    def step(m, frame):
        _, k, N, M = frame
        if not unify(N, evaluate(m, M) + 1, m.trail): return
        return k
"""

from functools import partial
from itertools import islice
from traceback import walk_tb
from typing import Any, NamedTuple, cast

from prism_kernel.errors import Span
from prism_kernel.prolog.arguments import as_goal
from prism_kernel.prolog.arithmetic import evaluate
from prism_kernel.prolog.bodies import If, Or, as_conditional, decode, has_cut
from prism_kernel.prolog.calling import entry
from prism_kernel.prolog.clauses import Clause, ClauseCode
from prism_kernel.prolog.codegen import COMPARISONS, Code, TermCode, tuple_of
from prism_kernel.prolog.database import Predicate, Scope
from prism_kernel.prolog.frames import Frame, Stacks
from prism_kernel.prolog.metacall import call_frame, prove
from prism_kernel.prolog.registry import Builtin
from prism_kernel.prolog.unify import identical, unify
from prism_kernel.syntax.goals import Goal, arguments, indicator, operands
from prism_kernel.syntax.terms import Struct, Term, Var, deref, is_struct
from prism_kernel.syntax.walks import copy, is_ground, subterms, unshared, variables

_RUNTIME = {
    f.__name__: f for f in (Var, Struct, unify, identical, copy, deref, evaluate, call_frame)
} | {"new": object.__new__, "unshared": unshared}
_DESTRUCTIVE = ("setarg", "nb_setarg", "@:=")  # a clause that calls these makes its constants anew
_LOADING = ("prism", "prismn", "consult", "ensure_loaded", "load", "cl")
_TYPE_TESTS = {
    "var": "is Var",
    "nonvar": "is not Var",
    "atom": "is str",
    "integer": "is int",
    "float": "is float",
    "compound": "is Struct",
    "number": "in (int, float)",
    "atomic": "in (str, int, float)",
}
_MAX_COMPARED = 20  # a predicate with more clauses than this gets no loop
_MAX_NESTED_TESTS = 30  # Python allows only so many levels of indentation


def compile_clause(clause: Clause, scope: Scope) -> ClauseCode:
    if clause.body == "true" and is_ground(clause.head):
        return partial(_ground_fact, arguments(copy(clause.head)))  # data needs no code of its own
    return _PythonCompiler(clause, scope).compile()


def _ground_fact(values: tuple[Term, ...], m: Stacks, frame: Frame, cut: int) -> Frame | None:
    for position, value in enumerate(values, 2):
        if not unify(frame[position], value, m.trail):
            return None
    k: Frame = frame[1]
    return k


def clause_of(step: object) -> Clause | None:
    """The clause from which a step was compiled."""
    clause: Clause | None = getattr(step, "__globals__", {}).get("compiled_clause")
    return clause


def locate(error: BaseException, frame: Frame | None) -> Span | None:
    """The goal in the user's text that was running, or else the nearest that waits for it."""
    running = [(f.f_globals, line) for f, line in walk_tb(error.__traceback__)][::-1]
    for _ in range(1000):
        if not frame:
            break
        if clause_of(frame[0]):
            running.append((frame[0].__globals__, frame[0].__code__.co_firstlineno))
        frame = frame[1]
    for scope, line in running:
        clause: Clause | None = scope.get("compiled_clause")
        if clause and clause.sentence:
            return clause.sentence.locate(scope["origins"][line - 1])
    return None


class _Commit(NamedTuple):
    """A cut back to the number of choice points that a variable holds."""

    height: Var


_Goals = list[Term | _Commit]


class _PythonCompiler:
    """Compiles one clause to Python source, for the machine."""

    def __init__(self, clause: Clause, scope: Scope) -> None:
        self.clause, self.scope = clause, scope
        self.code = Code({**_RUNTIME, "compiled_clause": clause})
        self.names = {part.name for part in subterms(clause.body) if isinstance(part, Struct)}
        self.terms = TermCode(self.code, share_constants=self.names.isdisjoint(_DESTRUCTIVE))
        self.looping = False  # whether the code being written is inside the clause's own loop
        self.cut = Var()
        self.steps: list[tuple[str, list[Var], _Goals, Any]] = []

    def compile(self) -> ClauseCode:
        code = self.code
        code.open(f"def start(m, frame, {self.terms.name(self.cut)}):")
        self.terms.known = {self.cut}
        self.looping = self.clause.indicator[0] in self.names
        if self.looping:
            code.open("while True:")
        self.terms.match_all(arguments(self.clause.head), "frame", "_, k, ")
        self.body([self.clause.body])
        self.looping = False
        while self.steps:
            name, live, goals, code.origin = self.steps.pop()
            code.indent, self.terms.known = 0, set()
            code.open(f"def {name}(m, frame):")
            self.terms.match_all(tuple(live), "frame", "_, k, ")
            self.body(goals)
        return cast(ClauseCode, code.run()["start"])

    def body(self, goals: _Goals, depth: int = 0) -> None:
        """Code for a conjunction. Every path through it ends in a `return`."""
        flat = [p for g in goals for p in ([g] if isinstance(g, _Commit) else operands(g))]
        for done, goal in enumerate(flat, 1):
            if isinstance(goal, _Commit) or goal == "!":
                height = goal.height if isinstance(goal, _Commit) else self.cut
                self.code.emit(f"del m.choices[{self.terms.name(height)}:]")
                continue
            self.code.origin = goal
            if not self.inline(goal):
                if rest := flat[done:]:
                    later = set(self.live_variables(rest))
                    self.terms.create([v for v in variables(goal) if v in later])
                    self.code.emit(f"k = {self.step(rest)}")
                self.transfer(goal, depth)
                return
        self.code.emit("return k")

    def live_variables(self, goals: _Goals) -> list[Var]:
        found: dict[Var, None] = {}
        for goal in goals:
            if isinstance(goal, _Commit):
                found[goal.height] = None
            else:
                found |= dict.fromkeys(variables(goal) + [self.cut] * has_cut(goal))
        return list(found)

    def step(self, goals: _Goals) -> str:
        """An expression for the frame that proves `goals` later."""
        live = [variable for variable in self.live_variables(goals) if variable in self.terms.known]
        name = self.code.fresh("step")
        self.steps.append((name, live, goals, self.code.origin))
        return tuple_of([name, "k", *map(self.terms.name, live)])

    def fixed_builtin(self, predicate: Predicate) -> Builtin | None:
        """The built-in to call directly. A clause that loads a file may see it redefined."""
        builtin = predicate.builtin
        is_core = builtin is not None and builtin.standing == "core"
        return builtin if is_core or self.names.isdisjoint(_LOADING) else None

    def inline(self, goal: Term) -> bool:
        """Write the goal out on the spot if it leaves no choice and calls no clause."""
        if not isinstance(goal, Struct | str):
            return False
        if is_struct(goal, "=", 2):
            left, right = map(deref, goal.args)
            if not self.terms.is_new(left) and (self.terms.is_new(right) or type(left) is Var):
                left, right = right, left  # the side to match: a new variable, or else a pattern
            self.terms.match(left, self.code.assign(self.terms.build(right)))
        elif is_struct(goal, "is", 2):
            self.terms.match(goal.args[0], self.code.assign(self.number(goal.args[1])))
        elif _is_test(goal):
            self.code.emit(f"if not {self.test(goal)}: return")
        elif (builtin := self.fixed_builtin(self.scope(indicator(goal)))) and builtin.deterministic:
            call = f"{self.code.constant(entry(builtin))}(m, k, {self.arguments(goal)})"
            self.code.emit(f"if {call} is None: return")
        else:
            return False
        return True

    def transfer(self, goal: Term, depth: int) -> None:
        """Leave the function for a goal whose continuation is already in `k`."""
        code = self.code
        if conditional := as_conditional(goal):
            self.if_then_else(conditional.test, conditional.then, conditional.otherwise, depth)
        elif isinstance(construct := decode(goal), If):
            self.soft_cut(goal)
        elif isinstance(construct, Or):
            code.emit(f"m.choices.append(({self.step([construct.second])}, len(m.trail)))")
            self.body([construct.first], depth + 1)
        elif isinstance(goal, Struct | str):
            self.call(goal)
        else:
            check = code.constant(as_goal)
            code.emit(f"return call_frame({check}({self.terms.build(goal)}), k)")

    def call(self, goal: Goal) -> None:
        code, predicate = self.code, self.scope(indicator(goal))
        if (builtin := self.fixed_builtin(predicate)) and builtin.function:
            code.emit(f"return {code.constant(entry(builtin))}(m, k, {self.arguments(goal)})")
            return
        name = code.constant(predicate)
        if not predicate.defined and not predicate.builtin:
            code.emit(f"{name}.check_exists()")  # here, so that the error points at this goal
        args = [self.terms.build(argument) for argument in arguments(goal)]
        frame = tuple_of([f"{name}.code", "k", *args])
        if self.looping and (test := self.loop_test(predicate, args)):
            plain = f"{name}.code == {code.constant(predicate.resolve)}"  # not tabled or searched
            code.emit(f"frame = {frame}")
            code.emit(f"if not ({test} and {plain} and next(m.steps, False)): return frame")
            code.emit(f"{self.terms.name(self.cut)} = len(m.choices); continue")
        else:
            code.emit(f"return {frame}")

    def loop_test(self, predicate: Predicate, args: list[str]) -> str:
        """A test that only this clause matches a recursive call, which can then be a loop."""
        if predicate.indicator != self.clause.indicator or predicate.dynamic:
            return ""
        others = [c for c in islice(predicate.clauses, _MAX_COMPARED) if c is not self.clause]
        if len(others) + 1 != len(predicate.clauses):
            return ""
        for position, own in enumerate(map(deref, arguments(self.clause.head))):
            theirs = [deref(arguments(clause.head)[position]) for clause in others]
            if any(isinstance(term, Var) for term in theirs):
                continue
            value = self.code.assign(args[position])
            self.terms.follow(value)
            if not isinstance(own, Struct):
                return f"type({value}) is int and {value} not in {self.code.constant(set(theirs))}"
            if not any(isinstance(term, Struct) and term.name == own.name for term in theirs):
                return f"type({value}) is Struct and {value}.name == {self.code.constant(own.name)}"
        return ""

    def if_then_else(self, condition: Term, then: Term, otherwise: Term, depth: int) -> None:
        code, tests = self.code, operands(condition)
        unifies = len(tests) == 1 and is_struct(tests[0], "=", 2)
        if depth < _MAX_NESTED_TESTS and (unifies or all(map(_is_test, tests))):
            code.open(f"if {' and '.join([self.test(as_goal(test)) for test in tests])}:")
            known, indent = set(self.terms.known), code.indent
            self.body([then], depth + 1)
            self.terms.known, code.indent = known, indent - 1
            self.body([otherwise], depth + 1)
            return
        self.terms.set(height := Var(), "len(m.choices)")
        code.emit(f"m.choices.append(({self.step([otherwise])}, len(m.trail)))")
        opaque = Struct("call", (condition,)) if has_cut(condition) else condition
        self.body([opaque, _Commit(height), then], depth + 1)

    def soft_cut(self, goal: Term) -> None:
        cut = self.terms.name(self.cut) if has_cut(goal) else "0"
        self.code.emit(f"return ({self.code.constant(prove)}, k, {self.terms.build(goal)}, {cut})")

    def test(self, goal: Goal) -> str:
        """An expression for a goal that leaves no binding when it fails."""
        if isinstance(goal, str):
            return str(goal == "true")
        if goal.name in COMPARISONS:
            left, right = map(self.number, goal.args)
            return f"({left} {COMPARISONS[goal.name]} {right})"
        if goal.name in _TYPE_TESTS:
            return f"(type(deref({self.terms.build(goal.args[0])})) {_TYPE_TESTS[goal.name]})"
        function = {"=": "m.unify", "==": "identical", "\\==": "not identical"}[goal.name]
        return f"({function}{self.arguments(goal)})"

    def number(self, expression: Term) -> str:
        def operand(term: Term) -> str:
            value = self.terms.build(term)
            if isinstance(term, Var):
                return f"({value} if type({value}) is int else evaluate(m, {value}))"
            return f"evaluate(m, {value})"

        return self.code.arithmetic(expression, operand)

    def arguments(self, goal: Goal) -> str:
        return tuple_of(map(self.terms.build, arguments(goal)))


def _is_test(goal: Term) -> bool:
    if not isinstance(goal, Struct):
        return goal in ("true", "fail", "false")
    if len(goal.args) == 2:
        return goal.name in COMPARISONS or goal.name in ("==", "\\==")
    return len(goal.args) == 1 and goal.name in _TYPE_TESTS
