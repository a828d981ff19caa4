import re

import pytest

from ensemble.cli.terminal import print_table

HEADER = ["model", "simple", "conn.", "density", "diam.", "path", "clust.", "assort.", "gap"]
ROWS = [
    ["configuration", "11%", "0%", "1.04", "-", "-", "0.00349", "-0.00151", "0.0140"],
    ["horvat_modes", "100%", "99%", "1.05", "84", "±0.065", "0.000677", "-0.248", "0.000360"],
]


@pytest.mark.parametrize(("width", "tables"), [(120, 1), (80, 1), (60, 2), (40, 3), (22, 8)])
def test_narrow_terminal_breaks_no_cell(monkeypatch, capsys, width, tables):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", str(width))
    print_table("title", HEADER, ROWS)
    lines = re.sub(r"\x1b\[\d*m", "", capsys.readouterr().out).splitlines()
    assert max(map(len, lines)) <= width
    for label, *numbers in [HEADER, *ROWS]:
        printed = [line.split()[1:] for line in lines if line.startswith(label)]
        assert len(printed) == tables
        assert [cell for part in printed for cell in part] == numbers
