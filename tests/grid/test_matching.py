from itertools import permutations

import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

import ensemble
from ensemble import Grid, InputError, match
from ensemble.grid.layout import layout
from ensemble.grid.plane import Projection

NAN = [np.nan, np.nan]


def grid_of(coordinates, branches=(), geographic=False):
    buses = tuple(f"b{3 * index}" for index in range(len(coordinates)))
    branches = np.array(branches, np.int64).reshape(-1, 2)
    return Grid(buses, branches, np.array(coordinates, float), geographic)


def places(graph, x, y):
    return np.array([(node[x], node[y]) for node in graph.nodes.values()])


@pytest.mark.parametrize("seed", range(12))
def test_assignment_equals_brute_force(seed):
    coordinates = np.random.default_rng(seed).integers(
        0, 4 + 20 * (seed % 2), (7, 2)
    )  # some repeat
    graph = nx.random_labeled_tree(7, seed=seed)
    result = match(graph, grid_of(coordinates), seed=seed)
    cost = cdist(places(result.graph, "x", "y"), coordinates)
    least = min(cost[range(7), order].sum() for order in permutations(range(7)))
    assert result.cross_length_after == pytest.approx(least) == cost.trace()


def test_result_is_the_same_graph_on_the_buses_with_true_lengths():
    coordinates = np.random.default_rng(0).random((10, 2))
    graph, grid = nx.petersen_graph(), grid_of(coordinates)
    result = match(graph, grid, seed=1)
    assert tuple(result.graph) == grid.buses
    assert nx.utils.edges_equal(
        result.graph.edges, nx.relabel_nodes(graph, result.assignment).edges
    )
    assert places(result.graph, "bus_x", "bus_y").tolist() == coordinates.tolist()
    at = dict(zip(grid.buses, coordinates, strict=True)) | dict(enumerate(coordinates))
    before, after = (
        sum(np.linalg.norm(at[u] - at[v]) for u, v in g.edges) for g in (graph, result.graph)
    )
    assert (result.link_length_before, result.link_length_after) == pytest.approx((before, after))
    assert not graph.nodes[0]
    assert match(graph, grid, seed=1).assignment == result.assignment


@pytest.mark.parametrize(
    "graph", [nx.empty_graph(1), nx.MultiGraph([(0, 1), (0, 1), (2, 2), (3, 4)])]
)
def test_buses_at_one_position_are_matched_one_to_one(graph):
    result = match(graph, grid_of([[5, 5]] * len(graph)), seed=0)
    assert len(set(result.assignment.values())) == len(graph)
    assert result.graph.number_of_edges() == graph.number_of_edges()
    assert result.cross_length_after == 0


@pytest.mark.parametrize("name", ["ieee300", "pypsa_scigrid_de"])
def test_cyber_links_are_under_a_quarter_as_long_as_at_random(samples, name):
    grid = ensemble.read_grid(samples / "grids" / name)
    for seed in range(3):
        degrees = ensemble.sample_degrees(len(grid.buses), seed=seed)
        result = match(ensemble.generate("boyaci", degrees, seed=seed), grid, seed=seed)
        at_random = pdist(places(result.graph, "bus_x", "bus_y")).mean()
        assert result.link_length_after / result.graph.number_of_edges() < at_random / 4


@pytest.mark.parametrize("middle", [(10, 51), (180, -17), (-100, 70)])
def test_projection_keeps_great_circle_distances(middle):
    degrees = middle + np.random.default_rng(0).uniform(-4, 4, (20, 2))
    degrees[:, 0] = (degrees[:, 0] + 180) % 360 - 180
    lon, lat = np.radians(degrees).T
    i, j = np.triu_indices(20, 1)
    haversine = np.sin((lat[i] - lat[j]) / 2) ** 2
    haversine += np.cos(lat[i]) * np.cos(lat[j]) * np.sin((lon[i] - lon[j]) / 2) ** 2
    projection = Projection(degrees)
    points = projection.forward(degrees)
    assert pdist(points) == pytest.approx(2 * 6371 * np.arcsin(haversine**0.5), rel=2e-3)
    assert projection.inverse(points) == pytest.approx(degrees)


def test_geographic_lengths_are_kilometres_with_north_up():
    result = match(nx.path_graph(2), grid_of([[8, 50], [8, 51]], geographic=True), seed=0)
    assert (result.unit, result.link_length_after) == ("km", pytest.approx(111.195, abs=1e-3))
    assert result.graph.nodes["b3"]["bus_y"] == pytest.approx(55.6, abs=0.01)
    assert places(result.graph, "bus_lon", "bus_lat").tolist() == [[8, 50], [8, 51]]


def test_missing_coordinates_are_completed_or_named(caplog):
    coordinates, path = [[0, 0], NAN, [4, 2], NAN], [(0, 1), (1, 2), (2, 3)]
    result = match(nx.path_graph(4), grid_of(coordinates, path), seed=0)
    assert places(result.graph, "bus_x", "bus_y").tolist() == [[0, 0], [2, 1], [4, 2], [4, 2]]
    assert "buses b3, b9" in caplog.text
    with pytest.raises(InputError, match=r"buses b3, b9$"):
        match(nx.path_graph(4), grid_of(coordinates, [(0, 2), (1, 3)]))
    assert match(nx.path_graph(4), grid_of([NAN] * 4, path)).unit == "branch lengths"
    assert "laid out from its branches" in caplog.text


def test_sizes_must_agree():
    with pytest.raises(InputError, match="3 nodes, but the grid 2 buses"):
        match(nx.path_graph(3), grid_of([[0, 0], [1, 1]]))


def test_layout_has_about_the_stress_of_kamada_kawai():
    graph = ensemble.generate("boyaci", ensemble.sample_degrees(200, seed=1), seed=1)
    hops = nx.floyd_warshall_numpy(graph)[np.triu_indices(200, 1)]

    def stress(points):
        ratios = pdist(points) / hops
        return np.mean((ratios * ratios.sum() / (ratios @ ratios) - 1) ** 2)

    theirs = stress(list(nx.kamada_kawai_layout(graph).values()))
    assert stress(layout(200, np.array(graph.edges))) < 1.2 * theirs
