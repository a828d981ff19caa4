"""The lengths and delays of a layer's links."""

import heapq
import math

import numpy as np

from ensemble.grid.sites import MS_PER_KM, Sites
from ensemble.kernels import Edges, FloatArray, IntArray, kernel
from ensemble.metrics.adjacency import adjacency


@kernel
def link_lengths(points: FloatArray, links: Edges) -> FloatArray:
    lengths = np.empty(len(links))
    for link in range(len(links)):
        lengths[link] = _distance(points, links[link, 0], links[link, 1])
    return lengths


@kernel
def _distance(points: FloatArray, u: int, v: int) -> float:
    return math.hypot(points[u, 0] - points[v, 0], points[u, 1] - points[v, 1])


def wire_length(sites: Sites, links: Edges) -> float:
    return float(link_lengths(sites.points, links).sum())


def longest_link(sites: Sites, links: Edges) -> float:
    return float(link_lengths(sites.points, links).max()) if len(links) else math.nan


def wire_ratio(sites: Sites, links: Edges) -> float:
    return wire_length(sites, links) / sites.tree_length if sites.tree_length else math.nan


def along_grid(sites: Sites, links: Edges) -> float:
    if not (len(sites.branch_keys) and len(links)):
        return math.nan
    return _count_among(sites.branch_keys, len(sites), links) / len(links)


@kernel
def _count_among(keys: IntArray, nodes: int, links: Edges) -> int:
    found = 0
    for link in range(len(links)):
        key = min(links[link, 0], links[link, 1]) * nodes + max(links[link, 0], links[link, 1])
        found += keys[min(np.searchsorted(keys, key), len(keys) - 1)] == key
    return found


def mean_delay(sites: Sites, links: Edges, centers: IntArray) -> float:
    return float(_delays(sites, links, centers).mean())


def max_delay(sites: Sites, links: Edges, centers: IntArray) -> float:
    return float(_delays(sites, links, centers).max())


def _delays(sites: Sites, links: Edges, centers: IntArray) -> FloatArray:
    """Return those of the sites other than the centers, or one NaN if they are undefined."""
    lengths = np.delete(_path_lengths(sites.points, links, centers), centers)
    defined = sites.plane.unit == "km" and len(lengths) and np.isfinite(lengths).all()
    return MS_PER_KM * lengths if defined else np.array([np.nan])


@kernel
def _path_lengths(points: FloatArray, links: Edges, centers: IntArray) -> FloatArray:
    """Run Dijkstra's search from all centers at once."""
    graph, lengths = adjacency(len(points), links), np.full(len(points), np.inf)
    heap = [(0.0, center) for center in centers]
    while heap:
        length, node = heapq.heappop(heap)
        if length < lengths[node]:
            lengths[node] = length
            for other in graph.head[graph.start[node] : graph.start[node + 1]]:
                if lengths[other] == np.inf:
                    heapq.heappush(heap, (length + _distance(points, node, other), other))
    return lengths
