from collections import Counter

import networkx as nx
import numpy as np

from ensemble.kernels.random import seeded
from ensemble.models.switching import (
    NO_ROW,
    can_switch,
    edge_set,
    find_edge,
    is_connected,
    random_edge,
    shuffle_connected,
    switch,
)
from support.graphs import assert_realises, canonical
from tests.degrees.oracles import SIGNIFICANCE, fit_p_value


def test_an_edge_set_keeps_step_with_a_networkx_multigraph():
    edges = np.random.default_rng(1).integers(12, size=(40, 2))
    mirror, graph, rng = nx.MultiGraph(edges.tolist()), edge_set(edges), seeded(1)
    assert nx.number_of_selfloops(mirror) > 0
    assert nx.Graph(mirror).number_of_edges() < 40
    for _ in range(2000):
        (u, v), (x, y) = random_edge(edges, rng), random_edge(edges, rng)
        assert (find_edge(graph, u, x) != NO_ROW) == mirror.has_edge(u, x)
        taken = mirror.has_edge(u, x) or mirror.has_edge(v, y)
        assert can_switch(graph, u, v, x, y) == (len({x, y} - {u, v}) == 2 and not taken)
        if can_switch(graph, u, v, x, y):
            switch(graph, u, v, x, y)
            mirror.remove_edges_from([(u, v), (x, y)])
            mirror.add_edges_from([(u, x), (v, y)])
    assert canonical(edges.tolist()) == canonical(mirror.edges())


def test_a_random_edge_is_uniform_in_row_and_direction():
    edges, rng = np.array([[0, 1], [1, 2], [0, 1]]), seeded(1)
    drawn = Counter(random_edge(edges, rng) for _ in range(3000))
    assert fit_p_value(drawn, {(0, 1): 2, (1, 0): 2, (1, 2): 1, (2, 1): 1}) > SIGNIFICANCE


def test_is_connected_agrees_with_networkx():
    for seed in range(200):
        graph = nx.gnm_random_graph(12, 14, seed=seed)
        assert is_connected(12, np.array(list(graph.edges))) == nx.is_connected(graph)


def test_a_shuffled_cycle_is_still_one_cycle():
    cycle = np.array(list(nx.cycle_graph(12).edges))
    shuffled = [shuffle_connected(12, cycle, seeded(seed)) for seed in range(50)]
    for edges in shuffled:
        assert_realises(edges, [2] * 12)
    assert len({canonical(edges.tolist()) for edges in shuffled}) > 40
