"""The program is what the cells say."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from prism_kernel import Prism, PrismError
from prism_kernel.errors import Source
from prism_kernel.program import loader as program
from prism_kernel.program.queries import print_answer


def run(prism, cell, text):
    program.load(prism.engine, Source(text), cell, print_answer)


def delete(prism, *cells):
    program.withdraw(prism.engine, cells)


def solutions(prism, name="p"):
    """None if the predicate is not defined."""
    if not prism.engine.database.predicate((name, 1)).defined:
        return None
    return [answer["X"] for answer in prism.query(f"{name}(X)")]


def test_running_a_cell_again_replaces_all_that_it_defined(prism, capsys):
    run(prism, "a", "p(1). p(2). q(1).")
    run(prism, "a", "p(3).")
    assert (solutions(prism), solutions(prism, "q")) == ([3], None)
    assert capsys.readouterr().err == ""


def test_a_shadow_is_noticed_and_goes_with_its_cell(prism, capsys):
    run(prism, "a", "p(1). p(2). q(X) :- p(X).")
    run(prism, "b", "p(3).")
    [notice] = capsys.readouterr().err.splitlines()
    assert "p/1" in notice and "?-" in notice
    assert solutions(prism, "q") == [3]
    delete(prism, "b")
    assert solutions(prism, "q") == [1, 2]
    delete(prism, "a", "never run")
    assert solutions(prism) is None


def test_discontiguous_spreads_a_predicate_and_keeps_the_cells_order(prism, capsys):
    run(prism, "a", ":- discontiguous p/1. p(1).")
    run(prism, "b", "p(2).")
    run(prism, "a", ":- discontiguous p/1. p(0).")
    assert solutions(prism) == [0, 2]
    assert capsys.readouterr().err == ""


def test_without_ids_the_last_definition_wins_and_nothing_doubles(prism):
    for text in ["p(1).", "p(2).", ":- discontiguous q/1.", "q(1).", "q(1).", "q(2).", "p(1)."]:
        prism.consult(text)
    assert (solutions(prism), solutions(prism, "q")) == ([1], [1, 2])


@given(st.lists(st.tuples(st.sampled_from("abc"), st.none() | st.sets(st.sampled_from("pq")))))
def test_any_history_of_edits_leaves_what_the_living_cells_say(history):
    prism, living = Prism(), {}
    for turn, (cell, names) in enumerate(history):
        living.pop(cell, None)
        if names is None:
            delete(prism, cell)
        else:
            run(prism, cell, " ".join(f"{name}({turn})." for name in sorted(names)))
            living[cell] = dict.fromkeys(names, turn)
        for name in "pq":
            turns = [facts[name] for facts in living.values() if name in facts]
            assert solutions(prism, name) == (turns[-1:] or None)


@pytest.mark.parametrize("fault", ["p(3) p(4).", "atom(x) :- true.", "3.", ":- dynamic p."])
def test_a_faulty_cell_changes_nothing(prism, capsys, fault):
    run(prism, "a", "p(1).")
    with pytest.raises(PrismError, match="line 2"):
        run(prism, "a", f":- op(700, xfx, likes). p(2). :- write(ran).\n{fault}")
    assert solutions(prism) == [1]
    assert "likes" not in prism.engine.operators
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize("text", ["Sunny.", "Sunny :- warm."])
def test_a_capitalised_head(prism, text):
    with pytest.raises(PrismError, match="Write sunny"):
        prism.consult(text)


def test_an_operator_acts_at_once_and_goes_with_its_cell(prism):
    run(prism, "a", ":- op(700, xfx, [likes, hates]), op(0, yfx, mod). ann likes bob.")
    assert prism.once("X likes bob") == {"X": "ann"}
    with pytest.raises(PrismError):
        run(prism, "a", "ann likes bob.")
    assert "hates" in prism.engine.operators and "mod" not in prism.engine.operators
    delete(prism, "a")
    assert "likes" not in prism.engine.operators and "mod" in prism.engine.operators


def test_directives_run_after_the_clauses_and_initialization_last(prism, capsys):
    run(prism, "a", ":- initialization(write(c)). :- p(X), write(X). ?- write(b). p(a)")
    assert capsys.readouterr().out.split() == ["ab", "yes", "c"]


def test_a_failed_directive_is_a_warning(prism, capsys):
    run(prism, "a", ":- fail.\n:- write(on).")
    printed = capsys.readouterr()
    assert "line 1" in printed.err and printed.out == "on"


def test_a_dynamic_predicate_keeps_its_changes_until_its_cell_runs_again(prism):
    run(prism, "a", ":- dynamic p/1, [q/1]. p(1).")
    run(prism, "b", "r. :- retract(p(1)), assertz(p(2)).")
    assert (solutions(prism), solutions(prism, "q")) == ([2], [])
    run(prism, "a", ":- dynamic p/1. p(1).")
    assert (solutions(prism), solutions(prism, "q")) == ([1], None)


@pytest.mark.parametrize(
    ("text", "printed"),
    [
        ("X is 1 + 2", "X = 3"),
        ("p(X), X > 1.", "X = 2"),
        ("p(7) ; p(8)", "no"),
        ("\\+ p(7).", "yes"),
        ("X = Y, Z = f(X, _, 'A b')", "Y = X\nZ = f(X,_A,'A b')"),
        ("_Hidden = (a :- b), X = _Hidden", "X = (a:-b)"),
        ("sunny.", ""),
        ("values(coin, [h,t]).", ""),
        ("rain:0.5 ; snow:0.5.", ""),
        ("sample(a). sample(X) :- p(X).", ""),
    ],
)
def test_what_cannot_be_a_clause_is_a_query(prism, capsys, text, printed):
    run(prism, "a", "p(1). p(2).")
    run(prism, "b", text)
    assert capsys.readouterr().out.strip() == printed


def test_a_bare_library_call_is_a_clause_that_gets_a_notice(prism, capsys):
    run(prism, "a", "member(X, [1,2]).")
    assert "?-" in capsys.readouterr().err
    assert prism.once("member(7, [1,2])") == {}
    delete(prism, "a")
    assert prism.once("member(7, [1,2])") is None


def test_singletons_are_warned_of_in_clauses_only(prism, capsys):
    run(prism, "a", "p(_Fine, X, X).\nq(Name) :- p(1, 2, Nmae).\n?- Lone = 1.")
    [warning] = capsys.readouterr().err.splitlines()
    assert "line 2" in warning and "Name, Nmae" in warning


def test_parameters_outlive_edits_that_leave_the_outcomes_alone(prism):
    run(prism, "a", "values(c, [h,t]). :- set_sw(c, [0.9,0.1]).")
    run(prism, "a", "values(c, [h,t]). toss(X) :- msw(c, X).")
    assert list(prism.get_sw("c")) == [0.9, 0.1]
    run(prism, "b", "values(c, [x,y,z,w]). values(d, [1,2]).")
    assert list(prism.get_sw("c")) == [0.25] * 4


def test_a_switch_is_shadowed_alone(prism, capsys):
    run(prism, "a", "values(c(_), [h,t]). values(d, [h,t]).")
    run(prism, "b", "values(c(_), [only]).")
    assert "the switch c(_)" in capsys.readouterr().err
    assert (len(prism.get_sw("c(1)")), len(prism.get_sw("d"))) == (1, 2)
    delete(prism, "b")
    assert len(prism.get_sw("c(1)")) == 2


def test_an_error_points_at_the_goal_at_fault(prism):
    with pytest.raises(PrismError) as caught:
        run(prism, "a", "p(1).\n?- p(X), atom_length(_, X), p(X).")
    assert str(caught.value).splitlines()[:3] == [
        "line 2:",
        "    ?- p(X), atom_length(_, X), p(X).",
        "             ^",
    ]


@pytest.mark.parametrize("moment", range(3))
def test_an_interrupt_cannot_leave_a_cell_half_loaded(prism, monkeypatch, moment):
    run(prism, "a", "p(1). q(1). r(1).")
    define, calls = prism.engine.database.define, iter(range(99))

    def interrupted(*arguments):
        if next(calls) in (moment, moment + 1):
            raise KeyboardInterrupt
        define(*arguments)

    monkeypatch.setattr(prism.engine.database, "define", interrupted)
    with pytest.raises(KeyboardInterrupt):
        run(prism, "a", "p(2). q(2).")
    assert [solutions(prism, name) for name in "pqr"] == [[2], [2], None]


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my modèls").mkdir()
    return lambda name, text: (tmp_path / "my modèls" / name).write_text(text)


def test_included_text_belongs_to_its_cell(prism, files):
    files("a.psm", ":- include(b). p(2).")
    files("b.pl", "p(1).")
    run(prism, "a", "p(0). :- include('my modèls/a'). p(3).")
    assert solutions(prism) == [0, 1, 2, 3]
    delete(prism, "a")
    assert solutions(prism) is None


@pytest.mark.parametrize("goal", ["consult(F)", "[F]", "load([F])", "prism(F)", "prismn(F)"])
def test_loading_a_file_again_replaces_it(prism, files, goal):
    files("b.pl", "q(1).")
    for n in (1, 2):
        files("a.psm", f":- [b]. p({n}).")
        prism.once(goal, F="my modèls/a")
    assert (solutions(prism), solutions(prism, "q")) == ([2], [1])


@pytest.mark.parametrize("directive", ["include(a)", "consult(a)"])
def test_a_file_may_not_load_itself(prism, files, directive):
    files("a.psm", f":- {directive}.")
    with pytest.raises(PrismError, match="itself"):
        prism.load("my modèls/a")


def test_a_missing_file_is_named(prism):
    with pytest.raises(PrismError, match="no file nowhere"):
        prism.consult(":- include(nowhere).")


def test_prism_starts_afresh_and_its_options_have_the_last_word(prism, files):
    files("a.psm", "values(_, [h,t]). :- set_sw(c, [0.9,0.1]), set_prism_flag(log_scale, on).")
    files("b.psm", "values(c, [x,y,z,w]).")
    prism.once("prism([consult, nv, log_scale=off, epsilon=0.5], 'my modèls/a')")
    flags = "get_prism_flag(log_scale, L), get_prism_flag(epsilon, E)"
    assert prism.once(flags) == {"L": "off", "E": 0.5}
    prism.once("prism('my modèls/b')")
    assert prism.once(flags)["E"] != 0.5
    assert list(prism.get_sw("c")) == [0.25] * 4
    with pytest.raises(PrismError, match="loading option"):
        prism.once("prism([quickly], 'my modèls/b')")


def test_in_an_slp_file_a_double_colon_labels_a_stochastic_clause(prism, files):
    files("coin.slp", "0.25 :: coin(h). 0.75 :: coin(t).")
    prism.load("my modèls/coin")
    assert prism.once("get_labels(coin/1, L)") == {"L": [0.25, 0.75]}


@pytest.mark.parametrize("goal", ["prism(F)", "prismn(F)", "prism([log_scale=on], F)"])
@pytest.mark.parametrize("name", ["faulty", "absent"])
def test_a_program_that_cannot_be_read_changes_nothing(prism, files, goal, name):
    files("a.psm", "values(c, [h,t]). p(1).")
    files("faulty.psm", "values(c, [h,t]). p(2) p(3).")
    prism.once("prism('my modèls/a'), set_sw(c, [0.9,0.1]), set_prism_flag(epsilon, 0.5)")
    with pytest.raises(PrismError):
        prism.once(goal, F=f"my modèls/{name}")
    assert (solutions(prism), list(prism.get_sw("c"))) == ([1], [0.9, 0.1])
    flags = "get_prism_flag(log_scale, L), get_prism_flag(epsilon, E)"
    assert prism.once(flags) == {"L": "off", "E": 0.5}
