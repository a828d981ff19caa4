"""Clustering, transitivity and assortativity: the metrics of a node's neighbourhood.

Every triangle lies in the 2-core, so only that is searched.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ensemble.kernels import Edges, IntArray, inlined, kernel
from ensemble.kernels.memory import empty, full
from ensemble.metrics.adjacency import Adjacency, Peeling


class _DirectedCore(NamedTuple):
    """The core, with each edge directed to its end of higher degree, so that hubs have few arcs.

    The arcs of a member v lead to head[start[v]:stop[v]].
    """

    members: NDArray[np.uint32]
    start: NDArray[np.uint32]
    stop: NDArray[np.uint32]
    head: NDArray[np.uint32]


@kernel
def clustering(graph: Adjacency, peeling: Peeling) -> tuple[float, float]:
    """Return the mean local clustering and the transitivity."""
    nodes = len(graph.degree)
    closed, marks = full(graph.pool, nodes, 0, np.int64), full(graph.pool, nodes, 0, np.int64)
    _count_closed_wedges(_direct_by_degree(graph, peeling), marks, closed)
    local_sum = 0.0
    all_closed = all_wedges = 0
    for node in range(nodes):
        neighbours = graph.start[node + 1] - graph.start[node]
        wedges = neighbours * (neighbours - 1)
        all_wedges += wedges
        if closed[node]:
            all_closed += closed[node]
            local_sum += closed[node] / wedges
    return local_sum / nodes, all_closed / all_wedges if all_wedges else 0.0


@inlined
def _direct_by_degree(graph: Adjacency, peeling: Peeling) -> _DirectedCore:
    nodes, degree = len(graph.degree), peeling.neighbours
    members = empty(graph.pool, nodes + 1, np.uint32)
    start, stop = empty(graph.pool, nodes, np.uint32), empty(graph.pool, nodes, np.uint32)
    head = empty(graph.pool, graph.start[nodes] // 2 + 1, np.uint32)
    count = kept = np.uint64(0)
    for node in range(nodes):
        members[count] = node
        count += np.uint64(degree[node] > 0)
    for place in range(count):
        member = members[place]
        start[member], level = kept, degree[member] * nodes + member
        for arc in range(np.uint64(graph.start[member]), np.uint64(graph.start[member + 1])):
            head[kept] = other = np.uint32(graph.head[arc])
            kept += np.uint64(degree[other] * nodes + other > level)
        stop[member] = kept
    return _DirectedCore(members[:count], start, stop, head)


@inlined
def _count_closed_wedges(core: _DirectedCore, marks: IntArray, closed: IntArray) -> None:
    """Count in `closed`, for each node, the ordered pairs of its neighbours that are joined.

    Each triangle is found once, from its lowest corner, which leaves its mark on its heads.
    """
    members, start, stop, head = core
    for place in range(len(members)):
        low, mark = members[place], place + 1
        if stop[low] - start[low] < 2:
            continue
        for arc in range(start[low], stop[low]):
            marks[head[arc]] = mark
        for arc in range(start[low], stop[low]):
            middle, pairs = head[arc], 0
            for onward in range(start[middle], stop[middle]):
                found = 2 * (marks[head[onward]] == mark)
                closed[head[onward]] += found
                pairs += found
            closed[middle] += pairs
            closed[low] += pairs


@kernel
def assortativity(edges: Edges, degree: IntArray) -> float:
    """Correlate the degrees at the two ends of an edge. NaN if they do not vary."""
    squares = 0
    for node in range(len(degree)):
        squares += degree[node] * degree[node]
    # Equal degrees give an exact mean, and so a variance of exactly zero.
    mean = squares / (2 * len(edges))

    covariance = variance = 0.0
    for edge in range(len(edges)):
        x = degree[edges[edge, 0]] - mean
        y = degree[edges[edge, 1]] - mean
        covariance += 2 * x * y
        variance += x * x + y * y
    return covariance / variance if variance > 0 else np.nan
