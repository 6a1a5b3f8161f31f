"""The steppers of Progol and LLPAD in the real JupyterLab."""

import re
from itertools import product

from playwright.sync_api import expect

from tests.induction.problems import COIN, COIN_BIAS, EXAMPLES, GRANDMOTHER, HOSTILE, QUOTED

LEARN = "?- findall(_E, pos(_E), _Ps), findall(_E, neg(_E), _Ns), induce_lp(_Ps, _Ns, _)."


def insert_and_run(notebook, cell):
    """Press the button under a learned program, run the new cell, and give its text."""
    notebook.output(cell).get_by_role("button", name="Put in a new cell").click()
    source = notebook.sources()[cell + 1]
    notebook.run(cell + 1)
    return source


def test_progol_steps_through_its_search(lab):
    animals = (EXAMPLES / "animal_taxonomy.psm").read_text(encoding="utf-8")
    with lab.open([GRANDMOTHER, LEARN, "?- grandmother(G, ida).", animals, "?- prism_main."]) as nb:
        nb.run(0)
        output = nb.run(1)
        rule = "grandmother(A,B) :- parent(A,C), parent(C,B), female(A)."
        expect(output.locator("[data-current]")).to_have_text(rule)
        expect(output.locator(".clause.best > text")).to_have_text(
            re.compile(r"^female\(A\).*f=1$")
        )
        used = ["grandmother(A,B)", "parent(A,C)", "parent(C,B)", "female(A)"]
        expect(output.locator("[data-bottom] .used")).to_have_text(used)
        expect(output.locator("[data-examples=positive] .covered")).to_have_count(5)
        expect(output.locator("[data-examples=negative] .covered")).to_have_count(0)

        output.get_by_role("slider").fill("0")
        expect(output.locator("[data-formula]")).to_contain_text("(1 + 95 + 0)) = \u221291")
        expect(output.locator(".clause:not(.waiting)")).to_have_count(1)
        expect(output.locator("[data-examples=negative]")).to_contain_text("Covers 95 of the 95")
        output.get_by_role("button", name="Forward").click()
        expect(output.locator("[data-current]")).to_have_text("grandmother(A,B) :- parent(A,C).")
        output.get_by_role("slider").fill("3")
        expect(output.locator("[data-verdict]")).to_contain_text("(inequality 6)")
        expect(output.locator(".clause.current.pruned")).to_have_count(1)

        assert insert_and_run(nb, 1).startswith("grandmother(A, B) :-")
        expect(nb.run(3)).to_contain_text("G = cat")

        nb.run(4)
        output = nb.run(5)
        output.get_by_label("Example to generalise").select_option(index=3)
        expect(output.locator("[data-current]")).to_contain_text("covering(A,scales)")
        expect(output.locator("[data-examples=positive] .done")).to_have_count(16)
        expect(output.locator(".prism-source")).to_contain_text("0.25 : class(A, bird)")


def test_llpad_steps_through_its_stages(lab):
    cells = [f"?- induce_lpad({COIN}, {COIN_BIAS}, _).", "?- prob(heads(coin), P)."]
    with lab.open(cells) as notebook:
        output = notebook.run(0)
        math = output.locator("[data-math]")
        expect(math).to_have_text("Program 1 of 8: d1, c1, c7, c8")
        expect(output.locator("[data-total=program] td")).to_have_text(
            ["0.45", "0.45", "0.06", "0.04"]
        )
        output.get_by_role("button", name="Disjunctive clauses").click()
        expect(math).to_have_text("c1 = biased(coin):0.1 ; fair(coin):0.9.")
        expect(output.locator("tr[data-clause]:not(.waiting)")).to_have_count(2)
        output.get_by_role("button", name="Constraints").click()
        expect(math).to_have_text("x1 + x3 \u2264 1")
        output.get_by_role("slider").fill("15")
        expect(math).to_contain_text("x5 log 0.4 + x7 log 0.4 = log 0.04")
        output.get_by_role("slider").fill("23")
        expect(math).to_have_text("Program 8 of 8: d1, c3, c5, c6")
        assert ":- toss(coin), biased(coin)." in insert_and_run(notebook, 0)
        expect(notebook.run(2)).to_contain_text("P = 0.51")


