"""Layers, and rows that depend on a grid: from `build`, from jobs, and from `measure`."""

import json
import math
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import ensemble
from ensemble.job.job_file import as_toml
from ensemble.job.resolve import resolve
from ensemble.metrics import centers, metric_table
from ensemble.metrics.metric_table import LAYER_METRICS
from ensemble.store.results import Results
from support.grids import grid_of, towns
from support.power_cases import CASES
from tests.helpers import snapshot
from tests.metrics.layer_oracles import default_center, layer_metrics

TOWNS = {"name": "towns", "grid": towns(40)}
STORM = {
    "name": "storm",
    "metric": "blackout",
    "branches": 4,
    "nodes": 5,
    "margin": 0.2,
    "scenarios": 3,
}


def known(row, names):
    return {name: None if pd.isna(row[name]) else row[name] for name in names}


def test_every_layer_metric_equals_networkx_on_replayed_layers(run):
    twins = grid_of(np.repeat(towns(15).coordinates, 2, axis=0) * 10)
    grids = {"towns": TOWNS["grid"], "named": TOWNS["grid"], "twins": twins}
    grids["ieee"] = ensemble.read_grid("ieee30").substations()
    systems = [{"name": name, "grid": grid} for name, grid in grids.items()]
    systems[1] |= {"centers": [103, "120"], "edges": 52}
    models = ["spatial", "boyaci", "configuration", "chung_lu"]
    run(system=systems, models=models, extra_metrics=list(LAYER_METRICS), runs=3)
    table = ensemble.load("out")
    assert (len(table), table.query("model != 'chung_lu'").degree_error.max()) == (48, 0)
    for _, row in table.iterrows():
        layer = ensemble.replay("out", system=row.system, model=row.model, run=row.run, placed=True)
        grid, expected = grids[row.system], known(row, LAYER_METRICS)
        centers = [node for node, is_center in layer.nodes(data="center") if is_center]
        assert centers == ([103, 120] if row.system == "named" else [default_center(layer)])
        assert expected == pytest.approx(layer_metrics(layer, grid))
        alone = ensemble.measure(layer, list(LAYER_METRICS), grid=grid).as_dict()
        assert expected == pytest.approx(known(alone, LAYER_METRICS))


