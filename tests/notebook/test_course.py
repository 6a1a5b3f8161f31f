import nbformat
import pytest
from nbformat.sign import NotebookNotary

from prism_kernel import PrismError
from prism_kernel.notebook.course import copy_course, lab_arguments


@pytest.fixture
def course(tmp_path, monkeypatch):
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path / "jupyter"))
    folder = tmp_path / "shipped"
    (folder / "data").mkdir(parents=True)
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("p(1).")])
    nbformat.write(notebook, folder / "01-first.ipynb")
    for name in ["edited", "untouched", "deleted"]:
        (folder / "data" / name).write_text(f"old {name}")
    return folder


def test_a_new_release_renews_all_but_the_users_edits(course, tmp_path):
    mine = tmp_path / "my cöurse"
    copy_course(mine, course)
    (mine / "data/edited").write_text("my work")
    (mine / "data/deleted").unlink()
    for path in (course / "data").iterdir():
        path.write_text("new")
    for _ in range(2):
        copy_course(mine, course)
    assert {path.name: path.read_text() for path in (mine / "data").iterdir()} == {
        "edited": "my work",
        "untouched": "new",
        "deleted": "new",
    }


@pytest.mark.parametrize("fresh", [True, False])
def test_only_fresh_copies_are_trusted(course, tmp_path, fresh):
    lesson = tmp_path / "mine" / "01-first.ipynb"
    if not fresh:
        lesson.parent.mkdir()
        nbformat.write(nbformat.v4.new_notebook(), lesson)
    copy_course(lesson.parent, course)
    notebook = nbformat.read(lesson, 4)
    assert NotebookNotary().check_signature(notebook) == fresh


def test_a_lesson_is_opened_by_its_number(course):
    assert "--LabApp.default_url=/lab/tree/01-first.ipynb" in lab_arguments(course, 1)
    with pytest.raises(PrismError, match="99"):
        lab_arguments(course, 99)


def test_a_folder_that_cannot_be_made(course):
    with pytest.raises(PrismError, match="Cannot write"):
        copy_course(course / "01-first.ipynb", course)
