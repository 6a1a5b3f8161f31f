"""An interrupt or an error, at any moment, leaves a model that works and files that are whole."""

import gc
import os
import random
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from prism_widgets import draw

from prism_kernel import Prism
from prism_kernel.errors import Halt, PrismError
from prism_kernel.program.engine import Methods
from tests.recording import Recorder

MOMENTS = int(os.environ.get("PRISM_FUZZ_ROUNDS", "8"))

HMM = """
    values(out(_), [a,b]).  values(tr(_), [s0,s1]).
    hmm(L) :- from(s0, L).
    from(_, []).
    from(S, [X|Xs]) :- msw(out(S), X), msw(tr(S), T), from(T, Xs).
    :- set_sw(out(s0), [0.9,0.1]), set_sw(out(s1), [0.2,0.8]).
"""
PATHS = """
    0.6::edge(a,b). 0.5::edge(b,c). 0.4::edge(a,c). 0.7::edge(c,a). 0.2::edge(c,d).
    path(X,Y) :- edge(X,Y).
    path(X,Y) :- edge(X,Z), path(Z,Y).
"""
AGREE = """
    values(c(_), [h,t]).
    success :- msw(c(1), X), msw(c(2), Y), X = Y.
    failure :- not(success).
"""
TABLE = """
    :- table reach/2.
    link(1,2). link(2,3). link(3,1).
    reach(X,Y) :- reach(X,Z), link(Z,Y).
    reach(X,Y) :- link(X,Y).
"""
FAMILY = """
    :- modeh(1, child(+person,+person)).  :- modeb(*, parent(+person,+person)).
    person(a). person(b). person(c). parent(a,b). parent(b,c).
"""
LEARN = (
    "random_set_seed(1), set_prism_flag(max_iterate, 5), learn([hmm([a,b,b]), hmm([b,a])]),"
    "get_sw(out(s0), R)"
)
WORK = {
    "search": (HMM, "prob(hmm([a,b,a,a]), R)"),
    "compiled search": (HMM, "prob(hmm([a,b,a,a]), R)"),
    "sweeps": (HMM, "viterbi(hmm([a,b]), R), hindsight(hmm([a,b]), from(_,_), Shares)"),
    "sampling": (HMM, "random_set_seed(1), get_samples(9, hmm([_,_]), R)"),
    "EM": (HMM, LEARN),
    "layout": (HMM, "show_graph(hmm([a,b]))"),
    "diagram": (PATHS, "prob(path(a,d), R)"),
    "negation": (AGREE, "prob(failure, R)"),
    "labels": ("0.4 : s(a). 0.6 : s(f(X)) :- s(X).", "prob(s(f(a)), R)"),
    "tabling": (TABLE, "findall(_Y, reach(1,_Y), R)"),
    "Progol": (FAMILY, "induce_lp([child(b,a), child(c,b)], [child(a,b), child(a,c)], R)"),
    "LLPAD": ("", "induce_lpad([[a]-0.3, [b]-0.7], [[a,b]-[]], R)"),
}


class Drawer(Recorder):
    def show(self, view):
        if picture := draw(view):
            picture.still()


def interrupted(action, moment=0):
    """Raise KeyboardInterrupt as the n-th call starts, as a signal may. Returns the calls made."""
    calls = 0

    def count(frame, event, _):
        nonlocal calls
        if event == "call" and (calls := calls + 1) == moment:
            raise KeyboardInterrupt

    try:
        sys.setprofile(count)
        action()
    except KeyboardInterrupt:
        assert calls == moment
    finally:
        sys.setprofile(None)
    return calls


def moments(name, action):
    calls = interrupted(action)
    return random.Random(name).sample(range(1, calls), min(MOMENTS, calls - 1))


def settings():
    return gc.isenabled(), gc.get_threshold(), sys.getrecursionlimit()


