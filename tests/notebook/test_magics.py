import pytest

from prism_kernel.notebook.magics import run_magics


@pytest.fixture
def said(prism, capsys):
    prism.consult("p(1).")

    def run(code):
        run_magics(code, prism, lambda: print("RESET"))
        return "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize("below", ["", "\n?- p(X)."])
@pytest.mark.parametrize("above", ["", "% a comment\n\n", "/* a\ncomment */\r\n"])
@pytest.mark.parametrize(
    ("magic", "expected"),
    [
        ("%help exact inference", "Exact inference and model checks\n"),
        ("%help(prob)", "prob(:Goal"),
        ("%help(prob/2).", "prob(:Goal"),
        ("%help 'prob'  % what is it?", "prob(:Goal"),
        ("%help prob(Goal, P)", "prob(:Goal"),
        ("%help set sw", "set_sw(+"),
        ("%help =..", "=.."),
        ("%help nonsense", "no help on nonsense"),
        ("%listing.", "p(1)."),
        ("%listing(p/1).", "p(1)."),
        ("%reset", "RESET"),
    ],
)
def test_a_magic_as_people_write_it(said, above, magic, below, expected):
    assert expected in said(above + magic + below)


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("%Help", "A cell holds"),
        ("%help exact inferense", "no help on"),
        ("%reset.", "RESET"),
        ("%reset.\nq.", "was not run"),
        ("%reset everything", "was not run"),
        ("q.\n%reset", "above the code"),
        ("q\n%listing", "above the code"),
        ("%hlep prob", "Did you mean %help?"),
        ("% first\n%%python\nprint(1)", "first line"),
        ("%pip install pandas", "IPython's"),
        ("%%time\n?- q.", "IPython's"),
    ],
)
def test_what_is_meant_as_a_magic_gets_an_answer(said, code, expected):
    assert expected in (text := said(code))
    assert ("RESET" in text) == (expected == "RESET")


@pytest.mark.parametrize(
    "code",
    [
        "% help",
        "%todo",
        "%reset the counter\nq.",
        "%Reset\nq.",
        "%help for the next predicate\nq.",
        "%helpers\nq.",
        "%time O(n)\nq.",
        "%help(X) :- q(X).",
        "%listing(flat, 300).",
        "%help(john).\nq.",
        "q. %reset",
        "/*\n%reset\n*/",
        "q('a\\\n%reset\\\n').",
        "q :-\n%reset\n  true.",
    ],
)
def test_a_comment_stays_a_comment(said, code):
    assert said(code) == ""
