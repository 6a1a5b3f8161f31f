import pytest

from prism_kernel.errors import PrismError

COIN = "values(coin, [h,t]).\n"


@pytest.mark.parametrize("gap", ["\n", "  % a :- b\n", "\r\n", "\n\n/* now */\n", "\n    "])
@pytest.mark.parametrize(
    "directive", ["set_sw(c, 1:3)", "set_prism_flag(epsilon, 0.1)", "table p/1"]
)
def test_after_a_declaration_it_is_an_error_at_the_place(prism, gap, directive):
    with pytest.raises(PrismError, match="period is missing") as caught:
        prism.consult(f"values(c, [h,t]){gap}:- {directive}.")
    assert caught.value.span.start == len("values(c, [h,t])")


@pytest.mark.parametrize("body", ["go", "prob(msw(c(1), h), _)", "foreach(X in [1], set_sw(c(X)))"])
def test_a_declaration_that_uses_its_own_switch(prism, body):
    with pytest.raises(PrismError, match=r"uses this very switch.*period"):
        prism.consult(f"go :- msw(c(1), _).\nvalues(c(X), [h,t])\n  :- {body}.\n?- go.")
    prism.consult("values(c(_), [h,t]).")
    assert prism.prob("go") == 1


@pytest.mark.parametrize(
    "text",
    [
        "obs(h)\n:- set_sw(coin, 1:3).",
        "obs(h)\n  :- set_sw(coin, 1:3).",
        "sunny\n:- write(done).",
        "same(X, X)\n:- set_sw(coin, X).",
        "0.3::rain\n:- dynamic seen/1.",
    ],
)
def test_after_another_fact_it_is_a_warning(prism, capsys, text):
    prism.consult(COIN + text)
    assert "line 2: no period follows" in capsys.readouterr().err


@pytest.mark.parametrize(
    "text",
    [
        "toss(X)\n:- msw(coin, X).",
        "win\n  :- msw(coin, h).",
        "setup\n  :- set_sw(coin, 1:3).",
        "values(die, [1-N])\n:- size(N).",
        "values(die, [1-6])\n  :- mode(six).",
        "text(X) :- X = (a\n:- b).",
    ],
)
def test_a_rule_may_start_a_line_with_its_neck(prism, capsys, text):
    prism.consult(COIN + text)
    assert capsys.readouterr().err == ""


def test_a_file_is_warned_only_of_a_swallowed_directive(prism, capsys, tmp_path):
    (file := tmp_path / "a.psm").write_text(COIN + "a\n:- b.\nobs(h)\n:- set_sw(coin, 1:3).")
    prism.load(file)
    [warning] = capsys.readouterr().err.splitlines()
    assert "line 4: no period follows" in warning
