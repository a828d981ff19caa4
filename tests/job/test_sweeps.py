from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import ensemble
from ensemble.job.job_file import as_toml
from ensemble.job.resolve import resolve
from ensemble.store.results import Results
from tests.helpers import ROOT


def sweep(*values):
    return {"sweep": list(values)}


def chain(values):
    return {"name": "u", "model": "uniform", "sweeps": values}


HUBS = {"name": "hubs", "metric": "attack", "order": "degree", "share": sweep(0.1, 0.2)}
SIZES = {"name": "s", "nodes": sweep(20, 30)}


def test_each_value_gives_the_rows_of_an_entry_written_out(run):
    run("swept", models=[chain(sweep(1, 5))], extra_metrics=[HUBS], system=[SIZES])
    run(
        "plain",
        models=[chain(n) | {"name": f"u[sweeps={n}]"} for n in (1, 5)],
        extra_metrics=[HUBS | {"name": f"hubs[share={x}]", "share": x} for x in (0.1, 0.2)],
        system=[{"name": f"s[nodes={n}]", "nodes": n} for n in (20, 30)],
    )
    assert_frame_equal(ensemble.load("swept"), ensemble.load("plain"))
    assert len(pd.read_parquet("swept/metrics", columns=["hubs[share=0.1]"])) == 48


def test_values_are_paired_and_can_be_added_and_replayed(run):
    run(models=[chain(sweep(5))])
    before = ensemble.load("out")
    assert run(models=[chain(sweep(1, 5))]).done == 24
    table = ensemble.load("out")
    assert_frame_equal(table[table.model == "u[sweeps=5]"].reset_index(drop=True), before)
    a, b = ensemble.graphs("out", model="u", run=7)
    assert list(a.degree) == list(b.degree)
    assert set(a.edges) != set(b.edges)


def test_several_sweeps_give_every_combination_whatever_their_order():
    def names(**options):
        return list(resolve(ensemble.Job(models=[{"name": "calibrated", **options}]))[0].models)

    targets = {"clustering": {"Sweep": np.array([0.1 + 0.2, 0.0])}}
    expected = [f"calibrated[steps={n},clustering={x}]" for n in (5, 6) for x in (0.3, 0)]
    assert names(targets=targets, steps={"sweep": range(5, 7)}) == expected
    assert names(STEPS=sweep(5, 6), targets=targets) == expected
    assert names(targets={"diameter": sweep(9)}, tolerances={"diameter": sweep(1)}) == [
        "calibrated[targets.diameter=9,tolerances.diameter=1]"
    ]


def test_a_named_case_keeps_its_size_under_a_sweep():
    study, _ = resolve(ensemble.Job(system=[{"name": "ieee30", "max_degree": sweep(5, 8)}]))
    assert [(s.nodes, s.edges, s.max_degree) for s in study.systems.values()] == [
        (30, 35, 5),
        (30, 35, 8),
    ]


def test_settings_are_columns_and_no_metrics(run):
    mixed = {"name": "m", "model": "calibrated", "targets": {"assortativity": sweep(-0.2, 0)}}
    run(models=["boyaci", mixed], extra_metrics=[HUBS], system=[SIZES], runs=3)
    plain, table = ensemble.load("out"), ensemble.load("out", settings=True)
    assert list(table) == [*plain, "system.nodes", "targets.assortativity", "hubs", "hubs.share"]
    assert table["system.nodes"].equals(table.nodes)
    aims = table.groupby("model")["targets.assortativity"].unique().map(list).tolist()
    assert aims == [[pd.NA], [-0.2], [0]]
    curves = table.explode(["hubs", "hubs.share"])
    assert curves[curves["hubs.share"] == 0.2].hubs.tolist() == plain["hubs[share=0.2]"].tolist()
    assert_frame_equal(ensemble.summarize(table[table.connected]), ensemble.summarize(plain))
    few = ensemble.load("out", system="s[nodes=20]", columns=["edges"], settings=True)
    assert list(few)[3:] == ["edges", "system.nodes", "targets.assortativity"]


def test_the_reports_job_has_the_same_sweeps(run):
    order = HUBS | {"order": sweep("random", "degree")}
    run(models=[chain(sweep(1, 5))], extra_metrics=[order], system=[SIZES], runs=1)
    study = Results("out").study
    Path("again.toml").write_text(as_toml(study))
    again, _ = resolve("again.toml")
    assert (again.points, again.models, again.systems) == (
        study.points,
        study.models,
        study.systems,
    )


def test_the_example_is_short():
    assert len((ROOT / "jobs/sweep.toml").read_text().splitlines()) < 15
    assert len(resolve(ROOT / "jobs/sweep.toml")[0].points["model"]) > 2


WIDE = {"sweep": range(20, 60)}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"models": [chain(sweep())]}, 'model "u": a sweep takes a list of one value or more'),
        ({"models": [chain({"sweep": 3})]}, "a list of one value or more, not 3"),
        ({"models": [chain(sweep(1, 1.0))]}, "has the value 1 twice"),
        ({"models": [chain(sweep(1, None))]}, "cannot take None"),
        ({"models": [chain(sweep(1, -1))]}, r'model "u\[sweeps=-1]": sweeps must be at least'),
        ({"models": [chain({"sweep": range(10**15)})]}, "at most 100 values"),
        ({"models": [chain(sweep(1)), chain(sweep(1, 2))]}, "duplicate model name"),
        ({"system": [{"name": "s", "nodes": WIDE, "edges": WIDE}]}, "1,600 entries, and the limit"),
        ({"system": [{"name": "s", "nodes": WIDE}], "models": [chain(WIDE)]}, "1,000 pairs"),
        ({"system": [{"name": "s", "nodes": sweep(20, "many")}]}, "nodes must be a whole number"),
        ({"system": [{"name": "s", "nodes": sweep()}]}, "nodes: a sweep takes a list"),
        ({"extra_metrics": [HUBS, {"name": "hubs", "metric": "attack"}]}, "duplicate metric"),
        ({"seed": sweep(1, 2)}, "seed must be a whole number"),
    ],
)
def test_a_bad_sweep_is_refused_before_anything_is_written(run, keys, message):
    with pytest.raises(ensemble.InputError, match=message):
        run(**keys)
    assert not Path("out").exists()
