"""Compile kernels with numba."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, ClassVar, TypeVar, cast

import numba
from numba.core import event

from ensemble.kernels.cache import KernelCache, writable_root

F = TypeVar("F", bound=Callable[..., Any])

log = logging.getLogger(__name__)


def kernel(function: F) -> F:
    """Compile `function` on its first call. It runs without the GIL, and divides as numpy does."""
    return _compiled(function)


def inlined(function: F) -> F:
    """Make a kernel that is copied into its callers, for a short step of a hot one.

    A call passes seven words for each array, which small graphs feel.
    """
    return _compiled(function, forceinline=True)


def borrowing(function: F) -> F:
    """Make an inlined kernel that counts no references, and so can neither make nor return arrays.

    numba cannot always see that its counts cancel, and each is an atomic operation.
    """
    return _compiled(function, forceinline=True, _nrt=False)


def _compiled(function: F, **options: object) -> F:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    dispatcher = numba.njit(**options)(function)
    dispatcher._cache = KernelCache(function)
    return cast(F, dispatcher)


@contextmanager
def when_compiling(action: Callable[[], None]) -> Iterator[None]:
    """Call `action` whenever a kernel has to be compiled, if other processes can share the work."""
    _Announcer.actions.append(action)
    try:
        yield
    finally:
        _Announcer.actions.remove(action)


class _Announcer(event.Listener):  # type: ignore[misc]
    """Explain the pause when the first kernel has to be compiled."""

    announced = False
    actions: ClassVar[list[Callable[[], None]]] = []

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__
        if not str(module).startswith("ensemble."):
            return
        for action in self.actions if writable_root() else ():
            action()
        if self.announced:
            return
        self.announced = True
        if writable_root() is None:
            log.warning("Compiling kernels. Set NUMBA_CACHE_DIR to a writable folder to keep them.")
        else:
            log.warning("Compiling kernels. This happens once per install, and can take a minute.")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
