"""Notice when a user's function changes, by digests of all that can decide its results.

That is the code that is loaded, whatever its file says by now, and each global that this code
reads: values, and the user's other functions, classes and modules, followed to the end. What
belongs to an installed library counts by its name.
"""

import ast
import dis
import hashlib
import inspect
import json
import linecache
import os
import sys
import sysconfig
import textwrap
import warnings
import zlib
from collections import ChainMap
from collections.abc import Collection, Iterable, Iterator, Mapping, Set
from contextlib import suppress
from functools import cached_property, lru_cache, partial
from importlib import import_module
from importlib.util import find_spec, resolve_name
from pathlib import Path, PurePath
from random import Random
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, cast

import networkx as nx
import numpy as np

ITSELF = "its code, or a value bound into it"

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range)
_CONTAINERS = (dict, list, set)
_GENERATORS = (Random, np.random.Generator, np.random.RandomState)
_LIBRARIES = (Path(sysconfig.get_path("stdlib")), Path(__file__).parents[1])


class Fingerprint:
    """The `digests` of a function and its globals, by name, and the user's `modules` among them.

    Those for a folder must last, so they come from source text where they can. Given the `modules`
    that the client found, they are for comparing two processes instead. They then leave out what
    two machines may rightly differ in: where a file lies, and the insides of a library's objects.
    """

    def __init__(self, function: object, modules: Collection[str] | None = None) -> None:
        self._for_folder = modules is None
        self.modules = set(modules or ())
        self._known: dict[int, tuple[object, str]] = {}  # holding a value keeps its id its own
        self._globals: dict[str, str] = {}
        self._written: set[str] = set()
        itself = self._digest(function)
        # What the code itself writes to is a cache or a tally, and no input.
        read = sorted(self._globals.keys() - self._written)
        self.digests = {ITSELF: itself} | {name: self._globals[name] for name in read}

    def _digest(self, value: Any) -> str:
        if isinstance(value, PurePath | str):
            text = str(value)
            return _hash(text if self._for_folder or not os.path.isabs(text) else Path(text).name)  # noqa: PTH117
        if type(value) in _PLAIN:
            return _hash(value)
        if id(value) not in self._known:
            self._known[id(value)] = value, "within itself"
            self._known[id(value)] = value, _hash(self._parts(value))
        return self._known[id(value)][1]

    def _each(self, values: Iterable[object]) -> list[str]:
        return [self._digest(value) for value in values]

    def _parts(self, value: Any) -> object:
        match value:
            case np.ndarray() | np.generic() if value.dtype != object:
                return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest()
            case np.ndarray():
                return self._each(value.tolist() if value.ndim else [value.item()])
            case list() | tuple():
                return self._each(value)
            case Set():
                return sorted(self._each(value))
            case dict():
                return self._each(value.items())
            case ModuleType():
                return value.__name__
            case FunctionType():
                return self._function(value)
            case type():
                return self._class(value)
            case MethodType():
                return self._each([value.__func__, value.__self__])
            case partial():
                return self._each([value.func, value.args, sorted(value.keywords.items())])
            case property(fget=getter) | cached_property(func=getter):
                return self._digest(getter)
        return self._digest(type(value)), self._each(self._state(value))

    def _function(self, function: FunctionType) -> object:
        code, scope = function.__code__, function.__globals__
        cells = {}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # the variable has no value yet
                cells[name] = cell.cell_contents
        if not self._is_users(module := scope.get("__name__")):
            held = [it for it in cells.values() if type(it) in _PLAIN or callable(it)]
            return function.__qualname__, self._each([getattr(function, "__wrapped__", 0), *held])

        usage = NamesUsed(code)
        values = ChainMap(cells, scope)
        kept_in = {name for name in usage.extended if isinstance(values.get(name), _CONTAINERS)}
        self._written |= {f"{module}.{name}" for name in usage.assigned | kept_in}
        cells = {n: value for n, value in cells.items() if n not in usage.assigned | kept_in}
        self._read(str(module), scope, usage.globals, usage.names)
        for value in [*cells.values(), *self._imported(usage, scope.get("__package__"))]:
            self._enter(value, usage.names)
        text = (self._for_folder and _source_of(code)) or _instructions_of(code)
        bound = function.__defaults__, function.__kwdefaults__, cells, vars(function)
        return text, self._each(bound)

    def _read(self, module: str, scope: Mapping[str, Any], names: Set[str], then: Set[str]) -> None:
        """Record these globals, and the attributes `then` of those that are modules."""
        for name in sorted(names & scope.keys()):
            if not name.startswith("__"):
                if (key := f"{module}.{name}") not in self._globals:
                    self._globals[key] = ""
                    self._globals[key] = self._digest(scope[name])
                self._enter(scope[name], then - {name} if names is then else then)

    def _enter(self, module: object, names: Set[str]) -> None:
        if isinstance(module, ModuleType) and self._is_users(module.__name__):
            self._read(module.__name__, vars(module), names, names)

    def _imported(self, usage: "NamesUsed", package: str | None) -> list[ModuleType]:
        """Return the user's modules that a function imports only when it is called."""
        modules = []
        for name in usage.imports:
            with suppress(Exception):  # the call itself will tell
                name = resolve_name(name, package)
                top = name.partition(".")[0]
                if top in sys.modules or is_users_file(getattr(find_spec(top), "origin", None)):
                    modules.append(import_module(name))
        return modules

    def _class(self, cls: type) -> object:
        if not self._is_users(cls.__module__):
            return cls.__name__
        members = [
            (name, member)
            for name, member in sorted(vars(cls).items())
            if not name.startswith("__") or isinstance(member, FunctionType)
        ]
        return cls.__name__, self._each([cls.__bases__, members])

    def _state(self, value: Any) -> list[object]:
        """Return what an object holds, without the caches that grow in it as it is used."""
        for attribute in ("__wrapped__", "py_func", "pyfunc"):  # lru_cache, numba, vectorize
            if callable(value) and callable(inner := getattr(value, attribute, None)):
                return [inner]
        if isinstance(value, staticmethod | classmethod):
            return [value.__func__]
        if isinstance(value, _GENERATORS):
            return []
        if not self._for_folder and not self._is_users(type(value).__module__):
            return []
        if isinstance(value, nx.Graph):
            return [list(value.nodes(data=True)), list(value.edges(data=True)), value.graph]
        if hasattr(type(value), "to_csv"):  # pandas
            return [value.to_csv()]
        if hasattr(type(value), "tocoo"):  # scipy.sparse
            return [value.shape, (entries := value.tocoo()).row, entries.col, entries.data]
        try:
            reduced = value.__reduce_ex__(4)
        except Exception:  # a lock, an open file
            return []
        if isinstance(reduced, str):
            return [reduced]
        arguments, state, *items = (*reduced[1:], None, None, None)[:4]
        if isinstance(state, dict):
            kept = (
                k for k in state if not isinstance(getattr(type(value), str(k), 0), cached_property)
            )
            state = {key: state[key] for key in kept}
        return [arguments, state, *(list(each or ()) for each in items)]

    def _is_users(self, module: object) -> bool:
        if self._for_folder and isinstance(module, str) and module not in self.modules:
            loaded = sys.modules.get(module)
            if module == "__main__" or not loaded or is_users_file(getattr(loaded, "__file__", "")):
                self.modules.add(module)
        return module is None or module in self.modules


