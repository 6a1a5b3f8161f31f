"""A small Prolog. A goal is a generator that yields once for each solution.

It knows nothing of probability: the subclasses in enumerator.py say what a draw does.
"""

from itertools import islice
from pathlib import Path

from tests.agreement.terms import (
    Var,
    copy,
    indicator,
    items,
    make_list,
    operands,
    read_all,
    variables,
    variant,
    walk,
)

MAX_STEPS = 6000  # for one question, beyond which a program is too large to enumerate


class TooLargeError(Exception):
    pass


class ThrownError(Exception):
    pass


def head_and_body(clause):
    return clause[1:] if indicator(clause) in ((":-", 2), ("<-", 2)) else (clause, "true")


def grammar_goal(body, start, end):
    body, middle = walk(body), Var()
    name = indicator(body)
    if name in ((".", 2), ("[]", 0)):
        return ("=", start, make_list(items(body), end))
    if name in ((",", 2), ("->", 2)):
        return (body[0], grammar_goal(body[1], start, middle), grammar_goal(body[2], middle, end))
    if name == (";", 2):
        return (";", grammar_goal(body[1], start, end), grammar_goal(body[2], start, end))
    if name == ("{}", 1):
        return (",", body[1], ("=", start, end))
    if name == ("\\+", 1):
        return (",", ("\\+", grammar_goal(body[1], start, middle)), ("=", start, end))
    return extended(body, (start, end))


def extended(closure, extra):
    if not extra:
        return closure
    return (*closure, *extra) if type(closure := walk(closure)) is tuple else (closure, *extra)


LIBRARY = {}
for _clause in read_all(Path(__file__).with_name("library.pl").read_text(encoding="utf-8")):
    LIBRARY.setdefault(indicator(head_and_body(_clause)[0]), []).append(head_and_body(_clause))

# Built-ins with one solution at most. Each gives two terms to unify.
FUNCTIONS = {
    "true": lambda m: (0, 0),
    "fail": lambda m: (0, 1),
    "=": lambda m, a, b: (a, b),
    "==": lambda m, a, b: (copy(a, names := {}) == copy(b, names), True),
    "var": lambda m, a: (type(walk(a)) is Var, True),
    "nonvar": lambda m, a: (type(walk(a)) is Var, False),
    "@<": lambda m, a, b: (walk(a) < walk(b), True),
    ">": lambda m, a, b: (walk(a) > walk(b), True),
    "is": lambda m, result, minus: (result, walk(walk(minus)[1]) - walk(walk(minus)[2])),
    "=..": lambda m, term, parts: (term, tuple(items(parts))),
    "compare": lambda m, order, a, b: (order, "=><"[(walk(a) > walk(b)) - (walk(a) < walk(b))]),
    "length": lambda m, values, n: (n, len(items(values))),
    "sort": lambda m, values, result: (result, make_list(sorted(set(items(values))))),
    "copy_term": lambda m, a, b: (copy(a, {}), b),
    "global_get": lambda m, name, value: (value, m.model.globals[walk(name)]),
    "is_goal": lambda m, term: (type(walk(term)) is tuple and walk(term)[0] != ".", True),
    "grammar_goal": lambda m, body, start, end, goal: (goal, grammar_goal(body, start, end)),
    "solutions": lambda m, template, goal, result: (result, make_list(m.collect(template, goal))),
    "renamed": lambda m, names, term, result: (result, renamed(term, variables(names))),
}


def renamed(term, names):
    return copy(term, {v: v for v in variables(term) if v not in names})


