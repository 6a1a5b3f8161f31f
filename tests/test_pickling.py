"""A `Prism` that is pickled or copied goes on as the original would, and apart from it."""

import copy
import os
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

from prism_kernel import Prism, PrismError, pickling
from prism_kernel.program.gaussian import Gaussian
from prism_kernel.program.switches import Switch
from prism_kernel.program.units import Unit
from prism_kernel.syntax.terms import Var

COIN = """
values(coin, [head,tail], [0.5,0.5]). toss(S) :- msw(coin, S).
:- set_prism_flag(learn_message, none).
"""
LEARN = "learn([count(toss(head), 3), toss(tail)])"
QUIET = ":- set_prism_flag(learn_message, none)."

# A program, what is then done with it, and a question whose answer depends on both.
HISTORIES = {
    "learned": (COIN, LEARN, "prob(toss(head), P), get_sw(coin, _, _, _, Counts)"),
    "statistics": (
        COIN,
        f"set_sw_d(coin, 1), {LEARN}",
        "findall(N-V, learn_statistics(N, V), L), get_goal_counts(C)",
    ),
    "fixed": (COIN, "fix_sw(coin, [0.1,0.9])", f"{LEARN}, get_sw(coin, I)"),
    "pseudo counts": (COIN, "set_sw_d(coin, [5,1])", f"{LEARN}, get_sw(coin, I)"),
    "variational": (COIN, "learn_h([toss(head)]), fix_sw_a(coin)", "get_sw_a(coin, I)"),
    "mcmc": (
        COIN,
        "mcmc([toss(head)], [end(20), burn_in(5)])",
        "marg_mcmc(E), predict_mcmc([toss(_)], A)",
    ),
    "flags": (COIN, "set_prism_flag(log_scale, on)", "prob(toss(head), P)"),
    "random": (COIN, "random_set_seed(3), sample(toss(_))", "get_samples(30, toss(_), S)"),
    "asserted": (
        ":- dynamic p/1, q/0. p(1). p(2).",
        "retract(p(1)), assertz((p(X) :- foreach(I in 1..2, I > 0), X = 3)), asserta(p(0)), p(3)",
        "findall(X, p(X), L), \\+ q, assertz(p(9))",
    ),
    "operators": (
        ":- op(700, xfx, likes). al likes bo.",
        "op(200, xfy, of), op(0, xfx, in)",
        "A likes B, term_to_atom(a of b, T), \\+ current_op(_, _, in)",
    ),
    "globals": (
        "p.",
        "global_set(k, f(X, X)), gensym(a, _)",
        "global_get(k, f(1, Y)), gensym(a, A)",
    ),
    "long terms": ("p.", "numlist(1, 20000, L), assertz(long(L))", "long(_L), sumlist(_L, S)"),
    "gaussian": (
        f"values(x, real). p(X) :- msw(x, X). {QUIET}",
        "learn([p(1.5), p(4)])",
        "get_sw(x, I), log_prob(p(2), L)",
    ),
    "named trials": (
        "p :- bs(g, 1, 1). p :- bs(g, 2, 1).",
        "prob(p, _), set_sw(g, [0.2,0.8])",
        "prob(p, P)",
    ),
    "disjunctions": (
        f"t(0.5)::a. 0.3::b; 0.2::c :- a. {QUIET}",
        "learn([a, a, \\+ a])",
        "prob(b, P)",
    ),
    "labels": (
        f"0.5 : n(0). 0.5 : n(s(N)) :- n(N). {QUIET}",
        "learn([n(0), n(0), n(s(0))])",
        "get_labels(n/1, L), prob(n(s(0)), P)",
    ),
    "negation": (
        f"{COIN} ok :- toss(A), toss(A). failure :- not(ok).",
        "prob(failure, _), set_sw(coin, [0.9,0.1])",
        "prob(failure, P)",
    ),
    "tabling": (
        ":- table r/2. r(X,Y) :- r(X,Z), e(Z,Y). r(X,Y) :- e(X,Y). e(1,2). e(2,1). s --> [a].",
        "r(1, _)",
        "setof(Y, r(1, Y), L), phrase(s, S)",
    ),
}


def pickled(prism):
    return pickle.loads(pickle.dumps(prism))


@pytest.mark.parametrize("name", HISTORIES)
def test_a_copy_answers_as_the_original(prism, name):
    program, done, question = HISTORIES[name]
    prism.consult(program)
    assert prism.once(done) is not None
    other = pickled(pickled(prism))
    first, second = (
        {name: v for name, v in each.once(question).items() if not isinstance(v, Var)}
        for each in (prism, other)
    )
    assert first and first == second


@pytest.mark.parametrize("duplicate", [pickled, copy.copy, copy.deepcopy])
def test_a_copy_is_independent(prism, duplicate):
    prism.consult(COIN + ":- dynamic p/1. p(1).")
    other = duplicate(prism)
    other.once(f"{LEARN}, retract(p(1)), op(700, xfx, is_a), set_prism_flag(restart, 4)")
    other.consult("toss(edge).")
    assert prism.prob("toss(head)") == 0.5
    assert prism.once("p(1), \\+ current_op(_, _, is_a), get_prism_flag(restart, 1)") == {}
    assert other.get_sw("coin").tolist() == [0.75, 0.25]


