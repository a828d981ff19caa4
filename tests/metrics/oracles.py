"""Every metric by its definition, from igraph, networkx and a dense eigensolver."""

import igraph
import networkx as nx
import numpy as np
import pytest

from ensemble import measure
from ensemble.metrics.conversion import edge_array


def dense_gap(nodes, edges, components):
    adjacency = np.zeros((nodes, nodes))
    np.add.at(adjacency, tuple(edges.T), 1)
    adjacency += adjacency.T
    degree = adjacency.sum(axis=1)
    scale = 1 / np.sqrt(np.maximum(degree, 1))
    eigenvalues = np.linalg.eigvalsh(scale[:, None] * (np.diag(degree) - adjacency) * scale)
    return eigenvalues[components] if components < nodes else None


def expected_metrics(nodes, edges):
    graph = igraph.Graph(nodes, edges.tolist())
    merged = graph.copy().simplify()
    components = graph.connected_components()
    largest = graph.subgraph(max(components, key=lambda members: (len(members), -min(members))))
    diameter = largest.diameter() if largest.vcount() > 1 else None
    avg_path = largest.average_path_length() if largest.vcount() > 1 else None
    connected = len(components) == 1
    degree = np.array(graph.degree())
    degrees_vary = len(set(degree[degree > 0])) > 1
    return {
        "nodes": nodes,
        "edges": len(edges),
        "max_degree": degree.max(),
        "density": len(edges) / nodes,
        "simple": graph.is_simple(),
        "connected": connected,
        "components": len(components),
        "largest_component": largest.vcount() / nodes,
        "diameter": diameter if connected else None,
        "avg_path": avg_path if connected else None,
        "lcc_diameter": diameter,
        "lcc_avg_path": avg_path,
        "clustering": merged.transitivity_avglocal_undirected(mode="zero"),
        "transitivity": merged.transitivity_undirected(mode="zero"),
        "assortativity": graph.assortativity_degree(directed=False) if degrees_vary else None,
        "spectral_gap": dense_gap(nodes, edges, len(components)),
        "bridges": len(graph.bridges()),
        "cut_nodes": len(graph.articulation_points()),
        "core_nodes": sum(shell >= 2 for shell in merged.coreness()),
    }


def assert_matches_oracles(graph: nx.Graph):
    measured = measure(graph).as_dict()
    for name, expected in expected_metrics(*edge_array(graph)).items():
        if isinstance(expected, float):
            slack = 1e-10 if name == "assortativity" else 0  # it alone can cancel to zero
            expected = pytest.approx(expected, rel=1e-9, abs=slack)
        assert measured[name] == expected, name
