"""A program as the enumerator reads it: clauses, switches, global variables, and edits to them."""

from statistics import NormalDist

from tests.agreement.interpreter import Interpreter, grammar_goal, head_and_body
from tests.agreement.terms import (
    Var,
    copy,
    indicator,
    items,
    make_list,
    operands,
    read_all,
    subterms,
    variables,
)

NUMBERS = [0.5, 1.5]  # all that the programs observe


def densities(mean, variance):
    """The weights of those numbers, and then that of a number which is not observed."""
    return [*map(NormalDist(mean, variance**0.5).pdf, NUMBERS), 1]


class Model:
    def __init__(self):
        self.clauses, self.globals = {("values", 2): []}, {}
        self.declarations = {"table": set(), "p_table": set(), "p_not_table": set()}
        self.labelled, self.left_recursive, self.tabled = set(), set(), set()
        self.numbers = {}  # for each switch, its outcomes and their probabilities when last set
        self.switches = {}  # the same as they are now, for the switches that have been asked for
        self.gaussians = {}  # the mean and the variance of each Gaussian switch
        self.anonymous = False  # whether its draws are those of msw/2
        self.has_idle_draws = False  # under a negation, which an explanation may leave out
        self.steps = 0

    def consult(self, text):
        """Load a cell, whose definitions replace the earlier ones."""
        cell, commands, labels = {}, [], {}
        for sentence in read_all(text):
            if indicator(sentence) == (":-", 1):
                commands.append(sentence[1])
                continue
            for head, body in self.lowered(sentence, labels):
                cell.setdefault(indicator(head), []).append((head, body))
        self.clauses |= cell
        self.labelled = (self.labelled - cell.keys()) | labels.keys()
        for name, numbers in labels.items():
            self.choice(("/", *name), numbers)
        for command in commands:
            self.run(command)
        self.left_recursive = {
            name
            for name, clauses in self.clauses.items()
            if any(indicator(operands(body, ",")[0]) == name for _, body in clauses)
        }
        self.tabled = self.declarations["table"] | self.left_recursive
        parts = (part for c in self.clauses.values() for _, body in c for part in subterms(body))
        self.anonymous = bool(self.labelled) or ("msw", 2) in map(indicator, parts)
        self.switches, self.has_idle_draws = {}, False

    def lowered(self, sentence, labels):
        """The plain clauses that a sentence stands for."""
        if indicator(sentence) == ("-->", 2):
            ends = Var(), Var()
            return [tuple(grammar_goal(part, *ends) for part in sentence[1:])]
        head, body = head_and_body(sentence)
        if indicator(head) == (":", 2) and type(head[1]) is float:
            labels.setdefault(indicator(head[2]), []).append(head[1])
            return [(head[2], body)]
        if indicator(head)[0] not in (";", ":", "::"):
            return [(head, body)]
        pairs = [part[1:] if part[0] == ":" else part[:0:-1] for part in operands(head, ";")]
        # The generator gives each annotated disjunction other numbers, so they can name it.
        switch = ("annotations", *(p for _, p in pairs))
        self.choice(switch, switch[1:])
        trial = make_list(variables(sentence))
        return [(h, (",", body, ("msw", switch, trial, i))) for i, (h, _) in enumerate(pairs)]

    def choice(self, switch, numbers):
        """A switch that picks a head or a clause by its place. The place after the last is none."""
        rest = [1 - sum(numbers)] if sum(numbers) < 1 - 1e-9 else []
        self.numbers[switch] = list(range(len(numbers) + len(rest))), [*numbers, *rest]

    def run(self, command):
        name, argument, *rest = command
        if name in self.declarations:
            self.declarations[name] |= {spec[1:] for spec in operands(argument, ",")}
        elif name == "dynamic":
            self.clauses.setdefault(argument[1:], [])
        elif name == "global_set":
            self.globals[argument] = rest[0]
        elif name == "set_sw" and indicator(rest[0]) == ("norm", 2):
            self.gaussians[argument] = rest[0][1:]
        elif name == "set_sw":
            self.numbers[argument] = self.outcomes(argument), items(rest[0])
        elif name == "retract":
            self.clauses[indicator(argument)].remove((argument, "true"))
        else:
            clauses = self.clauses.setdefault(indicator(head_and_body(argument)[0]), [])
            clauses.insert({"asserta": 0, "assertz": len(clauses)}[name], head_and_body(argument))

    def outcomes(self, switch):
        if switch in self.numbers and switch[0] in ("/", "annotations"):
            return self.numbers[switch][0]
        steps, self.steps = self.steps, 0
        found = Interpreter(self).collect(values := Var(), ("values", switch, values))
        self.steps = steps
        return items(found[0]) if found else [1, 0]  # bs/3 needs no declaration

    def switch(self, name):
        """Its outcomes and their probabilities, which start afresh if the outcomes change."""
        if name in self.gaussians:
            return [*NUMBERS, ("unobserved", name)], densities(*self.gaussians[name])
        if name not in self.switches:
            outcomes = self.outcomes(name)
            known, numbers = self.numbers.get(name, (None, None))
            uniform = [1 / len(outcomes)] * len(outcomes)
            self.switches[name] = outcomes, numbers if known == outcomes else uniform
        return self.switches[name]

    def is_listed(self, name):
        """Whether p_table and p_not_table let a predicate have nodes in a graph."""
        only, never = self.declarations["p_table"], self.declarations["p_not_table"]
        return name in self.tabled or (name in only if only else name not in never)

    def may_draw(self, goal, unknown, seen=None):
        """Whether the text of a goal leads to a draw. `unknown` answers for a variable goal."""
        seen = set() if seen is None else seen
        name = indicator(goal := copy(goal, {}))[0]
        if type(goal) is Var or name in ("=", "=.."):
            return False
        if name in ("msw", "bs", "soft_msw", "b_msw"):
            return True
        if name in ("run", "apply", "unless"):  # the generator's ways to a variable goal
            return unknown
        for each in self.clauses:
            if each[0] == name and each not in seen:
                seen.add(each)
                bodies = [body for _, body in self.clauses[each]]
                if each in self.labelled or any(self.may_draw(b, unknown, seen) for b in bodies):
                    return True
        if name == "," and type(goal[2]) is Var:
            return unknown or self.may_draw(goal[1], unknown, seen)
        return type(goal) is tuple and any(self.may_draw(g, unknown, seen) for g in goal[1:])
