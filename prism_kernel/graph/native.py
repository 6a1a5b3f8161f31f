"""Machine code for kernels: numba makes it in a process of its own, and llvmlite loads it."""

from __future__ import annotations

import atexit
import ctypes
import hashlib
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from types import FunctionType
from typing import Any, get_args, get_type_hints

import llvmlite
import numpy as np

from prism_kernel.graph.jit import KERNELS

Function = Callable[..., Any]

PACKAGE = Path(__file__).parent.parent
_SCALARS = {int: ctypes.c_int64, bool: ctypes.c_int64, float: ctypes.c_double, type(None): None}
_engines: list[object] = []  # each owns the memory of a kernel's code


def load(function: Function, build: bool) -> MachineCode | Dispatched | None:
    """A kernel's machine code. None if it is not cached and `build` is false."""
    code = _cached(function)
    if code is None and build:
        run_compiler(function.__module__)
        code = _cached(function)
        if code is None:
            warnings.warn(f"{function.__name__} is compiled without a cache.", stacklevel=1)
            return Dispatched(function)
    return None if code is None else MachineCode(function, code)


def run_compiler(*modules: str, nice: bool = False) -> None:
    """Cache the package's kernels, and those of these modules, in another process."""
    script = (
        f"import os, sys; sys.path[:] = {[str(PACKAGE.parent), *filter(None, sys.path)]!r}\n"
        f"if {nice} and hasattr(os, 'nice'): os.nice(19)\n"
        f"from {__name__} import fill_cache; fill_cache(sys.argv[1], sys.argv[2:])"
    )
    quiet = subprocess.DEVNULL
    with suppress(OSError):  # then `load` falls back on numba
        subprocess.Popen(
            [sys.executable, "-P", "-c", script, str(_writable_folder()), *modules],
            stdin=quiet,
            stdout=quiet,
            stderr=quiet,
            start_new_session=True,  # an interrupt stops the wait, and the work is not lost
        ).wait()


def fill_cache(folder: str, modules: list[str]) -> None:
    import llvmlite.binding as llvm

    # The innermost loops make two or three passes, so preparing for many only slows them.
    os.environ["NUMBA_LOOP_VECTORIZE"] = "0"
    for option in ("--unroll-runtime=false", "--vectorize-loops=false"):
        llvm.set_option("", option)
    for module in [*modules, *_modules_with_kernels()]:
        import_module(module)
    for function in [kernel.function for kernel in KERNELS]:
        if _cached(function) is None:
            code = _compile(function)
            MachineCode(function, code)  # if linking crashes on some system, let it be here
            with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
                file.write(hashlib.sha256(code).digest() + code)
            Path(file.name).chmod(0o644)
            Path(file.name).replace(Path(folder, _file_name(function)))


