"""Users' own models and metrics."""

import shutil
import sys
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import ensemble
from ensemble import InputError, RunError
from ensemble.plugins.loading import Plugin

MODULE = """
import pathlib
import networkx as nx

pathlib.Path("imported").touch()

def ring(degrees, seed, Chords=0):
    return nx.circulant_graph(len(degrees), range(1, Chords + 2))

def moody(degrees, seed):
    if seed % 3 == 0:
        raise KeyError("not today")
    return ring(degrees, seed)

def broken(degrees, seed):
    return 1 / 0

def leaves(graph):
    return sum(degree == 1 for _, degree in graph.degree)
"""


@pytest.fixture
def mine(monkeypatch):
    """A module beside the job file, which is not installed."""
    Path("study").mkdir()
    Path("study/mine.py").write_text(MODULE)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield lambda keys: Path("study/job.toml").write_text(f'runs = 30\nsystem = ["ieee30"]\n{keys}')
    sys.modules.pop("mine", None)


def run_file(cli, client):
    return cli(
        "run",
        "study/job.toml",
        "--out",
        "out",
        "--no-report",
        "--scheduler",
        client.scheduler.address,
    )


@pytest.mark.slow
def test_named_functions_reach_real_workers_and_the_report_imports_none(mine, cli):
    nx.write_gml(nx.star_graph(5), "study/star.gml")
    mine(
        'models = ["boyaci", { name = "thick", model = "mine:ring", Chords = 1 }]\n'
        'extra_metrics = ["mine:leaves", "max_betweenness"]\nreference = "star.gml"'
    )
    assert cli("run", "study/job.toml", "--out", "out", "--workers", 1, "--no-report")[0] == 0
    table = ensemble.load("out").set_index(["model", "run"])
    assert set(table.edges["thick"]) == {60}
    assert ensemble.replay("out", system="ieee30", model="thick", run=3).number_of_edges() == 60
    graph = ensemble.replay("out", system="ieee30", model="boyaci", run=3)
    assert table.leaves["boyaci", 3] == [degree for _, degree in graph.degree].count(1)
    peak = max(nx.betweenness_centrality(graph).values())
    assert table.max_betweenness["boyaci", 3] == pytest.approx(peak)
    assert '"leaves": 5.0' in Path("out/manifest.json").read_text()

    del sys.modules["mine"]
    Path("imported").unlink()
    assert cli("compare", "out")[0] == cli("report", "out")[0] == 0
    assert "leaves" in set(pd.read_parquet("out/comparisons.parquet").metric)
    assert Path("out/figures/leaves.pdf").exists()
    assert not Path("imported").exists()


def test_functions_from_a_notebook_reach_real_workers():
    cell = {"__name__": "__main__"}
    exec("def star(degrees, seed):\n    return [(0, v) for v in range(1, len(degrees))]", cell)
    metrics = [{"name": "radius", "metric": lambda graph: nx.radius(graph)}]
    job = ensemble.Job(runs=3, models=[cell["star"]], system=["ieee30"], extra_metrics=metrics)
    ensemble.run(job, "out", workers=1, report=False)
    assert ensemble.load("out").radius.tolist() == [1, 1, 1]
    graph = ensemble.replay("out", system="ieee30", model="star", run=0, function=cell["star"])
    assert graph.degree[0] == 29


def test_run_that_raises_becomes_a_row_and_the_status_is_1(mine, cli, client):
    mine('models = ["mine:moody"]')
    status, _, messages = run_file(cli, client)
    table = ensemble.load("out")
    failed = table[table.seed % 3 == 0]
    assert (status, len(table)) == (1, 30)
    assert f"{len(failed)} failed" in messages
    assert set(failed.error) == {"model \"moody\": KeyError: 'not today'"}
    assert failed.drop(columns=["system", "model", "run", "seed", "error"]).isna().all(axis=None)
    assert set(table.drop(failed.index).diameter) == {15}


def test_function_that_always_fails_stops_the_job_and_can_be_mended(mine, cli, client):
    mine('models = ["boyaci", "mine:broken"]')
    status, _, messages = run_file(cli, client)
    assert status == 1
    assert 'mine.py", line 16, in broken' in messages
    assert 'model "broken" failed in all of 30 runs' in messages
    Path("study/mine.py").write_text(MODULE.replace("1 / 0", "ring(degrees, seed)"))
    assert run_file(cli, client)[0] == 0


def test_metric_that_fails_on_one_model_only_does_not_stop_the_job(run):
    status = run(models=["havel_hakimi", "boyaci"], system=["ieee118"], extra_metrics=[nx.radius])
    assert [(cell.done, cell.failed) for cell in status.cells] == [(0, 12), (12, 0)]


@pytest.mark.parametrize(
    ("result", "cause"),
    [
        (None, "must return a networkx graph"),
        (np.array([[0.5, 1]]), "integer edges"),
        ([(0, 30)], "from 0 to 29"),
        ([(0, -1)], "from 0 to 29"),
        (nx.path_graph(31), "31 nodes"),
        (nx.path_graph(10), "10 nodes"),
        (nx.DiGraph([(0, 1)]), "undirected"),
    ],
)
def test_what_a_model_returns_is_checked(run, result, cause):
    with pytest.raises(RunError, match=cause):
        run(models=[lambda degrees, seed: result])


