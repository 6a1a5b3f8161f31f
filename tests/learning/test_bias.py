import pytest

from prism_kernel import PrismError
from prism_kernel.views import Notice

SWITCHES = "values(c, [h,t]).  values(d, [h,t]).  values(stuck, [h,t], fix@[1.0,0.0]).\n"
AGREE = "p(X) :- msw(c, X), msw(d, X).\n"
ENDLESS = """p(L) :- q(0, L).
    q(_, []) :- msw(c, t).
    q(K, [x|T]) :- msw(c, h), J is K+1, J > 0, q(J, T)."""


def warnings(prism, views, program, data):
    prism.consult(SWITCHES + program)
    prism.once(f"learn({data})")
    return [view.message for view in views if isinstance(view, Notice) and "biased" in view.message]


def test_the_warning_says_what_to_add(prism, views):
    (message,) = warnings(prism, views, AGREE, "[p(h), p(t)]")
    assert "failure :- not(success). and success :- p(_)." in message
    assert "learn([failure|Goals])" in message


def test_a_defined_failure_is_used_when_the_goal_has_inputs(prism, views):
    program = "p(N, X) :- N > 0, msw(c, X), msw(d, X).  failure :- not(p(1, _))."
    (message,) = warnings(prism, views, program, "[p(1, h)]")
    assert "define" not in message


@pytest.mark.parametrize(
    ("program", "data"),
    [
        (AGREE + "failure :- not(p(_)).", "[failure, p(h)]"),
        ("p(X, Y) :- msw(c, X), msw(d, Y).", "[p(h, t)]"),
        (AGREE + "q(X) :- msw(c, X), msw(d, Y), X \\= Y.", "[p(h), q(t)]"),
        (AGREE + "failure :- not(p(_)).  q(X) :- msw(c, X).", "[q(h)]"),
        ("p(X) :- msw(stuck, h), msw(c, X).", "[p(h)]"),
        ("p(K, X) :- K == a, msw(c, X).", "[p(a, h)]"),
        ("p(N, X) :- N > 0, msw(c, X).", "[p(1, h)]"),
        ("wet :- msw(c, h).", "[wet]"),
        ("p([]) :- msw(c, t).  p([X|T]) :- msw(c, h), msw(d, X), p(T).", "[p([h])]"),
        (ENDLESS, "[p([x])]"),
    ],
)
def test_no_false_alarm(prism, views, program, data):
    assert warnings(prism, views, program, data) == []


def test_an_undefined_failure_is_explained(prism):
    prism.consult(SWITCHES + AGREE)
    with pytest.raises(PrismError, match=r"failure :- not\(success\)"):
        prism.learn(["failure", "p(h)"])