def test_nothing_runs_again_and_no_file_is_needed(prism, tmp_path, capsys):
    (tmp_path / "part.psm").write_text("bad :-\n  X is foo + 1, write(X).")
    path = tmp_path / "model.psm"
    path.write_text(f"{COIN} :- include(part). :- {LEARN}. ?- write(hello). old.")
    prism.load(path)
    prism.set_sw("coin", [0.1, 0.9])
    saved = pickle.dumps(prism)
    path.unlink(), (tmp_path / "part.psm").unlink(), capsys.readouterr()
    other = pickle.loads(saved)
    assert tuple(capsys.readouterr()) == ("", "")
    assert other.prob("toss(head)") == 0.1
    with pytest.raises(PrismError, match=r"part\.psm, line 2"):
        other.once("bad")
    path.write_text("new.")
    other.load(path)  # in place of what the file defined before
    with pytest.raises(PrismError, match="no predicate old"):
        other.once("old")


def test_learned_numbers_that_an_edit_put_aside_come_back(prism):
    prism.consult(COIN)
    prism.once(LEARN)
    prism.consult("values(coin, [head,tail,edge]).")
    assert prism.prob("toss(edge)") == pytest.approx(1 / 3)
    other = pickled(prism)
    other.consult(COIN)
    assert other.prob("toss(head)") == 0.75


def test_a_refused_setting_stays_refused(prism):
    with pytest.raises(PrismError):
        prism.consult("values(c, [h,t]). :- set_sw(c, [0.9,0.9]).")
    with pytest.raises(PrismError, match="was refused"):
        pickled(prism).prob("msw(c, h)")


def test_sampling_as_after_prismn(prism, tmp_path):
    (path := tmp_path / "m.psm").write_text("values(c, [h]). p(X) :- not(not(msw(c, X))).")
    prism.once("prismn(F)", F=str(path))
    assert pickled(prism).once("p(X)") == prism.once("p(X)") == {"X": "h"}


def test_in_another_process(prism):
    cause = ":- multifile wet/0. 0.5::wet."
    prism.consult(cause)
    prism.once("new_hashtable(T), hashtable_put(T, f(key, 0.5), 7), assertz(kept(T))")
    script = f"""
import pickle, sys
prism = pickle.load(sys.stdin.buffer)
prism.consult("{cause} % a second cause")
print(prism.prob("wet"), prism.once("kept(_T), hashtable_get(_T, f(key, 0.5), V)"))"""
    env = os.environ | {"PYTHONHASHSEED": "17"}
    command = [sys.executable, "-c", script]
    run = subprocess.run(command, input=pickle.dumps(prism), capture_output=True, env=env)
    assert run.stdout.decode().strip() == "0.75 {'V': 7}", run.stderr


def test_a_newer_format_is_refused(prism, monkeypatch):
    with monkeypatch.context() as newer:
        newer.setattr(pickling, "FORMAT", pickling.FORMAT + 1)
        saved = pickle.dumps(prism)
    with pytest.raises(PrismError, match=r"newer prism-kernel.*Upgrade"):
        pickle.loads(saved)


def descendants(kind):
    return [kind, *(each for child in kind.__subclasses__() for each in descendants(child))]


def test_each_attribute_is_saved_or_known_to_be_made_again(prism):
    saved = {record.kind: set(record.attributes) for record in pickling.RECORDS.values()}
    assert set(descendants(Switch)) <= set(saved)
    caches = {"_m", "_unset", "edition", "_cumulative", "_places"}
    assert set(vars(Switch(prism.engine, "s", ["a"]))) - saved[Switch] == {*caches, "_values"}
    constant = {"_values", "unobserved"}
    assert set(vars(Gaussian(prism.engine, "s"))) - saved[Gaussian] == caches | constant
    assert set(vars(Unit(None))) - saved[Unit] == {"goals", "notices"}


SAMPLES = Path(__file__).parent / "released/pickles"


@pytest.mark.parametrize("number", range(1, pickling.FORMAT + 1))
def test_the_stored_sample_of_each_format(number):
    """The values follow from the counts in model.psm, from which it was made."""
    prism = pickle.loads((SAMPLES / f"format{number}.pickle").read_bytes())
    assert isinstance(prism, Prism)
    assert prism.prob("toss(head)") == pytest.approx((3 + 1) / (4 + 2))
    assert prism.prob("roll(6)") == 0.5
    assert prism.prob("wet") == pytest.approx(0.25 * 0.8)
    assert prism.prob("colour(red)") == pytest.approx(0.8)
    assert prism.prob("failure") == pytest.approx(1 / 3)
    assert prism.prob("msw(wing, long)") == 0.5
    assert prism.once("A likes B, total(T), get_prism_flag(restart, R), get_goals(_G)") == (
        {"A": "al", "B": "bo", "T": 6, "R": 2}
    )
    prism.learn(["roll(1)"])
    assert prism.prob("roll(6)") == 0.5
