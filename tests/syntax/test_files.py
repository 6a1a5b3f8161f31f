"""Files as people save them give the same terms, or a message that names the cause."""

import io
import unicodedata
from pathlib import Path

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from prism_kernel.errors import PrismError
from prism_kernel.syntax.files import read_source, save_text


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def csv(prism):
    def load(text, options=""):
        Path("t.csv").write_bytes(text.encode() if isinstance(text, str) else text)
        return prism.once(f"load_csv('t.csv', R, [{options}{',' * bool(options)}pred([])])")["R"]

    return load


PROGRAM = "% données\nword(café).\nword('Müller à Köln')."


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(prism, encoding, newline):
    Path("mes données.psm").write_bytes(PROGRAM.replace("\n", newline).encode(encoding))
    prism.load("mes données.psm")
    assert [answer["W"] for answer in prism.query("word(W)")] == ["café", "Müller à Köln"]


def test_accents_as_separate_marks(csv):
    assert csv(unicodedata.normalize("NFD", "café,1")) == [["café", 1]]


@pytest.mark.parametrize(
    ("word", "encoding"),
    [
        ("погода", "cp1251"),
        ("天気", "shift_jis"),
        ("天気", "euc_jp"),
        ("café", "mac_roman"),
        ("café", "cp850"),
        ("pałac", "cp1250"),
    ],
)
def test_another_code_page_is_not_guessed(csv, word, encoding):
    data = f"{word},1\n".encode(encoding)
    with pytest.raises(PrismError, match="Save it as UTF-8"):
        csv(data)
    assert csv(data, f"encoding({encoding})") == [[word, 1]]


def test_comments_may_be_in_any_code_page(prism):
    Path("old.dat").write_bytes("% 天気予報\na. /* 雨 */ b.".encode("shift_jis"))
    assert prism.once("load_clauses('old.dat', C)")["C"] == ["a", "b"]


def test_a_workbook_is_named():
    Path("t.xlsx").write_bytes(b"PK\x03\x04\x14\0")
    with pytest.raises(PrismError, match="workbook"):
        read_source("t.xlsx")


@pytest.mark.parametrize(
    "text",
    [
        "name,p\na,0.5\nb,1250\n",
        "name;p\r\na;0,5\r\nb;1.250",
        "sep=;\nname;p\na;0.5\nb;1250",
        "name\tp\na\t0,5\nb\t1 250\n",
        "\nname , p\n\na , .5\n,\nb , 1250\n\n\n",
        '"name","p"\n"a","5E-1"\n"b","1,250.0"\n',
        "name,p,\na,0.5,\nb,1250,\n",
        "name|p\na|0.5\nb|+1250\n",
    ],
)
def test_dialects(csv, text, capsys):
    assert csv(text, "row_skip(1)") == [["a", 0.5], ["b", 1250]]
    assert not capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "options", "cause", "fix", "rows"),
    [
        (
            "Survey\n\nname,n\na,1\nb,2",
            "",
            r"title.*row_skip\(3\)",
            "row_skip(3)",
            [["a", 1], ["b", 2]],
        ),
        ("Survey,\nname,n\na,1", "row_skip(1)", r"title.*row_skip\(2\)", "row_skip(2)", [["a", 1]]),
        ("a;1.234\nb;2", "", "thousands", "decimal(',')", [["a", 1234], ["b", 2]]),
        ('a,"0,5"', "", "decimal comma", "decimal(',')", [["a", 0.5]]),
        ("a;0,5\nb;0.5", "", "decimal comma", "decimal('.')", [["a", "0,5"], ["b", 0.5]]),
        ("p\n0,5\n2", "", "decimal comma", "separator(;)", [["p"], [0.5], [2]]),
        ("a,b;c\nd,e;f", "", "could separate", "separator(;)", [["a,b", "c"], ["d,e", "f"]]),
        ('a,"b\nc,d', "", "double quote", "double_quote(no)", [["a", '"b'], ["c", "d"]]),
    ],
)
def test_what_is_ambiguous_names_its_cause_and_the_fix_works(csv, text, options, cause, fix, rows):
    with pytest.raises(PrismError, match=cause):
        csv(text, options)
    assert csv(text, fix) == rows


def test_uneven_rows(prism, csv, capsys):
    assert csv("a,b\nb\nb,a,a") == [["a", "b"], ["b"], ["b", "a", "a"]]
    assert not capsys.readouterr().err
    csv("a,1\nb\nc,3")
    assert "line 2" in capsys.readouterr().err
    with pytest.raises(PrismError, match=r"(?s)line 2.*has 1 cell, but most have 2"):
        prism.once("load_csv('t.csv', R, [pred(p/n)])")


def test_missing_cells(prism, csv, capsys):
    assert csv("a,,1\nb,?,2") == [["a", "", 1], ["b", "?", 2]]
    assert "option missing" in capsys.readouterr().err
    goal = "load_csv('t.csv', [p(a,X,1), p(b,Y,2)], [pred(p/n), missing, missing(?)])"
    assert prism.once(f"{goal}, var(X), var(Y), X \\== Y") is not None


