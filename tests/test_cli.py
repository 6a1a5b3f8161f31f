import subprocess
import sys

import pytest

from prism_kernel.cli import execute


@pytest.fixture
def model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return (tmp_path / "model.psm").write_text


@pytest.mark.parametrize(
    ("text", "status", "out", "err"),
    [
        ("prism_main :- write(hi).", 0, "hi\nyes\n", ""),
        ("prism_main :- fail.", 0, "\nno\n", ""),
        ("prism_main. prism_main(Args) :- writeq(Args).", 0, "['1','-x']\nyes\n", ""),
        ("prism_main :- write(a), halt, write(b).", 0, "a", ""),
        ("prism_main :- halt(3).", 3, "", ""),
        ("prism_main :- throw(ball).", 1, "", "ball"),
        ("prism_main :-\n  missing(1).", 1, "", "model.psm, line 2"),
        ("prism_main :- a b.", 1, "", "Syntax error"),
        ("p(1). :- p(_).", 1, "", "no prism_main"),
        ("p(1). p(2). ?- p(X). ?- p(3).", 0, "X = 1\nno\n", ""),
        (":- initialization(main). main :- write(hi).", 0, "hi", ""),
        ("0.25::a. query(a).", 0, "a: 0.25\n", ""),
    ],
)
def test_run(model, capsys, text, status, out, err):
    model(text)
    assert execute(["run", "model", "1", "-x"]) == status
    printed = capsys.readouterr()
    assert printed.out == out
    assert err in printed.err and bool(err) == bool(printed.err)


@pytest.mark.parametrize("name", ["model.psm", "prism:model", "prismn:model.psm", "load:model"])
def test_the_ways_to_name_a_file(model, name):
    model("prism_main :- halt(7).")
    assert execute(["run", name]) == 7


def test_a_missing_file(model, capsys):
    assert execute(["run", "nowhere"]) == 1
    assert "no file nowhere" in capsys.readouterr().err


def test_a_bug_of_ours_is_no_traceback(model, capsys, monkeypatch):
    model("prism_main.")
    monkeypatch.setattr("prism_kernel.program.loader.load_file", None)
    assert execute(["run", "model"]) == 1
    message = capsys.readouterr().err
    assert "Internal error at loader.py" in message and "Traceback" not in message


def test_a_small_run_is_light_and_leaves_its_files_whole(model, tmp_path):
    model("""
        values(coin, [h,t]). toss(X) :- msw(coin, X).
        prism_main :- learn([toss(h), toss(h), toss(t), toss(h)]), prob(toss(h), P),
            open(out, write, Unclosed), write(Unclosed, P), halt(4).
    """)
    command = [sys.executable, "-X", "importtime", "-m", "prism_kernel", "run", "model"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, (tmp_path / "out").read_text()) == (4, "0.75")
    imported = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "prism_kernel" in imported
    heavy = {"IPython", "ipykernel", "ipywidgets", "jupyter_core", "matplotlib", "numba", "scipy"}
    assert not imported & heavy


@pytest.mark.parametrize(("prefix", "out"), [("prismn:", "h"), ("prism:", "free")])
def test_under_prismn_a_double_negation_gives_values(model, capsys, prefix, out):
    model("""
        values(c, [h]).  toss(X) :- msw(c, X).
        seen(X) :- not(not(toss(X))).
        prism_main :- sample(seen(X)), ( var(X) -> write(free) ; write(X) ).
    """)
    assert execute(["run", f"{prefix}model"]) == 0
    assert capsys.readouterr().out == f"{out}\nyes\n"


def test_a_reader_that_stops_early_gets_no_complaint(model):
    model("prism_main :- between(1, 1000000, N), writeln(N), fail.")
    command = [sys.executable, "-m", "prism_kernel", "run", "model"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as run:
        assert run.stdout.readline().strip() == b"1"
        run.stdout.close()
        assert (run.stderr.read(), run.wait()) == (b"", 141)
