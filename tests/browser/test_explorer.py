"""The support-graph explorer, explore/1 and tables in the real JupyterLab."""

import re
from decimal import Decimal

from playwright.sync_api import expect

from tests.widgets.programs import ABO, HMM, HOSTILE, HOSTILE_MODEL, PARAMETERS, paths


def node(output, label):
    """The shape of a subgoal. Its title is the whole term."""
    title = output.page.locator("> title", has_text=re.compile(f"^{re.escape(label)}$"))
    return output.locator(".goal").filter(has=title).first


def number(output, label):
    return node(output, label).locator("[data-slot]")


def digits(x):
    return f"{x:.4g}"


def forward(word):
    """The probability of a word, in numbers that do not underflow."""
    p = {name: list(map(Decimal, probs)) for name, probs in PARAMETERS.items()}
    before = p["init"]
    for letter in word:
        after = [before[s] * p[f"out(s{s})"]["ab".index(letter)] for s in (0, 1)]
        before = [sum(after[s] * p[f"tr(s{s})"][t] for s in (0, 1)) for t in (0, 1)]
    return f"{sum(after):.3e}"


def test_numbers_overlays_layouts_and_steps(lab):
    whole = paths("aba")
    total = sum(whole.values())
    posterior = sum(p for states, p in whole.items() if states[1] == 1) / total
    with lab.open([HMM, "?- show_graph(hmm([a,b,a]))."]) as notebook:
        notebook.run_all()
        output = notebook.output(1)
        expect(number(output, "hmm([a,b,a])")).to_have_text(digits(total))

        node(output, "hmm(s1,[b,a])").click()
        panel = output.locator(".prism-workings")
        formula = "0.6 \u00d7 0.6 \u00d7 0.8 + 0.6 \u00d7 0.4 \u00d7 0.4 = 0.384"
        expect(panel.locator("[data-kind=inside]")).to_contain_text(formula)
        expect(panel.locator("[data-value=outside]")).to_have_text("0.52")
        expect(panel.locator("[data-value=posterior]")).to_have_text(digits(posterior))
        expect(panel).to_contain_text("msw(tr(S), Next), hmm(Next, [D|Cs]).")

        output.get_by_label("Overlay").select_option(label="Posterior flow")
        expect(number(output, "hmm(s1,[b,a])")).to_have_text(digits(posterior))
        lines = output.locator(".edge > path")
        widths = lines.evaluate_all("all => all.map(e => +e.getAttribute('stroke-width'))")
        assert max(widths) > 5 * min(widths)
        output.get_by_label("Overlay").select_option(label="Viterbi")
        expect(number(output, "hmm([a,b,a])")).to_have_text(digits(max(whole.values())))

        output.get_by_role("button", name="Step through").click()
        expect(output.locator(".prism-step-name")).to_have_text("Inside pass: 1 of 7")
        expect(number(output, "hmm([a,b,a])")).to_have_text("?")
        output.get_by_role("slider").fill("6")
        expect(number(output, "hmm([a,b,a])")).to_have_text(digits(total))
        output.get_by_role("button", name="Forward").click()
        expect(output.locator(".prism-step-name")).to_have_text("Outside pass: 1 of 7")
        expect(number(output, "hmm(s1,[b,a])")).to_have_text("?")
        output.get_by_role("slider").press("End")
        expect(number(output, "hmm(s1,[b,a])")).to_have_text("0.52")
        expect(panel).to_contain_text("Expected count")
        output.get_by_role("button", name="Step through").click()

        output.get_by_label("Layout").select_option(label="Start-to-end subgraphs")
        expect(output.locator(".cluster")).to_have_count(7)

        paper = "e => getComputedStyle(e.querySelector('text')).fill"
        notebook.theme("dark")
        assert node(output, "hmm([a,b,a])").evaluate(paper) == "rgb(240, 242, 244)"


