"""Diameter and average path length, exactly.

Hanging trees are folded into the core nodes that they hang from. Between core nodes there is a
shortest path that climbs the order of elimination, crosses the remainder and descends. So three
sweeps give all distances from a source, and they serve a block of sources at once, side by side
in vector registers. Each pair is counted once, so a node needs only the sources before it. A core
that elimination left whole is searched breadth first instead.
"""

import numpy as np
from numpy.typing import NDArray

from ensemble.kernels import BoolArray, IntArray, inlined, kernel
from ensemble.kernels.memory import empty, full
from ensemble.metrics.elimination import Elimination

Distances = NDArray[np.int32]
"""A row for each core node, and a column for each source of a block."""

WORD = 64  # sources that one breadth-first search serves, with a bit for each
BLOCK = 2 * WORD
STRIDE = 32  # columns that one turn of a vector loop takes
UNREACHED = 2**30


@kernel
def path_lengths(graph: Elimination) -> tuple[float, float]:
    """Return the greatest and the mean distance between distinct nodes. NaN for a single node."""
    nodes = len(graph.degree)
    if nodes == 1:
        return np.nan, np.nan
    size = full(graph.pool, nodes, 1, np.int64)
    height = full(graph.pool, nodes, 0, np.int64)
    diameter, total = _fold_trees(graph, size, height)

    core = nodes - graph.leaves
    block = _width(core)
    distance = empty(graph.pool, core * block, np.int32).reshape(core, block)
    reached = empty(graph.pool, core, np.bool_)
    for first in range(0, core - 1, block):
        if graph.eliminated == graph.leaves:
            for column in range(0, min(block, core - first), WORD):
                _search_breadth_first(graph, first + column, column, distance)
        else:
            _sweep_up(graph, first, reached, distance)
            if graph.eliminated < nodes - 1:
                _cross_remainder(graph, reached, distance)
            _sweep_down(graph, first, distance)
        sources = graph.leaves + first
        longest, steps = _sum_distances(distance[first:], size[sources:], height[sources:])
        diameter, total = max(diameter, longest), total + steps
    return float(diameter), total / (nodes * (nodes - 1) // 2)


@inlined
def _width(sources: int) -> int:
    """Return how many columns of a block to work on, so as to cover its first `sources`."""
    return min(BLOCK, (sources + STRIDE - 1) // STRIDE * STRIDE)


@inlined
def _fold_trees(graph: Elimination, size: IntArray, height: IntArray) -> tuple[int, int]:
    """Grow `size` and `height` from those of a single node to those of the tree at each node.

    Return the longest path within a tree, and the steps that all paths take in the trees.
    """
    nodes = len(graph.degree)
    longest = steps = 0
    for leaf in range(graph.leaves):
        parent = graph.rows.head[leaf]
        steps += size[leaf] * (nodes - size[leaf])
        longest = max(longest, height[parent] + height[leaf] + 1)
        size[parent] += size[leaf]
        height[parent] = max(height[parent], height[leaf] + 1)
    return longest, steps


@inlined
def _sweep_up(graph: Elimination, first: int, reached: BoolArray, distance: Distances) -> None:
    """Start from the block of core nodes at `first`, and follow arcs to later nodes."""
    start, _, tail, head, _, length = graph.rows
    leaves, (core, block) = graph.leaves, distance.shape
    lowest = min(first, graph.eliminated - leaves)
    for row in range(lowest, core):
        reached[row] = False
        for column in range(block):
            distance[row, column] = UNREACHED
    for row in range(first, min(first + block, core)):
        distance[row, row - first], reached[row] = 0, True
    for arc in range(start[leaves + lowest], start[graph.eliminated]):
        row, later = tail[arc] - leaves, head[arc] - leaves
        if reached[row]:
            reached[later] = True
            _relax(distance, row, later, length[arc], _width(row - first + 1))


@inlined
def _sweep_down(graph: Elimination, first: int, distance: Distances) -> None:
    """Follow arcs back to earlier nodes, as far as the core node `first`."""
    start, _, tail, head, _, length = graph.rows
    leaves = graph.leaves
    for arc in range(start[graph.eliminated] - 1, start[leaves + first] - 1, -1):
        row, later = tail[arc] - leaves, head[arc] - leaves
        _relax(distance, later, row, length[arc], _width(row - first + 1))


@inlined
def _sum_distances(distance: Distances, size: IntArray, height: IntArray) -> tuple[int, int]:
    """Among paths from a source's tree to a later tree, find the longest, and sum core steps."""
    longest = steps = 0
    for row in range(1, len(distance)):
        weighted = farthest = 0
        for source in range(min(distance.shape[1], row)):
            weighted += size[source] * distance[row, source]
            farthest = max(farthest, height[source] + distance[row, source])
        steps += size[row] * weighted
        longest = max(longest, height[row] + farthest)
    return longest, steps


@kernel
def _cross_remainder(graph: Elimination, queued: BoolArray, distance: Distances) -> None:
    """Settle the remainder by Bellman-Ford, from the nodes marked in `queued`."""
    start, _, _, head, _, length = graph.rows
    leaves, core = graph.leaves, len(distance)
    ring = np.empty(core, np.int64)
    taken = added = 0
    for row in range(graph.eliminated - leaves, core):
        if queued[row]:
            ring[added] = row
            added += 1
    while taken < added:
        row = ring[taken % core]
        taken += 1
        queued[row] = False
        for arc in range(start[leaves + row], start[leaves + row + 1]):
            other = head[arc] - leaves
            if _is_shortcut(distance, row, other, length[arc]):
                _relax(distance, row, other, length[arc], distance.shape[1])
                if not queued[other]:
                    queued[other] = True
                    ring[added % core] = other
                    added += 1


@kernel
def _is_shortcut(distance: Distances, tail: int, head: int, length: int) -> bool:
    """Say whether an arc would bring `head` closer to any source."""
    near, far = np.uint64(tail), np.uint64(head)
    gain = np.int32(0)
    for column in range(distance.shape[1]):
        gain = max(gain, np.int32(distance[far, column] - distance[near, column]))
    return bool(gain > length)


@inlined
def _relax(distance: Distances, tail: int, head: int, length: int, sources: int) -> None:
    """Extend the first sources' paths to `tail` by an arc."""
    near, far = np.uint64(tail), np.uint64(head)
    for column in range(sources):
        extended = np.int32(distance[near, column] + length)
        distance[far, column] = min(distance[far, column], extended)


@kernel
def _search_breadth_first(graph: Elimination, first: int, column: int, distance: Distances) -> None:
    """Fill WORD columns, from `column` on, with the distances from the core nodes from `first` on.

    No core node may have been eliminated, so that every arc has length 1.
    """
    start, _, _, head, _, _ = graph.rows
    leaves, core = graph.leaves, len(distance)
    seen = np.zeros(core, np.int64)
    arriving = np.zeros(core, np.int64)
    visited = np.empty(core + 1, np.int64)
    frontier = np.empty(core, np.int64)
    fresh = np.empty(core, np.int64)

    visits = min(WORD, core - first)
    for bit in range(visits):
        visited[bit], arriving[first + bit] = first + bit, 1 << bit
    level = 0
    while visits:
        width = 0
        for place in range(visits):
            row = visited[place]
            frontier[width], fresh[width] = row, arriving[row] & ~seen[row]
            seen[row] |= arriving[row]
            arriving[row] = 0
            width += fresh[width] != 0
        visits = 0
        for place in range(width):
            row, sources = frontier[place], fresh[place]
            _record_level(distance, row, column, sources, level)
            for arc in range(np.uint64(start[leaves + row]), np.uint64(start[leaves + row + 1])):
                visited[visits] = other = np.uint64(head[arc] - leaves)
                visits += arriving[other] == 0
                arriving[other] |= sources
        level += 1


@kernel
def _record_level(distance: Distances, row: int, column: int, sources: int, level: int) -> None:
    """Note that the sources whose bits are set lie at `level` from a node."""
    for bit in range(min(WORD, distance.shape[1] - column)):
        if sources >> bit & 1:
            distance[row, np.uint64(column + bit)] = level
