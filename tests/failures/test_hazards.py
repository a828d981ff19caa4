"""Hazards fail what their definitions say, fairly, and alike in every layer."""

import json
from collections import Counter
from itertools import combinations
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import ensemble
from ensemble.failures.blackout import BlackoutOptions, Scenarios
from ensemble.metrics.layer import layer_on
from support.power_cases import ppc, triangle

PATH = nx.path_graph([1, 2, 3])
BOTH_RULES = pytest.mark.parametrize("rules", ["instant", "timed"])


@pytest.fixture(scope="module")
def grid():
    return ensemble.read_grid("ieee30")


@pytest.fixture(scope="module")
def layer(grid):
    return ensemble.build(grid, "spatial", seed=1, centers=[6])


def failed(graph, grid, scenarios, centers=None, **options):
    """Yield each scenario's failed branches, buses, nodes and links by name, and its storm."""
    layer = layer_on(graph, grid, centers)
    drawn, names = Scenarios(layer, 1, BlackoutOptions(**options)), layer.names
    for scenario in range(scenarios):
        branches, buses, nodes, links = drawn.hazard.failures(scenario)
        storm = drawn.hazard.storm_node(scenario)
        yield {
            "branches": {frozenset(drawn.base.branch_name(branch)) for branch in branches},
            "buses": [names[bus] for bus in buses],
            "nodes": [names[node] for node in nodes],
            "links": {frozenset((names[u], names[v])) for u, v in layer.links[links]},
            "storm": None if storm is None else names[storm],
        }


@BOTH_RULES
def test_a_bus_takes_its_load_generation_and_branches(rules):
    lines = [(1, 2, 0.1, 99), (2, 3, 0.1, 99)]
    case = ppc({1: 30, 2: 20, 3: 50}, {1: (30, 30), 2: (70, 70)}, lines)
    result = ensemble.blackout(PATH, case, rules=rules, buses=[2], centers=[1])
    assert (result.failed_buses, result.failed_branches) == ([2], [(1, 2), (2, 3)])
    assert (result.lost_at, result.out_of_reach) == ({2: 20, 3: 50}, [2, 3])


@BOTH_RULES
def test_a_link_fails_by_name_or_with_its_towers_but_not_with_a_trip(rules):
    options = {"rules": rules, "branches": [(1, 3)], "centers": [1], "batteries": True}
    ring = nx.cycle_graph([1, 2, 3])
    tripped = ensemble.blackout(ring, triangle(), shared=True, control="none", **options)
    assert (tripped.failed_links, tripped.tripped, tripped.out_of_reach) == ([(1, 3)], [(1, 2)], [])
    cut = ensemble.blackout(nx.MultiGraph([*PATH.edges] * 2), triangle(), links=[(2, 1)], **options)
    assert (cut.failed_links, cut.load_lost, cut.out_of_reach) == ([(1, 2)], 1, [2, 3])


def test_batteries_are_listed_or_marked():
    options = {"branches": [(1, 2), (1, 3)], "centers": [1]}
    assert ensemble.blackout(PATH, triangle(), batteries=[2], **options).out_of_reach == [3]
    marked = PATH.copy()
    marked.nodes[3]["battery"] = True
    assert ensemble.blackout(marked, triangle(), **options).out_of_reach == [2, 3]
    assert ensemble.blackout(marked, triangle(), batteries=[2], **options).out_of_reach == []


@pytest.mark.parametrize("order", ["degree", "betweenness"])
def test_nodes_fail_in_order_of_their_score(layer, grid, order):
    score = dict(layer.degree) if order == "degree" else nx.betweenness_centrality(layer)
    del score[6]
    for each in failed(layer, grid, 5, nodes=8, order=order):
        taken = [score[node] for node in each["nodes"]]
        assert taken == pytest.approx(sorted(score.values(), reverse=True)[:8])


