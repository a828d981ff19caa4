"""Stubs, the ends of edges, and graphs as pairings of them."""

from typing import NamedTuple

import numpy as np

from ensemble.kernels import Edges, IntArray, borrowing, kernel
from ensemble.kernels.random import RandomState, shuffle

Index = int | np.int64


@kernel
def count_stubs(degrees: IntArray) -> int:
    """Sum the degrees. The array's own method is slow to compile."""
    total = 0
    for degree in degrees:
        total += degree
    return total


@kernel
def list_stubs(degrees: IntArray) -> IntArray:
    """List each node as often as its degree."""
    stubs = np.empty(count_stubs(degrees), np.int64)
    filled = 0
    for node in range(len(degrees)):
        for _ in range(degrees[node]):
            stubs[filled] = node
            filled += 1
    return stubs


@kernel
def pair_stubs(stubs: IntArray, edges: Edges, rng: RandomState) -> None:
    """Fill `edges` with a uniformly random pairing of `stubs`."""
    shuffle(rng, stubs)
    for row in range(len(edges)):
        edges[row, 0], edges[row, 1] = stubs[2 * row], stubs[2 * row + 1]


class Pairing(NamedTuple):
    """A simple graph as a pairing of stubs, which a switch changes in constant time.

    Node v has the stubs start[v], ..., start[v + 1] - 1, as in an `Adjacency`.
    A stub belongs to `tail[stub]`, and is paired with `mate[stub]`, which belongs to `head[stub]`.
    `mark` and `queue` are scratch space, and `mark` is all zero between calls.
    """

    degree: IntArray
    start: IntArray
    tail: IntArray
    head: IntArray
    mate: IntArray
    mark: IntArray
    queue: IntArray


@kernel
def as_pairing(degrees: IntArray, edges: Edges) -> Pairing:
    """Give each end of an edge a stub. A node's first stub belongs to its last edge."""
    # Each entry of `start` begins just past its node's stubs, and moves down as they are used.
    start = np.empty(len(degrees) + 1, np.int64)
    stubs = 0
    for node in range(len(degrees)):
        stubs += degrees[node]
        start[node] = stubs
    start[len(degrees)] = stubs

    mate, head = np.empty(stubs, np.int64), np.empty(stubs, np.int64)
    for row in range(len(edges)):
        u, v = edges[row, 0], edges[row, 1]
        start[u] -= 1
        start[v] -= 1
        mate[start[u]], mate[start[v]] = start[v], start[u]
        head[start[u]], head[start[v]] = v, u
    mark, queue = np.zeros(len(degrees), np.int64), np.empty(len(degrees), np.int64)
    return Pairing(degrees, start, list_stubs(degrees), head, mate, mark, queue)


@kernel
def list_edges(graph: Pairing) -> Edges:
    """List each edge once, from its lower end."""
    edges = np.empty((len(graph.mate) // 2, 2), np.int64)
    row = 0
    for stub in range(len(graph.mate)):
        if stub < graph.mate[stub]:
            edges[row, 0], edges[row, 1] = graph.tail[stub], graph.head[stub]
            row += 1
    return edges


@borrowing
def has_edge(graph: Pairing, u: int, v: int) -> bool:
    """Tell whether u–v is an edge."""
    if graph.degree[u] > graph.degree[v]:
        u, v = v, u
    found = False
    for stub in range(graph.start[u], graph.start[u + 1]):
        found |= graph.head[stub] == v
    return found


@borrowing
def switch_stubs(graph: Pairing, a: Index, b: Index) -> None:
    """Pair the stubs a and b, and so their mates. Switching a with its old mate undoes that."""
    c, d = graph.mate[a], graph.mate[b]
    for stub, mate in ((a, b), (b, a), (c, d), (d, c)):
        graph.mate[stub], graph.head[stub] = mate, graph.tail[mate]


@kernel
def has_path(graph: Pairing, u: int, v: int) -> bool:
    """Tell whether a path joins two distinct nodes, by searching from both at once.

    The search ends when the sides meet or one runs out, so it seldom sees much of a large graph.
    """
    graph.queue[0], graph.queue[1] = u, v
    graph.mark[u], graph.mark[v] = 1, -1
    taken, added = 0, 2
    lead = 0  # of u's side over v's, in nodes that wait in the queue
    met = False
    while not met and abs(lead) < added - taken:
        node = graph.queue[taken]
        side = graph.mark[node]
        taken += 1
        lead -= side
        for stub in range(graph.start[node], graph.start[node + 1]):
            other = graph.head[stub]
            met |= graph.mark[other] == -side
            if graph.mark[other] == 0:
                graph.mark[other], graph.queue[added] = side, other
                added += 1
                lead += side
    for place in range(added):
        graph.mark[graph.queue[place]] = 0
    return met
