import json
from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import ensemble
from ensemble import write_network
from ensemble.base.errors import InputError
from ensemble.formats.networks.read_network import read_network
from ensemble.formats.writers import GRAPH_EXTENSIONS
from tests.formats.examples import link_set, save

IDS = {
    "integers": [7, 0, -3, 9533],
    "large": [2**62, 1, 2],
    "text": ["007", "7", "NA", "1.0", "Zürich 東", 'a "b", &amp; <c>', "#1", "a;b", "x]"],
    "formulas": ["=1+1", "+a", "-b", "@c", "'=1+1", "'d", "-5"],
}
FACTS = {"model": "boyaci", "seed": 2**63 - 1, "fallback": False, "length": 1e-7}
NETWORKX = {
    ".graphml": lambda path, kind: nx.read_graphml(path, node_type=kind),
    ".gml": lambda path, kind: nx.read_gml(path),
    ".json": lambda path, kind: nx.node_link_graph(json.loads(path.read_text()), edges="edges"),
}


def ring(ids, kind=nx.Graph):
    graph = nx.cycle_graph(ids, kind)
    graph.graph.update(FACTS, on_target=None)
    for step, node in enumerate(ids):
        graph.add_node(node, x=np.float64(step / 3), bus_lon=10.0 + step, bus_lat=50.0)
    return graph


def written(graph, extension):
    path = Path(f"out{extension}")
    write_network(graph, path)
    return path


@pytest.mark.parametrize("ids", IDS.values(), ids=IDS)
@pytest.mark.parametrize("extension", sorted({*GRAPH_EXTENSIONS} - {".inet", ".py"}))
def test_every_format_reads_back_equal(extension, ids):
    graph = ring(ids)
    back = read_network(written(graph, extension.upper()))
    assert link_set(back.edges) == link_set(graph.edges)
    if extension not in (".csv", ".gexf"):
        assert back.graph == FACTS | {"version": ensemble.__version__}
    if extension not in (".csv", ".parquet"):
        assert list(back) == ids
        assert dict(back.nodes(data="x")) == dict(graph.nodes(data="x"))


@pytest.mark.parametrize("ids", IDS.values(), ids=IDS)
@pytest.mark.parametrize("extension", NETWORKX)
def test_networkx_reads_back_equal(extension, ids):
    graph = ring(ids)
    back = NETWORKX[extension](written(graph, extension), type(ids[0]))
    assert dict(back.nodes(data=True)) == dict(graph.nodes(data=True))
    assert link_set(back.edges) == link_set(graph.edges)
    assert back.graph.items() >= FACTS.items()


@pytest.mark.parametrize("extension", NETWORKX)
def test_parallel_links_and_loops_are_written(extension):
    graph = nx.MultiGraph([(1, 2), (1, 2), (2, 2)])
    back = NETWORKX[extension](written(graph, extension), int)
    assert sorted(back.edges()) == [(1, 2), (1, 2), (2, 2)]


def test_igraph_reads_our_gml():
    assert igraph.Graph.Read_GML(str(written(ring([7, 3, 9]), ".gml"))).vs["id"] == [7, 3, 9]


def test_edge_lists_are_plain_tables():
    graph = nx.MultiGraph([(1, 2), (1, 2)], seed=5)
    expected = {"source": [1, 1], "target": [2, 2]}
    assert pd.read_csv(written(graph, ".csv")).to_dict("list") == expected
    assert pd.read_parquet(written(graph, ".parquet")).to_dict("list") == expected
    assert json.loads(pq.read_schema("out.parquet").metadata[b"ensemble"])["seed"] == 5


def test_no_cell_is_a_formula():
    cells = pd.read_csv(written(ring(IDS["formulas"]), ".csv"), dtype=str).to_numpy().ravel()
    assert {cell for cell in cells if cell[0] in "=+-@"} == {"-5"}


@pytest.mark.parametrize("extension", [".csv", ".parquet"])
def test_an_edge_list_says_what_it_leaves_out(extension, caplog):
    written(nx.Graph({1: [2], 3: []}), extension)
    assert "left out 1 isolated node" in caplog.text


def test_geojson_puts_longitude_first():
    features = json.loads(written(ring([1, 2]), ".geojson").read_text())["features"]
    places = [feature["geometry"]["coordinates"] for feature in features]
    assert places == [[10, 50], [11, 50], [[10, 50], [11, 50]]]


@pytest.mark.parametrize(
    ("name", "link", "message"),
    [
        ("a.geojson", (1, 2), "needs a grid with latitudes"),
        ("a.dot", (1, 2), "must end in one of .graphml"),
        ("a.graphml", ("a\x01", "b"), "control character"),
        ("a.csv", (1, "1"), "written alike"),
    ],
)
def test_a_refusal_leaves_the_old_file(name, link, message):
    path = save(name, "old")
    with pytest.raises(InputError, match=f"^{name}: .*{message}"):
        write_network(nx.Graph([link]), path)
    assert path.read_text() == "old"


@pytest.mark.parametrize("extension", [".graphml", ".gexf", ".gml", ".json", ".geojson"])
def test_links_keep_their_own_length_and_delay(extension):
    graph = ring(["a", "b", "c"])
    graph.edges["a", "b"].update(length=12.5, delay=3, colour="red")
    found = read_network(written(graph, extension))
    assert (found.edges["a", "b"], found.edges["b", "c"]) == ({"length": 12.5, "delay": 3}, {})


def test_a_tables_lengths_are_kept_in_km_and_its_delays_in_ms(caplog):
    table = pd.DataFrame({"source": [1, 2], "target": [2, 3], "Length (km)": [4.5, None]})
    table.assign(delay_s=1).to_parquet("a.parquet")
    table.assign(delay=["5ms", ""]).to_csv("a.csv", index=False)
    for name in ("a.parquet", "a.csv"):
        assert list(read_network(name).edges(data=True)) == [(1, 2, {"length": 4.5}), (2, 3, {})]
    assert 'left out each delay that is no plain number, such as "5ms"' in caplog.text


def test_parquet_keeps_centers_and_csv_says_that_it_cannot(caplog):
    graph = ring([1, 2, 3, 4])
    nx.set_node_attributes(graph, {2: {"center": True}, 4: {"center": True, "battery": True}})
    found = read_network(written(graph, ".parquet"))
    assert dict(found.nodes) == {
        1: {},
        2: {"center": True},
        3: {},
        4: {"center": True, "battery": True},
    }
    assert not caplog.text
    written(graph, ".csv")
    assert 'cannot say that center is true at "2, 4"' in caplog.text


@pytest.mark.parametrize("side", [1, -1])
def test_geojson_cuts_a_link_at_the_date_line(side):
    graph = nx.Graph([(1, 2)])
    graph.add_node(1, bus_lon=side * 178.0, bus_lat=-18.0)
    graph.add_node(2, bus_lon=side * -172.0, bus_lat=-13.0)
    path = written(graph, ".geojson")
    assert json.loads(path.read_text())["features"][-1]["geometry"] == {
        "type": "MultiLineString",
        "coordinates": [
            [[side * 178, -18], [side * 180, -17]],
            [[-side * 180, -17], [-side * 172, -13]],
        ],
    }
    assert list(read_network(path).edges) == [(1, 2)]
