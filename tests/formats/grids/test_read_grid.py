from pathlib import Path

import numpy as np
import pytest

from ensemble.base.errors import InputError
from ensemble.formats.grids import assembly
from ensemble.formats.grids.read_grid import read_grid
from tests.formats.grids.cases import BUS_TABLE, BUSES, FILES, PAIRS, PLACES, pairs, read

SCHEMATIC = "bus,x,y\n1,0,0\n2,3.5,4.5\n3,,\n"


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r")]
)
def test_every_format_gives_the_same_grid(name, encoding, newline):
    path = Path(name.upper())
    path.write_text(FILES[name], encoding=encoding, newline=newline)
    grid = read_grid(path)
    assert (grid.buses, pairs(grid)) == (BUSES, PAIRS)
    assert (grid.branches.shape, grid.branches.dtype) == ((3, 2), np.int64)
    located = name in ("case.aux", "case.json")
    assert grid.geographic == located
    np.testing.assert_array_equal(grid.coordinates, PLACES if located else np.full((4, 2), np.nan))


@pytest.mark.parametrize(
    ("name", "buses", "branches", "last"),
    [("ieee30", 30, 41, 30), ("IEEE118", 118, 179, 118), ("ieee300", 300, 409, 9533)],
)
def test_built_in_grids(name, buses, branches, last):
    grid = read_grid(name)
    assert (len(grid.buses), len(grid.branches), grid.buses[-1]) == (buses, branches, last)


def test_a_name_means_the_same_in_every_folder(caplog):
    Path("ieee30").mkdir()
    Path("ieee30/bus.csv").write_text(BUS_TABLE)
    assert len(read_grid("ieee30").buses) == 30
    assert "write ./ieee30" in caplog.text
    assert read_grid("./ieee30").buses == read_grid(Path("ieee30")).buses == BUSES


def test_plain_x_and_y_are_a_plane_unless_told_otherwise(caplog):
    grid = read("bus.csv", SCHEMATIC)
    assert not grid.geographic
    np.testing.assert_array_equal(grid.coordinates, [[0, 0], [3.5, 4.5], [np.nan] * 2])
    assert "points in a plane" in caplog.text

    caplog.clear()
    grid = read("bus.csv", SCHEMATIC, geographic=True)
    assert grid.geographic
    np.testing.assert_array_equal(grid.coordinates, [[np.nan] * 2, [3.5, 4.5], [np.nan] * 2])
    assert not caplog.text


def test_degrees_can_be_read_as_a_plane():
    grid = read("bus.csv", "bus,lat,lon\n1,5000,400\n2,6000,300\n", geographic=False)
    assert (grid.geographic, grid.coordinates.tolist()) == (False, [[400, 5000], [300, 6000]])


def test_projected_pypsa_coordinates_are_a_plane():
    text = "name,v_nom,x,y\na,380,400000,5500000\n"
    assert not read("buses.csv", text).geographic
    with pytest.raises(InputError, match=r"line 2: .* out of range"):
        read("buses.csv", text, geographic=True)


def test_longitudes_past_180_are_west():
    assert read("bus.csv", "bus,lat,lon\n1,40,270\n").coordinates.tolist() == [[-90, 40]]


def test_a_grid_that_is_all_at_the_origin_has_no_coordinates():
    grid = read("bus.csv", "bus,x,y\n1,0,0\n2,0,0\n", geographic=True)
    assert np.isnan(grid.coordinates).all()
    assert not grid.geographic


@pytest.mark.parametrize(("limit", "noun"), [("MAX_NODES", "buses"), ("MAX_EDGES", "branches")])
def test_size_limits(limit, noun, monkeypatch):
    monkeypatch.setattr(assembly, limit, 3)
    with pytest.raises(InputError, match=f"more than the limit of 3 {noun}"):
        read("case.m", FILES["case.m"])


def test_unknown_sources():
    with pytest.raises(InputError, match="built-in grids are ieee30, ieee118, ieee300"):
        read_grid("ieee14")
    with pytest.raises(InputError, match=r"case\.sav: looks like a binary file, but grids are in"):
        read("case.sav", "FuP_pHyS\0\0\0\0")


@pytest.mark.parametrize("lender", ["case.aux", "case.json", "tables"])
def test_any_grid_file_lends_its_positions(lender):
    Path("tables").mkdir()
    for name, text in (FILES | {"tables/bus.csv": BUS_TABLE}).items():
        Path(name).write_text(text)
    grid = read_grid("case.raw", coordinates=lender)
    assert (grid.coordinates.tolist(), grid.geographic, pairs(grid)) == (PLACES, True, PAIRS)
    with pytest.raises(InputError, match=r"case\.m: has no coordinates to lend"):
        read_grid(lender, coordinates="case.m")
