"""Find a layer's control center, and how far its sites are from the centers."""

import numpy as np

from ensemble.grid.sites import Sites
from ensemble.kernels import Edges, IntArray, kernel
from ensemble.kernels.sets import root_of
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


def max_hops(sites: Sites, links: Edges, centers: IntArray) -> float:
    return _max_hops(len(sites), links, centers)


def protected(sites: Sites, links: Edges, centers: IntArray) -> float:
    return _protected(len(sites), links, centers)


@kernel
def _max_hops(nodes: int, edges: Edges, centers: IntArray) -> float:
    hops, order = np.full(nodes, UNREACHED), np.empty(nodes, np.int64)
    reached = spread(adjacency(nodes, edges), centers, hops, order)
    return float(hops[order[-1]]) if reached == nodes else np.nan


@kernel
def _protected(nodes: int, edges: Edges, centers: IntArray) -> float:
    """Return the share of the other nodes that reach a center whichever one link fails.

    With the centers merged, a link of the search tree is safe if another link closes a cycle over
    it. `top` skips the links that are known to be, so that each is marked once.
    """
    graph = adjacency(nodes, edges)
    hops, order = np.full(nodes, UNREACHED), np.empty(nodes, np.int64)
    reached = spread(graph, centers, hops, order)
    above, top = np.full(nodes, UNREACHED), np.arange(nodes)
    for node in order[:reached]:
        for arc in range(graph.start[node], graph.start[node + 1]):
            if hops[graph.head[arc]] < hops[node]:
                above[node] = graph.head[arc]
    for node in order[:reached]:
        for arc in range(graph.start[node], graph.start[node + 1]):
            other = graph.head[arc]
            if (above[node] == other or above[other] == node) and graph.multiplicity[arc] == 1:
                continue
            low, high = root_of(top, node), root_of(top, other)
            while low != high and hops[low] + hops[high] > 0:
                if hops[low] < hops[high]:
                    low, high = high, low
                top[low] = above[low]
                low = root_of(top, low)
    safe = 0
    for node in order[len(centers) : reached]:
        safe += hops[root_of(top, node)] == 0
    return safe / (nodes - len(centers)) if nodes > len(centers) else np.nan
