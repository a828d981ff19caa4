"""Time the whole job beside plain Dask scripts, and see where its workers' time goes."""

import os
import time
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

import ensemble
from benchmarks.measuring import measured, print_table
from benchmarks.speed import scripts
from ensemble.engine.cluster import Backend, local_client
from ensemble.engine.execute import execute
from ensemble.engine.plan import batch_seconds
from ensemble.job.resolve import resolve

CELLS = 20
JOB = ensemble.Job(models=scripts.MODELS)


def script_rate(client, library, runs, folder):
    """Return a script's graphs per second on workers that are already warm."""
    study, _ = resolve(JOB)
    law = study.reference.laws[study.reference.law].probabilities(10)

    def work(stretches):
        futures = [
            client.submit(scripts.batch, library, system, law, model, stretch, folder, pure=False)
            for system in reversed(study.systems.values())
            for model in scripts.MODELS
            for stretch in stretches
        ]
        return sum(client.gather(futures))

    work([range(1)])
    began = time.perf_counter()
    return work([range(runs // 2), range(runs // 2, runs)]) / (time.perf_counter() - began)


def whole_job(folders):
    job = next(folders).with_suffix(".toml")
    job.write_text(f"models = {scripts.MODELS}")

    def rate(runs, *flags):
        command = ["-m", "ensemble", "run", job, "--runs", runs, "--workers", 2, *flags]
        return runs * CELLS / measured(*command, "--out", next(folders)).seconds

    rate(1)  # compiles, if need be
    ours = {
        "`ensemble run --no-report`": rate(10_000, "--no-report"),
        "`ensemble run`": rate(10_000),
    }
    with local_client(2) as client:
        # igraph's C core prints a warning each time that it caps a Chung-Lu probability.
        client.run(lambda: os.dup2(os.open(os.devnull, os.O_WRONLY), 2))
        theirs = [
            script_rate(client, library, runs, job.parent)
            for library, runs in [(scripts.with_networkx, 40), (scripts.with_igraph, 500)]
        ]
    rows = [[name, f"{r:,.0f}", *(f"{r / t:.1f}×" for t in theirs)] for name, r in ours.items()]
    rows += [
        [f"Script with {name}", f"{r:,.0f}", "", ""]
        for name, r in zip(["networkx", "igraph + SciPy"], theirs, strict=True)
    ]
    print_table(["200,000 graphs, two workers", "Graphs/s", "To networkx", "To igraph"], rows)


def time_the_kernels():
    """On a worker: add up the time that is spent making and measuring graphs."""
    from ensemble.engine import rows

    untimed, rows.kernel_seconds = rows._measure_runs, 0.0

    def timed(recipe, runs):
        began = time.thread_time()
        columns = untimed(recipe, runs)
        rows.kernel_seconds += time.thread_time() - began
        return columns

    rows._measure_runs = timed


def clocks():
    from ensemble.engine import rows

    return time.process_time(), rows.kernel_seconds


def long_job(workers, folders, runs=25_000):
    with local_client(workers) as client:
        execute(*resolve(JOB, runs=20), next(folders), Backend(client))
        client.run(time_the_kernels)
        before, began = client.run(clocks), time.perf_counter()
        execute(*resolve(JOB, runs=runs), next(folders), Backend(client))
        seconds, after = time.perf_counter() - began, client.run(clocks)
    cpu, kernels = (sum(after[w][i] - before[w][i] for w in after) for i in (0, 1))
    return runs * CELLS / seconds, 1e6 * cpu / (runs * CELLS), 1 - kernels / cpu


def cost_of_a_task(folders, tasks=1000):
    """Return the CPU seconds of client and scheduler together for a batch of one graph."""
    from ensemble.engine import plan

    job, usual = ensemble.Job(models=["boyaci"], system=["ieee30"]), plan.MAX_BATCH_RUNS
    plan.MAX_BATCH_RUNS = 1
    with local_client(1) as client:
        execute(*resolve(job, runs=5), next(folders), Backend(client))
        began = time.process_time()
        execute(*resolve(job, runs=tasks), next(folders), Backend(client))
        cost = (time.process_time() - began) / tasks
    plan.MAX_BATCH_RUNS = usual
    return cost


def main():
    with TemporaryDirectory() as scratch:
        folders = (Path(scratch, str(number)) for number in count())
        whole_job(folders)
        one, two = long_job(1, folders), long_job(2, folders)
        rows = [
            [str(workers), f"{rate:,.0f}", f"{rate / one[0]:.2f}×", f"{cpu:.0f}", f"{rest:.1%}"]
            for workers, (rate, cpu, rest) in enumerate([one, two], start=1)
        ]
        header = ["Workers, 500,000 graphs", "Graphs/s", "To one", "Worker CPU per graph, µs"]
        print_table([*header, "Dask and Parquet"], rows)
        cost = cost_of_a_task(folders)
    print(f"Client and scheduler spend {1e3 * cost:.1f} ms of CPU on a task.")
    for seconds in (batch_seconds(0), batch_seconds(3600)):
        print(f"Estimate, {seconds:.0f} s batches, half load: {seconds / cost / 2:,.0f} workers")


if __name__ == "__main__":
    main()
