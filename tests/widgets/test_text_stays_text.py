"""An atom may hold anything. It is never taken for Python, DOT, markup or a formula."""

from html.parser import HTMLParser

import pytest
from prism_widgets import draw

from prism_kernel.syntax.writer import write_term
from tests.recording import Recorder

MARKUP = '<blink onload=x>$\\bad{$&lt;"|{]\\N'
CODE = [
    "'",
    '"',
    '"""',
    "\\",
    "a\nb",
    "a\rb",
    "\0",
    "{m}",
    "%s",
    "')\n1/0#",
    "None",
    "m",
    "\x0c\u2028",
]

MODEL = """
    values(@, [@,b]).
    @(X) :- msw(@, X).
    success :- @(@).
    failure :- not(success).
    0.5::f(@).  0.5::g(@).
    h(@) :- f(@) ; g(@).
    0.4 : s(@).  0.6 : s(b).
"""


def filled(text, atom):
    return text.replace("@", write_term(atom, quoted=True))


@pytest.mark.parametrize("atom", CODE)
def test_in_compiled_clauses(prism, atom):
    prism.consult(filled(MODEL + "@(@, X) :- X = @(@), ( X == (@) -> fail ; atom(@) ).", atom))
    found = prism.once(filled("@(A, T), T =.. L, prob(@(@), P), prob(failure, Q)", atom))
    assert [found[name] for name in "ALPQ"] == [atom, [atom, atom], 0.5, 0.5]


class Page(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(markup)

    def handle_starttag(self, tag, attributes):
        self.tags |= {tag, *dict(attributes)}

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize(
    "query",
    [
        "show_graph(@(_))",
        "show_table(@(_))",
        "show_derivations(@(_))",
        "show_derivations(s(_))",
        "show_worlds(h(@))",
        "show_compiled(failure)",
        "check_model((@(_) ; @(@)))",
        "explore(@(_))",
        "histogram(20, @(_))",
        "set_sw(@, [0.4,0.6]), show_sw",
        "learn([@(@), @(b)])",
        "learn([s(@), s(b)])",
        "chindsight(@(@), _)",
        "induce_lpad([[@]-0.3, [b]-0.7], [[@,b]-[]], _)",
    ],
)
def test_in_pictures(prism, query):
    prism.consult(filled(MODEL, MARKUP))
    prism.engine.display = display = Recorder(prism.engine)
    prism.once(filled(query, MARKUP))
    pages = [Page(picture.still()) for picture in map(draw, display.views) if picture]
    assert not {"blink", "onload"} & {tag for page in pages for tag in page.tags}
    assert any("<blink" in page.text for page in pages)
