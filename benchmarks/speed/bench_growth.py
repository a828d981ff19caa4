"""See how the time and memory of one graph grow with its nodes, and time the first compile."""

import json
import os
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.measuring import measured, print_table
from ensemble.job.schema import DEFAULT_MODELS

SIZES = [1_000, 10_000, 100_000]

ONE_STEP = """
import json, sys
import numpy as np
from benchmarks.measuring import least_seconds, peak_bytes
from ensemble.kernels.memory import memory_kept
from ensemble import Reference, sample_degrees
from ensemble.metrics.measuring import measure_many
from ensemble.metrics.metric_table import EXTRA_METRICS
from ensemble.models.model_table import MODELS, ModelInput

def step(name, nodes):
    degrees = sample_degrees(nodes, seed=1)
    if name in MODELS:
        settings = MODELS[name].settings({}, ModelInput(degrees, 1, Reference.paper()))
        return lambda: MODELS[name].function(degrees, 1, **settings)
    edges = MODELS["boyaci"].function(degrees, 1).edges
    if name in EXTRA_METRICS:
        return lambda: EXTRA_METRICS[name].function(nodes, edges)
    return lambda: measure_many(nodes, edges, np.array([0, len(edges)]))

step(sys.argv[1], 300)()
with memory_kept():
    works = [step(sys.argv[1], int(nodes)) for nodes in sys.argv[2:]]
    print(json.dumps([(least_seconds(work, 0.2), peak_bytes(work)) for work in works]))
"""

EVERY_MODEL = """
import ensemble
from ensemble.job.schema import DEFAULT_MODELS
for model in DEFAULT_MODELS:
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
    print_table(header, map(growth, [*DEFAULT_MODELS, "all metrics", "max_betweenness"]))
    with TemporaryDirectory() as cache:
        os.environ["NUMBA_CACHE_DIR"] = cache
        first, second = (measured("-c", EVERY_MODEL).seconds for _ in range(2))
    print(
        f"One graph of every default model, measured: {first:.0f} s at first, then {second:.1f} s."
    )
    print(f"ensemble --help: {measured('-m', 'ensemble', '--help').seconds:.2f} s.")


if __name__ == "__main__":
    main()
