"""Substations, tables of coordinates, and the positions of a network's nodes."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import ensemble
from tests.formats.grids.cases import AUX, FILES, MATPOWER, RAW, edit, pairs, read, read_folder

SUBSTATIONS = """\
0 / END OF INDUCTION MACHINE DATA, BEGIN SUBSTATION DATA
1,'NORTH', 50.5, 10.25, 0.1
  1,'N1',1,1,1.0,0.0
  2,'N2',2,1,1.0,0.0
  0 / END OF SUBSTATION NODE DATA
  1,2,'1','SW',2,1,1,0.0001,0,0,0
  0 / END OF SUBSTATION SWITCHING DEVICE DATA
  2,2,'L','1'
  0 / END OF SUBSTATION TERMINAL DATA
2,'SOUTH', 49.5, 11.0, 0.1
  1,'N1',7,1,1.0,0.0
  0
  0
  0
0 / END OF SUBSTATION DATA
Q
"""
RAW_34 = """\
0, 100.0, 34, 0, 0, 60.0


0 / END OF SYSTEM-WIDE DATA, BEGIN BUS DATA
1,'A',115.0,3
2,'B',115.0,1
7,'C',115.0,1
0 / END OF BUS DATA, BEGIN LOAD DATA
0 / END OF LOAD DATA, BEGIN FIXED SHUNT DATA
0 / END OF FIXED SHUNT DATA, BEGIN GENERATOR DATA
0 / END OF GENERATOR DATA, BEGIN BRANCH DATA
2,7,'1',0,0.1
0 / END OF BRANCH DATA, BEGIN SYSTEM SWITCHING DEVICE DATA
0 / END OF SYSTEM SWITCHING DEVICE DATA, BEGIN TRANSFORMER DATA
0 / END OF TRANSFORMER DATA, BEGIN AREA DATA
0 / END OF AREA DATA, BEGIN TWO-TERMINAL DC DATA
0 / END OF TWO-TERMINAL DC DATA, BEGIN VSC DC LINE DATA
0 / END OF VSC DC LINE DATA
"""


@pytest.mark.parametrize(
    ("name", "text", "buses", "branches"),
    [
        ("case.raw", RAW, (1, 2, 7), {(1, 2), (2, 7)}),
        ("case.json", FILES["case.json"], (1, 2, 7), {(1, 2), (2, 7)}),
        (
            "case.m",
            edit(MATPOWER, "7 40 0 0.1 0 0 0 0 0", "7 40 0 0.1 0 0 0 0 1"),
            (1, 2, 7),
            {(1, 2), (2, 7)},
        ),
        ("case.m", MATPOWER, (1, 2, 7, 40), {(1, 2), (2, 7), (7, 40)}),
        ("case.aux", AUX, (1, 7, 40), {(1, 7), (7, 40)}),
        ("case.raw", RAW_34 + SUBSTATIONS, (1, 7), {(1, 7)}),
        ("buses.csv", "bus,x,y\nb,500,1\na,700,2\nc,500,1\n", ("b", "a"), set()),
        ("buses.csv", "bus,x,y,substation\nb,500,1,P\na,700,2,P\nc,500,1,Q\n", ("b", "c"), set()),
    ],
)
def test_a_substation_is_declared_or_shares_a_place_or_a_transformer(name, text, buses, branches):
    stations = read(name, text).substations()
    assert (stations.buses, pairs(stations)) == (buses, branches)
    assert stations.substations() is stations


def test_a_closed_switch_joins_a_substation_and_an_open_one_does_not():
    files = {"buses.csv": "bus\n1\n2\n3\n4\n", "lines.csv": "from,to\n2,3\n"}
    grid = read_folder(files | {"switches.csv": "from,to,status\n1,2,1\n3,4,0\n"})
    assert grid.substations().buses == (1, 3, 4)


def test_raws_substation_coordinates_are_read():
    grid = read("case.raw", RAW_34 + SUBSTATIONS)
    assert grid.geographic
    assert grid.coordinates.tolist() == [[10.25, 50.5], [10.25, 50.5], [11, 49.5]]


@pytest.mark.parametrize(("name", "count"), [("ACTIVSg200.aux", 111), ("pypsa_scigrid_de", 489)])
def test_public_grids_have_their_known_substations(samples, name, count):
    assert len(ensemble.read_grid(samples / "grids" / name).substations().buses) == count


def joined(table, name="case.raw", text=RAW):
    Path("places.csv").write_text(table, encoding="utf-8")
    return read(name, text, coordinates="places.csv")


def test_coordinates_are_joined_by_bus_and_reach_the_rest_of_a_substation(caplog):
    grid = joined("Bus;Latitude;Longitude\n40;51,5;11\n2;50;10\n1;49;9\n99;1;1\n")
    assert (grid.geographic, grid.coordinates.tolist()) == (
        True,
        [[9, 49], [10, 50], [11, 51.5], [11, 51.5]],
    )
    assert "nothing for 1 row, such as" in caplog.text


@pytest.mark.parametrize("ids", [("2", "1"), ("south", "North")])
def test_coordinates_are_joined_by_a_substations_number_or_name(ids):
    grid = joined("substation,lat,lon\n{},40,1\n{},41,2\n".format(*ids), text=RAW_34 + SUBSTATIONS)
    assert grid.coordinates.tolist() == [[2, 41], [2, 41], [1, 40]]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("bus,lat,lon\nOslo,59,10\n", "fits no bus or substation"),
        ("bus,lat,lon\n1,59,10\n1,58,10\n", "second position"),
        ("bus,lat,lon\n1,159,10\n", "out of range"),
    ],
)
def test_a_table_of_coordinates_that_does_not_fit_is_refused(table, cause):
    with pytest.raises(ensemble.InputError, match=f"places.csv.*{cause}"):
        joined(table)


def point(name, x, y):
    geometry = {"type": "Point", "coordinates": [x, y]}
    return {"type": "Feature", "geometry": geometry, "properties": {"id": name}}


@pytest.mark.parametrize(
    ("name", "text", "keys"),
    [
        ("zoo.gml", "graph [ node [ id 1 Latitude 52.5 Longitude 6 ] ]", ("lon", "lat")),
        ("drawn.gml", "graph [ node [ id 1 graphics [ x 6 y 52.5 ] ] ]", ("x", "y")),
        ("pos.json", json.dumps({"nodes": [{"id": 1, "pos": [6, 52.5]}], "links": []}), ("x", "y")),
        (
            "map.geojson",
            json.dumps({"type": "FeatureCollection", "features": [point(1, 6, 52.5)]}),
            ("lon", "lat"),
        ),
    ],
)
def test_networks_keep_their_positions(name, text, keys):
    Path(name).write_text(text, encoding="utf-8")
    assert [ensemble.read_network(name).nodes[1][key] for key in keys] == [6, 52.5]


def test_a_networks_own_positions_give_it_lengths_in_km():
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, {n: {"Latitude": 50 + n, "Longitude": 8} for n in graph})
    found = ensemble.measure(graph, ["wire_length", "max_delay", "along_grid"])
    assert found.wire_length == pytest.approx(2 * np.radians(6371.0088))
    assert (found.max_delay, found.along_grid) == (pytest.approx(found.wire_length / 400), None)
