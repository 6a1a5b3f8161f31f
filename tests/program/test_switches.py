import pytest

from prism_kernel.errors import PrismError, Source
from prism_kernel.program.loader import load

COIN = "values(coin, [head,tail]). toss(X) :- msw(coin, X)."


def probs(prism, name="coin"):
    return prism.get_sw(name).tolist()


def run_cell(prism, text):
    load(prism.engine, Source(text), "the cell")


@pytest.mark.parametrize(
    ("goal", "words"),
    [
        ("set_sw(coin, [0.9,0.9])", "sum to 1.8, not to 1.*0.9:0.9"),
        ("set_sw(coin, 0.2+0.2)", "sum to 0.4"),
        ("set_sw(coin, [1.5,-0.5])", "from 0 up, but found -0.5"),
        ("set_sw(coin, [1.0])", "each of the 2 outcomes of the switch coin"),
        ("set_sw(coin, [half,half])", "Expected a number, but found half"),
        ("set_sw(coin, 0:0)", "above 0"),
        ("set_sw(coin, f_geometric(1))", "base is above 1"),
        ("set_sw(coin, 0.5)", "Write a list"),
        ("set_sw_a(coin, 0)", "above 0"),
        ("set_sw_d(coin, [1,2,3])", "each of the 2 outcomes"),
        ("set_sw(con, uniform)", "no switch con. Did you mean coin?"),
        ("msw(Coin, _)", "is a variable"),
        ("msw(coin, Trial, _)", "trial _ of the switch coin holds a variable"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(prism, goal, words):
    prism.consult(COIN + " :- set_sw(coin, 3:1).")
    with pytest.raises(PrismError, match=words):
        prism.once(goal)
    assert probs(prism) == [0.75, 0.25]


def test_rounded_figures_are_scaled(prism):
    prism.consult("values(die, [1-3], [0.333333,0.333333,0.333333]).")
    assert probs(prism, "die") == pytest.approx([1 / 3] * 3, rel=1e-12)


@pytest.mark.parametrize("outcomes", ["[Head,tail]", "[]", "head"])
def test_faulty_outcomes_are_refused(prism, outcomes):
    with pytest.raises(PrismError, match="one or more"):
        prism.consult(f"values(coin, {outcomes}). ?- msw(coin, _).")


def test_a_misspelt_outcome_is_warned_of_when_its_clause_is_read(prism, capsys):
    prism.consult("values(coin, [head,tail]). win :- msw(coin, haed). lose :- msw(coin, tail).")
    [warning] = capsys.readouterr().err.splitlines()
    assert "haed is not an outcome" in warning
    assert "Did you mean head?" in warning


def test_learned_parameters_outlive_edits_that_keep_the_outcomes(prism):
    declared = "values(coin, [head,tail], [0.5,0.5]). toss(X) :- msw(coin, X)."
    run_cell(prism, declared)
    prism.learn({"toss(head)": 3, "toss(tail)": 1})
    run_cell(prism, "other.")
    assert prism.once("get_reg_sw_list(L)") == {"L": []}
    run_cell(prism, declared + " twice(X) :- toss(X), toss(X).")
    assert probs(prism) == pytest.approx([0.75, 0.25])
    run_cell(prism, "values(coin, [head,tail], fix@[0.1,0.9]).")
    assert prism.once("get_sw(coin, I)")["I"] == ["fixed", ["head", "tail"], [0.1, 0.9]]
    run_cell(prism, "values(coin, [head,tail]).")
    assert prism.once("get_sw(coin, I)")["I"] == ["unfixed", ["head", "tail"], [0.1, 0.9]]
    run_cell(prism, "values(coin, [tail,head]).")
    assert prism.once("get_sw(coin, I)")["I"] == ["unfixed", ["tail", "head"], [0.5, 0.5]]


def test_running_a_declaration_again_undoes_set_sw(prism):
    for text in ("values(coin, [head,tail], [0.2,0.8]).", "values(coin, [head,tail], 1:4)."):
        run_cell(prism, text)
        prism.set_sw("coin", [0.5, 0.5])
        run_cell(prism, text)
        assert probs(prism) == [0.2, 0.8]


def test_outcomes_follow_dynamic_facts(prism):
    prism.consult(":- dynamic size/1, note/0. size(2). values(die, [1-N]) :- size(N).")
    prism.once("set_sw(die, [0.1,0.9]), assert(note)")
    assert probs(prism, "die") == [0.1, 0.9]
    prism.once("retract(size(2)), assert(size(4))")
    assert probs(prism, "die") == [0.25] * 4


def test_names_and_outcomes_tell_integers_from_floats(prism):
    prism.consult("values(s(_), [1,1.0]). :- set_sw(s(1), [0.1,0.9]), set_sw(s(1.0), [0.3,0.7]).")
    assert [prism.prob(f"msw(s({n}), {v})") for n in (1, 1.0) for v in (1, 1.0)] == pytest.approx(
        [0.1, 0.9, 0.3, 0.7]
    )


def test_a_fixed_switch_stays_and_says_so(prism, capsys):
    prism.consult(COIN + " :- fix_sw(coin, [0.2,0.8]), set_sw(coin, uniform).")
    assert probs(prism) == [0.2, 0.8]
    assert "unfix_sw(coin)" in capsys.readouterr().err
    prism.once("unfix_sw([_]), set_sw(coin)")
    assert probs(prism) == [0.5, 0.5]


def test_setting_many_is_all_or_nothing(prism):
    prism.consult("values(s(N), [1-N]). :- set_sw(s(2), uniform), set_sw(s(3), uniform).")
    with pytest.raises(PrismError):
        prism.once("set_sw_all(s(_), [0.1,0.9])")
    assert probs(prism, "s(2)") == [0.5, 0.5]


@pytest.mark.parametrize(
    ("flags", "deltas"),
    [
        ([], 0),
        (["default_sw_a, 0.5"], -0.5),
        (["default_sw_a, 0.5", "default_sw_d, uniform(4)"], 2),
        (["default_sw_d, 3", "default_sw_a, 2"], 1),
        (["default_sw_a, 2", "default_sw_h, 3"], 3),
    ],
)
def test_the_last_default_for_the_prior_rules(prism, flags, deltas):
    prism.consult(COIN + " :- set_sw(coin)." + "".join(f" :- set_prism_flag({f})." for f in flags))
    found = prism.once("get_sw_h(coin, _, _, D), get_sw_a(coin, _, _, A)")
    assert found == {"D": [deltas] * 2, "A": [deltas + 1] * 2}


def test_with_no_default_a_switch_must_be_set_or_learned(prism):
    prism.consult(COIN + " :- set_prism_flag(default_sw, none).")
    for goal in ("toss(_)", "prob(toss(head), _)"):
        with pytest.raises(PrismError, match="default_sw is none"):
            prism.once(goal)
    prism.learn({"toss(head)": 1, "toss(tail)": 3})
    assert prism.prob("toss(head)") == pytest.approx(0.25)
    assert prism.once("get_sw(coin, _, _, _, C)")["C"] == pytest.approx([1, 3])


def test_show_sw_prints_as_prism_does(prism, capsys):
    prism.consult("values(c, [h,t], (fix@[0.6,0.4], a@2)). ?- show_sw, show_sw_pd, show_sw_a(c).")
    assert capsys.readouterr().out.splitlines()[:3] == [
        "Switch c: fixed_p: h (p: 0.600000000) t (p: 0.400000000)",
        "Switch c: fixed_p,unfixed_h: h (p: 0.600000000, d: 1.000000000)"
        " t (p: 0.400000000, d: 1.000000000)",
        "Switch c: unfixed_h: h (a: 2.000000000) t (a: 2.000000000)",
    ]


def test_saving_and_restoring_loses_no_digit(prism, tmp_path):
    prism.consult("values(s(_), ['Héllo, \\'x\\'', (a:-b), [1,2.5], - 1]).")
    files = {"P": str(tmp_path / "p é"), "D": str(tmp_path / "d")}
    prism.once("set_sw(s('A b'), random), set_sw_a(s('A b'), [0.25,1,2,3])")
    before = prism.once("get_sw_pa(I)")
    prism.once("save_sw_pd(P, D), set_sw_all, set_sw_all_d, restore_sw_pd(P, D)", **files)
    assert prism.once("get_sw_pa(I)") == before


def test_the_file_is_the_one_that_prism_writes(prism, tmp_path):
    line = "switch(coin,unfixed,[head,tail],[2.500000000000000e-01,7.500000000000000e-01]).\n"
    (tmp_path / "old").write_text(line)
    prism.consult(COIN)
    prism.once("restore_sw(F), save_sw(G)", F=str(tmp_path / "old"), G=str(tmp_path / "new"))
    assert (tmp_path / "new").read_text() == line


def test_restoring_goes_by_outcome_and_refuses_other_outcomes(prism, tmp_path):
    prism.consult(COIN)
    file = tmp_path / "saved"
    file.write_text("switch(coin,unfixed,[tail,head],[0.9,0.1]).")
    prism.once("restore_sw(F)", F=str(file))
    file.write_text("switch(coin,unfixed,[head,tail],[0.5,0.5]).\nswitch(coin,fixed,[a,b],[1,0]).")
    with pytest.raises(PrismError, match=r"(?s)line 2.*are now \[head,tail\]"):
        prism.once("restore_sw(F)", F=str(file))
    assert probs(prism) == [0.1, 0.9]


def test_other_topics_say_that_they_are_not_supported(prism):
    with pytest.raises(PrismError, match="random fields are not supported"):
        prism.once("crf_learn([a])")
    prism.consult("rank(ace, 1). :- set_prism_flag(sgd_optimizer, adam).")
    assert prism.once("rank(ace, R)") == {"R": 1}


def test_a_question_written_as_a_declaration_changes_nothing(prism):
    prism.consult(COIN)
    with pytest.raises(PrismError, match="get_values"):
        prism.consult("values(coin, X).")
    assert prism.once("values(coin, X)") == {"X": ["head", "tail"]}
