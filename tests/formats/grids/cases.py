"""One small grid in every format, and ways to look at a grid that has been read."""

import json
from pathlib import Path

from ensemble.formats.grids.read_grid import read_grid

# Each file below also has a second 1-2 circuit, a loop at 7, and 1-40 out of service.
BUSES = (1, 2, 7, 40)
PAIRS = {(1, 2), (2, 7), (7, 40)}
PLACES = [[10.5, 50.25], [10.75, 50.5], [11.0, 50.75], [11.25, 51.0]]

MATPOWER = """\
function mpc = small
%SMALL  It's a case; mpc.bus = [ 9 1 ];
mpc.version = '2';
mpc.baseMVA = 50/3;
mpc.bus = [ % bus_i type Pd
    1   3   0;
    2   1   135/sqrt(3);
    7   1   -1
    40  1   2;
];
mpc.branch = [
    1 2  0 0.1 0 0 0 0 0 0 1;
    2 1  0 0.1 0 0 0 0 0 0 1;
    2 7  0 0.1 0 0 0 0 0 0 1;
    7 7  0 0.1 0 0 0 0 0 0 1;
    1 40 0 0.1 0 0 0 0 0 0 0;
    7 40 0 0.1 0 0 0 0 0 0 1;
];
"""

RAW = """\
0, 100.0, 33, 0, 0, 60.0 / a comment
It's a title, 1, 2

1,'A/B, C', 115.0,3
2,'D', 115.0,1
7,'E', 115.0,1
40,'F', 230.0,1
0 / END OF BUS DATA, BEGIN LOAD DATA
2,'1',1,1,1,5.0,1.0
0 / END OF LOAD DATA, BEGIN FIXED SHUNT DATA
0 / END OF FIXED SHUNT DATA, BEGIN GENERATOR DATA
1,'1',5.0,1.0
0 / END OF GENERATOR DATA, BEGIN BRANCH DATA
1,2,'1',0,0.1,0,0,0,0,0,0,0,0,1
2,1,'2',0,0.1,0,0,0,0,0,0,0,0,1
2,7,'1',0,0.1
7,7,'1',0,0.1
1,40,'1',0,0.1,,,,,,,,,0
0 / END OF BRANCH DATA, BEGIN TRANSFORMER DATA
7,40,0,'1',1,1,1,0,0,2,'T',1
0,0.1,100
1.0,115
1.0,230
0 / END OF TRANSFORMER DATA, BEGIN AREA DATA
0 / END OF AREA DATA, BEGIN TWO-TERMINAL DC DATA
0 / END OF TWO-TERMINAL DC DATA, BEGIN VSC DC LINE DATA
0 / END OF VSC DC LINE DATA
Q
"""

AUX = """\
// a comment with a { brace
DATA (Substation, [SubNum,SubName,Latitude,Longitude])
{
1 "Sub {1} // one" 50.25 10.5
}
DATA (Bus, [BusNum,BusName,SubNum,
   Latitude,Longitude])
{
1 "A" 1 "" ""
2 "The ""B"" bus" 1 50.5 10.75
   <SUBDATA Memo>
   a memo with a " quote and a }
   </SUBDATA>
7 "C" ""
   50.75 11.0
40 "D" "" 51.0 11.25 // the last
}
DATA (Branch, [BusNum,BusNum:1,LineCircuit,LineStatus])
{
1 2 "1" "Closed"
2 1 "2" "Closed"
2 7 "1" "Closed"
7 7 "1" "Closed"
1 40 "1" "Open"
7 40 "1" "Closed"
}
"""

BUS_TABLE = "bus,lat,lon\n1,50.25,10.5\n2,50.5,10.75\n7,50.75,11.0\n40,51.0,11.25\n"
BRANCH_TABLE = "from,to,status\n1,2,1\n2,1,1\n2,7,1\n7,7,1\n1,40,0\n7,40,1\n"


def frame(columns, rows):
    """Encode a table as pandapower does, from a mapping of index to row."""
    split = {"columns": columns.split(), "index": list(rows), "data": list(rows.values())}
    return {"_class": "DataFrame", "_object": json.dumps(split), "orient": "split"}


def net(names=BUSES, places=PLACES, **tables):
    """Return the small grid as a pandapower net, with any of its tables replaced."""
    points = [place and json.dumps({"coordinates": place, "type": "Point"}) for place in places]
    lines = [[0, 1, True], [1, 0, True], [1, 2, True], [2, 2, True], [0, 3, False]]
    small = {
        "bus": frame("name in_service geo", {i: [names[i], True, points[i]] for i in (0, 3, 1, 2)}),
        "line": frame("from_bus to_bus in_service", dict(enumerate(lines))),
        "trafo": frame("hv_bus lv_bus in_service", {0: [3, 2, True]}),
    }
    return json.dumps({"_class": "pandapowerNet", "_object": small | tables}, indent=1)


FILES = {"case.m": MATPOWER, "case.raw": RAW, "case.aux": AUX, "case.json": net()}


def read(name, text, **options):
    Path(name).write_text(text, encoding="utf-8")
    return read_grid(name, **options)


def read_folder(files, **options):
    Path("grid").mkdir(exist_ok=True)
    for name, text in files.items():
        Path("grid", name).write_text(text, encoding="utf-8")
    return read_grid("grid", **options)


def pairs(grid):
    return {tuple(sorted((grid.buses[a], grid.buses[b]))) for a, b in grid.branches}


def edit(text, old, new):
    assert old in text
    return text.replace(old, new, 1)
