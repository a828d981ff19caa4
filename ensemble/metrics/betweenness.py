"""The betweenness of every node, and the largest.

Paths through the trees that hang from the 2-core are counted in closed form. Brandes's algorithm
(2001) then runs on the core alone, where each node weighs as much as the tree that it carries.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ensemble.kernels import Edges, FloatArray, IntArray, borrowing, inlined, kernel
from ensemble.metrics.adjacency import Adjacency, adjacency, peel

_CARRY_BITS = 512
_CARRY = 2.0**_CARRY_BITS

Indices = NDArray[np.uint32]
"""Unsigned, which spares numba's test for a negative index."""


class _Core(NamedTuple):
    """The nodes that peeling leaves, numbered afresh, in compressed sparse rows."""

    members: IntArray
    start: Indices
    head: Indices
    weight: FloatArray


class _Search(NamedTuple):
    """A breadth-first search, which reaches node v by paths[v] · 2^exponent[v] shortest paths.

    A float alone would overflow on a lattice of 520 × 520 nodes, or a chain of 1,024 squares.
    `level` is one more than the distance, and 0 before a node is seen. The steps of all shortest
    paths are listed by their ends, `near` and `far`, in the order in which `far` was reached.
    """

    order: Indices
    level: Indices
    paths: FloatArray
    exponent: IntArray
    near: Indices
    far: Indices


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
    leaves, parent_arc, neighbours, _ = peel(graph)
    below = np.zeros(nodes, np.int64)
    crossing = np.zeros(nodes, np.float64)  # ordered pairs
    for index in range(len(leaves)):
        branch, parent = below[leaves[index]] + 1, graph.head[parent_arc[index]]
        crossing[parent] += 2 * branch * below[parent]
        below[parent] += branch

    component_size = np.zeros(nodes, np.int64)
    _add_core_crossings(_core_of(graph, neighbours, below), crossing, component_size)
    for index in range(len(leaves) - 1, -1, -1):
        component_size[leaves[index]] = component_size[graph.head[parent_arc[index]]]

    for node in range(nodes):
        above = component_size[node] - below[node] - 1
        crossing[node] += 2 * below[node] * above
    return crossing


@kernel
def _core_of(graph: Adjacency, neighbours: IntArray, below: IntArray) -> _Core:
    nodes = len(below)
    members, number, size = np.empty(nodes, np.int64), np.empty(nodes, np.int64), 0
    for node in range(nodes):
        members[size], number[node] = node, size
        size += neighbours[node] >= 0
    start, head = np.zeros(size + 1, np.uint32), np.empty(len(graph.head) + 1, np.uint32)
    weight, arcs = np.empty(size, np.float64), 0
    for index in range(size):
        node = members[index]
        for arc in range(graph.start[node], graph.start[node + 1]):
            head[arcs] = number[graph.head[arc]]
            arcs += neighbours[graph.head[arc]] >= 0
        start[index + 1], weight[index] = arcs, below[node] + 1
    return _Core(members[:size], start, head[:arcs], weight)


@kernel
def _add_core_crossings(core: _Core, crossing: FloatArray, component_size: IntArray) -> None:
    """Search from each node, and pass each one's load back in proportion to the paths."""
    members, _, head, weight = core
    size = len(members)
    order, level = np.empty(size + 1, np.uint32), np.zeros(size, np.uint32)
    paths, exponent = np.zeros(size, np.float64), np.zeros(size, np.int64)
    near, far = np.empty(len(head) + 1, np.uint32), np.empty(len(head) + 1, np.uint32)
    search, dependency = _Search(order, level, paths, exponent, near, far), np.zeros(size)
    for source in range(size):
        reached, steps = _list_steps(core, source, search)
        _count_paths(source, steps, search)
        for step in range(steps - 1, -1, -1):
            node, other = far[np.uint64(step)], near[np.uint64(step)]
            load = (weight[node] + dependency[node]) / paths[node] * paths[other]
            dependency[other] += _shifted(load, exponent[other] - exponent[node])
        dependency[source], total = 0.0, 0.0
        for node in order[:reached]:
            crossing[np.uint64(members[node])] += weight[source] * dependency[node]
            total += weight[node]
            level[node], paths[node], exponent[node], dependency[node] = 0, 0.0, 0, 0.0
        component_size[members[source]] = total


@borrowing
def _list_steps(core: _Core, source: int, search: _Search) -> tuple[int, int]:
    """Return how many nodes and steps a search finds. It has no branch that is hard to predict."""
    _, start, head, _ = core
    order, level, _, _, near, far = search
    order[0], level[source] = source, 1
    taken, reached, steps = 0, 1, 0
    while taken < reached:
        node = order[np.uint64(taken)]
        taken += 1
        here, arc, end = level[node], np.uint64(start[node]), np.uint64(start[node + 1])
        while arc < end:
            other = head[arc]
            there = level[other]
            order[np.uint64(reached)] = other
            reached += there == 0
            level[other] = there + (there == 0) * (here + 1)
            near[np.uint64(steps)], far[np.uint64(steps)] = other, node
            steps += (there != 0) & (there < here)
            arc += np.uint64(1)
    return reached, steps


@borrowing
def _count_paths(source: int, steps: int, search: _Search) -> None:
    _, _, paths, exponent, near, far = search
    paths[source] = 1.0
    for step in range(steps):
        node, other = near[step], far[step]
        common = max(exponent[node], exponent[other])
        known = _shifted(paths[other], exponent[other] - common)
        paths[other] = known + _shifted(paths[node], exponent[node] - common)
        exponent[other] = common
        if paths[other] > _CARRY:
            paths[other] /= _CARRY
            exponent[other] += _CARRY_BITS


@inlined
def _shifted(value: float, bits: int) -> float:
    return value if bits == 0 else math.ldexp(value, bits)
