"""Finds a file and decodes it."""

import codecs
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

from ....core.errors import InputError, suggest

PVLIB = "pvlib:"
INLINE = "inline: "
"""Begins a `file` that is no name: its first line says what it stands for, and the rest is its content."""
DAMAGED = "\ufffd"
"""Stands for what cannot be read, so that it spoils its own cell and no other."""
_NO_TEXT = "expected text in UTF-8, UTF-16 or Windows-1252"
# Each byte that is no UTF-8, as `surrogateescape` gives it, and its letter in Windows-1252.
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}

# UTF-32 comes first, because its little-endian mark begins like that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def inline(label: str, content: str) -> str:
    """What a scenario holds as `file` in the place of a name, for a table that came from memory."""
    return f"{INLINE}{label}\n{content}"


def is_inline(name: str) -> bool:
    """Whether a `file` holds its own content."""
    return name.startswith(INLINE) and "\n" in name


def is_on_disk(name: str) -> bool:
    """Whether a `file` is a path, and so neither one of pvlib's nor its own content."""
    return not (name.startswith(PVLIB) or is_inline(name))


def absolute(name: str, folder: Path) -> str:
    """A file's name in a form that means the same from any folder."""
    return os.path.realpath(folder / os.path.expanduser(name)) if is_on_disk(name) else name


def shown(name: str) -> str:
    """A file's name for a message: from the working folder, if it lies below that."""
    if is_inline(name):
        return "<" + name[len(INLINE) : name.index("\n")] + ">"
    return name.removeprefix(os.path.join(os.getcwd(), ""))


@contextmanager
def within_memory(name: str) -> Iterator[None]:
    """Turn a `MemoryError` into an `InputError` that names the file being read."""
    try:
        yield
    except MemoryError:
        raise InputError(f"{shown(name)}: there is not enough memory to read this file") from None


def read_text(name: str, limit_mb: int) -> str:
    """The decoded text of a file of at most `limit_mb` megabytes."""
    return decode(read_bytes(name, limit_mb), shown(name))


def read_bytes(name: str, limit_mb: int) -> bytes:
    """The bytes of a file of at most `limit_mb` megabytes. `pvlib:NAME` is one of pvlib's data files."""
    if is_inline(name):
        return name.partition("\n")[2].encode(errors="replace")
    path, label = _locate(name), shown(name)
    try:
        if not path.is_file():
            raise InputError(f"{label}: {_why_not(path)}")
        if path.stat().st_size > limit_mb * 1e6:
            raise InputError(f"{label}: expected a file of at most {limit_mb} MB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{label}: cannot be read: {error.strerror}") from None


def decode(data: bytes, label: str) -> str:
    """The text in a file's bytes, with every line ending as a line feed."""
    text = _decode(data, label).lstrip("\ufeff").rstrip("\x1a")
    if "\r\r" not in text:
        return text.replace("\r\n", "\n").replace("\r", "\n")
    return re.sub("\r\r?\n?", "\n", text)


def _locate(name: str) -> Path:
    if not name.startswith(PVLIB):
        return Path(name)
    package = find_spec("pvlib")  # importing it takes a second
    if package is None or package.origin is None:
        raise InputError(f"{name}: pvlib is not installed")
    return Path(package.origin).parent / "data" / name.removeprefix(PVLIB)


def _why_not(path: Path) -> str:
    if path.exists():
        return "expected a file, but this is a folder or a device"
    others = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
    hint = suggest(path.name, others)
    return f"no such file; {hint}" if hint.startswith("did you mean") else "no such file"


def _decode(data: bytes, label: str) -> str:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{label}: this is an xls workbook, or one with a password; save it as xlsx or CSV")
    if data.startswith((b"PK\x03\x04", b"\x1f\x8b")):
        raise InputError(f"{label}: expected text, but this is an archive; unpack it")
    encoding = _encoding(data)
    try:
        text = _decoded(data, encoding)
    except UnicodeDecodeError:
        raise InputError(f"{label}: {_NO_TEXT}") from None
    if "\0" in text[:1000].partition("\n")[0]:
        raise InputError(f"{label}: {_NO_TEXT}")
    return re.sub("\0+", DAMAGED, text) if "\0" in text else text  # a power cut leaves NULs in a log


def _decoded(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:  # files that several programs have added to mix both encodings
        return data.decode(encoding, "surrogateescape").translate(_WINDOWS)


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:200:2].count(0), data[1:200:2].count(0)
    if abs(even - odd) > len(data[:200]) / 8:  # in UTF-16, every other byte of Latin text is zero
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
