"""The commands that run a study, and that read its results folder."""

import json
import shutil
import sys
import textwrap
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, Typer

import ensemble
from ensemble.api import counted
from ensemble.cli.networks import print_layer
from ensemble.cli.options import Files, Json
from ensemble.cli.terminal import UNBOUNDED, print_table, say, shown_progress

if TYPE_CHECKING:
    from ensemble.api.folders import Overview

commands = Typer()

Folder = Annotated[str, Argument(metavar="DIR", help="A results folder, or its URL.")]
Workers = Annotated[
    int | None, Option(metavar="N", help="Local worker processes. Default: one per core.")
]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Use a running Dask scheduler.")]


_COUNTS = ("done", "missing", "failed")
_SHORT_HEADINGS = {"connected": "conn.", "diameter": "diam.", "avg_path": "path"}
_SHORT_HEADINGS |= {"clustering": "clust.", "assortativity": "assort.", "spectral_gap": "gap"}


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
        result = ensemble.run(
            job,
            out,
            runs=runs,
            seed=seed,
            scheduler=scheduler,
            workers=workers,
            report=not no_report,
            progress=watcher,
        )
    print_distributions(result.overview)
    print_answer(result.overview)
    for found in result.precision:
        say(f"{found}.")
    say(f"{out}: {status_line(result)}")
    return int(not result.succeeded)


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
    from ensemble.api import folders  # pandas is slow to import

    overview = folders.describe(folder)
    print_answer(overview)
    print()
    for table in overview.rankings:
        print_table(*table)
    if pairs:
        for title, header, rows in overview.effect_sizes:
            print_table(title, [_SHORT_HEADINGS.get(name, name) for name in header], rows, labels=2)
        print("Paths are of the largest component. Brackets: no difference at the 5% level.")
    elif overview.effect_sizes:
        print("--pairs prints the effect sizes; comparisons.parquet has them for every metric.")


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


def print_distributions(overview: "Overview") -> None:
    narrow = sys.stdout.isatty() and shutil.get_terminal_size().columns < 132
    for title, header, rows in overview.distributions:
        if narrow:
            header = [_SHORT_HEADINGS.get(name, name) for name in header]
            rows = [[cell.replace(" ± ", "\n±") for cell in row] for row in rows]
        print_table(title, header, rows)
    print("Mean ± standard deviation. Diameter and path length are of connected graphs only.")
    print(*overview.targets_met, "", sep="\n")


def print_answer(overview: "Overview") -> None:
    print(overview.question)
    width = min(shutil.get_terminal_size().columns, 100) if sys.stdout.isatty() else UNBOUNDED
    for sentence in overview.answer:
        print(textwrap.fill(sentence, width, initial_indent="- ", subsequent_indent="  "))
