"""Installing as users do. These download every dependency: `python3 run.py test -m install`."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
import zipfile
from functools import partial
from itertools import chain
from pathlib import Path

import pytest
from packaging.requirements import Requirement

pytestmark = pytest.mark.install

ROOT = Path(__file__).parents[2]
LESSON = "01-first-model.ipynb"
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
EXTRAS = {name: needs for name, needs in PROJECT["optional-dependencies"].items() if name != "test"}
SYSTEMS = ["x86_64-pc-windows-msvc", "aarch64-apple-darwin", "x86_64-apple-darwin"]
# What Colab has, and needs to keep. No lower bound may rule one of them out.
COLAB = ["ipykernel==6.17.1", "ipython==7.34.0", "ipywidgets==7.7.1", "traitlets==5.7.1"]
# Quick tests that between them use every library.
ON_THE_LOWEST = [
    "tests/browser/test_first_lesson.py",  # jupyterlab and anywidget's script
    "tests/notebook/test_colab.py",  # IPython, the widgets and their pictures, scipy's solver
    "tests/notebook/test_extension.py",
    "tests/notebook/test_kernel.py",  # ipykernel
    "tests/notebook/test_course.py",  # nbformat
    "tests/test_tables.py",  # narwhals
    "tests/test_sklearn.py",
    "tests/exact/test_diagrams.py::test_a_grid",  # oxidd
    "tests/prolog/runtime/test_limits.py::test_a_huge_thing_is_refused_before_it_is_made",  # psutil
    "tests/learning/test_cluster.py::test_local_workers_agree_with_one_process",  # dask
]
TEST_TOOLS = ["hypothesis", "jupyter_kernel_test", "pandas", "playwright", "polars", "pytest"]
COPY_COURSE = (
    "from pathlib import Path; from prism_kernel.notebook.course import copy_course;"
    "copy_course(Path('course'))"
)
# Large enough for compiled search and sweeps. A face differs from the last 5 times in 6.
LARGE = """
values(die, [1,2,3,4,5,6]).
varied(0, _).
varied(N, Last) :- N > 0, msw(die, Face), Face \\== Last, M is N - 1, varied(M, Face).
?- log_prob(varied(40000, 1), Log), Each is exp(Log / 40000), format("~6f~n", [Each]).
"""


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


def uv(*arguments):
    """Unlike pip, it can resolve for another system, and it installs in seconds."""
    macos = {"MACOSX_DEPLOYMENT_TARGET": "14.0"}
    return run(sys.executable, "-m", "uv", *arguments, env=os.environ | macos)


@pytest.fixture(scope="session")
def wheel(tmp_path_factory):
    """Built from the sdist, which shows that the sdist is whole."""
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--outdir", folder, ROOT)
    [made] = folder.glob("*-py3-none-any.whl")
    return made


@pytest.fixture
def install(tmp_path):
    """Makes a clean environment with one requirement in it, and gives its Python."""
    home = tmp_path / "énv with space"

    def make(requirement, base=sys.executable):
        run(base, "-m", "venv", home)
        python = home / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
        run(python, "-m", "pip", "install", "--no-compile", requirement)
        return python

    yield make
    set_writable(home, True)
    shutil.rmtree(home)


def set_writable(folder, writable):
    for path in [folder, *folder.rglob("*")]:
        if not path.is_symlink():
            mode = path.stat().st_mode
            path.chmod(mode | 0o200 if writable else mode & ~0o222)


def run_bare(python, home, *arguments, prefix=()):
    """Runs Python with nothing but its environment on PATH, so with neither Graphviz nor Node."""
    kept = {name: os.environ[name] for name in ["SYSTEMROOT"] if name in os.environ}
    bare = kept | {"PATH": str(python.parent), "HOME": str(home), "USERPROFILE": str(home)}
    return run(*prefix, python, *arguments, env=bare, cwd=home)


def check_first_lesson(python, home, prefix=()):
    call = partial(run_bare, python, home, prefix=prefix)
    call("-c", COPY_COURSE)
    call("-m", "nbconvert", "--execute", "--to=notebook", "--inplace", f"course/{LESSON}")
    notebook = json.loads((home / "course" / LESSON).read_text(encoding="utf-8"))
    outputs = json.dumps([cell.get("outputs") for cell in notebook["cells"]])
    assert "<svg" in outputs
    assert "0.2135" in outputs or "0.2136" in outputs  # the frequency of the gene a


def check_machine_code(python, home, prefix=()):
    (home / "large.psm").write_text(LARGE)
    command = ["-W", "error::UserWarning", "-m", "prism_kernel", "run", "large.psm"]
    assert run_bare(python, home, *command, prefix=prefix).startswith("0.833333")
    assert [*home.rglob("run-*.code")]


def test_the_wheel_holds_the_kernel_the_extension_and_the_course(wheel):
    names = zipfile.ZipFile(wheel).namelist()
    for ending in [
        "share/jupyter/kernels/prism/kernel.json",
        "share/jupyter/labextensions/prism-kernel/package.json",
        f"prism_kernel/tutorials/{LESSON}",
        "prism_widgets/common/base.js",
    ]:
        assert any(name.endswith(ending) for name in names), ending


def test_the_wheel_works_from_a_read_only_directory(wheel, install, tmp_path):
    python = install(wheel)
    set_writable(python.parents[1], False)
    prefix = []
    if os.name != "nt":
        if os.geteuid() == 0:  # root ignores permissions unless it gives that power up
            prefix = [shutil.which("setpriv"), "--bounding-set=-dac_override"]
        probe = "import os, sys; print(os.access(sys.prefix, os.W_OK))"
        assert run(*prefix, python, "-c", probe).strip() == "False"
    check_first_lesson(python, tmp_path, prefix)
    check_machine_code(python, tmp_path, prefix)


def test_a_git_url_works(install, tmp_path):
    """A newer Python also brings newer libraries, so CI names one."""
    python = install(f"git+{ROOT.as_uri()}", os.environ.get("NEWER_PYTHON", sys.executable))
    check_first_lesson(python, tmp_path)
    check_machine_code(python, tmp_path)


def lowest_set():
    """Each dependency of this system, those of the extras too, pinned to its lower bound."""
    pins = []
    for text in chain(PROJECT["dependencies"], *EXTRAS.values()):
        needed = Requirement(text)
        if needed.marker is None or needed.marker.evaluate():
            assert ">=" in text or needed.marker, f"{text} has no lower bound"
            pins.append(text.replace(">=", "=="))
    return pins


def test_the_lowest_versions_work_and_colabs_are_among_them(wheel, tmp_path):
    home = tmp_path / "lowest"
    python = home / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    uv("venv", f"--python={sys.executable}", home)
    uv("pip", "install", f"--python={python}", wheel, *lowest_set(), *COLAB, *TEST_TOOLS)
    # The tests import the checkout, so the kernels must too.
    source = os.pathsep.join([str(ROOT), str(ROOT / "widgets")])
    bytecode = {"PYTHONDONTWRITEBYTECODE": ""}  # uv writes none, and many kernels are started
    options = {"cwd": ROOT, "env": os.environ | bytecode | {"PYTHONPATH": source}}
    run(python, "-m", "pytest", "-q", f"--basetemp={tmp_path / 'tests'}", *ON_THE_LOWEST, **options)
    check_machine_code(python, tmp_path)  # numba, llvmlite and numpy
    shutil.rmtree(home)


@pytest.mark.parametrize("platform", SYSTEMS)
def test_every_dependency_has_a_wheel(platform, tmp_path):
    """pip takes the newest release even if it has no wheel, so choose first, and then look."""
    system = [f"--python={sys.executable}", f"--python-platform={platform}"]
    extras = [f"--extra={name}" for name in EXTRAS]
    chosen = tmp_path / "chosen.txt"
    uv("pip", "compile", *system, *extras, f"--output-file={chosen}", ROOT / "pyproject.toml")
    uv("pip", "compile", *system, "--only-binary=:all:", chosen)
    assert all(f"\n{name}==" in chosen.read_text() for name in ["numba", "oxidd", "pygraphviz"])
