import pytest
from prism_widgets import draw

from prism_kernel import Prism, PrismError
from prism_kernel.views.exercises import Verdict

CHECKS = """[
    expect(double(2, X), 'double(2, X) has no answer.'),
    expect(X =:= 4, 'Twice 2 is not ~w.'-[X]),
    reject((member(N, [3,5]), double(N, Y), Y =\\= 2 * N), "Twice ~w is not ~w."-[N,Y])
]"""
COIN = """
    values(coin, [h,t], [0.6,0.4]).
    values(die, [1-3]).
    toss(X) :- msw(coin, X).
    roll(X) :- msw(die, X).
    :- dynamic seen/1.
    seen(1).
"""


def verdict(prism, checks=CHECKS):
    found = prism.once(f"check_exercise(e, {checks}, Status, Hint)")
    return found["Status"], found["Hint"]


@pytest.mark.parametrize(
    ("program", "status", "hint"),
    [
        ("double(X, Y) :- Y is X + X.", "passed", ""),
        ("double(X, Y) :- Y is 2 * X. double(_, _) :- fail, fill_in.", "passed", ""),
        ("double(X, Y) :- Y is X + 1.", "wrong", "Twice 2 is not 3."),
        ("double(X, Y) :- Y is X * X.", "wrong", "Twice 3 is not 9."),
        ("double(1, 2).", "wrong", "has no answer"),
        ("double(X, Y) :- fill_in(X, Y).", "untouched", "in double/2"),
        ("double(_, fill_in).", "untouched", "in double/2"),
        ("double(X, Y) :- two(T), Y is T * X. two(fill_in).", "untouched", "in two/1"),
        ("values(s, [fill_in]). double(_, Y) :- msw(s, Y).", "untouched", "outcomes of s"),
        (
            "values(s(b), [fill_in]). double(1, 2). double(0, Y) :- msw(s(a), Y).",
            "wrong",
            "no answer",
        ),
        ("double(1, 2). other(fill_in).", "wrong", "has no answer"),
        ("doubel(2, 4).", "untouched", "Did you mean doubel/2"),
        ("double(X, Y) :- twice(X, Y).", "error", "twice/2"),
        ("double(X, Y) :- X is Y / 2.", "error", "X is Y / 2"),
        ("double(_, _) :- halt.", "error", "halt"),
        ("double(_, _) :- throw(up).", "error", "up"),
        ("double(X, Y) :- catch((repeat, fail), _, Y is 2 * X).", "timeout", "base case"),
    ],
)
def test_verdicts(prism, program, status, hint):
    prism.consult(f"{program}\n:- set_prism_flag(exercise_seconds, 1).")
    found, text = verdict(prism)
    assert found == status and hint in text
    assert prism.once("X is 1 + 1") == {"X": 2}


def test_an_endless_search_is_stopped(prism):
    prism.consult(f"{COIN} p(N) :- toss(_), M is N + 1, p(M).")
    prism.once("set_prism_flag(exercise_seconds, 1)")
    assert verdict(prism, "[expect(prob(p(0), _), no)]")[0] in ("timeout", "error")
    assert prism.prob("toss(h)") == pytest.approx(0.6)


@pytest.mark.parametrize("ending", ["true", "fail", "throw(up)"])
def test_the_student_finds_everything_as_it_was(ending, capsys):
    meddle = """learn([toss(t), roll(1)]), fix_sw(coin), set_sw_d(coin, 3), set_sw(die, 1:1:2),
        set_prism_flag(epsilon, 0.5), random_set_seed(9), retract(seen(1)), assertz(new(1)),
        write(noise), show_sw"""
    after = """get_samples(20, toss(_), Tosses), get_reg_sw_list(Used), get_sw(coin, Coin),
        get_sw_d(coin, Prior), prob(roll(3), Die), get_prism_flag(epsilon, Epsilon),
        findall(_S, seen(_S), Seen), findall(_P, current_predicate(new/_P), New),
        learn_statistics(log_likelihood, Fit), random_get_seed(Seed)"""
    checked, left_alone = Prism(), Prism()
    for prism in checked, left_alone:
        prism.consult(f"{COIN} :- random_set_seed(4), learn([toss(h), toss(h), toss(t)]).")
        prism.once("set_prism_flag(log_scale, on)")
    capsys.readouterr()
    status, _ = verdict(checked, f"[expect(({meddle}, prob(toss(t), 1.0), {ending}), no)]")
    assert status == {"true": "passed", "fail": "wrong"}.get(ending, "error")
    assert capsys.readouterr() == ("", "")
    assert checked.once(after) == left_alone.once(after)
    checked.set_sw("die", [0.1, 0.2, 0.7])
    assert checked.once("log_prob(roll(3), _L), P is exp(_L)")["P"] == pytest.approx(0.7)


def test_checks_draw_the_same_numbers_each_time(prism):
    checks = "[reject(random_uniform(X), '~w'-[X])]"
    first = verdict(prism, checks)
    prism.once("random_uniform(_)")
    assert first[0] == "wrong" and verdict(prism, checks) == first


def test_checks_from_a_file_are_shown(prism, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "week.psm").write_text(f"exercise(twice, {CHECKS}).")
    prism.consult("double(_, 5). :- check_exercise(twice, week).")
    assert capsys.readouterr().out == "Exercise twice: not right yet.\nTwice 2 is not 5.\n"
    with pytest.raises(PrismError, match="week has: twice"):
        prism.once("check_exercise(thrice, week)")


@pytest.mark.parametrize(
    ("checks", "message"),
    [
        ("[]", "every answer would pass"),
        ("[true]", "Use expect"),
        ("[expect(true, f(x))]", "single quotes"),
        ("nowhere", "nowhere"),
    ],
)
def test_the_teachers_faults_are_errors(prism, checks, message):
    with pytest.raises(PrismError, match=message):
        verdict(prism, checks)


def test_a_hint_stays_text():
    assert "<img" not in draw(Verdict("<img>", "wrong", "<img src=x>")).still()


def test_an_answer_cannot_give_itself_more_time(prism):
    prism.consult("double(_, _) :- set_prism_flag(exercise_seconds, 1000), repeat, fail.")
    prism.once("set_prism_flag(exercise_seconds, 1)")
    assert verdict(prism)[0] == "timeout"