def test_metric_without_a_value_is_null_throughout(run):
    values = {"none": None, "nan": np.nan, "inf": np.inf}
    run(extra_metrics=[{"name": n, "metric": lambda _, v=v: v} for n, v in values.items()])
    assert ensemble.load("out")[list(values)].isna().all(axis=None)
    assert ensemble.status("out").complete


def path(degrees, seed, length):
    return list(nx.path_graph(length).edges)


def test_changed_function_option_or_metrics_are_refused(run):
    run(models=[partial(path, length=3), {"name": "p", "model": path, "length": 4}])
    with pytest.raises(InputError, match="checksum of its code"):
        run(models=[partial(path, length=5)])
    with pytest.raises(InputError, match=r"options\.length is 4 in this folder, but 5"):
        run(models=[{"name": "p", "model": path, "length": 5}])
    with pytest.raises(InputError, match=r"extra_metrics is \[\] in this folder"):
        run(extra_metrics=["max_betweenness"])


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ('models = ["absent:f"]', "No module named 'absent'"),
        ('models = ["mine:rign"]', "no attribute 'rign'"),
        ('models = [{ model = "mine:ring", size = 3 }]', "unexpected keyword argument 'size'"),
        ('extra_metrics = ["betweenness"]', 'did you mean "max_betweenness"'),
        ('extra_metrics = ["diameter"]', "always measured"),
        ('extra_metrics = ["networkx:diameter"]', "another name"),
    ],
)
def test_bad_function_is_refused_before_anything_starts(mine, cli, client, keys, cause):
    mine(keys)
    status, _, messages = run_file(cli, client)
    assert (status, messages.count("\n")) == (2, 1)
    assert cause in messages
    assert not Path("out").exists()


def test_each_job_gets_the_module_beside_it(mine, client):
    mine('models = ["mine:ring"]')
    shutil.copytree("study", "other")
    Path("other/mine.py").write_text(MODULE.replace("Chords + 2", "Chords + 3"))
    for folder, edges in {"study": 30, "other": 60}.items():
        ensemble.run(f"{folder}/job.toml", f"mine/{folder}", client=client, report=False)
        assert set(ensemble.load(f"mine/{folder}").edges) == {edges}


def test_checksum_sees_bound_numbers_and_an_objects_state():
    class Ring:
        def __init__(self, k):
            self.k = k

        def __call__(self, degrees, seed):
            return nx.circulant_graph(len(degrees), [self.k])

    for make in (Ring, lambda k: Ring(k).__call__, lambda k: partial(path, length=np.int64(k))):
        first, same, other = (Plugin.of(make(k), Path()).version() for k in (2, 2, 4))
        assert first == same != other


def load_lost(layer, grid, seed):
    return ensemble.blackout(layer, grid, branches=5, nodes=3, margin=0.2, seed=seed).load_lost


def test_a_metric_gets_the_runs_seed_and_the_electrical_data(run):
    on_grid = {"system": [{"name": "ieee", "grid": "ieee30"}], "models": ["boyaci", "spatial"]}
    ours = {"metric": "blackout", "branches": 5, "nodes": 3, "margin": 0.2, "scenarios": 1}
    run("ours", runs=4, extra_metrics=[ours], **on_grid)
    run(
        runs=4,
        extra_metrics=[load_lost, {"name": "drawn", "metric": lambda graph, seed: seed}],
        **on_grid,
    )
    table = ensemble.load("out")
    assert table.load_lost.tolist() == ensemble.load("ours").blackout.tolist()
    assert (table.groupby("run").drawn.nunique().max(), table.drawn.nunique()) == (1, 4)
    layer = ensemble.replay("out", system="ieee", model="spatial", run=2, placed=True)
    assert ensemble.measure(layer, [load_lost], grid="ieee30").load_lost == table.load_lost[6]


def test_build_and_generate_call_a_function_as_a_job_does():
    def ring(degrees, seed, skip=1):
        return nx.circulant_graph(len(degrees), [skip])

    def power_lines(degrees, seed, grid):
        return grid.branches

    grid = ensemble.read_grid("ieee30")
    assert nx.is_isomorphic(ensemble.build(grid, ring, skip=7), nx.cycle_graph(30))
    assert nx.is_isomorphic(ensemble.generate(ring, [2] * 5), nx.cycle_graph(5))
    layer = ensemble.build(grid, power_lines, centers=[6])
    assert ensemble.measure(layer, ["along_grid"], grid=grid).along_grid == 1
    assert (layer.graph["model"], layer.nodes[6]["center"]) == ("power_lines", True)
    with pytest.raises(ensemble.InputError, match="unexpected keyword argument 'size'"):
        ensemble.build(grid, ring, size=3)
    with pytest.raises(ensemble.RunError, match='model "<lambda>": ZeroDivisionError'):
        ensemble.build(grid, lambda degrees, seed: 1 / 0)
