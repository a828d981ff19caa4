"""The kernel cache, tried in fresh processes on a copy of the package's foundations."""

import os
import shutil
import subprocess
import sys
from collections import namedtuple
from pathlib import Path

import numpy as np
import pytest
from numba.extending import intrinsic

from ensemble.kernels.cache import file_name
from tests.helpers import ROOT, without_privilege

KERNEL = "from ensemble.kernels import kernel\n{}\n@kernel\ndef {}():\n    return {}\n"


@pytest.fixture(autouse=True)
def package(_scratch_folder):
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "ensemble/kernels", "ensemble/kernels", ignore=ignore)
    Path("ensemble/__init__.py").touch()
    Path("ensemble/inner.py").write_text(KERNEL.format("", "inner", 1))
    calls_inner = KERNEL.format("from ensemble.inner import inner", "outer", "inner()")
    Path("ensemble/outer.py").write_text(calls_inner)


def call_kernel(*prefix):
    environment = os.environ | {"XDG_CACHE_HOME": "user-cache", "NUMBA_CACHE_DIR": ""}
    command = [
        *prefix,
        sys.executable,
        "-B",
        "-c",
        "from ensemble.outer import outer; print(outer())",
    ]
    done = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=120)
    return done.stdout.strip(), done.stderr


@pytest.mark.slow_except("from ensemble*")
@pytest.mark.parametrize(
    ("line", "call"),
    [
        ("from ensemble.inner import inner", "inner()"),
        ("from . import inner", "inner.inner()"),
        ("if True:\n    import os, ensemble.inner as other", "other.inner()"),
    ],
)
def test_compiles_once_and_again_when_a_callee_changes(line, call):
    Path("ensemble/outer.py").write_text(KERNEL.format(line, "outer", call))
    value, messages = call_kernel()
    assert (value, messages.count("Compiling")) == ("1", 1)
    assert call_kernel() == ("1", "")
    Path("ensemble/inner.py").write_text(KERNEL.format("", "inner", 2))
    assert call_kernel()[0] == "2"


@pytest.mark.slow
@pytest.mark.parametrize("kept", [0, -1])
def test_damaged_files_are_replaced(kept):
    call_kernel()
    damaged = list(Path("ensemble").rglob("*.kernel"))
    assert len(damaged) == 2
    for path in damaged:
        path.write_bytes(path.read_bytes()[:kept])
    assert call_kernel()[0] == "1"
    assert call_kernel() == ("1", "")


@pytest.mark.slow
def test_read_only_install_uses_the_kernels_in_it():
    call_kernel()
    for path in Path("ensemble").rglob("*"):
        os.utime(path, (0, 0))  # as in a container's image
    with without_privilege("ensemble") as prefix:
        assert call_kernel(*prefix) == ("1", "")
    assert not list(Path("user-cache").rglob("*.kernel"))


@pytest.mark.slow
def test_read_only_install_uses_the_users_cache():
    Path("ensemble/__pycache__").touch()  # a file in the folder's place stops even root
    assert call_kernel()[0] == "1"
    assert call_kernel() == ("1", "")
    assert list(Path("user-cache").rglob("*.kernel"))


@pytest.mark.slow
def test_works_with_no_writable_folder_at_all():
    Path("ensemble/__pycache__").touch()
    Path("user-cache").touch()
    value, messages = call_kernel()
    assert value == "1"
    assert "Set NUMBA_CACHE_DIR" in messages


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        "del numba.core.codegen.JITCodeLibrary",
        "del numba.core.compiler.CompileResult._reduce",
        "import ensemble.kernels.internals as i; i._CalleeLibrary._finalize_dynamic_globals = None",
    ],
)
def test_kernels_run_and_are_never_stale_without_numbas_private_parts(change):
    Path("ensemble/__init__.py").write_text(f"import numba.core.codegen\n{change}")
    assert call_kernel()[0] == "1"
    Path("ensemble/inner.py").write_text(KERNEL.format("", "inner", 2))
    assert call_kernel()[0] == "2"


@pytest.mark.slow
def test_a_new_caller_takes_its_callee_from_the_cache():
    call_kernel()
    [inner] = Path("ensemble").rglob("*.inner.*.kernel")
    written = inner.stat().st_mtime_ns
    calls_inner = KERNEL.format("from ensemble.inner import inner", "outer", "inner() + 1")
    Path("ensemble/outer.py").write_text(calls_inner)
    assert call_kernel()[0] == "2"
    assert inner.stat().st_mtime_ns == written


USES = {
    "constant": ("K = #", "K"),
    "array": ("K = np.full(2000, 1); K[1000] = #", "K[1000]"),
    "inner function": ("K = #", "[K for _ in range(2)]"),
    "default": ("@kernel\ndef k(n=#): return n", "k()"),
    "order of fields": ("P = namedtuple('P', 'ab' [::3 - 2 * #].replace('', ' '))", "P(1, 2).a"),
    "closure": ("k = (lambda n: kernel(lambda: n))(#)", "k()"),
    "options": ("k = [0, kernel, inlined][#](lambda: 1)", "k()"),
    "intrinsic": ("def emit(): return #\n@intrinsic\ndef k(_): return emit", "k()"),
}


@pytest.mark.parametrize("use", USES)
def test_a_file_is_named_by_all_that_its_kernel_uses_but_not_by_layout(use):
    def name(number, lead=""):
        text = "{}\ndef f(): return {}".format(*USES[use]).replace("#", number)
        scope = {"np": np, "namedtuple": namedtuple, "intrinsic": intrinsic, "__name__": "mine"}
        exec(f"{lead}from ensemble.kernels import inlined, kernel\n{text}", scope)
        return file_name(scope["f"])

    assert name("1") == name("1", lead="\n\n") != name("2")
