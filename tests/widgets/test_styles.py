"""A widget's style sheet stays in the page, where it must leave the other widgets alone."""

import re

import pytest
from prism_widgets.common.widget import ROOT, _bundle

WIDGETS = [path.stem for path in ROOT.glob("*/*.js") if "export default" in path.read_text("utf-8")]
CLASS = re.compile(r"(?<![\w-])prism-[\w-]+")


@pytest.mark.parametrize("name", sorted(WIDGETS))
def test_no_rule_of_another_widget_applies(name):
    code, own = _bundle(name)
    used = {f"prism-{name}", *CLASS.findall(code)}
    sheets = [path.read_text("utf-8") for path in ROOT.glob("*/*.css")]
    foreign = re.sub(r"/\*.*?\*/|@.*|\([^()]*\)", "", "".join(s for s in sheets if s not in own))
    selectors = ",".join(re.findall(r"([^{}]+)\{", foreign)).split(",")
    assert [each.strip() for each in selectors if set(CLASS.findall(each)) <= used] == []
