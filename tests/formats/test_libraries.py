"""Each format equals its own library's reading of a file that the library wrote or ships.

`make formats` installs them all. Without one, its test is skipped.
"""

import json
import sys
from itertools import combinations
from pathlib import Path

import networkx as nx
import pytest

import ensemble
from tests.formats.examples import link_set
from tests.formats.grids.cases import pairs

pytestmark = pytest.mark.filterwarnings("ignore")

GRAPH = nx.relabel_nodes(nx.gnm_random_graph(20, 24, seed=1), 'site "{}"'.format)


def same(found, graph):
    return set(found) == set(graph) and link_set(found.edges) == link_set(graph.edges)


def joined(rows):
    return {tuple(sorted(pair)) for row in rows for pair in combinations(set(row) - {""}, 2)}


def test_gexf_and_cytoscape_as_networkx_writes_them():
    nx.write_gexf(GRAPH, "a.gexf")
    Path("a.json").write_text(json.dumps(nx.cytoscape_data(GRAPH)))
    assert same(ensemble.read_network("a.gexf"), nx.read_gexf("a.gexf"))
    assert same(ensemble.read_network("a.json"), GRAPH)


def test_networkx_reads_our_gexf():
    layer = ensemble.build("ieee30", "spatial", to="a.gexf")
    theirs = nx.read_gexf("a.gexf", node_type=int)
    assert same(theirs, layer)
    assert theirs.size("length") == pytest.approx(layer.size("length"))
    for node, values in ensemble.read_network("a.gexf").nodes.items():
        assert values["center"] == theirs.nodes[node]["center"] == layer.nodes[node]["center"]


def test_dot_as_pydot_writes_it():
    pytest.importorskip("pydot")
    nx.nx_pydot.write_dot(
        graph := nx.relabel_nodes(GRAPH, lambda name: name.replace('"', "")), "a.dot"
    )
    assert same(ensemble.read_network("a.dot"), graph)
    assert same(nx.Graph(nx.nx_pydot.read_dot("a.dot")), graph)


def test_pypsa_in_memory_as_netcdf_as_a_workbook_and_as_a_folder():
    network = pytest.importorskip("pypsa").Network()
    network.add("Bus", list("abcde"), x=[7, 8, 9, 8, 7.5], y=[50, 51, 50, 49, 52], v_nom=380)
    network.add(
        "Line", ["1", "2", "3"], bus0=list("abc"), bus1=list("bca"), x=1, active=[True, True, False]
    )
    network.add("Transformer", "t", bus0="c", bus1="d", x=1)
    network.add("Link", "k", bus0="d", bus1="e", bus2="a")
    network.add("Generator", "g", bus="a")
    network.export_to_netcdf("a.nc")
    network.export_to_excel("a.xlsx")
    network.export_to_csv_folder("folder")
    for source in network, "a.nc", "a.xlsx", "folder":
        grid = ensemble.read_grid(source)
        assert (grid.buses, grid.geographic) == (tuple(network.buses.index), True)
        assert grid.coordinates.tolist() == network.buses[["x", "y"]].to_numpy().tolist()
        assert pairs(grid) == joined(["ab", "bc", "cd", "dea"])


def test_pandapowers_workbook():
    pytest.importorskip("xlsxwriter")  # pandapower writes with it, but does not install it
    pandapower, networks = (
        pytest.importorskip("pandapower"),
        pytest.importorskip("pandapower.networks"),
    )
    pandapower.to_excel(net := networks.mv_oberrhein(), "a.xlsx")
    grid, own = ensemble.read_grid("a.xlsx"), ensemble.read_grid(net)
    theirs = pandapower.topology.create_nxgraph(net)
    assert {(net.bus.index[u], net.bus.index[v]) for u, v in grid.branches} == joined(
        theirs.edges()
    )
    assert grid.buses == own.buses
    assert grid.coordinates == pytest.approx(own.coordinates)
    layer = nx.path_graph(own.buses)
    lost = [ensemble.blackout(layer, each, branches=3).load_lost for each in (grid, own)]
    assert lost[0] == pytest.approx(lost[1])


def test_simbenchs_folder():
    simbench = pytest.importorskip("simbench")
    Path("folder").mkdir()
    simbench.pp2csv(
        simbench.get_simbench_net("1-MV-rural--0-sw"), "folder", export_pp_std_types=False
    )
    tables = simbench.read_csv_data("folder", ";")
    rows = [tables["Line"][["nodeA", "nodeB"]], tables["Transformer"][["nodeHV", "nodeLV"]]]
    rows.append(tables["Switch"].query("cond == 1")[["nodeA", "nodeB"]])
    grid = ensemble.read_grid("folder")
    assert (grid.buses, grid.geographic) == (tuple(tables["Node"].id), True)
    assert pairs(grid) == joined(row for table in rows for row in table.to_numpy())


@pytest.mark.parametrize(
    ("maker", "format", "name"),
    [
        ("create_ieee14", "XIIDM", "a.xiidm"),
        ("create_four_substations_node_breaker_network", "XIIDM", "a.xiidm"),
        ("create_eurostag_tutorial_example1_with_tie_lines_and_areas", "XIIDM", "a.xiidm"),
        ("create_ieee30", "CGMES", "a.zip"),
        ("ucte", "UCTE", "a.uct"),
    ],
)
def test_powsybls_formats(maker, format, name):
    networks, name = pytest.importorskip("pypowsybl").network, Path(name).resolve()
    if maker == "ucte":
        nodes = "".join(
            f"D{k}AAAA1  {'':12} 0 0        0.00000 0.00000 0.00000 0.00000\n" for k in "123"
        )
        lines = "".join(
            f"D{u}AAAA1  D{v}AAAA1  1 0 1.0000 10.000 0.000000   5000\n" for u, v in ("12", "23")
        )
        made = networks.load_from_string(
            name.name, f"##C 2007.05.01\n##N\n##ZDE\n{nodes}##L\n{lines}"
        )
    else:
        made = getattr(networks, maker)()
    if format == "CGMES":
        Path(name).write_bytes(made.save_to_binary_buffer(format).getvalue())
    else:
        made.save(name, format)
    network, grid = networks.load(name), ensemble.read_grid(name)
    assert pairs(ensemble.read_grid(network)) == pairs(grid)
    buses = network.get_bus_breaker_view_buses()
    assert set(grid.buses) == set(buses.index)
    ours = nx.Graph(list(pairs(grid)))
    theirs = {
        frozenset(part.index) for _, part in buses.groupby("connected_component") if len(part) > 1
    }
    assert set(map(frozenset, nx.connected_components(ours))) == theirs
    lines = network.get_lines(all_attributes=True).query("connected1 and connected2")
    assert joined(lines[["bus_breaker_bus1_id", "bus_breaker_bus2_id"]].to_numpy()) <= pairs(grid)
    assert len(grid.substations().buses) == len(network.get_substations())


@pytest.mark.parametrize(
    ("name", "module", "extra"), [("a.nc", "netCDF4", "netcdf"), ("a.uct", "pypowsybl", "powsybl")]
)
def test_a_missing_extra_gets_the_line_that_installs_it(name, module, extra, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    Path(name).write_text("x")
    with pytest.raises(ensemble.InputError, match=rf"pip install 'cyber-ensemble\[{extra}\]'"):
        ensemble.read_grid(name)
