"""The base class of the pictures that have controls."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path
from threading import RLock
from typing import Any, ClassVar, Generic, TypeVar
from uuid import uuid4

import anywidget
import traitlets

import prism_widgets
from prism_kernel.errors import PrismError
from prism_widgets.common.theme import widget_css

V = TypeVar("V")


class Widget(anywidget.AnyWidget, Generic[V]):
    """A subclass names its `script`, and defines `contents` and `still`.

    The script gets the contents as `data`, which must suffice to draw it when there is no kernel.
    For more, it calls `ask("name", {...})`, and the method `on_name(self, ...)` answers.
    """

    script: ClassVar[str]  # a file in the subclass's own folder
    _esm = Path(__file__).with_name("loader.js").read_text(encoding="utf-8")

    modules = traitlets.Any().tag(sync=True)  # for loader.js
    data = traitlets.Dict().tag(sync=True)
    scale = traitlets.Float(1).tag(sync=True)  # how much larger than usual it is drawn
    identity = traitlets.Unicode().tag(sync=True)  # the model's id, for `reconnect` in base.js

    def __init__(self, view: V) -> None:
        self.view, identity = view, uuid4().hex
        modules, self._css = sources(f"{self.__module__.split('.')[-2]}/{self.script}")
        super().__init__(
            model_id=identity, identity=identity, modules=modules, data=self.contents()
        )
        self.program_lock = RLock()  # the display replaces it by the one that a running cell holds
        self._answering = RLock()
        self.save: Callable[[], None] = lambda: None  # puts the present still in the notebook
        self.on_msg(type(self)._answer)

    def open(self) -> None:
        """ipywidgets would tell the front end of every widget made, even for its still alone."""

    def connect(self) -> None:
        """Send the widget to the front end."""
        super().open()

    def contents(self) -> dict[str, Any]:
        """What the script needs to know of the view, as JSON."""
        return {}

    def still(self) -> str:
        """The picture that is saved in the notebook: see `Picture`."""
        raise NotImplementedError

    def refresh(self, final: bool = True) -> None:
        """Send the contents again. While a live view is still growing, `final` is false."""
        self.data = self.contents()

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
def sources(script: str) -> tuple[list[dict[str, Any]], str]:
    """The modules that a script such as "graph/graph.js" needs, and their style sheets."""
    paths = (path for root in prism_widgets.__path__ for path in Path(root).glob("*/*.js"))
    files = {f"{path.parent.name}/{path.name}": path for path in paths}
    modules: dict[str, dict[str, Any]] = {}
    order: TopologicalSorter[str] = TopologicalSorter()
    for name in (needed := [script]):
        source, own = files[name].read_text(encoding="utf-8"), f"../{files[name].parent.name}/"
        relative = {f"../{other}".replace(own, "./"): other for other in files if other != name}
        imports = {path: other for path, other in relative.items() if path in source}
        modules[name] = {"name": name, "source": source, "imports": list(imports.items())}
        order.add(name, *imports.values())
        needed += [other for other in imports.values() if other not in needed]
    names = list(order.static_order())
    sheets = filter(Path.exists, (files[name].with_suffix(".css") for name in names))
    css = "\n".join([widget_css(), *(sheet.read_text(encoding="utf-8") for sheet in sheets)])
    return [modules[name] for name in names], css
