"""Switch pairs of edges in a multigraph, so that every node keeps its degree.

A hash table finds an edge in constant time, even between hubs or in a nearly complete graph.
"""

from typing import NamedTuple

import numpy as np

from ensemble.kernels import Edges, IntArray, kernel
from ensemble.kernels.random import RandomState, below, mix
from ensemble.kernels.sets import root_of

NO_ROW = -1
_ROUNDS = 6


class EdgeSet(NamedTuple):
    """An edge array, with a hash table that finds an edge's row. Edges may repeat.

    The rows of one bucket form a chain: ``first[bucket]``, then ``following[row]``.
    """

    edges: Edges
    first: IntArray
    following: IntArray


@kernel
def edge_set(edges: Edges) -> EdgeSet:
    """Index `edges`. Switches change that array in place."""
    buckets = 1
    while buckets < 2 * len(edges):
        buckets *= 2
    graph = EdgeSet(edges, np.empty(buckets, np.int64), np.empty(len(edges), np.int64))
    for bucket in range(buckets):
        graph.first[bucket] = NO_ROW
    for row in range(len(edges) - 1, -1, -1):
        _insert_row(graph, row)
    return graph


@kernel
def find_edge(graph: EdgeSet, u: int, v: int) -> int:
    """Return a row that joins u and v, or NO_ROW. Before any switch, it is the first such row."""
    edges = graph.edges
    row: int = graph.first[_bucket(u, v, len(graph.first))]
    while row != NO_ROW:
        x, y = edges[row, 0], edges[row, 1]
        if (x == u and y == v) or (x == v and y == u):
            break
        row = graph.following[row]
    return row


@kernel
def random_edge(edges: Edges, rng: RandomState) -> tuple[int, int]:
    """Draw an edge and its direction uniformly."""
    end = below(rng, 2 * len(edges))
    return edges[end // 2, end % 2], edges[end // 2, 1 - end % 2]


@kernel
def can_switch(graph: EdgeSet, u: int, v: int, x: int, y: int) -> bool:
    """Tell whether x–y is no loop, and `switch` would make neither a loop nor a parallel edge."""
    if u == x or v == y or x == y:
        return False
    return find_edge(graph, u, x) == NO_ROW and find_edge(graph, v, y) == NO_ROW


@kernel
def switch(graph: EdgeSet, u: int, v: int, x: int, y: int) -> None:
    """Replace the edges u–v and x–y by u–x and v–y."""
    _replace_row(graph, find_edge(graph, u, v), u, x)
    _replace_row(graph, find_edge(graph, x, y), v, y)


@kernel
def _replace_row(graph: EdgeSet, row: int, u: int, v: int) -> None:
    edges, first, following = graph
    bucket = _bucket(edges[row, 0], edges[row, 1], len(first))
    if first[bucket] == row:
        first[bucket] = following[row]
    else:
        before = first[bucket]
        while following[before] != row:
            before = following[before]
        following[before] = following[row]
    edges[row, 0], edges[row, 1] = u, v
    _insert_row(graph, row)


@kernel
def _insert_row(graph: EdgeSet, row: int) -> None:
    bucket = _bucket(graph.edges[row, 0], graph.edges[row, 1], len(graph.first))
    graph.following[row] = graph.first[bucket]
    graph.first[bucket] = row


@kernel
def _bucket(u: int, v: int, buckets: int) -> np.int64:
    pair = (u << 32) + v if u < v else (v << 32) + u
    return np.int64(mix(np.uint64(pair))) & (buckets - 1)


def shuffle_connected(nodes: int, edges: Edges, rng: RandomState) -> Edges:
    """Randomise a simple connected graph by rounds of switches, in linear time.

    A round that disconnects the graph is thrown away, and the later ones are shorter. The effort
    is fixed, so the result is random but not a uniform sample.
    """
    proposals = len(edges)
    for _ in range(_ROUNDS):
        shuffled = edges.copy()
        _switch_at_random(shuffled, proposals, rng)
        if is_connected(nodes, shuffled):
            edges = shuffled
        else:
            proposals = proposals // 2 + 1
    return edges


@kernel
def _switch_at_random(edges: Edges, proposals: int, rng: RandomState) -> None:
    graph = edge_set(edges)
    for _ in range(proposals):
        u, v = random_edge(edges, rng)
        x, y = random_edge(edges, rng)
        if can_switch(graph, u, v, x, y):
            switch(graph, u, v, x, y)


@kernel
def is_connected(nodes: int, edges: Edges) -> bool:
    """Tell by union-find whether the edges join all nodes."""
    parent = np.empty(nodes, np.int64)
    for node in range(nodes):
        parent[node] = node
    components = nodes
    for row in range(len(edges)):
        u, v = root_of(parent, edges[row, 0]), root_of(parent, edges[row, 1])
        if u != v:
            parent[v] = u
            components -= 1
    return components == 1
