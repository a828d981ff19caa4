from pathlib import Path

import pytest

from ensemble.base.errors import InputError
from tests.formats.grids.cases import BUSES, MATPOWER, PAIRS, edit, pairs, read


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("1   3   0;\n    2", "1, 3, 0; 2"),
        ("2 7  0 0.1", "2 7 ... wrapped; 9 9\n 0 0.1"),
        ("2 7  0 0.1", "2.0 7e0 ( 1 - 1 ) 1 / 10"),
        ("mpc.branch = [", "%{\nmpc.branch = [\n1 7\n];\n%}\nmpc.branch = ["),
        ("    1 40 0", "%   2 40 0 0.1 0 0 0 0 0 0 1;\n    1 40 0"),
        ("mpc.version", "mpc.bus_name = {'a ] % b'; 'it''s ['};\nmpc.version"),
        ("mpc.version", "mpc = struct(); x = [1 2]'; y = x';\nmpc.version"),
    ],
)
def test_matlab_syntax_does_not_change_the_grid(old, new):
    grid = read("case.m", edit(MATPOWER, old, new))
    assert (grid.buses, pairs(grid)) == (BUSES, PAIRS)


def test_another_struct_name_and_version_1():
    assert pairs(read("case.m", MATPOWER.replace("mpc", "grid"))) == PAIRS
    bare = edit(MATPOWER, "mpc = small", "[baseMVA, bus, gen, branch] = small").replace("mpc.", "")
    assert pairs(read("case.m", bare)) == PAIRS


def test_an_isolated_bus_stays_without_its_branches():
    grid = read("case.m", edit(MATPOWER, "40  1", "40  4"))
    assert (grid.buses, pairs(grid)) == (BUSES, PAIRS - {(7, 40)})


def test_dc_lines_in_service_are_branches():
    grid = read("case.m", MATPOWER + "mpc.dcline = [1 7 1 10; 2 40 0 10];")
    assert pairs(grid) == PAIRS | {(1, 7)}


@pytest.mark.parametrize(
    "statement",
    [
        "mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (Vbase^2 / Sbase);",
        "mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;",
        "mpc.branch(mpc.branch(:, 6) == 0, 6:8) = 9900;",
        "[PQ, PV, REF, ...\n NONE] = idx_bus;",
        "Vbase = mpc.bus(1, BASE_KV) * 1e3;",
        "mpc.gen(1, 8) = 0;",
        "position(mpc.bus(:, 1)) = 1:4;",
        "system('touch ran');",
    ],
)
def test_code_that_leaves_the_topology_alone_is_skipped(statement):
    assert pairs(read("case.m", MATPOWER + statement)) == PAIRS
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    "statement",
    [
        "mpc.branch(1, 11) = 0;",
        "mpc.branch(1, BR_STATUS) = 0;",
        "mpc.branch(1, 9:12) = 0;",
        "mpc.branch(1, column) = 0;",
        "mpc.branch(2, :) = [];",
        "mpc.branch(:, 3) = [];",
        "mpc.branch(61) = 0;",
        "mpc.branch = [mpc.branch; extra];",
        "mpc.branch = [1 2];",
        "mpc.bus(:, 1) += 100;",
        "mpc.bus(:, BUS_I) = 1:4;",
        "if 1, mpc.branch(1, 11) = 0; end",
        "if (true) mpc.branch(1, 11) = 0; end",
        "for k = 1:2 mpc.branch(k, 11) = 0; end",
        "[n, mpc.bus] = renumber(mpc.bus);",
        "mpc = ext2int(mpc);",
        "mpc.('branch')(1, 11) = 0;",
        "eval('anything');",
    ],
)
def test_code_that_may_change_the_topology_is_refused(statement):
    with pytest.raises(InputError, match=r"case\.m: line 19: .*never run"):
        read("case.m", MATPOWER + statement)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2 7  0 0.1", "2 7  0 0,1", "line 14: 12 columns, but the table's first row has 11"),
        ("2 7 ", "2 3+4 ", 'line 14: a bus number must be a whole number, not "3\\+4"'),
        ("2 7 ", "2 8 ", 'line 14: a branch ends at unknown bus "8"'),
        ("    7   1", "    2   1", 'line 8: bus "2" is listed twice'),
        ("mpc.branch", "mpc.other", "no mpc.branch table"),
    ],
)
def test_refusals_name_the_line(old, new, message):
    with pytest.raises(InputError, match=message):
        read("case.m", edit(MATPOWER, old, new))
