"""Give every bus a place in one plane, and find the positions that a network's nodes carry."""

import logging
import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import networkx as nx
import numpy as np
from scipy.sparse import coo_array

from ensemble.base.errors import InputError
from ensemble.grid.buses import Grid
from ensemble.grid.layout import layout
from ensemble.kernels import BoolArray, FloatArray

EARTH_RADIUS_KM = 6371.0088
FLAT_RADIUS_KM = 1_000
"""Within this distance of a projection's middle, its straight lines are true to 0.4%.

Taking the Earth for a sphere errs by as much.
"""

log = logging.getLogger(__name__)


class Projection:
    """The azimuthal equidistant projection about the middle of some places, in kilometres."""

    def __init__(self, places: FloatArray) -> None:
        lon, lat = _lon_lat(*_directions(places).mean(axis=0))
        self._east_north_up = _directions(np.array([[lon + 90, 0], [lon, lat + 90], [lon, lat]]))

    def forward(self, places: FloatArray) -> FloatArray:
        local = _directions(places) @ self._east_north_up.T
        angle = np.arctan2(np.hypot(local[:, 0], local[:, 1]), local[:, 2])
        return np.asarray(EARTH_RADIUS_KM * local[:, :2] / np.sinc(angle / np.pi)[:, None])

    def inverse(self, points: FloatArray) -> FloatArray:
        angle = np.hypot(*points.T) / EARTH_RADIUS_KM
        level = points / EARTH_RADIUS_KM * np.sinc(angle / np.pi)[:, None]
        x, y, z = (np.column_stack([level, np.cos(angle)]) @ self._east_north_up).T
        return np.column_stack(_lon_lat(x, y, z))


def _directions(places: FloatArray) -> FloatArray:
    """Turn longitudes and latitudes into unit vectors from the centre of the Earth."""
    lon, lat = np.radians(places).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _lon_lat(x: FloatArray, y: FloatArray, z: FloatArray) -> tuple[FloatArray, FloatArray]:
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


@dataclass(frozen=True)
class Plane:
    points: FloatArray
    unit: str
    projection: Projection | None = None

    @cached_property
    def is_curved(self) -> bool:
        """The places lie so far apart on the Earth that lengths must follow great circles."""
        return self.projection is not None and np.hypot(*self.points.T).max() > FLAT_RADIUS_KM

    def distances(self, starts: FloatArray, ends: FloatArray) -> FloatArray:
        """Return the true distance between each two points of the plane."""
        if self.projection is None or not self.is_curved:
            return np.asarray(np.hypot(*(starts - ends).T))
        one, other = (_directions(self.projection.inverse(points)) for points in (starts, ends))
        apart, together = (np.linalg.norm(v, axis=1) for v in (one - other, one + other))
        return np.asarray(2 * EARTH_RADIUS_KM * np.arctan2(apart, together))


_planes: WeakKeyDictionary[Grid, tuple[bytes, Plane]] = WeakKeyDictionary()


def place_buses(grid: Grid, stored: FloatArray | None = None) -> Plane:
    """Project a grid's coordinates, and make up for those that it lacks, once for each grid.

    Points that were `stored` are taken instead, since a layout may differ between machines.
    """
    content = grid.coordinates.tobytes() + grid.branches.tobytes()  # a user may edit these
    if grid not in _planes or _planes[grid][0] != content:
        _planes[grid] = content, _new_plane(grid, stored)
    return _planes[grid][1]


def bus_places(grid: Grid) -> dict[tuple[str, str], FloatArray]:
    """Return the positions that a layer's nodes carry, by the names of their attributes."""
    plane = place_buses(grid)
    places = {("bus_x", "bus_y"): plane.points}
    if plane.projection:
        completed = plane.projection.inverse(plane.points)
        places["bus_lon", "bus_lat"] = np.where(
            np.isnan(grid.coordinates), completed, grid.coordinates
        )
    return places


def _new_plane(grid: Grid, stored: FloatArray | None) -> Plane:
    points = grid.coordinates.astype(float)
    known = ~np.isnan(points.sum(axis=1))
    projection = Projection(points[known]) if grid.geographic and known.any() else None
    unit = "km" if projection else "grid units" if known.any() else "branch lengths"
    if stored is not None:
        return Plane(stored, unit, projection)
    if not known.any():
        if len(grid.branches) == 0:
            raise InputError("the grid has neither coordinates nor branches to place its buses by")
        log.warning("The grid has no coordinates, so it is laid out from its branches.")
        return Plane(layout(len(grid.buses), grid.branches), unit)
    if projection:
        points[known] = projection.forward(points[known])
    if not known.all():
        _complete(grid, points, known.copy())
        log.warning("Placed among the others, for want of coordinates: %s", _named(grid, ~known))
    return Plane(np.ascontiguousarray(points), unit, projection)


