"""Text files as people save them, and saving without ever leaving half a file."""

import codecs
import errno
import os
import re
from contextlib import suppress
from pathlib import Path
from stat import S_IMODE

from prism_kernel.errors import PrismError, Source, Span
from prism_kernel.syntax.terms import Struct

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook, a document or a zip archive",
    b"\xd0\xcf\x11\xe0": "a workbook or a document",
    b"\x1f\x8b": "compressed",
    b"%PDF-": "a PDF",
    b"{\\rtf": "rich text",
}
_COMMENT = r"%[^\n]*+|/\*(?:[^*]++|\*(?!/))*+"
# What other encodings look like when read as Windows-1252, and Western words do not: a byte
# with no meaning, a piece of UTF-8, a run of accents, or a sign or a capital inside a word.
_GARBLED = (
    r"\ufffd|[\xc2\xc3][\xa1-\xbf]|\xe2\u20ac|[^\x00-\x7f\xa0]{4}"
    r"|(?<![^\W\d])[\xc0-\xff]{3}(?![^\W\d])|[\u0192\u201a\u2020\u2021\u02c6\u2030\u2039][^\x00-\x40]"
    r"|[a-z][\xc0-\xd6\xd8-\xde\u0152\u0160\u0178\u017d\u0192\u201a]"
    r"|[A-Za-z][\xa1-\xa9\xac\xaf\xb3\xb6\xb8\xb9\xbc-\xbf\u201e\u2030\u0178][a-z]"
)


def read_source(path: Path | str, encoding: str | None = None, prolog: bool = True) -> Source:
    """A file's text, with `\\n` at the ends of lines. If `prolog`, comments may hold any bytes."""
    path = Path(path)
    data = read_bytes(path)
    text = _decode(data, path.name, encoding, prolog).replace("\ufeff", "").removesuffix("\x1a")
    return Source(re.sub(r"\r+\n|\r", "\n", text), path.name, path)


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except (OSError, ValueError) as error:
        raise file_error("read", path, error) from None


def codec(encoding: str) -> str:
    """Python's name for an encoding, which may also be given as ISO Prolog systems spell it."""
    aliases = {"iso_latin_1": "latin-1", "octet": "latin-1", "text": "utf-8"}
    try:
        "a".encode(name := aliases.get(encoding, encoding))
    except (LookupError, ValueError):
        message = f"There is no encoding {encoding}. Some are utf8, cp1252 and shift_jis."
        raise PrismError(message, Struct("domain_error", ("encoding", encoding))) from None
    return name


def _decode(data: bytes, name: str, encoding: str | None, prolog: bool) -> str:
    for start, kind in _NOT_TEXT.items():
        if data.startswith(start):
            raise _unreadable(f"{name} is {kind}. Save it as plain text, or a table as CSV.")
    marked = next((known for mark, known in _MARKS.items() if data.startswith(mark)), None)
    encoding = marked or (codec(encoding) if encoding else _wide_encoding(data))
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError:
        if encoding:
            message = f"{name} is not valid {encoding}: it is damaged, or in another encoding."
            raise _unreadable(f"{message} Save it as UTF-8.") from None
        text = _western(data, name, prolog)
    if "\0" in text:
        raise _unreadable(f"{name} is not a text file: it holds zero bytes. Save it as UTF-8.")
    return text


def _wide_encoding(data: bytes) -> str | None:
    """Recognise UTF-16 with no byte-order mark, by the zero byte in each ASCII character."""
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if max(even, odd) * 20 <= len(data) or min(even, odd) * 4 > max(even, odd):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _western(data: bytes, name: str, prolog: bool) -> str:
    """Decode as Windows-1252. That is only a guess, so refuse text that looks garbled."""
    text = data.decode("cp1252", "replace")
    skipped = rf"{_COMMENT}|" if prolog else ""
    for found in re.finditer(rf"{skipped}(?P<garbled>{_GARBLED})", text):
        if found["garbled"]:
            raise _unreadable(
                f"The encoding of {name} is neither UTF-8 nor, it seems, Windows-1252. Save it "
                "as UTF-8, or for a data file give an option such as encoding(shift_jis).",
                Span(Source(text, name), found.start(), found.end()),
            )
    return text


def _unreadable(message: str, span: Span | None = None) -> PrismError:
    return PrismError(message, Struct("representation_error", ("encoding",)), span)


def save_text(path: Path | str, text: str) -> None:
    """Save as UTF-8, atomically."""
    save_bytes(path, text.encode(errors="backslashreplace"))


def save_bytes(path: Path | str, data: bytes) -> None:
    """Write a new file, which takes the old one's place only when it is whole."""
    try:
        target = Path(path)
        if target.exists() and not target.is_file():  # a device or a pipe cannot be replaced
            target.write_bytes(data)
        else:
            _replace(Path(os.path.realpath(target)), data)
    except (OSError, ValueError) as error:
        raise file_error("write", path, error) from None


def _replace(target: Path, data: bytes) -> None:
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, "It is read-only")
    draft = target.with_name(f".{os.urandom(6).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        put_in_place(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def put_in_place(draft: Path, target: Path) -> None:
    with suppress(OSError):
        draft.chmod(S_IMODE(target.stat().st_mode))
    draft.replace(target)


def file_error(action: str, path: Path | str, error: Exception) -> PrismError:
    """What the operating system refused, in a message that says where it looked."""
    if not isinstance(error, FileNotFoundError):
        reason = getattr(error, "strerror", None) or error
        formal = Struct("permission_error", ("open", "source_sink", str(path)))
        return PrismError(f"Cannot {action} {path}: {reason}.", formal)
    from difflib import get_close_matches

    folder, name = Path(path).absolute().parent, Path(path).name
    try:
        near = get_close_matches(name, [entry.name for entry in folder.iterdir()], 1, 0.75)
        message = f"There is no file {name} in {folder}."
        message += f" Did you mean {near[0]}?" if near else ""
    except OSError:
        message = f"Cannot {action} {path}: there is no folder {folder}."
    return PrismError(message, Struct("existence_error", ("source_sink", str(path))))
