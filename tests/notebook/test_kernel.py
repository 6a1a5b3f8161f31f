"""The kernel, over Jupyter's protocol."""

import time
from pathlib import Path

import jupyter_kernel_test
import pytest
from jupyter_client.kernelspec import KernelSpec

from prism_kernel import notebook


@pytest.mark.usefixtures("start_kernel")  # for its private IPython folder
class TestProtocol(jupyter_kernel_test.KernelTests):
    kernel_name = language_name = "prism"
    file_extension = ".psm"
    code_hello_world = ":- write('hello, world'), nl."
    code_stderr = ":- write(user_error, oops)."
    code_generate_error = "?- no_such_predicate."
    code_inspect_sample = "msw"
    code_clear_output = "%%python\nfrom IPython.display import clear_output; clear_output()"
    code_page_something = "%%python\nprint?"
    code_execute_result = ({"code": "%%python\n6 * 7", "result": "42"},)
    code_display_data = ({"code": "?- X is 6 * 7.", "mime": "text/plain"},)
    completion_samples = ({"text": "atom_leng", "matches": {"atom_length"}},)
    complete_code_samples = ("p(1).", "?- p(X)", "%help")
    incomplete_code_samples = ("p(X) :-", "p([1,", "%%python\nx = 1")
    invalid_code_samples = ("p(1) p(2).",)
    supported_history_operations = ("tail", "search")  # IPython numbers a range's session as 0
    code_history_pattern = "%%python*6*"


@pytest.fixture(scope="module")
def running(start_kernel):
    return start_kernel("prism")


@pytest.fixture
def kernel(running):
    running.run("%reset")
    return running


def test_cells_are_replaced_and_withdrawn_by_their_ids(kernel):
    kernel.run("p(1). q.", cell="a")
    kernel.run("p(2).", cell="a")
    assert "shadows" in kernel.run("p(3).", cell="b").text
    assert kernel.run("?- p(X).", deleted=["b"]).text == "X = 2"
    assert kernel.run("%listing").text == "p(2)."
    kernel.run("%%python\npass", cell="a")
    assert kernel.run("%listing").text == "The program is empty."


def test_each_kind_of_cell_counts_once(kernel):
    cells = ["p.", "%%python\npass", "?- missing.", "p p.", "%help"]
    counts = [kernel.run(code).reply["execution_count"] for code in cells]
    assert counts == list(range(counts[0], counts[0] + len(cells)))


@pytest.mark.parametrize("code", ["?- true, missing(1).", "%%python\nprism.once('missing(1)')"])
def test_an_error_has_a_caret_and_no_traceback(kernel, code):
    result = kernel.run(code)
    assert result.reply["status"] == "error"
    _, line, caret, cause = result.text.splitlines()
    assert line[caret.index("^") :].startswith("missing") and "missing/1" in cause


def test_an_error_names_the_cell_of_the_clause_at_fault(kernel):
    count = kernel.run("p(1).\nq :- missing.").reply["execution_count"]
    assert kernel.run("?- q.").text.startswith(f"cell [{count}], line 2:")


def test_a_bug_of_ours_is_a_short_message(kernel):
    kernel.run("%%python\nprism.engine.database.define = None")
    text = kernel.run("p.").text
    assert text.startswith("Internal error") and len(text.splitlines()) == 2


def test_printed_text_and_pictures_keep_their_order(kernel):
    outputs = kernel.run(":- write(a). ?- X = 1. :- write(b). ?- fail.").outputs
    assert outputs == ["a", "X = 1", "b", "no"]


def test_an_interrupt_stops_a_query_that_is_streaming_and_keeps_the_program(kernel):
    def interrupt(message):
        if message["msg_type"] == "stream":
            kernel.manager.interrupt_kernel()

    result = kernel.run(
        "p(1). ?- write(started), catch((repeat, fail), _, true).", on_message=interrupt
    )
    assert (result.reply["status"], result.outputs) == ("error", ["started", "Interrupted."])
    assert kernel.run("?- p(X).").text == "X = 1"


@pytest.mark.parametrize("platform", ["sys.platform", "'win32'"])
def test_an_interrupt_comes_as_a_message(start_kernel, platform):
    """VS Code's signal would end the process on Windows. Only our own module is misled here."""
    spec = KernelSpec.from_resource_dir(str(Path(notebook.__file__).with_name("kernelspec")))
    assert spec.interrupt_mode == "message"
    kernel = start_kernel("prism")
    kernel.run(
        "%%python\nimport sys, types, prism_kernel.notebook.kernel as module\n"
        f"module.sys = types.SimpleNamespace(**vars(sys) | {{'platform': {platform}}})"
    )

    def interrupt(message):
        if message["msg_type"] == "stream":
            kernel.client.control_channel.send(kernel.client.session.msg("interrupt_request", {}))
            assert kernel.client.get_control_msg(timeout=60)["msg_type"] == "interrupt_reply"

    result = kernel.run("p(1). ?- write(started), repeat, fail.", on_message=interrupt)
    assert result.outputs == ["started", "Interrupted."]
    assert kernel.run("?- p(X).").text == "X = 1"


