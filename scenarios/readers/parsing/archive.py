"""The file inside a gzip or ZIP archive."""

import gzip
import io
import re
import zipfile
import zlib

from ....core.errors import InputError, suggest
from .workbook import is_workbook

_DATA = re.compile(r"\.(?:csv|tsv|txt|dat|json|xlsx|epw)$", re.IGNORECASE)
_BESIDE_THE_DATA = re.compile(r"(?:^|/)(?:\.|__MACOSX|metadat|readme|licen[cs]e)", re.IGNORECASE)
_CHUNK = 2**20


def unpacked(data: bytes, name: str, member: str | None, limit_mb: int) -> bytes:
    """The content of an archive, which may have `limit_mb` megabytes. Any other file stays as it is."""
    is_zip = data.startswith(b"PK\x03\x04") and not is_workbook(data)
    if member is not None and not is_zip:
        raise InputError(f"{name}: this is no ZIP archive; remove the key member")
    try:
        if is_zip:
            return _unzipped(data, name, member, limit_mb)
        return _gunzipped(data, name, limit_mb) if data.startswith(b"\x1f\x8b") else data
    except (OSError, EOFError, RuntimeError, UnicodeError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{name}: this archive cannot be unpacked: {error}") from None


def _too_large(name: str, limit_mb: int) -> InputError:
    return InputError(f"{name}: expected an archive of at most {limit_mb} MB when unpacked")


def _gunzipped(data: bytes, name: str, limit_mb: int) -> bytes:
    # The size that gzip states wraps at 4 GB, so the content is counted before any of it is kept.
    with gzip.open(io.BytesIO(data)) as stream:
        while stream.read(_CHUNK):
            if stream.tell() > limit_mb * 1e6:
                raise _too_large(name, limit_mb)
        size = stream.tell()
        stream.seek(0)
        return stream.read(size)


def _unzipped(data: bytes, name: str, member: str | None, limit_mb: int) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = [entry.filename for entry in archive.infolist() if not entry.is_dir()]
        entry = archive.getinfo(_chosen(names, name, member))
        if entry.file_size > limit_mb * 1e6:
            raise _too_large(name, limit_mb)
        # Only deflate can be stopped at the stated size, which a damaged archive may understate.
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"{name}: this archive is not packed by deflate, the usual method; unpack it")
        with archive.open(entry) as stream:
            return stream.read(entry.file_size + 1)


def _chosen(names: list[str], name: str, member: str | None) -> str:
    if member is None:
        found = [each for each in names if not _BESIDE_THE_DATA.search(each)]
        found = [each for each in found if _DATA.search(each)] or found
    else:
        found = [each for each in names if each == member] or [n for n in names if n.endswith(f"/{member}")]
        if not found:
            raise InputError(f"{name}: the archive has no file {member!r}; {suggest(member, names)}")
    if not found:
        raise InputError(f"{name}: the archive holds no table")
    if len(found) > 1:
        choices = ", ".join(map(repr, found[:10]))
        raise InputError(f"{name}: say which file to read, with the key member: one of {choices}")
    return found[0]
