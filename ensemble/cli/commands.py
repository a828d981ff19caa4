"""The commands: each parses its arguments, makes one public call, and prints."""

import inspect
from typing import Annotated

import typer
from typer import Argument, Option

import ensemble
from ensemble.api import counted
from ensemble.cli.print_networks import print_blackout, print_fit, print_layer, print_metrics
from ensemble.cli.print_studies import (
    print_comparisons,
    print_distributions,
    print_status,
    status_line,
)
from ensemble.cli.progress_bar import shown_progress
from ensemble.cli.settings_text import bus_pair, metric_entry, named_or_drawn, options
from ensemble.cli.terminal import say

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)

Folder = Annotated[str, Argument(metavar="DIR", help="A results folder, or its URL.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Files = Annotated[
    list[str],
    Option(
        metavar="FILE",
        help="A .graphml, .gexf, .gml, .json, .csv, .parquet or .geojson file, an .inet file for "
        "ns-3, a .py file for Mininet, or a .png, .svg or .pdf picture. May be repeated.",
    ),
]
Coordinates = Annotated[
    str | None, Option(metavar="FILE", help="A table of positions, by bus or by substation.")
]
Format = Annotated[
    str | None,
    Option(metavar="NAME", help="The file's format. Default: as its name or text shows."),
]
Columns = Annotated[
    str | None, Option(metavar="A,B", help="The columns of a network's table that hold the links.")
]
Centers = Annotated[
    list[str] | None, Option("--center", metavar="BUS", help="A control center. May be repeated.")
]
Workers = Annotated[
    int | None, Option(metavar="N", help="Local worker processes. Default: one per core.")
]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Use a running Dask scheduler.")]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(ensemble.__version__)
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, Option("--version", callback=_print_version, help="Print the version and exit.")
    ] = False,
) -> None:
    """Generate cyber graphs for smart grids, and judge graph models on distributions."""


@app.command()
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


@app.command()
def status(folder: Folder, as_json: Json = False) -> int:
    """Count the done, missing and failed runs, and check every part."""
    state = ensemble.status(folder)
    print_status(folder, state, as_json)
    return 0 if state.complete else 1


@app.command()
def compare(
    folder: Folder,
    pairs: Annotated[bool, Option("--pairs", help="Print every two models' effect sizes.")] = False,
) -> None:
    """Print what the study finds, and how near each model is to the real network."""
    print_comparisons(ensemble.compare(folder), pairs)


@app.command()
def report(folder: Folder) -> None:
    """Write report.html and the figures, and print where the page is."""
    print(ensemble.report(folder))


@app.command()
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


@app.command()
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


@app.command()
def fit(
    network: Annotated[
        str | None,
        Argument(metavar="[NETWORK]", help="A network, or degree counts. Default: the paper's."),
    ] = None,
    format: Format = None,
    columns: Columns = None,
    as_json: Json = False,
) -> None:
    """Fit the degree laws to a network."""
    own = ensemble.fit(network, format=format, columns=columns) if network else None
    print_fit(own or ensemble.Reference.paper(), as_json)


@app.command()
def measure(
    network: Annotated[str, Argument(metavar="NETWORK", help="A network file.")],
    metric: Annotated[
        list[str] | None,
        Option(metavar="TEXT", help='An extra metric, as in "attack share=0.1". May be repeated.'),
    ] = None,
    grid: Annotated[
        str | None,
        Option("--grid", metavar="GRID", help="The grid that the network is a layer on."),
    ] = None,
    coordinates: Coordinates = None,
    centers: Centers = None,
    seed: Annotated[int | None, Option(metavar="S", help="Decides what fails.")] = None,
    format: Format = None,
    columns: Columns = None,
    as_json: Json = False,
) -> None:
    """Print every metric of a network."""
    extras = [metric_entry(text) for text in metric or ()]
    found = ensemble.measure(
        network,
        extras,
        grid=grid,
        coordinates=coordinates,
        centers=centers or None,
        seed=seed,
        format=format,
        columns=columns,
    )
    print_metrics(network, found.as_dict(), as_json)


@app.command()
def build(
    grid: Annotated[
        str, Argument(metavar="GRID", help="A case file, a folder, or ieee30, ieee118 or ieee300.")
    ],
    to: Files,
    model: Annotated[str, Option(metavar="NAME", help="The graph model.")] = "calibrated",
    seed: Annotated[int, Option(metavar="S", help="Decides the graph and its layout.")] = 2022,
    edges: Annotated[
        int | None, Option(metavar="M", help="Cyber links. Default: the reference's density.")
    ] = None,
    reference: Annotated[
        str | None, Option(metavar="NETWORK", help="The network to imitate. Default: the paper's.")
    ] = None,
    law: Annotated[
        str | None, Option(metavar="NAME", help="The law of degrees. Default: the best fit.")
    ] = None,
    geographic: Annotated[
        bool | None,
        Option("--geographic/--planar", help="Whether x and y are longitude and latitude."),
    ] = None,
    sites: Annotated[
        str, Option(metavar="KIND", help="What gets a node: buses or substations.")
    ] = "buses",
    coordinates: Coordinates = None,
    centers: Centers = None,
    format: Format = None,
    columns: Columns = None,
    option: Annotated[
        list[str] | None,
        Option(metavar="KEY=VALUE", help="An option of the model. May be repeated."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Build a cyber graph whose nodes are a grid's buses or substations."""
    layer = ensemble.build(
        grid,
        model,
        seed=seed,
        edges=edges,
        reference=reference,
        law=law,
        geographic=geographic,
        sites=sites,
        coordinates=coordinates,
        centers=centers or None,
        format=format,
        columns=columns,
        to=to,
        **options(option or (), taken=inspect.signature(ensemble.build).parameters),
    )
    print_layer(layer, to, as_json)


@app.command()
def blackout(
    layer: Annotated[str, Argument(metavar="LAYER", help="A layer, as build writes it.")],
    grid: Annotated[str, Argument(metavar="GRID", help="Its case file, or a built-in name.")],
    branch: Annotated[
        list[str] | None, Option(metavar="A,B", help="A branch that fails. May be repeated.")
    ] = None,
    node: Annotated[
        list[str] | None, Option(metavar="BUS", help="A cyber node that fails. May be repeated.")
    ] = None,
    branches: Annotated[int, Option(metavar="N", help="Draw this many branches instead.")] = 0,
    nodes: Annotated[int, Option(metavar="N", help="Draw this many cyber nodes instead.")] = 0,
    margin: Annotated[
        float | None, Option(metavar="X", help="Rate branches this share above their base flows.")
    ] = None,
    control: Annotated[str, Option(metavar="KIND", help="network, perfect or none.")] = "network",
    batteries: Annotated[
        bool, Option("--batteries", help="Cyber nodes need no grid power.")
    ] = False,
    centers: Centers = None,
    coordinates: Coordinates = None,
    seed: Annotated[int | None, Option(metavar="S", help="Decides what is drawn.")] = None,
    scenario: Annotated[int, Option(metavar="N", help="Which of the seed's draws to take.")] = 0,
    as_json: Json = False,
) -> None:
    """Follow one cascade on a layer, and print its story."""
    story = ensemble.blackout(
        layer,
        grid,
        branches=named_or_drawn("branch", [bus_pair(text) for text in branch or ()], branches),
        nodes=named_or_drawn("node", node or [], nodes),
        margin=margin,
        control=control,
        batteries=batteries,
        centers=centers or None,
        coordinates=coordinates,
        seed=seed,
        scenario=scenario,
    )
    print_blackout(story, as_json)
