"""Run kernels as plain Python, where one small input is not worth the wait for compiling.

This suits only kernels that give the same bits either way. Such a kernel works on single numbers,
since numpy sums an array in another order than numba does, and has no `np.exp`, `np.log` or `**`.
"""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

MOST_NODES = 600

_allowed: ContextVar[tuple[str, ...]] = ContextVar("allowed", default=())
_copies: dict[ModuleType, ModuleType] = {}
_copying = threading.RLock()
_used: set[tuple[str, ...]] = set()


@contextmanager
def uncompiled(*modules: str, nodes: int) -> Iterator[None]:
    """Within the block, do not compile the kernels of these modules, if the `nodes` are few.

    This holds once in a process, since a second call is likely to be one of many. Kernels that have
    been compiled before are always taken from the cache.
    """
    token = _allowed.set(modules if nodes <= MOST_NODES and modules not in _used else ())
    _used.add(modules)
    try:
        yield
    finally:
        _allowed.reset(token)


def python_version(kernel: Any) -> Callable[..., Any] | None:
    """Return a kernel as plain Python, if it is to run so now."""
    if not kernel.__module__.startswith(_allowed.get()):
        return None

    def call(*arguments: Any, **keywords: Any) -> Any:
        with np.errstate(all="ignore"):  # as kernels do
            return _as_numba_returns(_without_kernels(kernel)(*arguments, **keywords))

    return call


def _without_kernels(value: Any) -> Any:
    """Copy a kernel or a module of ours, so that all the kernels that it reaches are Python."""
    if isinstance(value, ModuleType) and value.__name__.startswith("ensemble."):
        with _copying:
            if value not in _copies:
                _copies[value] = copy = ModuleType(value.__name__)
                vars(copy).update({name: _without_kernels(v) for name, v in vars(value).items()})
        return _copies[value]
    if not isinstance(function := getattr(value, "py_func", None), FunctionType):
        return value
    scope = vars(_without_kernels(sys.modules[function.__module__]))
    return FunctionType(function.__code__, scope, None, function.__defaults__, function.__closure__)


def _as_numba_returns(result: Any) -> Any:
    """Turn numpy's numbers into Python's."""
    if isinstance(result, tuple):
        items = map(_as_numba_returns, result)
        return type(result)(*items) if hasattr(result, "_fields") else tuple(items)
    return result.item() if isinstance(result, np.generic) else result
