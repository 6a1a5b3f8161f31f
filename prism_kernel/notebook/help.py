"""The help that Shift-Tab and `%help` show, and `%listing`."""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from itertools import islice
from textwrap import fill, indent
from typing import Any

from prism_kernel import plugins
from prism_kernel.program.engine import Engine
from prism_kernel.program.gaussian import Gaussian
from prism_kernel.program.loader import Program
from prism_kernel.prolog.clauses import Clause
from prism_kernel.prolog.flags import FLAGS, Flag
from prism_kernel.prolog.registry import BUILTINS, Builtin
from prism_kernel.syntax.goals import functor_name
from prism_kernel.syntax.listing import clause_text
from prism_kernel.syntax.terms import Struct
from prism_kernel.syntax.writer import brief

MAX_CLAUSES = 12  # of a predicate, in its help
MAX_SWITCHES = 8

OVERVIEW = """\
A cell holds clauses, queries (?- Goal.) and directives (:- Goal.).
Running a cell again replaces what it defined, and deleting it withdraws that.

    values(coin, [head,tail]).
    toss(Side) :- msw(coin, Side).
    ?- prob(toss(head), P).

Tab completes a name, and Shift-Tab explains it.

    %help NAME       a predicate, a flag, a switch or a topic
    %listing [NAME]  the program that is in force
    %reset           forget the program, its parameters and the flags
    %%python         a cell of Python, in which the model is `prism`
"""


def public_builtins() -> list[Builtin]:
    plugins.load()
    return [builtin for builtin in BUILTINS.values() if not builtin.name.startswith("$")]


def entries(builtins: Iterable[Builtin]) -> list[tuple[list[str], str]]:
    """Each help text, with the signatures that share it."""
    shared: dict[str, list[str]] = {}
    for builtin in builtins:
        shared.setdefault(builtin.doc, []).append(builtin.signature)
    return [(signatures, doc) for doc, signatures in shared.items()]


def flag_values(flag: Flag[Any]) -> str:
    default = "not in use" if flag.default == "$disabled" else brief(flag.default)
    return f"Values: {flag.domain.description}. Default: {default}."


def describe(m: Engine, name: str) -> str:
    """All that a name stands for: the user's predicates and switches, built-ins, and a flag."""
    own = [p for p in m.database.defined() if p.indicator[0] == name]
    parts = [
        f"{p} is defined by {len(p.clauses)} clause{'s' * (len(p.clauses) != 1)}:\n"
        + indent(_clauses_text(islice(p.clauses, MAX_CLAUSES)), "    ")
        + "\n    ..." * (len(p.clauses) > MAX_CLAUSES)
        for p in own
    ]
    parts += _switches(m, name)
    hidden = {p.indicator for p in own}
    built_in = [b for b in public_builtins() if b.name == name and b.indicator not in hidden]
    parts += ["\n".join([*names, indent(doc, "    ")]) for names, doc in entries(built_in)]
    if flag := FLAGS.get(name):
        text = f"{flag.doc}\n{flag_values(flag)} Now: {brief(m.flags[flag])}."
        parts.append(f"The flag {name}\n" + "\n".join(map(_paragraph, text.split("\n"))))
    return "\n\n".join(parts)


def _paragraph(text: str) -> str:
    return fill(text, 100, initial_indent="    ", subsequent_indent="    ")


def _switches(m: Engine, name: str) -> list[str]:
    declared = [
        clause
        for clause in m.database.predicate(("$values", 2)).clauses
        if isinstance(clause.head, Struct) and functor_name(clause.head.args[0]) == name
    ]
    if not declared:
        return []
    lines = [_clauses_text(declared[:MAX_SWITCHES])]
    for switch in islice((s for s in m.switches if functor_name(s.name) == name), MAX_SWITCHES):
        if isinstance(switch, Gaussian):
            lines.append("{}: mean {:.6g}, variance {:.6g}".format(switch, *switch.parameters))
            continue
        pairs = islice(zip(switch.values, switch.probs, strict=True), MAX_CLAUSES)
        rest = ", ..." * (len(switch.values) > MAX_CLAUSES)
        lines.append(f"{switch}: {', '.join(f'{brief(v)} {p:.4g}' for v, p in pairs)}{rest}")
    return [f"The switch {name}\n" + indent("\n".join(lines), "    ")]


def _topics() -> dict[str, dict[str, None]]:
    """The names under each topic."""
    topics: dict[str, dict[str, None]] = {}
    for builtin in public_builtins():
        topics.setdefault(builtin.topic, {})[builtin.name] = None
    return topics | {"Execution flags": dict.fromkeys(sorted(FLAGS))}


def _name_in(subject: str) -> str:
    """`set_sw/2` and `set sw` both stand for set_sw."""
    return "_".join(re.sub(r"(?<=.)/\d+$", "", subject).split())


def find_help(m: Engine, subject: str) -> str:
    """The help on a name, and on the topics that have all its words. It is empty if none has."""
    words = set(re.sub(r"/\d+$", "", subject).lower().replace(",", " ").split())
    found = [describe(m, _name_in(subject))] + [
        f"{topic}\n{_paragraph(', '.join(names))}"
        for topic, names in _topics().items()
        if words and words <= set(re.findall(r"[\w-]+", topic.lower()))
    ]
    return "\n\n".join(filter(None, found))


def help_on(m: Engine, subject: str) -> str:
    """What `%help SUBJECT` prints."""
    topics = _topics()
    if not subject:
        listed = _paragraph("; ".join(sorted(topics)))
        return f"{OVERVIEW}\nTopics, each known by any of its words:\n{listed}"
    if found := find_help(m, subject):
        return found
    known = {name for topic, names in topics.items() for name in (topic.lower(), *names)}
    close = get_close_matches(_name_in(subject), known, 3)
    hint = f"Did you mean {' or '.join(close)}?" if close else "%help lists the topics."
    return f"There is no help on {subject}. {hint}"


def listing(m: Engine, subject: str = "") -> str:
    """What `%listing SUBJECT` prints."""
    nothing = f"Nothing defines {subject}." if subject else "The program is empty."
    return find_listing(m, subject) or nothing


def find_listing(m: Engine, subject: str) -> str:
    """The clauses and declarations in force, as they were written."""
    living = [
        clause
        for predicate in m.database.defined()
        if subject in ("", predicate.indicator[0], str(predicate))
        or (subject == "values" and predicate.indicator[0] == "$values")
        for clause in predicate.clauses
        if clause.sentence or not predicate.indicator[0].startswith("$")
    ]
    order = {unit.source: i for i, unit in enumerate(m.state(Program).units.values())}

    def place(clause: Clause) -> tuple[int, int]:
        if clause.sentence is None:
            return len(order), 0
        return order.get(clause.sentence.span.source, -1), clause.sentence.span.start

    return _clauses_text(sorted(living, key=place))


def _clauses_text(clauses: Iterable[Clause]) -> str:
    """A sentence that was lowered to several clauses is shown once."""
    texts: dict[object, str] = {}
    for clause in clauses:
        if clause.sentence:
            texts[clause.sentence.span] = clause.sentence.span.text.strip().removesuffix(".")
        else:
            texts[clause] = clause_text(clause.term).strip().removesuffix(".")
    return "\n".join(f"{text}." for text in texts.values())
