"""Attacks and interdependence equal networkx, on draws that are fair."""

from collections import Counter
from itertools import permutations

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import ensemble
from ensemble.failures.draws import SITES, draw_order
from ensemble.failures.percolation import interdependence
from ensemble.grid.sites import Sites
from ensemble.metrics.layer import Layer
from support.plain import attacked, interdependent

NOBODY = np.empty(0, np.int64)
GRAPHS = {
    "sparse": nx.gnm_random_graph(40, 44, seed=1),
    "tree": nx.random_labeled_tree(25, seed=2),
    "lattice": nx.convert_node_labels_to_integers(nx.grid_2d_graph(5, 6)),
    "multigraph": nx.configuration_model([5, 4, 3, 3, 2, 2, 2, 1, 1, 1], seed=3),
    "one node": nx.empty_graph(1),
}


def drawn(graph, centers, scenario):
    return draw_order(
        SITES, len(graph), np.array(centers, np.int64), len(graph), 5, scenario
    ).tolist()


def as_grid(graph):
    branches = np.array(graph.edges(), np.int64)
    return ensemble.Grid(tuple(graph), branches, np.full((len(graph), 2), np.nan), False)


def test_every_order_is_as_likely_and_sparing_a_site_changes_no_other():
    orders = [
        tuple(draw_order(SITES, 4, NOBODY, 4, seed, s)) for seed in range(300) for s in range(20)
    ]
    counts = Counter(orders)
    assert stats.chisquare([counts[order] for order in permutations(range(4))]).pvalue > 0.001
    for seed in range(50):
        whole = draw_order(SITES, 9, NOBODY, 9, seed, 0).tolist()
        assert (
            draw_order(SITES, 9, np.array([2]), 5, seed, 0).tolist()
            == [s for s in whole if s != 2][:5]
        )


@pytest.mark.parametrize("order", ["random", "degree", "betweenness"])
@pytest.mark.parametrize("centers", [[], [0], [0, 7]])
@pytest.mark.parametrize("name", GRAPHS)
def test_attack_equals_networkx(name, centers, order):
    graph, size = GRAPHS[name], len(GRAPHS[name])
    centers = [center for center in centers if center in graph]
    between = {v: round(b, 10) for v, b in nx.betweenness_centrality(nx.Graph(graph)).items()}
    score = {"random": dict.fromkeys(graph, 0), "degree": graph.degree, "betweenness": between}[
        order
    ]
    victims = [sorted(drawn(graph, centers, s), key=lambda v: -score[v]) for s in range(3)]
    curve = np.mean(
        [[attacked(graph, centers, v[:k]) for k in range(size + 1)] for v in victims], axis=0
    )
    expected = {None: curve[1:].mean(), 0: curve[0], 0.3: curve[3 * size // 10], 1: curve[size]}
    for share, value in expected.items():
        entry = {"metric": "attack", "order": order, "share": share, "scenarios": 3}
        assert ensemble.measure(
            graph, [entry], centers=centers or None, seed=5
        ).attack == pytest.approx(value)


def test_robustness_has_its_known_values():
    entry = {"metric": "attack", "order": "degree"}
    assert ensemble.measure(nx.complete_graph(50), [entry]).attack == pytest.approx(49 / 100)
    assert ensemble.measure(nx.star_graph(49), [entry]).attack == pytest.approx(49 / 50**2)


@pytest.mark.parametrize("seed", range(6))
def test_interdependence_equals_networkx(seed):
    cyber, power = (nx.gnm_random_graph(30, 40 + 8 * seed, seed=seed + k) for k in (0, 99))
    curve = np.mean(
        [
            [interdependent(cyber, power, drawn(cyber, [4], s)[:k]) for k in range(31)]
            for s in range(3)
        ],
        axis=0,
    )
    for share, value in {
        None: curve[1:].mean(),
        0.1: curve[3],
        0.4: curve[12],
        1: curve[30],
    }.items():
        entry = {"metric": "interdependence", "share": share, "scenarios": 3}
        found = ensemble.measure(cyber, [entry], grid=as_grid(power), centers=[4], seed=5)
        assert found.interdependence == pytest.approx(value)


def test_a_router_can_fail_and_needs_no_branch():
    layer, grid = nx.star_graph(["router", 0, 1, 2]), as_grid(nx.complete_graph(3))
    entries = [
        {"metric": name, "share": 0.25, "scenarios": 3000} for name in ("attack", "interdependence")
    ]
    found = ensemble.measure(layer, entries, grid=grid, centers=[0])
    # One time in three the router fails, which leaves one site alone.
    assert found.attack == pytest.approx((1 / 4 + 2 * 3 / 4) / 3, abs=0.015)
    assert found.interdependence == pytest.approx((1 / 3 + 2 * 2 / 3) / 3, abs=0.015)


@pytest.mark.parametrize("degree", [4, 6])
def test_interdependent_random_graphs_collapse_at_the_known_threshold(degree):
    nodes, rng = 100_000, np.random.default_rng(degree)
    links, branches = rng.integers(nodes, size=(2, nodes * degree // 2, 2))
    sites = Sites(ensemble.Grid(tuple(range(nodes)), branches, np.zeros((nodes, 2)), False), [0])
    below, above = (
        interdependence(Layer(sites, links), 1, share=1 - factor * 2.4554 / degree, scenarios=2)
        for factor in (0.98, 1.02)
    )
    assert below < 0.001
    assert above > 1.2564 / degree  # the size from which the mutual component jumps to nothing


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ({"metric": "attack", "share": 1.5}, "share must be from 0 to 1"),
        ({"metric": "attack", "order": "size"}, 'unknown order "size"'),
        ({"metric": "attack", "scenarios": 0}, "scenarios must be at least 1"),
        ("interdependence", "a grid with branches"),
        ("blackout", "no power flow can be solved"),
    ],
)
def test_bad_options_are_refused(entry, cause):
    with pytest.raises(ensemble.InputError, match=cause):
        ensemble.measure(nx.path_graph(4), [entry], centers=[0])
