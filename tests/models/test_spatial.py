"""The spatial model draws from the distribution that docs/spatial.md states."""

from collections import Counter
from hashlib import sha256
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

import ensemble
from ensemble.grid.sites import Sites
from ensemble.models.model_table import MODELS
from ensemble.models.spatial import SWEEPS, spatial
from support.graphs import canonical, chain_samples
from support.grids import grid_of, towns
from tests.degrees.oracles import connectable_sequences

POINTS = [(0, 0), (1, 0.2), (2.5, 0), (0.3, 1.4), (1.6, 1.1), (3, 2)]


def weights(points, branches, degrees, locality, follow):
    """Return the chance of every simple connected graph with these degrees in some order."""
    apart = cdist(points, points)
    spacing = np.sort(cdist(points, np.unique(points, axis=0)))[:, 3]
    q = 3 * apart**2 / np.outer(spacing, spacing)
    cost, found = np.log(1 + q) + 0.1 * np.sqrt(q), {}
    for edges in combinations(combinations(range(len(points)), 2), sum(degrees) // 2):
        own = np.bincount(np.ravel(edges), minlength=len(points))
        if sorted(own) == sorted(degrees) and nx.is_connected(graph := nx.Graph(edges)):
            energy = locality * sum(cost[u, v] / min(own[u], own[v]) ** (1 / 3) for u, v in edges)
            energy -= follow * len(set(edges) & set(branches))
            energy += (
                1.2 * len(list(nx.bridges(graph))) + 0.6 * sum(nx.triangles(graph).values()) / 3
            )
            found[edges] = np.exp(-energy)
    return {edges: weight / sum(found.values()) for edges, weight in found.items()}


@pytest.mark.slow_except("sparse")
@pytest.mark.parametrize(
    ("points", "branches", "degrees", "locality", "follow"),
    [
        (POINTS, [], [3, 3, 2, 2, 1, 1], 2.15, 2),
        (POINTS, [(0, 1), (1, 2), (0, 5)], [4, 3, 2, 2, 2, 1], 1, 1.5),
        (POINTS, [], [3, 2, 2, 1, 1, 1], 1.5, 0),
        (POINTS, [(2, 3)], [2] * 6, 1, 1),
        (POINTS, [], [3] * 6, 2, 0),
        ([*POINTS[:5], POINTS[0]], [], [3, 3, 2, 2, 2, 2], 0.7, 0),
        (POINTS[:5], [], [3, 2, 2, 2, 1], 0, 0),
    ],
    ids=["sparse", "branches", "tree", "ring", "cubic", "twins", "placeless"],
)
def test_the_draws_have_the_stated_distribution(points, branches, degrees, locality, follow):
    chances, draws = weights(np.array(points, float), branches, degrees, locality, follow), 5_000
    sites, degrees = Sites(grid_of(points, branches)), np.array(degrees)
    graphs = (
        spatial(degrees, seed, sites, locality=locality, follow=follow) for seed in range(draws)
    )
    counts = Counter(tuple(map(tuple, canonical(graph.edges.tolist()))) for graph in graphs)
    assert counts.keys() <= chances.keys()
    seen, expected = np.array([(counts[edges], draws * p) for edges, p in chances.items()]).T
    order = np.argsort(expected, kind="stable")
    bins = np.unique(np.cumsum(expected[order]) // 20, return_inverse=True)[1]  # pools the rare
    bins = bins.clip(max=bins.max() - 1)
    test = stats.chisquare(np.bincount(bins, seen[order]), np.bincount(bins, expected[order]))
    assert test.pvalue > 0.001


@pytest.mark.slow
def test_a_chain_ten_times_as_long_gives_the_same_distributions():
    sites, degrees = Sites(towns(300)), ensemble.sample_degrees(300, seed=1)
    usual = chain_samples(sites, degrees, SWEEPS, range(80))
    long = chain_samples(sites, degrees, 10 * SWEEPS, range(120, 145))
    short = chain_samples(sites, degrees, 3, range(120))
    assert min(stats.mannwhitneyu(usual[name], long[name]).pvalue for name in long) > 0.001
    assert min(stats.mannwhitneyu(short[name], long[name]).pvalue for name in long) < 1e-6


def assert_sound(edges, degrees):
    graph = nx.empty_graph(len(degrees))
    graph.add_edges_from(edges.tolist())
    assert sorted(d for _, d in graph.degree) == sorted(degrees)
    assert nx.is_connected(graph)
    assert (graph.number_of_edges(), nx.number_of_selfloops(graph)) == (len(edges), 0)


@pytest.mark.parametrize("nodes", range(2, 8))
def test_every_connectable_sequence_gets_a_valid_graph(nodes):
    sites = Sites(towns(nodes))
    for seed, degrees in enumerate(connectable_sequences(nodes)):
        assert_sound(spatial(np.array(degrees), seed, sites, sweeps=8).edges, list(degrees))


@pytest.mark.parametrize(
    "degrees",
    [
        [0],
        [199, *[1] * 199],
        [1, *[2] * 198, 1],
        [2] * 200,
        [100, *[3] * 100],
        [19] * 20,
        [17] * 20,
    ],
    ids=["one", "star", "path", "ring", "wheel", "complete", "nearly complete"],
)
@pytest.mark.parametrize("places", ["one place", "a line", "towns"])
def test_extreme_degrees_on_extreme_sites(degrees, places):
    line = np.arange(2.0 * len(degrees)).reshape(-1, 2)
    grid = {"one place": grid_of(1 + 0 * line), "a line": grid_of(line)}.get(places) or towns(
        len(degrees)
    )
    assert_sound(spatial(np.array(degrees), 1, Sites(grid), sweeps=12).edges, degrees)


def test_the_graphs_of_a_version_never_change():
    grid = grid_of([(i * i % 17, i * 7 % 23) for i in range(40)], [(i, i + 1) for i in range(39)])
    layers = [
        ensemble.build(grid, "spatial", seed=1, **more)
        for more in ({}, {"targets": {"bridges": 30}})
    ]
    digest = sha256(repr([canonical(layer.edges()) for layer in layers]).encode()).hexdigest()
    assert (MODELS["spatial"].version, digest[:12]) == (1, "ec4e6839b139")


def test_each_option_does_what_it_says():
    grid = towns(200)

    def mean(metric, **options):
        layers = (ensemble.build(grid, "spatial", seed=seed, **options) for seed in range(3))
        return np.mean([getattr(ensemble.measure(g, [metric], grid=grid), metric) for g in layers])

    assert mean("wire_ratio", locality=1) > 1.3 * mean("wire_ratio", locality=3)
    assert mean("along_grid", follow=4) > mean("along_grid") > mean("along_grid", follow=0) + 0.1


def test_targets_are_met_with_short_links():
    grid, targets = towns(150), {"clustering": 0.05, "assortativity": -0.22, "diameter": 24}
    ours, theirs = (
        ensemble.build(grid, m, seed=1, targets=targets) for m in ("spatial", "calibrated")
    )
    assert (ours.graph["on_target"], ours.graph["met_diameter"], nx.diameter(ours)) == (
        True,
        True,
        24,
    )
    assert nx.average_clustering(ours) == pytest.approx(0.05, abs=0.005)
    assert ours.size("length") < 0.8 * theirs.size("length")
    assert ensemble.build(grid, "spatial").graph["on_target"] is None


@pytest.mark.slow
@pytest.mark.parametrize("locality", [1.2, 3.0])
def test_a_reference_with_positions_gives_back_the_locality_that_made_it(locality):
    grid = towns(400)
    real = ensemble.fit(ensemble.build(grid, "spatial", edges=480, locality=locality, follow=0))
    assert real.locality == pytest.approx(locality, rel=0.15)
    assert ensemble.Reference.from_dict(real.to_dict()) == real
    fitted, stated = (
        ensemble.build(grid, "spatial", reference=real, law="empirical", **more)
        for more in ({}, {"locality": real.locality})
    )
    assert list(fitted.edges) == list(stated.edges)


def test_a_reference_without_positions_has_no_locality(caplog):
    graph = nx.karate_club_graph()
    assert ensemble.fit(graph).locality is None
    graph.nodes[3].update(x=1.0, y=2.0)
    assert ensemble.fit(graph).locality is None
    assert "Too few nodes have positions" in caplog.text


@pytest.mark.slow
def test_it_builds_on_more_sites_than_can_be_matched():
    grid = grid_of(np.random.default_rng(1).random((20_001, 2)))
    assert nx.is_connected(ensemble.build(grid, "spatial", sweeps=2))
    with pytest.raises(ensemble.InputError, match='"spatial" has none'):
        ensemble.build(grid, "boyaci")
