"""The JupyterLab extension: highlighting, stills in place of lost widgets, and new cells."""

from urllib.parse import unquote

import nbformat
import pytest
from nbconvert import HTMLExporter
from playwright.sync_api import expect

from tests.widgets.models import ABO, LEARN_ABO

WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"
PROGRAM = "coin(Side) :- /* a\n% b */ msw(c, Side), Side \\== 'it''s %', N is 0'% + 1. % end"


def colour(editor, text):
    """The name in JupyterLab's theme of the colour of a token."""
    token = editor.get_by_text(text, exact=True).first
    expect(token).to_be_visible()
    return token.evaluate("""token => {
        const probe = token.appendChild(document.createElement("span"));
        const found = ["keyword", "comment", "string", "number", "property"].find((name) => {
            probe.style.color = `var(--jp-mirror-editor-${name}-color)`;
            return getComputedStyle(probe).color === getComputedStyle(token).color;
        });
        probe.remove();
        return found;
    }""")


def assert_highlighted(editor):
    expect(editor.get_by_text("coin", exact=True)).to_have_css("font-weight", "700")
    tokens = ["Side", "msw", "% b */", "'it''s %'", "0'%", "% end"]
    colours = [colour(editor, token) for token in tokens]
    assert colours == ["property", "keyword", "comment", "string", "number", "comment"]


def assert_still(notebook, trusted=True):
    image = notebook.output(1).locator("img")
    expect(image).to_be_visible()
    assert ">0.2136<" in unquote(image.get_attribute("src"))
    assert image.evaluate("async image => { await image.decode(); return image.naturalWidth }")
    if trusted:
        expect(notebook.output(2).locator(".prism-bar")).to_have_count(3)
    else:
        bars = notebook.output(2).locator("img").get_attribute("src")
        assert unquote(bars).count('class="prism-bar"') == 3
    assert "widget" not in notebook.output(1).inner_text()


def test_cells_and_files_are_highlighted(lab):
    with lab.open([PROGRAM, "%%python\nimport this  # 50% off"]) as notebook:
        assert_highlighted(notebook.cell(0))
        assert colour(notebook.cell(1), "import") == "keyword"
        notebook.edit(1, PROGRAM)
        assert_highlighted(notebook.cell(1))
        for name in ["coin.psm", "coin.slp"]:
            (lab.root / name).write_text(PROGRAM)
            notebook.command("docmanager:open", path=name)
            assert_highlighted(notebook.page.locator(".jp-FileEditor:visible"))
            notebook.command("application:close")


def test_a_widget_can_insert_a_cell_and_the_magic_is_highlighted_in_python(lab):
    with lab.open(["print(1)", f"%%prism\n{PROGRAM}"], kernel="python3") as notebook:
        assert colour(notebook.cell(1), "msw") == "keyword"
        script = """output => !output.dispatchEvent(new CustomEvent("prism:insert-cell",
            { bubbles: true, cancelable: true, detail: { source: "a :- b." } }))"""
        assert notebook.run(0).evaluate(script)
        assert notebook.sources() == ["print(1)", "a :- b.", f"%%prism\n{PROGRAM}"]


@pytest.mark.parametrize("classic", [False, True], ids=["JupyterLab", "Notebook 7"])
def test_a_reopened_notebook_shows_its_widgets_if_they_live_and_else_their_stills(lab, classic):
    with lab.open([ABO, f"?- {LEARN_ABO}.", "?- show_sw."], classic=classic) as notebook:
        notebook.run_all()
        notebook.output(1).get_by_role("slider").fill("0")
        expect(notebook.output(1).locator(".number").nth(2)).to_have_text("0.5000")
        notebook.reopen(keep_kernel=True)
        expect(notebook.output(1).get_by_role("slider")).to_be_visible()
        expect(notebook.output(1).locator("img")).to_have_count(0)
        notebook.reopen()
        notebook.run(0)  # by now the widget manager has given up on the model
        assert_still(notebook)


def test_a_saved_notebook_shows_stills_with_no_kernel_without_trust_and_in_html(lab):
    with lab.open([ABO, f"?- {LEARN_ABO}.", "?- show_sw."]) as notebook:
        notebook.run_all()
        saved = notebook.save()
        assert WIDGET_VIEW in saved.cells[1].outputs[0].data
        notebook.close()
        notebook.open(start_kernel=False)
        assert_still(notebook)

        notebook.close()
        saved.cells[0].source += "% changed elsewhere, which breaks the signature"
        nbformat.write(saved, notebook.path)
        notebook.open(start_kernel=False)
        assert not notebook.page.evaluate("panel.model.cells.get(1).trusted")
        assert_still(notebook, trusted=False)

    html, _ = HTMLExporter(sanitize_html=True).from_notebook_node(saved)
    assert html.count('src="data:image/svg+xml;base64,') == 2
