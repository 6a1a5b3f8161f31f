"""The map of the source names only what is there."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")


def source(path):
    return ROOT / path if path.startswith("widgets/") else ROOT / "prism_kernel" / path


def test_each_file_exists():
    paths = re.findall(r"`([\w/]+\.(?:py|lark))`", PAGE)
    assert len(paths) > 50
    assert [path for path in paths if not source(path).is_file()] == []


def test_each_name_is_defined_where_it_is_said_to_be():
    places = re.findall(r"`(?:\w+\.)?(\w+)` in `([\w/]+\.py)`", PAGE)
    assert len(places) > 10
    for name, path in places:
        assert re.search(rf"(def|class) {name}\b", source(path).read_text(encoding="utf-8")), name
