import random

import networkx as nx
import numpy as np
import pytest

from ensemble import measure
from ensemble.metrics.conversion import edge_array
from ensemble.metrics.measuring import measure_many
from ensemble.metrics.metric_table import METRICS
from tests.metrics.oracles import assert_matches_oracles
from tests.metrics.shapes import KINDS, multigraph, near_tree, shuffled


@pytest.mark.parametrize("kind", KINDS)
def test_random_graphs_match_the_oracles(kind):
    rng = random.Random(kind.__name__)
    for graphs, largest in (300, 30), (15, 200):
        for _ in range(graphs):
            assert_matches_oracles(shuffled(kind(rng.randint(2, largest), rng), rng))


def test_every_graph_of_up_to_seven_nodes_matches_the_oracles():
    for graph in nx.graph_atlas_g()[1:]:
        assert_matches_oracles(graph)


def test_simple_connected_graphs_match_networkx():
    rng = random.Random(1)
    for _ in range(50):
        graph = near_tree(rng.randint(10, 60), rng)
        expected = {
            "diameter": nx.diameter(graph),
            "avg_path": nx.average_shortest_path_length(graph),
            "clustering": nx.average_clustering(graph),
            "transitivity": nx.transitivity(graph),
            "assortativity": nx.degree_assortativity_coefficient(graph),
            "spectral_gap": nx.normalized_laplacian_spectrum(graph)[1],
            "bridges": len(list(nx.bridges(graph))),
            "cut_nodes": len(list(nx.articulation_points(graph))),
            "core_nodes": len(nx.k_core(graph, 2)),
        }
        measured = measure(graph).as_dict()
        assert {name: measured[name] for name in expected} == pytest.approx(expected, rel=1e-9)


def test_a_row_does_not_depend_on_its_batch():
    rng = random.Random(2)
    graphs = [edge_array(kind(40, rng))[1] for kind in [near_tree, multigraph] * 20]
    graphs.insert(7, np.empty((0, 2), np.int64))

    def measure_together(batch):
        return measure_many(40, np.concatenate(batch), np.cumsum([0, *map(len, batch)]))

    alone = np.concatenate([measure_together([edges]) for edges in graphs])
    assert measure_together(graphs).tobytes() == alone.tobytes()
    assert measure_together(graphs[::-1])[::-1].tobytes() == alone.tobytes()


def test_an_empty_batch_has_no_rows():
    values = measure_many(5, np.empty((0, 2), np.int64), np.zeros(1, np.int64))
    assert values.shape == (0, len(METRICS))
