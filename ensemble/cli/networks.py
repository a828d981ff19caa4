"""The commands that fit and measure a network, and that build a layer."""

import inspect
import json
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from typer import Argument, Option, Typer

import ensemble
from ensemble.api import listed, number
from ensemble.cli.options import (
    Centers,
    Columns,
    Coordinates,
    Files,
    Format,
    Geographic,
    Json,
    Snapshot,
    parse_centers,
    parse_metric,
    parse_options,
)
from ensemble.cli.terminal import print_table

commands = Typer()

_LENGTHS = {"cross": "cross-links", "link": "cyber links between buses"}
_OUTCOME = ("target", "value", "met")


@commands.command()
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


def print_fit(reference: "ensemble.Reference", as_json: bool) -> None:
    size = {name: getattr(reference, name) for name in ("nodes", "edges", "max_degree")}
    if as_json:
        print(json.dumps(size | reference.to_dict()))
        return
    rows = []
    for law in (law for name, law in reference.laws.items() if name != "empirical"):
        parameters = (number(law.parameters.get(name), 4) for name in ("alpha", "beta"))
        rows.append([law.name, *parameters, f"{law.mse:.2e}"])
    title = "{nodes:,} nodes, {edges:,} edges, degrees up to {max_degree:,}".format(**size)
    print_table(title, ["law", "alpha", "beta", "MSE"], rows)
    print(f"Best fit: {reference.law}. The lognormal law takes its logarithm in base 2.")
    print("Once normalised, power_law and zipf are one law, and beta is not identifiable.")
    if reference.locality is not None:
        print(f"Locality, for the spatial model: {reference.locality:g}.")


@commands.command()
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
    snapshot: Snapshot = None,
    geographic: Geographic = None,
    centers: Centers = None,
    seed: Annotated[int | None, Option(metavar="S", help="Decides what fails.")] = None,
    format: Format = None,
    columns: Columns = None,
    as_json: Json = False,
) -> None:
    """Print every metric of a network."""
    extras = [parse_metric(text) for text in metric or ()]
    found = ensemble.measure(
        network,
        extras,
        grid=grid,
        coordinates=coordinates,
        snapshot=snapshot,
        geographic=geographic,
        centers=parse_centers(centers),
        seed=seed,
        format=format,
        columns=columns,
    )
    print_metrics(network, found.as_dict(), as_json)


def print_metrics(title: str, values: Mapping[str, float | None], as_json: bool) -> None:
    if as_json:
        print(json.dumps(values))
        return
    words = {
        name: ("no", "yes")[value] if isinstance(value, bool) else number(value, 6)
        for name, value in values.items()
    }
    print_table(title, ["metric", "value"], words.items())


@commands.command()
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
    geographic: Geographic = None,
    sites: Annotated[
        str, Option(metavar="KIND", help="What gets a node: buses or substations.")
    ] = "buses",
    coordinates: Coordinates = None,
    snapshot: Snapshot = None,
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
        snapshot=snapshot,
        centers=parse_centers(centers),
        format=format,
        columns=columns,
        to=to,
        **parse_options(option or (), taken=inspect.signature(ensemble.build).parameters),
    )
    print_layer(layer, to, as_json)


def print_layer(layer: Any, files: Sequence[str], as_json: bool) -> None:
    facts = {"nodes": len(layer), "edges": layer.number_of_edges(), **layer.graph}
    aims = [key.removeprefix("target_") for key in facts if key.startswith("target_")]
    facts["targets"] = {
        aim: {word: facts.pop(f"{word}_{aim}") for word in _OUTCOME} for aim in aims
    }
    if "unit" in facts:
        facts["centers"] = [node for node, is_center in layer.nodes(data="center") if is_center]
        facts["wire_length"] = layer.size("length")
    if as_json:
        print(json.dumps(facts))
        return
    made = "{nodes:,} nodes and {edges:,} links by {model}, seed {seed}".format(**facts)
    print(f"{listed(files)}: {made}")
    if "unit" in facts:
        centers, length = listed(map(str, facts["centers"])), number(facts["wire_length"])
        print(f"Controlled from bus {centers}, over {length} {facts['unit']} of links.")
    print()
    if "link_length_before" in facts:
        rows = [
            [words, number(facts[f"{kind}_length_before"]), number(facts[f"{kind}_length_after"])]
            for kind, words in _LENGTHS.items()
        ]
        print_table(f"Total length, in {facts['unit']}", ["", "before", "after"], rows)
    if aims:
        rows = [
            [metric, number(it["target"]), number(it["value"]), "met" if it["met"] else "missed"]
            for metric, it in facts["targets"].items()
        ]
        print_table("Targets", ["metric", "target", "value", ""], rows)
