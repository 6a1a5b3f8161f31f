"""Built-ins that show a goal's support graph."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from itertools import count
from typing import TYPE_CHECKING, Any

from prism_kernel.program.engine import Engine
from prism_kernel.program.notations import chooses_head
from prism_kernel.program.switches import Switch
from prism_kernel.prolog.arguments import as_list, read_options
from prism_kernel.prolog.flags import Domain, Flag, one_of
from prism_kernel.prolog.registry import Topic
from prism_kernel.syntax.goals import Goal
from prism_kernel.syntax.lists import CONS, NIL, is_nil_or_cons, make_list
from prism_kernel.syntax.operators import Operators
from prism_kernel.syntax.terms import Struct, Term, Var, deref, is_struct
from prism_kernel.syntax.writer import brief, quote_atom, variable_name, write_term
from prism_kernel.views import Notice, Table, View, counted
from prism_kernel.views.derivations import clipped

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from prism_kernel.graph.support import Floats
    from prism_kernel.search.explanations import Explanations
    from prism_kernel.views.graph import GraphView

builtin = Topic("Pictures")

NAME_WIDTH = 60
TABLE_CALLS = 200
TABLE_ANSWERS = 20  # of one call
SOURCE_LENGTH = 600
LABEL_LENGTH = 200  # a longer text is only cut at its end, which is quicker
COUNTED_ITEMS = 20_000  # a shortened list says how long it is, up to this

PICTURE_SCALE: Flag[float] = Flag(
    "picture_scale",
    1,
    Domain("a number from 0.5 to 4", lambda x: isinstance(x, int | float) and 0.5 <= x <= 4),
    "How many times their usual size a notebook draws pictures and widgets: for a projector.",
)


@builtin("show_graph(:Goal)", "show_graph(:Goal, +Options)")
def show_graph(m: Engine, goal: Goal, options: Term = NIL) -> None:
    """Show the support graph of Goal, with the probability of each node.

    In a notebook you can fold and search it, click a node to see how its numbers come about, and
    step through the inside and outside passes. Options is a list that says how it opens:
    overlay(inside), overlay(outside), overlay(flow) or overlay(viterbi), and layout(shared) for
    the and/or graph or layout(paper) for one start-to-end subgraph for each table atom.
    """
    from prism_kernel.exact.inference import explain
    from prism_kernel.exact.overlap import warn_overlap
    from prism_kernel.views.graph import LAYOUTS, OVERLAYS

    known = {"overlay": one_of(*OVERLAYS), "layout": one_of(*LAYOUTS)}
    hint = ", ".join([*map("overlay({})".format, OVERLAYS), *map("layout({})".format, LAYOUTS)])
    chosen = picture_options(options, "graph_option", known, hint)
    found = explain(m, [goal])
    if view := graph_view(m, found, **chosen):
        warn_overlap(m, [goal], found, view.sums)
    m.display.show(view or unexplained(goal))


@builtin("show_table(:Goal)")
def show_table(m: Engine, goal: Goal) -> None:
    """Show the solution table that the tabled (OLDT) search for Goal's explanations fills.

    It has each call of a tabled predicate, in the order that it was first made, with its answers.
    A later call that is a variant of one of these looks its answers up.
    """
    from prism_kernel.search.engines import solution_table

    entries = solution_table(m, goal)
    if not entries:
        m.notify(f"{brief(goal)} calls no tabled predicate, so it fills no table.")
        return
    rows: list[list[str]] = []
    listed = 0
    for listed, (call, answers) in enumerate(entries[:TABLE_CALLS], 1):
        lines = [shortened(answer, NAME_WIDTH, m.operators) for answer in answers[:TABLE_ANSWERS]]
        if left := len(answers) - len(lines):
            lines.append(f"... and {left:,} more")
        first = [str(listed), shortened(call, NAME_WIDTH, m.operators)]
        rows += [[*(["", ""] if i else first), line] for i, line in enumerate(lines or ["(none)"])]
    total = sum(len(answers) for _, answers in entries)
    note = f"{counted(len(entries), 'call')} with {counted(total, 'answer')}."
    note += f" The first {listed} calls are listed." if listed < len(entries) else ""
    title = f"Solution table of {shortened(goal, NAME_WIDTH, m.operators)}"
    m.display.show(Table(title, ["", "call", "answers"], rows, note=note))


def graph_view(
    m: Engine,
    found: Explanations,
    goal: int = 0,
    overlay: str = "inside",
    layout: str = "shared",
    marks: Sequence[Collection[int]] = (),
    title: str = "",
    parameters: Floats | None = None,
) -> GraphView | None:
    """The view of one of the goals that were explained, or None if it has no explanation.

    If the graph has densities, `parameters` are logarithms.
    """
    from prism_kernel.graph.support import NO_ROOT
    from prism_kernel.views.graph import GraphView

    roots = found.graph.roots
    if roots[goal] == NO_ROOT:
        return None
    operators = m.operators.copy()
    if parameters is None:
        parameters = found.log_parameters() if found.has_densities else found.parameters()
    return GraphView(
        replace(found.graph, roots=roots[[goal]]),
        parameters,
        partial(_label, found, annotated_switches(m, found), operators),
        partial(_source, found, operators),
        whole=len(roots) == 1,
        overlay=overlay,
        layout=layout,
        marks=tuple(map(frozenset, marks)),
        title=title,
        densities=_densities(found) if found.has_densities else None,
    )


def _densities(found: Explanations) -> NDArray[np.bool_]:
    """Whether each outcome vertex is an observed number."""
    import numpy as np

    from prism_kernel.search.explanations import Measured

    return np.concatenate(
        [
            ~np.isnan(t.numbers) if isinstance(t, Measured) else np.zeros(len(t.values), np.bool_)
            for t in found.trials
        ]
    )


def annotated_switches(m: Engine, found: Explanations) -> set[Switch]:
    """The switches of annotated disjunctions. Their names and outcomes are source text."""
    named = {trial.switch for trial in found.trials if trial.name is not None}
    return {switch for switch in named if chooses_head(m, switch)}


def _label(
    found: Explanations, annotated: set[Switch], operators: Operators, vertex: int, width: int
) -> str:
    """A vertex as the user wrote it, and not as a front end lowered it."""
    if vertex < found.graph.outcomes:
        trial, index = found.outcome(vertex)
        if trial.switch in annotated:
            pick = f"{trial.switch.values[index]} from "
            instance = NIL if trial.name is None else trial.name
            where = "" if instance == NIL else f" for {shortened(instance, width // 3, operators)}"
            clause = clause_text(trial.switch, max(8, width - len(pick + where)), operators)
            return f"{pick}{clause}{where}"
    term = found.label(vertex)
    if isinstance(term, Struct) and term.name.startswith("$foreach"):
        term = Struct("foreach", term.args)
    return shortened(term, width, operators)


def clause_text(switch: Switch, width: int, operators: Operators) -> str:
    """The annotated disjunction that names a switch, with any annotations that it computed."""
    name = switch.name
    if isinstance(name, Struct):
        name = f"{name.name} with {shortened(make_list(name.args), width, operators)}"
    return clipped(str(name), width)


def shortened(term: Term, width: int, operators: Operators) -> str:
    """A term in about `width` characters. Each argument is shortened by itself, so all show."""
    letters = map(variable_name, count())
    names = defaultdict[Var, str](letters.__next__)  # all parts give a variable the same name
    style = partial(write_term, operators=operators, quoted=True, exact=False, names=names)

    def write(part: Term, length: int, priority: int = 999) -> str:
        """The first characters of a text: as an argument, unless a priority is given."""
        return style(part, max_length=length + len("..."), priority=priority)[:length]

    text = write(term, width + 1, 1200)
    if len(text) <= width:
        return text
    term = deref(term)
    start = f"{quote_atom(term.name)}(" if isinstance(term, Struct) else ""
    if isinstance(term, Struct) and width <= LABEL_LENGTH and text.startswith(start):
        room, texts = width - len(start) - len(term.args), {}
        lengths = [len(write(part, width)) for part in term.args[:width]]
        if room >= sum(min(length, 5) for length in lengths):
            for done, i in enumerate(sorted(range(len(lengths)), key=lengths.__getitem__)):
                texts[i] = _cut(term.args[i], max(5, room // (len(lengths) - done)), write)
                room -= len(texts[i])
            return f"{start}{','.join(texts[i] for i in sorted(texts))})"
    return clipped(text, width)


def _cut(term: Term, width: int, write: Callable[[Term, int], str]) -> str:
    """Shorten an argument. A list says how many items are missing, so its suffixes differ."""
    text = write(term, width + 1)
    if len(text) <= width:
        return text
    items: list[Term] = []
    while is_struct(term := deref(term), CONS, 2) and len(items) < COUNTED_ITEMS:
        items.append(term.args[0])
        term = term.args[1]
    if term != NIL:
        return clipped(text, width)
    text, left = "[", len(items)
    for item in items:
        word = write(item, width)
        if len(f"{text}{word},…+{left - 1}]") > width:
            break
        text, left = f"{text}{word},", left - 1
    return f"{text}…+{left}]"


def _source(found: Explanations, operators: Operators, explanation: int) -> str:
    if (clause := found.clause(explanation)) is None:
        return ""
    if clause.sentence is None:
        return shortened(clause.term, SOURCE_LENGTH, operators) + "."
    text = clause.sentence.span.text
    return text if len(text) <= SOURCE_LENGTH else text[:SOURCE_LENGTH] + "…"


def picture_options(
    options: Term, kind: str, known: dict[str, Domain], hint: str
) -> dict[str, Any]:
    """One option needs no list around it, and the last of two counts."""
    listed = as_list(options) if is_nil_or_cons(options) else [options]
    return read_options(listed[::-1], kind, known, f"The options are {hint}.")


def unexplained(goal: Goal) -> View:
    return Notice(f"{brief(goal)} has no explanation, so it has no support graph.")
