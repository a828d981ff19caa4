"""Paths and gap are exact however far elimination gets."""

import random

import networkx as nx
import pytest

from ensemble.metrics.adjacency import adjacency, peel
from ensemble.metrics.conversion import edge_array
from ensemble.metrics.elimination import eliminate
from ensemble.metrics.paths import BLOCK, WORD
from ensemble.metrics.spectrum import WIDE_GAP, spectral_gap
from tests.metrics.oracles import assert_matches_oracles
from tests.metrics.shapes import near_tree, shuffled, tree


def eliminated(graph):
    merged = adjacency(*edge_array(graph))
    return eliminate(merged, peel(merged))


def remainder(graph):
    return len(graph) - eliminated(graph).eliminated


def expander_with_trimmings(rng):
    """Hang trees, chains, loops and parallel edges on a graph that resists elimination."""
    graph = nx.MultiGraph(nx.random_regular_graph(rng.randint(16, 24), 300, seed=rng))
    for new in range(300, 300 + rng.randint(1, 100)):
        graph.add_edges_from((new, rng.randint(0, new)) for _ in range(rng.randint(0, 2)))
        graph.add_edge(new, rng.randrange(new))
    return shuffled(graph, rng)


def test_a_tree_is_all_leaves_but_its_root():
    assert eliminated(tree(100, random.Random(1))).leaves == 99


@pytest.mark.parametrize(
    "graph",
    [
        near_tree(500, random.Random(1)),
        nx.cycle_graph(500),
        nx.ladder_graph(200),
        nx.wheel_graph(300),
        nx.complete_bipartite_graph(3, 300),
        nx.grid_2d_graph(20, 20),
        nx.complete_graph(9),
    ],
)
def test_graphs_that_need_few_new_edges_are_eliminated_to_one_node(graph):
    assert remainder(graph) == 1
    assert_matches_oracles(graph)


@pytest.mark.parametrize("graph", [nx.gnp_random_graph(150, 0.7, seed=1), nx.complete_graph(60)])
def test_a_dense_graph_is_all_remainder(graph):
    assert remainder(graph) == len(graph)
    assert_matches_oracles(graph)


@pytest.mark.slow
def test_graphs_that_leave_a_remainder_match_the_oracles():
    rng = random.Random(3)
    for _ in range(25):
        graph = expander_with_trimmings(rng)
        assert remainder(graph) > 1
        assert_matches_oracles(graph)


def test_a_shallow_core_is_left_whole():
    graph = nx.random_regular_graph(5, 300, seed=1)
    nx.add_path(graph, range(299, 350))
    assert remainder(graph) == 300
    assert_matches_oracles(graph)


@pytest.mark.slow_except("19-*")
@pytest.mark.parametrize(("chain", "wide"), [(19, True), (60, False)])
def test_a_deep_core_that_resists_elimination_loses_its_chains(chain, wide):
    rng = random.Random(chain)
    for _ in range(10):
        graph = expander_with_trimmings(rng)
        hubs = [node for node, degree in graph.degree if degree > 10]
        nx.add_path(graph, [hubs[-1], *range(1000, 1000 + chain), hubs[-2]])
        result = eliminated(graph)
        assert result.leaves < result.eliminated < len(graph) - 1
        assert (spectral_gap(result) > WIDE_GAP) == wide
        assert_matches_oracles(graph)


@pytest.mark.slow
def test_a_deep_core_too_dense_to_eliminate_matches_the_oracles():
    graph = nx.circulant_graph(1900, range(1, 89))
    assert remainder(graph) == 1900
    assert_matches_oracles(graph)


def test_gaps_on_both_sides_of_wide_match_the_oracles():
    # Each further link between two expanders widens the gap.
    rng = random.Random(4)
    graph = nx.disjoint_union_all(nx.random_regular_graph(20, 200, seed=rng) for _ in range(2))
    gaps = []
    for _ in range(40):
        graph.add_edge(rng.randrange(200), rng.randrange(200, 400))
        assert remainder(graph) > 1
        assert_matches_oracles(graph)
        gaps.append(spectral_gap(eliminated(graph)))
    assert min(gaps) < WIDE_GAP < max(gaps)


@pytest.mark.parametrize("core", [WORD, BLOCK, 2 * BLOCK])
@pytest.mark.parametrize("extra", [-1, 0, 1, 2])
def test_cores_that_just_fill_their_blocks_match_the_oracles(core, extra):
    rng = random.Random(core)
    nodes = core + extra
    for graph in nx.cycle_graph(nodes), nx.gnp_random_graph(nodes, 0.4, seed=rng):
        graph.add_edges_from((new, rng.randrange(new)) for new in range(nodes, 2 * nodes))
        assert_matches_oracles(shuffled(graph, rng))


@pytest.mark.parametrize(
    "graph",
    [
        nx.barbell_graph(250, 2),
        nx.lollipop_graph(150, 300),
        nx.complete_bipartite_graph(170, 180),
        nx.hypercube_graph(10),
        nx.grid_graph([10, 10, 10], periodic=True),
    ],
)
def test_remainders_with_bottlenecks_or_symmetry_match_the_oracles(graph):
    assert remainder(graph) > 1
    assert_matches_oracles(graph)
