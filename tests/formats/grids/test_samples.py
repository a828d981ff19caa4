import csv
from pathlib import PurePosixPath

import networkx as nx
import numpy as np
import pytest

from ensemble.formats.grids.read_grid import read_grid
from tests.formats.grids.cases import pairs


@pytest.mark.slow
def test_counts_are_the_manifests(samples):
    with (samples / "MANIFEST.tsv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if "grids/" in row["file"]]
    assert rows
    for row in rows:
        path = PurePosixPath(row["file"])
        grid = read_grid(samples / (path.parent if path.suffix == ".csv" else path))
        graph = nx.empty_graph(grid.buses)
        graph.add_edges_from(pairs(grid))
        counts = len(grid.buses), len(grid.branches), nx.number_connected_components(graph)
        assert counts == tuple(int(row[k]) for k in ("nodes", "simple_edges", "components")), path


@pytest.mark.parametrize(
    ("name", "file", "offset"),
    [("ieee30", "case_ieee30", 1), ("ieee118", "case118", 0), ("ieee300", "case300", 0)],
)
def test_forms_of_an_ieee_grid_agree(samples, name, file, offset):
    named, tables = read_grid(name), read_grid(samples / "grids" / name)
    net = read_grid(samples / "grids" / f"pandapower_{file}.json")
    assert named.buses == tables.buses == tuple(bus + offset for bus in net.buses)
    assert named.branches.tolist() == tables.branches.tolist() == net.branches.tolist()
    np.testing.assert_allclose(net.coordinates, tables.coordinates)
    assert not net.geographic
    assert not tables.geographic


def test_matpower_agrees_with_pypower(samples):
    grid, named = read_grid(samples / "grids/case300.m"), read_grid("ieee300")
    assert (grid.buses, pairs(grid)) == (named.buses, pairs(named))


def test_raw_and_aux_differ_by_the_later_revisions_one_line(samples):
    raw, aux = (read_grid(samples / f"grids/ACTIVSg200.{suffix}") for suffix in ("RAW", "aux"))
    assert raw.buses == aux.buses
    assert pairs(aux) == pairs(raw) | {(64, 82)}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "first"),
    [
        ("ACTIVSg200.aux", [-89.59956, 40.642116]),
        ("rts_gmlc", [-113.835642, 33.396103]),
        ("pypsa_scigrid_de", [9.522576, 52.360409]),
    ],
)
def test_maps_are_longitude_then_latitude(samples, source, first):
    grid = read_grid(samples / "grids" / source)
    assert grid.geographic
    assert np.isfinite(grid.coordinates).all()
    assert grid.coordinates[0] == pytest.approx(first)
