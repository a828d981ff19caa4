"""Learn from a real network how local its links are."""

import logging
import math
from dataclasses import replace

import networkx as nx
import numpy as np

from ensemble.degrees.fitting import EXTRAS_UP_TO
from ensemble.grid.plane import grid_under, place_buses
from ensemble.kernels import Edges, FloatArray, IntArray, kernel
from ensemble.kernels.random import seeded
from ensemble.models.spatial.drawing import LOCALITY, MAX_STRENGTH, SWEEPS, draw
from ensemble.models.terrain import Terrain, discount, link_cost, survey_terrain

_GAIN = 1.5  # about how much the locality must grow for the cost to shrink, in proportion
_APPROACH = 4
_LINKS = 5_000  # are drawn in all, which leaves an error of 2 to 3%
_PLACED = 0.8  # the least share of the nodes that must have a position

log = logging.getLogger(__name__)


def locality_of(network: nx.Graph) -> float | None:
    """Return the locality of a network's largest component, if its nodes have positions."""
    graph = nx.Graph(network)
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    graph.remove_nodes_from(graph.nodes - max(nx.connected_components(graph), key=len))
    grid = grid_under(graph)
    if grid is None or len(graph) < 4:
        return None
    known = grid.coordinates[~np.isnan(grid.coordinates).any(axis=1)]
    if len(known) < _PLACED * len(graph) or len(np.unique(known, axis=0)) < 4:
        log.warning("Too few nodes have positions of their own to tell how local the links are.")
        return None
    if len(graph) > EXTRAS_UP_TO:
        log.warning("How local the links are is fitted only up to %s nodes.", f"{EXTRAS_UP_TO:,}")
        return None
    edges = np.array(nx.convert_node_labels_to_integers(graph).edges, np.int64)
    return fit_locality(place_buses(replace(grid, branches=edges)).points, edges)


def fit_locality(points: FloatArray, edges: Edges) -> float:
    """Return the locality of greatest likelihood for a simple connected graph on these points.

    That is the one at which the model, on the same sites and degrees, pays as much for its links as
    the network does. It is found by stochastic approximation, from a fixed seed.
    """
    terrain, rng = survey_terrain(points, edges[:0]), seeded(0)
    edges = np.argsort(terrain.position)[edges]
    degrees = np.bincount(edges.ravel())
    real, locality = _paid(terrain, degrees, edges), LOCALITY
    for step in range(-_APPROACH, min(max(_LINKS // len(edges), 2), 100)):
        drawn = draw(degrees, terrain._replace(locality=locality), SWEEPS // 2, rng)
        paid = _paid(terrain, np.bincount(drawn.ravel()), drawn)
        excess = math.log((paid + 1e-9) / (real + 1e-9))
        locality *= math.exp(_GAIN * min(max(excess, -1), 1) / (1 + max(step, 0)))
        locality = min(locality, MAX_STRENGTH)
    return round(float(locality), 2)


@kernel
def _paid(terrain: Terrain, degree: IntArray, edges: Edges) -> float:
    total = 0.0
    for link in range(len(edges)):
        u, v = edges[link, 0], edges[link, 1]
        total += link_cost(terrain, u, v) * discount(degree[u], degree[v])
    return total
