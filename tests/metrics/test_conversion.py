import random

import networkx as nx
import numpy as np
import pytest

from ensemble.metrics.conversion import edge_array


@pytest.mark.parametrize("label", [int, float, np.int32, bool])
def test_an_edge_may_name_its_nodes_by_any_equal_value(label):
    graph = nx.empty_graph(3)
    assert edge_array(graph)[1].shape == (0, 2)
    graph.add_edge(label(1), label(0))
    assert edge_array(graph)[1].tolist() == [[0, 1]]


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph])
@pytest.mark.parametrize("label", [int, float, str, lambda v: 3 * v - 5, lambda v: v % 2 or v])
def test_edges_come_in_networkxs_order_on_which_last_digits_depend(kind, label):
    rng = random.Random(1)
    graph = kind([(label(rng.randrange(12)), label(rng.randrange(12))) for _ in range(60)])
    one_way = nx.subgraph_view(graph, filter_edge=lambda u, v, *_: str(u) < str(v))
    for each in graph, graph.subgraph(list(graph)[2:]), one_way:
        nodes, edges = edge_array(each)
        labels = sorted(each)
        assert nodes == len(each)
        assert [(labels[u], labels[v]) for u, v in edges] == list(each.edges())
