"""The commands that run a study, and that read its results folder."""

import json
import shutil
import sys
import textwrap
from collections.abc import Mapping
from dataclasses import asdict
from typing import Annotated, Any

from typer import Argument, Option, Typer

import ensemble
from ensemble.api import counted, effect, listed, number, share, span
from ensemble.cli.networks import print_layer
from ensemble.cli.options import Files, Json
from ensemble.cli.terminal import UNBOUNDED, print_table, say, shown_progress

commands = Typer()

Folder = Annotated[str, Argument(metavar="DIR", help="A results folder, or its URL.")]
Workers = Annotated[
    int | None, Option(metavar="N", help="Local worker processes. Default: one per core.")
]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Use a running Dask scheduler.")]


_COUNTS = ("done", "missing", "failed")
# The columns of the two tables, each with its heading where there is little room.
_SHARES = {"simple": "simple", "connected": "conn."}
_SHAPE = {"clustering": "clust.", "assortativity": "assort.", "spectral_gap": "gap"}
_MEANS = {"density": "density", "diameter": "diam.", "avg_path": "path"} | _SHAPE
_EFFECTS = {"lcc_diameter": "diam.", "lcc_avg_path": "path"} | _SHAPE


@commands.command()
def run(
    out: Annotated[str, Option(metavar="DIR", help="The results folder, or its URL.")],
    job: Annotated[
        str | None, Argument(metavar="[JOB]", help="A TOML job. Default: the paper's study.")
    ] = None,
    runs: Annotated[int | None, Option(metavar="N", help="Runs per system and model.")] = None,
    seed: Annotated[int | None, Option(metavar="S", help="Replace the job's seed.")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    no_report: Annotated[bool, Option("--no-report", help="Skip the page and figures.")] = False,
) -> int:
    """Run what DIR lacks of a job, then compare and report."""
    with shown_progress() as watcher:
        outcome = ensemble.run(
            job,
            out,
            runs=runs,
            seed=seed,
            scheduler=scheduler,
            workers=workers,
            report=not no_report,
            progress=watcher,
        )
    print_distributions(outcome)
    for found in outcome.precision:
        say(f"{found}.")
    say(f"{out}: {status_line(outcome)}")
    return int(not outcome.succeeded)


@commands.command()
def status(folder: Folder, as_json: Json = False) -> int:
    """Count the done, missing and failed runs, and check every part."""
    state = ensemble.status(folder)
    print_status(folder, state, as_json)
    return 0 if state.complete else 1


@commands.command()
def compare(
    folder: Folder,
    pairs: Annotated[bool, Option("--pairs", help="Print every two models' effect sizes.")] = False,
) -> None:
    """Print what the study finds, and how near each model is to the real network."""
    print_comparisons(ensemble.compare(folder), pairs)


@commands.command()
def report(folder: Folder) -> None:
    """Write report.html and the figures, and print where the page is."""
    print(ensemble.report(folder))


@commands.command()
def graph(
    folder: Folder,
    system: Annotated[str, Option(metavar="NAME", help="The row's system.")],
    model: Annotated[str, Option(metavar="NAME", help="The row's model.")],
    run: Annotated[int, Option(metavar="N", help="The row's run, counted from 0.")],
    to: Files,
) -> None:
    """Rebuild one row's graph, on its buses if it has a grid."""
    rebuilt = ensemble.replay(folder, system=system, model=model, run=run, placed=None, to=to)
    print_layer(rebuilt, to, as_json=False)


@commands.command()
def export(
    folder: Folder,
    to: Annotated[str, Option(metavar="FILE", help="The .parquet file of edges.")],
    system: Annotated[
        list[str] | None, Option(metavar="NAME", help="Only this system. May be repeated.")
    ] = None,
    model: Annotated[
        list[str] | None, Option(metavar="NAME", help="Only this model. May be repeated.")
    ] = None,
    rows: Annotated[
        str | None,
        Option(metavar="FILE", help="Only the rows whose keys this CSV or Parquet file lists."),
    ] = None,
    unplaced: Annotated[
        bool, Option("--unplaced", help="Number the nodes from 0, even where there is a grid.")
    ] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Rebuild many rows' graphs, and write their edges as one table."""
    with shown_progress() as watcher:
        count = ensemble.export(
            folder,
            to,
            system=system or None,
            model=model or None,
            rows=rows,
            placed=False if unplaced else None,
            workers=workers,
            scheduler=scheduler,
            progress=watcher,
        )
    print(f"{to}: the edges of {counted(count, 'graph')}")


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
