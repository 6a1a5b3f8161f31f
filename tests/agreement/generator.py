"""A small random program for each seed, with goals to ask and an edit to make."""

import random
import re
from typing import NamedTuple

from tests.agreement import constructs

HOLE = re.compile(r"<(\??)(?:(clo)|(\w+) (\w+))>")
VARIABLE = re.compile(r"\b[A-Z]\w*")
STEPS = constructs.CONTROL * 6 + constructs.HIGHER_ORDER * 4 + constructs.WRAPPERS

# What the steps may call. A program gets the entries whose names it mentions.
BACKGROUND = {
    "token": "token(X) --> [Y], {<X Y>}.",
    "unless": "unless(G) :- \\+ G.",
    "apply": "apply(G, X, Y) :- call(G, X, Y).",
    "run": "run(G) :- G.",
    "path": ":- table path/2.\npath(X, Y) :- path(X, Z), edge(Z, Y).\npath(X, Y) :- edge(X, Y).",
    "out": "values(out(X), L) :- findall(Y, edge(X, Y), M), sort([X|M], L).",
    "edge": ":- dynamic edge/2.\nedge(a, b). edge(b, a). edge(b, c). edge(c, <k>).",
    "next": "next(a, b). next(b, c). next(c, a).",
    "band": "band(a, a). band(b, a). band(c, b). band(<k>, <k>).",
    "value": "value(a). value(b). value(c).",
    "chosen": ":- global_set(chosen, <k>).",
}


# For the questions that only some families get: one with both kinds of trial, and learning labels.
EXTRAS = {
    "named": ["values(side, [left,right])."],
    "annotated": ["values(side, [left,right])."],
    "labelled": ["seen(Y) :- q(a, Y)."],
}


class Program(NamedTuple):
    family: str
    text: str
    goals: list
    evidence: str  # a goal to condition on, where trials have names
    subgoal: str  # the pattern for hindsight
    edit: str  # a cell to load, after which everything is asked again
    may_refuse: bool  # whether a goal that may draw stands where that is refused
    steps: int
    hidden: str = "q(a, _)"  # a goal whose variables are decoded


