import csv
import json

import igraph
import networkx as nx
import pytest
import scipy.io

from ensemble import measure
from ensemble.base.errors import InputError
from ensemble.formats.networks.read_network import read_network
from tests.formats.examples import (
    EDGE_LISTS,
    GML,
    GRAPHML,
    LINKS,
    MTX,
    PAJEK,
    WITH_NODES,
    link_set,
    node_link,
    parquet,
    save,
)


def test_samples_give_the_counts_of_their_manifest(samples):
    rows = csv.DictReader((samples / "MANIFEST.tsv").read_text().splitlines(), delimiter="\t")
    networks = [row for row in rows if row["file"].startswith("networks/")]
    assert networks
    for row in networks:
        graph = read_network(samples / row["file"])
        found = len(graph), graph.number_of_edges(), nx.number_connected_components(graph)
        assert found == tuple(int(row[key]) for key in ("nodes", "simple_edges", "components"))


def test_samples_give_the_expected_metrics(samples):
    rows = list(csv.DictReader((samples / "networks/expected.csv").read_text().splitlines()))
    assert rows
    for row in rows:
        found = measure(read_network(samples / "networks" / row.pop("file"))).as_dict()
        for name, text in row.items():
            assert found[name] == (pytest.approx(float(text), rel=1e-8) if text else None)


@pytest.mark.parametrize("name", WITH_NODES | EDGE_LISTS)
def test_every_format_gives_the_same_graph(name, caplog):
    graph = read_network(save(name.upper(), (WITH_NODES | EDGE_LISTS)[name]))
    assert type(graph) is nx.Graph
    assert sorted(graph) == [1, 2, 3, 4, 5][: 5 if name in WITH_NODES else 4]
    assert link_set(graph.edges) == link_set(LINKS)
    assert not caplog.records


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("name", ["a.gml", "a.graphml", "a.net"])
def test_labels_survive_any_encoding(name, encoding):
    content = ("\n" + WITH_NODES[name]).replace("\n", "\r\n").encode(encoding)
    assert read_network(save(name, content)).nodes[1]["label"] == "Zürich"


def test_graphml_is_read_in_the_encoding_that_it_declares():
    content = GRAPHML.replace("UTF-8", "windows-1251").replace("Zürich", "Київ").encode("cp1251")
    assert read_network(save("a.graphml", content)).nodes[1]["label"] == "Київ"


def test_one_message_counts_what_was_merged_and_dropped(caplog):
    extra = "edge [ source 2 target 1 ] edge [ source 1 target 2 ] edge [ source 5 target 5 ]\n]\n"
    graph = read_network(save("a.gml", GML.removesuffix("]\n") + extra))
    assert link_set(graph.edges) == link_set(LINKS)
    assert caplog.messages == ["a.gml: merged 2 parallel links and dropped 1 loop"]


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.gml", nx.write_gml),
        ("a.graphml", nx.write_graphml),
        ("a.net", nx.write_pajek),
        ("a.edgelist", nx.write_edgelist),
        ("a.txt", nx.write_weighted_edgelist),
        ("a.csv", lambda graph, name: nx.to_pandas_edgelist(graph).to_csv(name)),
        ("a.json", lambda graph, name: save(name, json.dumps(nx.node_link_data(graph)))),
        ("a.mtx", lambda graph, name: scipy.io.mmwrite(name, nx.to_scipy_sparse_array(graph))),
        ("a.mtx", lambda graph, name: scipy.io.mmwrite(name, nx.to_numpy_array(graph))),
        *(
            (name, lambda graph, name: igraph.Graph(list(graph.edges)).write(name))
            for name in ("b.gml", "b.graphml", "b.net", "b.edgelist")
        ),
    ],
)
def test_files_of_other_libraries_are_read(name, write):
    graph = nx.karate_club_graph()
    nx.set_node_attributes(graph, {0: "a [b]"}, "club")
    write(graph, name)
    assert nx.is_isomorphic(read_network(name), graph)


