"""What the runs on a real SLURM and across a real network share."""

import os
import secrets
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import ensemble
from support.processes import Processes

PACED = """
import os, time, ensemble

def paced(degrees, seed):
    time.sleep(float(os.environ.get("PAUSE", 0)))
    return ensemble.generate("boyaci", degrees, seed=seed)

paced.version = 1
"""
JOB = 'runs = 400\nmodels = ["paced:paced", "spatial"]\nextra_metrics = ["wire_ratio", "attack"]\n'
JOB += 'system = [{ name = "ieee30", grid = "ieee30" }]\n'
NEEDS = ["ip", "unshare", "munged", "slurmctld", "slurmd", "sbatch"]


def pytest_configure():
    if os.geteuid() or not all(map(shutil.which, NEEDS)):
        packages = "iproute2 munge slurmctld slurmd slurm-client"
        raise pytest.UsageError(f"this needs Linux, root, and Debian's {packages}")


class Hosts:
    """Network namespaces, which have no route to anything but each other."""

    def __init__(self):
        self.prefix, self.made = f"ensemble-{secrets.token_hex(3)}-", []

    def add(self, host):
        subprocess.run(["ip", "netns", "add", self.prefix + host], check=True)
        self.made.append(self.prefix + host)
        self.ip(host, "link set lo up")

    def ip(self, host, words):
        subprocess.run(["ip", "-n", self.prefix + host, *words.split()], check=True)

    def on(self, host, *command):
        return ["ip", "netns", "exec", self.prefix + host, *map(str, command)]

    def remove(self):
        for name in self.made:
            for pid in subprocess.check_output(["ip", "netns", "pids", name]).split():
                with suppress(psutil.Error):  # all that runs there was started by this test
                    psutil.Process(int(pid)).kill()
            subprocess.run(["ip", "netns", "delete", name], check=True)


@pytest.fixture
def hosts():
    yield (hosts := Hosts())
    hosts.remove()


@pytest.fixture
def processes(hosts, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with Processes() as processes:
        yield processes


@pytest.fixture(scope="session")
def paced(tmp_path_factory):
    """Return a job whose first model waits for $PAUSE, its environment, and a laptop's table."""
    folder = tmp_path_factory.mktemp("installed")
    Path(folder, "paced.py").write_text(PACED)
    Path(folder, "job.toml").write_text(JOB)
    ensemble.run(folder / "job.toml", folder / "out", report=False)
    return JOB, {"PYTHONPATH": str(folder)}, ensemble.load(folder / "out")
