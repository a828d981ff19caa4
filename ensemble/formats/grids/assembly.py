"""Check a case, whatever its format, and make the `Grid`."""

import logging
import math
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path

import numpy as np

from ensemble.base.arguments import MAX_EDGES, MAX_NODES
from ensemble.base.errors import InputError
from ensemble.formats.files import excerpt
from ensemble.formats.grids.case import NOWHERE, Axes, Branch, Bus, Case
from ensemble.formats.grids.coordinates import with_places
from ensemble.formats.ids import id_positions, ids, plain_id
from ensemble.grid.buses import BusId, Grid, first_of_groups
from ensemble.kernels import Edges, FloatArray, IntArray

log = logging.getLogger(__name__)


def assemble(case: Case, source: str, geographic: bool | None, places: Path | None = None) -> Grid:
    """Make the grid of `case`, whose coordinates a table of `places` may replace."""
    if not case.buses:
        raise InputError(f"{source}: has no buses")
    if len(case.buses) > MAX_NODES:
        raise InputError(f"{source}: has more than the limit of {MAX_NODES:,} buses")
    if len(case.branches) > MAX_EDGES:
        raise InputError(f"{source}: has more than the limit of {MAX_EDGES:,} branches")
    buses = _distinct_ids(case.buses)
    branches = _joined_pairs(case.buses, case.branches)
    within = [Branch(branch.place, branch.ends) for branch in case.branches if branch.within]
    couplers = _joined_pairs([Bus(bus.place, bus.id) for bus in case.buses], within)
    if places is not None:
        own = np.array([bus.point if any(bus.point) else NOWHERE for bus in case.buses])
        case, source = with_places(case, places, _first_buses(case, own, couplers)), str(places)
    points, geographic = _coordinates(case, source, geographic)
    first = _first_buses(case, points, couplers)
    return Grid(buses, branches, points, geographic, _first_bus=first, _power=case.power)


def _first_buses(case: Case, points: FloatArray, couplers: Edges) -> IntArray:
    names = np.array([bus.substation for bus in case.buses])
    declared = np.where(names == "", -1, np.unique(names, return_inverse=True)[1])
    return first_of_groups(points, couplers, declared)


def _distinct_ids(buses: Sequence[Bus]) -> tuple[BusId, ...]:
    known: dict[BusId, None] = {}
    typed: Sequence[BusId] = ids([bus.id for bus in buses])
    for bus_id, bus in zip(typed, buses, strict=True):
        if bus_id in known:
            raise InputError(f"{bus.place}: bus {excerpt(bus.id)} is listed twice")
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
                raise InputError(f"{branch.place}: a branch ends at unknown bus {excerpt(end)}")
            if branch.in_service and buses[position].in_service:
                ends.add(position)
        pairs.update(combinations(sorted(ends), 2))
    return np.array(sorted(pairs), dtype=np.int64).reshape(-1, 2)


def _coordinates(case: Case, source: str, geographic: bool | None) -> tuple[FloatArray, bool]:
    for bus in case.buses:
        if any(map(math.isinf, bus.point)) or sum(map(math.isnan, bus.point)) == 1:
            cause = "needs two finite coordinates, or none"
            raise InputError(f"{bus.place}: bus {excerpt(bus.id)} {cause}")
    points = np.array([bus.point for bus in case.buses], dtype=np.float64)
    if not np.nan_to_num(points).any():
        return np.full_like(points, np.nan), False

    x, y = points.T
    off_globe = (x < -180) | (x > 360) | (np.abs(y) > 90)
    if geographic is None:
        geographic = _assume_degrees(case.axes, source, on_globe=not off_globe.any())
    if geographic and off_globe.any():
        bus = case.buses[off_globe.argmax()]
        raise InputError(
            f"{bus.place}: bus {excerpt(bus.id)} has longitude {bus.point[0]:g} and latitude "
            f"{bus.point[1]:g}, which is out of range; are they swapped, or not degrees?"
        )
    if geographic or case.axes is Axes.DEGREES:
        points[(x == 0) & (y == 0)] = np.nan
    if geographic:
        x[x > 180] -= 360
    return points, geographic


def _assume_degrees(axes: Axes, source: str, *, on_globe: bool) -> bool:
    if axes is Axes.DEGREES:
        return True
    if not on_globe:
        return False
    if axes is Axes.PROBABLY_DEGREES:
        log.warning("%s: took x and y as longitude and latitude; if not, use --planar", source)
        return True
    log.warning("%s: took x and y as points in a plane; for degrees, use --geographic", source)
    return False
