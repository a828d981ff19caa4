"""`critical` against brute force, and `harden` against every choice that it could have made."""

import json
from itertools import combinations
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pypower.case14 import case14
from scipy import stats

import ensemble
from ensemble import InputError
from ensemble.failures.blackout import BlackoutOptions, Scenarios, blackout
from ensemble.metrics.layer import layer_on

GRID = ensemble.read_grid(case14())
THREAT = {"rules": "timed", "branches": 2, "nodes": 2, "margin": 0.3}
THREATS = {
    "timed": THREAT,
    "instant": {"branches": 3, "nodes": 1, "links": 1, "margin": 0.1},
    "storm": {"rules": "timed", "radius": 1, "shared": True, "margin": 0.5, "reaction": 5},
    "islands": {"rules": "timed", "buses": 2, "margin": 0.2, "ramp": 0.2, "batteries": [4]},
}


@pytest.fixture(scope="module")
def layer():
    return ensemble.build(GRID, "spatial", edges=15, centers=[5], seed=3)


def mean_loss(layer, threat, seed=None):
    metric = {"metric": "blackout", **threat}
    return ensemble.measure(layer, [metric], grid=GRID, seed=seed).blackout


def brute_force(graph, grid, threat, seed):
    """Simulate every part's loss in every scenario."""
    placed = layer_on(graph, grid)
    scenarios, extra = Scenarios(placed, seed, BlackoutOptions(**threat)), {}
    for scenario in range(threat["scenarios"]):
        failures = scenarios.hazard.failures(scenario)
        plain = scenarios.load_lost(scenarios.simulate(failures))
        parts = [("nodes", n, {placed.names[n]}) for n in np.flatnonzero(placed.present)]
        parts += [("links", link, set(ends)) for link, ends in enumerate(graph.edges)]
        for kind, part, name in parts:
            more = failures._replace(**{kind: np.append(getattr(failures, kind), part)})
            loss = scenarios.load_lost(scenarios.simulate(more))
            extra.setdefault(frozenset(name), []).append(loss - plain)
    return extra


def assert_equals_brute_force(graph, grid, threat):
    table, expected = (
        ensemble.critical(graph, grid, against=threat, seed=4),
        brute_force(graph, grid, threat, 4),
    )
    assert len(table) == len(expected)
    assert table.extra_loss.is_monotonic_decreasing
    assert (table.extra_loss.abs() > 1e-4).sum() > 3
    for row in table.itertuples():
        extra = expected[
            frozenset({row.source} if row.kind == "node" else {row.source, row.target})
        ]
        margin = stats.t.ppf(0.975, len(extra) - 1) * stats.sem(extra)
        found = row.extra_loss, row.ci_low, row.ci_high
        assert found == pytest.approx(np.mean(extra) + np.array([0, -margin, margin]), abs=1e-6)


@pytest.mark.parametrize("threat", THREATS)
def test_critical_equals_brute_force(layer, threat):
    assert_equals_brute_force(layer, GRID, THREATS[threat] | {"scenarios": 25})


@pytest.mark.slow
@pytest.mark.parametrize("threat", THREATS)
def test_critical_equals_brute_force_on_substations_with_a_router_and_two_centers(threat):
    grid = ensemble.read_grid("ieee118").substations()
    graph = ensemble.build(grid, "backbone", centers=[12, 69], seed=1)
    graph.add_edges_from([("router", 69), ("router", 100), ("router", 49)])
    graph.remove_node(117)
    more = {"branches": 4, "margin": 0.3, "scenarios": 6}
    assert_equals_brute_force(graph, grid, THREATS[threat] | more)


def test_critical_is_the_rise_that_the_public_metric_shows(layer):
    threat = {"rules": "timed", "branches": 2, "margin": 0.3, "scenarios": 20}
    table = ensemble.critical(layer, GRID, against=threat)
    node, link = (table[table.kind == kind].iloc[1] for kind in ("node", "link"))
    assert pd.isna(node.target)
    for row, out in (
        (node, {"nodes": [node.source]}),
        (link, {"links": [(link.source, link.target)]}),
    ):
        rise = mean_loss(layer, threat | out) - mean_loss(layer, threat)
        assert row.extra_loss == pytest.approx(rise) != 0


