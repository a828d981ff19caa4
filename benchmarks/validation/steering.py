"""What it costs in length to meet the paper's five targets on real substations."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import ensemble
from benchmarks.measuring import print_table
from benchmarks.validation.networks import sample_path
from ensemble.metrics.metric_table import PAPER_METRICS


def german_study(folder, out, runs):
    """Meet the paper's five targets on the 343 substations nearest to the middle of SciGRID-DE."""
    whole, real = (
        ensemble.read_grid(folder, geographic=True).substations(),
        ensemble.Reference.paper(),
    )
    offsets = (whole.coordinates - whole.coordinates.mean(axis=0)) * (np.cos(np.radians(51)), 1)
    kept = np.sort(np.argsort(np.hypot(*offsets.T), kind="stable")[: real.nodes])
    branches = np.searchsorted(kept, whole.branches[np.isin(whole.branches, kept).all(axis=1)])
    grid = ensemble.Grid(
        tuple(whole.buses[i] for i in kept), branches, whole.coordinates[kept], True
    )
    steered = {"name": "spatial with targets", "model": "spatial"}
    steered["targets"] = {metric: real.metrics[metric] for metric in PAPER_METRICS}
    job = ensemble.Job(
        runs=runs,
        models=["calibrated", steered, "spatial"],
        extra_metrics=["wire_ratio", "along_grid"],
        system=[{"name": "de", "grid": grid, "degrees": "reference"}],
    )
    ensemble.run(job, out, report=False)
    forms = {"on_target": ".0%", "avg_path": ".1f", "wire_ratio": ".2f", "along_grid": ".2f"}
    means = ensemble.load(out).groupby("model")[list(forms)].mean()
    rows = [
        [model, *("" if pd.isna(row[c]) else format(row[c], form) for c, form in forms.items())]
        for model, row in means.iterrows()
    ]
    print_table([f"Mean of {runs} runs", *(f"`{column}`" for column in forms)], rows)


def main():
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.validation.steering", description=__doc__
    )
    parser.add_argument("--runs", type=int, default=100, help="for each model")
    parser.add_argument("--out", type=Path, default=Path("results/validate/scigrid"))
    options = parser.parse_args()
    if folder := sample_path("pypsa_scigrid_de"):
        print("## SciGRID-DE\n")
        german_study(folder, options.out, options.runs)
    else:
        print("Skipped pypsa_scigrid_de: not found in a folder named by ENSEMBLE_SAMPLES.")


if __name__ == "__main__":
    main()
