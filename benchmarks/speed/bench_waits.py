"""What a new user waits for, as whole processes, and what numba's private parts save."""

import os
import subprocess
import sys
import time
from tempfile import TemporaryDirectory

from benchmarks.measuring import print_table

MEASURE = """
import ensemble, networkx
from ensemble.kernels.internals import Kernel
Kernel.shortcuts_work = {}
ensemble.measure(networkx.cycle_graph(5))
"""
BLACKOUT = "blackout layer.graphml ieee118 --branches 8 --nodes 18 --margin 0.3"
STEPS = [  # each with the name of its cache of kernels, which starts empty
    ("The first `ensemble build`", "build", "build ieee118 --to layer.graphml"),
    ("The same once compiled", "build", "build ieee118 --to layer.graphml"),
    ("The first `ensemble blackout`", "blackout", BLACKOUT),
    ("The paper's study, compiling included", "study", "run --out first"),
    ("The same once compiled", "study", "run --out second"),
    ("Its report alone, with PDFs", "study", "report second"),
]


def seconds(folder, cache, *arguments):
    usual = {k: v for k, v in os.environ.items() if "MALLOC" not in k and "_NUM_THREADS" not in k}
    environment = usual | {"NUMBA_CACHE_DIR": f"{folder}/{cache}"}
    began, command = time.perf_counter(), [sys.executable, *arguments]
    subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
    return time.perf_counter() - began


def main():
    with TemporaryDirectory() as folder:
        rows = [
            [step, f"{seconds(folder, cache, '-m', 'ensemble', *command.split()):.3g}"]
            for step, cache, command in STEPS
        ]
        ours, plain = (seconds(folder, on, "-c", MEASURE.format(on)) for on in (True, False))
    print_table(["Wait", "Seconds"], [*rows, ["The first `measure`", f"{ours:.3g}"]])
    print(f"With plain numba, the first `measure` takes {plain / ours:.1f} times as long.")
