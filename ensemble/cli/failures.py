"""The commands that find what failures cost on one layer."""

import json
import re
from collections.abc import Sequence
from dataclasses import asdict
from typing import Annotated, Any

from typer import Option, Typer

import ensemble
from ensemble import InputError
from ensemble.api import listed, number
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
)

commands = Typer()

_MOST_LISTED = 10


@commands.command()
def blackout(
    layer: LayerFile,
    grid: GridFile,
    rules: Annotated[str, Option(metavar="KIND", help="instant or timed.")] = "instant",
    branch: Annotated[
        list[str] | None, Option(metavar="A,B", help="A branch that fails. May be repeated.")
    ] = None,
    bus: Annotated[
        list[str] | None, Option("--bus", metavar="BUS", help="A bus that fails. May be repeated.")
    ] = None,
    node: Annotated[
        list[str] | None, Option(metavar="BUS", help="A cyber node that fails. May be repeated.")
    ] = None,
    link: Annotated[
        list[str] | None, Option(metavar="A,B", help="A cyber link that fails. May be repeated.")
    ] = None,
    branches: Annotated[int, Option(metavar="N", help="Draw this many branches instead.")] = 0,
    buses: Annotated[int, Option(metavar="N", help="Draw this many buses instead.")] = 0,
    nodes: Annotated[int, Option(metavar="N", help="Draw this many cyber nodes instead.")] = 0,
    links: Annotated[int, Option(metavar="N", help="Draw this many cyber links instead.")] = 0,
    order: Annotated[
        str, Option(metavar="KIND", help="Which nodes are drawn: random, degree or betweenness.")
    ] = "random",
    radius: Annotated[
        float | None, Option(metavar="R", help="A storm's radius, in km or the positions' unit.")
    ] = None,
    at: Annotated[
        str | None, Option(metavar="BUS", help="The storm's middle. Default: a drawn site.")
    ] = None,
    damage: Annotated[
        float | None,
        Option(metavar="P", help="The chance that a line in the storm fails. Default: 0.5."),
    ] = None,
    shared: Annotated[
        bool, Option("--shared", help="A link fails with the branch between the same sites.")
    ] = False,
    margin: Annotated[
        float | None, Option(metavar="X", help="Rate branches this share above their base flows.")
    ] = None,
    secure: Annotated[
        bool, Option("--secure", help="Raise ratings until no single outage overloads a branch.")
    ] = False,
    control: Annotated[str, Option(metavar="KIND", help="network, perfect or none.")] = "network",
    ramp: Annotated[
        float | None,
        Option(metavar="X", help="Timed: the share of capacity that moves at once. Default: 0.05."),
    ] = None,
    reaction: Annotated[
        float | None, Option(metavar="SECONDS", help="Timed: the operator's delay. Default: 0.")
    ] = None,
    batteries: Annotated[
        bool, Option("--batteries", help="Cyber nodes need no grid power.")
    ] = False,
    battery: Annotated[
        list[str] | None, Option(metavar="BUS", help="This one needs none. May be repeated.")
    ] = None,
    centers: Centers = None,
    coordinates: Coordinates = None,
    geographic: Geographic = None,
    snapshot: Snapshot = None,
    seed: DrawSeed = None,
    scenario: Annotated[int, Option(metavar="N", help="Which of the seed's draws to take.")] = 0,
    to: MapFiles = None,
    as_json: Json = False,
) -> None:
    """Follow one cascade on a layer, and print what happens."""
    if order != "random" and not (nodes or node):
        raise InputError("--order applies only to nodes that are drawn; give --nodes")
    result = ensemble.blackout(
        layer,
        grid,
        rules=rules,
        branches=named_or_drawn(
            "branch", [parse_pair("branch", t) for t in branch or ()], branches
        ),
        buses=named_or_drawn("bus", bus or [], buses),
        nodes=named_or_drawn("node", node or [], nodes),
        links=named_or_drawn("link", [parse_pair("link", text) for text in link or ()], links),
        order=order,
        radius=radius,
        at=at,
        damage=damage,
        shared=shared,
        margin=margin,
        secure=secure,
        control=control,
        ramp=ramp,
        reaction=reaction,
        batteries=batteries or battery or False,
        centers=parse_centers(centers),
        coordinates=coordinates,
        geographic=geographic,
        snapshot=snapshot,
        seed=seed,
        scenario=scenario,
        to=to or (),
    )
    print_blackout(result, as_json)


