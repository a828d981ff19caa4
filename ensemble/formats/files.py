"""Read a user's file, packed or not, as bytes or text, and replace one whole or not at all."""

import bz2
import codecs
import gzip
import io
import json
import logging
import lzma
import os
import re
import secrets
import socket
import time
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache, partial
from itertools import islice
from pathlib import Path
from typing import IO, Any, BinaryIO

import psutil

from ensemble.base.arguments import MAX_EDGES, MAX_FILE_BYTES, MAX_NODES
from ensemble.base.errors import InputError

log = logging.getLogger(__name__)

_TITLES = 200  # lines above a table

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# Bytes that are not UTF-8 are mapped one by one, since an edited file may mix both encodings.
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", errors="backslashreplace")
    for byte in range(0x80, 0x100)
}


def read_bytes(path: Path) -> bytes:
    """Return a file's content, unpacked if need be."""
    return unpack(read_packed(path), path)


def read_packed(path: Path) -> bytes:
    """Return a file's own bytes, unless it is missing or past the size limit."""
    try:
        with path.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > MAX_FILE_BYTES
            data = b"" if too_large else file.read(MAX_FILE_BYTES + 1)  # a pipe has no size
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if too_large or len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES // 2**20} MiB")
    return data


def read_text(path: Path) -> str:
    """Return a file's text, whatever its encoding, with every line ending as a newline."""
    return decode(read_bytes(path), path)


