import re

import pytest

from ensemble.base.errors import InputError
from tests.formats.grids.cases import BUSES, PAIRS, RAW, edit, pairs, read


def without_comments(text):
    return re.sub(r"(?m)^0 /.*", "0", text)


@pytest.mark.parametrize(
    "text",
    [
        without_comments(RAW),
        RAW.lower(),
        RAW.removesuffix("Q\n"),
        RAW[: RAW.index("0 / END OF AREA")] + "Q",
        edit(RAW, ",,,,,,,,,0", ",0" * 9).replace(",", " "),
        edit(RAW, "2,7,", "2,-7,"),
        edit(RAW, "'D'", '"O\'Hare"'),
    ],
    ids=["bare zeros", "lower case", "no Q", "early Q", "spaces", "metered end", "apostrophe"],
)
def test_spellings_give_the_same_grid(text):
    grid = read("case.raw", text)
    assert (grid.buses, pairs(grid)) == (BUSES, PAIRS)


def test_revision_30_has_no_number_and_no_fixed_shunts():
    text = edit(RAW, ", 33, 0, 0, 60.0", "")
    text = edit(text, "115.0,3", "115.0,3,0,0,1,1,1.0,0.0,1")
    text = edit(without_comments(text), "0\n0\n1,'1'", "0\n1,'1'")
    assert pairs(read("case.raw", text)) == PAIRS


@pytest.mark.parametrize(("revision", "extra"), [(34, ""), (35, ""), (36, "0\n0\n")])
def test_later_revisions_move_the_status_and_add_switching_devices(revision, extra):
    ratings = ",0" * 12
    text = (
        f"@!IC,SBASE,REV\n0,100,{revision}\n\n\nGENERAL, THRSHZ=0.0001\n0\n"
        f"@! I,'NAME'\n1,'A'\n2,'B'\n3,'C'\n4,'D'\n0\n0\n0\n0\n{extra}"
        f"1,2,'1',0,0.1,0,'L'{ratings},0,0,0,0,1\n1,3,'1',0,0.1,0,'L'{ratings},1,1,1,1,0\n0\n"
        f"2,3,'1',0.1{ratings},1\n2,4,'1',0.1{ratings},0\n0\n0\nQ\n"
    )
    assert pairs(read("case.raw", text)) == {(1, 2), (2, 3)}


@pytest.mark.parametrize(
    ("status", "joined"),
    [(0, set()), (1, {(1, 7), (1, 40), (7, 40)}), (2, {(1, 7)}), (3, {(7, 40)}), (4, {(1, 40)})],
)
def test_three_winding_transformer_joins_its_live_windings(status, joined):
    text = edit(RAW, "7,40,0,'1',1,1,1,0,0,2,'T',1", f"7,40,1,'1',1,1,1,0,0,2,'T',{status}")
    grid = read("case.raw", edit(text, "1.0,230\n", "1.0,230\n1.0,13\n"))
    assert (grid.buses, pairs(grid)) == (BUSES, {(1, 2), (2, 7)} | joined)


def test_dc_lines_join_their_converters_unless_blocked():
    text = edit(RAW, "0 / END OF TWO", "'a',1,5\n1,2\n7,2\n'b',0,5\n1,2\n40,2\n0 / END OF TWO")
    text = edit(text, "0 / END OF VSC", "'c',1,5\n2,1\n40,2\n0 / END OF VSC")
    assert pairs(read("case.raw", text)) == PAIRS | {(1, 7), (2, 40)}


def test_an_isolated_bus_stays_without_its_branches():
    grid = read("case.raw", edit(RAW, "230.0,1", "230.0,4"))
    assert (grid.buses, pairs(grid)) == (BUSES, PAIRS - {(7, 40)})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0, 100.0, 33", "2, 100.0, 33", "line 1: not a PSS/E case"),
        (" 33,", " 23,", "line 1: revision 23 is not read"),
        (" 33,", " 30,", "line 10: the header's revision has no fixed shunt data"),
        (",,,0\n", ",,,5\n", "line 18: the status must be from 0 to 1, not 5"),
        ("1.0,230\n", "", "line 20: this transformer entry needs 4 lines"),
        ("2,7,", "2,8,", 'line 16: a branch ends at unknown bus "8"'),
        ("It's a title, 1, 2\n\n", "", "line 2: .* two lines of title"),
    ],
)
def test_refusals_name_the_line(old, new, message):
    with pytest.raises(InputError, match=message):
        read("case.raw", edit(RAW, old, new))
