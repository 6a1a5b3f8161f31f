"""A widget in a new folder runs with no build step, and its scripts are real modules."""

import shutil
from pathlib import Path

from playwright.sync_api import expect

# Any form of import works, and a module's own names are its own: base.js also has `fill`.
SCRIPT = """
import * as base from '../common/base.js';
import { default as words } from "./words.js";
const fill = base.put;
export default base.widget("tally", ({ root }) => { fill(root, words) });
"""


def cells(folder):
    path = f"import prism_widgets\nprism_widgets.__path__.append({str(folder)!r})"
    return [f"{path}\n%load_ext prism_kernel", "%%prism\n?- tally(3)."]


def copy_toy(folder):
    return shutil.copytree(Path(__file__).parents[1] / "widgets" / "tally", folder / "tally")


def test_the_toy_has_its_script_its_style_and_its_kernel(lab, tmp_path):
    copy_toy(tmp_path)
    with lab.open(cells(tmp_path), kernel="python3") as notebook:
        notebook.run_all()
        notebook.output(1).get_by_role("button", name="One more").click()
        strokes = notebook.output(1).locator(".prism-tally b")
        expect(strokes).to_have_text("||||")
        expect(strokes).to_have_css("margin-right", "20px")


def test_scripts_are_modules(lab, tmp_path):
    toy = copy_toy(tmp_path)
    (toy / "tally.js").write_text(SCRIPT)
    (toy / "words.js").write_text('const fill = "from a module";\nexport default fill;\n')
    with lab.open(cells(tmp_path), kernel="python3", classic=True) as notebook:
        notebook.run_all()
        expect(notebook.output(1).locator(".prism-tally")).to_have_text("from a module")
