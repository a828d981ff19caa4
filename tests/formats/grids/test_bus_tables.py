import numpy as np
import openpyxl
import pytest

from ensemble.base.errors import InputError
from ensemble.formats.grids.read_grid import read_grid
from tests.formats.grids.cases import (
    BRANCH_TABLE,
    BUS_TABLE,
    BUSES,
    PAIRS,
    PLACES,
    edit,
    pairs,
    read,
    read_folder,
)

FOLDER = {"bus.csv": BUS_TABLE, "branch.csv": BRANCH_TABLE}


@pytest.mark.parametrize(
    "files",
    [
        FOLDER,
        {"Buses.CSV": BUS_TABLE.upper(), "My Line Data.txt": BRANCH_TABLE.replace(",", "\t")},
        FOLDER | {"bus.csv": "Our buses\n\n" + BUS_TABLE.replace(",", ";").replace(".", ",")},
        FOLDER | {"bus.csv": edit(BUS_TABLE, "bus,lat,lon", "Bus ID,Latitude (deg),lng")},
        FOLDER | {"branch.csv": "1,2\n2,7\n7,40\n"},
        FOLDER | {"branch.csv": "fbus,tbus\n1.0,2.0\n2.0,7.0\n7.0,40.0\n"},
        FOLDER | {"branch.csv": "1.0e+00 2.0e+00\n2.0e+00 7.0e+00\n7.0e+00 4.0e+01\n"},
        FOLDER | {"branch.csv": "bus1,bus2,out of service\n1,2,no\n2,7,\n7,40,0\n1,40,yes\n"},
        FOLDER | {"~$bus.xlsx": "", "gen.csv": "bus\n9\n", "line_types.csv": "name\na\n"},
    ],
)
def test_folders_as_people_write_them(files, caplog):
    grid = read_folder(files)
    assert (grid.buses, pairs(grid), grid.coordinates.tolist()) == (BUSES, PAIRS, PLACES)
    assert grid.geographic
    assert not caplog.text


@pytest.mark.parametrize(
    ("on", "off"), [("TRUE", "False"), ("Closed", "Open"), ("1.0", "0.0"), ("", "Out-of-service")]
)
def test_words_for_status(on, off):
    grid = read_folder(FOLDER | {"branch.csv": f"from,to,status\n1,2,{on}\n2,7,{off}\n"})
    assert pairs(grid) == {(1, 2)}


def test_pypsa_folder():
    grid = read_folder(
        {
            "buses.csv": "name,x,y\na,9.5,52.5\nb,9.5,52.5\nc,0.0,0.0\nNA,8.0,50.0\n",
            "lines.csv": "name,bus0,bus1,x,active\n1,a,b,0.1,True\n2,a,c,0.1,False\n",
            "transformers.csv": "name,bus0,bus1\n1,b,c\n",
            "links.csv": "name,bus0,bus1,bus2\n1,c,NA,\n2,a,b,NA\n",
            "lines-p0.csv": "snapshot,1,2\n0,5,6\n",
        }
    )
    assert pairs(grid) == {("a", "b"), ("b", "c"), ("NA", "c"), ("NA", "a"), ("NA", "b")}
    assert grid.geographic
    assert np.isnan(grid.coordinates[:, 0]).tolist() == [False, False, True, False]


def test_leading_zeros_are_kept_and_may_be_missing_from_branches():
    grid = read_folder({"bus.csv": "bus\n007\n008\n", "branch.csv": "from,to\n7,008\n"})
    assert pairs(grid) == {("007", "008")}
    grid = read_folder({"bus.csv": "bus\n007\n7\n8\n", "branch.csv": "from,to\n7,8\n"})
    assert pairs(grid) == {("7", "8")}
    with pytest.raises(InputError, match='unknown bus "7"'):
        read_folder({"bus.csv": "bus\n007\n07\n8\n"})


def test_a_single_table_has_no_branches():
    grid = read("sites.csv", BUS_TABLE)
    assert (grid.buses, grid.branches.shape, grid.coordinates.tolist()) == (BUSES, (0, 2), PLACES)


def test_the_status_of_a_bus_matters_only_with_branches():
    assert read("sites.csv", "id,lat,lon,status\n1,50,10,planned\n").buses == (1,)
    grid = read_folder(FOLDER | {"bus.csv": "bus,in service\n1,1\n2,1\n7,1\n40,0\n"})
    assert (grid.buses, pairs(grid)) == (BUSES, PAIRS - {(7, 40)})


def test_a_folder_without_branches_is_reported(caplog):
    assert read_folder(FOLDER | {"branch.csv": "from,to\n"}).buses == BUSES
    assert "found no branches" in caplog.text


def test_a_workbook_holds_both_tables():
    book = openpyxl.Workbook()
    for name, text in ("Lines", BRANCH_TABLE), ("Buses", BUS_TABLE):
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save("grid.xlsx")
    grid = read_grid("grid.xlsx")
    assert (grid.buses, pairs(grid), grid.coordinates.tolist()) == (BUSES, PAIRS, PLACES)


def test_a_table_that_is_passed_over_is_reported(caplog):
    assert pairs(read_folder(FOLDER | {"branch_old.csv": "from,to\n1,7\n"})) == PAIRS
    assert "branch_old.csv: left out 1 row" in caplog.text


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"branch.csv": BRANCH_TABLE}, "has no bus table"),
        ({"bus.csv": "bus\n1\n"}, "needs lat and lon or x and y columns"),
        (FOLDER | {"nodes.csv": BUS_TABLE}, "which of bus.csv and nodes.csv"),
        (FOLDER | {"branch.tsv": BRANCH_TABLE}, "which of branch.csv and branch.tsv"),
        (FOLDER | {"bus.csv": "bus,lat,lon\n"}, "has no buses"),
        (FOLDER | {"bus.csv": "bus,lat\n1,5\n"}, "bus.csv: line 1: has no longitude column"),
        (FOLDER | {"bus.csv": BUS_TABLE + "1.0,5,5\n"}, 'line 6: bus "1.0" is listed twice'),
        (FOLDER | {"bus.csv": BUS_TABLE + "Total,5,5\n"}, "line 6: .* units or totals"),
        (FOLDER | {"bus.csv": edit(BUS_TABLE, "\n", "\n-,-,-\n")}, "line 2: .* units or totals"),
        (FOLDER | {"bus.csv": BUS_TABLE + ",5,5\n"}, "line 6: the bus has no id"),
        (FOLDER | {"bus.csv": BUS_TABLE + "9,,5\n"}, "line 6: .* two finite coordinates"),
        (FOLDER | {"bus.csv": BUS_TABLE + "9,-113,33\n"}, "line 6: .* latitude -113"),
        (FOLDER | {"branch.csv": BRANCH_TABLE + "1,9,0\n"}, 'line 8: .* unknown bus "9"'),
        (FOLDER | {"branch.csv": BRANCH_TABLE + "1,,1\n"}, "line 8: a branch needs two buses"),
        (FOLDER | {"branch.csv": BRANCH_TABLE + "1,7,-1\n"}, "line 8: status must be 1 or 0"),
        (FOLDER | {"branch.csv": "1,2,7\n2,7,40\n"}, "line 1: cannot tell which column"),
    ],
)
def test_refusals(files, message):
    with pytest.raises(InputError, match=message):
        read_folder(files)
