"""Read a user's file as bytes or text, and replace one whole or not at all."""

import codecs
import logging
import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from ensemble.base.arguments import MAX_EDGES, MAX_FILE_BYTES, MAX_NODES
from ensemble.base.errors import InputError
from ensemble.formats.packing import unpacked

log = logging.getLogger(__name__)

_TITLES = 200  # lines above a table

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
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
    return unpacked(read_packed(path), path)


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


def decode(data: bytes, path: Path) -> str:
    """Decode Unicode in any of its forms, or else Windows-1252, with a message."""
    encoding = unicode_form(data)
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


def unicode_form(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark: every other byte of ASCII text is zero.
    even, odd = data[0:200:2], data[1:200:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return "utf-8"


def require_few_lines(text: str, path: Path, most: int) -> None:
    """Refuse a long file at once, where parsing it up to the limit would take a minute."""
    if text.count("\n") > most + _TITLES and text.count("\n") - text.count("\n\n") > most + _TITLES:
        raise InputError(f"{path}: has more than the limit of {most:,} rows")


def require_few_items(text: str, path: Path, *, node: str, link: str) -> None:
    """Do the same by patterns, each of which begins with four plain characters."""
    for pattern, noun, most in (node, "nodes", MAX_NODES), (link, "links", MAX_EDGES):
        if text.count(pattern[:4]) > most and any(islice(re.finditer(pattern, text), most, None)):
            raise InputError(f"{path}: has more than the limit of {most:,} {noun}")


def error_at(path: Path, line: int, message: str) -> InputError:
    """Return an error that names a file and a line of it."""
    return InputError(f"{path}: line {line}: {message}")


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
    draft = target.with_name(f".{secrets.token_hex(6)}.tmp")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None
