"""Break a real run at a random moment, run it again, and compare with an undisturbed one."""

import os
import random
import resource
import signal
import time
from contextlib import suppress
from pathlib import Path

import duckdb
import pandas as pd
import polars as pl
import psutil
import pyarrow.parquet as pq
from pandas.testing import assert_frame_equal

import ensemble
from tests.processes import ENSEMBLE, Processes, family, is_alive, wait_for

JOB = """
runs = 1200
models = ["configuration", "chung_lu", "horvat_modes", "boyaci"]
system = ["ieee30", "ieee118", "ieee300", "reference", { name = "n500", nodes = 500 }]
"""
PARTS = 20
RUN = [*ENSEMBLE, "run", "job.toml", "--out", "out", "--no-report"]
LOCAL = ["--workers", "2"]


def parts(folder):
    return {path.name: path.read_bytes() for path in Path(folder).glob("out/metrics/*")}


def assert_readers_agree(metrics):
    """Every reader takes the folder as it is, and finds each row once."""
    tables = [
        pd.read_parquet(metrics),
        pq.read_table(metrics).to_pandas(),
        duckdb.read_parquet(f"{metrics}/*").to_arrow_table().to_pandas(),
        pl.read_parquet(metrics).to_pandas(),
    ]
    expected = ensemble.load(Path(metrics).parent)
    assert not expected.duplicated(["system", "model", "run"]).any()
    for table in tables:
        ordered = table.sort_values(["system", "model", "run"], ignore_index=True)
        assert_frame_equal(ordered.astype(expected.dtypes), expected, check_exact=True)


class Scene:
    """One run, and the things that can happen to it. Each returns the statuses that it allows."""

    def __init__(self, processes, rng, on_scheduler):
        self.processes, self.rng, self.where = processes, rng, LOCAL
        if on_scheduler:
            self.scheduler, address = processes.scheduler()
            self.workers = [processes.worker(address, "--no-nanny") for _ in range(2)]
            self.where = ["--scheduler", address]
        self.client = processes.start([*RUN, *self.where], heard=True)
        self.harmed = None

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
        """From now on every write fails after 2 kB, as it would on a disk that has just filled."""
        for process in family(self.client):
            with suppress(psutil.Error):
                process.rlimit(resource.RLIMIT_FSIZE, (2048, 2048))
        return {1}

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
        self.client.suspend()  # so that it is sure to hold the folder when its rival looks
        assert "another run is writing" in rival.communicate(timeout=90)[1]
        self.client.resume()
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


ON_SCHEDULER = ["kill_scheduler", "replace_worker", "kill_client_of_cluster"]
AT_ANY_TIME = ["ctrl_c", "sigterm", "kill_client"]
FAULTS = [
    *AT_ANY_TIME,
    "kill_local_worker",
    "full_disk",
    "damage_part",
    "second_run",
    *ON_SCHEDULER,
]


def undisturbed(folder, client=None):
    Path(folder, "job.toml").write_text(JOB)
    ensemble.run(Path(folder, "job.toml"), Path(folder, "out"), client=client, report=False)
    return ensemble.load(Path(folder, "out"))


def survive(fault, seed, folder, expected):
    """Play one fault, and return the parts that were finished and the seconds until the exit."""
    rng, folder = random.Random(seed), Path(folder).absolute()
    (folder / "job.toml").write_text(JOB)
    with Processes(folder) as processes:
        scene = Scene(processes, rng, fault in ON_SCHEDULER)
        moment = rng.randint(-4 if fault in AT_ANY_TIME else 1, PARTS // 2)
        if moment > 0:
            wait_for(lambda: len(list(folder.glob("out/metrics/*"))) >= moment)
            time.sleep(rng.uniform(0, 0.1))
        else:  # while the kernels load or the cluster starts
            wait_for((folder / "out").exists)
            time.sleep(rng.uniform(0, 2))

        finished, members, began = parts(folder), family(scene.client), time.monotonic()
        allowed = getattr(scene, fault)()
        messages = scene.client.communicate(timeout=120)[1]
        seconds = time.monotonic() - began
        assert scene.client.returncode in allowed, messages
        assert "Traceback" not in messages, messages
        wait_for(lambda: not any(map(is_alive, members)), seconds=15)

        if scene.harmed:
            assert ensemble.status(folder / "out").damaged == (f"metrics/{scene.harmed.name}",)
            finished.pop(scene.harmed.name, None)
        elif finished:
            assert_readers_agree(folder / "out/metrics")
        again = processes.start([*RUN, *scene.where], heard=True)
        messages = again.communicate(timeout=120)[1]
        assert again.returncode == 0, messages

    assert finished.items() <= parts(folder).items()
    assert_readers_agree(folder / "out/metrics")
    assert_frame_equal(ensemble.load(folder / "out"), expected, check_exact=True)
    return len(finished), seconds