def test_the_default_center_is_the_first_of_the_most_central():
    for seed in range(60):
        graph = nx.gnm_random_graph(25, 20 + seed // 2, seed=seed) if seed else nx.cycle_graph(25)
        found = centers.default_center(25, np.array(graph.edges, np.int64))
        assert found == default_center(graph)


def test_without_a_grid_a_layer_metric_is_null_and_an_attack_is_not(run):
    metrics = ["wire_ratio", "interdependence", STORM, "attack"]
    run(extra_metrics=metrics, system=["ieee30", {"name": "on grid", "grid": "ieee30"}])
    counts = ensemble.load("out", system="ieee30")[
        ["wire_ratio", "interdependence", "storm", "storm_none", "attack"]
    ].count()
    assert counts.tolist() == [0, 0, 0, 0, 24]


def test_a_job_that_asks_for_no_layer_metric_places_nothing(run, monkeypatch):
    monkeypatch.setattr(metric_table, "place", None)
    assert run(system=[TOWNS], extra_metrics=["max_betweenness"]).succeeded
    run("bare", system=[{"name": "towns", "nodes": 40}], extra_metrics=["max_betweenness"])
    pd.testing.assert_frame_equal(ensemble.load("out"), ensemble.load("bare"))


def test_a_layer_has_its_attributes_in_python_and_in_the_commands_file(cli):
    places = pd.DataFrame(towns(30).coordinates, range(1, 31), ["lon", "lat"])
    places.to_csv("places.csv", index_label="bus")
    grid = ensemble.read_grid("ieee30", coordinates="places.csv").substations()
    for model, options in {"spatial": {"locality": 3}, "boyaci": {}}.items():
        layer = ensemble.build(grid, model, centers=[5, 7], **options)
        words = [
            "--sites",
            "substations",
            "--coordinates",
            "places.csv",
            "--center",
            5,
            "--center",
            7,
        ]
        words += [f"--option={key}={value}" for key, value in options.items()]
        assert cli("build", "ieee30", "--model", model, *words, "--to", "layer.graphml")[0] == 0
        written = nx.read_graphml("layer.graphml", node_type=int)
        assert (dict(written.nodes), written.adj) == (dict(layer.nodes), layer.adj)
        assert tuple(layer) == grid.buses
        for u, v, link in layer.edges(data=True):
            ends = [(layer.nodes[end]["bus_x"], layer.nodes[end]["bus_y"]) for end in (u, v)]
            assert link == pytest.approx(
                {"length": math.dist(*ends), "delay": math.dist(*ends) / 200}
            )


@pytest.mark.parametrize("extension", ["graphml", "gml", "json", "geojson"])
def test_a_written_layer_measures_the_same_without_its_grid(cli, extension):
    layer = ensemble.build(TOWNS["grid"], "spatial", centers=[104], to=f"layer.{extension}")
    attack = {"metric": "attack", "order": "degree", "share": 0.1}
    expected = ensemble.measure(
        layer, ["wire_ratio", "max_delay", attack], grid=TOWNS["grid"]
    ).as_dict()
    words = [
        "--metric",
        "wire_ratio",
        "--metric",
        "max_delay",
        "--metric",
        "attack order=degree share=0.1",
    ]
    assert json.loads(cli("measure", f"layer.{extension}", *words, "--json")[1]) == pytest.approx(
        expected
    )


def test_a_substation_is_named_by_any_of_its_buses():
    layer = ensemble.build("ieee118", "spatial", sites="substations", centers=[8])
    assert [node for node, is_center in layer.nodes(data="center") if is_center] == [5]


@pytest.mark.parametrize("model", ["spatial", "boyaci"])
def test_given_degrees_are_a_multiset(model):
    degrees = ensemble.sample_degrees(40, 46, seed=1)
    one, other = (ensemble.build(TOWNS["grid"], model, degrees=d) for d in (degrees, degrees[::-1]))
    assert (sorted(d for _, d in one.degree), list(one.edges)) == (
        sorted(degrees),
        list(other.edges),
    )


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"system": [TOWNS | {"centers": [7]}]}, "center 7 is no bus of the grid"),
        ({"system": [TOWNS | {"centers": []}]}, "centers is empty"),
        ({"system": [TOWNS | {"sites": "substation"}]}, 'did you mean "substations"'),
        ({"system": [TOWNS | {"degrees": [1, 1]}]}, "the grid has 40 buses"),
        ({"system": [{"name": "a", "grid": "ieee30", "coordinates": "far.csv"}]}, "fits no bus"),
        ({"system": [{"name": "a", "nodes": 9, "centers": [1]}]}, "only to a system with a grid"),
        ({"models": ["spatial"]}, "spatial needs a grid"),
        ({"system": [TOWNS], "models": [{"model": "spatial", "locality": -1}]}, "from 0 to 10"),
        ({"system": [TOWNS], "extra_metrics": [STORM]}, "no power flow can be solved"),
        ({"extra_metrics": [STORM, {"name": "storm_none", "metric": "attack"}]}, "duplicate"),
    ],
)
def test_a_bad_job_is_refused_before_any_work(run, keys, cause):
    Path("far.csv").write_text("bus,lat,lon\nOslo,59,10\n")
    with pytest.raises(ensemble.InputError, match=cause) as raised:
        run(**keys)
    assert "\n" not in str(raised.value)
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ensemble.generate("spatial", [1, 1]), "needs a grid"),
        (lambda: ensemble.build("ieee30", degrees=[1, 1]), "2 degrees, but the grid has 30"),
        (lambda: ensemble.build(TOWNS["grid"], coordinates="x.csv"), "read from a file"),
        (lambda: ensemble.measure(nx.path_graph(3), ["wire_ratio"]), "a grid, or positions"),
        (lambda: ensemble.measure(nx.path_graph(30), grid="ieee30"), "node 0 is no bus"),
    ],
)
def test_a_bad_call_is_refused(call, cause):
    with pytest.raises(ensemble.InputError, match=cause):
        call()


def power_lines(degrees, seed, grid):
    return nx.Graph((grid.buses[u], grid.buses[v]) for u, v in grid.branches)


def northmost_degree(layer, grid):
    return layer.degree[grid.buses[grid.coordinates[:, 1].argmax()]] + layer.size("length")


def test_users_functions_can_ask_for_the_grid(run):
    models, metrics = [power_lines, "boyaci"], [northmost_degree, "along_grid"]
    run(system=[TOWNS], models=models, extra_metrics=metrics, runs=2)
    table = ensemble.load("out")
    assert table.query("model == 'power_lines'").along_grid.tolist() == [1, 1]
    for _, row in table.iterrows():
        layer = ensemble.replay("out", system="towns", model=row.model, run=row.run, placed=True)
        assert row.northmost_degree == pytest.approx(northmost_degree(layer, TOWNS["grid"]))
    with pytest.raises(ensemble.InputError, match="power_lines needs a grid"):
        run("bare", models=models)


def test_all_models_meet_the_same_failures_and_a_row_can_be_played_again(run):
    system = {"name": "ieee", "grid": "ieee30", "centers": [6]}
    extras = [STORM, "attack", {"metric": "interdependence", "share": 0.1}]
    run(system=[system], models=["boyaci", "spatial"], extra_metrics=extras, runs=3)
    table, failures = ensemble.load("out"), {}
    options = {key: STORM[key] for key in ("branches", "nodes", "margin")}
    for _, row in table.iterrows():
        layer = ensemble.replay("out", system="ieee", model=row.model, run=row.run, placed=True)
        alone = ensemble.measure(layer, extras, grid="ieee30")
        assert (alone.storm, alone.attack, alone.interdependence) == (
            row.storm,
            row.attack,
            row.interdependence,
        )
        assert row.storm == row.storm_scenarios.mean()
        for column, control in {
            "scenarios": "network",
            "perfect": "perfect",
            "none": "none",
        }.items():
            stories = [
                ensemble.blackout(layer, "ieee30", scenario=s, control=control, **options)
                for s in range(3)
            ]
            assert [story.load_lost for story in stories] == row[f"storm_{column}"].tolist()
        failures.setdefault(
            repr([(s.failed_branches, s.failed_nodes) for s in stories]), set()
        ).add(row.run)
    assert list(failures.values()) == [{0}, {1}, {2}]


