"""The adjacency lists that all metrics share, and the 2-core that most of them work on."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ensemble.kernels import Edges, IntArray, inlined, kernel
from ensemble.kernels.memory import Pool, empty, full, new_pool


class Adjacency(NamedTuple):
    """A graph with loops dropped and parallel edges merged, in compressed sparse rows.

    The arcs of node v are start[v], ..., start[v + 1] - 1. An arc leads to `head[arc]` and stands
    for `multiplicity[arc]` edges. `degree` counts all edges, and each loop twice. The metrics take
    their working arrays from `pool`.
    """

    start: IntArray
    head: IntArray
    multiplicity: IntArray
    degree: IntArray
    pool: Pool


@kernel
def adjacency(nodes: int, edges: Edges) -> Adjacency:
    """List each node's distinct neighbours."""
    pool = new_pool(nodes)
    degree = full(pool, nodes, 0, np.int64)
    for edge in range(len(edges)):
        degree[edges[edge, 0]] += 1
        degree[edges[edge, 1]] += 1

    start = full(pool, nodes + 1, 0, np.int64)  # for now, where each node's next arc goes
    for node in range(nodes):
        start[node + 1] = start[node] + degree[node]

    tail = empty(pool, 2 * len(edges), np.uint32)
    head = empty(pool, 2 * len(edges), np.int64)
    for edge in range(len(edges)):
        for end in range(2):
            owner = np.uint32(edges[edge, end])
            arc = np.uint64(start[owner])
            tail[arc], head[arc] = owner, edges[edge, 1 - end]
            start[owner] += 1

    graph = Adjacency(start, head, empty(pool, len(head), np.int64), degree, pool)
    _merge_parallel_arcs(graph, tail, full(pool, nodes, -1, np.int64))
    return graph


@inlined
def _merge_parallel_arcs(
    graph: Adjacency, tail: NDArray[np.uint32], latest_arc_to: IntArray
) -> None:
    """Keep, in place, one arc to each neighbour, and count the arcs that it replaces.

    Arcs come sorted by `tail`, and `start` is written afresh. There is one loop over all arcs,
    since the end of a loop over a node's few is hard to predict.
    """
    start, head, multiplicity, _, _ = graph
    for node in range(len(start)):
        start[node] = 0
    kept = 0
    for arc in range(len(head)):
        owner, neighbour = tail[arc], np.uint32(head[arc])
        if latest_arc_to[neighbour] >= kept - start[owner + 1]:
            multiplicity[latest_arc_to[neighbour]] += 1
        elif neighbour != owner:
            latest_arc_to[neighbour] = kept
            head[np.uint64(kept)], multiplicity[np.uint64(kept)] = neighbour, 1
            start[owner + 1] += 1
            kept += 1
    for node in range(len(start) - 1):
        start[node + 1] += start[node]


class Peeling(NamedTuple):
    """The trees that hang from a graph's 2-core.

    `leaves` were stripped in that order, and `parent_arc[i]` is the arc by which `leaves[i]` still
    hung. A component that is a tree keeps one node. `neighbours` counts those that a node has
    left: it is positive exactly in the 2-core, which has `core_nodes` nodes, and -1 for a leaf.
    """

    leaves: IntArray
    parent_arc: IntArray
    neighbours: IntArray
    core_nodes: int


@kernel
def peel(graph: Adjacency) -> Peeling:
    """Strip leaves until there are none."""
    start, head, _, degree, pool = graph
    nodes = len(degree)
    neighbours = empty(pool, nodes, np.int64)
    queue = empty(pool, nodes + 1, np.int64)
    queued = 0
    for node in range(nodes):
        neighbours[node] = start[node + 1] - start[node]
        queue[queued] = node
        queued += neighbours[node] == 1

    parent_arc = empty(pool, nodes, np.int64)
    taken = stripped = 0
    while taken < queued:
        leaf = queue[taken]
        taken += 1
        if neighbours[leaf] == 0:
            continue
        arc = start[leaf]
        while neighbours[head[arc]] < 0:
            arc += 1
        queue[stripped], parent_arc[stripped] = leaf, arc  # in the part already taken
        stripped += 1
        neighbours[leaf] = -1
        neighbours[head[arc]] -= 1
        queue[queued] = head[arc]
        queued += neighbours[head[arc]] == 1

    core_nodes = 0
    for node in range(nodes):
        core_nodes += neighbours[node] > 0
    return Peeling(queue[:stripped], parent_arc[:stripped], neighbours, core_nodes)


@kernel
def core_depth(graph: Adjacency, peeling: Peeling) -> int:
    """Return how far the 2-core of a connected graph reaches from its lowest node."""
    nodes, pool = len(graph.degree), graph.pool
    depth = full(pool, nodes, -1, np.int64)
    queue = empty(pool, nodes, np.int64)
    node = 0
    while peeling.neighbours[node] < 0:
        node += 1
    queue[0], depth[node] = node, 0
    taken, queued = 0, 1
    while taken < queued:
        node = queue[taken]
        taken += 1
        for arc in range(graph.start[node], graph.start[node + 1]):
            other = graph.head[arc]
            if depth[other] < 0 and peeling.neighbours[other] > 0:
                queue[queued], depth[other] = other, depth[node] + 1
                queued += 1
    return int(depth[node])