def _complete(grid: Grid, points: FloatArray, placed: BoolArray) -> None:
    """Put each bus at the mean of its placed neighbours, working outwards from the known ones."""
    ends = tuple(np.concatenate([grid.branches, grid.branches[:, ::-1]]).T)
    neighbours = coo_array((np.ones(len(ends[0])), ends), shape=(len(points),) * 2).tocsr()
    points[~placed] = 0
    if len(grid.branches):  # a bus that is out of service has none
        idle = ~placed & (neighbours @ np.ones(len(points)) == 0)
        points[idle], placed[idle] = points[placed].mean(axis=0), True
    while not placed.all():
        around = neighbours @ placed.astype(float)
        ready = ~placed & (around > 0)
        if not ready.any():
            raise InputError(
                f"no coordinates, and no branch that leads to any: {_named(grid, ~placed)}"
            )
        points[ready] = (neighbours @ points)[ready] / around[ready, None]
        placed |= ready


def _named(grid: Grid, chosen: BoolArray) -> str:
    buses = [str(grid.buses[index]) for index in np.flatnonzero(chosen)]
    more = f" and {len(buses) - 30:,} more" if len(buses) > 30 else ""
    return f"{'buses' if len(buses) > 1 else 'bus'} {', '.join(buses[:30])}{more}"


Position = tuple[float, float]

_DEGREES = [("lon", "lat"), ("longitude", "latitude"), ("lng", "lat"), ("long", "lat")]
_PLANE = [("x", "y")]


def own_position(values: Mapping[str, Any]) -> dict[str, float]:
    """Return a node's ``lon`` and ``lat``, or else its ``x`` and ``y``, however they are written.

    >>> own_position({"Latitude": 52, "Longitude": 6.5}), own_position({"pos": "1,2.5!"})
    ({'lon': 6.5, 'lat': 52.0}, {'x': 1.0, 'y': 2.5})
    """
    if found := _pair(values, _DEGREES):
        return {"lon": found[0], "lat": found[1]}
    pos = values.get("pos")
    if isinstance(pos, str):
        pos = re.findall(r"[^\s,;!()\[\]]+", pos)
    listed = (
        dict(zip("xy", pos, strict=False)) if isinstance(pos, list | tuple | np.ndarray) else {}
    )
    found = _pair(values, _PLANE) or _pair(listed, _PLANE)
    return {"x": found[0], "y": found[1]} if found else {}


def bus_position(values: Mapping[str, Any]) -> dict[str, float]:
    """Return the same of the attributes that `build` gives, such as ``bus_lon``."""
    return own_position({k[4:]: v for k, v in values.items() if str(k).startswith("bus_")})


def grid_under(network: nx.Graph) -> Grid | None:
    """Return the nodes as a grid without branches, if any has a position or a bus's."""
    nodes = [values for _, values in network.nodes(data=True)]
    own = [own_position(values) for values in nodes]
    choices = [
        (nodes, ("bus_lon", "bus_lat")),
        (nodes, ("bus_x", "bus_y")),
        (own, ("lon", "lat")),
        (own, ("x", "y")),
    ]
    for source, names in choices:
        places = np.array([_pair(values, [names]) or (math.nan, math.nan) for values in source])
        if np.nan_to_num(places).any():
            geographic = "lat" in names[1] and not (np.abs(places[:, 1]) > 90).any()
            if geographic:
                places[~places.any(axis=1)] = np.nan
            return Grid(tuple(network), np.empty((0, 2), np.int64), places, geographic)
    return None


def _pair(values: Mapping[str, Any], spellings: list[tuple[str, str]]) -> Position | None:
    folded = {str(key).lower(): value for key, value in values.items()}
    for across, up in spellings:
        if across in folded and up in folded:
            with suppress(OverflowError, TypeError, ValueError):
                x, y = float(folded[across]), float(folded[up])
                if math.isfinite(x) and math.isfinite(y):
                    return x, y
    return None
