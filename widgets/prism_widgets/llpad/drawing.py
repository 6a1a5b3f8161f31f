"""LLPAD's three stages, step by step, as one table of clauses against interpretations."""

from typing import Any

from prism_kernel.views import Notice, Table
from prism_kernel.views.llpad import FoundClause, LlpadRun
from prism_widgets import draws
from prism_widgets.common.markup import as_html, callout, lines_html, notice, table
from prism_widgets.common.widget import Widget

COLUMNS = 8  # interpretations
ROWS = 40  # clauses of each kind, besides those of the programs
PROGRAMS = 100
GROUPS = 12  # of clauses that exclude each other


@draws(LlpadRun)
class LlpadStepper(Widget[LlpadRun]):
    script = "llpad.js"

    def still(self) -> str:
        view, data = self.view, self.data
        first = view.names(view.programs[0]) if view.programs else []
        rows = [
            [row["name"], row["text"], *("" if p is None else f"{p:.3g}" for p in row["factors"])]
            for row in data["rows"]
        ]
        worlds = [f"I{i} = {{{w['atoms']}}}: {w['p']:.3g}" for i, w in enumerate(data["worlds"], 1)]
        marked = frozenset(i for i, row in enumerate(rows) if row[0] in first)
        header = ["", "Candidate clause", *(f"I{i + 1}" for i in range(len(worlds)))]
        note = "\n".join([*worlds, *["* in the first program, which is:"] * bool(first)])
        search = table(Table("", header, rows, marked, note)).still()
        parts = [f"<div><b>{as_html(view.summary)}</b></div>"]
        parts += [notice(Notice(warning, warning=True)).still() for warning in view.warnings]
        parts.append(search)
        if view.programs:
            parts.append(callout("program", "green", lines_html(view.programs[0].source.rstrip())))
        return f'<div class="prism-learned-still">{"".join(parts)}</div>'

    def contents(self) -> dict[str, Any]:
        view = self.view
        worlds, programs = view.interpretations[:COLUMNS], view.programs[:PROGRAMS]
        used = {name for program in programs for name in view.names(program)}

        def rows(letter: str, clauses: list[FoundClause]) -> list[dict[str, Any]]:
            return [
                {
                    "name": f"{letter}{i}",
                    "text": clause.text,
                    "factors": [clause.factors.get(w) for w in range(len(worlds))],
                }
                for i, clause in enumerate(clauses, 1)
                if i <= ROWS or f"{letter}{i}" in used
            ]

        return {
            "summary": view.summary,
            "warnings": list(view.warnings),
            "worlds": [{"atoms": ", ".join(w.atoms), "p": w.probability} for w in worlds],
            "rows": rows("d", view.definite) + rows("c", view.disjunctive),
            "conflicts": view.conflicts
            and [[i + 1 for i in group] for group in view.conflicts[:GROUPS]],
            "tolerance": view.tolerance,
            "programs": [
                {
                    "names": view.names(program),
                    "probabilities": program.probabilities[:COLUMNS],
                    "error": program.error,
                    "source": program.source,
                }
                for program in programs
            ],
            "totals": {
                "worlds": len(view.interpretations),
                "clauses": len(view.definite) + len(view.disjunctive),
                "programs": len(view.programs),
            },
        }
