"""What all widgets share."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path
from threading import RLock
from typing import Any
from uuid import uuid4

import anywidget
import traitlets

from prism_kernel.errors import PrismError
from prism_widgets.common.theme import widget_css

ROOT = Path(__file__).parents[1]

_IMPORT = re.compile(r'^import \{[^}]*\} from "[./\w]*/([\w-]+)\.js";\n', re.MULTILINE)


class Widget(anywidget.AnyWidget):
    """A picture with controls.

    `class Player(Widget, script="player")` runs `static/player.js`, with `static/player.css` if
    there is one. `data` holds all that the first sight needs, so that saved state opens with no
    kernel. For more, the script calls `ask("name", {...})`, which `on_name(self, ...)` answers.
    """

    data = traitlets.Dict().tag(sync=True)  # `bytes` inside it travel as binary buffers
    scale = traitlets.Float(1).tag(sync=True)  # how much larger than usual it is drawn
    identity = traitlets.Unicode().tag(sync=True)  # the model's id, for static/reconnect.js

    def __init_subclass__(cls, script: str | None = None, **options: Any) -> None:
        if script is not None:
            cls._esm, cls._css = _bundle(script)
        super().__init_subclass__(**options)

    def __init__(self, **traits: Any) -> None:
        identity = uuid4().hex
        super().__init__(model_id=identity, identity=identity, **traits)
        self.program_lock = RLock()  # the display puts its own here, which a running cell holds
        self._answering = RLock()
        self.on_msg(type(self)._answer)

    def still(self) -> str:
        """An SVG document that starts with `<svg`, or else HTML: what is saved in the notebook."""
        raise NotImplementedError

    def refresh(self, final: bool) -> None:
        """Catch up with a live view that has grown. The last call is `final`."""

    @contextmanager
    def exclusive(self) -> Iterator[None]:
        """Guard a request that runs or changes the program: it may come while a cell runs."""
        if not self.program_lock.acquire(blocking=False):
            raise PrismError("A cell is running. Try again when it has finished.")
        try:
            yield
        finally:
            self.program_lock.release()

    def close(self) -> None:
        if self.comm is not None:
            self.layout.close()  # a widget of its own, which would otherwise live for ever
        super().close()

    def _answer(self, request: dict[str, Any], buffers: object) -> None:
        if "ask" not in request:
            return
        try:
            with self._answering:
                reply = {"result": getattr(self, f"on_{request['ask']}")(**request["with"])}
        except PrismError as error:
            reply = {"error": str(error)}
        except KeyboardInterrupt:
            reply = {"error": "Interrupted."}
        except Exception as error:
            self.send({"id": request["id"], "error": f"Internal error: {error!r}"})
            raise
        self.send({"id": request["id"], **reply})


@cache
def _bundle(script: str) -> tuple[str, str]:
    """A script joined with those it imports, and their styles.

    The browser gets a widget's code as one text, from which it cannot follow an import.
    """
    sources: dict[str, str] = {}
    pending = [script]
    while pending:
        if (name := pending.pop()) not in sources:
            sources[name] = next(ROOT.glob(f"*/{name}.js")).read_text(encoding="utf-8")
            pending += _IMPORT.findall(sources[name])
    imports = {name: _IMPORT.findall(source) for name, source in sources.items()}
    order = list(TopologicalSorter(imports).static_order())
    sheets = [sheet for name in order for sheet in ROOT.glob(f"*/{name}.css")]
    styles = [sheet.read_text(encoding="utf-8") for sheet in sheets]
    code = "\n".join(_IMPORT.sub("", sources[name]) for name in order)
    return code, "\n".join([widget_css(), *styles])
