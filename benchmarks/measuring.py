"""Time a process, and watch its memory."""

import subprocess
import sys
import time
import tracemalloc
from contextlib import suppress
from typing import NamedTuple

import psutil


class Usage(NamedTuple):
    seconds: float
    megabytes: float
    """The peak of the process itself, without its children."""
    output: str


def measured(*arguments):
    """Run Python with these arguments."""
    command, peak, began = [sys.executable, *map(str, arguments)], 0, time.perf_counter()
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as child:
        watched = psutil.Process(child.pid)
        while True:
            with suppress(psutil.Error):
                peak = max(peak, watched.memory_info().rss)
            with suppress(subprocess.TimeoutExpired):
                output, messages = child.communicate(timeout=0.02)
                break
    if child.returncode:
        sys.exit(messages)
    return Usage(time.perf_counter() - began, peak / 1e6, output)


def print_table(header, rows):
    print("|", " | ".join(header), "|")
    print("| --- |" + " ---: |" * (len(header) - 1))
    for row in rows:
        print("|", " | ".join(map(str, row)), "|", flush=True)
    print()


def least_seconds(work, patience=0.5):
    """Call `work` for about `patience` seconds, and return its least time."""
    times = []
    while sum(times) < patience:
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def peak_bytes(work):
    """Return the most that `work` holds at once. numba's arrays count, but not C's."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak
