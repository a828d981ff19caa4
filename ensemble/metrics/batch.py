"""Measure every metric of a graph in one call."""

import numpy as np

from ensemble.kernels import Edges, FloatArray, kernel
from ensemble.metrics.adjacency import adjacency, peel
from ensemble.metrics.clustering import assortativity, clustering
from ensemble.metrics.connectivity import component, connectivity
from ensemble.metrics.elimination import eliminate
from ensemble.metrics.paths import path_lengths
from ensemble.metrics.spectrum import gap_floor, spectral_gap


@kernel
def measure_into(nodes: int, edges: Edges, row: FloatArray) -> None:
    """Write the metrics of one graph into `row`, in the order of METRICS."""
    graph = adjacency(nodes, edges)
    peeling = peel(graph)
    parts = connectivity(graph)
    connected = parts.components == 1

    largest = graph if connected else component(graph, parts, parts.largest)
    reduced = eliminate(largest, peeling if connected else peel(largest))
    diameter, avg_path = path_lengths(reduced)
    gap = spectral_gap(reduced)
    for index in range(parts.components):
        if index == parts.largest:
            continue
        members = parts.order[parts.bounds[index] : parts.bounds[index + 1]]
        volume = 0
        for member in members:
            volume += graph.degree[member]
        if gap_floor(len(members), volume) < gap:
            other = component(graph, parts, index)
            gap = min(gap, spectral_gap(eliminate(other, peel(other))))

    max_degree = 0
    for node in range(nodes):
        max_degree = max(max_degree, graph.degree[node])
    mean_clustering, transitivity = clustering(graph, peeling)

    values = (
        float(nodes),
        float(len(edges)),
        float(max_degree),
        len(edges) / nodes,
        1.0 if graph.start[nodes] == 2 * len(edges) else 0.0,
        1.0 if connected else 0.0,
        float(parts.components),
        len(largest.degree) / nodes,
        diameter if connected else np.nan,
        avg_path if connected else np.nan,
        diameter,
        avg_path,
        mean_clustering,
        transitivity,
        assortativity(edges, graph.degree),
        gap,
        float(parts.bridges),
        float(parts.cut_nodes),
        float(peeling.core_nodes),
    )
    for column, value in enumerate(values):
        row[column] = value


@kernel
def local_metrics(nodes: int, edges: Edges) -> tuple[float, float, float]:
    """Return clustering, transitivity and assortativity alone."""
    graph = adjacency(nodes, edges)
    mean_clustering, transitivity = clustering(graph, peel(graph))
    return mean_clustering, transitivity, assortativity(edges, graph.degree)
