"""Group buses into substations."""

import numpy as np
from scipy.sparse import coo_array, csgraph

from ensemble.kernels import Edges, FloatArray, IntArray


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
