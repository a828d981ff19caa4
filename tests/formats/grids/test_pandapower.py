import json

import numpy as np
import pytest

from ensemble.base.errors import InputError
from tests.formats.grids.cases import BUSES, PAIRS, PLACES, frame, net, pairs, read


def switches(*rows):
    return frame("bus element et closed", dict(enumerate(rows)))


@pytest.mark.parametrize(
    ("names", "buses", "warned"),
    [
        (["3", "2", "1", "0"], (3, 2, 1, 0), False),
        (["North", "South", 7, "NA"], ("North", "South", "7", "NA"), False),
        ([None] * 4, (0, 1, 2, 3), False),
        ([1, 2, 7, None], (0, 1, 2, 3), True),
        ([1, 2, 7, 7.0], (0, 1, 2, 3), True),
    ],
)
def test_ids_are_all_names_or_all_indices(names, buses, warned, caplog):
    grid = read("net.json", net(names))
    assert grid.buses == buses
    assert grid.branches.tolist() == [[0, 1], [1, 2], [2, 3]]
    assert ("the ids are the index" in caplog.text) == warned


@pytest.mark.parametrize(
    ("switch", "expected"),
    [
        ([1, 2, "l", False], PAIRS - {(2, 7)}),
        ([1, 2, "l", True], PAIRS),
        ([1, 0, "l", False], PAIRS),  # the parallel circuit remains
        ([2, 0, "t", False], PAIRS - {(7, 40)}),
        ([0, 2, "b", True], PAIRS | {(1, 7)}),
        ([0, 2, "b", False], PAIRS),
    ],
)
def test_switches(switch, expected):
    assert pairs(read("net.json", net(switch=switches(switch)))) == expected


def test_an_open_switch_cuts_off_one_winding_of_three():
    tables = {"trafo": frame("", {}), "trafo3w": frame("hv_bus mv_bus lv_bus", {5: [0, 2, 3]})}
    assert pairs(read("net.json", net(**tables))) == PAIRS | {(1, 7), (1, 40)}
    tables["switch"] = switches([2, 5, "t3", False])
    assert pairs(read("net.json", net(**tables))) == {(1, 2), (2, 7), (1, 40)}


@pytest.mark.parametrize("table", ["impedance", "dcline", "tcsc"])
def test_other_elements_that_join_buses(table):
    elements = frame("from_bus to_bus in_service", {0: [0, 2, True], 1: [1, 3, False]})
    assert pairs(read("net.json", net(**{table: elements}))) == PAIRS | {(1, 7)}


def test_a_bus_out_of_service_stays_without_its_branches():
    bus = frame("name in_service", {i: [name, name != 7] for i, name in enumerate(BUSES)})
    grid = read("net.json", net(bus=bus))
    assert (grid.buses, pairs(grid)) == (BUSES, {(1, 2)})


def test_earlier_releases_keep_coordinates_in_their_own_table():
    bus = {"_object": json.dumps({"name": dict(enumerate(BUSES))}), "orient": "columns"}
    grid = read("net.json", net(bus=bus, bus_geodata=frame("x y", {1: PLACES[1]})))
    assert pairs(grid) == PAIRS
    assert grid.coordinates[1].tolist() == PLACES[1]
    assert np.isnan(grid.coordinates[[0, 2, 3]]).all()


def test_a_drawing_near_the_origin_is_not_a_map():
    assert read("net.json", net()).geographic
    assert not read("net.json", net(places=[[1, 1], [4, 2], [9, 3], None])).geographic
    assert not read("net.json", net(places=[[4e5, 5e6], [4e5, 6e6], None, None])).geographic


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (net(trafo=frame("hv_bus lv_bus", {4: [0, 9]})), "trafo index 4: .* unknown bus index 9"),
        (net(trafo=frame("hv_bus lv_bus", {4: [0]})), "the trafo table is damaged"),
        (net(switch=switches([0, 1, "b", "no"])), "closed must be true or false"),
        (net(places=[["a", 1]] * 4), "bus index 0: its coordinates are not a point"),
        ('{"nodes": [], "links": []}', "not a pandapower net"),
        ("[" * 100_000, "nested too deeply"),
    ],
    ids=["unknown bus", "short row", "flag", "point", "other JSON", "deep"],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        read("net.json", text)
