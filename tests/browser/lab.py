"""Drives the real JupyterLab, or Notebook 7, in Chromium.

Tests get it from the fixtures in conftest.py. A script in the checkout writes:

    with jupyter() as lab, lab.open(["values(c,[h,t]).", "?- show_sw."]) as notebook:
        notebook.run_all()
        notebook.screenshot("switches.png", cell=1)
"""

import json
import os
import secrets
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import quote, urlsplit

import nbformat
from playwright.sync_api import expect, sync_playwright

PATIENCE = 60  # seconds; only a failing test waits this long
NAMES = ["chromium", "chromium-browser", "google-chrome"]
CHROMIUM = next(filter(None, map(shutil.which, NAMES)), None)
FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]

SETTINGS = {
    "@jupyterlab/apputils-extension:notification": {"fetchNews": "false", "checkForUpdates": False},
    "@jupyterlab/docmanager-extension:plugin": {"autosave": False},
    "@jupyterlab/notebook-extension:tracker": {"windowingMode": "none"},
    "@jupyterlab/codemirror-extension:plugin": {"defaultConfig": {"cursorBlinkRate": 0}},
}
OPTIONS = [
    "--no-browser",
    "--ServerApp.ip=127.0.0.1",
    "--ServerApp.port=0",
    "--ServerApp.allow_root=True",
    "--ServerApp.terminals_enabled=False",
    "--ServerApp.jpserver_extensions=jupyter_lsp=False",
    "--LabApp.expose_app_in_browser=True",
    "--JupyterNotebookApp.expose_app_in_browser=True",
    "--LabApp.extension_manager=readonly",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
]
# anywidget runs a widget's code from a blob, and our extension is served under its own name.
OUR_CODE = ("blob:", "/prism-kernel/", "[anywidget]")
LATE = "Failed to initialize model"  # said on a busy machine, and mended by `reconnect` in base.js


@contextmanager
def jupyter(scale=1):
    """A private Jupyter server and a browser. `scale` is the pixels to a point in screenshots."""
    expect.set_options(timeout=20_000)
    with (
        tempfile.TemporaryDirectory() as folder,
        _server(Path(folder)) as (url, token),
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)
        try:
            context = browser.new_context(
                viewport={"width": 1280, "height": 1000}, device_scale_factor=scale
            )
            yield Lab(context, url, token, Path(folder, "notebooks"))
        finally:
            browser.close()


@contextmanager
def _server(home):
    for name in ["notebooks", "runtime", "bin"]:
        (home / name).mkdir()
    for plugin, values in SETTINGS.items():
        file = home / "settings" / f"{plugin.replace(':', '/')}.jupyterlab-settings"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(values))
    token = secrets.token_hex()
    environment = os.environ | {
        "PATH": str(home / "bin"),  # empty: a student has neither Graphviz nor Node
        "IPYTHONDIR": str(home / "ipython"),
        "JUPYTER_CONFIG_DIR": str(home / "config"),
        "JUPYTER_DATA_DIR": str(home / "data"),
        "JUPYTER_RUNTIME_DIR": str(home / "runtime"),
        "JUPYTERLAB_SETTINGS_DIR": str(home / "settings"),
        "JUPYTERLAB_WORKSPACES_DIR": str(home / "workspaces"),
        "JUPYTER_TOKEN": token,
    }
    log = home / "server.log"
    with log.open("w") as output:
        process = subprocess.Popen(
            [sys.executable, "-m", "jupyterlab", *OPTIONS],
            cwd=home / "notebooks",
            env=environment,
            stdout=output,
            stderr=output,
        )
    try:
        deadline = time.monotonic() + PATIENCE
        while not (port := _port(home / "runtime")):
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.1)
        yield f"http://127.0.0.1:{port}", token
    finally:
        process.terminate()
        process.wait(PATIENCE)


def _port(runtime):
    """0 until the server has written its record, which it does after it says that it runs."""
    for record in runtime.glob("jpserver-*.json"):
        with suppress(ValueError):
            return json.loads(record.read_text())["port"]
    return 0


class Lab:
    """Opens notebooks, which are files under `root`. JupyterLab's page is loaded only once."""

    def __init__(self, context, url, token, root):
        self.context, self.url, self.token, self.root = context, url, token, root
        self.problems = []
        self._page = None
        self._count = 0
        context.set_default_timeout(PATIENCE * 1000)
        context.on("request", lambda request: self._check_address(request.url))
        context.on("weberror", lambda event: self._check_error(event.error.stack or ""))
        context.on("console", self._check_message)

    @contextmanager
    def open(self, source, kernel="prism", classic=False):
        """Open a list of code cells, or a copy of a notebook's file and the folder around it.

        `classic` asks for Notebook 7. Leaving fails if the page asked for anything from outside
        this machine, or our code raised an error in it.
        """
        self._count += 1
        folder = self.root / str(self._count)
        if isinstance(source, Path):
            shutil.copytree(source.parent, folder)
            path = folder / source.name
        else:
            folder.mkdir()
            path = folder / "notebook.ipynb"
            cells = [nbformat.v4.new_code_cell(cell) for cell in source]
            metadata = {"kernelspec": {"name": kernel, "display_name": kernel}}
            nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=metadata), path)
        self.problems.clear()
        notebook = Notebook(self, path, classic)
        try:
            notebook.open()
            yield notebook
        finally:
            notebook.close()
        assert not self.problems, self.problems

    @property
    def page(self):
        """JupyterLab's page."""
        if self._page is None:
            self._page = self.visit("lab")
            self._page.evaluate("jupyterapp.shell.collapseLeft()")
        return self._page

    def visit(self, address):
        page = self.context.new_page()
        page.goto(f"{self.url}/{quote(address)}?token={self.token}")
        page.wait_for_function("window.jupyterapp")
        page.evaluate("async () => { await jupyterapp.restored }")
        expect(page.locator("#jupyterlab-splash")).to_have_count(0)
        return page

    def _check_address(self, url):
        address = urlsplit(url)
        if address.scheme not in ("data", "blob") and address.hostname != "127.0.0.1":
            self.problems.append(f"a request for {url}")

    def _check_message(self, message):
        if message.type == "error":
            self._check_error(f"{message.text} at {message.location['url']}")

    def _check_error(self, text):
        if any(mark in text for mark in OUR_CODE) and LATE not in text:
            self.problems.append(text)


