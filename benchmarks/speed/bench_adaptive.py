"""Grow a cluster from no workers to six, under a run and under `client.map` of the same batches."""

import time
from tempfile import TemporaryDirectory

from distributed import Client, LocalCluster

from benchmarks.measuring import print_table
from ensemble import Job
from ensemble.engine.cluster import Backend
from ensemble.engine.execute import execute
from ensemble.engine.plan import Batch
from ensemble.engine.recipe import Recipe
from ensemble.engine.task import BatchTask
from ensemble.job.resolve import resolve
from ensemble.store.results import Results


def timed(action):
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with LocalCluster(0, threads_per_worker=1, **local) as cluster, Client(cluster) as client:
        cluster.adapt(minimum=0, maximum=6)
        began = time.perf_counter()
        action(client)
        return time.perf_counter() - began


def row(runs):
    def waiting(graph):  # so that six workers are of use on any machine
        time.sleep(0.02)
        return 0

    job = Job(runs=runs, models=["boyaci"], system=["ieee30"], extra_metrics=[waiting])
    study, cluster = resolve(job)
    with TemporaryDirectory() as folder:
        ours = timed(lambda client: execute(study, cluster, folder, Backend(client)))
        parts = Results(folder).parts
    tasks = [
        BatchTask(Batch(p.cell, p.runs), Recipe.of(study, p.cell), 600, None, "") for p in parts
    ]
    mapped = timed(lambda client: client.gather(client.map(BatchTask.__call__, tasks, pure=False)))
    return [
        f"{runs * 0.02:.0f}",
        len(tasks),
        f"{ours:.1f}",
        f"{mapped:.1f}",
        f"{ours / mapped:.2f}×",
    ]


def main():
    header = ["Work, s", "Batches", "`run`, s", "`client.map`, s", "Ratio"]
    print_table(header, map(row, [1_500, 6_000]))
