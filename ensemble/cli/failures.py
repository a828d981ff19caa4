"""The commands that find what failures cost on one layer."""

import json
import re
from collections.abc import Sequence
from dataclasses import asdict
from typing import Annotated, Any

from typer import Argument, Option, Typer

import ensemble
from ensemble.api import number
from ensemble.cli.options import Centers, Coordinates, Json, parse_centers

commands = Typer()


@commands.command()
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
    """Follow one cascade on a layer, and print what happens."""
    result = ensemble.blackout(
        layer,
        grid,
        branches=named_or_drawn("branch", [parse_branch(text) for text in branch or ()], branches),
        nodes=named_or_drawn("node", node or [], nodes),
        margin=margin,
        control=control,
        batteries=batteries,
        centers=parse_centers(centers),
        coordinates=coordinates,
        seed=seed,
        scenario=scenario,
    )
    print_blackout(result, as_json)


def print_blackout(result: "ensemble.Blackout", as_json: bool) -> None:
    if as_json:
        print(json.dumps(asdict(result)))
        return
    lists: dict[str, Sequence[object]] = {
        "Branches that failed": [f"{u}–{v}" for u, v in result.failed_branches],
        "Cyber nodes that failed": result.failed_nodes,
        "Branches that then tripped, in order": [f"{u}–{v}" for u, v in result.tripped],
        "Sites out of reach at the end": result.out_of_reach,
    }
    for title, items in lists.items():
        print(
            f"{title} ({len(items):,}): {', '.join(map(str, items))}" if items else f"{title}: none"
        )
    lost, shed = (
        f"{number(part * result.base_load)} MW" for part in (result.load_lost, result.shed)
    )
    print(f"Load lost: {result.load_lost:.2%}, or {lost} of {number(result.base_load)} MW", end="")
    print(f"; the operator shed {shed} of that." if result.shed else ".")


def parse_branch(text: str) -> tuple[str, str]:
    """Read a branch.

    >>> parse_branch("26,30"), parse_branch("26-30"), parse_branch("N-1, N-2")
    (('26', '30'), ('26', '30'), ('N-1', 'N-2'))
    """
    ends = text.split(",") if "," in text else re.split("[-–]", text)
    if len(ends) != 2:
        raise ensemble.InputError(f'branch "{text}": write its two buses as A,B')
    return ends[0].strip(), ends[1].strip()


def named_or_drawn(kind: str, names: list[Any], count: int) -> list[Any] | int:
    if names and count:
        raise ensemble.InputError(f"either name each {kind} that fails, or give a number to draw")
    return names or count
