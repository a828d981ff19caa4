"""The memory cap of the tests of damaged files sees memory that has been freed again."""

import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

from tests.helpers import capped

SIZE = 60_000_000


@pytest.fixture(params=["this system", "a system without /proc"])
def system(request, monkeypatch):
    if request.param != "this system":
        monkeypatch.setattr("tests.helpers._CLEAR_REFS", Path("absent"))


@pytest.mark.parametrize("allocate", [lambda: b"x" * SIZE, lambda: np.ones(SIZE, np.int8)])
def test_a_peak_fails_its_own_block_and_no_later_one(system, allocate):
    with pytest.raises(AssertionError, match="the block took"), capped(30):
        allocate()
    with capped(30):
        np.ones(SIZE // 10, np.int8)


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's high-water mark")
def test_a_peak_inside_a_c_library_is_seen():
    with pytest.raises(AssertionError, match="the block took"), capped(30):
        pa.repeat(pa.scalar(1, pa.int8()), SIZE, memory_pool=pa.system_memory_pool())
