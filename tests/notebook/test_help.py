from pathlib import Path

import pytest

from prism_kernel.notebook.completion import complete, inspect
from prism_kernel.notebook.help import help_on, listing, public_builtins
from prism_kernel.notebook.reference import reference
from prism_kernel.prolog.flags import FLAGS


@pytest.fixture
def m(prism):
    prism.consult(
        "values(gene, [a,b]).\n:- set_sw(gene, [0.75,0.25]).\ngenotype(X) :- msw(gene, X)."
    )
    return prism.engine


def at_bar(function, m, text):
    return function(m, text.replace("|", ""), text.index("|"))


@pytest.mark.parametrize(
    ("text", "offered", "left_out"),
    [
        ("?- gen|", {"gene", "genotype"}, {"msw"}),
        ("p :- msw(g|, X)", {"gene"}, {"genotype", "get_sw"}),
        ("set_prism_flag(m|", {"max_depth"}, {"msw"}),
        ("p(Length) :- q(Le|", {"Length"}, {"length"}),
        ("%li|", {"%listing"}, {"%help"}),
        ("% a comment\n%|", {"%listing"}, {"%%python"}),
    ],
)
def test_completion(m, text, offered, left_out):
    _, found = at_bar(complete, m, text)
    assert offered <= set(found) and not left_out & set(found)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("atom_len|gth(a, N)", "atom_length(+"),
        ("atom_length(f(x), ')', |", "atom_length(+"),
        ("genotype(|", "genotype(X) :- msw(gene, X)."),
        ("msw(gene|, X)", "a 0.75, b 0.25"),
        ("set_prism_flag(log_sc|ale, on)", "Default: off"),
    ],
)
def test_shift_tab(m, text, expected):
    assert expected in at_bar(inspect, m, text)


def test_an_unknown_name_has_no_help(m):
    assert at_bar(inspect, m, "write(a). nonsense|") == ""
    assert "genotype" not in help_on(m, "atom_lenght")
    assert "Did you mean atom_length" in help_on(m, "atom_lenght")


def test_listing_shows_what_was_written_and_what_was_asserted(m, prism):
    prism.once("assertz(seen('A'))")
    assert listing(m) == "values(gene, [a,b]).\ngenotype(X) :- msw(gene, X).\nseen('A')."
    assert listing(m, "seen/1") == "seen('A')."


def test_every_built_in_and_flag_has_help():
    assert [b.signature for b in public_builtins() if not b.doc.strip()] == []
    assert [name for name, flag in FLAGS.items() if not flag.doc.strip()] == []


def test_the_reference_is_current():
    page = Path(__file__).parents[2] / "docs/reference.md"
    is_current = page.read_text(encoding="utf-8") == reference()
    assert is_current, "Run: python -m prism_kernel.notebook.reference docs/reference.md"
