"""What a user waits for, beside the first release, which is taken from the repository."""

import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measuring import print_table

RELEASE = "7f2b9f6"
ROOT = Path(__file__).parents[2]
MATCH = """
import ensemble, time
grid, seconds, found = ensemble.read_grid("ieee300"), [], []
for seed in range(21):
    graph = ensemble.generate("boyaci", ensemble.sample_degrees(300, 312, seed=seed), seed=seed)
    began = time.perf_counter()
    found.append(ensemble.match(graph, grid, seed=seed).assignment)
    seconds.append(time.perf_counter() - began)
print(sum(seconds[1:]) / 20, hash(tuple(bus for each in found for bus in each.values())))
"""
STEPS = {
    "The paper's study, compiling included": ["-m", "ensemble", "run", "--out", "first"],
    "The same once compiled": ["-m", "ensemble", "run", "--out", "second"],
    "Its report alone": ["-m", "ensemble", "report", "second"],
    "`match` at 300 buses": ["-c", MATCH],
}


def timed(arguments, source, folder):
    """Return the seconds that a process took, or that it prints, and what else it found."""
    folder.mkdir(exist_ok=True)
    usual = {k: v for k, v in os.environ.items() if "MALLOC" not in k and "_NUM_THREADS" not in k}
    environment = usual | {"PYTHONPATH": str(source), "NUMBA_CACHE_DIR": str(folder / "kernels")}
    began, command = time.perf_counter(), [sys.executable, *arguments]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
    if arguments[0] == "-c":
        return float(done.stdout.split()[0]), done.stdout.split()[1]
    return time.perf_counter() - began, None


def rows(scratch):
    archive = subprocess.check_output(["git", "archive", RELEASE, "ensemble"], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=scratch, check=True)
    for step, arguments in STEPS.items():
        then, expected = timed(arguments, scratch, scratch / "then")
        now, found = timed(arguments, ROOT, scratch / "now")
        assert found == expected
        yield [step, f"{now:.3g}", f"{then:.3g}", f"{then / now:.1f}×"]


def main():
    with TemporaryDirectory() as scratch:
        print_table(["Wait", "Seconds", f"At `{RELEASE}`", "Ratio"], rows(Path(scratch)))
