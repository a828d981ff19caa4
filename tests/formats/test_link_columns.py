"""A table's ends are chosen on evidence, and whatever is guessed is said."""

import bz2
import csv
import gzip
import io
import lzma
import zipfile
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import ensemble
from ensemble.formats import files
from tests.formats.examples import LINKS, WITH_NODES, link_set, save

NAMES = {1: "Oak", 2: "Ash", 3: "Fir", 4: "Yew"}
NAMED = [(NAMES[u], NAMES[v]) for u, v in LINKS]


def table(header, row):
    rows = (row.format(u=u, v=v, k=k, j=k + 1) for k, (u, v) in enumerate(NAMED, start=1))
    return "\n".join([header, *rows]).lstrip() + "\n"


@pytest.mark.parametrize(
    ("header", "row", "said"),
    [
        ("From,To,Node 1,Node 2", "0{k}.03.2020,0{j}.03.2020,{u},{v}", '"Node 1" and "Node 2"'),
        ("start,end,node_a,node_b", "200{k},200{j},{u},{v}", '"node_a" and "node_b"'),
        ("A-Side;Z-Side;Speed", "{u};{v};10", '"A-Side" and "Z-Side"'),
        ("Local Intf,Local Device,Remote Intf,Remote Device", "{k},{u},{j},{v}", '"Local Device"'),
        (
            "side_a_device,side_a_type,side_a_name,side_b_device,side_b_type,side_b_name",
            "{u},dcim.interface,uplink{k},{v},dcim.interface,uplink{j}",
            '"side_a_device" and "side_b_device"',
        ),
        ("ID,Termination A,Termination B,Device A,Device B", "{k},e{k},e{j},{u},{v}", '"Device A"'),
        ("srcHost\tsrcPort\tdstHost\tdstPort", "{u}\t{k}\t{v}\t{j}", '"srcHost" and "dstHost"'),
        ("", "{u} <-> {v}", "columns 1 and 3"),
        ("", "{u}\tradio\t{v}", "columns 1 and 3"),
        ("", "{u},xe-0/0/{k},{v},xe-0/0/{j}", "columns 1 and 3"),
        ("", "2020-01-0{k};{u};{v}", "columns 2 and 3"),
        ("", "L{k},{u},{v}", "columns 2 and 3"),
        ("From,To,Since", "{u},{v},2020-01-0{k}", None),
    ],
)
def test_dates_ports_arrows_and_constants_are_no_nodes(header, row, said, caplog):
    assert link_set(ensemble.read_network(save("a.txt", table(header, row))).edges) == link_set(
        NAMED
    )
    assert said in caplog.text if said else not caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table("Start,End,km", "2020-01-0{k},2020-02-0{k},3"), "seem to hold no nodes"),
        (table("Rack A,Rack B,Room A,Room B", "{u},{v},{v},{u}"), "cannot tell whether links join"),
        ("10 1 2\n10 2 3\n20 3 1\n20 3 4\n30 1 4\n", "cannot tell which columns"),
        ("0.5 1.5\n0.7 2.5\n0.9 3.5\n", "cannot tell which columns"),
        ("Node 1,Node 2\nNode 3,Node 4\n", "a header or a link"),
        ("0,1,1,0,0\n1,0,1,0,0\n1,1,0,1,0\n0,0,1,0,1\n", "matrix that is not square"),
        ("% bip posweighted\n1 1\n2 1\n", "two-mode"),
        ("3 3\n1 2\n2 3\n3 1\n", "counts nodes and links"),
    ],
)
def test_without_evidence_a_table_is_refused(text, cause):
    with pytest.raises(ensemble.InputError, match=cause):
        ensemble.read_network(save("a.txt", text))


def test_a_line_of_counts_and_ids_with_commas_or_brackets(caplog):
    assert link_set(ensemble.read_network(save("a.txt", "5 3\n0 1\n1 2\n2 4\n")).edges) == link_set(
        [(0, 1), (1, 2), (2, 4)]
    )
    assert "took line 1 to count" in caplog.text
    assert set(ensemble.read_network(save("b.txt", "a,1 b,2 7\nb,2 c,3 8\n"))) == {
        "a,1",
        "b,2",
        "c,3",
    }
    nx.write_edgelist(lattice := nx.grid_2d_graph(2, 3), "c.edgelist")
    assert nx.utils.edges_equal(
        ensemble.read_network("c.edgelist").edges, nx.relabel_nodes(lattice, str).edges
    )


def test_columns_and_format_can_be_named_everywhere(cli, run):
    save("odd.gml", table("when,mine,yours", "{k},{u},{v}"))
    keys = {"format": "table", "columns": ["Mine", "yours"]}
    assert link_set(ensemble.read_network("odd.gml", **keys).edges) == link_set(NAMED)
    assert ensemble.measure("odd.gml", **keys).edges == ensemble.fit("odd.gml", **keys).edges == 4
    for command in ("measure", "fit"):
        assert (
            '"edges": 4'
            in cli(command, "odd.gml", "--format", "csv", "--columns", "mine,yours", "--json")[1]
        )
    assert run(reference={"network": "odd.gml", **keys}, system=["reference"], runs=1).succeeded
    save("times.txt", "10 1 2\n10 2 3\n20 3 1\n20 3 4\n")
    assert link_set(ensemble.read_network("times.txt", columns=(2, 3)).edges) == link_set(LINKS)
    pd.DataFrame(NAMED, columns=["p", "q"]).to_parquet("a.parquet")
    for columns in ("p,q", (1, 2)):
        assert link_set(ensemble.read_network("a.parquet", columns=columns).edges) == link_set(
            NAMED
        )
    for wrong, cause in [
        ({"columns": "a,b"}, "no header names"),
        ({"columns": (1, 9)}, "no column 9"),
        ({"format": "gnl"}, 'did you mean "gml"'),
        ({"columns": 3}, "two names"),
    ]:
        with pytest.raises(ensemble.InputError, match=cause):
            ensemble.read_network("times.txt", **wrong)


