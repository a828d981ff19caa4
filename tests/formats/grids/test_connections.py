"""Every connection in a grid is read, or counted in a message."""

import gzip
import json
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pypower.api import case30, savecase
from scipy.io import savemat

import ensemble
from tests.formats.grids.cases import (
    AUX,
    BRANCH_TABLE,
    BUS_TABLE,
    BUSES,
    FILES,
    MATPOWER,
    PAIRS,
    PLACES,
    RAW,
    edit,
    pairs,
    read,
    read_folder,
)  # fmt: skip
from tests.formats.test_link_columns import zipped

CONVERTER = "{},2,30,5,0,5,115,1,1,1.5,0.5,0.006,100,1,0,1\n"
MULTI_TERMINAL = "'M',2,3,2,{mode},1,0,0\n" + CONVERTER.format(1) + CONVERTER.format(40)
MULTI_TERMINAL += "1,1,1,1,'A'\n2,0,1,1,'B'\n3,40,1,1,'C'\n1,2,'1',1,2.0\n2,-3,'1',1,2.0\n"
FACTS = "'STATCOM',2,0,1,0,0,1.0\n'TCSC',2,40,1,50,10,1.0\n'OFF',1,7,0,50,10,1.0\n"


def later(mode=1, named=True):
    sections = [
        "",
        MULTI_TERMINAL.format(mode=mode),
        "",
        "1,'ZONE'\n",
        "",
        "1,'US'\n",
        FACTS,
        "7,1,1,1,1.05\n",
    ]
    text = "".join(f"{section}0\n" for section in sections)
    if named:  # and with most sections left out
        text = f"0 / BEGIN MULTI-TERMINAL DC DATA\n{sections[1]}"
        text += f"0 / BEGIN FACTS DEVICE DATA\n{FACTS}0\n"
    return edit(RAW, "Q\n", f"{text}Q\n")


def feature(kind, coordinates, **properties):
    return {
        "type": "Feature",
        "geometry": {"type": kind, "coordinates": coordinates},
        "properties": properties,
    }


FEATURES = [feature("Point", place, name=bus) for bus, place in zip(BUSES, PLACES, strict=True)]
FEATURES += [
    feature("LineString", [[10.501, 50.25], [10.6, 50.4], PLACES[1]]),
    feature("MultiLineString", [[PLACES[1], [10.9, 50.6]], [[10.9, 50.6], PLACES[2]]]),
    feature("LineString", [[0, 0], [1, 1]], from_bus=7, to_bus=40),
    feature("LineString", [PLACES[0], [12, 52]]),
]
JOINED = {
    "case.later.raw": later(),
    "case.dc.m": MATPOWER + "mpc.switch = [1 7 0 0 1 9 1; 2 40 0 0 0 9 1];\n"
    "%column_names% busdc_i busac_i status\nmpc.convdc = [1 1 1; 3 40 1; 2 2 0];\n"
    "mpc.branchdc = [1 2 0 0 0 9 9 9 1; 2 3 0 0 0 9 9 9 1];\nmpc.ne_branch = [2 40 0.1];\n",
    "case.dc.aux": AUX + "DATA (DCTransmissionLine, [BusNum,BusNum:1,DCLMode])\n"
    '{\n1 40 "Power"\n2 40 "Blocked"\n}\n',
    "case.geojson": json.dumps({"type": "FeatureCollection", "features": FEATURES}),
}


@pytest.mark.parametrize(
    ("name", "text", "added", "said"),
    [
        ("a.raw", later(), {(1, 40), (2, 40)}, ""),
        ("a.raw", later(named=False), {(1, 40), (2, 40)}, ""),
        ("a.raw", later(mode=0), {(2, 40)}, ""),
        ("a.raw", edit(RAW, "0, 100.0, 33", "1, 100.0, 33"), set(), "adds to another case"),
        ("a.raw", edit(RAW, "0, 100.0, 33, 0, 0, 60.0 / a comment", ""), set(), ""),
        ("a.raw", "\n\n" + RAW, set(), ""),
        ("a.raw", edit(RAW, "2,'D', 115.0,1", "2,'ST JOHN'S / B', 115.0,1"), set(), ""),
        ("a.m", JOINED["case.dc.m"], {(1, 7), (1, 40)}, "left out 1 row of the table ne_branch"),
        ("a.aux", JOINED["case.dc.aux"], {(1, 40)}, ""),
        ("a.json", JOINED["case.geojson"], set(), "left out 1 row of lines that end over 1 km"),
    ],
    ids=range(10),
)
def test_what_else_joins_buses(name, text, added, said, caplog):
    grid = read(name, text)
    assert (grid.buses, pairs(grid)) == (BUSES, PAIRS | added)
    assert said in caplog.text if said else not caplog.text


def test_an_apostrophe_does_not_hide_a_status():
    assert pairs(read("a.raw", edit(RAW, "2,'D', 115.0,1", "2,'MEN'S END', 115.0,4"))) == {(7, 40)}


