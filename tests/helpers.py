import os
import re
import shutil
import tracemalloc
from contextlib import contextmanager
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FUZZ = int(os.environ.get("ENSEMBLE_FUZZ", "1"))
"""How many times the usual number of damaged inputs to try."""
_CLEAR_REFS = Path("/proc/self/clear_refs")


@contextmanager
def capped(megabytes=200):
    """Fail if the block holds much memory at any moment. pytest's timeout caps the time."""
    with _resident_peak() if _CLEAR_REFS.exists() else _traced_peak() as peak_bytes:
        yield
        assert peak_bytes() < megabytes * 1e6, f"the block took {peak_bytes() / 1e6:.0f} MB"


@contextmanager
def _resident_peak():
    """Linux's high-water mark, which also sees what C libraries allocate."""

    def high_water():
        return 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])

    _CLEAR_REFS.write_text("5")  # lowers the mark to what is in use now
    before = high_water()
    yield lambda: high_water() - before


@contextmanager
def _traced_peak():
    """What Python and numpy allocate, on any system, but slowly."""
    tracemalloc.start()
    try:
        yield lambda: tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def snapshot(folder):
    """Return every file below a folder, with its content and the time it was written."""
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in files}


@contextmanager
def without_privilege(folder):
    """Make a folder read-only, and yield the start of a command that even root's writes fail in."""
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    if os.name != "posix" or (is_root and not shutil.which("setpriv")):
        pytest.skip("no folder can be made read-only here")
    modes = {path: path.stat().st_mode for path in [Path(folder), *Path(folder).rglob("*")]}
    for path, mode in modes.items():
        path.chmod(mode & 0o555)
    try:
        yield ["setpriv", "--bounding-set=-dac_override"] if is_root else []
    finally:
        for path, mode in modes.items():
            path.chmod(mode)
