import pytest

from prism_kernel.errors import Source
from prism_kernel.syntax.operators import Operators
from prism_kernel.syntax.reader import ReadError, completeness, parse, read_sentences
from prism_kernel.syntax.writer import write_term


@pytest.mark.parametrize(
    ("text", "canonical"),
    [
        ("0.6::a ; 0.3::b :- c", ":-(;(::(0.6,a),::(0.3,b)),c)"),
        ("a:0.6 ; b:0.3 :- c", ":-(;(:(a,0.6),:(b,0.3)),c)"),
        ("1/3 : h :- b", ":-(:(/(1,3),h),b)"),
        (".5::a", "::(0.5,a)"),
        ("h <- \\+a, b", "<-(h,','(\\+(a),b))"),
        ("x = \\+ a, b", "','(=(x,\\+(a)),b)"),
        ("f(a :- b, c)", "f(:-(a,b),c)"),
        (":- dynamic table/1, in/2", ":-(dynamic(','(/(table,1),/(in,2))))"),
        ("[prob-0.3, sample=1, mode]", "[-(prob,0.3),=(sample,1),mode]"),
        ("[- 1, -1, 2-1, -(1), - a]", "[-(1),-1,-(2,1),-(1),-(a)]"),
        ("a:-\\+b, c=10..-3", ":-(a,','(\\+(b),=(c,..(10,-3))))"),
        ("x is(1+2)*3", "is(x,*(+(1,2),3))"),
        ("[7 mod(2), table = mod(2), $X]", "[mod(7,2),=(table,mod(2)),'$X']"),
        ("f('it''s',[1e-3, 'a]\\\\'], -2 )", "f('it\\'s',[0.001,'a]\\\\'],-2)"),
        ("[1..3, 1e-3, 0''', 0' , 0'\\n]", "[..(1,3),0.001,39,32,10]"),
        ("[ a , -1,'B c', 2.5 ]", "[a,-1,'B c',2.5]"),
        ("p(+t, -t, #t, ?)", "p(+(t),-(t),#(t),?)"),
        ("f(café, 雨, हिन्दी, ♠)", "f(café,雨,हिन्दी,'♠')"),
        ("\ufb01nd(cafe\u0301,\u00a0'a\u00a0b')\u200b", "find(café,'a b')"),
        ("'a\\\nb'./* end */", "ab"),
    ],
)
def test_structure(text, canonical):
    assert write_term(parse(text), quoted=True, ignore_ops=True) == canonical


# `^` in the text stands where the caret must be.
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a(1)^\na(2).", "period is missing"),
        ("a :- b^ % note\n\nc :- d.", "period is missing"),
        ("a :- b^\n:- c.", "period"),
        ("a(1).\na(2)^", "period is missing"),
        ("a(1)^.a(2).", "space or a new line after the period"),
        ("a(X) :- b(X)^.c(X).", "space or a new line after the period"),
        ("a :- msw^(c, X.\nb.", r"closing \) is missing"),
        ("a :- b^(X\nc(1).", r"closing \) is missing"),
        ("v(c, [h, t^)).", r"Expected \]"),
        ("a :- msw ^c, X).", "`c` cannot follow `msw`"),
        ("a([b,^]).", "term is missing"),
        ("a(b)^).", "closes no bracket"),
        ("a :- msw^ (c, X).", r"Remove the space .* msw\(\.\.\.\)"),
        ("^Coin(X) :- a.", r"capital letter.*coin\(\.\.\.\)"),
        ("a :- b^,.", "Nothing follows this comma"),
        ("a(^).", "brackets are empty"),
        ("a(b ^c).", "Add a comma"),
        ("a(^'b).\nc('d').", "quote is never closed"),
        ("a(don^'t).\nb.", "quote is never closed"),
        ("a. ^/* b.", "comment is never closed"),
        ("a('C:^\\Users').", "backslash"),
        ("a(^\u2018b\u2019).", "left single quotation mark.*Type '"),
        ("a(^\u201cb\u201d).", 'left double quotation mark.*Type "'),
        ("a ^\u2190 b.", "leftwards arrow.*Type :-"),
        ("a^\u2192b.", "rightwards arrow.*Type ->"),
        ("a :^\u2013 b.", "en dash.*Type -"),
        ("a^\uff08b).", r"fullwidth left parenthesis.*Type \("),
        ("a :- 1 < X ^< 3.", "cannot be chained"),
        ("a :- X ^!= 3.", r"Did you mean \\="),
        ("a(^1e999).", "too large"),
        ("a(1^st).", "cannot start with a digit"),
        ("^# a note\na.", "comment starts with %"),
        ("^// a note\na.", "comment starts with %"),
    ],
)
def test_mistakes_name_their_cause_and_place(text, cause):
    with pytest.raises(ReadError, match=cause) as caught:
        list(read_sentences(Source(text.replace("^", ""))))
    assert caught.value.span.start == text.index("^")


def test_an_operator_acts_on_the_next_sentence():
    operators = Operators()
    sentences = read_sentences(Source("first. a likes b."), operators)
    next(sentences)
    operators.add(700, "xfx", "likes")
    assert next(sentences).term.name == "likes"


@pytest.mark.parametrize("filler", ["'{}'", "/*{}*/ a", '"{}"'])
@pytest.mark.parametrize("repeats", [1, 10_000])
def test_reading_from_far_into_a_text(filler, repeats):
    before, sentence = "a. " * 10_000, f"p({filler.format('x. ' * repeats)})."
    first, second = read_sentences(Source(f"{before}{sentence} q."), start=len(before))
    assert (first.span.text, second.span.text) == (sentence, "q.")


def test_places_names_and_groundness():
    [sentence] = read_sentences(Source("% note\np(X, _) :- q(f(a), [1|X])."))
    body = sentence.term.args[1]
    assert list(sentence.names) == ["X"]
    assert sentence.locate(body).text.startswith("q(")
    assert [part.ground for part in (body, *body.args)] == [False, True, False]


@pytest.mark.parametrize(
    ("text", "verdict"),
    [
        ("", "complete"),
        ("a. b", "complete"),
        (":- op(700, xfx, likes). a likes b.", "complete"),
        ("a :-", "incomplete"),
        ("a :- b,\n", "incomplete"),
        ("f([1, 2", "incomplete"),
        ("/* note", "incomplete"),
        ("f(a.", "invalid"),
        ("a b", "invalid"),
    ],
)
def test_completeness(text, verdict):
    assert completeness(text) == verdict
