import numpy as np
import pytest

from ensemble.base.errors import InputError
from tests.formats.grids.cases import AUX, BUSES, PAIRS, PLACES, edit, pairs, read

CONCISE = """\
Bus (Number, SubNumber, SubLatitude, SubLongitude) {
1 5 "" ""
2 6 41 -81
3 7 "" ""
}
Substation (Number, Latitude, Longitude)
{
5 40 -80
7 0 0
}
Branch (BusNumFrom, BusNumTo, Circuit) { 1 2 "1" }
Transformer (BusNumFrom, BusNumTo, Circuit, Status) { 2 3 "1" Closed }
"""


@pytest.mark.parametrize(
    "text",
    [
        AUX.upper(),
        AUX.lower(),
        edit(AUX, "DATA (Bus,", "DATA Buses(Bus,"),
        edit(edit(AUX, "LineStatus])", "LineStatus], AUXCSV, YES)"), '2 7 "1" ', '2, 7, "1",'),
    ],
    ids=["upper case", "lower case", "named block", "commas"],
)
def test_spellings_give_the_same_grid(text):
    grid = read("case.aux", text)
    assert (grid.buses, pairs(grid), grid.coordinates.tolist()) == (BUSES, PAIRS, PLACES)


def test_concise_headers_and_positions_from_substations():
    grid = read("case.aux", CONCISE)
    assert pairs(grid) == {(1, 2), (2, 3)}
    np.testing.assert_array_equal(grid.coordinates, [[-80, 40], [-81, 41], [np.nan, np.nan]])


def test_a_later_block_updates_earlier_objects():
    updates = (
        "Bus (Number, Latitude, Longitude) { 7 1.5 2.5 }\n"
        "Branch (BusNumFrom, BusNumTo, Circuit, Status) { 7 2 1 Open }\n"
        "Transformer (BusNumFrom, BusNumTo, Circuit, Tap) { 1 40 1 1.0 }\n"
    )
    grid = read("case.aux", AUX + updates)
    assert (grid.buses, pairs(grid)) == (BUSES, PAIRS - {(2, 7)})
    assert grid.coordinates[2].tolist() == [2.5, 1.5]


def test_a_script_is_reported_and_not_run(caplog):
    assert pairs(read("case.aux", AUX + "SCRIPT\n{\nDelete(Branch);\n}\n")) == PAIRS
    assert "line 27: left out 1 row of a script, which is not run" in caplog.text


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('40 "D"', '2 "D"', "line 16: bus 2 is listed twice"),
        ('"Open"', '"Ajar"', 'line 24: the status must be Open or Closed, not "Ajar"'),
        ('2 7 "1"', "2 7", "line 22: the values do not match the block's 4 fields"),
        ("50.5 10.75", "50,5 10,75", "line 10: "),
        ("50.5 10.75", "north 10.75", "line 10: .* not a longitude and a latitude"),
        ("[BusNum,BusName", "[BusName_NomVolt,BusName", "line 6: .* lacks its number fields"),
        ("DATA (Branch, [", "DATA (Branch ", "line 18: expected a header"),
    ],
)
def test_refusals_name_the_line(old, new, message):
    with pytest.raises(InputError, match=message):
        read("case.aux", edit(AUX, old, new))
