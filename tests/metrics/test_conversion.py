import random

import networkx as nx
import pytest

from ensemble.metrics.conversion import edge_array


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph])
@pytest.mark.parametrize("label", [int, float, str, lambda v: 3 * v - 5, lambda v: v % 2 or v])
def test_edges_come_in_networkxs_order_on_which_last_digits_depend(kind, label):
    rng = random.Random(1)
    graph = kind([(label(rng.randrange(12)), label(rng.randrange(12))) for _ in range(60)])
    for each in graph, graph.subgraph(list(graph)[2:]):
        nodes, edges = edge_array(each)
        labels = sorted(each)
        assert nodes == len(each)
        assert [(labels[u], labels[v]) for u, v in edges] == list(each.edges())
