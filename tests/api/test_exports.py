from collections import Counter
from dataclasses import replace
from pathlib import Path

import duckdb
import networkx as nx
import pandas as pd
import pytest

import ensemble
from ensemble.engine import exporting
from ensemble.models.model_table import MODELS

KEY = ["system", "model", "run"]


def links(pairs):
    return Counter(tuple(sorted(pair)) for pair in pairs)


def exported(path="edges.parquet"):
    rows = pd.read_parquet(path).groupby(KEY, sort=False)
    return {key: links(zip(own.source, own.target, strict=True)) for key, own in rows}


def replayed(table, **options):
    keys = list(table[KEY].itertuples(index=False))
    return {tuple(k): links(ensemble.replay("out", **k._asdict(), **options).edges()) for k in keys}


def sometimes(degrees, seed):
    if seed % 2:
        raise ValueError("odd")
    return nx.gnm_random_graph(len(degrees), 20, seed=seed)


def test_the_table_has_each_rows_edges_in_order_however_it_is_cut(run, client, monkeypatch):
    run(models=["configuration", "chung_lu"], system=["ieee30", "ieee300"], runs=5)
    table = ensemble.load("out")
    assert ensemble.export("out", "edges.parquet", client=client) == 20
    assert list(exported().items()) == list(replayed(table).items())
    counts = "select count(*) from 'edges.parquet' group by {0} order by {0}"
    counts = counts.format("system, model, run")
    assert [count for [count] in duckdb.sql(counts).fetchall()] == table.edges.tolist()
    whole = pd.read_parquet("edges.parquet")
    assert whole.dtypes.tolist() == [table.system.dtype] * 2 + ["int64"] * 3
    monkeypatch.setattr(exporting, "BATCH_EDGES", 50)
    ensemble.export("out", "cut.parquet", client=client)
    assert pd.read_parquet("cut.parquet").equals(whole)


@pytest.mark.parametrize("name", [lambda bus: 10 * bus, lambda bus: f"bus {bus}"])
def test_rows_with_a_grid_are_on_its_bus_ids(run, client, name):
    grid = ensemble.read_grid(nx.relabel_nodes(nx.cycle_graph(range(1, 13)), name))
    run(models=["boyaci", "spatial"], system=[{"name": "g", "grid": grid}], runs=3)
    table = ensemble.load("out")
    ensemble.export("out", "edges.parquet", client=client)
    assert exported() == replayed(table, placed=True)
    assert [links(g.edges()) for g in ensemble.graphs("out", placed=True)] == [*exported().values()]
    ensemble.export("out", "edges.parquet", client=client, placed=False)
    assert exported() == replayed(table)


def test_any_rows_can_be_selected(run, cli, client):
    run(system=["ieee30", "ieee118"])
    table = ensemble.load("out")

    def keys(**selection):
        return [tuple(g.graph[k] for k in KEY) for g in ensemble.graphs("out", **selection)]

    assert keys() == list(replayed(table))
    assert keys(system="IEEE30", model=["boyaci"], run=[5, 2, 5]) == [
        ("ieee30", "boyaci", 2),
        ("ieee30", "boyaci", 5),
    ]
    picked = table[table.assortativity > -0.1]
    assert keys(rows=picked.set_index(KEY)[::-1]) == list(replayed(picked))
    assert keys(rows=picked[:0]) == []
    picked.to_csv("picked.csv")
    flags = ["--rows", "picked.csv", "--system", "ieee118", "--scheduler", client.scheduler.address]
    expected = replayed(picked[picked.system == "ieee118"])
    status, output, _ = cli("export", "out", "--to", "edges.parquet", *flags)
    assert (status, output) == (0, f"edges.parquet: the edges of {len(expected)} graphs\n")
    assert exported() == expected


def test_rows_without_a_graph_are_counted(run, client, caplog):
    status = run(models=[{"name": "own", "model": lambda *given: sometimes(*given)}])
    with pytest.raises(ensemble.InputError, match="pass it as function"):
        ensemble.graphs("out")
    assert ensemble.export("out", "edges.parquet", client=client, function=sometimes) == status.done
    assert f"Left out: {status.failed} runs that gave no graph." in caplog.text
    assert exported() == replayed(ensemble.load("out").dropna(subset="edges"), function=sometimes)


def test_another_graph_than_the_rows_is_refused_and_the_old_file_stays(run, client, monkeypatch):
    run()
    Path("edges.parquet").write_text("old")
    other = replace(MODELS["chung_lu"], function=MODELS["boyaci"].function)
    monkeypatch.setitem(MODELS, "chung_lu", other)
    message = 'model "chung_lu", run 0: cannot rebuild the same graph'
    with pytest.raises(ensemble.RunError, match=message):
        ensemble.export("out", "edges.parquet", client=client)
    with pytest.raises(ensemble.RunError, match=message):
        list(ensemble.graphs("out"))
    assert {path.name for path in Path().iterdir()} == {"out", "edges.parquet"}
    assert Path("edges.parquet").read_text() == "old"


def test_bad_requests_get_one_line(run, client):
    run()
    absent = pd.DataFrame({"system": ["ieee30"], "model": ["uniform"], "run": [0]})
    for keys, message in [
        ({"to": "edges.csv"}, "must end in .parquet"),
        ({"to": "out/summary.parquet"}, "is an input"),
        ({"to": "out/metrics/edges.parquet"}, "is an input"),
        ({"to": "out/manifest.json/x/e.parquet"}, "is an input"),
        ({"model": "boyacy"}, 'did you mean "boyaci"'),
        ({"system": 3}, 'unknown system "3"'),
        ({"run": range(13)}, "there is no run 12"),
        ({"run": range(10**9)}, "there is no run 12"),
        ({"run": "all"}, "run must be a whole number"),
        ({"run": []}, "no row is selected"),
        ({"rows": absent}, 'no run 0 of system "ieee30", model "uniform"'),
        ({"rows": absent[["run"]]}, 'needs a "system"'),
        ({"rows": "none.csv"}, "none.csv: cannot be read"),
        ({"rows": [1]}, "rows must be a DataFrame"),
        ({"placed": True}, "has no grid"),
    ]:
        with pytest.raises(ensemble.InputError, match=message):
            ensemble.export("out", **{"to": "edges.parquet"} | keys, client=client)
    assert not Path("edges.parquet").exists()
    part = next(Path("out/metrics").iterdir())
    part.write_bytes(b"x")
    with pytest.raises(ensemble.InputError, match="is damaged"):
        ensemble.export("out", "edges.parquet", client=client)