@pytest.mark.parametrize("name", ["case.later.raw", "case.dc.m"])
def test_a_blackout_is_refused_where_it_would_miss_a_connection(name):
    with pytest.raises(ensemble.InputError, match="the DC model has no"):
        ensemble.blackout(nx.path_graph(BUSES), read(name, JOINED[name]), margin=1)


def test_an_old_revision_is_refused_by_name():
    with pytest.raises(ensemble.InputError, match="revisions 23 to 28"):
        read("a.raw", "0 100\n\n\n1 3 0 0 0 0 1 1.0 0.0 'OAK' 115 1\n0\n0\n0\n")


def test_powerworlds_branches_may_name_their_buses():
    buses = 'DATA (Bus, [BusNum,BusName,BusNomVolt])\n{\n1 "A_B" 115\n2 "A_B" 13.8\n}\n'
    branches = (
        'DATA (Branch, [BusName_NomVolt,BusName_NomVolt:1])\n{\n"A_B_115.00" "A_B_13.80"\n}\n'
    )
    assert pairs(read("a.aux", buses + branches)) == {(1, 2)}


def test_a_folders_tables_are_read_or_counted(caplog):
    grid = read_folder(
        {
            "buses.csv": "bus_id,x,y,geometry\n"
            + "".join(f"{bus},{bus},50,'POINT (1, 2)'\n" for bus in BUSES),
            "lines.csv": "bus0,bus1,geometry,voltage\n1,2,'LINESTRING (1 2,\n 3 4)',380\n",
            "converters.csv": "bus0,bus1\n2,7\n",
            "Transformer3W.csv": "nodeHV;nodeMV;nodeLV\n1;7;40\n",
            "Switch.csv": "nodeA;nodeB;cond\n2;40;0\n",
            "planned.csv": "from,to\n2,40\n2,40\n",
        }
    )
    assert pairs(grid) == {(1, 2), (2, 7), (1, 7), (1, 40), (7, 40)}
    assert "planned.csv: left out 2 rows of branches" in caplog.text


def test_a_bus_that_is_out_of_service_and_has_no_place_is_built_on():
    grid = read_folder({"bus.csv": BUS_TABLE + "99,,\n", "branch.csv": BRANCH_TABLE})
    assert nx.is_connected(layer := ensemble.build(grid, "boyaci"))
    assert layer.nodes[99]["bus_lat"] == pytest.approx(50.625, abs=0.01)


@pytest.mark.parametrize("name", FILES)
def test_a_packed_or_misnamed_case_reads_the_same(name):
    data = FILES[name].encode()
    for other, content in {
        f"{name}.gz": gzip.compress(data),
        "b.txt": data,
        "c.zip": zipped(**{name: data}),
    }.items():
        Path(other).write_bytes(content)
        assert pairs(ensemble.read_grid(other)) == PAIRS
    Path("d.csv").write_bytes(data)
    assert pairs(ensemble.read_grid("d.csv", format=Path(name).suffix)) == PAIRS


def test_tables_in_an_archive_in_dataframes_or_as_a_graph():
    Path("a.zip").write_bytes(zipped(**{"x/bus.csv": BUS_TABLE, "../branch.csv": BRANCH_TABLE}))
    buses = pd.DataFrame(PLACES, pd.Index(BUSES), ["lon", "lat"])
    lines = pd.DataFrame(sorted(PAIRS), columns=["from_bus", "to_bus"]).astype(float)
    graph = nx.Graph(sorted(PAIRS))
    nx.set_node_attributes(graph, buses.to_dict("index"))
    for source in (
        "a.zip",
        (buses, lines),
        {"Lines": lines, "Buses": buses.rename_axis("bus").reset_index()},
        graph,
    ):
        grid = ensemble.read_grid(source)
        assert (grid.buses, pairs(grid), grid.coordinates.tolist(), grid.geographic) == (
            BUSES,
            PAIRS,
            PLACES,
            True,
        )
    assert ensemble.read_grid(buses).buses == BUSES


@pytest.mark.parametrize("thing", [3, None, [1, 2], (), np.eye(2), {"a": 1}, object(), b"case.m"])
def test_any_other_object_gets_a_clear_error(thing):
    with pytest.raises(ensemble.InputError):
        ensemble.read_grid(thing)


def test_mat_files_as_matpower_and_pypower_save_them():
    savemat("struct.mat", {"mpc": case30()})
    savecase("bare.mat", case30())
    layer, expected = nx.path_graph(range(1, 31)), ensemble.read_grid("ieee30")
    for name in ("struct.mat", "bare.mat"):
        assert pairs(grid := ensemble.read_grid(name)) == pairs(expected)
        assert ensemble.blackout(layer, grid, branches=9) == ensemble.blackout(
            layer, expected, branches=9
        )
    Path("cut.mat").write_bytes(Path("struct.mat").read_bytes()[:900])
    with pytest.raises(ensemble.InputError, match="cut short"):
        ensemble.read_grid("cut.mat")
