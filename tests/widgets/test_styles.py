"""A widget's style sheet stays in the page, where it must leave the other widgets alone."""

import re
from pathlib import Path

import prism_widgets
import pytest
from prism_widgets.common.widget import sources

ROOT = Path(prism_widgets.__file__).parent
SCRIPTS = [path for path in ROOT.glob("*/*.js") if "default widget(" in path.read_text("utf-8")]
CLASS = re.compile(r"(?<![\w-])prism-[\w-]+")


@pytest.mark.parametrize("script", sorted(SCRIPTS), ids=lambda script: script.stem)
def test_no_rule_of_another_widget_applies(script):
    modules, own = sources(script.relative_to(ROOT).as_posix())
    used = {f"prism-{script.stem}", *CLASS.findall("".join(each["source"] for each in modules))}
    sheets = [path.read_text("utf-8") for path in ROOT.glob("*/*.css")]
    foreign = re.sub(r"/\*.*?\*/|@.*|\([^()]*\)", "", "".join(s for s in sheets if s not in own))
    selectors = ",".join(re.findall(r"([^{}]+)\{", foreign)).split(",")
    assert [each.strip() for each in selectors if set(CLASS.findall(each)) <= used] == []