class Notebook:
    """An open notebook. Cells are numbered from 0, and `page` is Playwright's."""

    def __init__(self, lab, path, classic):
        self.lab, self.path, self.classic = lab, path, classic
        self.page = None
        self._dark = False

    def open(self, start_kernel=True):
        name = self.path.relative_to(self.lab.root).as_posix()
        if self.classic:
            self.page = self.lab.visit(f"notebooks/{name}")
        else:
            self.page = self.lab.page
            preference = {} if start_kernel else {"kernelPreference": {"shouldStart": False}}
            self.command("docmanager:open", path=name, **preference)
        self.page.wait_for_function(
            "name => (window.panel = jupyterapp.shell.currentWidget)?.context?.path === name",
            arg=name,
        )
        self.page.evaluate("panel.revealed")
        if start_kernel:
            self.page.evaluate("panel.sessionContext.ready")
            self.page.wait_for_function(
                "panel.sessionContext.session?.kernel?.connectionStatus === 'connected'"
            )

    def close(self, keep_kernel=False):
        if self.page is None:
            return
        if self._dark:
            self.theme("light")
        if not keep_kernel:
            self.page.evaluate("window.panel?.sessionContext?.shutdown()")
        if self.classic:
            self.page.close()
        else:
            self.page.evaluate("window.panel?.dispose()")

    def reopen(self, keep_kernel=False):
        """Save, close and open again: with a fresh kernel, unless told to keep this one."""
        self.save()
        self.close(keep_kernel)
        self.open()

    def save(self):
        """Save, and return the notebook as it is in the file."""
        self.page.evaluate("panel.context.save()")
        return nbformat.read(self.path, as_version=4)

    def command(self, command, **arguments):
        """Do one of JupyterLab's commands, such as `notebook:delete-cell`."""
        script = "async ([id, args]) => { await jupyterapp.commands.execute(id, args) }"
        self.page.evaluate(script, [command, arguments])

    def select(self, cell):
        self.page.evaluate("i => { panel.content.activeCellIndex = i }", cell)

    def edit(self, cell, source):
        script = "([i, text]) => panel.model.cells.get(i).sharedModel.setSource(text)"
        self.page.evaluate(script, [cell, source])

    def sources(self):
        return self.page.evaluate("[...panel.model.cells].map(c => c.sharedModel.getSource())")

    def start(self, cell):
        """Run a cell, and do not wait for it."""
        self.select(cell)
        self._start("notebook:run-cell")

    def wait(self):
        """Wait for the end of what was started."""
        self.page.wait_for_function("!window.running")

    def run(self, cell):
        """Run a cell to its end, and return its output."""
        self.start(cell)
        self.wait()
        return self.output(cell)

    def run_all(self):
        """Run every cell up to the first error."""
        self._start("notebook:run-all-cells")
        self.wait()

    def interrupt(self):
        self.page.evaluate("panel.sessionContext.session.kernel.interrupt()")
        self.wait()

    def cell(self, cell):
        return self.page.locator(".jp-Notebook:visible .jp-Notebook-cell").nth(cell)

    def output(self, cell):
        """A locator. Widgets come a moment after their cell ends, so use Playwright's `expect`."""
        return self.cell(cell).locator(".jp-Cell-outputArea")

    def theme(self, name):
        """Switch to "light" or "dark"."""
        theme = f"JupyterLab {name.title()}"
        self._dark = name == "dark"
        self.command("apputils:change-theme", theme=theme)
        expect(self.page.locator("body")).to_have_attribute("data-jp-theme-name", theme)
        expect(self.page.locator("#jupyterlab-splash")).to_have_count(0)

    def screenshot(self, path=None, cell=None):
        """A PNG of the window, or of the whole of one cell however tall it is."""
        if cell is None:
            return self.page.screenshot(path=path)
        size = self.page.viewport_size
        height = max(size["height"], int(self.cell(cell).bounding_box()["height"]) + 250)
        self.page.set_viewport_size({"width": size["width"], "height": height})
        try:
            return self.cell(cell).screenshot(path=path)
        finally:
            self.page.set_viewport_size(size)

    def _start(self, command):
        script = """id => {
            window.running = true;
            jupyterapp.commands.execute(id).finally(() => { window.running = false });
        }"""
        self.page.evaluate(script, command)
