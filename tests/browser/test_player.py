"""The EM player, the bars and the histogram in the real JupyterLab."""

import re
from xml.etree import ElementTree

from PIL import Image
from playwright.sync_api import expect

from tests.widgets.models import ABO, HOSTILE, HOSTILE_DATA, HOSTILE_MODEL, LEARN_ABO, abo_table

MIXTURE = """
values(class, [1-3]).
values(word(_), [1-400]).
pair(X, Y) :- msw(class, C), msw(word(C), X), msw(word(C), Y).
data(Goals) :- findall(pair(X, Y), (between(1, 300, X), between(1, 4, D), Y is X + D), Goals).
:- set_seed(1).
"""


def assert_genes(player, updates):
    numbers = player.locator(".number")
    expect(numbers).to_have_text([re.compile(r"^-\d"), re.compile(".*"), *abo_table(updates)])


def download(notebook, player, kind):
    with notebook.page.expect_download() as event:
        player.get_by_role("button", name=f"Save as {kind}").click()
    return event.value.path()


def test_a_run_is_replayed_scrubbed_and_exported(lab):
    with lab.open([ABO, f"?- {LEARN_ABO}."]) as notebook:
        notebook.run_all()
        player = notebook.output(1)
        slider = player.get_by_role("slider", name="Update")
        expect(player.locator(".headline")).to_contain_text("EM converged after")
        last = int(slider.get_attribute("max"))

        slider.fill("0")
        assert_genes(player, 0)
        slider.press("ArrowRight")
        assert_genes(player, 1)
        expect(player.locator(".clock")).to_have_text(f"update 1 of {last}")
        veil = player.locator(".veil").first
        veil.click(position={"x": veil.bounding_box()["width"] / (last - 1), "y": 20})
        assert_genes(player, 2)
        assert set(abo_table(2)) <= set(
            ElementTree.parse(download(notebook, player, "SVG")).getroot().itertext()
        )

        player.get_by_role("button", name="Play").click()
        expect(slider).to_have_value(str(last))
        expect(player.get_by_role("button", name="Play")).to_be_visible()
        assert abo_table(last)[::2] == ["0.2136", "0.0501", "0.7363"]
        assert_genes(player, last)

        with Image.open(download(notebook, player, "PNG")) as png:
            assert (0, 114, 178) in {rgb for _, rgb in png.convert("RGB").getcolors(1 << 20)}
        with Image.open(download(notebook, player, "GIF")) as gif:
            assert gif.n_frames == last + 1


def test_scrubbing_recolours_the_graph_even_after_the_program_has_changed(lab):
    with lab.open([ABO, f"?- {LEARN_ABO}."]) as notebook:
        notebook.run_all()
        notebook.edit(0, "values(gene, [x,y]).")
        notebook.run(0)
        player = notebook.output(1)
        player.get_by_role("slider", name="Update").fill("0")
        player.get_by_role("button", name="Support graph").click()
        player.get_by_label("Observation").select_option(label="bloodtype(b)")
        player.get_by_label("Colouring").select_option(label="Inside")
        goal = player.locator(".goal", has_text="bloodtype(b)").locator("[data-slot]")
        expect(goal).to_have_text("0.21")  # 0.3 * 0.3 + 2 * 0.3 * 0.2
        player.get_by_role("slider", name="Update").press("End")
        expect(goal).to_have_text(re.compile(r"^0\.076[34]"))


def test_restarts_and_parameters_are_picked(lab):
    learn = "?- set_prism_flag(restart, 3), set_prism_flag(max_iterate, 20), data(Gs), learn(Gs)."
    with lab.open([MIXTURE, learn]) as notebook:
        notebook.run_all()
        player = notebook.output(1)
        expect(player).to_contain_text("of 1,203 parameters, those that moved most")
        restarts = player.get_by_label("Restart", exact=True)
        for i, option in enumerate(restarts.locator("option").all_inner_texts()):
            restarts.select_option(index=i)
            expect(player.locator(".headline")).to_contain_text(f"restart {i + 1},")
            player.get_by_role("slider", name="Update").press("End")
            expect(player.locator(".number").first).to_have_text(option.split(": ")[1])
            expect(player.locator(".p0 .echo")).to_have_count(2)

        player.get_by_role("button", name="Parameters").click()
        player.get_by_role("button", name="Untick all").click()
        player.get_by_role("searchbox").fill("word(2) 399")
        expect(player.get_by_role("checkbox")).to_have_count(2)
        player.get_by_role("checkbox", name="399").check()
        expect(player.locator(".name")).to_have_text(["log-likelihood", "word(2) (1 of 400)"])
        expect(player.locator(".number").last).to_have_text("0.00")  # 399 is not in the data


def test_a_run_is_plotted_as_it_goes_and_an_interrupt_is_said(lab):
    endless = "set_prism_flag(restart, 100000), data(Gs), learn(Gs)"
    with lab.open([MIXTURE, f"?- {endless}."]) as notebook:
        notebook.run(0)
        notebook.start(1)
        headline = notebook.output(1).locator(".headline")
        expect(headline).to_contain_text("is running")
        expect(headline).not_to_have_text(headline.text_content())
        notebook.interrupt()
        expect(headline).to_have_text("EM was interrupted: the best restart is kept")
        expect(notebook.output(1).get_by_role("slider", name="Update")).to_be_visible()


def test_text_stays_text_in_the_player_the_bars_and_the_histogram(lab):
    queries = [f"?- learn({HOSTILE_DATA}).", "?- show_sw.", "?- histogram(300, word(_))."]
    with lab.open([HOSTILE_MODEL, *queries]) as notebook:
        notebook.run_all()
        player, bars, histogram = map(notebook.output, [1, 2, 3])
        expect(player.locator(".label")).to_have_text(["value", "gain", *HOSTILE])
        expect(player.locator(".name").last).to_have_text(HOSTILE[1])
        player.get_by_role("button", name="Parameters").click()
        player.get_by_role("button", name="Support graph").click()
        expect(player.get_by_role("checkbox", name=HOSTILE[0])).to_be_checked()
        expect(player.locator(".goal").first).to_contain_text("<img src=x onerror=f()>")

        plain = ["<img src=x onerror=f()>", "$\\bad{$", 'a"b|{c}']
        rows = [text for atom in plain for text in (atom, "0.3333")]
        expect(bars.locator("text")).to_contain_text(rows)
        for atom in HOSTILE:
            label = histogram.locator("text", has_text=f"word({atom})")
            expect(label.locator("~ text").nth(2)).to_have_text("0.3333")
        expect(notebook.page.locator(".jp-OutputArea :is(img, mjx-container)")).to_have_count(0)
