"""Machine code for the kernels of `jit.py`, and the cache that keeps it.

numba compiles a kernel to a C function, which takes each array as an address and a length.
llvmlite writes that to an object file, and can later link the file without importing numba.
On a system where any of this fails, `compile_in_process` uses numba in its ordinary way.
"""

import atexit
import ctypes
import hashlib
import os
import platform
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from types import FunctionType
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

Function = Callable[..., Any]
Binder = Callable[..., Callable[[], Any]]  # takes a kernel's arguments, and gives the call to make

_SCALARS = {int: ctypes.c_int64, bool: ctypes.c_int64, float: ctypes.c_double, type(None): None}
_engines: list[object] = []  # each owns the memory of a kernel's code
_temporary: list[Path] = []  # this process's own cache, if it can write to no other


def load(function: Function) -> Binder | None:
    """A kernel's machine code, or None if it is not in the cache."""
    for folder in _folders() + _temporary:
        with suppress(OSError):
            stored = (folder / _file_name(function)).read_bytes()
            if hashlib.sha256(stored[32:]).digest() == stored[:32]:  # damaged code would crash
                return _link(function, stored[32:])
    return None


def fill_cache(folder: Path, functions: list[Function]) -> None:
    """Compile the kernels that are not cached. This changes LLVM's options for the process."""
    import llvmlite.binding as llvm

    # The innermost loops make two or three passes, so preparing for many only slows them.
    os.environ["NUMBA_LOOP_VECTORIZE"] = "0"
    for option in ("--unroll-runtime=false", "--vectorize-loops=false"):
        llvm.set_option("", option)
    for function in functions:
        if load(function) is None:
            code = _object_file(function)
            _link(function, code)  # if linking crashes on some system, let it be here
            with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
                file.write(hashlib.sha256(code).digest() + code)
            Path(file.name).chmod(0o644)
            Path(file.name).replace(folder / _file_name(function))


def compile_in_process(function: Function) -> Binder:
    compiled = _jitted(function)
    return lambda *arguments: partial(compiled, *with_arrays_as(np.asarray, arguments))


def with_arrays_as(convert: Function, argument: Any) -> Any:
    """A kernel's argument, or a tuple of them, with each array in it converted."""
    if type(argument) is tuple:
        return tuple([with_arrays_as(convert, part) for part in argument])
    return convert(argument) if isinstance(argument, (np.ndarray, memoryview)) else argument


def writable_folder() -> Path:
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


def _folders() -> list[Path]:
    """Where code is cached: with the package, or with the user if that is read-only."""
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    folders = [Path(__file__).parent / "__pycache__"]
    with suppress(RuntimeError):  # a user without a home
        folders.append((Path(home) if home else Path.home() / ".cache") / "prism-kernel")
    return folders


@cache
def _file_name(function: Function) -> str:
    """The cache key. It changes with anything that the machine code depends on."""
    used = [function, *_globals_used(function)]
    files = {__file__, *(f.__code__.co_filename for f in used if isinstance(f, FunctionType))}
    sources = sorted(Path(file).read_bytes() for file in files)
    constants = [value for value in used if isinstance(value, int | float)]
    key = repr((sources, constants, _signature(function), _system())).encode()
    return f"{function.__name__}-{hashlib.sha256(key).hexdigest()[:20]}.code"


@cache
def _system() -> tuple[object, ...]:
    from importlib.metadata import version

    return version("numba"), version("llvmlite"), sys.platform, platform.machine(), sys.maxsize


def _globals_used(function: Function) -> Iterator[object]:
    """The constants and functions that a kernel names, and those that these functions name."""
    for value in map(function.__globals__.get, function.__code__.co_names):
        yield value
        if isinstance(value, FunctionType):
            yield from _globals_used(value)


def _signature(function: Function) -> tuple[Any, ...]:
    """The type of each argument, and last that of the result. An array's is its item's dtype."""

    def read(hint: Any) -> Any:
        if get_origin(hint) is tuple:
            return tuple(map(read, get_args(hint)))
        if hint in _SCALARS:
            return _SCALARS[hint]
        while parts := get_args(hint):  # before numpy 2.5, NDArray[T] is ndarray[shape, dtype[T]]
            hint = parts[-1]
        return np.dtype(hint)

    return tuple(map(read, get_type_hints(function).values()))


def _flatten(items: Iterable[Any]) -> list[Any]:
    return [leaf for item in items for leaf in (_flatten(item) if type(item) is tuple else [item])]


def _jitted(function: Function) -> Any:
    """The function under numba, with the functions that it calls inlined."""
    numba, options = import_module("numba"), {"error_model": "numpy", "forceinline": True}
    for helper in {f for f in _globals_used(function) if isinstance(f, FunctionType)}:
        numba.extending.register_jitable(**options)(helper)
    return numba.njit(**options)(function)


def _c_function(function: Function) -> Any:
    """The kernel inside `lambda a0, a1, a2: kernel(carray(a0, a1), a2)` or the like, compiled."""
    numba, (*arguments, result) = import_module("numba"), _signature(function)
    types: list[Any] = []

    def parameter(kind: Any) -> str:
        types.append(kind)
        return f"a{len(types) - 1}"

    def expression(kind: Any) -> str:
        if type(kind) is tuple:
            return f"({', '.join(map(expression, kind))},)"
        number = numba.from_dtype(np.dtype(kind))
        if isinstance(kind, np.dtype):
            return f"carray({parameter(numba.types.CPointer(number))}, {parameter(numba.int64)})"
        return parameter(number)

    call = f"kernel{expression(tuple(arguments))}"
    source = f"lambda {', '.join(f'a{i}' for i in range(len(types)))}: {call}"
    entry = eval(source, {"kernel": _jitted(function), "carray": numba.carray})
    returned = numba.from_dtype(np.dtype(result)) if result else numba.void
    return numba.cfunc(returned(*types), error_model="numpy")(entry)


def _object_file(function: Function) -> bytes:
    import llvmlite.binding as llvm

    # Keep only what the entry needs. That leaves nothing of numba's run-time library.
    compiled = _c_function(function)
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
    return bytes(target.emit_object(module))


def _target() -> Any:
    """The plainest processor of this kind, so that a cache made on one machine suits another."""
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(opt=3, reloc=relocation, codemodel="jitdefault", jit=True)


def _link(function: Function, code: bytes) -> Binder:
    import llvmlite.binding as llvm

    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _engines.append(engine)
    if not (address := engine.get_function_address("entry")):
        raise OSError(f"The machine code of {function.__name__} cannot be linked.")
    *kinds, result = _flatten(_signature(function))
    c_types = [(ctypes.c_void_p, ctypes.c_int64) if isinstance(k, np.dtype) else k for k in kinds]
    entry = ctypes.CFUNCTYPE(result, *_flatten(c_types))(address)

    def bind(*arguments: Any) -> Callable[[], Any]:
        flat: list[Any] = []
        for argument, kind in zip(_flatten(arguments), kinds, strict=True):
            if not isinstance(kind, np.dtype):
                flat.append(argument)
                continue
            array = np.asarray(argument, copy=False)
            if array.dtype != kind or array.ndim != 1 or not array.flags.c_contiguous:
                raise TypeError(f"{function.__name__} needs flat {kind}, not {array.dtype}")
            flat += [array.ctypes.data, len(array)]
        # The default keeps the arrays alive. ctypes lets other threads run during the call.
        return lambda _arrays=arguments: entry(*flat)  # type: ignore[misc]

    return bind
