"""Runs each program as `prism-kernel run` does, and compares its answers with the recorded ones."""

import re
import shutil
from pathlib import Path

import pytest

from prism_kernel.cli import execute

HERE = Path(__file__).parent
ANSWER = re.compile(r"^@ (\S+) = (.*?)\s*$", re.MULTILINE)
FLOAT = re.compile(r"(-?\d+\.\d+(?:[eE][-+]?\d+)?)")
TOLERANCE = re.compile(r"^% tolerance: (\S+)", re.MULTILINE)


def answers(text, number=float):
    """Each answer as text with a float between each two pieces."""
    return {
        label: [number(part) if i % 2 else part for i, part in enumerate(FLOAT.split(value))]
        for label, value in ANSWER.findall(text)
    }


@pytest.mark.parametrize(
    "program", sorted(HERE.glob("*/*.psm")), ids=lambda path: f"{path.parent.name}/{path.stem}"
)
def test_program(program, tmp_path, monkeypatch, capsys):
    shutil.copytree(program.parent, tmp_path, dirs_exist_ok=True)
    shutil.copy(HERE / "check.pl", tmp_path)
    monkeypatch.chdir(tmp_path)
    text = program.read_text(encoding="utf-8")
    stated = TOLERANCE.search(text)

    status = execute(["run", ("prismn:" if "% load: prismn" in text else "") + program.name])

    printed = capsys.readouterr()
    assert status == 0, printed.err
    tolerance = float(stated[1]) if stated else 0
    recorded = program.with_suffix(".expected").read_text(encoding="utf-8")
    expected = answers(recorded, lambda text: pytest.approx(float(text), rel=1e-8, abs=tolerance))
    assert expected
    assert answers(printed.out) == expected