class Interpreter:
    def __init__(self, model):
        self.model = model
        self.trail = []  # bound variables, and whatever else backtracking must take back
        self.tables = {}

    def unify(self, a, b):
        a, b = walk(a), walk(b)
        if type(b) is Var:
            a, b = b, a
        if type(a) is Var:
            if a is not b:
                a.value = b
                self.trail.append(a)
            return True
        if type(a) is tuple and type(b) is tuple:
            return len(a) == len(b) and a[0] == b[0] and all(map(self.unify, a[1:], b[1:]))
        return a == b

    def undo(self, mark):
        while len(self.trail) > mark:
            if type(entry := self.trail.pop()) is Var:
                entry.value = None

    def solve(self, goal, cut):
        """The list `cut` gets an item when backtracking passes a cut."""
        self.model.steps += 1
        if self.model.steps > MAX_STEPS:
            raise TooLargeError
        if type(goal) is Var:
            return self.call(walk(goal)) if goal.value is not None else self.throw("instantiation")
        name, arguments = (goal[0], goal[1:]) if type(goal) is tuple else (goal, ())
        if name in FUNCTIONS:
            return (None,) if self.unify(*FUNCTIONS[name](self, *arguments)) else ()
        if name in CONTROL:
            return getattr(self, CONTROL[name])(*arguments, cut)
        if name in PRIMITIVES:
            return getattr(self, PRIMITIVES[name])(*arguments)
        if (name, len(arguments)) in LIBRARY:
            return self.resolve(goal, LIBRARY[name, len(arguments)])
        return self.predicate(goal)

    def call(self, closure, *extra):
        return self.solve(extended(closure, extra), [])

    def collect(self, template, goal):
        mark = len(self.trail)
        found = [copy(template, {}) for _ in self.call(goal)]
        self.undo(mark)
        return found

    def resolve(self, goal, clauses):
        mark, cut = len(self.trail), []
        for head, body in clauses:
            if self.unify(goal, copy(head, renaming := {})):
                yield from self.solve(copy(body, renaming), cut)
            if cut:
                return
            self.undo(mark)

    def clauses(self, goal):
        """Resolve with the program's clauses. A call of a labelled predicate draws one of them."""
        clauses = self.model.clauses[name := indicator(goal)]
        if name not in self.model.labelled:
            yield from self.resolve(goal, clauses)
            return
        if not any(self.collect(0, ("=", goal, copy(head, {}))) for head, _ in clauses):
            return  # it fails without a draw
        for _ in self.msw(("/", *name), chosen := Var()):
            yield from self.resolve(goal, clauses[walk(chosen) : walk(chosen) + 1])

    def predicate(self, goal):
        return self.tabled(goal) if indicator(goal) in self.model.tabled else self.clauses(goal)

    def tabled(self, goal):
        """Run the clauses until they give nothing new. That is complete for left recursion."""
        mark = len(self.trail)
        if (key := variant(goal)) not in self.tables:
            table = self.tables[key] = {}
            while True:
                size = self.size(table)
                for _ in self.clauses(goal):
                    self.record(table, goal, mark)
                self.undo(mark)
                if indicator(goal) not in self.model.left_recursive or size == self.size(table):
                    break
        for answer, proof in list(self.tables[key].values()):
            self.unify(goal, copy(answer, {}))
            self.trail += proof
            yield
            self.undo(mark)

    def record(self, table, goal, mark):
        proof = [copy(entry, {}) for entry in self.trail[mark:] if type(entry) is not Var]
        table.setdefault(variant(goal), (copy(goal, {}), proof))

    def size(self, table):
        return len(table)

    def conjunction(self, first, second, cut):
        for _ in self.solve(first, cut):
            yield from self.solve(second, cut)
            if cut:
                return

    def disjunction(self, first, second, cut):
        if indicator(first) in (("->", 2), ("*->", 2)):
            yield from self.conditional(*first, second, cut)
            return
        mark = len(self.trail)
        yield from self.solve(first, cut)
        if not cut:
            self.undo(mark)
            yield from self.solve(second, cut)

    def if_then(self, test, then, cut):
        return self.conditional("->", test, then, "fail", cut)

    def soft_if_then(self, test, then, cut):
        return self.conditional("*->", test, then, "fail", cut)

    def negation(self, goal):
        return self.conditional("->", goal, "fail", "true", [])

    def conditional(self, arrow, test, then, otherwise, cut):
        mark, holds = len(self.trail), False
        for _ in self.test(test):
            holds = True
            yield from self.solve(then, cut)
            if cut or arrow == "->":
                return
        if not holds:
            self.undo(mark)
            yield from self.solve(otherwise, cut)

    def test(self, goal):
        return self.call(goal)

    def cut(self, cut):
        yield
        cut.append(True)

    def forall(self, test, action):
        return self.negation((",", test, ("\\+", action)))

    def catch(self, goal, catcher, recovery):
        mark = len(self.trail)
        try:
            yield from self.call(goal)
        except ThrownError as thrown:
            self.undo(mark)
            if not self.unify(catcher, thrown.args[0]):
                raise
            yield from self.call(recovery)

    def throw(self, ball):
        raise ThrownError(copy(ball, {}))

    def apply_lambda(self, names, body, *values):
        shared, names = operands(names, "/") if indicator(walk(names))[0] == "/" else ("[]", names)
        names, body = copy(("-", names, body), {v: v for v in variables(shared)})[1:]
        if all(map(self.unify, names := items(names), values)):
            yield from self.call(body, *values[len(names) :])

    def at_most(self, count, goal):
        return islice(self.call(goal), walk(count))

    def certain(self, goal):
        return self.call(goal)

    def msw(self, *arguments):
        raise NotImplementedError


CONTROL = {
    ",": "conjunction",
    ";": "disjunction",
    "|": "disjunction",
    "->": "if_then",
    "*->": "soft_if_then",
    "!": "cut",
}
PRIMITIVES = {
    "\\+": "negation",
    ">>": "apply_lambda",
    **{name: name for name in ("call", "forall", "catch", "throw", "at_most", "certain", "msw")},
}
