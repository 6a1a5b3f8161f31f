"""All that these tests know of the product's insides."""

import re
from unittest import mock

from prism_kernel import Prism, plugins
from prism_kernel.errors import PrismError
from prism_kernel.exact.planner import METHODS, Answered
from prism_kernel.program.engine import Methods
from prism_kernel.prolog.registry import BUILTINS
from prism_kernel.search.bytecode.driver import Driver
from tests.agreement.terms import read

SEARCHES = ["machine", "bytecode"]
EXACT_METHODS = [name for name, _ in METHODS]

# The documented refusals, each by a phrase of its message. Any other error is a fault.
REFUSALS = {
    "collecting": "cannot collect the answers of a probabilistic goal",
    "filtering": "would keep just one outcome",
    "cut after a named trial": "would drop the proofs of other worlds",
    "throw after a draw": "has caught an exception from",
    "order of solutions": "hides which comes first",
    "both kinds of trial": "in a way that cannot be summed",
    "unobserved number": "draws was not observed",
    "negation": "A negation cannot be compiled",
}

# The limits are low, so that a search that runs away soon ends in an error.
SETTINGS = """
:- set_prism_flag(learn_message, none), set_prism_flag(init, none), set_prism_flag(max_iterate, 1).
:- set_prism_flag(max_search_steps, 1000000), set_prism_flag(max_search_depth, 1000).
:- set_prism_flag(max_depth, 5000), set_prism_flag(max_loop, 50000).
switches(L) :- findall([S,Vs,Ps], get_sw(S, [_,Vs,Ps]), L).
update(Data, Log, After) :-
    forall(get_annotations(_, _), true),  % registers their switches; any other new one is uniform
    switches(Before), learn(Data), learn_statistics(log_likelihood, Log), switches(After),
    restore(After, Before).
restore([], _).
restore([[S,_,_]|L], Before) :-
    ( member([S,_,Ps], Before) -> set_sw(S, Ps) ; set_sw(S, default) ), restore(L, Before).
"""


class RefusedError(Exception):
    pass


class Product:
    """One `Prism`, which keeps whatever its earlier questions have left in its caches."""

    def __init__(self, seed):
        self.prism, self.ran = Prism(), set()
        self.prism.consult(f"{SETTINGS}:- random_set_seed({seed}).")

    def consult(self, text):
        self.prism.consult(text)

    def ask(self, query, search, exact):
        """The first answer. Afterwards `ran` names the engines that took part in it.

        In place of a query there may be a method of the Python API with its arguments.
        """
        engine, fill = self.prism.engine, Driver.fill
        engine.methods = Methods(search=search, exact=exact)
        self.ran = engine.state(Answered)
        self.ran.clear()

        def watched(*arguments):
            if filled := fill(*arguments):
                self.ran.add("bytecode")
            return filled

        try:
            with mock.patch.object(Driver, "fill", watched):
                method, *arguments = ("once", query) if isinstance(query, str) else query
                return getattr(self.prism, method)(*arguments)
        except PrismError as error:
            for kind, phrase in REFUSALS.items():
                if phrase in error.message:
                    raise RefusedError(kind) from error
            raise


def term(value):
    """A value from the Python API as the enumerator's term."""
    if isinstance(value, list):
        return (".", term(value[0]), term(value[1:])) if value else "[]"
    if isinstance(value, str | int | float):
        return value
    return (value.name, *map(term, value.args)) if hasattr(value, "args") else read("_")


def switch_name(value):
    """The enumerator's name for a switch. That of an annotated disjunction is its text here."""
    if isinstance(value, str) and ":" in value:
        return ("annotations", *map(float, re.findall(r"\d\.\d+", value)))
    return term(value)


def goal_calling_builtins():
    """The name, arity and topic in the reference of each public built-in that calls a goal."""
    plugins.load()
    for (name, arity), builtin in BUILTINS.items():
        if not name.startswith("$") and any(mode.startswith(":") for mode in builtin.modes):
            yield name, arity, builtin.topic
