"""The search of the calibrated model. networkx judges every graph."""

import logging
from hashlib import sha256
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from ensemble import Reference, fit, generate, measure, sample_degrees
from ensemble.kernels.random import seeded
from ensemble.metrics.metric_table import METRICS, PAPER_METRICS
from ensemble.models.calibrated import calibrated, missed, resolve_search_options
from ensemble.models.calibrated.annealing import is_useful_switch, propose_switch
from ensemble.models.calibrated.tracking import (
    count_weak_points,
    local_weights,
    measure_tracked,
    switch_and_update,
)
from ensemble.models.model_table import MODELS
from ensemble.models.stubs import as_pairing, has_path, list_edges
from support.graphs import assert_realises, canonical

PAPER = Reference.paper()
DEGREES = [5, 4, 4, *[3] * 10, *[2] * 14, *[1] * 13]
FOR_EVER = 10**12  # steps: a test that searched this long would time out

ORACLES = {
    "nodes": len,
    "edges": nx.number_of_edges,
    "max_degree": lambda graph: len(nx.degree_histogram(graph)) - 1,
    "density": lambda graph: graph.size() / len(graph),
    "simple": lambda graph: nx.number_of_selfloops(graph) == 0,
    "connected": nx.is_connected,
    "components": nx.number_connected_components,
    "largest_component": lambda graph: len(nx.node_connected_component(graph, 0)) / len(graph),
    "diameter": nx.diameter,
    "avg_path": nx.average_shortest_path_length,
    "lcc_diameter": nx.diameter,
    "lcc_avg_path": nx.average_shortest_path_length,
    "clustering": nx.average_clustering,
    "transitivity": nx.transitivity,
    "assortativity": nx.degree_assortativity_coefficient,
    "spectral_gap": lambda graph: nx.normalized_laplacian_spectrum(graph)[1],
    "bridges": lambda graph: len(list(nx.bridges(graph))),
    "cut_nodes": lambda graph: len(list(nx.articulation_points(graph))),
    "core_nodes": lambda graph: len(nx.k_core(graph, 2)),
    "max_betweenness": lambda graph: max(nx.betweenness_centrality(graph).values()),
}


def degrees_of(graph):
    return np.array([degree for _, degree in graph.degree])


def pairing_of(graph):
    edges = np.array(graph.edges)
    return as_pairing(np.bincount(edges.ravel()), edges)


def assert_on_target(degrees, seed, reference=PAPER, **options):
    graph = generate("calibrated", degrees, seed=seed, reference=reference, **options)
    assert_realises(np.array(graph.edges), degrees)
    settings = resolve_search_options(np.array(degrees), reference, **options)
    for metric, target in settings["targets"].items():
        assert abs(ORACLES[metric](graph) - target) <= settings["tolerances"][metric], metric
    assert graph.graph["on_target"] is True
    return graph


def test_graphs_on_the_references_degrees_meet_its_values_and_share_few_edges():
    graphs = [set(canonical(assert_on_target(PAPER.degrees, seed).edges)) for seed in range(6)]
    assert max(len(a & b) for a, b in combinations(graphs, 2)) < 0.05 * PAPER.edges


@pytest.mark.parametrize(("nodes", "edges"), [(118, 130), (300, 312), (2000, 2082)])
def test_default_targets_are_met_at_other_sizes(nodes, edges):
    for seed in range(5):
        assert_on_target(sample_degrees(nodes=nodes, edges=edges, seed=seed), seed)


@pytest.mark.parametrize("metric", [*METRICS, "max_betweenness"])
def test_any_metric_can_be_a_target(metric):
    # Its construction makes this graph's values unlike those of a random start.
    witness = generate("horvat_modes", DEGREES)
    for seed in range(3):
        assert_on_target(DEGREES, seed, targets={metric: ORACLES[metric](witness)})


@pytest.mark.parametrize(
    "network",
    [
        nx.karate_club_graph(),
        nx.random_labeled_tree(40, seed=1),
        nx.random_regular_graph(3, 30, seed=1),
        nx.circulant_graph(30, [1, 2]),
        nx.gnp_random_graph(30, 0.8, seed=1),
    ],
    ids=["hubs", "tree", "regular", "ring lattice", "dense"],
)
def test_a_users_network_is_matched_on_its_own_degrees(network):
    network = nx.Graph(network.edges)  # without weights
    assert_on_target(degrees_of(network), 1, fit(network))


@pytest.mark.parametrize("nodes", range(1, 7))
def test_the_values_of_every_tiny_graph_are_met(nodes):
    for graph in nx.graph_atlas_g():
        if len(graph) == nodes and nx.is_connected(graph):
            known = {k: v for k, v in measure(graph).as_dict().items() if v is not None}
            assert calibrated(degrees_of(graph), 1, targets=known).on_target, graph.edges


def test_tolerances_can_be_zero():
    graph = generate(
        "calibrated", DEGREES, seed=1, targets={"clustering": 0.075}, tolerances={"clustering": 0}
    )
    assert graph.graph["on_target"]
    assert nx.average_clustering(graph) == pytest.approx(0.075, abs=1e-12)


