"""Count how often the interval at a precision stop covers the mean of a million other runs."""

from pathlib import Path
from tempfile import TemporaryDirectory

from distributed import Client

import ensemble
from benchmarks.measuring import print_table

STUDY = {"models": ["boyaci", "configuration"], "system": ["ieee30"]}
MARGINS = {"lcc_avg_path": 0.06, "clustering": 0.003, "spectral_gap": 0.002, "connected": 0.04}
SEEDS = 200


def summary(folder, client, **keys):
    status = ensemble.run(ensemble.Job(**STUDY, **keys), folder, client=client, report=False)
    return status.summary.set_index(["metric", "model"])


def row(metric, truth, scratch, client):
    """Judge the model whose interval is the widest, since that is the one that ends the study."""
    model, runs, covered = truth.loc[metric, "std"].idxmax(), [], 0
    for seed in range(SEEDS):
        keys = {"seed": seed, "runs": 10_000, "precision": {metric: MARGINS[metric]}}
        found = summary(Path(scratch, metric, str(seed)), client, **keys).loc[metric, model]
        covered += found["ci_low"] <= truth.loc[(metric, model), "mean"] <= found["ci_high"]
        runs.append(found["count"])
    stops = f"{min(runs)} to {max(runs)}"
    return [f"`{metric}` ± {MARGINS[metric]}", f"`{model}`", stops, f"{covered / SEEDS:.1%}"]


if __name__ == "__main__":
    print("## Precision\n")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False}
    with TemporaryDirectory() as scratch, Client(n_workers=1, protocol="tcp", **local) as client:
        truth = summary(Path(scratch, "truth"), client, seed=SEEDS, runs=1_000_000)
        rows = (row(metric, truth, scratch, client) for metric in MARGINS)
        print_table(["Precision", "Widest model", "Runs at the stop", "Covered"], rows)
