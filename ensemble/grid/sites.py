"""The places of a layer's nodes, and the form in which a results folder keeps them."""

import json
from collections.abc import Iterable, Mapping
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csgraph
from scipy.spatial import Delaunay, QhullError

from ensemble.base.arguments import shown, whole_number
from ensemble.base.entries import choose
from ensemble.base.errors import InputError
from ensemble.grid.buses import (
    NO_POWER_DATA,
    BusId,
    Grid,
    bus_level,
    electrical,
    first_buses,
    site_of_bus,
)
from ensemble.grid.electrical import Electrical
from ensemble.grid.medians import k_median
from ensemble.grid.plane import EARTH_RADIUS_KM, Plane, place_buses
from ensemble.kernels import Edges, FloatArray, IntArray

Centers = Iterable[BusId] | BusId | Mapping[str, int] | None


def at_level(grid: Grid, sites: str | None) -> Grid:
    """Return a grid's buses or its substations. None leaves it as it is."""
    if sites is None:
        return grid
    wanted = choose("kind of sites", sites, ["buses", "substations"])
    return bus_level(grid) if wanted == "buses" else grid.substations()


class Sites:
    """A grid's buses or substations, and the control centers, if these are named or placed."""

    def __init__(self, grid: Grid, centers: Centers = None) -> None:
        self.grid = grid
        self.centers: IntArray | None = None
        if isinstance(centers, Mapping):
            self.centers = k_median(self.points, _center_count(centers, len(self)))
        elif centers is not None:
            self.centers = self.named("center", [centers] if np.isscalar(centers) else centers)
            if not len(self.centers):
                raise InputError("centers is empty; name a bus, or leave it out")

    def __len__(self) -> int:
        return len(self.grid.buses)

    def bus(self, role: str, name: object) -> int:
        """Return the position of a bus among all buses. The number 7 and the text "7" are one."""
        if isinstance(name, float) and name.is_integer():
            name = int(name)
        if (found := self._buses.get(str(name).strip())) is None:
            some = ", ".join(map(str, bus_level(self.grid).buses[:3]))
            raise InputError(f"{role} {shown(name)} is no bus of the grid, whose ids begin {some}")
        return found

    def named(self, role: str, names: object) -> IntArray:
        """Return the sites that these buses belong to, once each and in order."""
        if not isinstance(names, Iterable):
            raise InputError(f"expected a list of buses for {role}s, not {shown(names)}")
        return np.unique(self.of_bus[np.array([self.bus(role, name) for name in names], int)])

    @cached_property
    def _buses(self) -> dict[str, int]:
        return {str(bus): position for position, bus in enumerate(bus_level(self.grid).buses)}

    @cached_property
    def of_bus(self) -> IntArray:
        return site_of_bus(self.grid)

    @cached_property
    def plane(self) -> Plane:
        return place_buses(self.grid)

    @property
    def points(self) -> FloatArray:
        return self.plane.points

    @cached_property
    def branch_keys(self) -> IntArray:
        """The branches in ascending order, each as its lower end · sites + its higher end."""
        return np.unique(np.sort(self.grid.branches, axis=1) @ [len(self), 1]).astype(np.int64)

    @cached_property
    def tree_length(self) -> float:
        """The length of the minimum spanning tree."""
        places = np.unique(self.points, axis=0)
        flat = _stereographic(places) if self.plane.is_curved else places
        pairs = np.concatenate([delaunay_pairs(flat), pairs_in_line(flat)])
        pairs = np.unique(np.sort(pairs, axis=1), axis=0)
        lengths = self.plane.distances(*places[pairs.T])
        graph = coo_array((lengths, tuple(pairs.T.astype(np.int32))), shape=(len(places),) * 2)
        return float(csgraph.minimum_spanning_tree(graph).sum())


def _stereographic(points: FloatArray) -> FloatArray:
    """Project the plane's points anew so that circles, and so Delaunay's links, are the Earth's."""
    half_angle = np.hypot(*points.T)[:, None] / EARTH_RADIUS_KM / 2
    return np.asarray(points * np.sinc(half_angle / np.pi) / np.cos(half_angle))


def _center_count(table: Mapping[Any, object], sites: int) -> int:
    if [str(key).strip().lower() for key in table] != ["count"]:
        raise InputError(f"centers takes a list of buses or {{ count = k }}, not {shown(table)}")
    [count] = table.values()
    return whole_number("the count of centers", count, 1, sites)


def delaunay_pairs(points: FloatArray) -> Edges:
    """Return the sides of Delaunay's triangles, some twice. Points on a line have none."""
    try:
        mesh = Delaunay(points - points.mean(axis=0))
    except QhullError:
        return np.empty((0, 2), np.int64)
    sides = mesh.simplices[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)
    pairs = np.concatenate([sides, mesh.coplanar[:, [0, 2]]])  # with all but equal points
    return np.asarray(pairs[pairs.max(axis=1) < len(points)], np.int64)


def pairs_in_line(points: FloatArray) -> Edges:
    """Pair each point with the next along the longer axis."""
    order = np.argsort(points[:, np.ptp(points, axis=0).argmax()], kind="stable")
    return np.column_stack([order[:-1], order[1:]])


def sites_to_dict(sites: Sites, *, plane: bool, power: bool) -> dict[str, Any]:
    """Keep the `plane` where it is not the grid's own, and the `power` data, only if asked."""
    grid = bus_level(sites.grid)
    stored: dict[str, Any] = {
        "buses": list(grid.buses),
        "branches": sorted(map(sorted, grid.branches.tolist())),
        "coordinates": [None if np.isnan(p).any() else p.tolist() for p in grid.coordinates],
        "geographic": grid.geographic,
    }
    if grid is not sites.grid:
        stored["substations"] = first_buses(grid).tolist()
    if sites.centers is not None:
        stored["centers"] = [sites.grid.buses[center] for center in sites.centers]
    if plane and np.isnan(sites.grid.coordinates).any():
        stored["plane"] = sites.points.tolist()
    if plane and sites.plane.is_curved:
        stored["great_circles"] = True
    if power:
        try:
            stored["electrical"] = electrical(grid).to_dict()
        except InputError as error:  # which only a user's function can do without
            stored["no_electrical"] = str(error).partition(": ")[2]
    return stored


@lru_cache(4)
def sites_from_json(text: str) -> Sites:
    """Read sites from their JSON. What is worked out for them then lasts from batch to batch."""
    stored: Mapping[str, Any] = json.loads(text)
    grid = whole = Grid(
        tuple(stored["buses"]),
        np.array(stored["branches"], np.int64).reshape(-1, 2),
        np.array([place or [np.nan, np.nan] for place in stored["coordinates"]], float),
        stored["geographic"],
        _first_bus=np.array(stored["substations"], np.int64) if "substations" in stored else None,
        _power=Electrical.from_dict(stored["electrical"])
        if "electrical" in stored
        else stored.get("no_electrical", NO_POWER_DATA),
    )
    if "substations" in stored:
        grid = whole.substations()
    if "plane" in stored:
        place_buses(grid, np.array(stored["plane"], float))
    for array in (grid.branches, grid.coordinates):  # users' functions get them
        array.flags.writeable = False
    return Sites(grid, stored.get("centers"))
