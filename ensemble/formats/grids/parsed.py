"""What a file says about a grid, before it is checked."""

import logging
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from enum import Enum, auto
from typing import NamedTuple

import networkx as nx

from ensemble.base.errors import InputError, counted
from ensemble.formats.files import excerpt
from ensemble.grid.buses import NO_POWER_DATA, PowerData
from ensemble.grid.plane import Position

log = logging.getLogger(__name__)

NOWHERE: Position = (math.nan, math.nan)


class CoordinateKind(Enum):
    """What a format tells about the meaning of its coordinates."""

    DEGREES = auto()
    PROBABLY_DEGREES = auto()
    PROBABLY_PLANE = auto()


class Bus(NamedTuple):
    """A bus. `where` is where the file defines it, worded to begin a message."""

    where: str
    id: str
    in_service: bool = True
    point: Position = NOWHERE
    substation: str = ""


class Branch(NamedTuple):
    """Anything that joins buses: a line, a switch, or a transformer with two or three ends."""

    where: str
    ends: tuple[str, ...]
    in_service: bool = True
    in_substation: bool = False
    """Its ends lie in one substation, as those of a transformer or a closed switch do."""


class ParsedGrid(NamedTuple):
    buses: list[Bus]
    branches: list[Branch]
    coordinate_kind: CoordinateKind = CoordinateKind.PROBABLY_PLANE
    power: PowerData = NO_POWER_DATA
    """Worked out only when it is needed, so that a fault in it stops nothing else."""
    substation_names: Mapping[str, str] = {}
    """The name of each substation that has one beside its id."""
    has_snapshots: bool = False


def parse_whole(text: str, what: str, where: str) -> int:
    """Read a bus number or a code, which programs also write as ``7.0`` or ``7e0``."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not value.is_integer() or abs(value) >= 2**53:
        raise InputError(f"{where}: {what} must be a whole number, not {excerpt(text)}")
    return int(value)


def number_or_zero(cells: list[str], index: int) -> float:
    """Read a cell that is no more than a hint."""
    try:
        return float(cells[index])
    except (IndexError, ValueError):
        return 0.0


def bus_number(text: str, where: str) -> str:
    """Return the id of a bus in a format that numbers its buses."""
    return str(parse_whole(text, "a bus number", where))


def branches_across_dc(
    where: str, converters: Iterable[tuple[str, object]], lines: Iterable[tuple[object, object]]
) -> list[Branch]:
    """Join the AC buses of (bus, DC bus) converters as DC lines do, also by way of mere DC buses.

    >>> found = branches_across_dc("", [("a", 1), ("b", 2), ("c", 4)], [(1, 2), (2, 3), (3, 4)])
    >>> sorted(branch.ends for branch in found if branch.ends[1:])
    [('a', 'b'), ('b', 'c')]
    """
    graph, buses = nx.Graph(list(lines)), defaultdict(list)
    for bus, node in converters:
        buses[node].append(bus)
    inner = nx.connected_components(graph.subgraph(graph.nodes - buses.keys()))
    groups = [*(nx.node_boundary(graph, part) for part in inner), *graph.subgraph(buses).edges]
    ends = [sorted({bus for node in group for bus in buses[node]}) for group in groups]
    return [Branch(where, tuple(each)) for each in ends + list(buses.values())]


def report_unread(where: object, count: int, what: str) -> None:
    if count:
        log.warning("%s: left out %s of %s", where, counted(count, "row"), what)
