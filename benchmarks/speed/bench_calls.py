"""Time single calls on cyber graphs, beside igraph."""

from unittest.mock import patch

import igraph
import numpy as np

import ensemble
from benchmarks.measuring import least_seconds, print_table
from benchmarks.speed.peers import igraph_metrics
from ensemble.metrics.betweenness import max_betweenness
from ensemble.metrics.conversion import edge_array
from ensemble.metrics.metric_table import PAPER_METRICS


def drawn(nodes):
    degrees = ensemble.sample_degrees(nodes, round(1.04 * nodes), seed=1)
    graph = ensemble.generate("boyaci", degrees, seed=1)
    return graph, igraph.Graph(nodes, list(graph.edges))


def row(name, nodes, ours, theirs):
    assert np.allclose(ours(), theirs(), rtol=1e-8)
    fast, slow = np.min([[least_seconds(ours), least_seconds(theirs)] for _ in range(3)], axis=0)
    return [name, f"{nodes:,}", f"{1e3 * fast:.3g}", f"{1e3 * slow:,.1f}", f"{slow / fast:.0f}×"]


def measuring(nodes):
    graph, peer = drawn(nodes)

    def ours():
        found = ensemble.measure(graph)
        return [getattr(found, name) for name in PAPER_METRICS]

    return row("`measure` on a networkx graph", nodes, ours, lambda: igraph_metrics(peer))


def betweenness(nodes):
    graph, peer = drawn(nodes)
    arrays, pairs = edge_array(graph), (nodes - 1) * (nodes - 2) / 2
    ours, theirs = lambda: max_betweenness(*arrays), lambda: max(peer.betweenness()) / pairs
    return row("`max_betweenness`", nodes, ours, theirs)


def main():
    rows = [measuring(300), measuring(2_000), betweenness(10_000)]
    print_table(["Call", "Nodes", "ensemble, ms", "igraph + SciPy, ms", "Ratio"], rows)
    graph = drawn(300)[0]
    private = least_seconds(lambda: edge_array(graph))
    with patch("ensemble.metrics.conversion.neighbours_by_node", lambda graph: graph.adj):
        ratio = least_seconds(lambda: edge_array(graph)) / private
    print(f"Reading 300 nodes through networkx's public views takes {ratio:.0f} times as long.")
