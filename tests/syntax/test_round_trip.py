"""What is written with quotes reads back as the same term, and any text gets an answer."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from prism_kernel.errors import PrismError
from prism_kernel.prolog.unify import variant_key
from prism_kernel.syntax.listing import clause_text
from prism_kernel.syntax.lists import make_list
from prism_kernel.syntax.numerals import integer_text, read_integer
from prism_kernel.syntax.operators import Operators
from prism_kernel.syntax.reader import parse
from prism_kernel.syntax.terms import Struct, Var
from prism_kernel.syntax.writer import brief, write_term
from tests.syntax.fuzz_reader import check

TABLE = Operators()
for definition in [(150, "yf", "squared"), (800, "xf", "!"), (200, "fy", "very")]:
    TABLE.add(*definition)
TABLE.add(650, "xfx", "Is A")

WORDS = r"- + \ \+ :- , ; | -> = ^ ** * mod is table prob :: . .. [] {} $ a f A é 雨 /*"
NAMES = st.sampled_from([*WORDS.split(), "squared", "!", "very", "Is A", ""])
LEAVES = NAMES | st.text(max_size=4) | st.integers() | st.floats(allow_nan=False)
TERMS = st.recursive(
    LEAVES | st.sampled_from([Var(), Var(), 0, 1, -1]),
    lambda terms: (
        st.builds(Struct, NAMES, st.lists(terms, min_size=1, max_size=2).map(tuple))
        | st.builds(make_list, st.lists(terms, max_size=2))
    ),
    max_leaves=8,
)
PIECES = r"""( ) [ ] { } , | . - \+ :- = table mod f( X _ 1 0' 2.5 e ' " \ % /* */ é"""


@settings(max_examples=1000)
@given(TERMS, st.booleans())
def test_written_terms_read_back(term, ignore_ops):
    text = write_term(term, TABLE, quoted=True, ignore_ops=ignore_ops)
    assert variant_key(parse(text, TABLE)) == variant_key(term), text


@settings(max_examples=200)
@given(TERMS)
def test_laid_out_clauses_read_back(body):
    clause = Struct(":-", ("head", Struct(",", ("first", Struct("\\+", (body,))))))
    assert variant_key(parse(clause_text(clause, TABLE), TABLE)) == variant_key(clause)


@settings(max_examples=500)
@given(
    st.lists(st.sampled_from([*PIECES.split(), " ", "\n"]), max_size=12).map("".join) | st.text()
)
def test_any_text_gives_terms_or_a_placed_error(text):
    check(text)


@pytest.mark.parametrize(
    ("left", "middle", "right"),
    [("f(", "a", ")"), ("[", "a", "]"), ("a,", "a", ""), ("", "a", "+a"), ("\\", "a", "")],
)
def test_depth_is_no_limit(left, middle, right):
    left = left.replace("\\", "\\ ")
    text = left * 20_000 + middle + right * 20_000
    assert write_term(parse(text)).replace(" ", "") == text.replace(" ", "")


def test_long_integers():
    assert read_integer("1" + "0" * 9000) == 10**9000
    assert integer_text(1 - 10**9000) == "-" + "9" * 9000
    assert read_integer(integer_text(7**30_000)) == 7**30_000


@pytest.mark.parametrize("shape", ["f(X)", "[a|X]", "X+1", "-(X+1)"])
def test_a_cyclic_term_is_an_error(shape):
    term = parse(f"X = {shape}")
    term.args[0].ref = term.args[1]
    assert brief(term).endswith("...")
    with pytest.raises(PrismError, match="contains itself"):
        write_term(term)
