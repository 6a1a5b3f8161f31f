"""Clauses follow their text as cells are rearranged, and errors name a cell that has not run."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from prism_kernel import Prism, PrismError
from prism_kernel.notebook.cells import Cells
from prism_kernel.program.loader import run_goals
from prism_kernel.program.queries import print_answer


class Screen:
    """A notebook's cells by their ids, told to the kernel as the extension does."""

    def __init__(self, **cells):
        self.prism, self.cells = Prism(), cells
        self.kernel = Cells(self.prism.engine, lambda code: not code.startswith("%%python"))

    def tell(self, running=None):
        self.kernel.follow("notebook", dict(self.cells), running)

    def run(self, *cells):
        for cell in cells or list(self.cells):
            self.tell(cell)
            self.kernel.update(cell)
            unit = self.kernel.load(cell, self.cells[cell], cell)
            run_goals(self.prism.engine, unit, print_answer)
        return self

    def solutions(self, name="p"):
        self.tell()
        self.kernel.update(None)
        return [answer["X"] for answer in self.prism.query(f"catch({name}(X), _, fail)")]

    def hint(self, cell):
        with pytest.raises(PrismError) as caught:
            self.run(cell)
        return self.kernel.supplier(caught.value, cell)


SPREAD = ":- discontiguous p/1."


@given(st.data())
def test_rearranged_cells_hold_the_facts_on_the_screen_in_their_order(data):
    facts = st.lists(st.integers(0, 3), min_size=1, max_size=3)  # so that some are repeated
    cells = [(f"c{i}", each) for i, each in enumerate(data.draw(st.lists(facts, min_size=1)))]
    screen, deleted = Screen(), []

    def show():
        texts = {name: "\n".join(f"p({n})." for n in each) for name, each in cells}
        screen.cells = {"top": SPREAD, **texts}
        return screen

    show().run()
    for turn in range(data.draw(st.integers(1, 12))):
        i = data.draw(st.integers(0, len(cells)))
        action = data.draw(st.sampled_from(["merge", "split", "delete", "restore", "run", "ask"]))
        if action == "restore" and deleted:
            cells.insert(i, deleted.pop())
        elif action == "merge" and i + 1 < len(cells):
            cells[i : i + 2] = [(f"m{turn}", cells[i][1] + cells[i + 1][1])]
        elif action == "split" and i < len(cells):
            cells[i : i + 1] = [(f"s{turn}", cells[i][1][:1]), (cells[i][0], cells[i][1][1:])]
        elif action == "delete" and i < len(cells):
            deleted.append(cells.pop(i))
        elif action == "run" and i < len(cells):
            cells[i] = (cells[i][0], data.draw(facts))
            show().run(cells[i][0])
        elif action == "ask":
            assert show().solutions() == [n for _, each in cells for n in each]
        show().tell()
    assert show().solutions() == [n for _, each in cells for n in each]


@pytest.mark.parametrize("edited", ["p(1). p(2).", "p(2).", "% p(1).", "p(1", "q(1)."])
def test_an_edit_that_has_not_been_run_changes_nothing(edited):
    screen = Screen(a="p(1).").run()
    screen.cells = {"new": "q(7).", "a": edited}
    assert (screen.solutions(), screen.solutions("q")) == ([1], [])


def test_nor_does_it_when_its_cell_is_deleted_and_restored():
    screen = Screen(a="p(1).").run()
    for cells, expected in [({"a": "p(2)."}, [1]), ({}, []), ({"a": "p(2)."}, [1])]:
        screen.cells = cells
        assert screen.solutions() == expected


def test_an_emptied_cell_does_not_get_its_clauses_back_with_other_text():
    screen = Screen(a="p(1).").run()
    for text in ["", "p(2)."]:
        screen.cells["a"] = text
        assert screen.solutions() == []


def test_a_copy_counts_once_it_is_run():
    screen = Screen(top=SPREAD, a="p(1).").run()
    screen.cells["copy"] = "p(1)."
    assert screen.solutions() == [1]
    assert screen.run("copy").solutions() == [1, 1]


def test_text_that_is_cut_from_one_cell_into_another_moves():
    screen = Screen(top=SPREAD, a="p(1). p(2).", b="p(3).").run()
    screen.cells |= {"a": "p(2).", "b": "p(3).\n  p(1) . % moved"}
    assert screen.run("b").solutions() == [2, 3, 1]


def test_rearranging_runs_no_goal_and_keeps_parameters_and_asserts(capsys):
    model = "values(c, [h,t]).\n:- dynamic p/1.\n:- set_sw(c, [0.9,0.1]), write(ran)."
    screen = Screen(a=model, b="q(1).", c=":- set_sw(c, [0.2,0.8]), assertz(p(5)).").run()
    screen.cells = {"merged": f"{model}\nq(1).", "c": screen.cells["c"]}
    assert (screen.solutions(), screen.solutions("q")) == ([5], [1])
    assert list(screen.prism.get_sw("c")) == [0.2, 0.8]
    assert capsys.readouterr() == ("ran", "")


def test_a_predicate_that_is_split_between_cells_gets_a_warning(capsys):
    screen = Screen(a="p(1).\np(2).").run()
    screen.cells = {"upper": "p(1).", "a": "p(2)."}
    assert screen.solutions() == [2]
    assert "Several cells now define p/1" in capsys.readouterr().err


def test_a_merge_with_clauses_that_have_not_run_gets_a_warning(capsys):
    screen = Screen(a="p(1).", b="p(2).").run("a")
    screen.cells = {"merged": "p(1).\np(2)."}
    assert screen.solutions() == [1]
    assert "others that have not" in capsys.readouterr().err


def test_an_operator_may_move_below_its_use():
    screen = Screen(a=":- op(700, xfx, likes).", b="p(X) :- X = (a likes b).").run()
    screen.cells = {"d": screen.cells["b"], "c": screen.cells["a"]}
    assert len(screen.solutions()) == 1


@pytest.mark.parametrize(
    ("above", "below", "missing"),
    [
        ("run(1).", "?- run(X).", "run/1"),
        ("values(gene(_), [a,b]).", "?- msw(gene(1), X).", "The switch gene(1)"),
        ("values(gene, [a,b]).", ":- set_sw(gene, [0.5,0.5]).", "The switch gene"),
        ("0.3::rain.", "?- prob(rain, P).", "rain/0"),
        ("s --> [a].", "?- phrase(s, L).", "s/2"),
        (":- op(700, xfx, likes).", "a likes b.", "The operator likes"),
        ("#! prism-code coin\np(1).", "?- prism(coin).", "The program coin"),
        ("run(X) :- msw(c, X).", "a :- not(run(1)).\n?- show_compiled(a).", "run/1"),
        (":- consult(model).", "?- run(X).", "run/1"),
    ],
)
def test_an_error_names_the_cell_that_has_not_run(above, below, missing, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.psm").write_text("run(1).")
    hint = f"{missing} is defined in a cell above that has not run in this kernel."
    assert Screen(a=above, b=below).hint("b") == (hint, True)
    assert Screen(a="other.", b=below).hint("b") is None


def test_a_cell_below_or_an_edit_is_named_as_such():
    assert "a cell below" in Screen(a="?- run(X).", b="run(1).").hint("a")[0]
    screen = Screen(a="walk(1).", b="?- run(X).").run("a")
    screen.cells["a"] = "run(1)."
    assert "since it was edited" in screen.hint("b")[0]
