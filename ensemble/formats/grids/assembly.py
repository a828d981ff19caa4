"""Check a parsed grid, join other coordinates to it, and make the `Grid`."""

import logging
import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ensemble.base.arguments import MAX_EDGES, MAX_NODES
from ensemble.base.errors import InputError, counted
from ensemble.formats.cells import id_positions, plain_id, typed_ids
from ensemble.formats.files import excerpt, require_at_most
from ensemble.formats.grids.parsed import NOWHERE, Branch, Bus, CoordinateKind, ParsedGrid
from ensemble.grid.buses import BusId, Grid, first_of_groups
from ensemble.kernels import Edges, FloatArray, IntArray

log = logging.getLogger(__name__)


class LentPositions(NamedTuple):
    """The buses of another file, which may be a table that lists substations instead."""

    case: ParsedGrid
    source: str
    by_substation: bool


def make_grid(
    case: ParsedGrid, source: str, geographic: bool | None, lent: LentPositions | None
) -> Grid:
    """Make the grid of `case`, with the `lent` coordinates in place of its own."""
    if not case.buses:
        raise InputError(f"{source}: has no buses")
    require_at_most(MAX_NODES, len(case.buses), "buses", source)
    require_at_most(MAX_EDGES, len(case.branches), "branches", source)
    buses = _distinct_ids(case.buses)
    branches = _joined_pairs(case.buses, case.branches)
    in_substation = [
        Branch(branch.where, branch.ends) for branch in case.branches if branch.in_substation
    ]
    couplers = _joined_pairs([Bus(bus.where, bus.id) for bus in case.buses], in_substation)
    if lent is not None:
        own = np.array([bus.point if any(bus.point) else NOWHERE for bus in case.buses])
        case, source = _with_positions(case, lent, _first_buses(case, own, couplers)), lent.source
    points, geographic = _coordinates(case, source, geographic)
    first = _first_buses(case, points, couplers)
    return Grid(buses, branches, points, geographic, _first_bus=first, _power=case.power)


def _first_buses(case: ParsedGrid, points: FloatArray, couplers: Edges) -> IntArray:
    names = np.array([bus.substation for bus in case.buses])
    declared = np.where(names == "", -1, np.unique(names, return_inverse=True)[1])
    return first_of_groups(points, couplers, declared)


def _distinct_ids(buses: Sequence[Bus]) -> tuple[BusId, ...]:
    known: dict[BusId, None] = {}
    typed: Sequence[BusId] = typed_ids([bus.id for bus in buses])
    for bus_id, bus in zip(typed, buses, strict=True):
        if bus_id in known:
            raise InputError(f"{bus.where}: bus {excerpt(bus.id)} is listed twice")
        known[bus_id] = None
    return tuple(known)


def _joined_pairs(buses: Sequence[Bus], branches: Sequence[Branch]) -> Edges:
    positions = id_positions([bus.id for bus in buses])
    pairs: set[tuple[int, int]] = set()
    for branch in branches:
        ends = set()
        for end in branch.ends:
            position = positions.get(end)
            if position is None and (position := positions.get(plain_id(end))) is None:
                raise InputError(f"{branch.where}: a branch ends at unknown bus {excerpt(end)}")
            if branch.in_service and buses[position].in_service:
                ends.add(position)
        pairs.update(combinations(sorted(ends), 2))
    return np.array(sorted(pairs), dtype=np.int64).reshape(-1, 2)


