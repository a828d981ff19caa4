"""Sites in types that JSON keeps, so that a results folder needs no case file."""

import json
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from ensemble.grid.buses import NO_POWER_DATA, Grid, bus_level, electrical, first_buses
from ensemble.grid.electrical import Electrical
from ensemble.grid.plane import place_buses
from ensemble.grid.sites import Sites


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
    if power:
        stored["electrical"] = electrical(grid).to_dict()
    return stored


@lru_cache(4)
def unpacked(text: str) -> Sites:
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
        else NO_POWER_DATA,
    )
    if "substations" in stored:
        grid = whole.substations()
    if "plane" in stored:
        place_buses(grid, np.array(stored["plane"], float))
    for array in (grid.branches, grid.coordinates):  # users' functions get them
        array.flags.writeable = False
    return Sites(grid, stored.get("centers"))