def test_harden_keeps_to_its_budget_and_reports_what_the_metric_measures(layer):
    kept, threat = layer.copy(), THREAT | {"scenarios": 60}
    better = ensemble.harden(layer, GRID, against=threat, links=3, length=4, centers=1, seed=2)
    assert nx.utils.graphs_equal(layer, kept)
    links = [step for step in better.steps if step.kind == "link"]
    assert 0 < len(links) <= 3
    assert sum(step.length for step in links) <= 4
    assert max(step.length for step in links) <= 2 * layer.size("length") / layer.size()
    assert better.layer.size() == layer.size() + len(links)
    assert better.layer.size("length") == pytest.approx(
        layer.size("length") + sum(s.length for s in links)
    )
    [center] = [step.source for step in better.steps if step.kind == "center"]
    assert {node for node, mark in better.layer.nodes(data="center") if mark} == {5, center}

    before, after = (
        blackout(layer_on(g, GRID), 2, **threat)["scenarios"] for g in (layer, better.layer)
    )
    assert (better.before, better.after) == pytest.approx((before.mean(), after.mean()))
    assert (better.ci_low + better.ci_high) / 2 == pytest.approx(before.mean() - after.mean())
    assert better.ci_high - better.ci_low == pytest.approx(3.92 * stats.sem(before - after), 0.4)
    assert better.steps[-1].load_lost == better.after < better.before


def test_the_choice_does_not_see_the_scenarios_that_judge_it(layer, caplog):
    few, many = (
        ensemble.harden(layer, GRID, against=THREAT | {"scenarios": count}, links=1, seed=2)
        for count in (2, 50)
    )
    assert few.layer.edges == many.layer.edges
    assert few.ci_low < 0
    assert "interval includes 0" in caplog.text


@pytest.mark.slow
@pytest.mark.parametrize("threat", ["timed", "storm"])
def test_two_links_gain_nearly_as_much_as_the_best_two(layer, threat):
    threat = THREATS[threat] | {"scenarios": 300}
    better = ensemble.harden(layer, GRID, against=threat, links=2, reach=1.3, seed=1)
    place = {node: (it["bus_x"], it["bus_y"]) for node, it in layer.nodes.items()}
    near = [e for e in nx.non_edges(layer) if np.hypot(*np.subtract(*map(place.get, e))) <= 1.3]
    losses = [
        mean_loss(nx.compose(layer, nx.Graph(two)), threat, 1) for two in combinations(near, 2)
    ]
    gains = better.before - np.array(losses)
    assert len(gains) > 50
    assert better.before - better.after > 0.7 * gains.max() > np.median(gains)


def test_a_battery_goes_to_the_dark_site_that_the_traffic_passes():
    # The layer reaches nearly all through bus 7, which fails.
    graph = nx.Graph([(1, 3), (3, 7), *((7, bus) for bus in (2, 4, 5, 6, *range(8, 15)))])
    threat = {"rules": "timed", "buses": [7], "branches": 1, "margin": 0.3, "ramp": 0.5}
    better = ensemble.harden(graph, GRID, against=threat, batteries=1, existing_centers=[1])
    assert [(step.kind, step.source, step.target) for step in better.steps] == [
        ("battery", 7, None)
    ]
    assert better.layer.nodes[7]["battery"]
    assert better.ci_low > 0


def test_a_default_center_stays_where_it_was():
    graph = nx.path_graph(range(1, 15))
    better = ensemble.harden(graph, GRID, against=THREAT, links=2)
    assert [node for node, mark in better.layer.nodes(data="center") if mark] == [7]


