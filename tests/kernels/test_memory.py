"""Page faults are counted, not timed, so these hold on a busy machine."""

import os
import platform
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="needs glibc")

SCRIPT = """
import resource
from distributed import Client
import ensemble

def faults(work):
    work()
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    work()
    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before

degrees = ensemble.Reference.paper().degrees
print(faults(lambda: ensemble.generate("calibrated", degrees, seed=1)))
job = ensemble.Job(runs=10, models=["calibrated"], system=["reference"])
folders = iter("ab")
local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
with Client(processes=False, n_workers=1, threads_per_worker=1, **local) as c:
    print(faults(lambda: ensemble.run(job, next(folders), client=c, report=False)))
print(faults(lambda: [len(b"x" * size) for size in [2**24] * 50]))
"""


@pytest.mark.slow
def test_working_memory_is_reused_as_a_worker_and_the_workers_settings_come_back():
    environment = os.environ | {"MALLOC_TRIM_THRESHOLD_": "65536"}
    command = [sys.executable, "-c", SCRIPT]
    printed = subprocess.check_output(command, env=environment, text=True, timeout=240)
    one_graph, ten_rows, afterwards = map(int, printed.split())
    assert one_graph < 1000  # it measures some hundreds of graphs, at 50 pages each
    assert ten_rows < 20_000
    assert afterwards >= 50 * 8  # each takes at least eight pages, even of the largest kind
