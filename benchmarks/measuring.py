"""Time a process, and watch its memory."""

import subprocess
import sys
import time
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
        print("|", " | ".join(row), "|", flush=True)
    print()
