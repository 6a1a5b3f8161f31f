"""The questions about the values of a goal's variables: decoding and marginals."""

import re
from collections import Counter
from contextlib import suppress
from functools import partial
from itertools import count

from tests.agreement.enumerator import MustRefuseError
from tests.agreement.product import term
from tests.agreement.terms import close, read, show, unnamed

BEST = 3


def questions(exam):
    return [partial(ask, exam) for ask in (best_few, decode, marginals, marginals_by_item)]


def named(goal):
    """The goal with a name for each variable, and those names."""
    numbers = count()
    goal = re.sub(r"\b_\b", lambda _: f"H{next(numbers)}", goal)
    return goal, list(dict.fromkeys(re.findall(r"\b[A-Z]\w*", goal)))


def is_listed(exam, goal):
    """With msw/2, the enumerator lists only the first answer of a goal that draws nothing."""
    with suppress(MustRefuseError):
        cases = exam.holding(goal)
        return exam.worlds or not cases or any(case.draws for case in cases)
    return True


def is_impossible(exam, goal):
    with suppress(MustRefuseError):
        return not exam.holding(goal)
    return False


def values(goal, names, answer):
    """What the variables are in an instance of the goal."""
    _, template, *variables = read(f"t(({goal}), {', '.join(names)})")
    found, pending = {}, [(template, unnamed(answer))]
    while pending:
        general, part = pending.pop()
        pending += zip(general, part, strict=True) if type(general) is tuple else ()
        found[general] = part
    return [found[variable] for variable in variables]


def with_means(exam, value):
    is_unobserved = type(value) is tuple and value[0] == "unobserved"
    return exam.model.gaussians[value[1]][0] if is_unobserved else value


def ranking(exam, goal, names, reading):
    """The probability and the values of each explanation or world, the best first."""
    cases = exam.holding(goal, reading)
    rows = [
        (
            exam.total([c]),
            [show(with_means(exam, value)) for value in values(goal, names, c.answer)],
        )
        for c in cases
    ]
    return sorted(rows, reverse=True)


def can_hold(exam, goal, names, shown, p):
    """Outcomes of probability p prove this instance, so it is at least that probable."""
    pairs = zip(names, shown, strict=True)
    equations = ", ".join(f"{name} = {'_' if '.' in value else value}" for name, value in pairs)
    return exam.total(exam.holding(f"({goal}), {equations}")) >= p * (1 - 1e-9)


def best_few(exam, goal):
    goal, names = named(goal)
    if not is_listed(exam, goal):
        return

    def extract(answer):
        return [(p, [show(term(value)) for value in row]) for p, *row in answer["L"]]

    def fits(found, expected):
        if exam.worlds or exam.model.has_idle_draws:  # then not each draw is in an explanation
            possible = all(
                can_hold(exam, goal, names, shown, p * exam.worlds) for p, shown in found
            )
            return possible and bool(found) == bool(expected)
        left = list(expected)
        for p, shown in found:
            if not (same := [row for row in left if close(row[0], p) and row[1] == shown]):
                return False
            left.remove(same[0])
        return close([p for p, _ in found], [p for p, _ in expected[:BEST]])

    query = f"findall([P,{','.join(names)}], n_viterbig({BEST}, ({goal}), P), L)"
    exam.compare("decode", query, extract, partial(ranking, exam, goal, names), fits)


def decode(exam, goal):
    goal, names = named(goal)
    if not is_listed(exam, goal):
        return

    def fits(shown, expected):
        if not (shown and expected):
            return not (shown or expected)
        if exam.worlds or exam.model.has_idle_draws:
            return can_hold(exam, goal, names, shown, 1e-300)
        return any(close(p, expected[0][0]) and row == shown for p, row in expected)

    def extract(answer):
        return answer and [show(term(answer[name])) for name in names]

    exam.compare("decode", ("decode", goal), extract, partial(ranking, exam, goal, names), fits)


def items_of(value):
    """The items of a proper list, or None."""
    found = []
    while type(value) is tuple and value[0] == ".":
        _, item, value = value
        found.append(item)
    return found if value == "[]" else None


def distribution(exam, goal, name, by_item, reading):
    """The probability of each value, or of each value of each item, given the goal."""
    total, shares = exam.total(cases := exam.holding(goal, reading)), Counter()
    wholes = [(values(goal, [name], case.answer)[0], case) for case in cases]
    if exam.worlds:  # a world may have several answers, so list them all
        every = f"findall({name}, ({goal}), All), All = [_|_]"
        listed = [(values(every, ["All"], case.answer)[0], case) for case in exam.holding(every)]
        wholes = [(value, case) for found, case in listed for value in items_of(found)]
    are_lists = by_item and all(items_of(value) is not None for value, _ in wholes)
    events = [
        ((place, show(part)), case.draws if exam.worlds else number, exam.total([case]))
        for number, (value, case) in enumerate(wholes)
        for place, part in enumerate(items_of(value) if are_lists else [value])
    ]
    for cell, _, p in set(events):
        shares[cell] += p / total
    return dict(shares)


def marginals(exam, goal):
    goal, names = named(goal)
    if not is_listed(exam, goal) or is_impossible(exam, goal):
        return

    def extract(answer):
        return [{(0, show(term(p.args[0]))): p.args[1] for p in pairs} for pairs in answer["Ds"]]

    def expect(reading):
        return [distribution(exam, goal, name, False, reading) for name in names]

    exam.compare("marginals", f"marginals(({goal}), [{','.join(names)}], Ds)", extract, expect)


def marginals_by_item(exam, goal):
    goal, names = named(goal)
    if not is_listed(exam, goal) or is_impossible(exam, goal):
        return

    def extract(columns):
        return {(i, value): p for value, ps in columns.items() for i, p in enumerate(ps.tolist())}

    expect = partial(distribution, exam, goal, names[-1], True)
    exam.compare("marginals", ("marginals", goal, names[-1]), extract, expect)
