"""Keep compiled kernels: never stale, never fatal when damaged, and read from any install."""

import ast
import hashlib
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import CompileResultCacheImpl, FunctionCache, IndexDataCacheFile

_PACKAGE = Path(__file__).parents[1]


class KernelCache(FunctionCache):  # type: ignore[misc]
    """numba's cache files, in a folder that is named after all the source that went into them."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._py_func, self._name = function, function.__qualname__
        self._cache_path = _source_digest(function.__module__)

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        key = self._index_key(signature, context.codegen())
        for root in filter(None, [writable_root(), *_read_only_roots()]):
            with suppress(Exception):  # a damaged pickle can raise anything; compiling mends it
                if (stored := self._file(root, key).load(key)) is not None:
                    return CompileResultCacheImpl.rebuild(None, context, stored)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        root = writable_root()
        if root is None or compiled.library.has_dynamic_globals:
            return
        key = self._index_key(signature, compiled.codegen)
        file = self._file(root, key)
        stored = CompileResultCacheImpl.reduce(None, compiled)
        with suppress(OSError):  # a full disk costs only the next run's time
            (root / self._cache_path).mkdir(parents=True, exist_ok=True)
            try:
                file.save(key, stored)
            except Exception:  # the index is damaged
                file.flush()
                file.save(key, stored)

    def _file(self, root: Path, key: Any) -> Any:
        """Give each signature an index of its own: two processes that add to one can mix it up."""
        module = self._py_func.__module__.rpartition(".")[2]
        variant = hashlib.blake2b(repr(key[:2]).encode(), digest_size=4).hexdigest()
        stem = f"{module}.{self._name}.{variant}.{sys.implementation.cache_tag}"
        return IndexDataCacheFile(str(root / self._cache_path), stem, source_stamp=None)


@cache
def writable_root() -> Path | None:
    """Return the first folder that can take compiled code, if there is one."""
    for root in _roots():
        with suppress(OSError):
            root.mkdir(parents=True, exist_ok=True)
            if os.access(root, os.W_OK):
                return root
    return None


@cache
def _read_only_roots() -> list[Path]:
    return [root for root in _roots() if os.access(root, os.R_OK) and not os.access(root, os.W_OK)]


def _roots() -> Iterator[Path]:
    users = os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    for folder in filter(None, [numba.config.CACHE_DIR, _PACKAGE / "__pycache__", users]):
        with suppress(RuntimeError):  # the user has no home
            yield Path(folder).expanduser().absolute() / "ensemble-kernels"


@cache
def _source_digest(module: str) -> str:
    """Hash a module with all of ours that it imports.

    numba watches only a kernel's own file, so it would go on running an edited callee's old code.
    """
    sources: dict[str, bytes] = {}
    pending = [module]
    while pending:
        if (name := pending.pop()) not in sources:
            sources[name], imported = _read(name)
            pending += imported
    text = b"".join(sources[name] for name in sorted(sources))
    return hashlib.blake2b(text, digest_size=8).hexdigest()


@cache
def _read(module: str) -> tuple[bytes, list[str]]:
    """Return the text of a module of ours, and every name in it that may be that of another."""
    path = _PACKAGE.parent.joinpath(*module.split("."))
    file = path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
    if module.partition(".")[0] != _PACKAGE.name or not file.is_file():
        return b"", []
    source, package = file.read_bytes(), module if path.is_dir() else module.rpartition(".")[0]
    return source, list(_imports(ast.parse(source), package))


def _imports(node: ast.AST, package: str) -> Iterator[str]:
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        parent = resolve_name("." * node.level + (node.module or ""), package)
        yield from (parent, *(f"{parent}.{alias.name}" for alias in node.names))
    elif not isinstance(node, ast.FunctionDef | ast.expr):  # a kernel sees its globals alone
        for child in ast.iter_child_nodes(node):
            yield from _imports(child, package)
