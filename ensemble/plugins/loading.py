"""Users' own models and metrics: finding them, naming them, and noticing when they change."""

import ast
import importlib
import inspect
import json
import sys
import textwrap
import threading
import zlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial, reduce
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from types import ModuleType
from typing import Any, cast

import numpy as np

from ensemble.base.errors import InputError, described

Function = Callable[..., Any]

_beside_jobs: dict[str, tuple[str, bytes]] = {}
"""The file and the text of each module that was found beside a job."""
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
        """Return the function's `version` attribute, or else a checksum of its own code."""
        function = self.load()
        if isinstance(stated := getattr(function, "version", None), int):
            return stated
        return zlib.crc32(_essence(function).encode())


def _imported(module: str, folders: Sequence[str]) -> ModuleType:
    """Import a module. One in `folders` comes first, and is read again if its file has changed."""
    top = module.partition(".")[0]
    importlib.invalidate_caches()
    sys.path += [folder for folder in dict.fromkeys(folders) if folder not in sys.path]
    spec = PathFinder.find_spec(top, list(folders))
    if spec and spec.origin and (top in _beside_jobs or top not in sys.modules):
        source = Path(spec.origin).read_bytes()
        if top not in sys.modules or _beside_jobs[top] != (spec.origin, source):
            for name in [name for name in sys.modules if name.partition(".")[0] == top]:
                del sys.modules[name]
            _beside_jobs[top] = ("", b"")  # until it has run through
            sys.modules[top] = module_from_spec(spec)
            exec(compile(source, spec.origin, "exec"), vars(sys.modules[top]))
            _beside_jobs[top] = (spec.origin, source)
    return importlib.import_module(module)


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