def test_a_large_graph_is_unfolded_searched_and_moved_from_the_keyboard(lab):
    with lab.open([HMM, "?- letters(3000, L), show_graph(hmm([b|L]))."]) as notebook:
        notebook.run_all()
        output, keys = notebook.output(1), notebook.page.keyboard
        expect(output.locator(".goal [data-slot]").first).to_have_text(forward("b" + "a" * 3000))
        goals, legend = output.locator(".goal"), output.locator(".prism-legend")
        count = goals.count()
        expect(legend).to_contain_text(f"{6003 - count:,} nodes and")
        assert len(goals.first.locator("> title").text_content()) > 4000

        output.locator(".folded .prism-handle").last.click()
        expect(goals).to_have_count(count + 2)
        goals.first.focus()
        keys.press("Space")
        expect(goals).to_have_count(1)
        keys.press("Space")
        expect(goals).to_have_count(count + 2)

        stage = output.locator(".prism-stage")
        for key in ["ArrowDown", "+", "0"]:
            before = stage.get_attribute("style")
            keys.press(key)
            expect(stage).not_to_have_attribute("style", before)
        keys.type("abm")  # JupyterLab's shortcuts for adding and changing cells
        assert len(notebook.sources()) == 2

        before, frame = goals.first.bounding_box(), output.locator(".prism-viewport").bounding_box()
        notebook.page.mouse.move(frame["x"] + 10, frame["y"] + 10)
        notebook.page.mouse.down()
        notebook.page.mouse.move(frame["x"] + 110, frame["y"] + 10, steps=4)
        notebook.page.mouse.up()
        assert round(goals.first.bounding_box()["x"] - before["x"]) == 100

        output.get_by_label("Find a node").fill("hmm(s0, [a,a])")
        output.get_by_role("button", name="hmm(s0,[a,a])", exact=True).click()
        inside = 0.8 * (0.3 * 0.8 + 0.7 * 0.4)
        expect(output.locator("[data-value=inside]")).to_have_text(digits(inside))
        output.get_by_role("button", name="Back to the goal").click()
        expect(goals).to_have_count(count)

        goals.first.press("Shift+Enter")  # this shortcut is still JupyterLab's
        expect(notebook.cell(2)).to_be_visible()


def test_sliders_move_the_answers_and_only_apply_moves_the_model(lab):
    with lab.open([ABO, "?- explore(bloodtype(T)).", "?- prob(bloodtype(o), P)."]) as notebook:
        notebook.run_all()
        output = notebook.output(1)
        slider = output.get_by_role("slider", name="gene = o")
        slider.fill("0.2")
        expect(output.locator("[data-answer]")).to_have_text(["0.6", "0.24", "0.12", "0.04"])
        expect(output.get_by_label("gene = a, typed")).to_have_value("0.6")
        expect(number(output, "genotype(a,b)")).to_have_text("0.12")
        output.get_by_label("Overlay").select_option("Posterior flow")
        slider.fill("0.6")
        expect(output.locator(".prism-legend")).to_contain_text("Posterior")
        expect(number(output, "genotype(a,b)")).to_have_text("0.03")
        slider.fill("0.2")
        expect(notebook.run(2)).to_contain_text("P = 0.36")

        output.get_by_role("button", name="Apply").click()
        expect(output).to_contain_text("Applied.")
        expect(notebook.run(2)).to_contain_text("P = 0.04")

        slider.press("End")
        expect(output.locator("[data-answer]")).to_have_text(["0", "0", "0", "1"])
        notebook.edit(0, ABO + "another(clause).")
        notebook.run(0)
        output.get_by_role("button", name="Apply").click()
        expect(output.get_by_role("status")).to_contain_text("The program has changed")
        output.get_by_role("button", name="Reset").click()
        expect(slider).to_have_value("0.2")


def test_hostile_atoms_are_text_and_a_reopened_notebook_keeps_its_pictures(lab):
    queries = [f"?- {name}(top(X))." for name in ("show_graph", "explore", "show_table")]
    with lab.open([HOSTILE_MODEL, *queries]) as notebook:
        notebook.run_all()
        node(notebook.output(1), HOSTILE[0]).click()
        expect(notebook.output(1).locator(".prism-workings")).to_contain_text(HOSTILE[1])
        for cell in (1, 2, 3):
            for atom in HOSTILE:
                expect(notebook.output(cell)).to_contain_text(atom)
            expect(notebook.output(cell).locator("img, mjx-container")).to_have_count(0)

        notebook.reopen()
        for cell in (1, 2):
            expect(notebook.output(cell).locator("img")).to_be_visible()
            expect(notebook.output(cell).get_by_text("model not found")).not_to_be_visible()


def test_a_long_search_has_a_progress_bar_until_it_is_interrupted(lab):
    program = "values(c,[h,t]). slow :- between(1, 100000000, N), N < 0, msw(c, h)."
    with lab.open([program, "?- show_graph(slow)."]) as notebook:
        notebook.run(0)
        notebook.start(1)
        expect(notebook.output(1).locator("progress")).to_be_visible()
        notebook.interrupt()
        expect(notebook.output(1).locator("progress")).to_have_count(0)


def test_notebook_7_shows_the_explorer(lab):
    with lab.open([ABO, "?- show_graph(bloodtype(a))."], classic=True) as notebook:
        notebook.run_all()
        node(notebook.output(1), "bloodtype(a)").click()
        expect(notebook.output(1).locator("[data-value=inside]")).to_have_text("0.45")