@pytest.mark.parametrize(
    ("threat", "budget", "words"),
    [
        ({"margin": 0.3}, {"links": 2}, "nothing to gain"),
        (THREAT | {"nodes": 0, "batteries": True}, {"links": 2}, "nothing to gain"),
        (THREAT, {"links": 0}, "buys nothing"),
        (THREAT, {"length": 1e-3}, "buys nothing: no new link within reach is short enough"),
    ],
)
def test_harden_says_when_it_adds_nothing(layer, threat, budget, words, caplog):
    same = ensemble.harden(layer, GRID, against=threat | {"scenarios": 5}, **budget)
    assert (same.steps, same.before, same.ci_low, same.ci_high) == ([], same.after, 0, 0)
    assert words in caplog.text


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"links": None}, "give a budget"),
        ({"links": -1}, "links must be at least 0"),
        ({"links": None, "centers": 1, "reach": 2}, "reach applies only to new links"),
        ({"centers": [5]}, "centers must be a whole number"),
        ({"against": "storm"}, "against must be a dict"),
        ({"against": {"brnches": 1}}, 'against: unknown option "brnches"; did you mean'),
        ({"against": THREAT | {"control": "perfect"}}, "no layer makes a difference"),
        ({"against": THREAT | {"harden": {"links": 1}}}, "no part of a threat"),
        ({"to": "map.jpg"}, "must end in"),
    ],
)
def test_bad_input(layer, arguments, cause):
    with pytest.raises(InputError, match=cause):
        ensemble.harden(layer, GRID, **{"against": THREAT, "links": 1} | arguments)


def test_a_job_hardens_each_layer_and_meets_the_plain_metrics_scenarios(run):
    plain = {"name": "plain", "metric": "blackout", **THREAT, "scenarios": 30}
    mended = plain | {"name": "mended", "harden": {"links": {"sweep": [0, 2, 1]}}}
    system = [{"name": "small", "grid": GRID}]
    run(runs=1, system=system, models=["spatial"], extra_metrics=[plain, mended])
    row = ensemble.load("out").iloc[0]
    assert row["mended[links=0]"] == row.plain
    assert row["mended[links=2]_none"].tolist() == row.plain_none.tolist()
    layer = ensemble.replay("out", system="small", model="spatial", run=0, placed=True)
    better = ensemble.harden(layer, GRID, against=plain, links=2)
    losses = [better.before, *(step.load_lost for step in better.steps)]
    assert losses == [row[f"mended[links={links}]"] for links in range(3)]


@pytest.mark.slow
def test_the_commands_print_write_and_draw(layer, cli):
    ensemble.write_network(ensemble.build("ieee30", "spatial", centers=[6]), "layer.graphml")
    words = ["layer.graphml", "ieee30", "--against", "rules=timed branches=2 nodes=4"]
    words += ["--against", "margin=0.3 scenarios=20"]
    status, text, messages = cli("critical", *words, "--top", 3, "--to", "critical.svg")
    assert (status, "node 6" in text, "timed rules" in text) == (0, True, True)
    assert "20 of 20 scenarios" in messages
    assert len(json.loads(cli("critical", *words, "--json")[1])["parts"]) == 65

    files = ["--to", "better.graphml", "--to", "better.svg"]
    status, text, _ = cli("harden", *words, "--links", 1, "--json", *files)
    [step] = json.loads(text)["steps"]
    assert ensemble.read_network("better.graphml").has_edge(step["source"], step["target"])
    assert "new link" in Path("better.svg").read_text()
    assert cli("harden", *words, "--links", 1, "--to", "layer.graphml")[0] == 2
    assert "+ link" in cli("harden", *words, "--links", 1)[1]


def test_an_interrupt_leaves_the_files_as_they_were(layer):
    def interrupt(progress):
        if progress.done:
            raise KeyboardInterrupt

    Path("better.graphml").write_text("earlier")
    with pytest.raises(KeyboardInterrupt):
        ensemble.harden(
            layer, GRID, against=THREAT, links=2, to="better.graphml", progress=interrupt
        )
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [
        ("better.graphml", "earlier")
    ]