def is_users_file(file: str | None) -> bool:
    """Tell a file that a user may edit from one that came with Python or was installed."""
    path = Path(file or "")
    installed = {"site-packages", "dist-packages"} & set(path.parts)
    return path.suffix == ".py" and not installed and not any(map(path.is_relative_to, _LIBRARIES))


def _hash(parts: object) -> str:
    return hashlib.blake2b(repr(parts).encode(), digest_size=6).hexdigest()


_LOADS = {"LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF"}
_MUTATORS = {"add", "append", "extend", "setdefault"}


class NamesUsed:
    """The names that a function uses, also in its comprehensions and inner functions."""

    def __init__(self, code: CodeType) -> None:
        self.names = {name for inner in _nested(code) for name in inner.co_names}
        self.globals: set[str] = set()
        self.imports: list[str] = []
        self.assigned: set[str] = set()
        self.extended: set[str] = set()
        """The outer variables that it adds items to."""
        for inner in _nested(code):
            self._scan(
                [step for step in dis.get_instructions(inner) if step.opname != "EXTENDED_ARG"]
            )

    def _scan(self, steps: list[dis.Instruction]) -> None:
        # In `cache[key] = value`, loading `cache` and storing the item begin at one column.
        loaded_at = {}
        for index, step in enumerate(steps):
            place = step.positions and (step.positions.lineno, step.positions.col_offset)
            if step.opname in _LOADS:
                loaded_at[place] = step.argval
                if step.opname != "LOAD_DEREF":
                    self.globals.add(step.argval)
                if (
                    steps[index + 1].opname in ("LOAD_ATTR", "LOAD_METHOD")
                    and steps[index + 1].argval in _MUTATORS
                ):
                    self.extended.add(step.argval)
            elif step.opname in ("STORE_GLOBAL", "STORE_DEREF"):
                self.assigned.add(step.argval)
            elif step.opname == "STORE_SUBSCR" and place in loaded_at and None not in (place or ()):
                self.extended.add(loaded_at[place])
            elif step.opname == "IMPORT_NAME":
                self.imports.append("." * steps[index - 2].argval + step.argval)


