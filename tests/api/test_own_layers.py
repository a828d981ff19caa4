"""A user's own layer: what it states of itself, and its place among a job's models."""

import math
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import ensemble
from ensemble import InputError
from ensemble.job.job_file import as_toml
from ensemble.store.results import Results
from support.grids import grid_of

IEEE = {"name": "ieee", "grid": "ieee30", "centers": [6]}
SUBSTATIONS = {"name": "ieee", "grid": "ieee118", "sites": "substations"}
STORM = {"name": "storm", "metric": "blackout", "branches": 5, "nodes": 4, "margin": 0.2}
LENGTHS = ["wire_length", "longest_link", "max_delay"]
PACIFIC = [
    (166.458, -22.276),
    (-149.569, -17.535),
    (178.442, -18.142),
    (115.86, -31.95),
    (-70.7, -33.4),
]


def haversine(one, other):
    (lon1, lat1), (lon2, lat2) = np.radians([one, other])
    h = math.sin((lat2 - lat1) / 2) ** 2
    h += math.cos(lat1) * math.cos(lat2) * math.sin((lon2 - lon1) / 2) ** 2
    return 2 * 6371.0088 * math.asin(h**0.5)


@pytest.fixture
def ours():
    """A ring on all but bus 30, and a control room behind a router."""
    layer = nx.cycle_graph(range(1, 30))
    layer.add_edges_from([("router", 1), ("router", 15), ("room", "router")])
    nx.set_edge_attributes(layer, 10.0, "length")
    layer.graph["unit"] = "km"
    layer.nodes["room"]["center"] = layer.nodes[7]["battery"] = True
    return layer


def test_far_sites_are_joined_along_great_circles():
    grid = grid_of(PACIFIC, geographic=True)
    layer = ensemble.build(grid, lambda degrees, seed, grid: nx.complete_graph(5))
    for u, v, link in layer.edges(data=True):
        true = haversine(PACIFIC[u - 101], PACIFIC[v - 101])
        assert (link["length"], link["delay"]) == pytest.approx((true, true / 200))
    bare = nx.Graph(nx.minimum_spanning_tree(layer, "length").edges)
    assert ensemble.measure(bare, ["wire_ratio"], grid=grid).wire_ratio == pytest.approx(1)


def test_a_layers_own_lengths_and_delays_are_measured():
    grid = grid_of([(8, 50), (8, 51), (9, 51)], geographic=True)
    layer = nx.Graph([(101, 102, {"length": 400}), (102, 103, {"delay": "7"})])
    found = ensemble.measure(layer, LENGTHS, grid=grid, centers=[101])
    assert found.wire_length == pytest.approx(400 + haversine((8, 51), (9, 51)), rel=1e-3)
    assert (found.longest_link, found.max_delay) == (400, 2 + 7)


def test_lengths_need_no_positions_and_an_unusable_one_is_named(caplog):
    layer = nx.Graph([("a", "b", {"length": 3, "delay": "5ms"}), ("b", "c", {"length": 4})])
    assert ensemble.measure(layer, ["wire_length"]).wire_length == 7
    assert "a–b has '5ms'" in caplog.text


def test_the_command_gives_a_reason_for_each_undefined_value_and_its_remedy_works(cli):
    Path("buses.csv").write_text("bus,x,y\n1,8,50\n2,8,51\n3,9,51\n")
    nx.write_graphml(nx.cycle_graph([1, 2, 3]), "ring.graphml")
    words = ["measure", "ring.graphml", "--grid", "buses.csv", "--metric", "max_delay"]
    _, _, messages = cli(*words)
    assert "assortativity is undefined: the degrees" in messages
    assert "max_delay is undefined: lengths are in grid units" in messages
    assert "max_delay is undefined" not in cli(*words, "--geographic")[2]


