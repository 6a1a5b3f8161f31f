"""`:- if` loads one branch, and `<-` is `:-` in every notation."""

from pathlib import Path

import pytest

from prism_kernel.errors import PrismError, Source
from prism_kernel.program.loader import load


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("lib.pl").write_text("helper. :- writeln(loaded).")


def taken(prism):
    return [answer["X"] for answer in prism.query("p(X)")]


def either(condition):
    return f":- if({condition}).\np(yes).\n:- else.\np(no).\n:- endif.\n"


@pytest.mark.parametrize("a", ["true", "fail"])
@pytest.mark.parametrize("b", ["true", "fail"])
@pytest.mark.parametrize("c", ["true", "fail"])
def test_nested_branches(prism, a, b, c):
    prism.consult(f"""p(0).
        :- if({a}). :- if({b}). p(1). :- else. p(2). :- endif. p(3).
        :- elif({b}). p(4). :- elif({c}). p(5). :- else. p(6). :- endif. p(7).""")
    a, b, c = (word == "true" for word in (a, b, c))
    assert taken(prism) == [0, *([1 if b else 2, 3] if a else [4 if b else 5 if c else 6]), 7]


@pytest.mark.parametrize(
    ("above", "condition", "answer"),
    [
        ("q(1).", "current_predicate(q/1)", "yes"),
        ("", "current_predicate(below/0)", "no"),
        ("size(3). big :- size(N), N > 2.", "big", "yes"),
        ("q(1). :- if(q(1)). q(2). :- endif.", "(q(1), q(2))", "yes"),
        ("0.5::rain.", "current_predicate(rain/0)", "yes"),
        ("s --> [a].", "phrase(s, [a])", "yes"),
        (":- dynamic flag/0.", "flag", "no"),
        (":- dynamic flag/0. on :- assert(flag). :- on.", "flag", "yes"),
        (":- set_prism_flag(restart, 3).", "get_prism_flag(restart, 3)", "yes"),
        (":- nb_setval(mode, fast).", "nb_getval(mode, fast)", "yes"),
        (":- op(700, xfx, ===>).", "current_op(_, _, ===>)", "yes"),
        (":- include(lib).", "helper", "yes"),
        (":- ensure_loaded(lib).", "helper", "yes"),
        ("", "exists_source(lib)", "yes"),
        ("", "exists_source(nowhere)", "no"),
        ("", "exists_source(library(lists))", "yes"),
        ("", "exists_source(library(dcg/basics))", "no"),
        ("", "current_predicate(use_rendering/1)", "no"),
        ("", "current_prolog_flag(dialect, swi)", "no"),
    ],
)
@pytest.mark.parametrize("in_file", [False, True])
def test_what_a_condition_sees(prism, capsys, above, condition, answer, in_file):
    text = f"{above}\n{either(condition)} below."
    Path("m.psm").write_text(text)
    prism.load("m") if in_file else prism.consult(text)
    assert taken(prism) == [answer]
    out, err = capsys.readouterr()
    assert (out.count("loaded"), err) == ("(lib)" in above, "")


def test_an_earlier_run_is_not_seen_but_another_unit_is(prism):
    guard = ":- if(\\+ current_predicate(p/1)). p({}). :- endif."
    for n in range(3):
        load(prism.engine, Source(guard.format(n)), "id")
        assert taken(prism) == [n]
    prism.consult(guard.format("other"))
    assert taken(prism) == [2]


def test_a_file_loads_the_same_each_time(prism):
    for n in range(3):
        Path("m.psm").write_text(f"{either('current_predicate(q/1)')} q({n}).")
        prism.load("m")
        assert taken(prism) == ["no"]


def test_a_skipped_branch_does_nothing(prism):
    prism.consult(""":- if(fail).
        :- op(700, xfx, ===>).  a ===> b.  :- include(nowhere).  x(_{a:1}).  `text`.
        :- if(undefined). :- else. p(inner). :- endif.
        :- else. p(outer). :- endif.""")
    assert taken(prism) == ["outer"]
    assert prism.once("current_op(_, _, ===>)") is None


def test_a_directive_that_cannot_run_early_is_named(prism, capsys):
    prism.consult(f":- dynamic f/0.\n:- writeln(once), assert(f).\n{either('f')}")
    out, err = capsys.readouterr()
    assert out == "once\n"
    assert "line 2: this goal runs after" in err


@pytest.mark.parametrize(
    ("text", "words", "line"),
    [
        ("a.\n:- if(true).\nb.", "no :- endif", 2),
        ("a.\n:- endif.", "no :- if", 2),
        ("a.\n:- else.", "no :- if", 2),
        (":- if(true).\n:- else.\n:- elif(true).\n:- endif.", "follows the else", 3),
        (":- if(fail).\n:- elseif(true).\n:- endif.", "elif", 2),
        (":- if(fail).\na\n:- else.\n:- endif.", "period is missing", 2),
        (":- if(fail).\n:- else\na.\n:- endif.", "Syntax error", None),
        ("a.\n:- if(nothing).\n:- endif.", "no predicate nothing/0", 2),
        (":- if(true).\n:- include(half).", "no :- if", 1),
    ],
)
def test_a_mistake_has_its_place_and_loads_nothing(prism, text, words, line):
    Path("half.pl").write_text(":- endif.")
    with pytest.raises(PrismError, match=words) as caught:
        prism.consult(text)
    assert line in (None, caught.value.span.line)
    assert prism.once("current_predicate(a/0)") is None


@pytest.mark.parametrize(
    ("text", "p"),
    [
        ("0.4 : g <- h. 0.5 : h.", 0.2),
        ("0.4 : (g <- h). 0.5 : h.", 0.2),
        ("0.4::g <- h. h:0.5.", 0.2),
        ("g <- bs(b, 1, 1). :- set_sw(b, [0.3,0.7]).", 0.3),
        ("values(s, [1-N]) <- N = 4. g <- msw(s, 1).", 0.25),
        ("values(s, [a,b]). g <- foreach(_ in 1..3, msw(s, a)).", 0.125),
    ],
)
def test_the_arrow(prism, text, p):
    prism.consult(text)
    assert prism.prob("g") == pytest.approx(p)


def test_the_arrow_gets_the_same_warnings(prism, capsys):
    prism.consult("next(N, M) <- M = N + 1.")
    assert "write is in its place" in capsys.readouterr().err
