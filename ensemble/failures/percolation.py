"""Remove nodes, and count what stays connected: in a layer alone, or in a layer and its grid."""

import math
from fractions import Fraction

import numpy as np

from ensemble.base.arguments import real_number
from ensemble.base.entries import choose
from ensemble.base.errors import InputError
from ensemble.failures.draws import (
    ORDERS,
    SCENARIOS,
    draw_nodes,
    failure_order,
    node_ranks,
    scenario_count,
)
from ensemble.grid.sites import Sites
from ensemble.kernels import Edges, IntArray, borrowing, kernel
from ensemble.kernels.sets import root_of
from ensemble.metrics.adjacency import Adjacency, adjacency
from ensemble.metrics.layer import Layer

_EVERY_NUMBER = -1
_FAILED, _UNSEEN = -2, -1


def resolve_attack_options(*, order: object = "random", **draws: object) -> dict[str, object]:
    return {"order": choose("order", order, ORDERS), **_resolve_share(**draws)}


def resolve_interdependence_options(sites: Sites | None, **draws: object) -> dict[str, object]:
    if sites is not None and not len(sites.grid.branches):
        raise InputError("it needs a grid with branches, which are its second layer")
    return _resolve_share(**draws)


def _resolve_share(*, share: object = None, scenarios: object = SCENARIOS) -> dict[str, object]:
    return {
        "share": None if share is None else real_number("share", share, 0, 1),
        "scenarios": scenario_count(scenarios),
    }


def _number_removed(share: float | None, nodes: int) -> int:
    """Return ⌊share · nodes⌋ for the share as it is written, which a float may fall short of.

    >>> _number_removed(0.29, 100), int(0.29 * 100)
    (29, 28)
    """
    if share is None:
        return _EVERY_NUMBER
    return math.floor(Fraction(share).limit_denominator(10**9) * nodes)


def attack(
    nodes: int,
    edges: Edges,
    layer: Layer | None,
    seed: int,
    *,
    order: str,
    share: float | None,
    scenarios: int,
) -> float:
    """Return the mean share of nodes that reach a center or, with none, the largest component."""
    sites, centers = nodes, np.empty(0, np.int64)
    if layer is not None:
        sites, nodes, edges, centers = len(layer.sites), layer.nodes, layer.links, layer.centers
    ranks, removed = node_ranks(order, nodes, edges), _number_removed(share, nodes)
    return _mean_connected(sites, edges, ranks, centers, removed, seed, scenarios)


@kernel
def _mean_connected(
    sites: int,
    links: Edges,
    ranks: IntArray,
    centers: IntArray,
    removed: int,
    seed: int,
    scenarios: int,
) -> float:
    """Put the nodes back in reverse, so that one pass gives the whole curve (Newman and Ziff)."""
    nodes = len(ranks)
    graph, total = adjacency(nodes, links), 0
    parent, size = np.empty(nodes, np.int64), np.empty(nodes, np.int64)
    for scenario in range(scenarios):
        victims = failure_order(sites, ranks, centers, seed, scenario)
        for node in range(nodes):
            parent[node], size[node] = node, 0
        for center in centers:
            parent[center] = centers[0]
            size[center] = len(centers)
        left = len(centers)
        if removed == _EVERY_NUMBER:
            total += left * len(centers)  # for the numbers beyond all that can fail
        for gone in range(len(victims) - 1, max(removed, 0) - 1, -1):
            total += left * (removed == _EVERY_NUMBER)
            joined = _put_back(graph, parent, size, victims[gone])
            left = size[root_of(parent, centers[0])] if len(centers) else max(left, joined)
        total += left * (removed != _EVERY_NUMBER)
    return total / scenarios / nodes / (nodes if removed == _EVERY_NUMBER else 1)


@borrowing
def _put_back(graph: Adjacency, parent: IntArray, size: IntArray, node: int) -> int:
    """Join a node to those of its neighbours that have a size, and return its component's."""
    root, size[node] = node, 1
    for arc in range(graph.start[node], graph.start[node + 1]):
        other = root_of(parent, graph.head[arc])
        if size[other] and other != root:
            if size[other] > size[root]:
                root, other = other, root
            parent[other] = root
            size[root] += size[other]
    return int(size[root])


def interdependence(layer: Layer, seed: int, *, share: float | None, scenarios: int) -> float:
    """Return the mean share of the sites that stay connected in both (Buldyrev et al., 2010)."""
    branches = np.array(layer.sites.grid.branches, np.int64)
    sizes, removed = (len(layer.sites), layer.nodes), _number_removed(share, layer.nodes)
    return _mean_survivors(*sizes, layer.links, branches, layer.centers, removed, seed, scenarios)


@kernel
def _mean_survivors(
    sites: int,
    nodes: int,
    links: Edges,
    branches: Edges,
    centers: IntArray,
    removed: int,
    seed: int,
    scenarios: int,
) -> float:
    layers = adjacency(nodes, links), adjacency(nodes, branches)
    first, last = (1, nodes) if removed == _EVERY_NUMBER else (removed, removed)
    total, marks = 0, np.empty((2, nodes), np.int64)
    for scenario in range(scenarios):
        victims = draw_nodes(sites, nodes, centers, last, seed, scenario)
        for count in range(first, last + 1):
            marks.fill(_UNSEEN)
            for site in victims[:count]:
                marks[0, site] = marks[1, site] = _FAILED
            total += _count_survivors(sites, layers, marks)
    return total / scenarios / sites / (last - first + 1)


@kernel
def _count_survivors(sites: int, layers: tuple[Adjacency, Adjacency], marks: IntArray) -> int:
    """Fail, round by round, all sites that lie outside the largest component of either layer.

    A node that is no site needs only the cyber layer.
    """
    alive, queue = np.arange(marks.shape[1]), np.empty(marks.shape[1], np.int64)
    while True:
        cyber = _mark_components(layers[0], alive, marks[0], queue)
        power = _mark_components(layers[1], alive, marks[1], queue)
        kept = survivors = 0
        for node in alive:
            stays = marks[0, node] == cyber and (marks[1, node] == power or node >= sites)
            marks[0, node] = marks[1, node] = _UNSEEN if stays else _FAILED
            alive[kept] = node
            kept += int(stays)
            survivors += int(stays and node < sites)
        if kept == len(alive):
            return survivors
        alive = alive[:kept]


@kernel
def _mark_components(graph: Adjacency, sites: IntArray, mark: IntArray, queue: IntArray) -> int:
    """Mark each component with its first site, and return the first mark of the largest."""
    best, most = _UNSEEN, 0
    for first in sites:
        if mark[first] != _UNSEEN:
            continue
        mark[first], queue[0], taken, queued = first, first, 0, 1
        while taken < queued:
            for arc in range(graph.start[queue[taken]], graph.start[queue[taken] + 1]):
                if mark[graph.head[arc]] == _UNSEEN:
                    mark[graph.head[arc]], queue[queued] = first, graph.head[arc]
                    queued += 1
            taken += 1
        if queued > most:
            best, most = first, queued
    return best
