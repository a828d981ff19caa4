"""The metrics that a switch can change, and how the search keeps track of them.

A *local* metric is a sum over edges or triangles, and is updated from the four nodes of a switch.
A *global* one has to be measured on the whole graph.
"""

from typing import NamedTuple

import numpy as np

from ensemble.kernels import BoolArray, FloatArray, IntArray, kernel
from ensemble.kernels.memory import full, new_pool
from ensemble.metrics.adjacency import Adjacency, peel
from ensemble.metrics.betweenness import max_betweenness
from ensemble.metrics.clustering import assortativity, clustering
from ensemble.metrics.connectivity import connectivity, core_bridges
from ensemble.metrics.elimination import eliminate
from ensemble.metrics.paths import path_lengths
from ensemble.metrics.spectrum import spectral_gap
from ensemble.models.stubs import Pairing, list_edges, switch_stubs

LOCAL = ("clustering", "transitivity", "assortativity")
GLOBAL = (
    "bridges", "cut_nodes", "core_nodes", "diameter", "avg_path", "spectral_gap", "max_betweenness",
)  # fmt: skip
TRACKED_METRICS = (*LOCAL, *GLOBAL)

CLUSTERING, TRANSITIVITY, ASSORTATIVITY = range(len(LOCAL))
BRIDGES, CUT_NODES, CORE_NODES, DIAMETER, AVG_PATH, GAP, BETWEENNESS = range(
    3, len(TRACKED_METRICS)
)


class LocalWeights(NamedTuple):
    """What one more of something adds to a local metric."""

    corner: FloatArray
    """To clustering: a triangle at each node."""
    triangle: float
    """To transitivity: a triangle anywhere."""
    product: float
    """To assortativity: a unit of the sum, over edges, of the product of their ends' degrees."""


def local_weights(degrees: IntArray) -> LocalWeights:
    """Find the constants of the local metrics, which depend on the degrees alone."""
    d = degrees.astype(np.float64)
    wedges = d * (d - 1) / 2
    spread = (d * (d - (d * d).sum() / max(d.sum(), 1)) ** 2).sum()
    corner = 1 / (len(d) * np.maximum(wedges, 1))
    return LocalWeights(corner, 3 / max(wedges.sum(), 1), 2 / spread if spread else 0.0)


def measure_tracked(graph: Pairing, wanted: BoolArray) -> FloatArray:
    """Measure a connected graph afresh. A metric that is not `wanted` may be left as NaN."""
    values = np.full(len(TRACKED_METRICS), np.nan)
    measure_local(graph, values)
    if wanted[len(LOCAL) :].any():
        measure_global(graph, wanted, values)
    return values


@kernel
def as_adjacency(graph: Pairing) -> Adjacency:
    """View the graph as the metrics do."""
    pool = new_pool(len(graph.degree))
    once = full(pool, len(graph.head), 1, np.int64)
    return Adjacency(graph.start, graph.head, once, graph.degree, pool)


@kernel
def measure_local(graph: Pairing, values: FloatArray) -> None:
    lists = as_adjacency(graph)
    values[CLUSTERING], values[TRANSITIVITY] = clustering(lists, peel(lists))
    values[ASSORTATIVITY] = assortativity(list_edges(graph), graph.degree)


@kernel
def switch_and_update(
    graph: Pairing, a: int, b: int, weights: LocalWeights, values: FloatArray
) -> None:
    """Switch the stubs a and b, and bring the local metrics up to date."""
    u, v, x, y = graph.tail[a], graph.head[a], graph.tail[b], graph.head[b]
    # The four nodes are distinct, so no triangle holds both old edges, or both new ones.
    uv, uv_added = _triangles_on(graph, u, v, weights.corner)
    xy, xy_added = _triangles_on(graph, x, y, weights.corner)
    switch_stubs(graph, a, b)
    ux, ux_added = _triangles_on(graph, u, x, weights.corner)
    vy, vy_added = _triangles_on(graph, v, y, weights.corner)
    products = (graph.degree[u] - graph.degree[y]) * (graph.degree[x] - graph.degree[v])
    values[CLUSTERING] += (ux_added + vy_added) - (uv_added + xy_added)
    values[TRANSITIVITY] += weights.triangle * (ux + vy - uv - xy)
    values[ASSORTATIVITY] += weights.product * products


@kernel
def _triangles_on(graph: Pairing, u: int, v: int, corner: FloatArray) -> tuple[int, float]:
    """Count the triangles on the edge u–v, and sum what they add to clustering."""
    triangles, added = 0, 0.0
    for stub in range(graph.start[u], graph.start[u + 1]):
        graph.mark[graph.head[stub]] = 1
    for stub in range(graph.start[v], graph.start[v + 1]):
        if graph.mark[graph.head[stub]]:
            triangles += 1
            added += corner[u] + corner[v] + corner[graph.head[stub]]
    for stub in range(graph.start[u], graph.start[u + 1]):
        graph.mark[graph.head[stub]] = 0
    return triangles, added


@kernel
def measure_global(graph: Pairing, wanted: BoolArray, values: FloatArray) -> None:
    """Measure the `wanted` metrics of a connected graph, other than the local ones."""
    lists = as_adjacency(graph)
    peeling = peel(lists)
    values[CORE_NODES] = peeling.core_nodes
    if wanted[BRIDGES] or wanted[CUT_NODES]:
        parts = connectivity(lists)
        values[BRIDGES], values[CUT_NODES] = parts.bridges, parts.cut_nodes
    if wanted[DIAMETER] or wanted[AVG_PATH] or wanted[GAP]:
        reduced = eliminate(lists, peeling)
        if wanted[DIAMETER] or wanted[AVG_PATH]:
            values[DIAMETER], values[AVG_PATH] = path_lengths(reduced)
        if wanted[GAP]:
            values[GAP] = spectral_gap(reduced)
    if wanted[BETWEENNESS]:
        values[BETWEENNESS] = max_betweenness(len(graph.degree), list_edges(graph))


@kernel
def count_weak_points(graph: Pairing) -> int:
    """Count the necks and dead ends of a connected graph.

    A *neck* is an edge that alone joins two parts, each with a cycle. A *dead end* is a node with
    several neighbours, all but one of them leaves. They are the quickest way to long paths and a
    small gap, so a search would make many, and builders avoid them.
    """
    lists = as_adjacency(graph)
    necks = core_bridges(lists, peel(lists))
    dead_ends = 0
    for node in range(len(graph.degree)):
        ways_on = 0
        for stub in range(graph.start[node], graph.start[node + 1]):
            ways_on += graph.degree[graph.head[stub]] > 1
        dead_ends += ways_on == 1 and graph.degree[node] > 1
    return necks + dead_ends
