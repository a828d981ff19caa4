"""Users' own models and metrics: finding them, naming them, and noticing when they change."""

import ast
import importlib
import inspect
import json
import sys
import textwrap
import threading
import zlib
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from types import ModuleType
from typing import Any, cast

import cloudpickle
import numpy as np

from ensemble.base.errors import InputError, described
from ensemble.plugins.fingerprint import Fingerprint, is_users_file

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
    checksum: int | None = None
    """The `version` of `frozen`, which is slow to find if the function holds much data."""

    @classmethod
    def of(cls, source: str | Function, folder: Path) -> "Plugin":
        if isinstance(source, str):
            return cls(source.strip(), (str(folder.absolute()), str(Path.cwd())))
        inner = _unwrapped(source)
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
        """Return the function's `version` attribute, or else a checksum of its own code.

        This is all that folders of format 1 know a function by, so it must stay as it is.
        """
        if self.checksum is not None:
            return self.checksum
        function = self.load()
        if (stated := _stated_version(function)) is not None:
            return stated
        return zlib.crc32(_essence(function).encode())

    def pinned(self) -> tuple["Plugin", dict[str, str]]:
        """Return a plug-in that runs the code as it is now, and the digests of that code."""
        function = self.load()
        try:
            found = Fingerprint(function)
            expected = Fingerprint(function, found.modules).digests
        except RecursionError:
            raise InputError("it reads a value that is too deeply nested to be checked") from None
        frozen = None if self.given is None else _by_value(function, found.modules)
        if _stated_version(function) is not None:  # the user has taken charge
            return replace(self, frozen=frozen), {}
        pinned = replace(self, frozen=frozen, modules=frozenset(found.modules), expected=expected)
        return replace(pinned, checksum=self.version() if frozen else None), found.digests

    def changes(self) -> list[str]:
        """Name what differs between the function here and the one that was pinned."""
        found = Fingerprint(self.load(), self.modules).digests if self.expected else {}
        return [name for name, digest in self.expected.items() if found.get(name) != digest]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | ({} if self.frozen is None else {"given": None})


def _stated_version(function: Function) -> int | None:
    return stated if isinstance(stated := getattr(function, "version", None), int) else None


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


def _unwrapped(function: Any) -> Any:
    if isinstance(function, partial):
        return _unwrapped(function.func)
    return function if hasattr(function, "__qualname__") else type(function)


def _essence(function: Function) -> str:
    """Return the code without comments or layout, and the plain values that are bound into it."""
    inner, bound = _unwrapped(function), []
    if isinstance(function, partial):
        bound = [*function.args, *sorted(function.keywords.items())]
    owner = getattr(function, "__self__", function)
    bound += [getattr(owner, "__dict__", None), getattr(inner, "__defaults__", None)]
    with suppress(TypeError, ValueError):
        bound += sorted(inspect.getclosurevars(inner).nonlocals.items())
    try:
        code = ast.unparse(ast.parse(textwrap.dedent(inspect.getsource(inner))))
    except (OSError, SyntaxError, TypeError):  # typed at a prompt, or not written in Python
        compiled = getattr(inner, "__code__", None)
        code = compiled.co_code.hex() if compiled else ""
        bound += [compiled.co_consts, compiled.co_names] if compiled else []
    with suppress(ValueError):  # a value that contains itself
        code += json.dumps(bound, skipkeys=True, default=_plain)
    return code


def _plain(value: object) -> object:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else None
