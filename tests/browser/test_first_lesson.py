"""The main job, as a student meets it: lesson 1 in JupyterLab, with no Graphviz on PATH."""

import re

from playwright.sync_api import expect

from tests.tutorials import lessons

LESSON = lessons.COURSE / "01-first-model.ipynb"


def test_the_first_lesson_draws_its_graph_animates_em_and_checks_an_answer(lab):
    with lab.open(LESSON) as notebook:
        sources = notebook.sources()

        def place(text):
            return next(i for i, source in enumerate(sources) if text in source)

        graph = notebook.output(place("?- show_graph(bloodtype(a))."))
        expect(graph.get_by_role("img", name="Support graph of bloodtype(a)")).to_be_visible()

        notebook.run_all()
        expect(graph.get_by_role("button", name="Step through")).to_be_visible()
        expect(graph.locator("svg").first).to_contain_text("0.3333")

        player = notebook.output(place("learn([count("))
        slider = player.get_by_role("slider", name="Update")
        genes = player.locator(".number").filter(has_text=re.compile(r"^0\.\d{4}$"))
        learned = ["0.2136", "0.0501", "0.7363"]
        expect(player.locator(".headline")).to_contain_text("EM converged after")
        slider.fill("0")
        expect(player.locator(".clock")).to_contain_text("update 0 of")
        expect(genes).to_have_count(3)
        assert set(genes.all_text_contents()).isdisjoint(learned)
        slider.press("End")
        expect(genes).to_have_text(learned)

        exercise = place("check_exercise(by_hand")
        expect(notebook.output(exercise)).to_contain_text("waiting for your answer")
        for answer, verdict in ("0.4", "either parent"), ("0.55", "passed"):
            notebook.edit(exercise, sources[exercise].replace("fill_in", answer))
            expect(notebook.run(exercise)).to_contain_text(verdict)
