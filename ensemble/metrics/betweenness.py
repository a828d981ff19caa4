"""The betweenness of every node, and the largest.

Paths through the trees that hang from the 2-core are counted in closed form. Brandes's algorithm
(2001) then runs on the core alone, where each node weighs as much as the tree that it carries.
"""

import math
from typing import NamedTuple

import numpy as np

from ensemble.kernels import Edges, FloatArray, IntArray, kernel
from ensemble.metrics.adjacency import Adjacency, adjacency
from ensemble.metrics.peeling import peel

_UNSEEN = -1
_STRIPPED = -2
_CARRY_BITS = 512
_CARRY = 2.0**_CARRY_BITS


class _Search(NamedTuple):
    """A breadth-first search, which reaches node v by paths[v] · 2^exponent[v] shortest paths.

    A float alone would overflow on a lattice of 520 × 520 nodes, or a chain of 1,024 squares.
    """

    order: IntArray
    distance: IntArray
    paths: FloatArray
    exponent: IntArray


@kernel
def max_betweenness(nodes: int, edges: Edges) -> float:
    """Return the largest share of the pairs of other nodes whose shortest paths cross one node.

    A pair with several shortest paths is split evenly among them, and a pair with none counts
    for no node. Loops are dropped and parallel edges merged.
    """
    if nodes <= 2:
        return 0.0
    most = 0.0
    for pairs in crossing_pairs(nodes, edges):
        most = max(most, pairs)
    return most / ((nodes - 1) * (nodes - 2))


@kernel
def crossing_pairs(nodes: int, edges: Edges) -> FloatArray:
    """Count, for each node, the ordered pairs of others whose shortest paths cross it."""
    graph = adjacency(nodes, edges)
    leaves, stalk, neighbours, _ = peel(graph)
    search = _Search(
        np.empty(nodes, np.int64),
        np.empty(nodes, np.int64),
        np.empty(nodes, np.float64),
        np.empty(nodes, np.int64),
    )
    below = np.zeros(nodes, np.int64)
    crossing = np.zeros(nodes, np.float64)  # ordered pairs
    for node in range(nodes):
        search.distance[node] = _STRIPPED if neighbours[node] < 0 else _UNSEEN

    for index in range(len(leaves)):
        branch, parent = below[leaves[index]] + 1, graph.head[stalk[index]]
        crossing[parent] += 2 * branch * below[parent]
        below[parent] += branch

    component_size = np.zeros(nodes, np.int64)
    dependency = np.zeros(nodes, np.float64)
    for source in range(nodes):
        if neighbours[source] >= 0:
            reached = search.order[: _count_paths(graph, source, search)]
            _add_dependencies(graph, search, reached, below, dependency, crossing)
            for node in reached:
                component_size[source] += below[node] + 1
                search.distance[node], dependency[node] = _UNSEEN, 0.0
    for index in range(len(leaves) - 1, -1, -1):
        component_size[leaves[index]] = component_size[graph.head[stalk[index]]]

    for node in range(nodes):
        above = component_size[node] - below[node] - 1
        crossing[node] += 2 * below[node] * above
    return crossing


@kernel
def _count_paths(graph: Adjacency, source: int, search: _Search) -> int:
    """Search the core from `source`, and return how many nodes that reaches."""
    start, head, _, _, _ = graph
    order, distance, paths, exponent = search
    order[0], distance[source], paths[source], exponent[source] = source, 0, 1.0, 0
    taken, reached = 0, 1
    while taken < reached:
        node = order[taken]
        taken += 1
        if paths[node] > _CARRY:
            paths[node] /= _CARRY
            exponent[node] += _CARRY_BITS
        for arc in range(start[node], start[node + 1]):
            other = head[arc]
            if distance[other] == _UNSEEN:
                distance[other] = distance[node] + 1
                paths[other], exponent[other] = paths[node], exponent[node]
                order[reached] = other
                reached += 1
            elif distance[other] > distance[node]:
                common = max(exponent[node], exponent[other])
                known = _shifted(paths[other], exponent[other] - common)
                paths[other] = known + _shifted(paths[node], exponent[node] - common)
                exponent[other] = common
    return reached


@kernel
def _add_dependencies(
    graph: Adjacency,
    search: _Search,
    reached: IntArray,
    below: IntArray,
    dependency: FloatArray,
    crossing: FloatArray,
) -> None:
    """Pass each node's load back towards the source, split in proportion to the paths."""
    start, head, _, _, _ = graph
    _, distance, paths, exponent = search
    sources = below[reached[0]] + 1
    for place in range(len(reached) - 1, 0, -1):
        node = reached[place]
        crossing[node] += sources * dependency[node]
        per_path = (below[node] + 1 + dependency[node]) / paths[node]
        for arc in range(start[node], start[node + 1]):
            other = head[arc]
            if distance[other] == distance[node] - 1:
                load = per_path * paths[other]
                dependency[other] += _shifted(load, exponent[other] - exponent[node])


@kernel
def _shifted(value: float, bits: int) -> float:
    return value if bits == 0 else math.ldexp(value, bits)
