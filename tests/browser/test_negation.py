"""show_compiled/1, the warning of bias and the player of fgEM in the real JupyterLab."""

from playwright.sync_api import expect

HOSTILE = "<img src=x onerror=f()>"
CELLS = [
    f"""values(coin(_), [heads,'{HOSTILE}']).
'$\\\\bad{{$'(Side) :-
    msw(coin(a), Side), msw(coin(b), Other),
    Side = Other.
success :- '$\\\\bad{{$'(Side), Side \\== '{HOSTILE}'.
failure :- not(success).
pair(Side) :- '$\\\\bad{{$'(Side).""",
    "?- show_compiled(failure).",
    f"?- learn([count(pair(heads), 3), pair('{HOSTILE}')]).",
    "?- learn([failure, count(pair(heads), 3)]).",
]


def test_compiled_clauses_and_learning_with_failure(lab):
    with lab.open(CELLS) as notebook:
        notebook.run_all()
        source = notebook.output(1).locator(".prism-compiled-source").nth(1)
        result = notebook.output(1).locator(".prism-compiled-result").nth(1)
        expect(source).to_contain_text(HOSTILE)
        expect(result).to_contain_text("'not success' :-")
        expect(result).to_contain_text("bad{$'")
        left, right = source.bounding_box(), result.bounding_box()
        assert left["y"] == right["y"]
        assert left["x"] < right["x"]
        expect(notebook.output(1).locator("img")).to_have_count(0)

        expect(notebook.output(2)).to_contain_text("this estimate is biased")
        expect(notebook.output(3).locator(".headline")).to_contain_text("fgEM")
        expect(notebook.output(3)).to_contain_text("failed tries")
        expect(notebook.output(3)).not_to_contain_text("biased")