def test_a_job_measures_it_in_every_run_with_that_runs_failures(run, ours, caplog):
    models = ["boyaci", {"name": "ours", "layer": ours}]
    assert run(runs=3, system=[IEEE], models=models, extra_metrics=[STORM, *LENGTHS]).succeeded
    assert "lacks 1 of the grid's 30 sites, which are out of reach: 30" in caplog.text
    table = ensemble.load("out").set_index(["model", "run"])
    row = table.loc["ours", 2]
    assert (row.nodes, row.edges, row.diameter) == (31, 32, nx.diameter(ours))
    assert (row.wire_length, pd.isna(row.max_delay), pd.isna(row.degree_error)) == (320, True, True)
    assert row.storm_none.tolist() == table.loc["boyaci", 2].storm_none.tolist()

    layer = ensemble.replay("out", system="ieee", model="ours", run=2, placed=True)
    assert set(map(frozenset, layer.edges)) == set(map(frozenset, ours.edges))
    assert (layer.nodes["room"]["center"], layer.nodes[6]["center"]) == (True, False)
    assert layer.nodes[7]["battery"]
    for graph in layer, ours:
        found = ensemble.measure(graph, [STORM], grid="ieee30", seed=layer.graph["failure_seed"])
        assert found.storm == row.storm


def test_a_folder_keeps_the_content_of_its_file(run, ours):
    nx.write_graphml(ours, "ours.graphml")
    run(runs=1, system=[IEEE], models=[{"name": "ours", "layer": "ours.graphml"}])
    Path("ours.graphml").unlink()
    layer = ensemble.replay("out", system="ieee", model="ours", run=0, placed=True)
    assert nx.utils.edges_equal(layer.edges, ours.edges)
    assert '{ name = "ours", layer = "ours.graphml" }' in as_toml(Results("out").study)


def test_its_edges_are_exported_under_its_own_names(run, ours, client):
    run(runs=2, system=[IEEE], models=["spatial", {"name": "ours", "layer": ours}])
    ensemble.export("out", "edges.parquet", client=client)
    edges = pd.read_parquet("edges.parquet").query("model == 'ours' and run == 1")
    found = set(map(frozenset, edges[["source", "target"]].to_numpy().tolist()))
    assert found == {frozenset(map(str, link)) for link in ours.edges}


def test_a_folder_takes_the_same_layer_in_any_order_but_no_edited_one(run, ours):
    def run_with(layer, runs):
        return run(runs=runs, system=[IEEE], models=[{"name": "ours", "layer": layer}])

    run_with(ours, 1)
    backwards = nx.Graph(list(ours.edges(data=True))[::-1], unit="km")
    backwards.add_nodes_from(ours.nodes(data=True))
    assert run_with(backwards, 2).done == 2
    ours.edges[3, 4]["length"] = 11
    with pytest.raises(InputError, match="differs from this folder's in link 3–4"):
        run_with(ours, 3)


def test_other_nodes_pass_traffic_and_fail_and_a_missing_site_is_out_of_reach(ours):
    assert ensemble.blackout(ours, "ieee30").out_of_reach == [30]
    cut_off = ensemble.blackout(ours, "ieee30", nodes=["router"]).out_of_reach
    assert set(cut_off) >= set(range(1, 31))


@pytest.mark.parametrize(
    ("model", "system", "cause"),
    [
        ("ours.graphml", IEEE, "looks like a file.*layer = 'ours.graphml'"),
        ({"name": "a", "model": Path("nets/a.gml")}, IEEE, "looks like a file"),
        ({"layer": "none.graphml"}, IEEE, "none.graphml"),
        ({"layer": nx.path_graph(30)}, IEEE, "node '0' is no bus of the grid"),
        ({"layer": nx.path_graph("abc")}, IEEE, "is no bus of the grid"),
        ({"layer": nx.path_graph([1, 2, 3])}, IEEE, "no node at the center 6"),
        ({"layer": nx.path_graph([8, 5])}, SUBSTATIONS, "one substation"),
        ({"layer": nx.path_graph([1, 2])}, "ieee30", "needs a grid"),
        ({"layer": nx.DiGraph([(1, 2)])}, IEEE, "directed"),
        ({"layer": nx.path_graph([1, 6]), "follow": 2}, IEEE, 'unknown key "follow"'),
    ],
)
def test_what_is_no_layer_on_the_grid_is_refused(run, model, system, cause):
    with pytest.raises(InputError, match=cause):
        run(system=[system], models=[model])
    assert not Path("out").exists()


def test_a_layer_on_substations_is_refused_without_the_positions_that_made_them():
    layer = ensemble.build("ieee118", "backbone", sites="substations")
    layer.remove_node(117)
    assert 117 in ensemble.blackout(layer, "ieee118", margin=0.3).out_of_reach
    layer.graph["unit"] = "km"
    with pytest.raises(
        InputError, match=r"106 of the grid's 107 substations.*give the coordinates"
    ):
        ensemble.blackout(layer, "ieee118", margin=0.3)