def test_atoms_stay_text_live_and_saved(lab):
    kinds = "".join(f"kind({i}, {atom}).\n" for i in range(6) for atom in QUOTED)
    program = f":- modeh(1, t(+x, #k)), modeb(*, kind(+x, #k)).\n{kinds}"
    examples = ", ".join(f"t({i}, {QUOTED[0]})" for i in range(6))
    negatives = ", ".join(f"t({atom}, {QUOTED[0]})" for atom in QUOTED)
    worlds = ", ".join(f"[{atom}]-1/3" for atom in QUOTED)
    cells = [
        f"{program}?- induce_lp([{examples}], [{negatives}], _).",
        f"?- induce_lpad([{worlds}], [[{', '.join(QUOTED)}]-[]], _).",
    ]
    with lab.open(cells) as notebook:
        notebook.run_all()
        for selector, cell in [("[data-bottom]", 0), ("[data-examples=negative]", 0), ("table", 1)]:
            for atom in QUOTED:
                expect(notebook.output(cell).locator(selector)).to_contain_text(atom)
        expect(notebook.output(0).locator(".clause > text").first).to_contain_text(HOSTILE[0])
        expect(
            notebook.page.locator(".jp-OutputArea :is(img[src=x], mjx-container)")
        ).to_have_count(0)

        notebook.reopen()
        for atom in QUOTED:
            expect(notebook.output(1).locator(".prism-learned-still")).to_contain_text(atom)
        still = notebook.output(0).locator("[data-prism-still]")
        expect(still.locator(".clause > text").first).to_contain_text(HOSTILE[0])
        expect(still.get_by_text("kind(A").last).to_be_visible()
        expect(
            notebook.page.locator(".jp-OutputArea :is(img[src=x], mjx-container)")
        ).to_have_count(0)


def test_a_search_shows_as_it_runs_and_survives_an_interrupt(lab):
    slow = "user_hyp_size(C) :- sleep(1), hyp_size(C)."
    with lab.open([GRANDMOTHER + slow, LEARN]) as notebook:
        notebook.run(0)
        notebook.start(1)
        output = notebook.output(1)
        expect(output).to_contain_text("searching")
        expect(output.locator(".clause").nth(2)).to_be_attached()
        notebook.interrupt()
        expect(output).to_contain_text("Stopped early")


def test_llpad_counts_its_programs_as_it_finds_them(lab):
    """Any order of causes fits these data, so there are too many programs to wait for."""
    pairs = [(atom, f"no_{atom}") for atom in "abcd"]
    worlds = [f"[{','.join(world)}]-{n}/136" for n, world in enumerate(product(*pairs), 1)]
    others = [[atom for other in pairs if other != pair for atom in other] for pair in pairs]
    bias = [f"[{','.join(h)}]-[{','.join(b)}]" for h, b in zip(pairs, others, strict=True)]
    query = f"induce_lpad([{','.join(worlds)}], [{','.join(bias)}], _)"
    with lab.open([f"?- set_prism_flag(llpad_solutions, 100000), {query}."]) as notebook:
        notebook.start(0)
        output = notebook.output(0)
        # Each of 4 heads has 3 x 3 x 3 bodies.
        expect(output).to_contain_text(re.compile(r"108 candidates, and [1-9]\d* programs? so far"))
        notebook.interrupt()
        expect(output).to_contain_text(re.compile(r"Stopped early, with [1-9]"))
        names = output.locator("[data-math]").inner_text().partition(": ")[2].split(", ")
        expect(output.locator("tbody th")).to_have_text([f"✓ {name}" for name in names])