def print_blackout(result: "ensemble.Blackout", as_json: bool) -> None:
    if as_json:
        print(json.dumps(asdict(result)))
        return
    print(f"Rules: {result.rules}")
    _print_list("Control centers", result.centers)
    if result.storm_at is not None:
        print(f"The storm lay about bus {result.storm_at}.")
    _print_list("Branches that failed", _pairs(result.failed_branches))
    _print_list("Cyber nodes that failed", result.failed_nodes)
    if result.failed_buses:
        _print_list("Buses that failed", result.failed_buses)
    if result.failed_links:
        _print_list("Cyber links that failed", _pairs(result.failed_links))
    print()
    trips = 0
    for step in result.timeline:
        trips += len(step.tripped)
        moment = f"trip {trips}" if trips else "start"
        print(f"{moment if step.time is None else f'{step.time:.1f} s':>9}  {_events(step)}")
    if result.timeline:
        print()
    _print_list("Branches that then tripped, in order", _pairs(result.tripped))
    _print_list("Sites out of reach at the end", result.out_of_reach)
    if worst := sorted(result.lost_at.items(), key=lambda item: -item[1]):
        most = ", ".join(f"{bus} ({number(lost)} MW)" for bus, lost in worst[:_MOST_LISTED])
        print(f"Buses that lost load ({len(worst):,}): {most}{', …' * (len(worst) > _MOST_LISTED)}")
    lost, shed = (number(part * result.base_load) for part in (result.load_lost, result.shed))
    print(
        f"Load lost: {result.load_lost:.2%}, or {lost} MW of {number(result.base_load)} MW", end=""
    )
    print(f"; the operator shed {shed} MW of that." if result.shed else ".")


def _events(step: "ensemble.BlackoutStep") -> str:
    sizes = {"moves": step.moved, "sheds": step.shed}
    actions = [f"{verb} {number(size)} MW" for verb, size in sizes.items() if size]
    events = [
        step.tripped and f"{listed(_pairs(step.tripped))} trip{'s' * (len(step.tripped) == 1)}",
        step.generators and f"generation stops at {listed(map(str, step.generators))}",
        step.lost and f"{number(step.lost)} MW of load are lost",
        actions and f"the operator {listed(actions)}",
    ]
    return "; ".join(event for event in events if isinstance(event, str))


def _pairs(pairs: Sequence[tuple[object, object]]) -> list[str]:
    return [f"{u}–{v}" for u, v in pairs]


def _print_list(title: str, items: Sequence[object]) -> None:
    print(f"{title} ({len(items):,}): {', '.join(map(str, items))}" if items else f"{title}: none")


def parse_pair(kind: str, text: str) -> tuple[str, str]:
    """Read a branch or a link.

    >>> [parse_pair("branch", text) for text in ("26,30", "26-30", "N-1, N-2")]
    [('26', '30'), ('26', '30'), ('N-1', 'N-2')]
    """
    ends = text.split(",") if "," in text else re.split("[-–]", text)
    if len(ends) != 2:
        raise InputError(f'{kind} "{text}": write its two buses as A,B')
    return ends[0].strip(), ends[1].strip()


def named_or_drawn(kind: str, names: list[Any], count: int) -> list[Any] | int:
    if names and count:
        raise InputError(f"either name each {kind} that fails, or give a number to draw")
    return names or count
