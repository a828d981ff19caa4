"""Find the positions that a network's nodes carry."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import networkx as nx
import numpy as np

from ensemble.grid.buses import Grid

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