@pytest.mark.parametrize(
    ("nodes", "links", "expected"),
    [
        ([{"name": "a"}, {"name": "b"}, {"name": "c"}], [(0, 2)], ("a", "c")),
        ([{"name": "a"}, {"name": "a"}, {}], [(0, 2)], (0, 2)),
        ([{"id": "a"}, {"id": "b"}, {"id": "c"}], [(0, 2)], ("a", "c")),
        ([{"id": 2}, {"id": 1}, {"id": 0}], [(0, 1)], (0, 1)),
        ([{"id": "0", "name": "x"}, {"id": "1"}, {"id": "2"}], [("0", "2")], (0, 2)),
        ([{"id": "a"}, {"id": "b"}, {"id": "c"}], [({"id": "a"}, {"id": "b"})], ("a", "b")),
        ([{"id": "1"}, {"id": "1.0"}, {"id": "2"}], [("1", "1.0")], ("1", "1.0")),
    ],
)
@pytest.mark.parametrize("key", ["links", "edges"])
def test_json_links_refer_to_ids_or_to_positions(nodes, links, expected, key):
    graph = read_network(save("a.json", node_link(nodes, links, key)))
    assert (len(graph), link_set(graph.edges)) == (3, link_set([expected]))


def test_a_pajek_matrix_and_a_stored_zero():
    assert list(read_network(save("a.net", "*Vertices 2\n*Matrix\n0 1\n0 0\n")).edges) == [(1, 2)]
    assert not read_network(save("a.mtx", MTX.replace("4 3 1", "4 3 0"))).has_edge(3, 4)


REFUSALS = [
    ("a.gml", GML[:-3], "line 2: .* never closed"),
    ("a.gml", GML.replace("target 4", "target 9"), 'line 12: a link ends at "9"'),
    ("a.gml", GML.replace("id 5", "id 4"), 'line 8: node "4" is declared twice'),
    ("a.gml", GML.replace("id 5", ""), "line 8: a node has no id"),
    ("a.gml", GML + GML, "expected one"),
    ("a.gml", "graph [ " * 5000, "nested more than"),
    ("a.graphml", GRAPHML[:-12], "line 10: not valid XML"),
    ("a.graphml", GRAPHML.replace('target="4"', 'target="9"'), 'line 9: a link ends at "9"'),
    ("a.graphml", GRAPHML.replace('id="5"', 'id="4"'), 'line 7: node "4" is declared twice'),
    ("a.graphml", '<!DOCTYPE g [<!ENTITY a "b">]><graphml>&a;</graphml>', "line 1: XML entities"),
    ("a.graphml", "<html/>", "not GraphML"),
    ("a.json", '{"nodes": [\n', "line 2: not valid JSON"),
    ("a.json", "[" * 100_000, "nested too deeply"),
    ("a.json", '{"nodes": [1], "links": [], "links": []}', 'the key "links" twice'),
    ("a.json", '{"nodes": [1]}', "expected the lists"),
    ("a.json", node_link([{"id": 1}, {"id": 2}], [(0, 1)]), 'link 1: a link ends at "0"'),
    ("a.json", node_link([{}, {}], [(0, -1)]), "link 1: its ends must be positions"),
    ("a.net", PAJEK.partition("*Arcs")[0], "cut short"),
    ("a.net", PAJEK.replace("1 2 7", "1 6"), 'line 6: a link ends at "6"'),
    ("a.net", PAJEK.replace("1 2 7", "1"), "line 6: a link has no target"),
    ("a.net", "*Vertices 9999999999\n*Edges\n", "line 1: .* the limit is 1,000,000"),
    ("a.mtx", MTX.removesuffix("4 3 1\n"), "line 3: declares 4 entries, but 3 follow"),
    ("a.mtx", MTX.replace("5 5 4", "5 5 9999999999"), "line 3: .* the limit is 10,000,000"),
    ("a.mtx", MTX.replace("5 5", "9999999 9999999"), "line 3: .* the limit is 1,000,000"),
    ("a.mtx", MTX.replace("5 5", "5 6"), "line 3: .* no adjacency matrix"),
    ("a.mtx", MTX.replace("4 3 1", "4 0 1"), "line 7: rows and columns are numbered from 1"),
    ("a.mtx", MTX.replace("4 3 1", "4 3.5"), "line 7: .* no entry"),
    ("a.parquet", EDGE_LISTS["a.parquet"][:-9], "cut short"),
    ("a.parquet", parquet(source=[1, 2], target=[2, None]), "row 2: a link has no target"),
    ("a.parquet", parquet(x=[1], y=[2]), "one column named source"),
    ("a.pdf", "%PDF-1.4\0\0", "networks are in graphml, gexf"),
]


@pytest.mark.parametrize(("name", "content", "message"), REFUSALS, ids=[it[2] for it in REFUSALS])
def test_refusals_name_the_place_and_the_cause(name, content, message):
    with pytest.raises(InputError, match=f"^{name}: .*{message}"):
        read_network(save(name, content))
