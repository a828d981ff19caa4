"""The kernels' working memory.

Measuring a graph takes some fifty arrays. At 30 nodes, allocating each by itself would be a fifth
of the work, so they are cut from a `Pool`. They are ordinary views, which keep their pool alive.

Dask's nanny starts a worker with MALLOC_TRIM_THRESHOLD_=65536. glibc then hands nearly every freed
array back to the system, and the next measurement pages it in again. `memory_kept` mends that for
every model and metric, a user's own too, and on any cluster.
"""

import ctypes
import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ensemble.base.sharing import shared
from ensemble.kernels import IntArray, inlined

T = TypeVar("T", np.bool_, np.int32, np.uint32, np.int64, np.float64)

Pool = IntArray
"""The first word is the number of words taken."""

WORDS_PER_NODE = 128
MAX_WORDS = 2**15  # for more, the number of allocations no longer matters
ALIGNMENT = 8  # in words


@inlined
def new_pool(nodes: int) -> Pool:
    """Make room for the arrays of a sparse graph."""
    pool = np.empty(min(ALIGNMENT + WORDS_PER_NODE * nodes, MAX_WORDS), np.int64)
    pool[0] = ALIGNMENT
    return pool


@inlined
def empty(pool: Pool, length: int, dtype: type[T]) -> NDArray[T]:
    """Take an array from the pool, or allocate it if there is no room."""
    first = pool[0]
    end = first + (length + ALIGNMENT - 1) // ALIGNMENT * ALIGNMENT
    if end > len(pool):
        return np.empty(length, dtype)
    pool[0] = end
    return pool[first:end].view(dtype)[:length]


@inlined
def full(pool: Pool, length: int, value: float, dtype: type[T]) -> NDArray[T]:
    """Take an array, and fill it."""
    array = empty(pool, length, dtype)
    for index in range(length):
        array[index] = value
    return array


_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # as in malloc.h
_VARIABLES = {b"TRIM": _TRIM_THRESHOLD, b"MMAP": _MMAP_THRESHOLD}
_DEFAULT = 128 * 2**10
_WHILE_WORKING = {_TRIM_THRESHOLD: 64 * 2**20, _MMAP_THRESHOLD: 32 * 2**20}
"""The most that glibc would raise them to by itself, had no variable switched that off."""


def memory_kept() -> AbstractContextManager[None]:
    """Keep freed memory for the length of a block, and then go back to the process's settings."""
    return _thresholds_raised() if _thresholds() else nullcontext()


@shared
def _thresholds_raised() -> Iterator[None]:
    usual = _thresholds()
    for parameter, value in usual.items():
        _mallopt()(parameter, max(value, _WHILE_WORKING[parameter]))
    yield
    for parameter, value in usual.items():
        _mallopt()(parameter, value)


@cache
def _thresholds() -> dict[int, int]:
    """Return those that the process began with, or none if it left them to the allocator."""
    try:  # not os.environ: a variable that was set later has had no effect
        environment = Path("/proc/self/environ").read_bytes()
        _mallopt()
    except (AttributeError, OSError):  # not Linux, or not glibc
        return {}
    found = re.findall(rb"(?:^|\0)MALLOC_(TRIM|MMAP)_THRESHOLD_=(\d+)", environment)
    stated = {_VARIABLES[name]: min(int(value), 2**31 - 1) for name, value in found}
    return dict.fromkeys(_WHILE_WORKING, _DEFAULT) | stated if stated else {}


@cache
def _mallopt() -> Callable[[int, int], int]:
    return ctypes.CDLL(None).mallopt
