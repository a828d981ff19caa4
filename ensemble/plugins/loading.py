"""Users' own models and metrics: finding them, and sending them to workers unchanged."""

import importlib
import sys
import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from functools import reduce
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from types import ModuleType
from typing import Any, cast

import cloudpickle

from ensemble.base.errors import InputError, described
from ensemble.plugins.fingerprint import (
    Fingerprint,
    has_stated_version,
    is_users_file,
    unwrapped,
    version_of,
)

Function = Callable[..., Any]

_beside_jobs: dict[str, tuple[str, dict[str, tuple[str, bytes]]]] = {}
"""For each module found beside a job: its file, and the user's modules that came in with it."""
_importing = threading.RLock()


def is_plugin(name: str) -> bool:
    return ":" in name


@dataclass(frozen=True)
class Plugin:
    """A user's function, as `package.module:function` or, from Python, as itself."""

    address: str
    folders: tuple[str, ...] = ()
    """Where to look for the module before the installed ones."""
    given: Function | None = None
    frozen: bytes | None = None
    """`given` in a pickle that holds the user's code itself, where a plain one would name it."""
    modules: frozenset[str] = frozenset()
    expected: dict[str, str] = field(default_factory=dict)
    """The digests that a worker's copy must have."""
    pinned_version: int | None = None

    @classmethod
    def of(cls, source: str | Function, folder: Path) -> "Plugin":
        if isinstance(source, str):
            return cls(source.strip(), (str(folder.absolute()), str(Path.cwd())))
        inner = unwrapped(source)
        return cls(f"{inner.__module__}:{inner.__qualname__}", given=source)

    @property
    def name(self) -> str:
        return self.address.replace(":", ".").rsplit(".")[-1]

    def load(self) -> Function:
        """Return the function, which runs its module's code if that is not yet imported."""
        if self.given is not None:
            return self.given
        if self.frozen is not None:
            return cast(Function, cloudpickle.loads(self.frozen))
        module, _, name = self.address.partition(":")
        try:
            with _importing:
                function: Any = reduce(getattr, name.split("."), _imported(module, self.folders))
        except (Exception, SystemExit) as error:
            raise InputError(f'cannot import "{self.address}": {described(error)}') from None
        if not callable(function):
            raise InputError(f'"{self.address}" is not a function')
        return cast(Function, function)

    def version(self) -> int:
        return version_of(self.load()) if self.pinned_version is None else self.pinned_version

    def pinned(self) -> tuple["Plugin", dict[str, str]]:
        """Return a plug-in that runs the code as it is now, and the digests of that code."""
        function = self.load()
        try:
            found = Fingerprint(function)
            frozen = None if self.given is None else _by_value(function, found.modules)
            pinned = replace(self, frozen=frozen, modules=frozenset(found.modules))
            pinned = replace(pinned, expected=pinned._digests(), pinned_version=self.version())
        except RecursionError:
            raise InputError("it reads a value that is too deeply nested to be checked") from None
        return pinned, {} if has_stated_version(function) else found.digests

    def changes(self) -> list[str]:
        """Name what differs between the function here and the one that was pinned."""
        found = self._digests()
        return [name for name, digest in self.expected.items() if found.get(name) != digest]

    def _digests(self) -> dict[str, str]:
        function = self.load()
        stated = has_stated_version(function)
        digests = {} if stated else Fingerprint(function, self.modules).digests
        if stated or not (self.given or self.frozen):  # a pickled function has no text to compare
            digests["its version"] = str(version_of(function))
        return digests

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | ({} if self.frozen is None else {"given": None})


def _by_value(function: Function, modules: Iterable[str]) -> bytes | None:
    """Pickle a function with the user's modules in it, since a worker may hold older ones."""
    with _importing, ExitStack() as stack, suppress(Exception):  # a global may be a lock
        for name in {*modules} & sys.modules.keys() - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(sys.modules[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        return cast(bytes, cloudpickle.dumps(function))
    return None


def _imported(module: str, folders: Sequence[str]) -> ModuleType:
    """Import a module. One in `folders` comes first, and is read again if a file has changed."""
    top = module.partition(".")[0]
    importlib.invalidate_caches()
    sys.path += [folder for folder in dict.fromkeys(folders) if folder not in sys.path]
    spec = PathFinder.find_spec(top, list(folders))
    if not (spec and spec.origin and (top in _beside_jobs or top not in sys.modules)):
        return importlib.import_module(module)
    origin, files = _beside_jobs.get(top, ("", {}))
    edited = any(_text(file) != text for file, text in files.values())
    if edited or origin != spec.origin or top not in sys.modules:
        for name in [n for n in sys.modules if n in files or n.partition(".")[0] == top]:
            del sys.modules[name]
        origin, files = "", {}
    _beside_jobs[top], before = ("", files), set(sys.modules)  # until it has run through
    try:
        if not origin:
            sys.modules[top] = module_from_spec(spec)
            exec(compile(_text(spec.origin), spec.origin, "exec"), vars(sys.modules[top]))
        imported = importlib.import_module(module)
    finally:
        for name in sys.modules.keys() - before:
            file = str(getattr(sys.modules[name], "__file__", ""))
            if is_users_file(file) and any(map(Path(file).is_relative_to, folders)):
                files[name] = file, _text(file)
    _beside_jobs[top] = spec.origin, files
    return imported


def _text(file: str) -> bytes:
    with suppress(OSError):
        return Path(file).read_bytes()
    return b""