@pytest.mark.parametrize(
    ("code", "status"),
    [
        (":- write(a), write(user_error, b). ?- member(X, [1,2]). ?- show_sw.", "ok"),
        ("values(c, [h,t]). ?- show_graph(msw(c, h)). ?- learn([msw(c, h)]).", "ok"),
        ("%help", "ok"),
        ("?- missing.", "error"),
        ("%%python\nprint(1); display(2); 3", "ok"),
        ("%%python\n1 / 0", "error"),
        ("%%python\nprism.once('missing')", "error"),
    ],
)
def test_a_silent_request_publishes_nothing(kernel, code, status):
    result = kernel.run(code, silent=True)
    assert [message["msg_type"] for message in result.messages] == ["status"]
    assert result.reply["status"] == status
    assert status == "ok" or result.reply["traceback"]
    assert kernel.run(code).text


def test_a_silent_request_changes_the_program_and_takes_no_number(kernel):
    count = kernel.run("p(1).").reply["execution_count"]
    kernel.run("q(2).", silent=True)
    result = kernel.run("?- q(X).")
    assert (result.text, result.reply["execution_count"]) == ("X = 2", count + 1)


def test_neither_subshells_nor_a_debugger_are_offered(kernel):
    assert kernel.send("kernel_info_request", {}).reply["supported_features"] == []


def test_halt_ends_only_the_cell(kernel):
    result = kernel.run("p(1). ?- halt. ?- write(never).")
    assert result.reply["status"] == "ok" and "never" not in result.text
    assert kernel.run("?- p(X).").text == "X = 1"


def test_read_asks_the_user(kernel):
    def answer(message):
        if message["msg_type"] == "execute_input":
            kernel.client.get_stdin_msg(timeout=60)
            kernel.client.input("f(a).")

    assert kernel.run("?- read(X).", on_message=answer).text == "X = f(a)"


def test_a_front_end_that_takes_no_input_gets_stills_and_no_question(kernel):
    shown = []
    for code in ("?- read(X).", "?- member(X, [1,2])."):
        kernel.client.execute_interactive(code, allow_stdin=False, output_hook=shown.append)
    read, member = (m["content"]["data"] for m in shown if m["msg_type"] == "display_data")
    assert read["text/plain"] == "X = end_of_file"
    assert "text/html" in member
    assert not any("widget" in kind for kind in member)


def test_python_cells_share_the_model(kernel):
    kernel.run("values(c, [h,t]).")
    kernel.run("%%python\nimport numpy\nprism.set_sw('c', numpy.array([0.25, 0.75]))")
    assert kernel.run("get_sw(c, [_, _, P])").text == "P = [0.25,0.75]"
    kernel.run("%reset")
    assert "no switch c" in kernel.run("%%python\nprism.get_sw('c')").text


def test_a_comment_is_not_a_magic(kernel):
    kernel.run("p(1).")
    assert kernel.run("%reset the counter\n%% python\n?- p(X).").text == "X = 1"


def test_a_pyprism_notebook_runs(kernel):
    kernel.run("#! prism-code one\n\np(1).\ngo(N) :- p(X), Y is X + N, write(Y).", cell="a")
    kernel.run("#! prism-code two\np(2).", cell="b")
    assert "X = 1" in kernel.run("prism('one'),p(X)").outputs
    assert kernel.run("go(10)").outputs == ["11", "yes"]
    assert "no file two" in kernel.run("prism(two)", deleted=["b"]).text


def test_the_first_answer_imports_no_pictures(start_kernel):
    kernel = start_kernel("python3")  # our own imports them between cells, to be ready
    kernel.run("import sys, prism_kernel.notebook.kernel\n%load_ext prism_kernel")
    assert kernel.run("%%prism\nvalues(c, [h,t]). ?- sample(msw(c, _)).").text == "yes"
    assert kernel.run("{'matplotlib', 'ipywidgets', 'numba'} & {*sys.modules}").text == "set()"


def test_an_idle_kernel_gets_ready_to_draw(start_kernel):
    kernel, deadline = start_kernel("prism"), time.monotonic() + 60
    while (
        kernel.run("%%python\nimport sys; 'prism_widgets.learning.chart' in sys.modules").text
        != "True"
    ):
        assert time.monotonic() < deadline
        time.sleep(0.1)


def test_the_extension_in_a_python_notebook(start_kernel):
    kernel = start_kernel("python3")
    kernel.run("%load_ext prism_kernel")
    kernel.run("%%prism\np(1). q.", cell="a")
    assert kernel.run("%%prism\np(2).\n?- p(X).", cell="a").text == "X = 2"
    assert kernel.run("prism.once('p(X)')").text == "{'X': 2}"
    failed = kernel.run("%%prism\n?- q.")
    assert failed.text.startswith(f"cell [{failed.reply['execution_count']}], line 2:\n    ?- q.")
    assert kernel.run("%%prism\n%listing", deleted=["a"]).text == "The program is empty."


def test_a_model_that_runs_again_says_how_to_reset_what_it_learned(kernel):
    kernel.run(model := "values(c, [h,t], [0.5,0.5]).", cell="a")
    kernel.run("?- learn([msw(c,h)]).")
    assert kernel.run(model, cell="a").outputs == [
        "The learned probabilities of c are kept. "
        "To reset them, use set_sw/2, or %reset and run the cells again."
    ]