@pytest.mark.parametrize(
    "form", ["labelled", "numbered", "header", "bare", "numpy", "xlsx", "flags"]
)
def test_adjacency_matrices(form):
    graph = nx.gnm_random_graph(7, 8, seed=2)
    graph = (
        nx.relabel_nodes(graph, "n{}".format) if form in ("labelled", "header", "xlsx") else graph
    )
    frame, name = nx.to_pandas_adjacency(graph), "a.xlsx" if form == "xlsx" else "a.csv"
    if form == "numpy":
        np.savetxt(name, 2.5 * frame)
    elif form == "xlsx":
        frame.replace(0, None).to_excel(name)
    else:
        frame = frame.astype(bool) if form == "flags" else frame
        frame.to_csv(name, header=form != "bare", index=form not in ("header", "bare"))
    found = ensemble.read_network(name)
    assert (list(found), link_set(found.edges)) == (list(graph), link_set(graph.edges))


@pytest.mark.parametrize(
    "text",
    ["Our net\n,A,B,C,\na,0,1,0,\nb,1,0,1,\nc,0,1,0,\n", "c,,a,b\n0,a,0,1\n1,b,1,0\n0,c,0,1\n"],
)
def test_a_matrix_as_people_save_it(text):
    assert link_set(ensemble.read_network(save("a.csv", text)).edges) == link_set(["ab", "bc"])


def zipped(**members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return buffer.getvalue()


PACKERS = {"gz": gzip.compress, "bz2": bz2.compress, "xz": lzma.compress}


@pytest.mark.parametrize("name", WITH_NODES)
def test_a_packed_or_misnamed_file_reads_the_same_and_a_cut_one_does_not(name):
    data = save(name, WITH_NODES[name]).read_bytes()
    expected = ensemble.read_network(name)
    packed = {f"{name}.{suffix}": pack(data) for suffix, pack in PACKERS.items()}
    packed["b.zip"] = zipped(**{f"x/{name}": data, "__MACOSX/._a": b""})
    for other, content in (
        packed | {"c": data, "d.txt": data, "e.gz": gzip.compress(data)}
    ).items():
        assert nx.utils.graphs_equal(ensemble.read_network(save(other, content)), expected)
    for other, content in packed.items():
        with pytest.raises(ensemble.InputError, match="cut short"):
            ensemble.read_network(save(other, content[:-5]))


@pytest.mark.parametrize("pack", [*PACKERS.values(), lambda data: zipped(a=data)])
def test_nothing_is_unpacked_past_the_limit(pack, monkeypatch):
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 2**20)
    with pytest.raises(ensemble.InputError, match="unpacks to more than the limit of 1 MiB"):
        ensemble.read_network(save("a.csv.gz", pack(b"1,2\n" * 300_000)))


def test_too_many_rows_or_nodes_are_refused_before_any_is_parsed(monkeypatch):
    with pytest.raises(ensemble.InputError, match="limit of 10,000,000 rows"):
        ensemble.read_network(save("a.csv", b'"\n' * 10_001_000))
    monkeypatch.setattr(files, "MAX_NODES", 5)
    for name, text in {
        "a.gml": "node [" * 6,
        "a.graphml": "<node " * 6,
        "a.gexf": "<node>" * 6,
    }.items():
        with pytest.raises(ensemble.InputError, match="limit of 5 nodes"):
            ensemble.read_network(save(name, text))


def test_awkward_ids_survive_a_trip_through_csv():
    graph = nx.Graph([("source", "target"), ("#N/A", "target"), ("'#N/A", "#REF!"), ("#1", "NA")])
    for each in graph, nx.Graph([("source", "target")]):
        ensemble.write_network(each, "a.csv")
        assert link_set(ensemble.read_network("a.csv").edges) == link_set(each.edges)
    assert (
        len(ensemble.read_network(save("b.csv", "source,target\nsource,target\ntarget,c\n")).edges)
        == 2
    )
    assert (
        len(ensemble.read_network(save("c.csv", "source,target\na,b\nsource,target\nb,c\n"))) == 3
    )


def test_every_sample_of_a_known_fault(samples):
    folder = samples.parent / "faults"
    if not folder.is_dir():
        pytest.skip("there is no folder of faults beside the samples")
    for row in csv.DictReader(
        Path(folder, "expected.tsv").read_text("utf-8").splitlines(), delimiter="\t"
    ):
        try:
            if row["file"].startswith("networks"):
                sizes = len(graph := ensemble.read_network(folder / row["file"])), len(graph.edges)
            else:
                sizes = (
                    len((grid := ensemble.read_grid(folder / row["file"])).buses),
                    len(grid.branches),
                )
        except ensemble.InputError:
            assert row["may_refuse"] == "yes", row["file"]
        else:
            assert sizes == (int(row["nodes"]), int(row["links"])), row["file"]