def test_text_among_numbers(csv, capsys):
    table = "name,n\na,1\nb,NA\nc,3"
    csv(table)
    assert "missing('NA')" in capsys.readouterr().err
    csv(table, "missing('NA')")
    assert not capsys.readouterr().err


def test_a_title_over_what_may_be_a_header(csv, capsys):
    assert csv("Survey\nx,y\na,b", "row_skip(1)") == [["x", "y"], ["a", "b"]]
    assert "title" in capsys.readouterr().err


def test_other_options(csv):
    assert csv("#x\n1,2,3\n4,5,6", "comment, col_skip(1), col_size(1)") == [[2], [5]]
    assert csv("007,a", "parse_number(no)") == [["007", "a"]]
    assert csv("a;b\n\nc", "strict(no)") == [["a;b"], [""], ["c"]]
    assert csv("") == []


CELLS = st.text('ab ,;"\n\té|', max_size=4) | st.integers() | st.floats(-1e30, 1e30)


@given(st.integers(1, 3).flatmap(lambda n: st.lists(st.lists(CELLS, min_size=n, max_size=n))))
@example([["", "\t;"]])  # a tab divides this row too, but through its quotes
def test_saved_csv_loads_back(prism, rows):
    goal = "save_csv('o.csv', Rows), load_csv('o.csv', R, [pred([])])"
    assert prism.once(goal, Rows=rows)["R"] == rows


@pytest.mark.parametrize(
    ("quote", "text"),
    [("double", 'a,X\n"c,d",e\n'), ("single", "a,'X'\n'c,d',e\n"), ("none", "a,X\nc,d,e\n")],
)
def test_quotes_of_save_csv(prism, quote, text):
    prism.once(f"save_csv('o.csv', [[a,'X'],['c,d',e]], [quote({quote})])")
    assert Path("o.csv").read_text() == text


def test_saved_clauses_keep_every_digit(prism):
    goal = "P is 1/3, save_clauses(f, [p(P,X,X), (+), '$VAR'(1)]), load_clauses(f, L)"
    assert prism.once(f"{goal}, L = [p(P,a,Y), +, '$VAR'(1)]")["Y"] == "a"


def test_a_failed_save_leaves_the_old_file(prism, monkeypatch):
    save_text("keep.csv", "old")
    with pytest.raises(PrismError, match="atom or a number"):
        prism.once("save_csv('keep.csv', [[a], [f(x)]])")

    def interrupt(descriptor):
        raise KeyboardInterrupt

    monkeypatch.setattr("os.fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        save_text("keep.csv", "new")
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"keep.csv": "old"}


def test_a_missing_file_suggests_a_near_one(prism):
    save_text("votes.csv", "a")
    with pytest.raises(PrismError, match=r"Did you mean votes\.csv"):
        prism.once("load_csv('vote.csv', _)")


def test_data_is_found_beside_the_program(prism, capsys):
    Path("model").mkdir()
    save_text("model/d.dat", "a. b.")
    save_text("model/p.psm", ":- load_clauses('d.dat', L), write(L).")
    prism.load("model/p.psm")
    assert "[a,b]" in capsys.readouterr().out


def test_streams(prism):
    prism.once("open(f, write, S), format(S, 'p(X,Y,X).~nbad bad.~nq.~nré~n', []), close(S)")
    prism.once("open(f, append, _, [alias(log)]), put_char(log, z), close(log)")
    answer = prism.once(
        "see(f), read_term(_, [singletons([N=_])]), catch(read(_), error(syntax_error(_),_), true),"
        "read(Q), readLine(L), peek_char(P), get_code(C), at_end_of_stream, read(E), seen"
    )
    assert [answer[name] for name in "NQLPCE"] == [
        "Y",
        "q",
        [114, 233, 10],
        "z",
        122,
        "end_of_file",
    ]


def test_bytes(prism):
    prism.once("open(f, write, S, [type(binary)]), put_byte(S, 255), put_byte(S, 13), close(S)")
    assert Path("f").read_bytes() == b"\xff\r"
    goal = "open(f, read, S, [type(binary)]), get_byte(S, 255), get_byte(S, 13), get_byte(S, B)"
    assert prism.once(goal)["B"] == -1


def test_the_keyboard(prism, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("[a,\n b]. c.\n"))
    assert prism.once("read(A), read(B), read(C)") == {
        "A": ["a", "b"],
        "B": "c",
        "C": "end_of_file",
    }


def test_folders(prism):
    answer = prism.once(
        "make_directory(d), save_clauses(a, [x]), copy_file(a, 'd/b'), rename_file(a, 'd/c'),"
        "\\+ exists(a), file_property('d/c', size(S)), directory_files(d, L),"
        "delete_file('d/b'), delete_file('d/c'), delete_directory(d), \\+ directory_exists(d)"
    )
    assert answer == {"S": 3, "L": [".", "..", "b", "c"]}


def test_stream_property(prism):
    assert prism.once("stream_property(S, alias(user_output)), current_output(S)") is not None
    assert prism.once("stream_property(user_input, mode(M))") == {"M": "read"}
