"""`%%prism` with the messages that Colab sends. tests/install runs this on Colab's versions too."""

from base64 import b64decode, b64encode
from io import BytesIO

import pytest
from PIL import Image

from prism_kernel.notebook.display import WIDGET_VIEW
from tests.induction.problems import COIN, COIN_BIAS, GRANDMOTHER
from tests.widgets.programs import ABO

PROGOL = "findall(_E, pos(_E), _Ps), findall(_E, neg(_E), _Ns), induce_lp(_Ps, _Ns, _)"
WIDGETS = {  # a query that shows the widget, a request from its script, and some text of the answer
    "MoreAnswers": ("member(X, [one,two])", "more", {"everything": True}, "two"),
    "GraphExplorer": ("show_graph(bloodtype(a))", "focus", {"node": 0}, "<svg"),
    "Sliders": ("explore(bloodtype(_))", "move", {"switch": 0, "outcome": 0, "to": 0.37}, "0.37"),
    "Player": ("learn([bloodtype(a), bloodtype(o)])", "graph", {"observation": 0}, "genotype"),
    "ProgolStepper": (PROGOL, "round", {"index": 0}, "grandmother"),
    "TreeWidget": ("show_derivations(genotype(a, _))", None, {}, "genotype"),
    "LlpadStepper": (f"induce_lpad({COIN}, {COIN_BIAS}, _)", None, {}, "biased"),
}


@pytest.fixture(scope="module")
def kernel(start_kernel):
    kernel = start_kernel("python3")
    kernel.run("%load_ext prism_kernel")
    run(kernel, f"%%prism\n{ABO}\n{GRANDMOTHER}", "model")
    return kernel


def run(kernel, code, cell):
    content = {"code": code, "silent": False, "stop_on_error": False, "allow_stdin": True}
    return kernel.send("execute_request", content, {"colab": {"cell_id": cell}})


def sent(result, kind):
    return [message["content"] for message in result.messages if message["msg_type"] == kind]


def show(kernel, query, cell):
    """Run a query. Give the ids of the widgets that it has shown, and all that it sent."""
    result = run(kernel, f"%%prism\n?- {query}.", cell)
    assert result.reply["status"] == "ok", result.text
    outputs = [*sent(result, "display_data"), *sent(result, "update_display_data")]
    return [o["data"][WIDGET_VIEW]["model_id"] for o in outputs if WIDGET_VIEW in o["data"]], result


def ask(kernel, model, request, values):
    message = {"method": "custom", "content": {"id": "1", "ask": request, "with": values}}
    return kernel.send("comm_msg", {"comm_id": model, "data": message})


def test_a_cell_replaces_what_it_defined_before(kernel):
    run(kernel, "%%prism\np(1). q.", "a")
    run(kernel, "%%prism\np(2).", "a")
    assert run(kernel, "%%prism\n?- p(X).", "b").text == "X = 2"
    assert "q/0" in run(kernel, "%%prism\n?- q.", "b").text
    run(kernel, "pass", "a")
    assert "p/1" in run(kernel, "%%prism\n?- p(X).", "b").text


@pytest.mark.parametrize("name", WIDGETS)
def test_a_widget_opens_answers_and_closes(kernel, name):
    query, request, values, expected = WIDGETS[name]
    (model, *_), result = show(kernel, query, name)
    [opened] = [comm for comm in sent(result, "comm_open") if comm["comm_id"] == model]
    assert opened["data"]["state"]["_anywidget_id"].endswith(name)
    if request:
        result = ask(kernel, model, request, values)
        assert sent(result, "comm_msg")[-1]["data"]["content"].keys() == {"id", "result"}
    assert expected in str([*sent(result, "comm_open"), *sent(result, "comm_msg")])
    assert model in [comm["comm_id"] for comm in sent(run(kernel, "pass", name), "comm_close")]


def test_the_player_joins_frames_into_a_gif(kernel):
    (model, *_), _ = show(kernel, WIDGETS["Player"][0], "gif")
    for index in range(2):
        frame = Image.new("RGB", (4, 4), "white")
        frame.putpixel((index, 0), (0, 0, 0))
        frame.save(png := BytesIO(), "PNG")
        ask(kernel, model, "frame", {"index": index, "png": b64encode(png.getvalue()).decode()})
    [reply] = sent(ask(kernel, model, "gif", {"interval": 100}), "comm_msg")
    assert Image.open(BytesIO(b64decode(reply["data"]["content"]["result"]))).n_frames == 2
