"""Run jobs/validate.toml with each real network as the reference, and print Markdown tables."""

import argparse
import sys
import tomllib
from pathlib import Path
from typing import NamedTuple

import pandas as pd

import ensemble
from benchmarks.measuring import print_table
from benchmarks.validation.networks import SAMPLES, sample_networks, topohub_networks
from benchmarks.validation.scores import BASELINE, LABELS, errors, medians, record
from ensemble.engine.cluster import local_client

ROOT = Path(__file__).parents[2]
JOB = tomllib.loads((ROOT / "jobs/validate.toml").read_text("utf-8"))
MODELS = JOB["models"]
PARTS = {"topozoo": "Topology Zoo", "caida": "CAIDA"}
TITLES = [label.split(",")[0] for label in LABELS.values()]


class Trial(NamedTuple):
    reference: ensemble.Reference
    table: pd.DataFrame

    @property
    def on_target(self):
        """Whether each run of `calibrated` met its targets. One that failed did not."""
        return self.table.loc[self.table["model"] == "calibrated", "on_target"].fillna(False)


def run_trials(networks, out, runs, client):
    trials = {}
    for name, graph in networks.items():
        print(f"{name}: {len(graph)} nodes", file=sys.stderr)
        reference = ensemble.fit(graph)
        job = ensemble.Job(**JOB, reference=reference)
        ensemble.run(job, out / name, runs=runs, client=client, report=False)
        table = ensemble.load(out / name)
        trials[name] = Trial(reference, table[table["run"] < runs])
    return trials


def print_summary(trials):
    by_network = {name: errors(trial.table, trial.reference) for name, trial in trials.items()}
    median = medians(by_network)
    met = pd.concat(trial.on_target for trial in trials.values())
    print(f"{len(trials)} networks; {met.sum():,} of {len(met):,} runs on target.\n")
    print_table(
        ["Median error", *(f"`{model}`" for model in MODELS), "Closer / level / further"],
        (
            [
                label,
                *(f"{median.loc[model, metric]:.4f}" for model in MODELS),
                " / ".join(map(str, record(by_network, "calibrated", metric))),
            ]
            for metric, label in LABELS.items()
        ),
    )
    lower = (median.loc["calibrated"] < median.loc[BASELINE]).sum()
    print(f"`calibrated` has a lower median error than `{BASELINE}` on {lower} of {len(LABELS)}.\n")


def print_errors(trials):
    rows = (
        [f"{name}, `{model}`", *(f"{error:.4f}" for error in errors(table, reference).loc[model])]
        for name, (reference, table) in trials.items()
        for model in MODELS
    )
    print_table(["Error", *TITLES], rows)


def print_networks(trials):
    """Print each network's true values, and after each the models' means."""

    def row(name, trial):
        means = trial.table.groupby("model", observed=True)[list(LABELS)].mean()
        yield from (name, str(trial.reference.nodes), f"{trial.on_target.mean():.0%}")
        for metric in LABELS:
            truth = trial.reference.metrics[metric]
            digits = 3 if metric in ("transitivity", "max_betweenness") else 0
            values = " / ".join(f"{means.loc[model, metric]:.{digits}f}" for model in MODELS)
            yield f"**{truth:.{digits}f}** {values}"

    print(f"**True value**, and the means of {' / '.join(f'`{model}`' for model in MODELS)}:\n")
    header = ["Network", "Nodes", "On target", *TITLES]
    print_table(header, (row(name, trial) for name, trial in trials.items()))


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.validation", description=__doc__)
    parser.add_argument("--part", choices=PARTS, default="topozoo", help="caida is the tuning set")
    parser.add_argument("--runs", type=int, default=JOB["runs"], help="for each network and model")
    parser.add_argument("--out", type=Path, default=Path("results/validate"))
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()

    samples = sample_networks() if options.part == "topozoo" else {}
    with local_client(options.workers) as client:
        networks = topohub_networks(options.part)
        trials = run_trials(networks, options.out / options.part, options.runs, client)
        larger = run_trials(samples, options.out / "samples", options.runs, client)

    print(f"## {PARTS[options.part]}\n")
    print_summary(trials)
    print_networks(trials)
    if larger:
        print("## Larger networks\n")
        print_errors(larger)
        print_networks(larger)
    if options.part == "topozoo" and len(samples) < len(SAMPLES):
        absent = " and ".join(name for name in SAMPLES if Path(name).stem not in samples)
        print(f"Skipped {absent}: not found in a folder named by ENSEMBLE_SAMPLES.")


if __name__ == "__main__":
    main()
