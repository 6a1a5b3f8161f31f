"""`learn`, `log_prob`, `decode` and `marginals` on tables, against sums written out in Python."""

import datetime
import math
from decimal import Decimal
from itertools import product

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from prism_kernel import Compound, Prism, PrismError

BIRDS = """
:- set_prism_flag(learn_message, none).
values(species, [gull,tern], [0.3,0.7]).
values(wing(gull), [long,short], [0.2,0.8]).  values(wing(tern), [long,short], [0.9,0.1]).
values(eggs(gull), [1-3], [0.1,0.35,0.55]).   values(eggs(tern), [1-3], [0.6,0.4,0]).
bird(S, W, E) :- msw(species, S), msw(wing(S), W), msw(eggs(S), E).
"""
BIRD = "bird(Species, WingClass, Eggs)"
JOINT = {
    (species, wing, eggs): p * wings[w] * clutches[eggs - 1]
    for species, p, wings, clutches in [
        ("gull", 0.3, [0.2, 0.8], [0.1, 0.35, 0.55]),
        ("tern", 0.7, [0.9, 0.1], [0.6, 0.4, 0]),
    ]
    for (w, wing), eggs in product(enumerate(["long", "short"]), [1, 2, 3])
}
TAGGER = """
values(after(_), [n,v]).
values(says(n), [a,b], [0.9,0.1]).  values(says(v), [a,b], [0.2,0.8]).
tagged([], [], _).
tagged([W|Ws], [T|Ts], Last) :- msw(after(Last), T), msw(says(T), W), tagged(Ws, Ts, T).
:- set_sw(after(start), [0.6,0.4]), set_sw(after(n), [0.6,0.4]), set_sw(after(v), [0.6,0.4]).
"""
TAGGED = "tagged(Words, Tags, start)"
NOUN = {"a": 0.54 / (0.54 + 0.08), "b": 0.06 / (0.06 + 0.32), None: 0.6}  # P(n | word)
KINDS = pytest.mark.parametrize("kind", [dict, pd.DataFrame, pl.DataFrame])


@pytest.fixture
def birds(prism):
    prism.consult(BIRDS)
    return prism


def listed(table):
    """A table as a dict of lists, with None for what is missing."""
    if isinstance(table, pl.DataFrame):
        table = table.to_dict(as_series=False)
    return {name: [None if cell != cell else cell for cell in table[name]] for name in table}


ROWS = st.lists(
    st.tuples(
        *map(st.sampled_from, (["gull", "tern", None], ["long", "short", None], [1, 2, 3, None]))
    ),
    min_size=1,
    max_size=6,
)


@KINDS
@settings(max_examples=15)
@given(ROWS)
def test_against_enumeration(kind, rows):
    (prism := Prism()).consult(BIRDS)
    names = ["species", "Wing class", "EGGS"]
    table = kind({name: [row[i] for row in rows] for i, name in enumerate(names)})
    logs = prism.log_prob(BIRD, table=table)
    best, chances = prism.decode(BIRD, table=table), prism.marginals(BIRD, "WingClass", table=table)
    assert type(best) is type(chances) is kind
    best, chances = listed(best), listed(chances)
    assert list(best) == ["Species", "WingClass", "Eggs"]
    for i, row in enumerate(rows):
        fits = {
            k: p
            for k, p in JOINT.items()
            if all(c in (v, None) for c, v in zip(row, k, strict=True))
        }
        total = sum(fits.values())
        assert math.exp(logs[i]) == pytest.approx(total)
        assert tuple(c[i] for c in best.values()) == (max(fits, key=fits.get) if total else row)
        found = {wing: column[i] for wing, column in chances.items()}
        if total:
            long = sum(p for k, p in fits.items() if k[1] == "long") / total
            assert [found.get("long", 0), found.get("short", 0)] == pytest.approx([long, 1 - long])
        else:
            assert set(found.values()) <= {None}


