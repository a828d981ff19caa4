"""A power grid's buses, and their grouping into substations."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array, csgraph

from ensemble.base.errors import InputError
from ensemble.grid.electrical import BusId as BusId
from ensemble.grid.electrical import Electrical
from ensemble.kernels import Edges, FloatArray, IntArray

PowerData = Electrical | Callable[[], Electrical] | str
"""Electrical data, a way to get them, or the reason why there are none."""

NO_POWER_DATA = (
    "it has no reactances, loads and generators, "
    "which are read from MATPOWER, PSS/E, PYPOWER and pandapower cases"
)


@dataclass(frozen=True, eq=False, repr=False)
class Grid:
    """The buses of a power grid, where they are, and which of them are joined.

    Make one with `read_grid`.

    Attributes
    ----------
    buses : tuple
        The grid's own bus ids: all integers if each is written as one, and otherwise all text.
    branches : numpy.ndarray
        Each pair of buses that a branch in service joins, once, as positions in `buses`.
    coordinates : numpy.ndarray
        Each bus's x and y, or NaN where the grid gives none.
    geographic : bool
        x and y are longitude and latitude, in degrees.
    """

    buses: tuple[BusId, ...]
    branches: Edges
    coordinates: FloatArray
    geographic: bool
    _: KW_ONLY
    _first_bus: IntArray | None = None
    """The position of the first bus of each bus's substation, if the source has told."""
    _power: PowerData = NO_POWER_DATA
    _whole: "Grid | None" = None
    """The grid whose substations these are."""

    def __repr__(self) -> str:
        kind = "buses" if self._whole is None else "substations"
        return f"<Grid of {len(self.buses):,} {kind} and {len(self.branches):,} branches>"

    def substations(self) -> "Grid":
        """Return the grid with one entry in `buses` for each substation.

        A substation is what the file declares as one. Where it declares none, it is a set of buses
        that share a position, or that transformers or closed switches join. It has the id of its
        first bus, and the position of the first that has one.

        Examples
        --------
        >>> import ensemble
        >>> ensemble.read_grid("ieee118").substations()
        <Grid of 107 substations and 167 branches>
        """
        if self._whole is not None:
            return self
        firsts, site = np.unique(first_buses(self), return_inverse=True)
        coordinates = np.full((len(firsts), 2), np.nan)
        known = np.flatnonzero(~np.isnan(self.coordinates).any(axis=1))
        placed, earliest = np.unique(site[known], return_index=True)
        coordinates[placed] = self.coordinates[known[earliest]]
        pairs = np.unique(np.sort(site[self.branches], axis=1), axis=0)
        buses, branches = tuple(self.buses[i] for i in firsts), pairs[pairs[:, 0] != pairs[:, 1]]
        return Grid(buses, branches, coordinates, self.geographic, _whole=self)

    @cached_property
    def _electrical(self) -> Electrical:
        if isinstance(self._power, str):
            others = ", and from PyPSA and PowSyBl networks" * (self._power == NO_POWER_DATA)
            raise InputError(self._power + others)
        data = self._power if isinstance(self._power, Electrical) else self._power()
        data.require_finite(self.buses)
        return data


def bus_level(grid: Grid) -> Grid:
    """Return the grid in which power flows, of which this one may be the substations."""
    return grid._whole or grid


def first_buses(grid: Grid) -> IntArray:
    """Return the position of the first bus of each bus's substation."""
    if grid._first_bus is not None:
        return grid._first_bus
    return first_of_groups(grid.coordinates, grid.branches[:0])


def site_of_bus(grid: Grid) -> IntArray:
    """Return, for each bus of `bus_level(grid)`, the position of its site in `grid.buses`."""
    if grid._whole is None:
        return np.arange(len(grid.buses))
    return np.unique(first_buses(grid._whole), return_inverse=True)[1]


def electrical(grid: Grid) -> Electrical:
    """Return the electrical data of a grid's buses, or refuse with what is missing."""
    try:
        return bus_level(grid)._electrical
    except InputError as error:
        raise InputError(f"no power flow can be solved on this grid: {error}") from None


def first_of_groups(
    coordinates: FloatArray, couplers: Edges, declared: IntArray | None = None
) -> IntArray:
    """Return the position of the first bus of each bus's substation.

    `declared` numbers the substation that a file gives each bus, or is -1. The other buses go with
    those that share their position or a coupler, but never merge two that are declared.

    >>> places = np.array([[0, 0], [5, 5], [0, 0], [9, 9]], float)
    >>> first_of_groups(places, np.array([[1, 3]])).tolist()
    [0, 1, 0, 1]
    """
    buses = len(coordinates)
    declared = np.full(buses, -1) if declared is None else declared
    known = np.flatnonzero(~np.isnan(coordinates).any(axis=1))
    known = known[np.argsort(declared[known] >= 0, kind="stable")]
    _, first, place = np.unique(coordinates[known] + 0.0, True, True, axis=0)  # -0.0 + 0.0 is 0.0
    ties = np.concatenate([couplers, np.column_stack([known, known[first][place.ravel()]])])
    is_free = declared[ties] < 0
    free = ties[is_free.all(axis=1)]
    graph = coo_array((np.ones(len(free)), tuple(free.T)), shape=(buses, buses))
    group = csgraph.connected_components(graph, directed=False)[1]

    label = -1 - np.arange(buses)  # of each group
    for one, other in ties[is_free.sum(axis=1) == 1][::-1].tolist():
        label[group[one if declared[one] < 0 else other]] = max(declared[one], declared[other])
    _, first, station = np.unique(np.where(declared < 0, label[group], declared), True, True)
    return np.asarray(first[station], np.int64)
