"""Peak betweenness, against networkx and igraph."""

from itertools import pairwise

import igraph
import networkx as nx
import numpy as np
import pytest

from ensemble.metrics.betweenness import max_betweenness


def ours(graph):
    graph = nx.convert_node_labels_to_integers(graph)
    return max_betweenness(len(graph), np.array(list(graph.edges()), np.int64).reshape(-1, 2))


def by_networkx(graph):
    return pytest.approx(max(nx.betweenness_centrality(nx.Graph(graph)).values()), rel=1e-12)


def chain_of_diamonds(diamonds, width):
    """Join each of the hubs 0, ..., diamonds to the next by `width` paths of two edges."""
    return nx.Graph(
        (end, (hubs, middle))
        for hubs in pairwise(range(diamonds + 1))
        for middle in range(width)
        for end in hubs
    )


def test_every_graph_of_up_to_seven_nodes():
    for graph in nx.graph_atlas_g()[1:]:
        assert ours(graph) == by_networkx(graph)


@pytest.mark.parametrize("edges", [25, 45, 60, 200])
def test_random_multigraphs_count_as_their_simple_graphs(edges):
    rng = np.random.default_rng(edges)
    for _ in range(20):
        graph = nx.empty_graph(50, nx.MultiGraph)
        graph.add_edges_from(rng.integers(50, size=(edges, 2)).tolist())
        assert ours(graph) == by_networkx(graph)


def test_a_lattice_with_more_paths_than_an_integer_holds():
    lattice = igraph.Graph.Lattice([40, 40], circular=False)
    expected = max(lattice.betweenness()) / (1599 * 1598 / 2)
    assert ours(lattice.to_networkx()) == pytest.approx(expected, rel=1e-12)


def test_a_chain_with_more_paths_than_a_float_holds():
    # 3^700 paths join the ends. The middle hub parts two equal halves, and carries half the
    # paths of the three pairs within each diamond beside it.
    graph = chain_of_diamonds(700, 3)
    others = len(graph) - 1
    assert ours(graph) == pytest.approx(((others / 2) ** 2 + 3) / (others * (others - 1) / 2))


def test_huge_and_small_counts_of_paths_meet():
    # Closed into a ring, the chain is reached by 3^330 paths one way and by one path the other.
    graph = chain_of_diamonds(330, 3)
    nx.add_path(graph, [330, *range(1000, 1659), 0])
    expected = max(igraph.Graph.from_networkx(graph).betweenness())
    assert ours(graph) == pytest.approx(expected / ((len(graph) - 1) * (len(graph) - 2) / 2))


@pytest.mark.slow
def test_a_long_path_needs_no_search():
    assert ours(nx.path_graph(100_001)) == pytest.approx(50_000**2 / (100_000 * 99_999 / 2))