def _source_of(code: CodeType) -> str | None:
    """Return a function's text without comments or layout, if that text is what was compiled."""
    linecache.checkcache(code.co_filename)
    try:
        tree, compiled = _parsed("".join(linecache.getlines(code.co_filename)))
    except (SyntaxError, ValueError):
        return None
    found = [node for node in ast.walk(tree) if _start(node) == (code.co_name, code.co_firstlineno)]
    return ast.unparse(found[0]) if len(found) == 1 and code in compiled else None


def _instructions_of(code: object) -> object:
    """Return what compiled code does, without its place. It differs between versions of Python."""
    if isinstance(code, frozenset):
        return sorted(map(repr, code))
    if not isinstance(code, CodeType):
        return code
    names = code.co_names, code.co_varnames, code.co_freevars, code.co_argcount
    return code.co_code, code.co_exceptiontable, names, list(map(_instructions_of, code.co_consts))


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


@lru_cache(8)
def _parsed(text: str) -> tuple[ast.Module, list[CodeType]]:
    with warnings.catch_warnings(action="ignore"):  # the user has seen these once
        tree = ast.parse(text)
        return tree, list(_nested(compile(tree, "", "exec", dont_inherit=True)))


def _start(node: ast.AST) -> tuple[str, int] | None:
    if isinstance(node, ast.FunctionDef):
        return node.name, min([node.lineno, *(part.lineno for part in node.decorator_list)])
    return ("<lambda>", node.lineno) if isinstance(node, ast.Lambda) else None


def unwrapped(function: Any) -> Any:
    if isinstance(function, partial):
        return unwrapped(function.func)
    return function if hasattr(function, "__qualname__") else type(function)


def version_of(function: Any) -> int:
    """Return a function's stated version, or else a checksum of its own text and bound values.

    Every folder stores this number, and format 1 has no other, so it must stay as it is. Unlike a
    `Fingerprint`, it also covers the text of an installed function.
    """
    if has_stated_version(function):
        return cast(int, function.version)
    inner, bound = unwrapped(function), []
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
        code += json.dumps(bound, skipkeys=True, default=_as_json)
    return zlib.crc32(code.encode())


def has_stated_version(function: object) -> bool:
    return isinstance(getattr(function, "version", None), int)


def _as_json(value: object) -> object:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else None
