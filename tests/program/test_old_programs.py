"""What programs written for PRISM 2.x count on."""

import pytest

from prism_kernel import PrismError
from prism_kernel.cli import execute

COIN = "values(coin, [h,t]). :- set_sw(coin, [0.75,0.25]). toss(X) :- msw(coin, X).\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    "body",
    [
        "length(L, 2), maplist(X, toss(X), L), L = [t,t]",
        "maplist(_, X, toss(X), [1,2], L), L = [t,t]",
        "maplist(_, _, X, toss(X), [1,2], [1,2], L), L = [t,t]",
        "length(L, 2), maplist_func(toss, L), L = [t,t]",
        "reducelist(A, _, B, tails(A, _, B), [1,2], 0, N), N = 2",
        "reducelist_func(tails, [1,2], 0, N), N = 2",
        "length(L, 2), maplist(X, (toss(X), \\+ X = h), L)",
        "each(toss, [X,Y]), X = t, Y = t",
        "first(toss(X)), first(toss(Y)), X = t, Y = t",
        "foreach(_I in 1..2, [X], (toss(X), X = t))",
        "maplist([X]>>(\\+ toss(X)), [h,h])",
        "foldl([_,A,B]>>(toss(h) -> B = A ; B is A + 1), [1,2], 0, 2)",
        "G = (\\+ toss(h)), G, call(G)",
        "catch(\\+ toss(h), _, fail), toss(t)",
        "ignore(toss(X)), ignore(toss(Y)), X = t, Y = t",
    ],
)
def test_a_loop_in_a_model_has_a_solution_in_each_world(prism, body):
    prism.consult(
        f"""{COIN}
        tails(A, _, B) :- toss(X), (X = t -> B is A + 1 ; B = A).
        each(F, L) :- maplist(X, call(F, X), L).
        first(G) :- once(G).
        two_tails :- {body}."""
    )
    assert prism.prob("two_tails") == pytest.approx(0.25**2)


def test_a_plain_goal_in_a_model_is_still_proved_once(prism):
    prism.consult(f"{COIN} p(G) :- toss(h), once(G), maplist(_, G, [1]).")
    assert prism.prob("p(member(_, [a,b]))") == pytest.approx(0.75)


def test_a_filter_refuses_a_probabilistic_test(prism):
    prism.consult(f"{COIN} p(L) :- include(toss, [h,t], L).")
    with pytest.raises(PrismError, match="include/3 would keep just one outcome"):
        prism.prob("p([h])")


def test_a_file_may_have_a_fact_named_like_a_built_in(prism, folder):
    (folder / "day.psm").write_text("time(noon).")
    assert prism.once("prism(day), time(T)") == {"T": "noon"}


def test_a_cell_says_why_such_a_fact_ran_and_how_to_define_it(prism):
    with pytest.raises(PrismError, match=r"time/1 is built in.* write time\(noon\) :- true"):
        prism.consult("time(noon).")
    with pytest.raises(PrismError) as raised:
        prism.consult("?- time(noon).")
    assert "fact" not in str(raised.value)
    prism.consult("time(noon) :- true. time(night).")
    assert [answer["T"] for answer in prism.query("time(T)")] == ["noon", "night"]


@pytest.mark.parametrize(
    ("rest", "status"), [("prism_main :- write(hi).", 0), (":- write(hi).", 1)]
)
def test_a_run_goes_on_after_an_error_in_a_directive(folder, capsys, rest, status):
    (folder / "old.psm").write_text(f":- missing(1).\n{rest}")
    assert execute(["run", "old"]) == status
    out, err = capsys.readouterr()
    assert out.startswith("hi") and "old.psm, line 1" in err and "missing/1" in err


def test_so_does_prism_1(prism, folder, capsys):
    (folder / "old.psm").write_text(f":- missing(1).\n{COIN}")
    assert prism.once("prism(old), prob(toss(h), P)") == {"P": 0.75}
    assert "missing/1" in capsys.readouterr().err


@pytest.mark.parametrize("goal", ["show_sw(coins)", "set_sw_all(coins, uniform)"])
def test_selecting_no_switch_is_only_a_warning(prism, capsys, goal):
    prism.consult(COIN)
    assert prism.once(goal) == {}
    assert "Did you mean coin?" in capsys.readouterr().err


