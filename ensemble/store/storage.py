"""The few file operations that a results folder needs, on a disk or behind an fsspec URL."""

import logging
import os
import posixpath
import re
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from inspect import signature
from pathlib import Path

import fsspec
from fsspec.implementations.local import LocalFileSystem

from ensemble.base.arguments import as_path, is_file_url
from ensemble.base.errors import InputError, RunError
from ensemble.formats.files import is_abandoned, temporary_name, write_durably

Location = str | os.PathLike[str]

_ABSENT = (FileNotFoundError, NotADirectoryError)

READ_AT_ONCE = 16

log = logging.getLogger(__name__)


class StorageError(RunError):
    """The disk or the store failed."""


def slug(name: str) -> str:
    """Reduce a user's name to what any file system and any Parquet reader accepts.

    >>> slug("../_my grid_2")
    'my-grid_2'
    """
    return "-".join(re.findall(r"[A-Za-z0-9]\w*", name, re.ASCII))[:40] or "x"


class Storage:
    """A folder whose files are called by their relative names.

    Only the location goes to a worker, which reaches it with credentials of its own.
    """

    def __init__(self, location: Location) -> None:
        if not isinstance(location, str | os.PathLike) or not os.fspath(location):
            raise InputError(f"a results folder is a path or a URL, not {location!r:.40}")
        self._shown = os.fspath(location)
        scheme, _, rest = self._shown.partition("://")
        is_url = "://" in self._shown and not is_file_url(self._shown)
        if is_url and re.search(r":.*@|\?", rest):
            raise InputError(
                f"{scheme}://...: keep credentials and options out of the URL, which is printed "
                "and reported; give them in the environment or in fsspec's configuration"
            )
        self._url = self._shown if is_url else None
        self._root = self._connect()[1] if is_url else str(as_path(location).absolute())

    def __str__(self) -> str:
        return self._shown

    def is_file(self, name: str = "") -> bool:
        with self._files() as files, suppress(*_ABSENT):
            return bool(files.info(self._path(name))["type"] == "file")
        return False

    def names(self, folder: str = "") -> list[str]:
        """List a folder. One that does not exist is empty."""
        path = self._path(folder)
        with self._files() as files, suppress(*_ABSENT):
            entries = {entry.rstrip("/") for entry in files.ls(path, detail=False)} - {path}
            return sorted(map(posixpath.basename, entries))
        return []

    def read(self, name: str) -> bytes | None:
        """Return a file's content, or None if there is no such file."""
        with self._files() as files, suppress(*_ABSENT, IsADirectoryError):
            # Newer versions of s3fs first ask for a file's size, to read it in pieces.
            taken = signature(files.cat_file).parameters if "s3" in files.protocol else ()
            options = {"max_concurrency": 1} if "max_concurrency" in taken else {}
            return bytes(files.cat_file(self._path(name), **options))
        return None

    def read_each(self, names: Sequence[str]) -> Iterator[bytes | None]:
        """Read files in order, asking an object store for several at a time."""
        if self._url is None or not self._connect()[0].async_impl:
            yield from map(self.read, names)
            return
        with ThreadPoolExecutor(READ_AT_ONCE) as pool:
            for start in range(0, len(names), READ_AT_ONCE):
                yield from pool.map(self.read, names[start : start + READ_AT_ONCE])

    def write(self, name: str, data: bytes) -> None:
        with self._files() as files:
            path = self._with_parent(files, name)
            if isinstance(files, LocalFileSystem):
                write_durably(Path(path), data)
            else:
                files.pipe_file(path, data)

    def replace(self, name: str, data: bytes) -> None:
        """Write a summary, a figure or a page, whole or not at all."""
        draft = temporary_name()
        try:
            if "/" not in name:  # so as not to list the folder for each figure
                for abandoned in filter(is_abandoned, self.names()):
                    self.withdraw(abandoned)
            self.write(draft, data)
            with self._unless_held(name):
                self.move(draft, name)
                return
        except BaseException as error:
            with suppress(StorageError):
                self.remove(draft)
            if isinstance(error, StorageError):
                cause = str(error).removeprefix(f"{self}: ")
                raise StorageError(f"{self}: cannot write {name}: {cause}") from error
            raise
        self.remove(draft)

    def withdraw(self, name: str) -> None:
        """Remove what `replace` wrote."""
        with self._unless_held(name):
            self.remove(name)

    def move(self, name: str, new_name: str) -> None:
        """Rename a file, so that readers see all of it under the new name or none."""
        with self._files() as files:
            old, new = self._path(name), self._with_parent(files, new_name)
            if isinstance(files, LocalFileSystem):
                Path(old).replace(new)
            elif files.async_impl:  # an object store has no rename, but its copy appears whole
                files.cp_file(old, new)
                files.rm_file(old)
            else:
                files.mv(old, new)

    def move_all(self, name: str, new_name: str) -> None:
        """Rename a file or a folder. On an object store, a folder is only a prefix of names."""
        with self._files() as files:
            old, new = self._path(name), self._path(new_name)
            if files.async_impl and not files.isfile(old):
                for path in files.find(old):
                    if not path.endswith("/"):  # which a console makes to mark a folder
                        files.cp_file(path, new + path.removeprefix(old))
                    files.rm_file(path)
                return
        self.move(name, new_name)

    def remove(self, name: str) -> None:
        with self._files() as files, suppress(*_ABSENT):
            files.rm_file(self._path(name))

    def remove_if_empty(self, folder: str) -> None:
        with self._files() as files, suppress(OSError):
            if not files.async_impl:
                files.rmdir(self._path(folder))

    @contextmanager
    def _unless_held(self, name: str) -> Iterator[None]:
        """Windows lets no file be replaced or removed while a viewer has it open."""
        try:
            yield
        except StorageError as error:
            if self._url or not (
                isinstance(error.__cause__, PermissionError) and self.is_file(name)
            ):
                raise
            log.warning(
                "%s: %s is locked and stays out of date; close it, and run ensemble report",
                *(self, name),
            )

    def _path(self, name: str) -> str:
        return posixpath.join(self._root, name).rstrip("/") or "/"

    def _with_parent(self, files: fsspec.AbstractFileSystem, name: str) -> str:
        if not files.async_impl:  # an object store has no folders, and would make a bucket
            files.makedirs(posixpath.dirname(self._path(name)), exist_ok=True)
        return self._path(name)

    def _connect(self) -> tuple[fsspec.AbstractFileSystem, str]:
        try:
            files, root = fsspec.core.url_to_fs(self._url)
        except (ImportError, ValueError) as error:
            raise InputError(f"{self}: {error}") from None
        return files, root

    @contextmanager
    def _files(self) -> Iterator[fsspec.AbstractFileSystem]:
        """Yield the file system, and put its failures, of whatever class, in one line."""
        files = self._connect()[0] if self._url else LocalFileSystem()
        files.invalidate_cache()  # other processes write here too
        try:
            yield files
        except Exception as error:
            cause = getattr(error, "strerror", None) or " ".join(str(error).split())
            raise StorageError(f"{self}: {cause or type(error).__name__}") from error