# An interrupt that lands in a finaliser is dropped by Python.
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("name", WORK)
def test_after_an_interrupt_the_same_query_gets_the_same_answer(name, monkeypatch):
    program, query = WORK[name]

    def fresh():
        prism = Prism()
        prism.consult(program)
        if name == "compiled search":
            prism.engine.methods = Methods(search="bytecode")
        if name == "layout":
            prism.engine.display = Drawer(prism.engine)
        return lambda: repr(prism.once(query)), prism.engine

    expected, before = fresh()[0](), settings()
    assert expected != "None"
    for moment in moments(name, fresh()[0]):
        ask, m = fresh()
        interrupted(ask, moment)
        assert (m.nesting, m.tasks, m.explainer, settings()) == (0, [], None, before), moment
        assert all(sum(switch.probs) == pytest.approx(1) for switch in m.switches), moment
        assert ask() == expected, moment


def moments_of_cleanup(action):
    """The calls that start or end a `with` block or a change to the process."""
    files = []

    def note(frame, event, _):
        if event == "call":
            files.append(Path(frame.f_code.co_filename).name)

    try:
        sys.setprofile(note)
        action()
    finally:
        sys.setprofile(None)
    cleaning = ("contextlib.py", "process.py", "temporary.py")
    return [moment for moment, file in enumerate(files, 1) if file in cleaning]


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("method", ["once", "decode"])
def test_an_interrupt_at_the_edge_of_a_block_leaves_nothing_changed(method):
    def fresh():
        prism = Prism()
        prism.consult("values(c, [h,t]). p(X) :- msw(c, X).")
        goal = "prob(p(h), P)" if method == "once" else "p(X)"
        return lambda: getattr(prism, method)(goal), prism.engine

    expected, before = fresh()[0](), settings()
    edges = moments_of_cleanup(fresh()[0])
    assert len(edges) > 20
    for moment in edges:
        ask, m = fresh()
        interrupted(ask, moment)
        assert (m.explainer, m.database.layers, settings()) == (None, (), before), moment
        assert ask() == expected, moment


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_an_interrupted_cell_is_loaded_wholly_or_not_at_all():
    cell = ":- op(700, xfx, likes). :- table p/1. values(c, [x,y,z]). p(2). q(2 likes 2)."

    def fresh():
        prism = Prism()
        prism.consult("values(c, [x]). p(1). q(1).")
        return prism

    def state(prism):
        return prism.once("p(P), q(Q), get_values(c, V), findall(_N, current_op(_N,_,likes), Ops)")

    new = fresh()
    chosen = moments("loading", lambda: new.consult(cell))
    for moment in chosen:
        prism = fresh()
        interrupted(lambda prism=prism: prism.consult(cell), moment)
        assert state(prism) in (state(fresh()), state(new)), moment


def test_what_an_interrupted_query_set_is_undone_before_the_next(prism):
    def interrupt(culprit):
        if len(prism.engine.tasks) > 5000:
            raise KeyboardInterrupt

    prism.consult(":- table up/1. up(N) :- b_setval(height, N), M is N + 1, up(M).")
    prism.once("nb_setval(height, ground)")
    prism.engine.watchers.append(interrupt)
    with pytest.raises(KeyboardInterrupt):
        prism.once("b_setval(height, start), up(0)")
    assert prism.once("b_getval(height, H)") == {"H": "ground"}
    assert any(kept is prism for kept in gc.get_objects())  # frozen objects are not listed


@pytest.fixture
def results(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (path := Path("results")).write_text("old.")
    return path


@pytest.mark.parametrize(
    "write", ["tell(results), write(ne)", "open(results, write, S), write(S, ne)"]
)
def test_a_stopped_query_replaces_no_file(prism, results, write):
    with pytest.raises(PrismError):
        prism.once(f"{write}, oops")
    prism.once("true")
    assert (results.read_text(), Path("results.partial").read_text()) == ("old.", "ne")


@pytest.mark.parametrize(
    "queries",
    [
        ["tell(results), write('new.'), told, see(results), read(new), seen"],
        ["tell(results), write('new.'), flush_output, load_clauses(results, [new])"],
        ["tell(results), write(ne)", "write('w.')"],
        ["tell(results), write('new.'), halt"],
    ],
)
def test_a_file_gets_what_was_written(prism, results, queries):
    with suppress(Halt):
        assert all(prism.once(query) is not None for query in queries)
    assert (results.read_text(), list(Path().iterdir())) == ("new.", [results])
