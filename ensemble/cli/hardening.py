"""The commands that say what to mend in a layer."""

import json
from dataclasses import asdict
from typing import Annotated, Any

from typer import Option, Typer

import ensemble
from ensemble.api import number, percent, points
from ensemble.cli.options import (
    Centers,
    Coordinates,
    DrawSeed,
    Geographic,
    GridFile,
    Json,
    LayerFile,
    MapFiles,
    Snapshot,
    parse_centers,
    parse_metric,
)
from ensemble.cli.terminal import print_table, shown_progress

commands = Typer()

Against = Annotated[
    list[str],
    Option(
        metavar="TEXT",
        help='The threat, as options of blackout: "rules=timed branches=3 nodes=12 margin=0.3". '
        "May be repeated.",
    ),
]


@commands.command()
def critical(
    layer: LayerFile,
    grid: GridFile,
    against: Against,
    top: Annotated[int, Option(metavar="N", min=0, help="Print this many of the worst.")] = 15,
    to: MapFiles = None,
    centers: Centers = None,
    coordinates: Coordinates = None,
    geographic: Geographic = None,
    snapshot: Snapshot = None,
    seed: DrawSeed = None,
    as_json: Annotated[bool, Option("--json", help="Print all rows as one JSON object.")] = False,
) -> None:
    """Rank a layer's nodes and links by the load that their loss costs."""
    with shown_progress() as watcher:
        table = ensemble.critical(
            layer,
            grid,
            against=parse_threat(against),
            centers=parse_centers(centers),
            coordinates=coordinates,
            geographic=geographic,
            snapshot=snapshot,
            seed=seed,
            to=to or (),
            progress=watcher,
        )
    rules, parts = table.attrs["rules"], json.loads(table.to_json(orient="records"))
    if as_json:
        print(json.dumps({"rules": rules, "parts": parts}))
        return
    rows = [
        [
            _part(it["kind"], it["source"], it["target"]),
            number(100 * it["extra_loss"]),
            _interval(it),
        ]
        for it in parts[:top]
        if it["extra_loss"]
    ]
    title = f"Extra load lost when each is out, in percentage points, under the {rules} rules"
    if rows:
        print_table(title, ["", "extra loss", "95% interval"], rows)


@commands.command()
def harden(
    layer: LayerFile,
    grid: GridFile,
    against: Against,
    links: Annotated[int | None, Option(metavar="N", help="Add up to this many links.")] = None,
    length: Annotated[
        float | None, Option(metavar="X", help="Add links of at most this total length.")
    ] = None,
    batteries: Annotated[
        int | None, Option(metavar="N", help="Add up to this many batteries.")
    ] = None,
    more_centers: Annotated[
        int | None, Option("--centers", metavar="N", help="Add up to this many control centers.")
    ] = None,
    reach: Annotated[
        float | None,
        Option(metavar="X", help="The longest new link. Default: twice the layer's mean."),
    ] = None,
    to: Annotated[
        list[str] | None,
        Option(metavar="FILE", help="The new layer, or a map of the additions. May be repeated."),
    ] = None,
    centers: Centers = None,
    coordinates: Coordinates = None,
    geographic: Geographic = None,
    snapshot: Snapshot = None,
    seed: DrawSeed = None,
    as_json: Json = False,
) -> None:
    """Add the links, batteries and centers that save the most load for a budget."""
    with shown_progress() as watcher:
        result = ensemble.harden(
            layer,
            grid,
            against=parse_threat(against),
            links=links,
            length=length,
            batteries=batteries,
            centers=more_centers,
            reach=reach,
            existing_centers=parse_centers(centers),
            coordinates=coordinates,
            geographic=geographic,
            snapshot=snapshot,
            seed=seed,
            to=to or (),
            progress=watcher,
        )
    print_hardening(result, as_json)


def print_hardening(result: "ensemble.Hardening", as_json: bool) -> None:
    facts = dict(vars(result))
    if as_json:
        del facts["layer"]
        print(json.dumps(facts | {"steps": list(map(asdict, result.steps))}))
        return
    rows = [["as built", "", percent(result.before)]]
    for step in result.steps:
        name = f"+ {_part(step.kind, step.source, step.target)}"
        rows.append(
            [name, "" if step.length is None else number(step.length), percent(step.load_lost)]
        )
    rows.append(["perfect control", "", percent(result.perfect)])
    title = f"Mean load lost under the {result.rules} rules, in scenarios that the choice never saw"
    print_table(title, ["", "length", "load lost"], rows)
    if result.steps:
        gain = number(100 * (result.before - result.after))
        print(f"The gain is {gain} points, with a 95% interval of {_interval(facts)}.")


def parse_threat(texts: list[str]) -> dict[str, Any]:
    """Read the values of --against.

    >>> parse_threat(["rules=timed branches=3", "secure=true"])
    {'metric': 'blackout', 'rules': 'timed', 'branches': 3, 'secure': True}
    """
    threat = parse_metric(" ".join(["blackout", *texts]))
    if threat["metric"] != "blackout":
        raise ensemble.InputError('--against takes KEY=VALUE pairs, as in "branches=3 nodes=12"')
    return threat


def _part(kind: str, source: object, target: object) -> str:
    return f"{kind} {source}" if target is None else f"{kind} {source}–{target}"


def _interval(values: dict[str, Any]) -> str:
    return points(None if values["ci_low"] is None else (values["ci_low"], values["ci_high"]))
