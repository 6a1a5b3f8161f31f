"""Text files as people save them, and saving without ever leaving half a file."""

from __future__ import annotations

import codecs
import os
import shutil
from pathlib import Path

from prism_kernel.errors import PrismError, Source
from prism_kernel.syntax.terms import Struct

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_source(path: Path | str) -> Source:
    path = Path(path)
    try:
        data = path.read_bytes()
    except (OSError, ValueError) as error:
        raise file_error("read", path, error) from None
    return Source(decode(data, path.name), path.name, path)


def decode(data: bytes, name: str) -> str:
    encoding = next((e for mark, e in _MARKS.items() if data.startswith(mark)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeError:
        text = data.decode("cp1252", "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def save_text(path: Path | str, text: str) -> None:
    """Write UTF-8 to a new file, which takes the old one's place only when it is whole."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{os.urandom(6).hex()}.tmp")
    try:
        draft.write_bytes(text.encode())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except (OSError, ValueError) as error:
        raise file_error("write", path, error) from None
    finally:
        draft.unlink(missing_ok=True)


def file_error(action: str, path: Path | str, error: Exception) -> PrismError:
    if isinstance(error, FileNotFoundError):
        formal = Struct("existence_error", ("source_sink", str(path)))
        return PrismError(f"There is no file {path}.", formal)
    formal = Struct("permission_error", ("open", "source_sink", str(path)))
    return PrismError(f"Cannot {action} {path}: {getattr(error, 'strerror', error)}.", formal)