def test_a_list_as_the_seed_gives_the_numbers_of_the_mersenne_twister(prism):
    """The first output in the generator's reference, mt19937ar.out, is 1067595299."""
    answer = prism.once("random_set_seed([0x123,0x234,0x345,0x456]), random_uniform(X)")
    assert answer["X"] == pytest.approx(1067595299 / 2**32, abs=1e-7)


def test_dice_is_random_select(prism):
    assert prism.once("dice([a], X), dice([a,b], [0,1], Y)") == {"X": "a", "Y": "b"}


def test_an_encoded_graph_comes_with_its_tables(prism):
    prism.consult(COIN)
    answer = prism.once(
        "probef(toss(t), [node(_N, [path([], [_S])])], _Goals, _Switches),"
        "hashtable_get(_Goals, _N, G), hashtable_get(_Switches, _S, S)"
    )
    assert (str(answer["G"]), str(answer["S"])) == ("toss(t)", "msw(coin,t)")


def test_strongly_connected_components(prism):
    prism.consult(f"{COIN} top :- a. a :- toss(h), b. b :- toss(h), a. b :- toss(t).")
    answer = prism.once(
        "find_scc(top, _Parts, _Places), get_subgoal_hashtable(_T),"
        "bigarray_to_list(_Places, Places),"
        "findall(_Gs, (member(_P, _Parts),"
        "  setof(_G, [_I,_J]^(member(_I, _P), _J is _I - 1, hashtable_get(_T, _J, _G)), _Gs)),"
        "  Parts)"
    )
    assert len(answer["Parts"]) == 4 and answer["Parts"][2:] == [["a", "b"], ["top"]]
    assert [place.args for place in answer["Places"]] == [(1, 1), (2, 1), (3, 1), (3, 2), (4, 1)]


def test_switches_as_a_table(prism, folder):
    prism.consult("values(out(_), [a,b]). :- set_sw(out('x\\ty'), 1:3), save_sw_pd_tsv('sw.tsv').")
    header, row = (line.split("\t") for line in (folder / "sw.tsv").read_text().splitlines())
    assert dict(zip(header, row, strict=False)) == {
        "Name": "out",
        "Arity": "1",
        "Term": "out('x\\ty')",
        "Status": "[unfixed,unfixed]",
        "Vals": "[a,b]",
        "Param": "[0.25,0.75]",
        "PseudoCount": "[0.0,0.0]",
        "Arg1": "'x\\ty'",
    }


def test_prism_help_names_the_main_built_ins(prism, capsys):
    prism.once("prism_help")
    assert "learn(" in capsys.readouterr().out


def test_findall_takes_the_tail_before_the_list(prism):
    assert prism.once("findall(_X, member(_X, [a,b]), [z], L)") == {"L": ["a", "b", "z"]}


def test_prolog_flags_are_accepted_unless_they_would_change_the_meaning(prism):
    assert prism.once("set_prolog_flag(singleton, off), current_prolog_flag(unknown, U)") == {
        "U": "error"
    }
    with pytest.raises(PrismError, match="always codes"):
        prism.once("set_prolog_flag(double_quotes, atom)")
    with pytest.raises(PrismError, match=r"Use set_prism_flag\(restart, 3\)"):
        prism.once("set_prolog_flag(restart, 3)")


def test_the_attributes_of_an_array(prism):
    answer = prism.once(
        "new_array(_A, [2,3]), is_array(_A), array_to_list(_A, [1,2,3,4,5,6]), D @= _A^dimension,"
        "C @= _A^columns, S @= [_T : _R in _A^rows, [_T], sumlist(_R, _T)]"
    )
    assert answer == {"D": [2, 3], "C": [[1, 4], [2, 5], [3, 6]], "S": [6, 15]}


def test_findall_never_gives_part_of_a_table(prism):
    prism.consult(""":- table a/1, b/1.
        a(1). a(2). a(L) :- findall(X, (a(X), integer(X)), L).
        b(L) :- findall(X, (b(X), integer(X)), L). b(1).""")
    assert prism.once("findall(_X, a(_X), L)") == {"L": [1, 2, [1, 2]]}
    with pytest.raises(PrismError, match="inside a tabled recursion"):
        prism.once("b(_)")


def test_hints_for_the_compiler_are_accepted(prism, capsys):
    prism.consult(":- mode p(+,-). :- public p/2. p(a, b).")
    assert prism.once("p(a, X)") == {"X": "b"}
    assert capsys.readouterr().err == ""