def parse_json(text: str, path: Path) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(members := dict(pairs)) < len(pairs):
            [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
            raise InputError(f"{path}: an object has the key {excerpt(key)} twice")
        return members

    try:
        return json.loads(text, object_pairs_hook=unique)
    except json.JSONDecodeError as error:
        raise error_at(path, error.lineno, f"not valid JSON: {error.msg}") from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError(f"{path}: nested too deeply, or has a number too long to read") from None


def decode(data: bytes, path: Path) -> str:
    """Decode Unicode in any of its forms, or else Windows-1252, with a message."""
    encoding = detect_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"{path}: not valid {encoding.upper()}; is it cut short?") from None
        text = data.decode("utf-8", errors="surrogateescape").translate(_STRAY_BYTES)
        if "\0" not in text:
            line = data.count(b"\n", 0, error.start) + 1
            log.warning("%s: line %d is not UTF-8, so it was read as Windows-1252", path, line)
    if "\0" in text:
        raise InputError(f"{path}: not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def detect_encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark: every other byte of ASCII text is zero.
    even, odd = data[0:200:2], data[1:200:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return "utf-8"


def require_at_most(most: int, count: int, noun: str, where: object) -> None:
    if count > most:
        raise InputError(f"{where}: has more than the limit of {most:,} {noun}")


def require_few_lines(text: str, path: Path, most: int) -> None:
    """Refuse a long file at once, where parsing it up to the limit would take a minute."""
    if (lines := text.count("\n") - _TITLES) > most:
        require_at_most(most, lines - text.count("\n\n"), "rows", path)


def require_few_items(text: str, path: Path, *, node: str, link: str) -> None:
    """Do the same by patterns, each of which begins with four plain characters."""
    for pattern, noun, most in (node, "nodes", MAX_NODES), (link, "links", MAX_EDGES):
        if text.count(pattern[:4]) > most:
            found = islice(re.finditer(pattern, text), most + 1)
            require_at_most(most, sum(1 for _ in found), noun, path)


def error_at(path: Path, where: int | str, message: str) -> InputError:
    """Return an error that names a file and a line of it, or else a part such as "node 3"."""
    return InputError(f"{path}: {f'line {where}' if isinstance(where, int) else where}: {message}")


def excerpt(value: object) -> str:
    """Quote a piece of a file so that it fits in a one-line message."""
    text = str(value)
    shown = "".join(char if char.isprintable() else " " for char in text[:60])
    return f'"{shown}{"..." if len(text) > 60 else ""}"'


def write_durably(path: Path, data: bytes) -> None:
    """Write `data` and wait until it is on the disk, so that a rename can safely follow."""
    with path.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def replace_file(path: Path, data: bytes) -> None:
    with replacing(path) as file:
        file.write(data)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Yield a file that is to become `path`. On any failure the old one stays as it was."""
    target = path.resolve()
    temporary = target.with_name(temporary_name())
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        _remove_abandoned(target.parent, int(time.monotonic()))
        try:
            with temporary.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None


def temporary_name() -> str:
    """Name a file by the machine, the process and the time, for `is_abandoned` to read."""
    return f".ensemble-{_machine()}-{os.getpid()}-{int(time.time())}-{secrets.token_hex(4)}.tmp"


def is_abandoned(name: str) -> bool:
    """Tell a temporary file whose writer was killed. One from another machine gets a week."""
    if not (found := re.fullmatch(r"\.ensemble-(\d+)-(\d{1,9})-(\d+)-\w{8}\.tmp", name)):
        return False
    machine, pid, written = map(int, found.groups())
    if machine != _machine():
        return time.time() - written > 7 * 24 * 3600
    try:
        writer = psutil.Process(pid)  # or a later process that has been given its id
        return bool(writer.create_time() > written + 60 or writer.status() == psutil.STATUS_ZOMBIE)
    except psutil.Error as error:
        return isinstance(error, psutil.NoSuchProcess)


def _machine() -> int:
    return zlib.crc32(socket.gethostname().encode())


@lru_cache(1)
def _remove_abandoned(folder: Path, second: int) -> None:
    """Look at most once a second, since a loop may be filling the folder with files."""
    with suppress(OSError):
        for name in filter(is_abandoned, os.listdir(folder)):  # noqa: PTH208
            (folder / name).unlink(missing_ok=True)


SUFFIXES = (".gz", ".bz2", ".xz", ".zip")
ZIP = b"PK\x03\x04"

_UNPACKING_ERRORS = (
    EOFError, OSError, RuntimeError, ValueError, lzma.LZMAError, zipfile.BadZipFile, zlib.error
)  # fmt: skip
_OPENERS: dict[tuple[bytes, ...], Callable[[IO[bytes]], Any]] = {
    (b"\x1f\x8b",): gzip.open,
    tuple(b"BZh%d1AY" % level for level in range(1, 10)): bz2.open,
    (b"\xfd7zXZ\0",): lzma.open,
}


def unpack(data: bytes, path: Path) -> bytes:
    """Return the one file that `data` may be packed around. A workbook stays as it is."""
    with _unpacking_errors(path):
        for marks, opener in _OPENERS.items():
            if data.startswith(marks):
                data = bytes(opener(io.BytesIO(data)).read(MAX_FILE_BYTES + 1))
                require_small(len(data), path)
                return data
    files = zip_members(data, path)
    return next(iter(files.values()))() if len(files) == 1 else data


def zip_members(data: bytes, path: Path) -> dict[str, Callable[[], bytes]]:
    """Return a way to read each file of a zip archive, by its name without any folder."""
    if not data.startswith(ZIP) or path.suffix.lower() == ".xlsx" or b"xl/workbook" in data:
        return {}
    with _unpacking_errors(path):
        archive = zipfile.ZipFile(io.BytesIO(data))
    if "[Content_Types].xml" in archive.namelist():
        return {}
    require_small_archive(archive, path)

    def read(member: str) -> bytes:
        with _unpacking_errors(path):
            return archive.read(member)

    files: dict[str, Callable[[], bytes]] = {}
    for member in archive.namelist():
        name = member.replace("\\", "/").rpartition("/")[2]
        if name in files:
            raise InputError(f"{path}: holds two files of one name; unpack it, and choose a folder")
        if name and not name.startswith("."):
            files[name] = partial(read, member)
    return files


def unpacked_name(path: Path) -> Path:
    """Return a name without the extension of its packing."""
    return path.with_suffix("") if path.suffix.lower() in SUFFIXES else path


def require_small_archive(archive: zipfile.ZipFile, path: Path) -> None:
    """zipfile never unpacks more than a member declares."""
    require_small(sum(member.file_size for member in archive.infolist()), path)


def require_small(size: int, path: Path) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"{path}: unpacks to more than the limit of {MAX_FILE_BYTES >> 20} MiB")


@contextmanager
def _unpacking_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _UNPACKING_ERRORS:
        raise InputError(f"{path}: cannot be unpacked; is it cut short, or encrypted?") from None
