import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest

ROOT = Path(__file__).parents[1]
FUZZ = int(os.environ.get("ENSEMBLE_FUZZ", "1"))
"""How many times the usual number of damaged inputs to try."""


@contextmanager
def capped(megabytes=200):
    """Fail if a small input takes much memory. pytest's timeout caps the time."""
    process = psutil.Process()
    before = process.memory_info().rss
    yield
    assert process.memory_info().rss - before < megabytes * 1e6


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