@KINDS
def test_learn(birds, kind):
    table = kind(
        {"Species": ["gull"] * 3 + ["tern"], "wing_class": ["long", "short", "short", "long"]}
    )
    statistics = birds.learn(BIRD, table=table)
    assert birds.get_sw("wing(gull)") == pytest.approx([1 / 3, 2 / 3])
    assert statistics["log_likelihood"] == pytest.approx(math.log(1 / 4 * (2 / 4) ** 2 / 4))
    assert statistics["bic"] < statistics["log_likelihood"]


def test_learn_with_counts_and_with_values(birds):
    birds.learn("count(bird(Species, _, _), N)", table={"species": ["gull", "tern"], "n": [1.0, 3]})
    assert birds.get_sw("species") == pytest.approx([0.25, 0.75])
    birds.learn(BIRD, Species="gull", Eggs=2)
    assert birds.get_sw("eggs(gull)") == pytest.approx([0, 1, 0])


def test_no_table(birds):
    assert birds.log_prob(BIRD, Species="tern", Eggs=math.nan) == pytest.approx(math.log(0.7))
    assert birds.decode(BIRD, Eggs=3.0) == {"Species": "gull", "WingClass": "short", "Eggs": 3}
    assert birds.log_prob(Compound("bird", ("gull", None, None))) == pytest.approx(math.log(0.3))
    found = birds.marginals(BIRD, "Species", WingClass="long")
    assert listed(found) == {"gull": [pytest.approx(6 / 69)], "tern": [pytest.approx(63 / 69)]}


def test_the_index_and_the_order_are_kept(birds):
    index = pd.MultiIndex.from_tuples([("b", 2), ("a", 1), ("b", 2)], names=["site", "visit"])
    table = pd.DataFrame({"eggs": [3, 1, 3], 0: "x"}, index=index)
    best, chances = birds.decode(BIRD, table), birds.marginals(BIRD, "Eggs", table)
    assert best.index.equals(index) and chances.index.equals(index)
    assert best["Species"].tolist() == ["gull", "tern", "gull"]
    assert chances[3].tolist() == pytest.approx([1, 0, 1])
    assert list(table.columns) == ["eggs", 0]


@KINDS
def test_no_rows(birds, kind):
    table = kind({"eggs": []})
    assert birds.log_prob(BIRD, table).shape == (0,)
    assert listed(birds.decode(BIRD, table)) == {"Species": [], "WingClass": [], "Eggs": []}
    assert listed(birds.marginals(BIRD, "Species", table)) == {}
    with pytest.raises(PrismError, match="no observations"):
        birds.learn(BIRD, table)


def test_keywords_and_underscores_take_no_column(birds):
    table = {"species": ["tern"], "eggs": [3], "wing class": ["long"]}
    assert birds.decode(BIRD, table, Species=None, WingClass="short") == (
        {"Species": ["gull"], "WingClass": ["short"], "Eggs": [3]}
    )
    assert birds.decode("bird(_Species, _, Eggs)", table) == {"Eggs": [3]}


@pytest.mark.parametrize(
    "table",
    [
        {"eggs": [1.0, math.nan, 2.0]},
        {"eggs": (np.int8(1), pd.NA, np.float32(2))},
        {"eggs": [Decimal(1), pd.NaT, Decimal("2.0")]},
        {"eggs": np.array([1, np.nan, 2])},
        {"eggs": np.ma.array([1, 9, 2], mask=[0, 1, 0])},
        {"eggs": pd.Series([1, None, 2], index=[5, 3, 1], dtype="Int64")},
        {"eggs": pl.Series([1, None, 2])},
        *(
            pd.DataFrame({"eggs": pd.Series([1, None, 2], dtype=dtype)})
            for dtype in ("float32", "Int8", "Float64", "category", object)
        ),
        pl.DataFrame({"eggs": [1.0, math.nan, 2.0]}),
        pl.DataFrame({"eggs": pl.Series([1, None, 2], dtype=pl.UInt8)}),
    ],
)
def test_integers_with_a_gap(birds, table):
    assert np.exp(birds.log_prob(BIRD, table)) == pytest.approx([0.45, 1, 0.385])


