"""`load_table/3` finds columns by name in files as people save them."""

from pathlib import Path

import pytest

from prism_kernel import PrismError
from prism_kernel.values import from_python


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def table(prism):
    def load(text, template="[col(species), col(wing_cm)]", options=""):
        Path("t.csv").write_text(text, encoding="utf-8", newline="")
        goal = f"load_table('t.csv', {template}, G, [{options}]), numbervars(G, 0, _)"
        return prism.engine.text(from_python(prism.once(goal)["G"]), quoted=True)

    return load


@pytest.mark.parametrize(
    "text",
    [
        "species,wing_cm\ntern,27.5\ngull,\n",
        "Ring,Wing CM,SPECIES\r\n1,27.5,tern\r\n2,NA,gull",
        "\ufeffwing-cm;species;note\n27,5;tern;1.5\nN/A;gull;a, b\n",
        ",species,WingCm\n0,tern,27.5\n1,gull,NaN\n",
        "Birds\n\nspecies,wing_cm\ntern,27.5\n\ngull,\n\n",
        "Species,,\n,,\nring,species,wing_cm\n1,tern,27.5\n2,gull,\n,,\n",
        "Birds, by ring\nExported:,2024-05-01\nring,species,wing_cm\n1,tern,27.5\n2,gull,\n",
        "species,wing_cm,\ntern,27.5,\ngull,,\n",
        "species,wing_cm\ntern,27.5\nspecies,wing_cm\ngull,\n",
        'species\twing_cm\tnote\tnote\n"tern"\t27.5\ta\tb\n gull \t\t\t\n',
    ],
)
def test_forms_of_one_table(table, text, capsys):
    assert table(text) == "[[tern,27.5],[gull,A]]"
    assert not capsys.readouterr().err


def test_the_template(table):
    found = table("a,2020\nx,\ny,1", "f(col(a), col('A'), X, X, g(col(2020), col(2020)), k)")
    assert found == "[f(x,x,A,A,g(B,B),k),f(y,y,C,C,g(1,1),k)]"


def test_one_column(table):
    assert table("Word\n\nword\nNA\nword\n\n", "col(word)") == "[A,word,B,word]"
    assert table("word\n", "col(word)") == "[]"


def test_a_title_that_is_spelt_like_the_column(table):
    assert table("species\nring,species\n1,tern\n2,gull", "col(species)") == "[tern,gull]"


def test_integers_that_pandas_saved_with_gaps(table):
    found = table("a,b,c\n1.0,1.0,1.0\n,,2.0\n2.0,0.5,3.0", "[col(a), col(b), col(c)]")
    assert found == "[[1,1.0,1.0],[A,B,2.0],[2,0.5,3.0]]"


def test_another_column_shows_the_decimal_mark(table):
    assert table("a;b\n1.234;0,5", "col(a)") == "[1234]"


def test_the_closest_spelling_wins(table):
    assert table("x_1,x1,X1\na,b,c", "[col(x1), col('X1'), col('X_1')]") == "[[b,c,a]]"


@pytest.mark.parametrize(
    ("text", "template", "said"),
    [
        (
            "Birds\nring,species\n1,tern",
            "col(speces)",
            "line 2.*ring, species. Did you mean species",
        ),
        ("ring,species\n1,tern\n2,gull", "col(tern)", "no column tern"),
        ("kind,species\nsea,tern\nsea,gull", "col(tern)", "no column tern"),
        ("a b,a_b\n1,2", "col(ab)", "fits both column 1 .* and column 2"),
        ("a,b\n1,2\n3\n4,5", "col(a)", "line 3.*1 cell, but the header has 2"),
        ("a,b\n1,2,3\n4,5,6", "col(a)", "line 2.*3 cells"),
        ("", "col(a)", "empty"),
        ("a\n1", "f(a)", "Name a column"),
        ("a\n1", "col(A)", "no value"),
    ],
)
def test_mistakes(table, text, template, said):
    with pytest.raises(PrismError, match=f"(?s){said}"):
        table(text, template)


def test_the_option_that_a_message_asks_for_works(table, capsys):
    with pytest.raises(PrismError, match="decimal"):
        table("a;b\n1.234;x", "col(a)")
    assert table("a;b\n1.234;x", "col(a)", "decimal(',')") == "[1234]"
    table("a\n1\n?\n2", "col(a)")
    assert "missing(?)" in capsys.readouterr().err
    assert table("a\n1\n?\nNA", "col(a)", "missing(?)") == "[1,A,B]"


BIRDS = """
values(species, col('birds.csv', species)).
values(attribute(Name, _), col('birds.csv', Name)).
bird(S, W, C) :- msw(species, S), msw(attribute(wing_class, S), W), msw(attribute(clutch, S), C).
"""


def test_outcomes_from_a_file(prism):
    text = "Birds\nSpecies,Wing Class,clutch\ntern,long,10\ngull,NA,2\ngull,short,\ngull,short,2"
    Path("birds.csv").write_text(text)
    prism.consult(BIRDS)
    prism.once(
        "load_table('birds.csv', bird(col(species), col(wing_class), col(clutch)), G), learn(G)"
    )
    Path("birds.csv").unlink()
    assert prism.once("get_values(species, V)") == {"V": ["gull", "tern"]}
    assert prism.once("get_values(attribute(clutch, tern), V)") == {"V": [2, 10]}
    assert prism.prob("bird(gull, short, _)") == pytest.approx(0.75, abs=1e-3)
    with pytest.raises(PrismError, match="no column beak"):
        prism.once("get_values(attribute(beak, tern), V)")


def test_a_column_with_no_outcomes(prism):
    Path("t.csv").write_text("a,b\n1,\n2,NA")
    with pytest.raises(PrismError, match="column b has no values"):
        prism.consult("values(s, col('t.csv', b)).")
