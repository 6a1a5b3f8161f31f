"""The notebook on the screen is the program, through all of JupyterLab's ways to rearrange it."""

import os
import random
import re

import pytest
from playwright.sync_api import expect

SEEDS = int(os.environ.get("PRISM_EDIT_SEEDS", "2"))
COIN = ":- discontiguous obs/1.\nvalues(c, [h,t]).\ntoss(X) :- msw(c, X)."
LEARN = """:- set_prism_flag(learn_message, none).
?- findall(toss(X), obs(X), _Goals), length(_Goals, N), learn(_Goals), prob(toss(h), _P),
   format("~d observations, ~3f~n", [N, _P])."""


def split(notebook, cell, position):
    notebook.select(cell)
    script = """offset => {
        const { editor } = panel.content.activeCell;
        editor.setCursorPosition(editor.getPositionAt(offset));
    }"""
    notebook.page.evaluate("panel.content.activeCell.ready")
    notebook.page.evaluate(script, position)
    notebook.command("notebook:split-cell-at-cursor")


def do(notebook, cell, *commands):
    # JupyterLab undoes changes together if they come within half a second.
    notebook.page.evaluate("panel.model.sharedModel.undoManager.stopCapturing()")
    notebook.page.evaluate("panel.content.deselectAll()")
    notebook.select(cell)
    for command in commands:
        notebook.command(f"notebook:{command}")


def test_the_observations_are_those_on_the_screen(lab):
    with lab.open([COIN, "obs(h).", "obs(h).", "obs(t).", LEARN]) as notebook:

        def learned(everything=False):
            last = len(notebook.sources()) - 1
            notebook.run_all() if everything else notebook.run(last)
            return expect(notebook.output(last))

        learned(everything=True).to_contain_text("3 observations, 0.667")
        do(notebook, 1, "merge-cell-below")
        learned(everything=True).to_contain_text("3 observations, 0.667")
        do(notebook, 1, "delete-cell", "undo-cell-action")
        learned(everything=True).to_contain_text("3 observations, 0.667")
        do(notebook, 1, "cut-cell", "paste-cell-below")
        learned(everything=True).to_contain_text("3 observations, 0.667")

        split(notebook, 2, len("obs(h)."))
        assert notebook.sources()[1:-1] == ["obs(t).", "obs(h).", "obs(h)."]
        notebook.run(3)
        learned().to_contain_text("3 observations, 0.667")
        notebook.edit(3, "obs(t). obs(t).")  # and it is not run
        learned().to_contain_text("3 observations, 0.667")
        notebook.edit(3, "")
        learned().to_contain_text("2 observations, 0.500")
        do(notebook, 1, "change-cell-to-markdown")
        learned().to_contain_text("1 observations, 1.000")
        do(notebook, 1, "change-cell-to-code")
        learned().to_contain_text("2 observations, 0.500")
        do(notebook, 2, "delete-cell")
        notebook.reopen(keep_kernel=True)
        learned().to_contain_text("1 observations, 0.000")
        notebook.edit(1, "obs(h).\nobs(t).")
        notebook.run(1)
        split(notebook, 1, len("obs(h)."))
        do(notebook, 1, "delete-cell")
        learned().to_contain_text("1 observations, 0.000")


class Editor:
    """Rearranges the cells between the first and the last at random, with JupyterLab's commands."""

    def __init__(self, notebook, seed):
        self.notebook, self.random, self.log = notebook, random.Random(seed), []
        self.made = 0

    def sentence(self):
        self.made += 1
        n = self.made
        kinds = [f"obs({n}).", f"obs({n}) :-\n    true.", f"own{n}.", f"values(s{n}, [{n}])."]
        return self.random.choice(kinds)

    def cell(self):
        return "\n".join(self.sentence() for _ in range(self.random.randint(1, 3)))

    def step(self):
        notebook, sources = self.notebook, self.notebook.sources()
        inner = range(1, len(sources) - 1)
        cell = self.random.choice(inner)
        choices = [["change-cell-to-markdown"], ["change-cell-to-code"], ["insert-cell-below"]]
        choices += [["cut-cell", "undo-cell-action"], ["delete-cell", "undo-cell-action"]]
        choices += [["merge-cell-below"], ["move-cell-down"]] * 2 * (cell + 1 in inner)
        choices += [["merge-cell-above"], ["move-cell-up"]] * (cell - 1 in inner)
        choices += [["delete-cell"], "cut and paste"] * (len(inner) > 2)
        choice = self.random.choice([*choices, "split", "split", "empty", "rewrite", "run"])
        self.log.append((cell, choice))
        if choice == "split":
            ends = [found.end() for found in re.finditer(r"\.\n", sources[cell])]
            split(notebook, cell, self.random.choice(ends or [0]))
        elif choice == "cut and paste":
            do(notebook, cell, "cut-cell")
            self.ask()
            do(notebook, self.random.choice(inner) - 1, "paste-cell-below")
        elif choice == "empty":
            notebook.edit(cell, "")
        elif choice in ("rewrite", "run"):
            do(notebook, cell, "change-cell-to-code")
            notebook.edit(cell, self.cell() if choice == "rewrite" else sources[cell])
            notebook.run(cell)
        else:
            do(notebook, cell, *choice)

    def ask(self):
        self.notebook.page.evaluate("panel.content.deselectAll()")
        output = self.notebook.run(len(self.notebook.sources()) - 1)
        expect(output).to_contain_text("program(")
        return re.search(r"program\(.*\)", output.inner_text())[0]