@pytest.mark.parametrize(
    "table",
    [
        *(
            pd.DataFrame({"species": pd.Series(["gull", None], dtype=dtype)})
            for dtype in ("string", "category", object, None)
        ),
        *(
            pl.DataFrame({"species": pl.Series(["gull", None], dtype=dtype)})
            for dtype in (pl.Categorical, pl.Enum(["tern", "gull"]))
        ),
        {"species": [np.str_("gull"), None]},
    ],
)
def test_text_with_a_gap(birds, table):
    assert np.exp(birds.log_prob(BIRD, table)) == pytest.approx([0.3, 1])


@KINDS
def test_text_is_an_atom_and_floats_are_exact(prism, kind):
    prism.consult("values(c, [h]). p(T, X) :- atom(T), float(X), msw(c, h).")
    columns = {"T": ["Gull", "1", "NA", "", "a), halt"], "X": [0.1 + 0.2, 1e-300, 1.0, -1e300, 2.5]}
    assert prism.log_prob("p(T, X)", kind(columns)).tolist() == [0] * 5
    assert listed(prism.decode("p(T, X)", kind(columns))) == columns


def test_bins_and_huge_integers(prism):
    prism.consult("values(c, ['(0, 10]','(10, 20]'], [0.2,0.8]). p(Bin, _) :- msw(c, Bin).")
    bins = pd.DataFrame({"bin": pd.cut([15, 3, 99], [0, 10, 20])})
    assert np.exp(prism.log_prob("p(Bin, _)", bins)) == pytest.approx([0.8, 0.2, 1])
    ids = pl.DataFrame({"id": pl.Series([2**63 + 5], dtype=pl.UInt64)})
    assert listed(prism.decode("p(_, Id)", ids)) == {"Id": [2**63 + 5]}


@KINDS
def test_booleans(prism, kind):
    prism.consult("values(c, [true,false], [0.2,0.8]).")
    best = prism.decode("msw(c, Sick)", kind({"sick": [True, None, False]}))
    assert listed(best) == {"Sick": [True, False, False]}


def test_a_whole_number_is_spelt_as_its_switch_has_it(prism):
    prism.consult("""values(dose, [0.5,1.0,2.0]). values(stars, [1-4]). values(size, [0.25,6,7]).
        p(D, S, Z) :- msw(dose, D), msw(stars, S), msw(size, Z).""")
    table = {"d": [1, 0.5, 2], "s": [1.0, None, 3.0], "z": [0.25, 6.0, 7.0]}
    assert np.exp(prism.log_prob("p(D, S, Z)", table)) == pytest.approx([1 / 36, 1 / 9, 1 / 36])
    assert prism.log_prob("p(D, S, _)", D=1.0, S=1) == pytest.approx(math.log(1 / 12))


@KINDS
def test_lists(prism, kind, capsys):
    prism.consult(TAGGER)
    sentences = [["a", "b"], [], ["b", None, "a"], ["a", "c"]]
    table = kind({"words": sentences})
    assert listed(prism.decode(TAGGED, table))["Tags"] == [["n", "v"], [], ["v", "n", "n"], None]
    nouns = listed(prism.marginals(TAGGED, "Tags", table))["n"]
    assert nouns == [*(pytest.approx([NOUN[w] for w in s]) for s in sentences[:3]), None]
    assert "In row 3, column words: c is not an outcome" in capsys.readouterr().err
    found = prism.marginals(TAGGED, "Tags", Words=np.array(["b", "a"]))
    assert found["n"] == pytest.approx([NOUN["b"], NOUN["a"]])


def test_an_unknown_letter_far_into_a_sequence(prism, capsys):
    prism.consult(TAGGER)
    prism.engine.methods = prism.engine.methods._replace(search="bytecode")
    assert prism.log_prob(TAGGED, Words=["a"] * 50 + ["c"]) == -math.inf
    assert "In Words: c is not an outcome of the switch says(" in capsys.readouterr().err


