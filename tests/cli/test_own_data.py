"""Users' own networks and grids, through the commands and through jobs."""

import json
import shutil
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

import ensemble

BUSES = [f"S{3 * index}" for index in range(12)]
JOB = """
runs = 5
models = ["boyaci"]
[reference]
network = "wheel.gml"
[[system]]
name = "mine"
grid = "buses.csv"
[[system]]
name = "reference"
"""


@pytest.fixture(autouse=True)
def inputs(_scratch_folder):
    Path("in").mkdir()
    rows = [f"{bus},{50 + index % 4},{8 + index // 4}" for index, bus in enumerate(BUSES)]
    Path("in/buses.csv").write_text("\n".join(["bus,lat,lon", *rows]) + "\n")
    Path("in/counts.csv").write_text("degree,count\n3,8\n8,1\n")
    nx.write_gml(nx.wheel_graph(9), "in/wheel.gml")
    Path("in/job.toml").write_text(JOB)


def test_measure_prints_the_metric_columns(cli):
    values = json.loads(cli("measure", "in/wheel.gml", "--json")[1])
    assert list(values) == list(ensemble.Metrics.__annotations__)
    assert values["transitivity"] == pytest.approx(nx.transitivity(nx.wheel_graph(9)))
    assert ["connected", "yes"] in map(str.split, cli("measure", "in/wheel.gml")[1].splitlines())


def test_fit_takes_a_network_or_its_counts_or_neither(cli):
    network, counts = (
        json.loads(cli("fit", f"in/{f}", "--json")[1]) for f in ("wheel.gml", "counts.csv")
    )
    assert network["counts"] == counts["counts"] == [0, 0, 8, 0, 0, 0, 0, 1]
    assert network["laws"] == counts["laws"]
    assert (network["metrics"]["diameter"], counts["metrics"]) == (2, {})
    assert ["lognormal", "1.372", "2.000", "2.05e-04"] in map(str.split, cli("fit")[1].splitlines())


def test_fit_takes_a_graph_as_simple_and_without_isolated_nodes():
    graph = nx.MultiDiGraph([(0, 1), (1, 0), (1, 2), (3, 3)])
    assert ensemble.fit(graph) == ensemble.fit(nx.path_graph(3))


def test_build_writes_a_graph_on_the_buses(cli):
    files = ["c.graphml", "c.geojson", "c.png", "c.svg", "c.PDF"]
    status, output, _ = cli(
        "build", "in/buses.csv", "--edges", 14, "--json", *(f"--to={f}" for f in files)
    )
    facts, graph = json.loads(output), nx.read_graphml("c.graphml")
    assert (status, list(graph), graph.number_of_edges()) == (0, BUSES, 14)
    assert nx.is_connected(graph)
    assert {"x", "y", "bus_x", "bus_y"} <= set(graph.nodes["S0"])
    assert (graph.graph["seed"], graph.graph["version"]) == (2022, ensemble.__version__)
    assert facts["unit"] == "km"
    assert facts["cross_length_after"] < facts["cross_length_before"]
    assert [Path(name).read_bytes()[:4] for name in files[2:]] == [b"\x89PNG", b"<?xm", b"%PDF"]


@pytest.mark.parametrize(("name", "edges"), [("ieee30", 35), ("ieee118", 130), ("ieee300", 312)])
def test_named_cases_have_the_papers_edge_counts(cli, name, edges):
    assert cli("build", name, "--to", "c.csv", "--model", "boyaci")[0] == 0
    assert len(pd.read_csv("c.csv")) == edges


def test_build_imitates_the_given_reference(cli):
    command = ["build", "ieee30", "--to", "c.csv", "--reference", "in/counts.csv"]
    assert 'the law "empirical"' in cli(*command)[2]
    assert len(pd.read_csv("c.csv")) == round(30 * 16 / 9)
    assert "empirical" not in cli(*command, "--law", "empirical", "--edges", 55)[2]
    assert set(pd.read_csv("c.csv").stack().value_counts()) == {3, 8}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("in/buses.csv --to c.csv --to c.doc", "must end in"),
        ("ieee30 --to c.geojson", "latitudes"),
        ("in/buses.csv --to c.csv --edges 3", "at least 11 edges"),
        ("in/buses.csv --to c.csv --model boyacy", 'did you mean "boyaci"'),
        ("in/buses.csv --to in/buses.csv", "is an input"),
        ("absent.m --to c.csv", "absent.m"),
    ],
)
def test_build_refuses_bad_input_before_writing(cli, arguments, cause):
    status, output, messages = cli("build", *arguments.split())
    assert (status, output, messages.count("\n")) == (2, "", 1)
    assert cause in messages
    assert not list(Path().glob("c.*"))


def test_job_keeps_its_inputs_and_matches_rows_to_the_grid(cli, client):
    ensemble.run("in/job.toml", "out", client=client, report=False)
    shutil.rmtree("in")
    summary = pd.read_parquet("out/summary.parquet").set_index(["system", "metric"])
    assert summary["mean"]["mine", "edges"] == round(12 * 16 / 9)
    assert summary["reference"]["reference", "diameter"] == 2
    assert (
        cli(
            *[
                "graph",
                "out",
                "--system",
                "mine",
                "--model",
                "boyaci",
                "--run",
                "2",
                "--to",
                "g.graphml",
            ]
        )[0]
        == 0
    )
    graph = nx.read_graphml("g.graphml")
    assert list(graph) == BUSES
    assert nx.is_isomorphic(graph, ensemble.replay("out", system="mine", model="boyaci", run=2))
    assert "matching_mine" in ensemble.figures("out")


@pytest.mark.parametrize(
    ("change", "difference"),
    [
        (lambda: nx.write_gml(nx.wheel_graph(10), "in/wheel.gml"), "reference counts"),
        (
            lambda: Path("in/buses.csv").write_text(
                Path("in/buses.csv").read_text().replace("S9,", "X,")
            ),
            "the grid has bus S9 in this folder",
        ),
    ],
)
def test_changed_input_file_is_refused(client, change, difference):
    ensemble.run("in/job.toml", "out", client=client, report=False)
    change()
    with pytest.raises(ensemble.InputError, match=difference):
        ensemble.run("in/job.toml", "out", client=client)


def test_job_in_python_takes_a_reference_and_a_grid(run, client):
    ensemble.run("in/job.toml", "files", client=client, report=False)
    systems = [{"name": "mine", "grid": ensemble.read_grid("in/buses.csv")}, "reference"]
    run(runs=5, models=["boyaci"], reference=ensemble.fit(nx.wheel_graph(9)), system=systems)
    assert ensemble.load("out").equals(ensemble.load("files"))


def test_build_says_which_targets_were_met(cli):
    facts = json.loads(cli("build", "ieee300", "--to", "c.gml", "--json")[1])
    clustering = nx.average_clustering(nx.read_gml("c.gml"))
    assert (facts["model"], facts["on_target"]) == ("calibrated", True)
    assert facts["targets"]["clustering"] == {
        "target": 0.05,
        "value": pytest.approx(clustering),
        "met": True,
    }

    status, output, messages = cli("build", "ieee300", "--to", "c.gml", "--edges", 299)
    verdicts = {words[0]: words[-1] for words in map(str.split, output.splitlines()) if words}
    assert (status, verdicts["clustering"], verdicts["assortativity"]) == (0, "missed", "met")
    assert messages.count("cannot be met") == 1
