"""Installing as users do. These download every dependency: `python3 run.py test -m install`."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from packaging.markers import default_environment
from packaging.requirements import Requirement

pytestmark = pytest.mark.install

ROOT = Path(__file__).parents[2]
LESSON = "01-first-model.ipynb"
SYSTEMS = {
    "win_amd64": {"sys_platform": "win32", "os_name": "nt", "platform_system": "Windows"},
    "macosx_14_0_arm64": {"sys_platform": "darwin", "platform_system": "Darwin"},
}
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


def check_first_lesson_and_machine_code(python, home, prefix=()):
    """Runs them with nothing but the environment on PATH, so with neither Graphviz nor Node."""
    kept = {name: os.environ[name] for name in ["SYSTEMROOT"] if name in os.environ}
    bare = kept | {"PATH": str(python.parent), "HOME": str(home), "USERPROFILE": str(home)}

    def call(*arguments):
        return run(*prefix, python, *arguments, env=bare, cwd=home)

    call("-c", COPY_COURSE)
    call("-m", "nbconvert", "--execute", "--to=notebook", "--inplace", f"course/{LESSON}")
    notebook = json.loads((home / "course" / LESSON).read_text(encoding="utf-8"))
    outputs = json.dumps([cell.get("outputs") for cell in notebook["cells"]])
    assert "<svg" in outputs
    assert "0.2135" in outputs or "0.2136" in outputs  # the frequency of the gene a
    (home / "large.psm").write_text(LARGE)
    assert call("-W", "error::UserWarning", "-m", "prism_kernel", "run", "large.psm").startswith(
        "0.833333"
    )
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
    check_first_lesson_and_machine_code(python, tmp_path, prefix)


def test_a_git_url_works(install, tmp_path):
    """A newer Python also brings newer libraries, so CI names one."""
    python = install(f"git+{ROOT.as_uri()}", os.environ.get("NEWER_PYTHON", sys.executable))
    check_first_lesson_and_machine_code(python, tmp_path)


@pytest.mark.parametrize("platform", SYSTEMS)
def test_every_dependency_has_a_wheel(platform, wheel, tmp_path):
    """pip reads markers for the machine that it runs on, so add what the other system needs."""
    system = default_environment() | SYSTEMS[platform] | {"extra": ""}
    command = [sys.executable, "-m", "pip", "install", "--dry-run", "--quiet", "--report=-"]
    command += ["--only-binary=:all:", f"--platform={platform}", f"--target={tmp_path}"]
    extra, asked = set(), None
    while extra != asked:
        asked = set(extra)
        report = json.loads(run(*command, "--ignore-installed", f"{wheel}[cluster]", *asked))
        packages = [package["metadata"] for package in report["install"]]
        for needed in (Requirement(text) for p in packages for text in p.get("requires_dist", [])):
            marker = needed.marker
            if marker and marker.evaluate(system) and not marker.evaluate({"extra": ""}):
                extra.add(f"{needed.name}{needed.specifier}")
    assert {"numba", "oxidd", "pygraphviz"} <= {package["name"].lower() for package in packages}
