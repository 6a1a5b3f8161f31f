"""`prism-kernel lab`: the user's own copy of the course, in JupyterLab."""

from hashlib import sha256
from pathlib import Path
from urllib.parse import quote

from prism_kernel.errors import PrismError
from prism_kernel.syntax.files import file_error, save_text

PACKAGE = Path(__file__).resolve().parents[1]
# In the package when installed from a wheel, and beside it in a checkout.
COURSE = next(filter(Path.is_dir, [PACKAGE / "tutorials"]), PACKAGE.parent / "tutorials")
RECORD = ".copied"  # the digests of all files ever copied; a file with another one has been edited


def copy_course(folder: Path, course: Path = COURSE) -> None:
    """Copy what is missing, and renew what the user has not changed."""
    record = folder / RECORD
    try:
        folder.mkdir(parents=True, exist_ok=True)
        copied = set(record.read_text(errors="replace").split()) if record.exists() else set()
        for original in sorted(filter(Path.is_file, course.rglob("*"))):
            name = original.relative_to(course)
            if not any(part.startswith((".", "__")) for part in name.parts):
                _renew(original, folder / name, copied)
                copied.add(_digest(original))
    except OSError as error:
        raise file_error("write", folder, error) from None
    save_text(record, "".join(f"{digest}\n" for digest in sorted(copied)))


def _digest(path: Path) -> str:
    return sha256(path.read_bytes()).hexdigest()


def _renew(original: Path, target: Path, copied: set[str]) -> None:
    if target.exists() and _digest(target) not in copied - {_digest(original)}:
        return
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.name}.tmp")
    draft.write_bytes(original.read_bytes())  # not its mode: the original may be read-only
    draft.replace(target)
    if target.suffix == ".ipynb":
        _trust(target)


def _trust(notebook: Path) -> None:
    """JupyterLab hides the saved pictures of a notebook that the user has not signed."""
    import nbformat
    from nbformat.sign import NotebookNotary

    notary = NotebookNotary()
    notary.sign(nbformat.read(notebook, nbformat.NO_CONVERT))
    notary.store.close()


def lab_arguments(folder: Path, lesson: int | None) -> list[str]:
    """What makes JupyterLab open the contents page, or a lesson."""
    pattern = "index.ipynb" if lesson is None else f"{lesson:02}-*.ipynb"
    if (first := min(folder.glob(pattern), default=None)) is None:
        raise PrismError(f"The course in {folder} has no {pattern}.")
    return [
        f"--ServerApp.root_dir={folder.resolve()}",
        f"--LabApp.default_url=/lab/tree/{quote(first.name)}",
        "--ServerApp.allow_root=True",  # in a container there is often no other user
    ]


def open_course(folder: Path, lesson: int | None, options: list[str]) -> None:
    from jupyterlab.labapp import LabApp

    copy_course(folder)
    print(f"Your copy of the course is in {folder}.", flush=True)
    LabApp.launch_instance(argv=[*lab_arguments(folder, lesson), *options])