@KINDS
def test_values_of_mixed_kinds(prism, kind):
    prism.consult("values(c(1), [1,'1',f(x)], [0.5,0.3,0.2]). values(c(2), [f(x)]).")
    prism.consult("p(N, V) :- msw(c(N), V).")
    table = kind({"n": [1, 2]})
    assert listed(prism.decode("p(N, V)", table))["V"] == [1, Compound("f", ("x",))]
    found = listed(prism.marginals("p(N, V)", "V", table))
    labels = ["1", "'1'", "f(x)"] if kind is pl.DataFrame else [1, "1", "f(x)"]
    assert [found[label][0] for label in labels] == pytest.approx([0.5, 0.3, 0.2])


def test_a_value_that_is_no_outcome(birds, capsys):
    table = pd.DataFrame({"Wing class": ["long", "lng", "short"]}, index=["A7", "B2", "C1"])
    said = (
        "In row B2, column Wing class: lng is not an outcome of the switch wing(gull), which has "
        "[long,short]. Did you mean long?"
    )
    for ask in (birds.log_prob, birds.decode, lambda *both: birds.marginals(BIRD, "Eggs", table)):
        ask(BIRD, table)
        assert said in capsys.readouterr().err
    with pytest.raises(PrismError, match=r"\(row B2\)") as caught:
        birds.learn(BIRD, table)
    assert said in str(caught.value)


def test_the_column_at_fault_is_told_from_one_with_the_same_value(prism, capsys):
    prism.consult("values(a, [1,2]). values(b, [0,1]). p(A, B) :- msw(a, A), msw(b, B).")
    prism.log_prob("p(A, B)", {"a": [2], "b": [2]})
    assert "In row 0, column b: 2 is not an outcome of the switch b" in capsys.readouterr().err


def test_impossible_rows_are_never_silent(birds, capsys):
    logs = birds.log_prob(BIRD, {"species": ["tern"] * 12 + ["gull"], "eggs": [3] * 13})
    assert logs.tolist() == [-math.inf] * 12 + [pytest.approx(math.log(0.3 * 0.55))]
    said = capsys.readouterr().err
    assert "12 of the 13 rows (0, 1, 2," in said and "pseudo counts" in said
    assert birds.decode(BIRD, Species="tern", Eggs=3) is None
    assert "cannot produce bird(tern," in capsys.readouterr().err
    with pytest.raises(PrismError, match="In Eggs: 4 is not an outcome"):
        birds.marginals(BIRD, "Species", Eggs=4)


@pytest.mark.parametrize("name", ["Egs", "Gegs", "EggsLaid"])
def test_a_misspelt_variable(birds, capsys, name):
    table = {"species": ["gull"], "eggs": [1], "ring": [7]}
    birds.log_prob(BIRD, table)
    assert not capsys.readouterr().err
    birds.log_prob(f"bird(Species, Wing, {name})", table)
    assert f"{name} has no column, so it is hidden. Did you mean eggs?" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ({"egs": [1]}, "No variable of the goal has a column.*Did you mean egs"),
        ({"wing_class": ["long"], "wing class": ["long"]}, "WingClass fits both"),
        (pd.DataFrame([[1, 2]], columns=["eggs", "eggs"]), "distinct names.*eggs"),
        ({"eggs": [1], "species": []}, "differ in length"),
        ({"species": "gull"}, "not a list"),
        ({"eggs": [1, math.inf]}, "In row 1, column eggs: No term stands for inf"),
        ({"eggs": [datetime.date(2020, 1, 1)]}, "In row 0, column eggs"),
        ({"eggs": np.array(["2020-01-01"], "datetime64[ns]")}, "In row 0, column eggs"),
        ([{"eggs": 1}], "data frame or a dict of columns"),
        (pl.LazyFrame({"eggs": [1]}), "collect"),
    ],
)
def test_bad_tables(birds, table, said):
    with pytest.raises(PrismError, match=f"(?s){said}"):
        birds.log_prob(BIRD, table)


