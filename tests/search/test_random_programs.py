"""The machine and compiled code must both find the ground program, as found bottom-up."""

from itertools import product

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.search.searching import by_compiled_code, by_machine, engine_of, equations

VALUES = ["a", "b", "f(a)"]
PREDICATES = ["p", "q", "r"]
arguments = st.sampled_from(["X", "Y", "Z", "X", "Y", *VALUES])
atoms = st.tuples(st.sampled_from(PREDICATES), arguments, arguments)
draws = st.tuples(st.just("msw"), st.sampled_from(["c", "d"]), arguments)
clauses = st.tuples(atoms, st.lists(atoms | draws, max_size=3))


def safe(clause):
    """Each variable is drawn at the end, so that every answer is ground."""
    head, body = clause
    unbound = sorted({part for part in head if part.isupper()} - {p for g in body for p in g})
    return head, body + [("msw", "c", variable) for variable in unbound] + [("msw", "d", "a")]


def text(atom, binding=None):
    name, *parts = ((binding or {}).get(part, part) for part in atom)
    return f"{name}({','.join(parts)})"


def ground_program(program, goal):
    rules = {
        (text(head, binding), tuple(text(literal, binding) for literal in body))
        for head, body in program
        for binding in (dict(zip("XYZ", v, strict=True)) for v in product(VALUES, repeat=3))
    }
    true = {text(("msw", switch, value)) for switch in "cd" for value in VALUES}
    while new := {head for head, body in rules if true.issuperset(body)} - true:
        true |= new
    table, pending = {}, [goal] if goal in true else []
    while pending:
        if (atom := pending.pop()) not in table and not atom.startswith("msw"):
            table[atom] = sorted(list(b) for h, b in rules if h == atom and true.issuperset(b))
            pending += [factor for body in table[atom] for factor in body]
    return sorted(table.items())


@settings(max_examples=150)
@given(st.lists(clauses.map(safe), min_size=3, max_size=8))
def test_both_searches_find_the_ground_program(program):
    program += [safe(((name, "a", "b"), [])) for name in PREDICATES]
    program += [(("top", "a", "a"), [("p", "X", "Y"), ("q", "Y", "Z")])]
    source = "values(_, [a,b,f(a)]).\n" + "".join(
        f"{text(head)} :- {', '.join(map(text, body))}.\n" for head, body in sorted(program)
    )
    m, expected = engine_of(source), ground_program(program, "top(a,a)")
    assert equations(by_machine(m, "top(a,a)")) == expected
    assert equations(by_compiled_code(m, "top(a,a)")) == expected
