"""Find the nodes that reach a control center, and the center of a layer that names none."""

import numpy as np

from ensemble.kernels import Edges, IntArray, kernel
from ensemble.metrics.adjacency import Adjacency, adjacency
from ensemble.metrics.connectivity import connectivity

UNREACHED = -1


@kernel
def spread(graph: Adjacency, sources: IntArray, hops: IntArray, order: IntArray) -> int:
    """Search breadth first through the nodes that `hops` calls UNREACHED, and count those found."""
    reached = 0
    for source in sources:
        if hops[source] == UNREACHED:
            hops[source], order[reached] = 0, source
            reached += 1
    taken = 0
    while taken < reached:
        node = order[taken]
        taken += 1
        for arc in range(graph.start[node], graph.start[node + 1]):
            if hops[graph.head[arc]] == UNREACHED:
                hops[graph.head[arc]], order[reached] = hops[node] + 1, graph.head[arc]
                reached += 1
    return reached


@kernel
def default_center(nodes: int, edges: Edges) -> int:
    """Return the first node of the largest component with the least total distance to the rest.

    A search from s bounds the total of every v from below, by the sum of |d(s, v) − d(s, w)| over
    all w. The node with the lowest bound is searched next, so most never are.
    """
    graph = adjacency(nodes, edges)
    parts = connectivity(graph)
    members = parts.order[parts.bounds[parts.largest] : parts.bounds[parts.largest + 1]]
    never, size = nodes * nodes, len(members)
    bound, hops = np.full(nodes, never), np.full(nodes, UNREACHED)
    order, by_level = np.empty(nodes, np.int64), np.empty(nodes, np.int64)
    for node in members:
        if size <= 2 or graph.start[node + 1] - graph.start[node] > 1:  # a leaf's neighbour wins
            bound[node] = 0

    best, least = nodes, never
    while True:
        source = 0
        for node in range(nodes):
            if bound[node] < bound[source]:
                source = node
        if (bound[source], source) >= (least, best) or bound[source] == never:
            return best
        order[0], bound[source], total = source, never, 0
        spread(graph, order[:1], hops, order)
        for node in members:
            total += hops[node]
        if (total, source) < (least, best):
            least, best = total, source
        level, by_level[0] = 0, total
        for nearer in range(size):
            node = order[nearer]
            if hops[node] > level:  # one step further from `nearer` nodes, and closer to the rest
                level += 1
                by_level[level] = by_level[level - 1] + 2 * nearer - size
            bound[node], hops[node] = max(bound[node], by_level[level]), UNREACHED