PROBE = """?- findall(X, obs(X), _Facts),
   findall(N, (between(1, 99, N), atom_concat(own, N, Own), current_predicate(Own/0)), _Owns),
   findall(N, (between(1, 99, N), atom_concat(s, N, S), catch(get_values(S, _), _, fail)), _Ss),
   writeln(program(_Facts, _Owns, _Ss))."""


@pytest.mark.parametrize("classic", [False, True], ids=["JupyterLab", "Notebook 7"])
@pytest.mark.parametrize("seed", range(SEEDS))
def test_any_rearrangement_leaves_what_a_fresh_kernel_has(lab, seed, classic):
    editor = Editor(None, f"{seed} {classic}")
    cells = [":- discontiguous obs/1. obs(0).", *(editor.cell() for _ in range(6)), PROBE]
    with lab.open(cells, classic=classic) as notebook:
        editor.notebook = notebook
        notebook.run_all()
        for _ in range(20):
            editor.step()
            if editor.random.random() < 0.3:
                editor.ask()
        followed = editor.ask()
        notebook.run_all()
        run_again = editor.ask()
        notebook.reopen()
        notebook.run_all()
        assert followed == run_again == editor.ask(), editor.log


def test_a_cell_that_needs_those_above_offers_to_run_them(lab):
    with lab.open([COIN, "?- prob(toss(h), P)."]) as notebook:
        output = notebook.run(1)
        expect(output).to_contain_text("toss/1 is defined in a cell above that has not run")
        output.get_by_role("button", name="Run the cells above").click()
        expect(output).to_contain_text("P = 0.5")


def test_a_widget_says_at_once_that_its_kernel_is_gone(lab):
    with lab.open(["?- between(1, 5, X)."]) as notebook:
        output = notebook.run(0)
        expect(output.get_by_role("button", name="Next")).to_be_visible()
        notebook.page.evaluate("panel.sessionContext.restartKernel()")
        expect(output).to_contain_text(re.compile("has stopped|saved picture"))


def test_enter_indents_a_body_until_its_period(lab):
    with lab.open(["wet :-"]) as notebook:
        expect(notebook.cell(0).get_by_text("wet", exact=True)).to_have_css("font-weight", "700")
        notebook.cell(0).get_by_role("textbox").click()
        notebook.page.keyboard.type("\nrain,\noutside.\nrain.")
        assert notebook.sources() == ["wet :-\n    rain,\n    outside.\nrain."]


def test_so_does_an_exercise(lab):
    check = "expect((runs(X), X == 1), 'Try again.')"
    with lab.open(["run(1).", f"runs(X) :- run(X).\n:- check_exercise(a, [{check}])."]) as notebook:
        output = notebook.run(1)
        expect(output).to_contain_text("run/1 is defined in a cell above that has not run")
        output.get_by_role("button", name="Run the cells above").click()
        expect(output).to_contain_text("Exercise a: passed")


def test_magic_cells_in_a_python_notebook_are_followed_too(lab):
    cells = [f"%%prism\n{cell}" for cell in (COIN, "obs(h).", "obs(h).", "obs(t).", LEARN)]
    with lab.open(["%load_ext prism_kernel", *cells], kernel="python3") as notebook:
        notebook.run(0)
        expect(notebook.run(5)).to_contain_text("obs/1 is defined in a cell above")
        notebook.run_all()
        do(notebook, 2, "merge-cell-below")
        expect(notebook.run(4)).to_contain_text("3 observations, 0.667")
        notebook.edit(3, "pass")
        notebook.run(3)
        expect(notebook.run(4)).to_contain_text("2 observations, 1.000")