def test_on_target_agrees_with_measure_whether_or_not_the_steps_suffice():
    verdicts = set()
    for seed in range(30):
        graph = generate("calibrated", PAPER.degrees, seed=seed, steps=900)
        assert_realises(np.array(graph.edges), PAPER.degrees)
        misses = missed(resolve_search_options(PAPER.degrees, PAPER), measure(graph).as_dict())
        assert graph.graph["on_target"] == (not misses)
        verdicts.add(graph.graph["on_target"])
    assert verdicts == {True, False}


def test_a_miss_gives_the_best_graph_so_far():
    # The bounds allow this target, but three triangles give at most 7 / 40.
    found = []
    for steps in (0, *np.geomspace(3, 30_000, 20).astype(int)):
        graph = generate("calibrated", DEGREES, seed=1, targets={"clustering": 0.2}, steps=steps)
        assert graph.graph["on_target"] is False
        found.append(round(nx.average_clustering(graph), 12))
    assert found == sorted(found)
    assert found[0] < found[-1] == 7 / 40


def test_a_search_with_global_metrics_never_changes_within_a_version():
    edges = canonical(generate("calibrated", PAPER.degrees, seed=2022).edges)
    digest = sha256(repr(edges).encode()).hexdigest()[:12]
    assert (MODELS["calibrated"].version, digest) == (1, "baaafa98cbab")


def test_a_seed_gives_one_graph_whatever_the_order_of_targets_and_any_spare_steps():
    targets = {metric: PAPER.metrics[metric] for metric in PAPER_METRICS}
    first = calibrated(PAPER.degrees, 7, targets=targets)
    again = calibrated(PAPER.degrees, 7, targets=dict(reversed(targets.items())), steps=FOR_EVER)
    assert np.array_equal(first.edges, again.edges)


@pytest.mark.parametrize(
    ("degrees", "impossible", "others", "reason"),
    [
        ([3] * 9 + [1] * 11, {"clustering": 0.05}, {"diameter": 9}, "0 for every tree"),
        ([3] * 20, {"assortativity": 0}, {"clustering": 0.3}, "undefined for a regular graph"),
        (DEGREES, {"edges": 50}, {"bridges": 30}, "it is 42 for every connected graph"),
        (DEGREES, {"connected": False}, {"clustering": 0.1}, "it is 1 for"),
        (DEGREES, {"diameter": 35}, {"clustering": 0.1}, "at most 28"),
        (DEGREES, {"bridges": 2}, {"avg_path": 6}, "at least 13"),
        (DEGREES, {"assortativity": 0.99}, {"diameter": 15}, "at most"),
        (DEGREES, {"lcc_diameter": 9}, {"diameter": 12}, "contradicts diameter = 12"),
        ([2] * 12, {"diameter": 5}, {"clustering": 0}, "it is 6 for"),
        ([4, 3, 2, 2, 1], {"clustering": 0.2}, {"diameter": 2}, "it is 0.6 for"),
        ([3] * 4 + [2] * 8, {"assortativity": 0.05}, {"clustering": 0}, "closer than 0.125"),
    ],
)
def test_an_impossible_target_is_explained_and_the_others_are_met(
    degrees, impossible, others, reason, caplog
):
    with caplog.at_level(logging.WARNING, "ensemble.models"):
        graph = generate("calibrated", degrees, seed=1, targets=impossible | others, steps=FOR_EVER)
    (message,) = (r.message for r in caplog.records if r.name.startswith("ensemble.models"))
    assert f"{next(iter(impossible))} = " in message
    assert reason in message
    assert graph.graph["on_target"] is False
    settings = resolve_search_options(np.array(degrees), PAPER, targets=impossible | others)
    assert missed(settings, measure(graph).as_dict()) == list(impossible)


def test_a_target_between_two_possible_values_gets_the_nearer():
    graph = generate("calibrated", [3] * 4 + [2] * 8, seed=1, targets={"assortativity": 0.35})
    assert nx.degree_assortativity_coefficient(graph) == pytest.approx(5 / 12)


def test_local_metrics_and_connectivity_are_tracked_through_switches():
    start = nx.connected_watts_strogatz_graph(16, 3, 0.3, seed=1)
    start.add_edges_from([(0, 2), (0, 5), (0, 9), (3, 5)])
    graph, rng, verdicts = pairing_of(start), seeded(1), set()
    values, weights = measure_tracked(graph, np.zeros(10, bool)), local_weights(graph.degree)
    for _ in range(400):
        a, b = propose_switch(graph, rng)
        if is_useful_switch(graph, a, b):
            u, v = graph.tail[a], graph.head[a]
            switch_and_update(graph, a, b, weights, values)
            assert_realises(list_edges(graph), graph.degree.tolist(), connected=False)
            now = nx.Graph(list_edges(graph).tolist())
            expected = [ORACLES[m](now) for m in ("clustering", "transitivity", "assortativity")]
            assert values[:3] == pytest.approx(expected, abs=1e-12)
            assert has_path(graph, u, v) == nx.has_path(now, u, v)
            verdicts.add(has_path(graph, u, v))
    assert verdicts == {True, False}


@pytest.mark.parametrize(
    ("graph", "necks", "dead_ends"),
    [
        (nx.barbell_graph(3, 4), 5, 0),
        (nx.lollipop_graph(3, 4), 0, 1),
        (nx.lollipop_graph(3, 1), 0, 0),
        (nx.path_graph(5), 0, 2),
    ],
)
def test_weak_points_are_necks_and_dead_ends(graph, necks, dead_ends):
    assert count_weak_points(pairing_of(graph)) == necks + dead_ends