def test_buses_links_and_storm_sites_are_drawn_evenly(layer, grid):
    draws = list(failed(layer, grid, 1500, buses=2, links=3))
    assert {(len(each["buses"]), len(each["links"])) for each in draws} == {(2, 3)}
    storms = [[each["storm"]] for each in failed(layer, grid, 1500, radius=0.0)]
    for parts, size in [
        ([each["buses"] for each in draws], 30),
        ([each["links"] for each in draws], layer.number_of_edges()),
        (storms, 30),
    ]:
        counts = Counter(part for some in parts for part in some)
        assert len(counts) == size
        assert stats.chisquare(list(counts.values())).pvalue > 1e-3


def test_a_storm_takes_a_share_of_the_lines_that_touch_it(layer, grid):
    place = {bus: np.array([it["bus_x"], it["bus_y"]]) for bus, it in layer.nodes.items()}
    radius = 1.1 * layer.size("length") / layer.number_of_edges()

    def touching(pairs):
        along = np.linspace(0, 1, 2001)[:, None]
        lines = {frozenset((u, v)): place[u] + along * (place[v] - place[u]) for u, v in pairs}
        return {k for k, line in lines.items() if np.hypot(*(line - place[10]).T).min() <= radius}

    exposed = {
        "branches": touching(np.take(grid.buses, grid.branches)),
        "links": touching(layer.edges),
    }
    [everything] = failed(layer, grid, 1, radius=radius, at=10, damage=1.0)
    draws = list(failed(layer, grid, 400, radius=radius, at=10, damage=0.3))
    for part, lines in exposed.items():
        assert everything[part] == lines
        assert 3 < len(lines) < 30
        sizes = [len(each[part]) for each in draws]
        assert stats.binomtest(sum(sizes), 400 * len(lines), 0.3).pvalue > 1e-3
        assert np.var(sizes) == pytest.approx(len(lines) * 0.21, rel=0.25)


def test_draws_are_paired_across_layers(layer, grid):
    """The other layer has all the links, in another order, and routers besides."""
    other = nx.Graph(reversed(list(combinations(grid.buses, 2))))
    other.add_edges_from([("hub", 1), ("hub", "room")])
    own = set(map(frozenset, layer.edges))
    options = {"branches": 2, "buses": 1, "nodes": 6, "radius": 1.5 * layer.size("length") / 30}
    routers = 0
    for one, two in zip(
        *(failed(g, grid, 40, [6], **options) for g in (layer, other)), strict=True
    ):
        assert [one[key] for key in ("branches", "buses", "storm")] == [
            two[key] for key in ("branches", "buses", "storm")
        ]
        assert one["links"] == two["links"] & own
        sites = [node for node in two["nodes"] if node in layer]
        assert (len(two["nodes"]), sites) == (6, one["nodes"][: len(sites)])
        routers += 6 - len(sites)
    assert routers > 5
    few, many = failed(layer, grid, 40, links=5), failed(other, grid, 40, [6], links=60)
    for one, two in zip(few, many, strict=True):
        assert one["links"] <= two["links"] & own or two["links"] & own <= one["links"]


