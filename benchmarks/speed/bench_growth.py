"""See how the time and memory of one graph grow with its nodes, and time the first compile."""

import json
import os
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.measuring import measured, print_table
from ensemble.models.model_table import MODELS

SIZES = [1_000, 10_000, 100_000]

# numba allocates through Python's raw allocator, which tracemalloc sees.
ONE_STEP = """
import json, sys, time, tracemalloc
import numpy as np
from ensemble import Reference, sample_degrees
from ensemble.metrics.measuring import measure_many
from ensemble.metrics.metric_table import EXTRA_METRICS
from ensemble.models.model_table import MODELS, Order

def step(name, nodes):
    degrees = sample_degrees(nodes, seed=1)
    if name in MODELS:
        settings = MODELS[name].settings({}, Order(degrees, 1, Reference.paper()))
        return lambda: MODELS[name].function(degrees, 1, **settings)
    edges = MODELS["boyaci"].function(degrees, 1).edges
    if name in EXTRA_METRICS:
        return lambda: EXTRA_METRICS[name].function(nodes, edges)
    return lambda: measure_many(nodes, edges, np.array([0, len(edges)]))

def cost(work):
    times = []
    while sum(times) < 0.2:
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(times), peak

step(sys.argv[1], 300)()
print(json.dumps([cost(step(sys.argv[1], int(nodes))) for nodes in sys.argv[2:]]))
"""

EVERY_MODEL = """
import ensemble
from ensemble.models.model_table import MODELS
for model in MODELS:
    ensemble.measure(ensemble.generate(model, ensemble.Reference.paper().degrees, seed=1))
ensemble.sample_degrees(30)
"""


def growth(name):
    seconds, peaks = np.array(json.loads(measured("-c", ONE_STEP, name, *SIZES).output)).T
    power = np.log10(seconds[-1] / seconds[0]) / 2
    times = [f"{1e3 * s:,.{2 if s < 0.01 else 0}f}" for s in seconds]
    return [name, *times, f"n^{power:.1f}", ", ".join(f"{b:,.0f}" for b in peaks / SIZES)]


def main():
    header = ["Step", *(f"{nodes:,} nodes, ms" for nodes in SIZES), "Time", "Peak bytes per node"]
    print_table(header, map(growth, [*MODELS, "all metrics", "max_betweenness"]))
    with TemporaryDirectory() as cache:
        os.environ["NUMBA_CACHE_DIR"] = cache
        first, second = (measured("-c", EVERY_MODEL).seconds for _ in range(2))
    print(f"One graph of every model, measured: {first:.0f} s at first, then {second:.1f} s.")
    print(f"ensemble --help: {measured('-m', 'ensemble', '--help').seconds:.2f} s.")


if __name__ == "__main__":
    main()