class Generator:
    """`plain` holds the numbers of the steps that shrinking has replaced by a single goal."""

    def __init__(self, seed, plain=()):
        self.random, self.plain = random.Random(seed), plain
        self.family = self.random.choice(["msw/2"] * 3 + list(constructs.FAMILIES) + ["named"])
        self.draws = self.random.choices(constructs.FAMILIES[self.family], k=3)
        self.callable = []  # the predicates so far, so that only the sequences are recursive
        self.steps = self.variables = self.annotations = 0
        self.may_refuse = False

    def chance(self, p):
        return self.random.random() < p

    def value(self):
        return self.random.choice("aaabbbc")

    def variable(self):
        self.variables += 1
        return f"V{self.variables}"

    def numbers(self, size, total=100):
        cuts = [0, *sorted(self.random.sample(range(5, total - 4, 3), size - 1)), total]
        return [(cuts[i + 1] - cuts[i]) / 100 for i in range(size)]

    def values(self, text):
        return re.sub("<k>", lambda _: self.value(), text)

    def fill(self, template, depth, certain=False):
        def hole(match):
            wary, closure, x, y = match.groups()
            sure = certain or (bool(wary) and self.chance(0.85))
            self.may_refuse |= bool(wary) and not sure
            return self.closure(depth, sure) if closure else self.step(x, y, depth, sure)

        first = self.variables + 1
        text = HOLE.sub(hole, self.values(template))
        own = [f"V{i}" for i in range(first, self.variables + 1)]
        own = [name for name in own if name in VARIABLE.findall(text)] or ["_"]
        return text.replace("<vars>", ",".join(own))

    def step(self, x, y, depth, certain):
        number = self.steps = self.steps + 1
        names = {"X": x, "Y": self.variable() if y == "_" else y}

        def instance(template):
            for name in VARIABLE.findall(template):
                names[name] = names.get(name) or self.variable()
            return VARIABLE.sub(lambda name: names[name[0]], template)

        text = simple = self.values(instance(self.simple(certain)))
        if depth > 0 and self.chance(0.8):
            # token//1 draws, so it has no place in a certain step.
            forms = [form for form in STEPS if "token(" not in form] if certain else STEPS
            inner = depth - 1 if self.chance(0.6) else 0
            text = self.fill(instance(self.random.choice(forms)), inner, certain)
        text = simple if number in self.plain else text
        return text if re.fullmatch(r"\w+\([^()]*(\(\w+\)[^()]*)*\)", text) else f"({text})"

    def simple(self, certain):
        if certain or self.chance(0.2):
            return self.random.choice(constructs.CERTAIN)
        if self.callable and self.chance(0.5):
            return self.random.choice(self.callable)
        return self.random.choice(self.draws)

    def closure(self, depth, certain):
        if named := re.fullmatch(r"(\w+)\(X, Y\)", self.simple(certain)):
            return named[1]
        x, y = self.variable(), self.variable()
        return f"[{x},{y}]>>({self.step(x, y, depth, certain)})"

    def definition(self, name, depth):
        arrow = "<-" if self.family == "annotated" and self.chance(0.1) else ":-"
        shapes = [
            *["@(X, Y) :- <X Y>."] * 6,
            "@(X, Y) :- <X Y>.\n@(<k>, Y) :- <a Y>.",
            "@(X, Y) :- X == <k>, <X Y>.\n@(X, Y) :- X == c, <X Y>.\n@(b, <k>).",
            "@(X, Y) :- <?X <k>>, !, <X Y>.\n@(X, Y) :- <X Y>.",
        ]
        shape = self.random.choice(shapes).replace("@", name).replace(":-", arrow)
        return self.fill(shape, depth if shape.count("<") < 3 else 1)

    def annotated(self, heads, body):
        self.annotations += 1  # its last digit tells each clause's numbers from the others'
        numbers = self.numbers(len(heads) + 1)
        numbers[0] = round(numbers[0] + self.annotations / 10_000, 4)
        form = self.random.choice(["{0}:{1}", "{1}::{0}"])
        head = " ; ".join(form.format(*pair) for pair in zip(heads, numbers, strict=False))
        return self.values(f"{head} {self.random.choice([':-', ':-', '<-'])} {body}.")

    def choices(self):
        """The clauses that draw, in the families that have such."""
        if self.family == "labelled":
            total = self.random.choice([100, 100, 80])
            heads = ["rule(_, <k>)", "rule(X, X)", "rule(X, Y) :- next(X, Y)"]
            heads += ["rule(X, Y) :- band(X, Y)", "rule(a, <k>)", "rule(X, b) <- edge(X, _)"]
            chosen = self.random.sample(heads[:4] if self.chance(0.5) else heads, 2)
            labelled = zip(self.numbers(2, total), chosen, strict=True)
            return self.values("\n".join(f"{p} : {clause}." for p, clause in labelled))
        if self.family != "annotated":
            return ""
        bodies = ["value(X)", "band(X, Z)", "value(X), \\+ link(X, <k>)", "link(X, Z)"]
        clauses = [
            self.annotated(["pick(X, a)", "pick(X, b)"], self.random.choice(bodies)),
            self.annotated(["link(X, Y)"], self.random.choice(["edge(X, Y)", "next(X, Y)"])),
        ]
        if self.chance(0.3):
            clauses.insert(1, self.annotated(["pick(X, <k>)"], "value(X)"))
        return "\n".join(clauses)

    def reachability(self):
        """Left recursion through cycles, which annotated programs table by themselves."""
        declared = self.family == "named" or self.chance(0.5)
        link = self.random.choice(self.draws)
        self.callable.append("value(Y), reach(X, Y)")
        return (
            f"{':- table reach/2.' * declared}\nreach(X, Y) :- reach(X, Z), hop(Z, Y).\n"
            f"reach(X, Y) :- hop(X, Y).\nhop(X, Y) :- {link}."
        ).strip()

    def declaration(self, name):
        options = ["table", "p_not_table", "p_table", "dynamic"]
        return f":- {self.random.choice(options)} {name}/2." if self.chance(0.25) else ""

    def program(self):
        worlds = self.family in ("named", "annotated")
        parts = [self.choices(), self.reachability() if worlds and self.chance(0.15) else ""]
        below = list(self.callable)
        parts += [self.declaration("p"), self.definition("p", self.random.choice([0, 1, 1, 2]))]
        self.callable += ["p(X, Y)"] * 2
        parts += [self.declaration("q"), self.definition("q", self.random.choice([1, 1, 2]))]
        goals = [self.values("q(<k>, _)"), self.values("q(<k>, <k>)")]
        if self.family == "measured" and self.chance(0.7):
            parts.append(self.fill(self.random.choice(constructs.MEASURED_SEQUENCES), 0))
            goals[1] = f"seq(a, [{','.join(self.random.choices(['0.5', '1.5', '_'], k=2))}])"
        elif self.chance(0.35):
            parts.append(self.fill(self.random.choice(constructs.SEQUENCES), self.chance(0.3)))
            size = self.random.choice([1, 2, 2, 3])
            goals[1] = f"seq(a, [{','.join(self.random.choices('aab_', k=size))}])"
        elif worlds and self.chance(0.4):
            goals[1] = self.values(self.random.choice(FORMULAS))
        self.random.shuffle(goals)
        hidden = self.random.choice([goal for goal in goals if re.search(r"\b[_Y]\b", goal)])
        if self.chance(0.5):
            parts.append(self.fill(self.random.choice(constructs.RESULTS), self.chance(0.2)))
            items = ",".join(self.random.choices("aab__", k=self.random.choice([1, 2, 2])))
            result = self.random.choice(["_", "_", "_", "[_,_]", "[a|_]", "[Y,Y]"])
            hidden = f"made(a, [{items}], {result})"
        self.callable = below
        evidence = self.values(self.random.choice(["p(<k>, <k>)", "\\+ p(<k>, <k>)"]))
        text = "\n".join(part for part in parts if part)
        edit = self.edit(text)
        text = self.background(text, edit)
        return Program(
            self.family,
            text,
            goals,
            evidence * worlds,
            "p(_, _)",
            edit,
            self.may_refuse,
            self.steps,
            hidden,
        )

    def edit(self, text):
        edits = [":- assertz(note(1)).", "cell"]
        if re.search(r"\b(edge|path|out)\b", text):
            edits += [":- assertz(edge(a, <k>)).", ":- asserta(edge(<k>, c))."]
            edits += [":- retract(edge(a, b)).", ":- retract(edge(b, a))."]
        for word, change in [
            ("chosen", ":- global_set(chosen, <k>)."),
            (r"msw\(word", ":- global_set(vocabulary, [b,c,a])."),
            (r"msw\(coin", f":- set_sw(coin, {self.numbers(2)})."),
            (r"\bnext\b", "next(a, a). next(b, a). next(c, <k>)."),
            ("dynamic p/2", "clause"),
            ("dynamic p/2", "clause"),
        ]:
            edits += [change] * 2 * bool(re.search(word, text))
        edit = self.random.choice(edits + ["choices"] * (self.family in ("annotated", "labelled")))
        if edit == "cell":
            declared = "".join(re.findall(r":- \w+ p/2\.\n", text))
            return declared + self.definition("p", 1)
        if edit == "clause":
            return f":- assertz(( {self.fill('p(X, Y) :- <X Y>', 1)} ))."
        return self.choices() if edit == "choices" else self.values(edit)

    def background(self, text, edit):
        """Add what the text needs. The switches come first, as a cell's directives run in order."""
        for name, clauses in BACKGROUND.items():
            clauses = self.fill(clauses, 0)
            if re.search(rf"\b{name}\b", text + edit):
                text = f"{text}\n{clauses}"
        switches = {
            "coin": f"values(coin, [a,b]).\n:- set_sw(coin, {self.numbers(2)}).",
            "move": f"values(move(_), [a,b]).\n:- set_sw(move(a), {self.numbers(2)}).\n"
            f":- set_sw(move(b), {self.numbers(2)}).",
            "word": "values(word, L) :- global_get(vocabulary, L).\n"
            f":- global_set(vocabulary, [a,b,c]).\n:- set_sw(word, {self.numbers(3)}).",
            "size": "values(size(_), real).\n:- set_sw(size(a), norm(0.4, 0.01)).\n"
            ":- set_sw(size(b), norm(1.0, 2.0)).\n:- set_sw(size(c), norm(1.25, 0.5)).",
            "bit": f":- set_sw(bit, {self.numbers(2)})." * ("bs(bit" in text),  # which declares it
        }
        used = [v for k, v in switches.items() if re.search(rf"(msw|bs)\({k}", text + edit)]
        return "\n".join([*used, *EXTRAS.get(self.family, []), text])


FORMULAS = [
    "( q(<k>, <k>) ; p(<k>, <k>) )",
    "( q(<k>, Y), p(Y, <k>) )",
    "( p(<k>, <k>), \\+ q(<k>, <k>) )",
    "\\+ q(<k>, <k>)",
]


def generate(seed, plain=()):
    return Generator(seed, plain).program()
