"""Count how often the report's first sentence claims a difference, or agreement, wrongly."""

import logging
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from distributed import Client

import ensemble
from benchmarks.measuring import print_table
from ensemble.analysis.claims import SHARE_OF_GAP, pairwise_differences
from ensemble.reporting.phrases import verdict
from ensemble.store.results import Results

STUDIES, POOL = 200, 1_000
CLAIMS = {"The answer depends": "Differ", "The models agree": "Agree", "Too few": "Too few runs"}
STORM = {"name": "storm", "metric": "blackout", "branches": 3, "nodes": 6, "margin": 0.3}


def run_copies(folder, client, copies, rules, **keys):
    job = ensemble.Job(
        models=[{"name": f"copy{index}", "model": "backbone"} for index in range(copies)],
        extra_metrics=[STORM | {"rules": rules, "scenarios": 2}],
        system=[{"name": "ieee30", "grid": "ieee30", "centers": [6]}],
        **keys,
    )
    return ensemble.run(job, folder, client=client, report=False)


def shares(sentences):
    counts = Counter(start for text in sentences for start in CLAIMS if text.startswith(start))
    assert counts.total() == STUDIES
    return [f"{counts[start] / STUDIES:.1%}" for start in CLAIMS]


def seeded_studies(scratch, client):
    """Run whole studies, each with a seed of its own."""
    folders = ((Path(scratch, str(seed)), seed) for seed in range(STUDIES))
    results = (run_copies(f, client, 7, "instant", seed=seed, runs=30) for f, seed in folders)
    return ["instant", "7 copies", 30, *shares(r.summary.attrs["answer"][0] for r in results)]


def drawn_studies(scratch, client, rules):
    """Draw studies from one long one, in which the true gap can be set to just what matters."""
    run_copies(folder := Path(scratch, rules), client, 7, rules, runs=POOL)
    table, study = ensemble.load(folder), Results(folder).study
    losses = table.storm.to_numpy(float).reshape(7, POOL)
    perfect, none = (
        np.stack(table[f"storm_{end}"][:POOL]).mean(axis=1) for end in ("perfect", "none")
    )
    part = SHARE_OF_GAP * (none - perfect).mean() / (none.mean() - losses.mean())

    def sentence(kind, runs, seed):
        rng = np.random.default_rng(seed)
        picked = rng.integers(POOL, size=runs)
        values = rng.permuted(losses[:, picked], axis=0)[: 7 if kind == "7 copies" else 2]
        if kind.startswith("A gap"):  # the second model moves towards no control
            moved = part if kind == "A gap in every run" else rng.random(runs) < part
            values[1] += moved * (none[picked] - values[1])
        samples = {str(index): each for index, each in enumerate(values)}
        differences = pairwise_differences(samples, gaps=(none - perfect)[picked])
        return next(verdict(study, {"": differences}, "storm"))

    for kind in ("2 copies", "7 copies", "A gap in every run", "A gap from a few runs"):
        for runs in (3, 30, 300, 3_000):
            yield [rules, kind, runs, *shares(sentence(kind, runs, s) for s in range(STUDIES))]


if __name__ == "__main__":
    logging.getLogger("ensemble").setLevel(logging.ERROR)
    header = ["Rules", "Truth", "Runs", *CLAIMS.values()]
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False}
    with TemporaryDirectory() as scratch, Client(n_workers=1, protocol="tcp", **local) as client:
        print(f"## The report's claims\n\n{STUDIES} studies each, drawn from {POOL:,} runs:\n")
        for rules in ("instant", "timed"):
            print_table(header, drawn_studies(scratch, client, rules))
        print(f"{STUDIES} whole studies:\n")
        print_table(header, [seeded_studies(scratch, client)])
