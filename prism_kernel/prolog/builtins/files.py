"""Opening and closing streams, and files and folders."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from prism_kernel.errors import Source
from prism_kernel.prolog.arguments import ATOM, TRUE_FALSE, as_file_name, codes, read_options
from prism_kernel.prolog.errors import domain_error, permission_error, type_error
from prism_kernel.prolog.flags import one_of
from prism_kernel.prolog.machine import Machine
from prism_kernel.prolog.registry import Topic
from prism_kernel.prolog.streams import FileOutput, Input, Output, Stream, expand
from prism_kernel.syntax.files import codec, file_error, read_bytes, read_source, save_bytes
from prism_kernel.syntax.terms import Struct, Term, Var, is_struct, struct

builtin = Topic("Streams and files")

_OPEN_OPTIONS = {
    "alias": ATOM,
    "encoding": ATOM,
    "type": one_of("text", "binary"),
    "eof_action": one_of("eof_code", "error", "reset"),
    "reposition": TRUE_FALSE,
}


@builtin("open(+File, +Mode, -Stream)", "open(+File, +Mode, -Stream, +Options)")
def open_(
    m: Machine, file: Term, mode: str, stream: Term, options: list[Term] | None = None
) -> bool:
    """Open File as Stream. Mode is read, write or append.

    Options: alias(Name), type(binary), encoding(Name). By default, text is written as UTF-8,
    and its encoding is recognised when it is read.
    """
    if not isinstance(stream, Var):
        raise type_error("variable", stream, "To name a stream, use the option alias(Name).")
    if mode not in ("read", "write", "append"):
        raise domain_error("io_mode", mode, "Use read, write or append.")
    given = read_options(options or [], "stream_option", _OPEN_OPTIONS)
    return m.unify(stream, _open(m, file, mode, given).handle)


def _open(m: Machine, file: Term, mode: str, options: dict[str, Term]) -> Stream:
    streams, name = m.streams, as_file_name(file)
    aliases = [str(options["alias"])] if "alias" in options else []
    if aliases and aliases[0] in streams.aliases:
        raise permission_error("open", "alias", aliases[0], "Close the stream that has it first.")
    binary = options.get("type") == "binary"
    encoding = codec(str(options["encoding"])) if "encoding" in options else None
    stream: Stream
    if mode != "read":
        stream = FileOutput(name, expand(name), mode, "latin-1" if binary else encoding or "utf-8")
    elif binary:
        stream = Input(name, Source(read_bytes(streams.locate(name)).decode("latin-1")))
    else:
        stream = Input(name, read_source(streams.locate(name), encoding))
    stream.binary = binary
    streams.add(stream, aliases)
    return stream


@builtin("close(+Stream)", "close(+Stream, +Options)")
def close(m: Machine, stream: Term, options: list[Term] | None = None) -> None:
    """Close Stream. If it was the current input or output, the console takes its place."""
    read_options(options or [], "close_option", {"force": TRUE_FALSE})
    m.streams.close(m.streams.find(stream))


@builtin("current_input(-Stream)")
def current_input(m: Machine) -> Term:
    """Stream is where read/1 reads from."""
    return m.streams.input.handle


@builtin("current_output(-Stream)")
def current_output(m: Machine) -> Term:
    """Stream is where write/1 writes to."""
    return m.streams.output.handle


@builtin("set_input(+Stream)")
def set_input(m: Machine, stream: Term) -> None:
    """Make Stream the current input."""
    m.streams.input = m.streams.reader(stream)


@builtin("set_output(+Stream)")
def set_output(m: Machine, stream: Term) -> None:
    """Make Stream the current output."""
    m.streams.output = m.streams.writer(stream)


@builtin("see(+File)")
def see(m: Machine, file: Term) -> None:
    """Read from File until seen/0. File may also be a stream, or user for the console."""
    set_input(m, _stream_for(m, file, "read", Input))


@builtin("tell(+File)")
def tell(m: Machine, file: Term) -> None:
    """Write to File until told/0. File may also be a stream, or user for the console."""
    set_output(m, _stream_for(m, file, "write", Output))


def _stream_for(m: Machine, file: Term, mode: str, kind: type[Stream]) -> Term:
    """A file that is open goes on from where it was."""
    streams = m.streams
    if file == "user" or file in streams.aliases or is_struct(file, "$stream", 1):
        return file
    name = as_file_name(file)
    known = (s for s in streams.open.values() if isinstance(s, kind) and s.name == name)
    return (next(known, None) or _open(m, file, mode, {})).handle


@builtin("seen")
def seen(m: Machine) -> None:
    """Close the current input, and read from the console again."""
    m.streams.close(m.streams.input)


@builtin("told")
def told(m: Machine) -> None:
    """Close the current output, and write to the console again."""
    m.streams.close(m.streams.output)


@builtin("seeing(-File)")
def seeing(m: Machine) -> Term:
    """File names the current input, in a form that see/1 takes."""
    return m.streams.input.name


@builtin("telling(-File)")
def telling(m: Machine) -> Term:
    """File names the current output, in a form that tell/1 takes."""
    streams = m.streams
    named = streams.output is streams.screen or isinstance(streams.output, FileOutput)
    return streams.output.name if named else streams.output.handle


@builtin("stream_property(?Stream, ?Property)")
def stream_property(m: Machine, stream: Term) -> Iterator[Term]:
    """An open Stream has Property: input, output, mode(M), file_name(F), alias(A) or type(T)."""
    streams = m.streams
    for each in list(streams.open.values()) if isinstance(stream, Var) else [streams.find(stream)]:
        properties: list[Term] = ["input" if isinstance(each, Input) else "output"]
        properties += [struct("mode", each.mode), struct("file_name", each.name)]
        properties += [struct("alias", name) for name, s in streams.aliases.items() if s is each]
        for found in [*properties, struct("type", "binary" if each.binary else "text")]:
            if isinstance(stream, Var):
                m.unify(stream, each.handle)
            yield found


@builtin("readFile(+File, -Codes)")
def read_file(m: Machine, file: Term) -> Term:
    """Codes is the whole text of File."""
    return codes(read_source(_located(m, file), prolog=False).text)


def _located(m: Machine, file: Term) -> Path:
    return m.streams.locate(as_file_name(file))


@contextmanager
def _path(action: str, file: Term) -> Iterator[Path]:
    name = as_file_name(file)
    try:
        yield expand(name)
    except (OSError, ValueError) as error:
        raise file_error(action, name, error) from None


def _finds(kind: str, test: Callable[[Path], bool], *signatures: str) -> None:
    @builtin(*signatures, doc=f"There is {kind} with this name.")
    def exists(m: Machine, name: Term) -> bool:
        with _path("find", name):
            return test(_located(m, name))


_finds("a file or a folder", Path.exists, "exists(+Name)", "file_exists(+Name)")
_finds("a file", Path.is_file, "exists_file(+Name)")
_finds("a folder", Path.is_dir, "directory_exists(+Name)", "exists_directory(+Name)")


@builtin("file_property(+File, ?Property)")
def file_property(m: Machine, file: Term) -> Iterator[Struct]:
    """File has Property: type(regular or directory), size(Bytes) or permission(P).

    P is read, write or execute.
    """
    with _path("find", file):
        size = (path := _located(m, file)).stat().st_size
    yield Struct("type", ("directory" if path.is_dir() else "regular",))
    yield Struct("size", (size,))
    for name, mode in (("read", os.R_OK), ("write", os.W_OK), ("execute", os.X_OK)):
        if os.access(path, mode):
            yield Struct("permission", (name,))


@builtin("directory_files(+Folder, -Names)")
def directory_files(m: Machine, folder: Term) -> list[str]:
    """Names is the sorted list of what Folder holds, with '.' and '..'."""
    with _path("list", folder):
        return [".", "..", *sorted(entry.name for entry in _located(m, folder).iterdir())]


@builtin("delete_file(+File)")
def delete_file(m: Machine, file: Term) -> None:
    """Delete File."""
    with _path("delete", file) as path:
        path.unlink()


@builtin("rename_file(+File, +NewName)")
def rename_file(m: Machine, file: Term, new_name: Term) -> None:
    """Give File a new name, in place of any file that has it."""
    with _path("rename", file) as path:
        path.stat()
    with _path("write", new_name) as target:
        path.replace(target)


@builtin("copy_file(+File, +Copy)")
def copy_file(m: Machine, file: Term, copy: Term) -> None:
    """Copy File, in place of any file named Copy."""
    save_bytes(expand(as_file_name(copy)), read_bytes(_located(m, file)))


@builtin("make_directory(+Folder)")
def make_directory(m: Machine, folder: Term) -> None:
    """Make a new folder."""
    with _path("make", folder) as path:
        path.mkdir()


@builtin("delete_directory(+Folder)")
def delete_directory(m: Machine, folder: Term) -> None:
    """Delete an empty folder."""
    with _path("delete", folder) as path:
        path.rmdir()


@builtin("get_cwd(-Folder)", "getcwd(-Folder)")
def get_cwd(m: Machine) -> str:
    """Folder is the working folder, where the names of files start from."""
    with _path("find", ".") as path:
        return str(path.absolute())


@builtin("chdir(+Folder)", "cd(+Folder)")
def chdir(m: Machine, folder: Term) -> None:
    """Make Folder the working folder of the whole process."""
    with _path("enter", folder) as path:
        os.chdir(path)


@builtin("file_base_name(+File, -Name)")
def file_base_name(m: Machine, file: Term) -> str:
    """Name is File without its folder."""
    return Path(as_file_name(file)).name


@builtin("file_directory_name(+File, -Folder)")
def file_directory_name(m: Machine, file: Term) -> str:
    """Folder is File without its last part."""
    return Path(as_file_name(file)).parent.as_posix()


@builtin("absolute_file_name(+File, -Path)")
def absolute_file_name(m: Machine, file: Term) -> str:
    """Path is the full name of File."""
    with _path("find", file):
        return str(_located(m, file).resolve())
