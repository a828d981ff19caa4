"""Compile kernels with numba."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, ClassVar, TypeVar, cast

import numba
from numba.core import event

from ensemble.kernels.cache import writable_root

F = TypeVar("F", bound=Callable[..., Any])

_PURPOSES = {
    "degrees": "drawing degrees",
    "engine": "seeds and rows",
    "grid": "the grid",
    "kernels": "random numbers",
    "metrics": "measuring graphs",
    "models": "making graphs",
}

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
    return _compiled(function, forceinline=True, count_references=False)


def _compiled(function: F, *, count_references: bool = True, **options: object) -> F:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    with suppress(Exception):  # numba has changed, so each process has to compile for itself
        from ensemble.kernels.internals import Kernel

        return cast(F, Kernel(function, options, count_references))
    return cast(F, numba.njit(**options)(function))


@contextmanager
def when_compiling(action: Callable[[], None]) -> Iterator[None]:
    """Call `action` whenever a kernel has to be compiled, if other processes can share the work."""
    _Announcer.actions.append(action)
    try:
        yield
    finally:
        _Announcer.actions.remove(action)


class _Announcer(event.Listener):  # type: ignore[misc]
    """Explains each pause, by the package of the kernel that Python has called."""

    actions: ClassVar[list[Callable[[], None]]] = []

    def __init__(self) -> None:
        self._announced: set[str] = set()
        self._depth = 0

    def on_start(self, started: Any) -> None:
        self._depth += 1
        top, _, module = str(started.data["dispatcher"].py_func.__module__).partition(".")
        if top != "ensemble" or self._depth > 1:
            return
        for action in self.actions if writable_root() else ():
            action()
        package = module.partition(".")[0]
        if (purpose := _PURPOSES.get(package, package)) not in self._announced:
            advice = "This happens once per install."
            if writable_root() is None:
                advice = "Set NUMBA_CACHE_DIR to a writable folder to keep them."
            elif not getattr(started.data["dispatcher"], "shortcuts_work", False):
                advice = "They cannot be kept with this version of numba."
            first = f" {advice}" if not self._announced else ""
            log.warning("Compiling the kernels for %s.%s", purpose, first)
            self._announced.add(purpose)

    def on_end(self, ended: Any) -> None:
        self._depth -= 1


event.register("numba:compile", _Announcer())