@pytest.mark.slow
def test_one_and_two_workers_give_the_same_blackouts(one_worker, two_workers):
    system = {"name": "ieee", "grid": "ieee118", "sites": "substations"}
    job = ensemble.Job(
        runs=8, system=[system], models=["boyaci", "spatial"], extra_metrics=[STORM, "attack"]
    )
    for out, client in (("by1", one_worker), ("by2", two_workers)):
        ensemble.run(job, out, client=client, report=False)
    pd.testing.assert_frame_equal(ensemble.load("by1"), ensemble.load("by2"), check_exact=True)
    assert ensemble.load("by1").storm.nunique() > 8


def test_a_folder_keeps_all_that_its_rows_need():
    system = {"name": "ieee", "grid": "ieee30", "sites": "substations", "centers": [9]}
    study = resolve(
        ensemble.Job(runs=1, system=[system], models=["spatial"], extra_metrics=[STORM])
    )[0]
    Path("again.toml").write_text(as_toml(study))
    assert resolve("again.toml")[0] == study
    kept, own = study.sites("ieee").grid, ensemble.read_grid("ieee30").substations()
    layer = ensemble.build(own, "spatial")
    assert list(ensemble.build(kept, "spatial").edges) == list(layer.edges)
    stories = [ensemble.blackout(layer, grid, branches=9, margin=0.1) for grid in (kept, own)]
    assert stories[0] == stories[1]


def test_a_grid_study_grows_but_never_mixes_two_grids(run):
    def study(runs=2, case=None, **keys):
        system = {"name": "ieee", "grid": ensemble.read_grid(case or CASES["ieee30"]())} | keys
        return run(runs=runs, system=[system], models=["spatial"], extra_metrics=[STORM])

    study()
    heavier, before = CASES["ieee30"](), snapshot("out")
    heavier["bus"][7, 2] += 1
    changes = {
        "bus 8": {"case": heavier},
        "grid.centers": {"centers": [1]},
        "nodes is 30": {"sites": "substations", "case": CASES["ieee118"]()},
    }
    for cause, keys in changes.items():
        with pytest.raises(ensemble.InputError, match=cause):
            study(**keys)
    with pytest.raises(ensemble.InputError, match="has a grid in this folder, but none now"):
        run(system=[{"name": "ieee", "nodes": 30}], models=["boyaci"], extra_metrics=[STORM])
    assert snapshot("out") == before
    assert study(runs=4).done == 4


def test_a_grid_that_no_row_used_may_gain_coordinates_and_a_spatial_model(run):
    pd.DataFrame(towns(30).coordinates, range(1, 31), ["lon", "lat"]).to_csv(
        "at.csv", index_label="bus"
    )
    system = {"name": "ieee", "grid": "ieee30"}
    run(system=[system], runs=2)
    assert run(system=[system | {"coordinates": "at.csv"}], models=["spatial"], runs=2).done == 6
    assert Results("out").study.sites("ieee").plane.unit == "km"
    with pytest.raises(ensemble.InputError, match="coordinates"):
        run(system=[system], models=["spatial"], runs=3)


def test_a_jobs_reference_sets_the_locality_and_a_change_is_noticed(run):
    ensemble.build(towns(60), "spatial", locality=4, to="real.gml")
    keys = {"system": [TOWNS], "models": ["spatial"], "runs": 1}
    run(reference={"network": "real.gml"}, **keys)
    [settings] = Results("out").study.settings.values()
    assert settings["locality"] == ensemble.fit("real.gml").locality > 3
    with pytest.raises(ensemble.InputError, match="locality is"):
        run(reference={"network": "real.gml", "locality": 1}, **keys)


def test_the_map_has_the_grid_the_centers_a_legend_and_a_scale(run):
    run(system=[TOWNS | {"centers": [101, 102]}], models=["spatial", "boyaci"], runs=2)
    figures = ensemble.figures("out")
    for name in ("matching_towns", "layer_towns_spatial"):
        [ax], [legend] = figures[name].axes, figures[name].legends
        labels = ["power line", "cyber link", "site", "control center"]
        assert [text.get_text() for text in legend.texts] == labels
        assert len(ax.collections[0].get_segments()) == len(TOWNS["grid"].branches)
        assert len(ax.collections[3].get_offsets()) == 2
        assert ax.texts[0].get_text() == f"{np.ptp(ax.lines[0].get_xdata()):.0f} km"
