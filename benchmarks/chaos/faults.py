"""The things that can happen to a command."""

import os
import resource
import signal
import subprocess
from contextlib import contextmanager, suppress

import psutil

from support.processes import ENSEMBLE, family

RUN = [*ENSEMBLE, "run", "job.toml", "--out", "out", "--no-report"]
LOCAL = ["--workers", "2"]

AT_ANY_TIME = ["ctrl_c", "sigterm", "kill_client"]
OF_EXPORTS = [*AT_ANY_TIME, "kill_local_worker", "file_size_limit", "full_disk"]
ON_SCHEDULER = ["kill_scheduler", "replace_worker", "kill_client_of_cluster"]
FAULTS = [*OF_EXPORTS, "damage_part", "second_run", *ON_SCHEDULER]


@contextmanager
def small_disk(folder):
    """Mount 64 MB on a folder, which takes root."""
    mount = ["mount", "-t", "tmpfs", "-o", "size=64m", "none", folder]
    subprocess.run(mount, check=True, capture_output=True)
    try:
        yield
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


class Scene:
    """One command. Each fault returns the statuses that it allows."""

    def __init__(self, processes, rng, command, on_scheduler):
        self.processes, self.rng, self.where = processes, rng, LOCAL
        if on_scheduler:
            self.scheduler, address = processes.scheduler()
            self.workers = [processes.worker(address, "--no-nanny") for _ in range(2)]
            self.where = ["--scheduler", address]
        self.client = processes.start([*command, *self.where], heard=True)
        self.harmed, self.cannot_write = None, {2 if "export" in command else 1}

    def ctrl_c(self):
        os.killpg(self.client.pid, signal.SIGINT)  # a terminal signals the whole group
        return {130}

    def sigterm(self):
        self.client.terminate()
        return {130}

    def kill_client(self):
        self.client.kill()
        return {-signal.SIGKILL}

    def kill_local_worker(self):
        workers = [p for p in family(self.client) if "spawn_main" in " ".join(p.cmdline())]
        self.rng.choice(workers).kill()
        return {0}

    def full_disk(self):
        """Take every free block of a `small_disk`."""
        with (self.processes.folder / "ballast").open("wb", buffering=0) as file, suppress(OSError):
            while file.write(bytes(4096)):
                pass
        return self.cannot_write

    def file_size_limit(self):
        """From now on every write fails after 2 kB, as it would on a disk that has just filled."""
        for process in family(self.client):
            with suppress(psutil.Error):
                process.rlimit(resource.RLIMIT_FSIZE, (2048, 2048))
        return self.cannot_write

    def damage_part(self):
        self.client.kill()
        self.client.wait()
        self.harmed = self.rng.choice(sorted(self.processes.folder.glob("out/metrics/*")))
        data = self.harmed.read_bytes()
        cut = self.rng.randrange(len(data))
        flipped = data[:cut] + bytes([data[cut] ^ 1]) + data[cut + 1 :]
        self.harmed.write_bytes(self.rng.choice([data[:cut], flipped]))
        return {-signal.SIGKILL}

    def second_run(self):
        rival = self.processes.start([*RUN, "--workers", "1"], heard=True)
        assert "another run is writing" in rival.communicate(timeout=90)[1]
        return {0}

    def kill_scheduler(self):
        self.scheduler.kill()
        self.where = LOCAL  # the study goes on on a laptop
        return {1}

    def replace_worker(self):
        self.rng.choice(self.workers).kill()
        self.processes.worker(self.where[1], "--no-nanny")
        return {0}

    def kill_client_of_cluster(self):
        return self.kill_client()  # its workers live on, and may still be writing
