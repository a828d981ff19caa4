"""Let the kernels reuse their working memory, where the process is set up to give it away.

Dask's nanny starts a worker with MALLOC_TRIM_THRESHOLD_=65536. glibc then hands nearly every freed
array back to the system, and the next measurement pages it in again: thousands of faults for one
`calibrated` graph. Holding on to freed memory in the allocator mends that for every model and
metric, a user's own too, and on any cluster.
"""

import ctypes
import re
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path

from ensemble.base.sharing import shared

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # as in malloc.h
_VARIABLES = {b"TRIM": _TRIM_THRESHOLD, b"MMAP": _MMAP_THRESHOLD}
_DEFAULT = 128 * 2**10
_WHILE_WORKING = {_TRIM_THRESHOLD: 64 * 2**20, _MMAP_THRESHOLD: 32 * 2**20}
"""The most that glibc would raise them to by itself, had no variable switched that off."""


@shared
def memory_kept() -> Iterator[None]:
    """Keep freed memory for the length of a block, and then go back to the process's settings."""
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