def _modules_with_kernels() -> list[str]:
    paths = [path for path in PACKAGE.rglob("*.py") if b"\n@kernel" in path.read_bytes()]
    return [".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts) for path in paths]


def _folders() -> list[Path]:
    """Where code is cached: with the package, or with the user if that is read-only."""
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    folders = [PACKAGE / "graph" / "__pycache__"]
    with suppress(RuntimeError):  # a user without a home
        folders.append((Path(home) if home else Path.home() / ".cache") / "prism-kernel")
    return folders


_temporary: list[Path] = []


def _writable_folder() -> Path:
    for folder in _folders() + _temporary:
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            probe = folder / f"probe-{os.getpid()}"
            probe.touch()
            probe.unlink(missing_ok=True)
            return folder
    _temporary.append(Path(tempfile.mkdtemp(prefix="prism-kernel-")))
    atexit.register(shutil.rmtree, _temporary[-1], ignore_errors=True)
    return _temporary[-1]


@cache
def _file_name(function: Function) -> str:
    """It changes with anything that the code depends on."""
    sources = b"".join(Path(p).read_bytes() for p in (function.__code__.co_filename, __file__))
    system = f"{llvmlite.__version__} {sys.platform} {platform.machine()} {sys.maxsize}"
    return f"{function.__name__}-{hashlib.sha256(sources + system.encode()).hexdigest()[:20]}.code"


def _cached(function: Function) -> bytes | None:
    for folder in _folders() + _temporary:
        with suppress(OSError):
            stored = (folder / _file_name(function)).read_bytes()
            if hashlib.sha256(stored[32:]).digest() == stored[:32]:  # damaged code would crash
                return stored[32:]
    return None


def _signature(function: Function) -> tuple[Any, list[Any], list[np.dtype[Any] | None]]:
    """The C types of the result and the arguments, and the item type of each array argument.

    An array is passed as its address and its length.
    """
    hints = get_type_hints(function)
    result = _SCALARS[hints.pop("return")]
    c_types: list[Any] = []
    items: list[np.dtype[Any] | None] = []
    for hint in hints.values():
        items.append(None if hint in _SCALARS else _item_type(hint))
        c_types += [_SCALARS[hint]] if hint in _SCALARS else [ctypes.c_void_p, ctypes.c_int64]
    return result, c_types, items


def _item_type(hint: Any) -> np.dtype[Any]:
    """The innermost argument, since `NDArray[T]` is `ndarray[shape, dtype[T]]` before numpy 2.5."""
    while parts := get_args(hint):
        hint = parts[-1]
    item: np.dtype[Any] = np.dtype(hint)
    return item


def _target() -> Any:
    """The plainest processor of this kind, so that a cache made on one machine suits another."""
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(opt=3, reloc=relocation, codemodel="jitdefault", jit=True)


def _compile(function: Function) -> bytes:
    import llvmlite.binding as llvm

    numba = import_module("numba")
    from_ctypes = import_module("numba.core.typing.ctypes_utils").from_ctypes
    result, c_types, items = _signature(function)
    names = [f"a{i}" + (f", n{i}" if item else "") for i, item in enumerate(items)]
    passed = [f"carray(a{i}, n{i}, np.{item})" if item else f"a{i}" for i, item in enumerate(items)]
    scope = {"loop": _jitted(function), "carray": numba.carray, "np": np}
    entry = eval(f"lambda {', '.join(names)}: loop({', '.join(passed)})", scope)
    signature = from_ctypes(result)(*map(from_ctypes, c_types))
    compiled = numba.cfunc(signature, error_model="numpy")(entry)

    # Keep only what the entry needs. That leaves nothing of numba's run-time library.
    module = llvm.parse_assembly(compiled.inspect_llvm())
    for value in [*module.functions, *module.global_variables]:
        if value.name == compiled.native_name:
            value.name = "entry"
        elif not value.is_declaration:
            value.linkage = "internal"
    target = _target()
    builder = llvm.create_pass_builder(target, llvm.create_pipeline_tuning_options(speed_level=2))
    builder.getModulePassManager().run(module, builder)
    needed = [v.name for v in [*module.functions, *module.global_variables] if v.is_declaration]
    if foreign := [name for name in needed if not name.startswith("llvm.")]:
        raise TypeError(f"{function.__name__} may allocate or raise: it needs {foreign}")
    code: bytes = target.emit_object(module)
    return code


def _jitted(function: Function) -> Any:
    """The function under numba, with the functions that it calls."""
    scope = dict(function.__globals__)
    for name in function.__code__.co_names:
        if isinstance(scope.get(name), FunctionType):
            scope[name] = _jitted(scope[name])
    twin = FunctionType(function.__code__, scope, function.__name__)
    return import_module("numba").njit(error_model="numpy", forceinline=True, _nrt=False)(twin)


class MachineCode:
    """A kernel, linked into this process."""

    def __init__(self, function: Function, code: bytes) -> None:
        import llvmlite.binding as llvm

        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target())
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        _engines.append(engine)
        result, c_types, self._items = _signature(function)
        if not (address := engine.get_function_address("entry")):
            raise OSError(f"The machine code of {function.__name__} cannot be linked.")
        self._entry = ctypes.CFUNCTYPE(result, *c_types)(address)
        self._name = function.__name__

    def __call__(self, *arguments: Any, **_: Any) -> Any:
        return self.bound(*arguments)()

    def bound(self, *arguments: Any) -> Callable[[], Any]:
        flat: list[Any] = []
        for argument, item in zip(arguments, self._items, strict=True):
            if item is None:
                flat.append(argument)
                continue
            array = np.asarray(argument, copy=False)
            if array.dtype != item or array.ndim != 1 or not array.flags.c_contiguous:
                raise TypeError(f"{self._name} needs flat {item}, not {array.dtype}")
            flat += [array.ctypes.data, len(array)]
        # The default keeps the arrays alive. ctypes lets other threads run during the call.
        return lambda _arrays=arguments: self._entry(*flat)  # type: ignore[misc]


class Dispatched:
    """A kernel that numba compiles and calls in the usual way, where the cache cannot be filled."""

    def __init__(self, function: Function) -> None:
        self._function = _jitted(function)

    def __call__(self, *arguments: Any, **_: Any) -> Any:
        return self.bound(*arguments)()

    def bound(self, *arguments: Any) -> Callable[[], Any]:
        return partial(
            self._function, *(np.asarray(a) if type(a) is memoryview else a for a in arguments)
        )
