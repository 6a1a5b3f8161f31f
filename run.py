"""`python3 run.py lab` opens the first lesson, and `python3 run.py test` runs the tests."""

import os
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
TASKS = {  # what to install, and what to run
    "lab": (".", "prism_kernel lab prism-course --lesson 1"),
    "test": (".[test]", "pytest -n auto --maxprocesses 4 --dist loadfile"),
}
INSTALLED = [
    "pyproject.toml",
    "prism_kernel/notebook/kernelspec/kernel.json",
    "widgets/labextension/prebuilt/package.json",
]

if sys.version_info < (3, 11):  # noqa: UP036 - this file must explain itself to an older Python
    sys.exit("prism-kernel needs Python 3.11 or later.")
if len(sys.argv) < 2 or sys.argv[1] not in TASKS:
    sys.exit(__doc__)
package, command = TASKS[sys.argv[1]]

# Install again whenever the dependencies have changed, or what is copied to Jupyter's folders.
stamp, wanted = VENV / sys.argv[1], b"".join((ROOT / name).read_bytes() for name in INSTALLED)
if not stamp.exists() or stamp.read_bytes() != wanted:
    venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
    if subprocess.call([PYTHON, "-m", "pip", "install", "-e", package], cwd=ROOT):
        sys.exit("The installation failed: see pip's message above.")
    # pip writes no bytecode for an editable install, and some systems tell Python not to either.
    subprocess.call([PYTHON, "-m", "compileall", "-q", ROOT / "prism_kernel"])
    stamp.write_bytes(wanted)
signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is for the command to handle
sys.exit(subprocess.call([PYTHON, "-m", *command.split(), *sys.argv[2:]], cwd=ROOT))
