"""The metrics of a layer: the lengths of its links, and how its sites reach the centers."""

import heapq
import math

import numpy as np

from ensemble.kernels import BoolArray, Edges, FloatArray, IntArray, kernel
from ensemble.kernels.sets import root_of
from ensemble.metrics.adjacency import adjacency
from ensemble.metrics.centers import UNREACHED, spread
from ensemble.metrics.layer import Layer


def wire_length(layer: Layer) -> float:
    return float(layer.lengths.sum())


def longest_link(layer: Layer) -> float:
    return float(layer.lengths.max()) if len(layer.links) else math.nan


def wire_ratio(layer: Layer) -> float:
    shortest = layer.sites.tree_length
    return wire_length(layer) / shortest if shortest and layer.fits_plane else math.nan


def along_grid(layer: Layer) -> float:
    sites, branches = len(layer.sites), layer.sites.branch_keys
    if not (len(branches) and len(layer.links)):
        return math.nan
    low, high = np.sort(layer.links, axis=1).T
    keys = low * sites + high
    nearest = branches.take(np.searchsorted(branches, keys), mode="clip")
    return float(np.mean((nearest == keys) & (high < sites)))


def max_hops(layer: Layer) -> float:
    hops, order = np.full(layer.nodes, UNREACHED), np.empty(layer.nodes, np.int64)
    spread(adjacency(layer.nodes, layer.links), layer.centers, hops, order)
    hops = hops[: len(layer.sites)]
    return math.nan if hops.min() == UNREACHED else float(hops.max())


def mean_delay(layer: Layer) -> float:
    return float(_site_delays(layer).mean())


def max_delay(layer: Layer) -> float:
    return float(_site_delays(layer).max())


def _site_delays(layer: Layer) -> FloatArray:
    """Return the delays of the sites other than the centers, or one NaN if any is undefined."""
    if np.isfinite(layer.delays).all():
        delays = _distances_from(layer.centers, layer.nodes, layer.links, layer.delays)
        delays = delays[_other_sites(layer)]
        if len(delays) and np.isfinite(delays).all():
            return delays
    return np.array([np.nan])


def why_no_delay(layer: Layer) -> str:
    if np.isfinite(layer.delays).all():
        return "a site has no path to a center, or there is no other site"
    return (
        f"lengths are in {layer.unit}, not km; give each link a delay, or give the grid and "
        "coordinates in degrees (--grid, --coordinates, --geographic)"
    )


def _other_sites(layer: Layer) -> IntArray:
    return np.delete(np.arange(len(layer.sites)), layer.centers[layer.centers < len(layer.sites)])


@kernel
def _distances_from(sources: IntArray, nodes: int, links: Edges, weights: FloatArray) -> FloatArray:
    """Run Dijkstra's search from all sources at once. Arc 2k + e leaves end e of link k."""
    first_arc, next_arc = np.full(nodes, -1), np.empty(2 * len(links), np.int64)
    for arc in range(len(next_arc)):
        tail = links[arc // 2, arc % 2]
        next_arc[arc], first_arc[tail] = first_arc[tail], arc
    distances, heap = np.full(nodes, np.inf), [(0.0, source) for source in sources]
    while heap:
        distance, node = heapq.heappop(heap)
        if distance < distances[node]:
            distances[node], arc = distance, first_arc[node]
            while arc >= 0:
                head = links[arc // 2, 1 - arc % 2]
                if distances[head] == np.inf:
                    heapq.heappush(heap, (distance + weights[arc // 2], head))
                arc = next_arc[arc]
    return distances


def protected(layer: Layer) -> float:
    """Return the share of the other sites that reach a center whichever one link fails."""
    safe = _has_two_paths(layer.nodes, layer.links, layer.centers)[_other_sites(layer)]
    return float(safe.mean()) if len(safe) else math.nan


@kernel
def _has_two_paths(nodes: int, edges: Edges, centers: IntArray) -> BoolArray:
    """Find the nodes that have two paths to the centers, with no link in common.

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
    safe = np.zeros(nodes, np.bool_)
    for node in order[:reached]:
        safe[node] = hops[root_of(top, node)] == 0
    return safe
