"""Keep compiled kernels: never stale, never fatal when damaged, and read from any install."""

import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

_PACKAGE = Path(__file__).parents[1]


def file_name(function: FunctionType, *details: object) -> str:
    """Name a compiled function by all that went into it.

    numba watches only a kernel's own file, so it would go on running an edited callee's old code.
    """
    parts = _description(function), numba.__version__, sys.implementation.cache_tag, details
    return f"{function.__module__}.{function.__name__}.{_digest(repr(parts).encode())}.kernel"


def read(name: str) -> Iterator[bytes]:
    """Yield each intact copy of a file."""
    for root in filter(None, [writable_root(), *_read_only_roots()]):
        with suppress(OSError):
            checksum, _, data = (root / name).read_bytes().partition(b"\n")
            if checksum == _digest(data).encode():
                yield data


def write(name: str, data: bytes) -> None:
    """Store a file if that can be done. A full disk costs only the next run's time."""
    if (root := writable_root()) is not None:
        with suppress(OSError):  # a reader that meets half a file finds the checksum wrong
            (root / name).write_bytes(_digest(data).encode() + b"\n" + data)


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


def _description(kernel: FunctionType) -> list[object]:
    """List a kernel's instructions, and the constants and functions that it uses, to the end."""
    found: list[object] = []
    seen: set[object] = set()

    def add(value: Any, names: tuple[str, ...], scope: dict[str, Any]) -> None:
        if isinstance(value, CodeType):
            found.append((value.co_code, value.co_names, value.co_argcount))
            used = [scope[name] for name in value.co_names if name in scope]
            add((value.co_consts, *used), value.co_names, scope)
        elif isinstance(value, tuple):
            found.append((type(value), len(value)))
            for each in value:
                add(each, names, scope)
        elif isinstance(value, ModuleType):
            found.append(value.__name__)
            if value.__name__.startswith(_PACKAGE.name) and (value, names) not in seen:
                seen.add((value, names))
                add(tuple(vars(value)[name] for name in names if name in vars(value)), names, {})
        elif isinstance(function := getattr(value, "__wrapped__", value), FunctionType):
            found.append((function.__module__, function.__qualname__))
            if function.__module__.startswith((_PACKAGE.name, kernel.__module__)):
                found.append(getattr(value, "targetoptions", None))
                if function not in seen:
                    seen.add(function)
                    cells = [cell.cell_contents for cell in function.__closure__ or ()]
                    parts = function.__code__, function.__defaults__, *cells
                    add(parts, (), function.__globals__)
        elif isinstance(value, np.ndarray):
            found.append((value.dtype, value.shape, value.tobytes()))
        else:  # the order of a named tuple's fields is compiled in
            found.append((value, getattr(value, "_fields", None)))

    add(kernel, (), {})
    return found


def _digest(data: bytes) -> str:
    return hashlib.blake2b(data, digest_size=8).hexdigest()
