from nbconvert import HTMLExporter
from playwright.sync_api import expect

HOSTILE = "<img src=x onerror=f()>"
ROWS = "tr:not(:has([role=columnheader]))"
CELLS = [
    f"p(1). p('{HOSTILE}'). p('$\\\\bad{{$'). p(4).",
    "?- p(X).",
    "?- X = 1 ; repeat, fail.",
]


def press(output, name):
    output.get_by_role("button", name=name, exact=True).click()


def test_next_and_all(lab):
    with lab.open(CELLS) as notebook:
        notebook.run(0)
        output = notebook.run(1)
        expect(output).to_contain_text("X = 1")
        press(output, "Next")
        expect(output.locator(ROWS)).to_have_count(2)
        expect(output).to_contain_text(HOSTILE)
        press(output, "All")
        expect(output.locator(ROWS)).to_have_count(4)
        expect(output).to_contain_text("bad{$")
        expect(output.get_by_role("button", name="Next")).to_be_hidden()

        output = notebook.run(1)
        notebook.edit(0, "p(5). p(6).")
        notebook.run(0)
        press(output, "Next")
        expect(output).to_contain_text("The program has changed")

        output = notebook.run(2)
        press(output, "Next")
        expect(output).to_contain_text("Waiting for the kernel")
        notebook.interrupt()
        expect(output).to_contain_text("Interrupted.")


def test_later_answers_are_saved(lab):
    with lab.open(["?- member(X, [one,two,three,four]), atom_concat(X, s, Y)."]) as notebook:
        output = notebook.run(0)
        press(output, "Next")
        expect(output.locator(ROWS)).to_have_count(2)
        expect(output.get_by_role("button", name="Next")).to_be_focused()
        assert "twos" in notebook.save().cells[0].outputs[0].data["text/plain"]

        notebook.reopen(keep_kernel=True)
        press(output, "All")
        expect(output.locator(ROWS)).to_have_count(4)
        html, _ = HTMLExporter(sanitize_html=True).from_notebook_node(notebook.save())
        assert "fours" in html and "may be more" not in html

        notebook.reopen()
        expect(output.locator(ROWS)).to_have_count(4)
        expect(output).to_contain_text("fours")


def test_a_widget_works_although_the_page_stalled_as_it_loaded(lab):
    stall = """() => {
        const create = URL.createObjectURL;
        URL.createObjectURL = (script) => {
            URL.createObjectURL = create;
            const late = "await new Promise((resolve) => setTimeout(resolve, 2200));";
            return create(new Blob([late, script], { type: script.type }));
        };
    }"""
    with lab.open(["?- between(1, 3, X)."]) as notebook:
        notebook.page.evaluate(stall)
        output = notebook.run(0)
        press(output, "All")
        expect(output.locator(ROWS)).to_have_count(3)
