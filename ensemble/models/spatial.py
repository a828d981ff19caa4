"""The `spatial` model: given degrees on a grid's sites, with short links, rings and power lines."""

import logging
import math
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import networkx as nx
import numpy as np

from ensemble.base.arguments import real_number, whole_number
from ensemble.degrees.fitting import EXTRAS_UP_TO
from ensemble.degrees.reference import Reference
from ensemble.grid.plane import grid_under, place_buses
from ensemble.grid.sites import Sites
from ensemble.kernels import Edges, FloatArray, IntArray, kernel
from ensemble.kernels.random import RandomState, below, next_bits, seeded, unit
from ensemble.models.boyaci import boyaci, make_simple
from ensemble.models.calibrated import resolve_search_options, rewire_to_targets
from ensemble.models.dynamic_graph import as_dynamic_graph
from ensemble.models.generated import Generated
from ensemble.models.geometry import (
    CURVES,
    FOLLOW,
    MAX_STRENGTH,
    SiteGeometry,
    discount,
    link_cost,
    site_geometry,
)
from ensemble.models.spatial_chain import run_chain
from ensemble.models.stubs import count_stubs

LOCALITY = 2.4
"""The median of the values that fit the tuning half of the Topology Zoo."""
SWEEPS = 400

_LOOSE = 1.0
_STIFFENING = 1.5 ** np.arange(50)
_GOLDEN = 0.6180339887498949
_STRIDE = 3

_GAIN = 1.5  # about how much the locality must grow for the cost to shrink, in proportion
_APPROACH = 4
_LINKS = 5_000  # are drawn in all, which leaves an error of 2 to 3%
_PLACED = 0.8  # the least share of the nodes that must have a position

log = logging.getLogger(__name__)


def resolve_spatial_options(
    degrees: IntArray,
    reference: Reference,
    *,
    locality: object = None,
    follow: object = FOLLOW,
    sweeps: object = SWEEPS,
    targets: object = None,
    **search: object,
) -> dict[str, Any]:
    """Check the options. Unless it is given, `locality` is the reference's, if that has one."""
    if locality is None:
        locality = LOCALITY if reference.locality is None else reference.locality
    return {
        "locality": real_number("locality", locality, 0, MAX_STRENGTH),
        "follow": real_number("follow", follow, 0, MAX_STRENGTH),
        "sweeps": whole_number("sweeps", sweeps, 1, 1_000_000),
        **resolve_search_options(
            degrees, reference, targets={} if targets is None else targets, **search
        ),
    }


def spatial(
    degrees: IntArray,
    seed: int,
    sites: Sites,
    *,
    locality: float = LOCALITY,
    follow: float = FOLLOW,
    sweeps: int = SWEEPS,
    targets: Mapping[str, float] | None = None,
    **search: Any,
) -> Generated:
    """Draw a simple connected graph on the sites, which have these degrees in some order."""
    geometry = _geometry_of(sites)
    geometry = geometry._replace(locality=locality, follow=follow if len(geometry.head) else 0.0)
    rng = seeded(seed)
    edges = _sample_edges(degrees, geometry, sweeps, rng)
    own = np.bincount(edges.ravel(), minlength=len(degrees))
    built = rewire_to_targets(own, edges, rng, geometry, targets=targets, **search)
    return built._replace(edges=geometry.position[built.edges])


def _sample_edges(
    degrees: IntArray, geometry: SiteGeometry, sweeps: int, rng: RandomState
) -> Edges:
    """Run the chain with loose degrees, then with ever stiffer ones, and then with exact ones."""
    initial = _initial_graph(degrees, geometry, rng)
    links, surplus = (
        as_dynamic_graph(len(degrees), initial, rng),
        np.zeros(len(degrees) + 1, np.int64),
    )
    strict = -(-sweeps // 6)
    run_chain(links, geometry, surplus, _LOOSE, sweeps - strict, rng)
    for stiffness in _STIFFENING.tolist():
        if not surplus.any():
            break
        run_chain(links, geometry, surplus, stiffness, 1, rng)
    else:  # no single move leads back, as among a few sites with odd degrees
        links, surplus, strict = as_dynamic_graph(len(degrees), initial, rng), 0 * surplus, sweeps
    run_chain(links, geometry, surplus, np.inf, strict, rng)
    return links.site.reshape(-1, 2)


@lru_cache(8)
def _geometry_of(sites: Sites) -> SiteGeometry:
    return site_geometry(sites.points, sites.grid.branches)


def _initial_graph(degrees: IntArray, geometry: SiteGeometry, rng: RandomState) -> Edges:
    """Spread every degree evenly along a curve, and link each site to those just before it.

    From a random graph, the chain would first have to shorten every link, and each of those steps
    would search much of the graph.
    """
    spread = np.argsort((unit(rng) + _GOLDEN * np.arange(len(degrees))) % 1, kind="stable")
    wanted, route = np.sort(degrees)[spread], geometry.order[below(rng, CURVES)]
    # From just past the lowest point of the running sum, free stubs never run out.
    turn = -1 - int(np.cumsum(wanted - 2).argmin())
    wanted, route = np.roll(wanted, turn), np.roll(route, turn)
    edges = _link_in_order(wanted)
    if not make_simple(len(degrees), edges, 100 * len(edges), rng)[0]:  # a nearly complete graph
        edges = boyaci(wanted, int(next_bits(rng)) >> 1).edges
    return np.asarray(route[edges])


@kernel
def _link_in_order(degrees: IntArray) -> Edges:
    """Join each node to the latest free stub. Then pair what is left, a few stubs apart."""
    stubs = count_stubs(degrees)
    edges, free = np.empty((stubs // 2, 2), np.int64), np.empty(stubs, np.int64)
    count = 0
    for node in range(len(degrees)):
        if node:
            count -= 1
            edges[node - 1, 0], edges[node - 1, 1] = free[count], node
        for _ in range(degrees[node] - (node > 0)):
            free[count] = node
            count += 1
    row = len(degrees) - 1
    for first in range(0, count, 2 * _STRIDE):
        stride = min(_STRIDE, (count - first) // 2)
        for stub in range(first, first + stride):
            edges[row, 0], edges[row, 1] = free[stub], free[stub + stride]
            row += 1
    return edges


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
    geometry, rng = site_geometry(points, edges[:0]), seeded(0)
    edges = np.argsort(geometry.position)[edges]
    degrees = np.bincount(edges.ravel())
    real, locality = _total_cost(geometry, degrees, edges), LOCALITY
    for step in range(-_APPROACH, min(max(_LINKS // len(edges), 2), 100)):
        drawn = _sample_edges(degrees, geometry._replace(locality=locality), SWEEPS // 2, rng)
        paid = _total_cost(geometry, np.bincount(drawn.ravel()), drawn)
        excess = math.log((paid + 1e-9) / (real + 1e-9))
        locality *= math.exp(_GAIN * min(max(excess, -1), 1) / (1 + max(step, 0)))
        locality = min(locality, MAX_STRENGTH)
    return round(float(locality), 2)


@kernel
def _total_cost(geometry: SiteGeometry, degree: IntArray, edges: Edges) -> float:
    total = 0.0
    for link in range(len(edges)):
        u, v = edges[link, 0], edges[link, 1]
        total += link_cost(geometry, u, v) * discount(degree[u], degree[v])
    return total
