"""Real processes for tests and benchmarks, all on loopback."""

import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

ENSEMBLE = [sys.executable, "-m", "ensemble"]
DASK = [sys.executable, "-m", "dask"]
WORKER = ["--host", "127.0.0.1", "--nthreads", "1", "--no-dashboard"]
WORKER += ["--dashboard-address", "127.0.0.1:0"]


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return result


def is_alive(process):
    with suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def family(process):
    """Return a process and its descendants."""
    with suppress(psutil.Error):
        return [process, *process.children(recursive=True)]
    return []


class Processes:
    """Start processes, and end those same ones when the block is left."""

    def __init__(self, folder="."):
        self.folder, self.started = Path(folder).absolute(), []

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        for process in self.started:
            for member in family(process):
                with suppress(psutil.Error):
                    member.kill()
            process.communicate()

    def start(self, command, *, heard=False, environment=None):
        stream = subprocess.PIPE if heard else subprocess.DEVNULL
        options = {"stdout": stream, "stderr": stream, "text": True, "start_new_session": True}
        environment = os.environ | (environment or {})
        self.started.append(psutil.Popen(command, cwd=self.folder, env=environment, **options))
        return self.started[-1]

    def scheduler(self, *options, environment=None):
        """Start `dask scheduler`, and return it with its address."""
        file = self.folder / f"scheduler-{len(self.started)}.json"
        command = [*DASK, "scheduler", "--host", "127.0.0.1", "--port", "0", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", file, *options]
        process = self.start(command, environment=environment)
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        return process, json.loads(file.read_text())["address"]

    def worker(self, address, *options, environment=None):
        return self.start([*DASK, "worker", address, *WORKER, *options], environment=environment)
