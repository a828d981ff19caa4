"""Components, bridges and cut nodes, from one depth-first search."""

from typing import NamedTuple

import numpy as np

from ensemble.kernels import IntArray, inlined, kernel
from ensemble.kernels.memory import empty, full
from ensemble.metrics.adjacency import Adjacency, Peeling


class Connectivity(NamedTuple):
    """How a graph holds together.

    Component c is order[bounds[c]:bounds[c + 1]], and `rank` is the inverse of `order`.
    Components are numbered by their lowest nodes; `largest` is the first of the largest.
    """

    order: IntArray
    rank: IntArray
    bounds: IntArray
    components: int
    largest: int
    bridges: int
    cut_nodes: int


@kernel
def connectivity(graph: Adjacency) -> Connectivity:
    """Search the whole graph."""
    return _depth_first(graph, full(graph.pool, len(graph.degree), -1, np.int64))


@kernel
def core_bridges(graph: Adjacency, peeling: Peeling) -> int:
    """Count the bridges within the 2-core, without visiting the trees that hang from it."""
    rank = full(graph.pool, len(graph.degree), -1, np.int64)
    for leaf in peeling.leaves:
        rank[leaf] = len(rank)
    return _depth_first(graph, rank).bridges


@inlined
def _depth_first(graph: Adjacency, rank: IntArray) -> Connectivity:
    """Search the nodes whose `rank` is −1, with Hopcroft and Tarjan's low points."""
    start, head, multiplicity, degree, pool = graph
    nodes = len(degree)
    order = empty(pool, nodes, np.int64)
    bounds = full(pool, nodes + 1, 0, np.int64)
    parent = empty(pool, nodes, np.uint32)
    next_arc = empty(pool, nodes, np.int64)
    low = empty(pool, nodes, np.int64)  # the least rank that a back edge from the subtree reaches
    pieces = full(pool, nodes, 0, np.int64)  # what the component falls into without the node
    visited = components = largest = bridges = 0

    for root in range(nodes):
        if rank[root] >= 0:
            continue
        node = parent[root] = order[visited] = np.uint32(root)
        rank[root] = low[root] = visited
        visited += 1
        arc = start[root]
        while True:
            above = parent[node]
            if arc < start[node + 1]:
                neighbour = np.uint32(head[np.uint64(arc)])
                if rank[neighbour] < 0:
                    parent[neighbour], next_arc[node] = node, arc + 1
                    node = order[visited] = neighbour
                    rank[node] = low[node] = visited
                    visited += 1
                    arc = start[node]
                else:
                    back = (neighbour != above) | (multiplicity[np.uint64(arc)] > 1)
                    low[node] = min(low[node], rank[neighbour] if back else nodes)
                    arc += 1
            elif node == root:
                break
            else:
                bridges += low[node] > rank[above]
                pieces[above] += low[node] >= rank[above]
                pieces[node] += 1
                low[above] = min(low[above], low[node])
                node, arc = above, next_arc[above]
        bounds[components + 1] = visited
        if visited - bounds[components] > bounds[largest + 1] - bounds[largest]:
            largest = components
        components += 1

    cut_nodes = 0
    for index in range(nodes):
        cut_nodes += pieces[index] > 1
    return Connectivity(order, rank, bounds, components, largest, bridges, cut_nodes)


@kernel
def component(graph: Adjacency, parts: Connectivity, index: int) -> Adjacency:
    """Copy one component out as a graph of its own."""
    first, pool = parts.bounds[index], graph.pool
    members = parts.order[first : parts.bounds[index + 1]]
    start = full(pool, len(members) + 1, 0, np.int64)
    degree = empty(pool, len(members), np.int64)
    for node, member in enumerate(members):
        start[node + 1] = start[node] + graph.start[member + 1] - graph.start[member]
        degree[node] = graph.degree[member]

    head = empty(pool, start[-1], np.int64)
    multiplicity = empty(pool, start[-1], np.int64)
    for node, member in enumerate(members):
        for arc in range(start[node], start[node + 1]):
            original = graph.start[member] + arc - start[node]
            head[arc] = parts.rank[graph.head[original]] - first
            multiplicity[arc] = graph.multiplicity[original]
    return Adjacency(start, head, multiplicity, degree, pool)
