"""A new widget is one folder, which nothing else names."""

import shutil
import subprocess
import sys
from pathlib import Path

SESSION = """
import sys, prism_widgets
prism_widgets.__path__.append(sys.argv[1])
from prism_kernel import Prism

prism = Prism()
prism.once("tally(3)")
assert not {"anywidget", "ipywidgets", "matplotlib", "graphviz", "pygraphviz"} & set(sys.modules)
assert not [name for name in sys.modules if name.endswith(".drawing")]

from prism_kernel.notebook import display
outputs = []
display.publish_display_data = lambda content, **_: outputs.append(content)
prism.engine.display = display.NotebookDisplay(prism.engine)
prism.once("tally(2)")
[output] = outputs
print(output["text/plain"], output["text/html"], display.WIDGET_VIEW in output)
"""


def test_a_folder_is_enough_for_a_built_in_its_text_and_its_picture(tmp_path):
    shutil.copytree(Path(__file__).with_name("tally"), tmp_path / "tally")
    run = subprocess.run([sys.executable, "-c", SESSION, tmp_path], capture_output=True, text=True)
    assert run.stdout.splitlines() == ["|||", "|| <b>||</b> True"], run.stderr
