"""Remove nodes, and see how many of the others still reach a center, or each other.

The nodes are put back in reverse, so the whole curve takes one pass of merging sets (Newman and
Ziff, 2000).
"""

import numpy as np

from ensemble.base.entries import choose
from ensemble.failures.draws import (
    EVERY_NUMBER,
    SITES,
    failing,
    number_removed,
    resolve_share_options,
)
from ensemble.kernels import Edges, FloatArray, IntArray, borrowing, kernel
from ensemble.kernels.sets import root_of
from ensemble.metrics.adjacency import Adjacency, adjacency
from ensemble.metrics.betweenness import crossing_pairs

ORDERS = ("random", "degree", "betweenness")
_TIE = 1e-9  # relative; sums of the same fractions in another order differ by less


def resolve_attack_options(*, order: object = "random", **draws: object) -> dict[str, object]:
    return {"order": choose("order", order, ORDERS), **resolve_share_options(**draws)}


def attack(
    nodes: int,
    links: Edges,
    centers: IntArray,
    seed: int,
    *,
    order: str,
    share: float | None,
    scenarios: int,
) -> float:
    """Return the mean share of nodes that reach a center or, with none, the largest component."""
    if order == "random":
        tiers = np.zeros(nodes, np.int64)
    elif order == "degree":
        degrees = np.bincount(links.ravel(), minlength=nodes)
        tiers = degrees.max() - degrees
    else:
        tiers = _tiers(crossing_pairs(nodes, links))
    return _attack(links, tiers, centers, number_removed(share, nodes), seed, scenarios)


def _tiers(scores: FloatArray) -> IntArray:
    """Number the distinct scores from the highest down."""
    values, position = np.unique(-scores, return_inverse=True)
    return np.append(0, np.cumsum(np.diff(values) > _TIE * -values[:-1]))[position]


@kernel
def _attack(
    links: Edges, tiers: IntArray, centers: IntArray, removed: int, seed: int, scenarios: int
) -> float:
    nodes = len(tiers)
    graph, total = adjacency(nodes, links), 0
    parent, size = np.empty(nodes, np.int64), np.empty(nodes, np.int64)
    for scenario in range(scenarios):
        victims = _by_tier(failing(SITES, nodes, centers, nodes, seed, scenario), tiers)
        for node in range(nodes):
            parent[node], size[node] = node, 0
        for center in centers:
            parent[center] = centers[0]
            size[center] = len(centers)
        left = len(centers)
        if removed == EVERY_NUMBER:
            total += left * len(centers)  # for the numbers beyond all that can fail
        for gone in range(len(victims) - 1, max(removed, 0) - 1, -1):
            total += left * (removed == EVERY_NUMBER)
            joined = _put_back(graph, parent, size, victims[gone])
            left = size[root_of(parent, centers[0])] if len(centers) else max(left, joined)
        total += left * (removed != EVERY_NUMBER)
    return total / scenarios / nodes / (nodes if removed == EVERY_NUMBER else 1)


@kernel
def _by_tier(drawn: IntArray, tiers: IntArray) -> IntArray:
    """Sort by counting, which leaves equals in the order of the draw."""
    place, ordered = np.zeros(tiers.max() + 2, np.int64), np.empty_like(drawn)
    for node in drawn:
        place[tiers[node] + 1] += 1
    for tier in range(1, len(place)):
        place[tier] += place[tier - 1]
    for node in drawn:
        ordered[place[tiers[node]]] = node
        place[tiers[node]] += 1
    return ordered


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
