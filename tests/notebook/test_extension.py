import pytest


@pytest.fixture(scope="module")
def kernel(start_kernel):
    kernel = start_kernel("python3")
    kernel.run("%load_ext prism_kernel")
    kernel.run("%%prism\nvalues(gene, [a,b]).\ngenotype(X) :- msw(gene, X).")
    return kernel


def ask(kernel, request, text):
    send = getattr(kernel.client, request)
    return kernel._reply_to({"msg_id": send(text.replace("|", ""), text.index("|"))})


def test_completion_follows_the_language_of_the_cell(kernel):
    reply = ask(kernel, "complete", "%%prism\np :-\n  msw(\n  ge|, X).")
    assert (reply["matches"], reply["cursor_start"]) == (["gene"], 22)
    assert ask(kernel, "complete", "%%prism\n%li|")["matches"] == ["%listing"]
    assert "getattr" in ask(kernel, "complete", "geta|")["matches"]


def test_help_follows_the_language_of_the_cell(kernel):
    assert "msw(gene, X)" in ask(kernel, "inspect", "%%prism\n?- genotype(|")["data"]["text/plain"]
    assert "number of items" in ask(kernel, "inspect", "len|")["data"]["text/plain"]


@pytest.mark.parametrize(
    "cells",
    [
        ["%reset -f", "%load_ext prism_kernel"],
        ["%reset -f\n%load_ext prism_kernel"],
        ["%reset -f", "%reload_ext prism_kernel"],
        ["%reset -f", "%%prism\nother."],
    ],
)
def test_the_model_is_back_after_ipythons_reset(kernel, cells):
    assert [kernel.run(cell).text for cell in cells] == [""] * len(cells)
    assert kernel.run("prism.prob('genotype(a)')").text == "0.5"
    assert kernel.run("%%prism\n?- write(once).").outputs == ["once", "yes"]