def _coordinates(case: ParsedGrid, source: str, geographic: bool | None) -> tuple[FloatArray, bool]:
    for bus in case.buses:
        if any(map(math.isinf, bus.point)) or sum(map(math.isnan, bus.point)) == 1:
            cause = "needs two finite coordinates, or none"
            raise InputError(f"{bus.where}: bus {excerpt(bus.id)} {cause}")
    points = np.array([bus.point for bus in case.buses], dtype=np.float64)
    if not np.nan_to_num(points).any():
        return np.full_like(points, np.nan), False

    x, y = points.T
    off_globe = (x < -180) | (x > 360) | (np.abs(y) > 90)
    if geographic is None:
        geographic = _assume_degrees(case.coordinate_kind, source, on_globe=not off_globe.any())
    if geographic and off_globe.any():
        bus = case.buses[off_globe.argmax()]
        raise InputError(
            f"{bus.where}: bus {excerpt(bus.id)} has longitude {bus.point[0]:g} and latitude "
            f"{bus.point[1]:g}, which is out of range; are they swapped, or not degrees?"
        )
    if geographic or case.coordinate_kind is CoordinateKind.DEGREES:
        points[(x == 0) & (y == 0)] = np.nan
    if geographic:
        x[x > 180] -= 360
    return points, geographic


def _assume_degrees(coordinate_kind: CoordinateKind, source: str, *, on_globe: bool) -> bool:
    if coordinate_kind is CoordinateKind.DEGREES:
        return True
    if not on_globe:
        return False
    if coordinate_kind is CoordinateKind.PROBABLY_DEGREES:
        log.warning("%s: took x and y as longitude and latitude; if not, use --planar", source)
        return True
    log.warning("%s: took x and y as points in a plane; for degrees, use --geographic", source)
    return False


def _with_positions(case: ParsedGrid, lent: LentPositions, first_bus: IntArray) -> ParsedGrid:
    """Replace a case's coordinates. A bus that the table leaves out lies at its substation."""
    table, path, by_substation = lent
    rows = [row for row in table.buses if not all(map(math.isnan, row.point))]
    if not any(any(row.point) for row in rows):
        raise InputError(f"{path}: has no coordinates to lend")
    as_buses, as_stations = _as_buses(rows, case), _as_substations(rows, case)
    by_bus = any(as_buses) and not (by_substation and any(as_stations))
    found = as_buses if by_bus else as_stations
    if not any(found):
        raise InputError(
            f"{path}: fits no bus or substation of the grid; it begins with {excerpt(rows[0].id)}, "
            f"and the grid with bus {excerpt(case.buses[0].id)}"
        )
    if strays := [row.id for row, buses in zip(rows, found, strict=True) if not buses]:
        some = counted(len(strays), "row")
        log.warning("%s: the grid has nothing for %s, such as %s", path, some, excerpt(strays[0]))

    of_bus: dict[int, Bus] = {}
    of_station: dict[int, Bus] = {}
    for row, buses in zip(rows, found, strict=True):
        for bus in buses:
            if of_bus.setdefault(bus, row).point != row.point:
                raise InputError(f"{row.where}: {excerpt(row.id)} is given a second position")
            other = of_station.setdefault(first_bus[bus], row)
            if by_substation and other.point != row.point:
                raise InputError(
                    f"{row.where}: {excerpt(row.id)} and {excerpt(other.id)} are buses of one "
                    "substation, and the case has no substations of these names; list buses instead"
                )

    def placed(position: int, bus: Bus) -> Bus:
        row = of_bus.get(position) or of_station.get(first_bus[position])
        if row is None:
            return bus._replace(point=NOWHERE)
        station = (by_bus and row.substation) or bus.substation
        return bus._replace(where=row.where, point=row.point, substation=station)

    return case._replace(
        buses=[placed(*each) for each in enumerate(case.buses)],
        coordinate_kind=table.coordinate_kind,
    )


def _as_buses(rows: Sequence[Bus], case: ParsedGrid) -> list[list[int]]:
    known = id_positions([bus.id for bus in case.buses])
    positions = (known.get(row.id, known.get(plain_id(row.id))) for row in rows)
    return [[] if position is None else [position] for position in positions]


def _as_substations(rows: Sequence[Bus], case: ParsedGrid) -> list[list[int]]:
    by_id, by_name = defaultdict(list), defaultdict(list)
    for position, bus in enumerate(case.buses):
        by_id[plain_id(bus.substation)].append(position)
        by_name[case.substation_names.get(bus.substation, "").casefold()].append(position)
    return [by_id[plain_id(row.id)] or by_name[row.id.casefold()] for row in rows]
