import pytest

from prism_kernel.errors import PrismError


@pytest.fixture
def printed(prism, capsys):
    def run(goal):
        assert prism.once(goal) is not None
        return capsys.readouterr().out

    return run


# As PRISM 2.4.2a prints them.
@pytest.mark.parametrize(
    ("goal", "text"),
    [
        (
            "write([1-(-1), -(-(a)), 1-(2-3), -(2+3), \\+ (a,b)])",
            "[1- -1,- -a,1-(2-3),- (2+3),\\+ (a,b)]",
        ),
        ("write((a :- b, c ; d -> e))", "a:-b,c ; d->e"),
        (
            "write([a is b+c, a = \\+b, (a:-b), {a,b}, (-)-(-)])",
            "[a is b+c,a=(\\+b),(a:-b),{a,b},(-)-(-)]",
        ),
        (
            "writeq(['A b', 'it''s', '', 'a\\nb', f(','), -(1)])",
            "['A b','it\\'s','','a\\nb',f(','),- (1)]",
        ),
        ("write([1.0, 0.1, 1.0e22, 1.5e-7, '$VAR'(1)])", "[1.0,0.1,1.0e+22,1.5e-07,B]"),
        ("X is 0.1+0.2, write(X)", "0.3"),
        ("print('A b'), display(1+2), write_string(\"ab\")", "'A b'+(1,2)\"ab\""),
        ("write_canonical(('$VAR'(1), a:b))", "','('$VAR'(1),:(a,b))"),
        ("portray_clause(f(X, Y, X, 1+2))", "f(A, _, A, 1+2).\n"),
        (
            "portray_clause((a(X,Y) :- b(X,[1,2]), (c -> d ; e, Y), \\+f))",
            "a(A, B) :-\n        b(A, [1,2]),\n        (   c ->\n            d\n"
            "        ;   e,\n            B\n        ),\n        \\+f.\n",
        ),
        (
            'format("~f ~e ~g ~2f ~0f ~2f", [0.1,0.1,0.1,3,2.5,1+2])',
            "0.100000 1.000000e-01 0.1 3.00 2 3.00",
        ),
        ('format("~2d ~d ~8r ~16R ~c~3c", [314,1.0,64,255,65,66])', "314 1 100 FF ABBB"),
        ('format("~s ~i~w ~k ~~ ~*c", ["ab",x,y,a+b,3,0\'x])', "ab y +(a,b) ~ xxx"),
        (
            'format("~w~10|~w~t~10+~w~t~w~10+~`-t~40|", [a,b,c,d])',
            "a         b         c        d----------",
        ),
        ('format("~w", hello), format("~w", [a,b])', "hello[a,b]"),
    ],
)
def test_printed_forms_of_prism(printed, goal, text):
    assert printed(goal) == text


# As SWI-Prolog 9 prints them.
@pytest.mark.parametrize(
    ("goal", "text"),
    [
        ("X is 0.1+0.2, writeq(X)", "0.30000000000000004"),
        ("format('~D ~a~N~N~t~w~t~7|!', [1234567, a, mid])", "1,234,567 a\n  mid  !"),
        ("write(abc), format('~t~w~6|~@', [x, write(y)])", "abc  xy"),
        ("write_term(f(X,'A',1+2), [variable_names(['X'=X]), ignore_ops(true)])", "f(X,A,+(1,2))"),
        ("with_output_to(atom(A), (write(a), tab(1+1), put_char(b))), writeq(A)", "'a  b'"),
        ("format(atom(A), '~a!', [hi]), format(codes(C), 'a', []), print(A-C)", "'hi!'-[97]"),
        ("term_to_atom(T, 'f(X, 1+2, X)'), T = f(a, _, B), write(B)", "a"),
    ],
)
def test_printed_forms_of_swi(printed, goal, text):
    assert printed(goal) == text


def test_max_depth(printed):
    assert printed("write_term(f(g(h(a)), [1,2,3]), [max_depth(2)])") == "f(g(...),[1|...])"


@pytest.mark.parametrize(
    ("goal", "cause"),
    [
        ("format('~w ~w', [a])", "needs 2 arguments, but has 1"),
        ("format('~y', [a])", "no directive ~y"),
        ("format('~d', [0.5])", "Expected an integer"),
        ("format('~999999999n')", "count must be"),
        ("write(nowhere, a)", "no stream nowhere"),
        ("write(user_input, a)", "opened for reading"),
        ("write_term(a, [quoted(yes)])", "true or false"),
        ("op(1201, xfx, a)", "0 to 1200"),
        ("op(200, xfx, ',')", "Cannot modify"),
    ],
)
def test_errors(prism, goal, cause):
    with pytest.raises(PrismError, match=cause):
        prism.once(goal)


def test_a_flood_stops_but_files_and_later_queries_do_not(prism, capsys, tmp_path):
    prism.consult("flood :- write(hello), flood.\n:- set_prism_flag(max_output, 1002).")
    with pytest.raises(PrismError, match="max_output"):
        prism.once("flood")
    assert len(capsys.readouterr().out) == 1002
    prism.once("tell(F), tab(5000), told, tab(1000)", F=str(tmp_path / "big"))
    assert len(capsys.readouterr().out) == 1000
    assert (tmp_path / "big").stat().st_size == 5000


def test_an_error_ends_capturing_and_telling(prism, printed, tmp_path):
    assert printed("catch(with_output_to(atom(_), throw(x)), x, write(back))") == "back"
    with pytest.raises(PrismError):
        prism.once("tell(F), write(kept), throw(x)", F=str(tmp_path / "log"))
    assert printed("write(back)") == "back"
    assert (tmp_path / "log").read_text() == "kept"


def test_python_shows_a_free_variable_as_write_does(prism):
    first, second, again = map(repr, prism.once("L = [_X,_Y,_X]")["L"])
    assert first[0] == "_" and first[1:].isdigit()
    assert first == again != second
