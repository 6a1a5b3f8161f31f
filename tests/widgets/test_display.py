"""The notebook's display, with its messages recorded and its clock in the test's hands."""

import gc
import weakref
from dataclasses import dataclass

import pytest
from ipywidgets.widgets.widget import _instances
from prism_widgets import draws
from prism_widgets.common.widget import Widget

from prism_kernel.notebook import display as module
from prism_kernel.notebook.display import WIDGET_VIEW, NotebookDisplay
from prism_kernel.views import View
from tests.widgets.programs import ABO


class Notebook:
    def __init__(self, prism):
        self.prism, self.now, self.outputs, self.messages = prism, 0.0, {}, 0
        prism.engine.display = self.display = NotebookDisplay(prism.engine)

    def publish(self, content, transient, update):
        assert update == (transient["display_id"] in self.outputs)
        self.outputs[transient["display_id"]] = content
        self.messages += 1

    def run(self, query, cell=None):
        with self.display.cell(cell):
            self.prism.once(query)
        return list(self.outputs.values())


@dataclass
class Count(View):
    reached: int = 0
    notebook: Notebook | None = None

    def text(self):
        return str(self.reached)


@draws(Count)
class Counter(Widget):
    """Each redraw takes a fifth of a second."""

    __module__, script = "prism_widgets.common.counter", "base.js"

    def refresh(self, final):
        self.view.notebook.now += 0.2

    def still(self):
        return f"<svg>{self.view.reached}</svg>"


@pytest.fixture
def notebook(prism, monkeypatch):
    prism.consult(ABO)
    made = Notebook(prism)
    monkeypatch.setattr(module, "publish_display_data", made.publish)
    monkeypatch.setattr(module, "monotonic", lambda: made.now)
    yield made
    made.display.close()


def test_one_output_has_the_widget_the_still_and_the_text(notebook):
    [output] = notebook.run("show_graph(bloodtype(a))")
    assert output[WIDGET_VIEW]["model_id"] in _instances
    assert ">0.45<" in output["image/svg+xml"]
    assert "bloodtype(a)  [0.45]" in output["text/plain"]


@pytest.mark.parametrize("query", ["explore(bloodtype(_))", "learn([bloodtype(a)])"])
@pytest.mark.parametrize("voila", [False, True])
def test_of_the_front_ends_that_take_no_input_only_voila_hears_of_widgets(
    notebook, monkeypatch, query, voila
):
    if voila:
        monkeypatch.setenv("VOILA_SERVER_URL", "/")
    before = set(_instances)
    notebook.display.serve({"content": {"allow_stdin": False}})
    output = notebook.run(query)[0]
    assert "image/svg+xml" in output
    assert (WIDGET_VIEW in output) == bool(set(_instances) - before) == voila


@pytest.mark.parametrize("nbgrader", [False, True])
@pytest.mark.parametrize("goal", ["true", "fail", "undefined", "_ is 1 // 0"])
def test_nbgrader_finds_standard_error_unless_an_exercise_is_passed(
    notebook, monkeypatch, capsys, nbgrader, goal
):
    if nbgrader:
        monkeypatch.setenv("NBGRADER_EXECUTION", "autograde")
    outputs = notebook.run(f"check_exercise(one, [expect({goal}, 'No.')])")
    loses_marks = nbgrader and goal != "true"
    assert capsys.readouterr().err[:13] == ("Exercise one:" if loses_marks else "")
    assert len(outputs) == (0 if loses_marks else 1)


def test_a_cell_that_is_run_again_frees_its_widget_and_its_graph(notebook):
    before = set(_instances)
    [output] = notebook.run("explore(bloodtype(_))", "one")
    graph = weakref.ref(_instances[output[WIDGET_VIEW]["model_id"]].view.graph.graph)
    alive = len(set(_instances) - before)
    for _ in range(3):
        notebook.run("explore(bloodtype(_))", "one")
    gc.collect()
    assert graph() is None
    assert len(set(_instances) - before) == alive


def test_the_oldest_widgets_turn_into_their_stills(notebook, monkeypatch):
    monkeypatch.setattr(module, "MAX_ALIVE", 2)
    for _ in range(4):
        outputs = notebook.run("show_graph(bloodtype(o))")
    assert [WIDGET_VIEW in output for output in outputs] == [False, False, True, True]
    assert all(">0.36<" in output["image/svg+xml"] for output in outputs)


def test_a_loop_draws_a_few_pictures_and_prints_the_rest(notebook, monkeypatch, capsys):
    monkeypatch.setattr(module, "MAX_PER_CELL", 3)
    outputs = notebook.run("forall(between(1, 10, _), show_table(bloodtype(o)))")
    assert len(outputs) == 4 and "The rest are printed" in outputs[-1]["text/plain"]
    assert capsys.readouterr().out.count("Solution table") == 7
    assert len(notebook.run("show_table(bloodtype(o))")) == 5


def test_a_live_view_is_redrawn_seldom_and_its_still_is_the_last(notebook):
    view = Count(notebook=notebook)
    with pytest.raises(KeyboardInterrupt), notebook.display.live(view) as changed:
        for view.reached in range(1, 10_001):
            notebook.now += 0.01
            changed()
        raise KeyboardInterrupt
    assert 100.5 < notebook.now < 112  # 100 seconds of work
    [output] = notebook.outputs.values()
    assert (output["image/svg+xml"], output["text/plain"]) == ("<svg>10000</svg>", "10000")


def test_progress_appears_after_a_second_and_leaves_nothing(notebook):
    display = notebook.display
    with display.cell(), display.progress("Sampling", 50) as report:
        report(10)
        assert not notebook.outputs
        notebook.now = 1.1
        for done in range(11, 40):
            report(done)
        [bar] = notebook.outputs.values()
        assert "Sampling · 11 of 50" in bar["text/html"] and notebook.messages == 1
    assert list(notebook.outputs.values()) == [{"text/plain": ""}]


def test_any_long_computation_gets_a_bar_that_names_its_predicate(notebook):
    with notebook.display.cell():
        notebook.now = 2
        notebook.prism.engine.tick("<b>/2")
        [bar] = notebook.outputs.values()
        assert "&lt;b&gt;/2" in bar["text/html"]
