"""Time each model and metric as a worker runs it, with Dask's allocator setting and without."""

import json
import os
import sys
from functools import partial

import numpy as np

import ensemble
from benchmarks.measuring import least_seconds, measured, print_table
from benchmarks.speed.bench_failures import meshed
from ensemble.failures.failure_table import FAILURE_METRICS
from ensemble.grid.sites import Sites
from ensemble.kernels.memory import memory_kept
from ensemble.metrics.measuring import measure_one
from ensemble.metrics.metric_table import EXTRA_METRICS, MetricInput
from ensemble.models.model_table import MODELS, ModelInput

VARIABLE, SIZES, ROUNDS = "MALLOC_TRIM_THRESHOLD_", (343, 10_000), 4
OPTIONS = {
    "interdependence": {"share": 0.1},
    "blackout": {"nodes": 9, "branches": 2, "margin": 1, "scenarios": 2},
}


def steps(nodes):
    real, sites = ensemble.Reference.paper(), Sites(ensemble.read_grid(meshed(nodes)))
    degrees = real.degrees if nodes == real.nodes else ensemble.sample_degrees(nodes, seed=1)
    order = ModelInput(degrees, 1, real, sites)
    for name, line in MODELS.items():
        yield name, partial(line.run, order, line.settings({}, order))
    placed = MetricInput(nodes, MODELS["boyaci"].run(order, {}).edges, sites=sites)
    yield "all 19 metrics", partial(measure_one, nodes, placed.edges)
    for name, line in (EXTRA_METRICS | FAILURE_METRICS).items():
        yield name, partial(line.run, placed, line.settings(OPTIONS.get(name, {}), placed))


def times(nodes):
    with memory_kept():
        return {name: (work(), least_seconds(work, 0.15))[1] for name, work in steps(nodes)}


def ratios(nodes):
    """Take turns, in fresh processes, since the variable is read when one starts."""
    found = {True: [], False: []}
    for is_set in [True, False] * ROUNDS:
        os.environ.pop(VARIABLE, None)
        os.environ.update({VARIABLE: "65536"} if is_set else {})
        seconds = json.loads(measured("-m", __spec__.name, nodes).output)
        found[is_set].append(list(seconds.values()))
    return dict(
        zip(seconds, np.min(found[True], axis=0) / np.min(found[False], axis=0), strict=True)
    )


def main():
    columns = [ratios(nodes) for nodes in SIZES]
    rows = ([name, *(f"{column[name]:.2f}" for column in columns)] for name in columns[0])
    print_table([f"Time with {VARIABLE} over without", *(f"{n:,} nodes" for n in SIZES)], rows)


if __name__ == "__main__":
    print(json.dumps(times(int(sys.argv[1])))) if sys.argv[1:] else main()
