"""The backbone model. networkx and SciPy judge every layer."""

from collections import Counter
from hashlib import sha256
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from scipy import stats
from scipy.spatial import Delaunay
from scipy.spatial.distance import cdist

import ensemble
from ensemble.grid.sites import Sites
from ensemble.models.backbone import backbone
from ensemble.models.model_table import MODELS
from support.graphs import canonical
from support.grids import grid_of, towns

SCATTERED = np.random.default_rng(1).random((200, 2))
SIX = np.array([(0, 0), (1, 0.2), (2.5, 0), (0.3, 1.4), (1.6, 1.1), (3, 2)])


def layer(sites, links, seed=0, **options):
    edges = backbone(links, seed, sites, **options).edges
    graph = nx.empty_graph(len(sites))
    graph.add_edges_from(edges.tolist())
    assert (len(edges), graph.size(), nx.number_of_selfloops(graph)) == (links, links, 0)
    assert nx.is_connected(graph)
    return graph


def on_rings(graph):
    return {node for cycle in nx.cycle_basis(graph) for node in cycle}


def leaf_count(graph):
    return nx.degree_histogram(graph)[1]


def awkward(kind, n):
    steps, scattered = np.arange(n, dtype=float), np.random.default_rng(n).random((n, 2))
    return {
        "one place": np.ones((n, 2)),
        "two places": np.column_stack([steps % 2, 0 * steps]),
        "a line": np.column_stack([steps, 2 * steps]),
        "a circle": np.column_stack([np.cos(steps), np.sin(steps)]),
        "a lattice": np.column_stack(np.divmod(steps, 6)),
        "twins": scattered[np.arange(n) // 3],
        "specks far apart": 1e9 * (steps[:, None] % 3 == [0, 1]) + 1e-2 * scattered,
        "every scale": scattered * 0.3 ** steps[:, None],
    }[kind]


AWKWARD = [
    "one place", "two places", "a line", "a circle", "a lattice", "twins", "specks far apart",
    "every scale",
]  # fmt: skip


@pytest.mark.parametrize("kind", AWKWARD)
def test_any_number_of_links_is_built_on_awkward_sites_with_the_centers_on_rings(kind):
    for n in (1, 2, 3, 4, 7, 40):
        centers, most = sorted({0, n // 2, n - 1}), n * (n - 1) // 2
        grid = grid_of(awkward(kind, n))
        sites = Sites(grid, [grid.buses[center] for center in centers])
        for links in {min(m, most) for m in (n - 1, n, n + 2, 2 * n, 4 * n, max(most - 1, n))}:
            for seed, leaves in enumerate([None, 0, 1]):
                graph = layer(sites, links, seed, leaves=leaves)
                assert links < n or on_rings(graph) >= set(centers)


@pytest.mark.parametrize("count", [1, 2, 5, 30, 120])
@pytest.mark.parametrize("links", [120, 122, 135])
def test_every_center_lies_on_a_ring_even_if_there_is_only_one(count, links):
    grid = towns(120)
    for seed in range(8):
        centers = np.random.default_rng(seed).choice(120, count, replace=False)
        graph = layer(Sites(grid, centers + 101), links, seed, leaves=0.3 if seed % 2 else None)
        assert on_rings(graph) >= set(centers)


@pytest.mark.parametrize("links", [199, 208, 230])
@pytest.mark.parametrize("leaves", [0.07, 0.15, 0.3])
def test_the_share_of_leaves_is_met_exactly(links, leaves):
    sites = Sites(grid_of(SCATTERED))
    counts = Counter(leaf_count(layer(sites, links, seed, leaves=leaves)) for seed in range(10))
    assert counts == {round(200 * leaves): 10}


def test_a_share_of_leaves_that_is_out_of_reach_gets_a_warning(caplog):
    grid = grid_of(SCATTERED)
    ensemble.build(grid, "backbone", leaves=0.2)
    assert not caplog.text
    found = leaf_count(ensemble.build(grid, "backbone", leaves=0.9))
    assert "backbone cannot reach leaves = 0.9, but about 0.5" in caplog.text
    assert 90 < found < 130


@pytest.mark.parametrize(
    "options", [{"leaves": 20}, {"leaves": -0.1}, {"leaves": "few"}, {"follow": 11}]
)
def test_a_bad_option_is_refused_by_name(options):
    with pytest.raises(ensemble.InputError, match=next(iter(options))):
        ensemble.build(towns(30), "backbone", **options)


def test_follow_draws_links_to_the_branches():
    grid = towns(200)

    def along(follow):
        layers = (ensemble.build(grid, "backbone", seed=s, follow=follow) for s in range(5))
        return np.mean([ensemble.measure(g, ["along_grid"], grid=grid).along_grid for g in layers])

    assert along(10) > along(2) > along(0) + 0.05


def test_only_the_number_of_links_and_the_shape_of_the_map_matter():
    def links(points, degrees):
        return set(ensemble.build(grid_of(points), "backbone", seed=3, degrees=degrees).edges)

    even, star = [3] * 20 + [2] * 180, [199, 23, *[1] * 198]
    assert links(SCATTERED, even) == links(SCATTERED, star) == links(1e3 * SCATTERED - 7, even)


def test_build_takes_more_links_than_the_law_of_degrees_allows():
    assert nx.density(ensemble.build(towns(20), "backbone", edges=190)) == 1
    for edges, message in ((191, "at most 190 edges in a simple"), (18, "at least 19 edges")):
        with pytest.raises(ensemble.InputError, match=message):
            ensemble.build(towns(20), "backbone", edges=edges)


def crossings(points, graph):
    def side(a, b, c):
        (x, y), (u, v) = points[b] - points[a], points[c] - points[a]
        return x * v - y * u

    return sum(
        side(a, b, c) * side(a, b, d) < 0 and side(c, d, a) * side(c, d, b) < 0
        for (a, b), (c, d) in combinations(graph.edges, 2)
    )


def test_layers_have_the_figures_of_real_fibre_and_vary_over_their_range():
    points = SCATTERED[:80]
    sites = Sites(grid_of(points))
    graphs = [layer(sites, 88, seed) for seed in range(200)]
    leaves = np.array([leaf_count(graph) for graph in graphs]) / 80
    assert 0.025 <= leaves.min() < 0.08 < 0.25 < leaves.max() <= 0.3
    lengths = [sum(np.hypot(*(points[u] - points[v])) for u, v in g.edges) for g in graphs]
    assert 1.25 < np.median(lengths) / sites.tree_length < 1.45
    assert 4 <= np.median([len(nx.degree_histogram(graph)) - 1 for graph in graphs]) <= 6
    assert sum(crossings(points, graph) for graph in graphs[:10]) <= 5
    assert len({frozenset(graph.edges) for graph in graphs}) == 200


def plain_costs(points, branches):
    """Return each candidate's log cost before any noise, and its length."""
    apart = cdist(points, points)
    spacing, near = np.sort(apart)[:, 3], np.argsort(apart)[:, 1:3]
    sides = [side for corners in Delaunay(points).simplices for side in combinations(corners, 2)]
    nearest, cost, length = [(u, v) for u in range(6) for v in near[u]], {}, {}
    for u, v in set(canonical([*sides, *branches, *nearest])):
        clear = np.delete(cdist([(points[u] + points[v]) / 2], points), [u, v]).min() / apart[u, v]
        length[u, v] = apart[u, v] + 0.1 * np.sqrt(spacing[u] * spacing[v])
        cost[u, v] = np.log(length[u, v]) + 2 * max(1 - clear, 0) - 0.5 * ((u, v) in branches)
    return cost, length


def plain_layer(base, length, rng, *, ring):
    """Draw a tree and add a ring, or else exchange its links until it has three leaves."""
    noise = 0.3 * 2 ** rng.uniform(-1, 1)
    errors = iter(noise * rng.triangular(-(6**0.5), 0, 6**0.5, 50))
    at_site = [next(errors) for _ in range(6)]
    cost = {(u, v): base[u, v] + next(errors) + at_site[u] + at_site[v] for u, v in base}
    tree = nx.minimum_spanning_tree(nx.Graph((*pair, {"weight": c}) for pair, c in cost.items()))

    def routes():
        spare = [pair for pair in cost if not tree.has_edge(*pair)]
        return {p: canonical(nx.utils.pairwise(nx.shortest_path(tree, *p))) for p in spare}

    if ring:
        exponent, bonus = rng.uniform(0.9, 1.7), rng.uniform()
        value = {
            pair: exponent * np.log(sum(map(length.get, route)))
            + bonus * sum(tree.degree[end] == 1 for end in pair)
            - (cost[pair] + 3 * next(errors))
            for pair, route in routes().items()
        }
        return canonical([*tree.edges, max(value, key=value.get)])
    while gap := 3 - leaf_count(tree):
        options = []
        for new, route in routes().items():
            for old in route:
                other = nx.Graph(set(canonical(tree.edges)) - {old} | {new})
                if 0 < (leaf_count(other) - leaf_count(tree)) / gap <= 1:
                    options.append((cost[new] - cost[old], other))
        tree = min(options)[1]
    return canonical(tree.edges)


@pytest.mark.slow_except("a ring")
@pytest.mark.parametrize("ring", [True, False], ids=["a ring", "an exchange"])
def test_the_draws_are_distributed_as_those_of_a_plain_version(ring, monkeypatch):
    if ring:
        monkeypatch.setattr("ensemble.models.backbone._change_leaves", lambda *_: 0)
    branches, rng, draws = [(0, 4), (2, 5)], np.random.default_rng(1), 2000
    sites, costs = Sites(grid_of(SIX, branches)), plain_costs(SIX, branches)
    made = (backbone(5 + ring, seed, sites, leaves=0.5).edges for seed in range(2 * draws))
    ours = Counter(canonical(edges.tolist()) for edges in made)
    plain = Counter(plain_layer(*costs, rng, ring=ring) for _ in range(draws))
    table = np.array([(ours[graph], plain[graph]) for graph in ours | plain])
    common = table.sum(axis=1) >= 20
    assert common.sum() > 10
    assert stats.chi2_contingency([*table[common], table[~common].sum(axis=0)]).pvalue > 0.001


def test_the_graphs_of_a_version_never_change():
    grid = grid_of([(i * i % 17, i * 7 % 23) for i in range(60)], [(i, i + 1) for i in range(59)])
    cases = [{}, {"edges": 75, "leaves": 0.2}, {"edges": 60, "centers": {"count": 9}, "follow": 0}]
    layers = [ensemble.build(grid, "backbone", seed=1, **case) for case in cases]
    digest = sha256(repr([canonical(layer.edges()) for layer in layers]).encode()).hexdigest()
    assert (MODELS["backbone"].version, digest[:12]) == (1, "41f7e457478b")
