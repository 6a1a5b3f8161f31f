"""A clause as a person would write it: one goal a line, and variables named A, B, C."""

from functools import partial

from prism_kernel.syntax.goals import indicator, operands
from prism_kernel.syntax.operators import ARGUMENT_PRIORITY, MAX_PRIORITY, STANDARD, Operators
from prism_kernel.syntax.terms import Struct, Term, Var, deref, is_struct
from prism_kernel.syntax.tokens import SYMBOLS
from prism_kernel.syntax.walks import occurrences
from prism_kernel.syntax.writer import variable_name, write_term

_INDENT, _STEP = 8, 4
_NECKS = (":-", "-->")
_BRANCHES = (";", "->", "*->")


def letter_names(term: Term) -> dict[Var, str]:
    """A letter for each variable, or `_` if it occurs once."""
    counts = occurrences(term)
    shared = [variable for variable, count in counts.items() if count > 1]
    return dict.fromkeys(counts, "_") | {v: variable_name(i) for i, v in enumerate(shared)}


def counterparts(goal: Term, original: Term, names: dict[Var, str]) -> dict[Var, str]:
    """For each variable of a goal, the name in its place in the original, if their shapes agree."""
    found: dict[Var, str] = {}
    pending = [(goal, original)]
    while pending:
        ours, theirs = map(deref, pending.pop())
        if isinstance(ours, Struct) and isinstance(theirs, Struct):
            if indicator(ours) != indicator(theirs):
                return {}
            pending += zip(ours.args, theirs.args, strict=True)
        elif isinstance(ours, Var) and isinstance(theirs, Var) and theirs in names:
            found.setdefault(ours, names[theirs])
    return found


def with_period(text: str) -> str:
    return f"{text} .\n" if text[-1:] in SYMBOLS else f"{text}.\n"


def clause_text(
    clause: Term, operators: Operators = STANDARD, names: dict[Var, str] | None = None
) -> str:
    """The clause with its period and a new line."""
    clause, names = deref(clause), names or letter_names(clause)

    write = partial(write_term, quoted=True, names=names, spacing=True)

    def text(term: Term, priority: int) -> str:
        written = write(term, operators, priority=priority)
        return f"({written})" if isinstance(term, str) and term in operators else written

    if not (isinstance(clause, Struct) and clause.name in _NECKS and len(clause.args) == 2):
        return with_period(text(clause, MAX_PRIORITY))
    head, body = text(deref(clause.args[0]), MAX_PRIORITY - 1), deref(clause.args[1])
    if body == "true" and clause.name == ":-":
        return with_period(head)
    parts = [f"{head} {clause.name}{_line(_INDENT)}"]
    pending: list[str | tuple[Term, int]] = [(body, _INDENT)]
    while pending:
        if isinstance(piece := pending.pop(), str):
            parts.append(piece)
        elif inside := _control(*piece):
            pending += reversed(inside)
        else:
            parts.append(text(piece[0], ARGUMENT_PRIORITY))
    return with_period("".join(parts))


def _line(indent: int) -> str:
    return "\n" + " " * min(indent, 120)


def _control(goal: Term, indent: int) -> list[str | tuple[Term, int]]:
    """The lines of a conjunction or of branches; nothing for a plain goal."""
    pieces: list[str | tuple[Term, int]] = []
    if is_struct(goal, ",", 2):
        for part in operands(goal):
            pieces += ["," + _line(indent), (part, indent)]
        return pieces[1:]
    if not any(is_struct(goal, name, 2) for name in _BRANCHES):
        return []
    inner, branches = indent + _STEP, []
    while is_struct(goal, ";", 2):
        branches.append(deref(goal.args[0]))
        goal = deref(goal.args[1])
    for branch in [*branches, goal]:
        pieces.append(f"{_line(indent)};   " if pieces else "(   ")
        if is_struct(branch, "->", 2) or is_struct(branch, "*->", 2):
            pieces += [(deref(branch.args[0]), inner), f" {branch.name}{_line(inner)}"]
            branch = deref(branch.args[1])
        pieces.append((branch, inner))
    return [*pieces, _line(indent) + ")"]