def test_other_mistakes(birds):
    with pytest.raises(PrismError, match=r"no variable species\. Did you mean Species"):
        birds.marginals(BIRD, "species", Eggs=1)
    with pytest.raises(PrismError, match=r"no variable Egs\. Did you mean Eggs"):
        birds.decode(BIRD, Egs=1)
    with pytest.raises(PrismError, match="needs a goal"):
        birds.learn(pd.DataFrame({"eggs": [1]}))
    with pytest.raises(PrismError, match="one goal first"):
        birds.learn(table={"eggs": [1]})
    with pytest.raises(PrismError, match="no predicate brid/1"):
        birds.log_prob("brid(Eggs)", {"eggs": [1]})


def test_outcomes_from_the_table_that_is_learned(prism):
    prism.consult("values(s, col(size)). p(S, ok) :- msw(s, S).")
    with pytest.raises(PrismError, match="learn"):
        prism.log_prob("p(Size, _)", {"size": [1]})
    prism.learn("p(Size, _)", {"size": [2.0, 2.0, 1.0, 2.0]})
    assert prism.log_prob("p(Size, _)", {"size": [3, 1]}).tolist() == [-math.inf, math.log(0.25)]
    with pytest.raises(PrismError, match="cannot produce"):
        prism.learn("p(Size, not_ok)", {"size": [8, 9]})
    assert prism.prob("p(2, _)") == 0.75
    prism.learn("p(Size, _)", {"size": [2.0, None, 1.0, 3.0]})
    assert repr(prism.once("get_values(s, V)")["V"]) == "[1, 2, 3]"


@KINDS
def test_the_parameters_as_a_table(prism, kind):
    prism.consult(
        "values(d('A'), [1,x], fix@[0.25,0.75]). values(c, real). :- set_sw(c, norm(1,4))."
    )
    assert listed(kind(prism.parameters())) == {
        "switch": ["c", "d('A')", "d('A')"],
        "outcome": ["real", "1", "x"],
        "probability": [None, 0.25, 0.75],
        "mean": [1, None, None],
        "variance": [4, None, None],
        "fixed": [False, True, True],
    }


@KINDS
def test_a_column_of_measurements(prism, kind, capsys):
    prism.consult("""values(kind, col(kind)). values(mass(_), real).
        p(K, M) :- msw(kind, K), msw(mass(K), M).""")
    masses = {"a": [1.0, 2.0, 4.5], "b": [10.1, 12.0, 17.0]}
    prism.learn("p(Kind, Mass)", kind({"kind": list("aaabbb"), "mass": masses["a"] + masses["b"]}))
    joint = {k: norm(np.mean(xs), np.std(xs)).pdf([3, 7]) / 2 for k, xs in masses.items()}
    total, table = joint["a"] + joint["b"], kind({"mass": [3.0, 7.0, None]})
    assert np.exp(prism.log_prob("p(Kind, Mass)", table)) == pytest.approx([*total, 1])
    found = listed(prism.marginals("p(Kind, Mass)", "Kind", table))
    assert found["a"] == pytest.approx([*joint["a"] / total, 0.5])
    best = listed(prism.decode("p(Kind, Mass)", table))
    assert best["Kind"][:2] == ["a", "b"]
    assert best["Mass"] == pytest.approx([3, 7, np.mean(masses[best["Kind"][2]])])
    assert prism.log_prob("p(Kind, Mass)", kind({"mass": ["heavy"]})) == [-math.inf]
    assert "In row 0, column mass: heavy is not an outcome" in capsys.readouterr().err


def test_failed_tries_are_allowed_for(prism):
    prism.consult("""values(c, [a,b]).
        :- set_prism_flag(learn_message, none), set_prism_flag(epsilon, 1.0e-12).
        same(X) :- msw(c, X), msw(c, X).
        success :- same(_).
        failure :- not(success).""")
    prism.learn(["failure", "same(X)"], {"x": list("aaaab")})
    assert prism.get_sw("c") == pytest.approx([2 / 3, 1 / 3], abs=1e-5)


def test_decoding_leaves_a_whole_column_as_it_was(birds):
    table = pd.DataFrame({"eggs": [1.0, 3.0]})
    assert birds.decode(BIRD, table)["Eggs"].equals(table["eggs"])