def test_fibre_on_towers_has_the_fate_of_its_branch(layer, grid):
    beside = set(map(frozenset, np.take(grid.buses, grid.branches).tolist()))
    own = set(map(frozenset, layer.edges))
    storm = {"radius": 2 * layer.size("length") / 30, "branches": 3}
    draws = zip(*(failed(layer, grid, 40, shared=on, **storm) for on in (True, False)), strict=True)
    for tied, loose in draws:
        assert tied["links"] == (tied["branches"] & own) | (loose["links"] - beside)
    assert own & beside
    assert own - beside


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"ramp": 0.05}, 'ramp applies only with rules = "timed"'),
        ({"reaction": 0}, 'reaction applies only with rules = "timed"'),
        ({"at": 1}, "at applies only to a storm"),
        ({"damage": 0.5}, "damage applies only to a storm"),
        ({"order": "degree", "nodes": [2]}, "order applies only to nodes that are drawn"),
        ({"rules": "timid"}, 'did you mean "timed"'),
        ({"rules": "timed", "ramp": 5}, "ramp must be from 0 to 1"),
        ({"rules": "timed", "reaction": -1}, "reaction must be at least 0"),
        ({"radius": 1, "damage": 2}, "damage must be from 0 to 1"),
        ({"radius": 1, "at": 9}, "at 9 is no bus"),
        ({"radius": 1, "at": [1]}, "at must be one bus"),
        ({"radius": -1}, "radius must be at least 0"),
        ({"buses": 4}, "4 buses cannot fail: there are 3 in the grid"),
        ({"buses": [9]}, "bus 9 is no bus"),
        ({"links": 3}, "3 links cannot fail: there are 2 in the layer"),
        ({"links": [(1, 3)]}, "no link of the layer joins 1 and 3"),
        ({"links": [1, 2]}, "a link is a pair of nodes"),
        ({"batteries": [9]}, "9 is no bus"),
        ({"shared": 1}, "shared must be true or false"),
        ({"secure": "yes"}, "secure must be true or false"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(options, cause):
    with pytest.raises(ensemble.InputError, match=cause):
        ensemble.blackout(PATH, triangle(), **options)
    with pytest.raises(ensemble.InputError, match=cause):
        ensemble.measure(PATH, [{"metric": "blackout", **options}], grid=triangle())


def test_a_row_holds_the_means_of_its_scenarios_by_site(run, grid):
    storm = {
        "rules": "timed",
        "branches": 3,
        "nodes": 3,
        "radius": 1,
        "shared": True,
        "margin": 0.2,
    }
    run(
        runs=1,
        models=["spatial"],
        system=[{"name": "town", "grid": "ieee30", "sites": "substations"}],
        extra_metrics=[{"metric": "blackout", "by_site": True, "scenarios": 8, **storm}],
    )
    row = ensemble.load("out").iloc[0]
    layer = ensemble.replay("out", system="town", model="spatial", run=0, placed=True)
    site = ensemble.power_flow(stations := grid.substations()).buses.set_index("bus").site
    lost, unreached = Counter(), Counter()
    for scenario in range(8):
        result = ensemble.blackout(layer, grid, scenario=scenario, **storm)
        references = [
            ensemble.blackout(layer, grid, scenario=scenario, control=control, **storm).load_lost
            for control in ("perfect", "none")
        ]
        assert row.blackout_scenarios[scenario] == result.load_lost
        assert [row.blackout_perfect[scenario], row.blackout_none[scenario]] == references
        unreached.update(result.out_of_reach)
        for bus, megawatts in result.lost_at.items():
            lost[site[bus]] += megawatts
    assert lost.total() > 0
    assert list(row.blackout_lost) == pytest.approx([lost[s] / 8 for s in stations.buses], abs=1e-7)
    assert list(row.blackout_out_of_reach) == [unreached[s] / 8 for s in stations.buses]


def test_the_command_prints_a_timeline_and_draws_it(cli, layer):
    ensemble.write_network(layer, "layer.gml")
    words = "blackout layer.gml ieee30 --rules timed --margin 0.1 --radius 1 --at 10 --shared"
    words += " --bus 4 --links 2 --nodes 2 --order degree --battery 12 --reaction 5 --ramp 0.1"
    result = json.loads(cli(*words.split(), "--json")[1])
    status, text, _ = cli(*words.split(), "--to", "map.svg")
    assert (status, result["rules"], result["failed_buses"]) == (0, "timed", [4])
    assert text.startswith("Rules: timed\nControl centers (1): 6\nThe storm lay about bus 10.\n")
    (u, v), time = result["tripped"][0], result["times"][0]
    assert f"{time:.1f} s  {u}–{v}" in text
    picture = Path("map.svg").read_text("utf-8")
    for label in "under the timed rules", "tripped branch", "failed link", "out of reach", "storm":
        assert label in picture
    assert cli(*words.split(), "--to", "map.csv")[0] == 2
