"""Unpack gz, bz2, xz and zip, and never to more than the size limit."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from ensemble.base.arguments import MAX_FILE_BYTES
from ensemble.base.errors import InputError

SUFFIXES = (".gz", ".bz2", ".xz", ".zip")
ZIP = b"PK\x03\x04"

_OPENERS: dict[tuple[bytes, ...], Callable[[IO[bytes]], Any]] = {
    (b"\x1f\x8b",): gzip.open,
    tuple(b"BZh%d1AY" % level for level in range(1, 10)): bz2.open,
    (b"\xfd7zXZ\0",): lzma.open,
}


def unpacked(data: bytes, path: Path) -> bytes:
    """Return the one file that `data` may be packed around. A workbook stays as it is."""
    with _damage_named(path):
        for marks, opener in _OPENERS.items():
            if data.startswith(marks):
                data = bytes(opener(io.BytesIO(data)).read(MAX_FILE_BYTES + 1))
                _require_small(len(data), path)
                return data
    files = members(data, path)
    return next(iter(files.values()))() if len(files) == 1 else data


def members(data: bytes, path: Path) -> dict[str, Callable[[], bytes]]:
    """Return a way to read each file of a zip archive, by its name without any folder."""
    if not data.startswith(ZIP) or path.suffix.lower() == ".xlsx" or b"xl/workbook" in data:
        return {}
    with _damage_named(path):
        archive = zipfile.ZipFile(io.BytesIO(data))
    if "[Content_Types].xml" in archive.namelist():
        return {}
    # zipfile never unpacks more than a member declares.
    _require_small(sum(member.file_size for member in archive.infolist()), path)

    def reader(member: str) -> Callable[[], bytes]:
        def read() -> bytes:
            with _damage_named(path):
                return archive.read(member)

        return read

    files = {}
    for member in archive.namelist():
        name = member.replace("\\", "/").rpartition("/")[2]
        if name in files:
            raise InputError(f"{path}: holds two files of one name; unpack it, and choose a folder")
        if name and not name.startswith("."):
            files[name] = reader(member)
    return files


def inner_name(path: Path) -> Path:
    """Return a name without the extension of its packing."""
    return path.with_suffix("") if path.suffix.lower() in SUFFIXES else path


def _require_small(size: int, path: Path) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"{path}: unpacks to more than the limit of {MAX_FILE_BYTES >> 20} MiB")


@contextmanager
def _damage_named(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (
        EOFError,
        OSError,
        RuntimeError,
        ValueError,
        lzma.LZMAError,
        zipfile.BadZipFile,
        zlib.error,
    ):
        raise InputError(f"{path}: cannot be unpacked; is it cut short, or encrypted?") from None
