"""Judge every connected model on real networks' own degrees and sites, and print Markdown."""

import argparse
import os
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

import ensemble
from benchmarks.measuring import print_table
from benchmarks.validation.networks import zoo_half
from ensemble.engine.cluster import local_client
from ensemble.metrics.metric_table import PAPER_METRICS, label
from ensemble.models.model_table import MODELS
from ensemble.models.spatial import LOCALITY

METRICS = [*PAPER_METRICS, "transitivity", "bridges", "cut_nodes", "core_nodes"]
ENTRIES = [name for name, model in MODELS.items() if model.connected and name != "spatial"]
ENTRIES += [
    {"name": "spatial", "model": "spatial", "locality": LOCALITY},
    {"name": "spatial, fitted", "model": "spatial"},
]
NAMES = [entry if isinstance(entry, str) else entry["name"] for entry in ENTRIES]


def judge(network, out, runs, client):
    """Return a row for each model and metric: whether it covers the real value, and its error."""
    network = nx.Graph(network)
    for values in network.nodes.values():
        values["lon"], values["lat"] = values["pos"]
    places = np.array([values["pos"] for values in network.nodes.values()], float)
    grid = ensemble.Grid(tuple(network), np.empty((0, 2), np.int64), places, True)
    job = ensemble.Job(
        runs=runs,
        models=ENTRIES,
        extra_metrics=["wire_length"],
        reference=ensemble.fit(network),
        system=[{"name": "own", "grid": grid, "degrees": "reference"}],
    )
    ensemble.run(job, out, client=client, report=False)
    table = ensemble.load(out).query("run < @runs")
    return scores(table, ensemble.measure(network, ["wire_length"]).as_dict())


def scores(table, real):
    """Counts are taken as shares of the links or the nodes, as in `scores.errors`."""
    whole = {"bridges": real["edges"], "cut_nodes": real["nodes"], "core_nodes": real["nodes"]}
    rows = []
    for model, cell in table.groupby("model"):
        length = cell.wire_length.median() / real["wire_length"]
        for metric in METRICS:
            gaps = (cell[metric].to_numpy(float) - real[metric]).round(9)
            low, high = np.quantile(gaps, [0.05, 0.95])
            error = np.abs(gaps).mean() / whole.get(metric, 1)
            rows.append((model, metric, low <= 0 <= high, error, length))
    return pd.DataFrame(rows, columns=["model", "metric", "inside", "error", "length"])


def print_scores(found):
    """Print the shares inside the central 90%, and the medians over the networks."""
    groups = found.groupby(["metric", "model"])
    inside, error = groups.inside.mean().unstack(), groups.error.median().unstack()
    names = [f"`{name}`".replace(", fitted`", "`, fitted") for name in NAMES]

    def row(title, values, form):
        return [title, *(format(values[name], form) for name in NAMES)]

    rows = [row(label(metric), inside.loc[metric], ".0%") for metric in METRICS]
    print_table(
        ["Real value inside the central 90%", *names],
        [*rows, row("**All nine**", inside.mean(), ".1%")],
    )
    rows = [row(label(metric), error.loc[metric], "#.3g") for metric in METRICS]
    rows.append(row("**Below `boyaci`'s, of nine**", error.lt(error.boyaci, axis=0).sum(), "d"))
    rows.append(row("**Length over the real one**", found.groupby("model").length.median(), ".2f"))
    print_table(["Median error", *names], rows)


def german_study(folder, out, runs, client):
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
    ensemble.run(job, out, client=client, report=False)
    forms = {"on_target": ".0%", "avg_path": ".1f", "wire_ratio": ".2f", "along_grid": ".2f"}
    means = ensemble.load(out).groupby("model")[list(forms)].mean()
    rows = [
        [model, *("" if pd.isna(row[c]) else format(row[c], form) for c, form in forms.items())]
        for model, row in means.iterrows()
    ]
    print_table([f"Mean of {runs} runs", *(f"`{column}`" for column in forms)], rows)


def main():
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.validation.places", description=__doc__
    )
    parser.add_argument("--half", choices=["reported", "tuning"], default="reported")
    parser.add_argument("--runs", type=int, default=100, help="for each network and model")
    parser.add_argument("--out", type=Path, default=Path("results/validate/places"))
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()

    with local_client(options.workers) as client:
        networks, found = zoo_half(options.half), []
        for name, network in networks.items():
            print(f"{name}: {len(network)} nodes", file=sys.stderr)
            found.append(judge(network, options.out / name, options.runs, client))
        print(f"## The {options.half} half of the Topology Zoo: {len(networks)} networks\n")
        print_scores(pd.concat(found))
        samples = os.environ.get("ENSEMBLE_SAMPLES")
        if folder := samples and next(Path(samples).rglob("pypsa_scigrid_de"), None):
            print("## SciGRID-DE\n")
            german_study(folder, options.out / "scigrid", options.runs, client)
        else:
            print("Skipped pypsa_scigrid_de: not found in a folder named by ENSEMBLE_SAMPLES.")


if __name__ == "__main__":
    main()
