import typing

import networkx as nx
import pytest

from ensemble import Metrics, measure
from ensemble.base.errors import InputError
from ensemble.metrics.conversion import edge_array
from ensemble.metrics.metric_table import METRICS

PATHS = {"diameter", "avg_path", "lcc_diameter", "lcc_avg_path"}


def undefined(graph):
    return {name for name, value in measure(graph).as_dict().items() if value is None}


def test_the_result_follows_the_table():
    hints = typing.get_type_hints(Metrics)
    assert list(hints) == list(METRICS)
    for name, value in measure(nx.lollipop_graph(4, 2)).as_dict().items():
        kind = METRICS[name].kind
        assert type(value) is kind
        assert hints[name] in (kind, kind | None)


def test_a_cycle_has_no_assortativity():
    assert undefined(nx.cycle_graph(5)) == {"assortativity"}


def test_gap_of_a_small_tree():
    graph = nx.Graph([(1, 2), (2, 3), (3, 4), (3, 5), (2, 6)])
    assert measure(graph).spectral_gap == pytest.approx(1 / 3, rel=1e-10)


def test_a_loop_counts_twice():
    metrics = measure(nx.Graph([(0, 0), (0, 1), (1, 2), (2, 3)]))
    assert (metrics.edges, metrics.max_degree, metrics.simple) == (4, 3, False)
    assert metrics.assortativity == pytest.approx(3 / 7)
    assert metrics.spectral_gap == pytest.approx(0.3111, abs=5e-5)


def test_a_triangle_with_one_leaf():
    metrics = measure(nx.lollipop_graph(3, 1))
    assert (metrics.clustering, metrics.transitivity) == pytest.approx((7 / 12, 3 / 5))


def test_a_doubled_edge_is_neither_a_bridge_nor_a_core():
    metrics = measure(nx.MultiGraph([(0, 1), (0, 1), (1, 2)]))
    assert (metrics.bridges, metrics.cut_nodes, metrics.core_nodes) == (1, 1, 0)


@pytest.mark.parametrize("graph", [nx.empty_graph(1), nx.empty_graph(4), nx.Graph([(0, 0)])])
def test_lone_nodes_have_no_paths_and_no_gap(graph):
    assert undefined(graph) == PATHS | {"assortativity", "spectral_gap"}
    assert measure(graph).connected is (len(graph) == 1)


def test_two_nodes():
    metrics = measure(nx.path_graph(2))
    assert (metrics.diameter, metrics.avg_path, metrics.assortativity) == (1, 1, None)
    assert metrics.spectral_gap == pytest.approx(2)


def test_of_equal_components_the_largest_holds_the_lowest_node():
    triangle = [("x", "y"), ("y", "z"), ("z", "x")]
    assert measure(nx.Graph([*triangle, ("a", "b"), ("b", "c")])).lcc_diameter == 2
    # Strings and numbers do not sort, so the first node added is the lowest.
    assert measure(nx.Graph([*triangle, (1, 2), (2, 3)])).lcc_diameter == 1


def test_weights_are_ignored():
    weighted = nx.karate_club_graph()
    assert nx.is_weighted(weighted)
    plain = nx.empty_graph(weighted.nodes)
    plain.add_edges_from(weighted.edges)
    assert measure(weighted) == measure(plain)


def test_edge_array_numbers_nodes_in_sorted_order():
    nodes, edges = edge_array(nx.MultiGraph([("c", "a"), ("c", "a"), ("b", "b")]))
    assert (nodes, edges.tolist()) == (3, [[2, 0], [2, 0], [1, 1]])


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (nx.DiGraph([(0, 1)]), "directed"),
        (nx.MultiDiGraph([(0, 1)]), "directed"),
        ([(0, 1)], "expected a networkx graph, but got list"),
        (nx.Graph(), "no nodes"),
    ],
)
def test_what_cannot_be_measured_is_refused(graph, message):
    with pytest.raises(InputError, match=message):
        measure(graph)


@pytest.mark.parametrize(("limit", "count"), [("MAX_NODES", "5 nodes"), ("MAX_EDGES", "10 edges")])
def test_a_graph_past_a_limit_is_refused(monkeypatch, limit, count):
    monkeypatch.setattr(f"ensemble.metrics.conversion.{limit}", 4)
    with pytest.raises(InputError, match=f"has {count}, but the limit is 4"):
        measure(nx.complete_graph(5))
