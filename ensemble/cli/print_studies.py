"""Print what a results folder holds."""

import json
import shutil
import sys
import textwrap
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import ensemble
from ensemble.api import effect, listed, number, share, span
from ensemble.cli.terminal import UNBOUNDED, print_table

_COUNTS = ("done", "missing", "failed")
# The columns of the two tables, each with its heading where there is little room.
_SHARES = {"simple": "simple", "connected": "conn."}
_SHAPE = {"clustering": "clust.", "assortativity": "assort.", "spectral_gap": "gap"}
_MEANS = {"density": "density", "diameter": "diam.", "avg_path": "path"} | _SHAPE
_EFFECTS = {"lcc_diameter": "diam.", "lcc_avg_path": "path"} | _SHAPE


def status_line(status: "ensemble.Status") -> str:
    return ", ".join(f"{getattr(status, name):,} {name}" for name in _COUNTS)


def print_status(folder: str, status: "ensemble.Status", as_json: bool) -> None:
    if as_json:
        totals = {name: getattr(status, name) for name in (*_COUNTS, "complete")}
        print(json.dumps(totals | asdict(status)))
        return
    rows = [
        [cell.system, cell.model, *(f"{getattr(cell, name):,}" for name in _COUNTS)]
        for cell in status.cells
    ]
    print_table(f"{folder}: {status_line(status)}", ["system", "model", *_COUNTS], rows, labels=2)
    for found in status.precision:
        print(f"{found}.")
    for name in status.damaged:
        print(f"Damaged or foreign, until the job is run again: {name}")


def print_distributions(outcome: Any) -> None:
    """Print the paper's Table III, with a distribution in place of each number."""
    narrow = sys.stdout.isatty() and shutil.get_terminal_size().columns < 132
    header = ["model", *(short if narrow else name for name, short in (_SHARES | _MEANS).items())]
    found = outcome.summary.set_index(["system", "model", "metric"]).to_dict("index")
    cells = [(cell.system, cell.model) for cell in outcome.cells if cell.done or cell.failed]
    for system, (nodes, edges) in outcome.summary.attrs["sizes"].items():
        rows, models = [], [model for name, model in cells if name == system]
        for model in models:
            shares = [share(found[system, model, metric]["mean"]) for metric in _SHARES]
            rows.append(
                [model, *shares, *(_spread(found[system, model, m], narrow) for m in _MEANS)]
            )
        known = [(key[2], row["reference"]) for key, row in found.items() if key[0] == system]
        real = {metric: value for metric, value in known if value is not None}
        shares = [share(real.get(metric)) for metric in _SHARES]
        rows.append(["real network", *shares, *(number(real.get(metric)) for metric in _MEANS)])
        graphs = [found[system, model, "simple"]["count"] for model in models] or [0]
        title = f"{system}: {nodes:,} nodes, {edges:,} edges; graphs per model: "
        title += span((min(graphs), max(graphs)), ",") + _caveat(outcome.summary)
        print_table(title, header, rows)
        if models and (extras := outcome.summary.attrs["extra_metrics"]):
            rows = [
                [m, *(_spread(found[system, m, name], narrow) for name in extras)] for m in models
            ]
            print_table(f"{system}: extra metrics", ["model", *extras], rows)
    print("Mean ± standard deviation. Diameter and path length are of connected graphs only.")
    for model in dict.fromkeys(model for _, model in cells):
        means = {system: found[system, m, "on_target"]["mean"] for system, m in cells if m == model}
        if met := [f"{share(mean)} for {name}" for name, mean in means.items() if mean is not None]:
            print(f"{model} is on target in {listed(met)}.")
    print()
    print_answer(outcome.summary)


def print_answer(table: Any) -> None:
    print(table.attrs["question"] + _caveat(table))
    width = min(shutil.get_terminal_size().columns, 100) if sys.stdout.isatty() else UNBOUNDED
    for sentence in table.attrs["answer"]:
        print(textwrap.fill(sentence, width, initial_indent="- ", subsequent_indent="  "))


def print_comparisons(table: Any, pairs: bool) -> None:
    """Print the answer, each system's ranking and means, and perhaps every pair."""
    print_answer(table)
    print()
    for title, header, rows in table.attrs["tables"]:
        print_table(title, header, rows)
    if pairs:
        _print_pairs(table)
    elif len(table):
        print("--pairs prints the effect sizes; comparisons.parquet has them for every metric.")


def _print_pairs(table: Any) -> None:
    for system in table["system"].unique():
        name, own = system + _caveat(table), table[table["system"] == system].to_dict("records")
        effects = {
            (r["model_a"], r["model_b"], r["metric"]): effect(r["cliffs_delta"], r["p_adjusted"])
            for r in own
        }
        if pairs := sorted({key[:2] for key in effects}):
            rows = [[a, b, *(effects[a, b, metric] for metric in _EFFECTS)] for a, b in pairs]
            title = f"{name}: Cliff's delta, positive where a is larger"
            print_table(title, ["a", "b", *_EFFECTS.values()], rows, labels=2)
    print("Paths are of the largest component. Brackets: no difference at the 5% level.")


def _caveat(table: Any) -> str:
    return " (partial)" if table.attrs["partial"] else ""


def _spread(statistics: Mapping[str, float | None], narrow: bool) -> str:
    mean, std = statistics["mean"], statistics["std"]
    if std is None or mean is None or std <= 1e-9 * abs(mean):
        return number(mean)
    return number(mean) + ("\n±" if narrow else " ± ") + number(std, 2)
