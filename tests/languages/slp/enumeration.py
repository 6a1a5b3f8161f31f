"""SSLD derivations by brute force, with no code from the system.

A term is a string, a variable if it is capitalised, or a tuple of a name and arguments.
A program is a list of (label, head, body).
"""

from collections import Counter
from itertools import count

from hypothesis import strategies as st


def text(term):
    return term if isinstance(term, str) else f"{term[0]}({','.join(map(text, term[1:]))})"


def source(program):
    return "\n".join(
        f"{label!r} : {text(head)}{' :- ' * bool(body)}{', '.join(map(text, body))}."
        for label, head, body in program
    )


def _is_variable(term):
    return isinstance(term, str) and term[0].isupper()


def _renamed(term, number):
    if isinstance(term, tuple):
        return (term[0], *(_renamed(part, number) for part in term[1:]))
    return f"{term}_{number}" if _is_variable(term) else term


def _applied(term, bindings):
    if isinstance(term, tuple):
        return tuple(_applied(part, bindings) for part in term)
    return _applied(bindings[term], bindings) if term in bindings else term


def _unified(a, b, bindings):
    a, b = _applied(a, bindings), _applied(b, bindings)
    if a == b:
        return bindings
    if _is_variable(a) or _is_variable(b):
        return bindings | ({a: b} if _is_variable(a) else {b: a})
    if isinstance(a, str) or isinstance(b, str) or len(a) != len(b):
        return None
    for pair in zip(a, b, strict=True):
        if (bindings := _unified(*pair, bindings)) is None:
            return None
    return bindings


def derivations(program, goal, least=0.0):
    """Each (answer, probability, uses of clauses). The answer of a failed one is None.

    As in Cussens (2001), a call picks any clause of its predicate, and fails if the head does not
    unify. What the labels leave over is the use `(name, None)`.
    """
    numbers, pending = count(), [([goal], {}, 1.0, Counter())]
    while pending:
        goals, bindings, p, uses = pending.pop()
        if not goals:
            yield _applied(goal, bindings), p, uses
        elif p > least:
            name = goals[0][0]
            own = [(i, clause) for i, clause in enumerate(program) if clause[1][0] == name]
            yield None, p * (1 - sum(c[0] for _, c in own)), uses + Counter([(name, None)])
            for i, (label, head, body) in own:
                number, used = next(numbers), uses + Counter([(name, i)])
                wider = _unified(goals[0], _renamed(head, number), bindings)
                if wider is None:
                    yield None, p * label, used
                else:
                    new = [_renamed(part, number) for part in body]
                    pending.append((new + goals[1:], wider, p * label, used))


def probability(program, goal, least=0.0):
    return sum(p for answer, p, _ in derivations(program, goal, least) if answer)


def fam_update(program, general, data, least=0.0):
    """The labels after one update. `data` counts ground atoms."""
    counts = Counter()
    for atom, times in data.items():
        proofs = [(p, uses) for answer, p, uses in derivations(program, atom, least) if answer]
        for p, uses in proofs:
            for key, n in uses.items():
                counts[key] += times * n * p / sum(q for q, _ in proofs)
    tries = sum(data.values()) / probability(program, general, least)
    for answer, p, uses in derivations(program, general, least):
        for key, n in uses.items() if answer is None else ():
            counts[key] += tries * p * n
    labels = []
    for i, (label, (name, *_), _) in enumerate(program):
        total = sum(n for key, n in counts.items() if key[0] == name)
        labels.append(counts[name, i] / total if total else label)
    return labels


@st.composite
def programs(draw):
    """Binary predicates p, q and r, each of which calls only later ones."""
    term = st.sampled_from(["a", "b", "X", "Y", "Z", "X", "Y"])
    program = []
    for place, name in enumerate("pqr"):
        weights = draw(st.lists(st.integers(1, 9), min_size=1, max_size=3))
        total = sum(weights) + draw(st.sampled_from([0, 0, 4]))
        for weight in weights:
            callee = st.sampled_from("pqr"[place + 1 :] or "r")
            body = draw(st.lists(st.tuples(callee, term, term), max_size=2 * (name != "r")))
            program.append((weight / total, (name, draw(term), draw(term)), body))
    return program
