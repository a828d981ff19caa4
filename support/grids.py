"""Made-up grids."""

import numpy as np
from scipy.spatial import KDTree

from ensemble import Grid


def grid_of(points, branches=(), geographic=False):
    """Return a grid whose buses are numbered from 101."""
    buses = tuple(range(101, 101 + len(points)))
    return Grid(
        buses, np.array(branches, np.int64).reshape(-1, 2), np.array(points, float), geographic
    )


def towns(buses):
    """Scatter buses around towns in Texas, with branches between some near neighbours."""
    rng = np.random.default_rng(buses)
    middles = rng.uniform((-104, 28), (-95, 35), (1 + buses // 25, 2))
    spread = 3 / len(middles) ** 0.5 / 2
    places = middles[rng.integers(len(middles), size=buses)] + rng.normal(0, spread, (buses, 2))
    near = KDTree(places).query(places, [min(k, buses) for k in (2, 3)])[1]
    pairs = np.unique(
        np.sort(np.column_stack([np.repeat(np.arange(buses), 2), near.ravel()])), axis=0
    )
    return grid_of(places, pairs[pairs[:, 0] < pairs[:, 1]], geographic=True)
