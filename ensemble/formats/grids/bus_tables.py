"""Read a grid from tables of buses and of branches."""

import logging
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from ensemble.base.arguments import MAX_NODES
from ensemble.base.errors import InputError
from ensemble.formats.files import error_at, excerpt
from ensemble.formats.grids.case import Axes, Branch, Bus, Case, Point, number_or_zero
from ensemble.formats.headers import Layout, Synonyms, find_header, infer_layout, paired
from ensemble.formats.ids import plain_id
from ensemble.formats.sheets import Sheet, read_sheets
from ensemble.formats.tables import Row, Table, read_table, table_at

log = logging.getLogger(__name__)


def _synonyms(**columns: str) -> dict[str, list[str]]:
    return {name: synonyms.split() for name, synonyms in columns.items()}


BUS_COLUMNS = _synonyms(
    bus="bus_id bus_i bus_number bus_num bus_no bus_nr bus node_id node id number bus_name name "
    "substation_id substation station label index",
    latitude="latitude lat lat_deg latitude_deg lat_dd bus_lat bus_latitude",
    longitude="longitude lon lng long lon_deg longitude_deg lon_dd bus_lon bus_longitude",
    x="x x_coord x_coordinate coord_x pos_x x_pos bus_x easting",
    y="y y_coord y_coordinate coord_y pos_y y_pos bus_y northing",
    status="in_service",
    v_nom="v_nom",
    place="coord_id",
    substation="substation_id sub_id subnum sub_num sub_number substation_number substation "
    "substation_name sub_name subname station_id station",
)
# A table of coordinates takes the first of these that it has for its key.
_PLACE_COLUMNS = BUS_COLUMNS | {
    "bus": [
        *(name for name in BUS_COLUMNS["bus"] if name.startswith(("bus", "node"))),
        *BUS_COLUMNS["substation"],
        *BUS_COLUMNS["bus"],
    ]
}
_MORE_ENDS = [f"end number {number}" for number in range(3, 11)]
# PyPSA counts a branch's ends from bus0, and people from bus1: the first match takes the column.
BRANCH_COLUMNS = _synonyms(
    **{
        "from": "from_bus f_bus bus_from from_bus_id from_bus_number bus_num_from from_node "
        "from_id from source src start_bus hv_bus bus0 bus1 node1 bus_a start",
        "to": "to_bus t_bus bus_to to_bus_id to_bus_number bus_num_to to_node "
        "to_id to target dst destination end_bus lv_bus bus1 bus2 node2 bus_b end",
    },
    **{end: "mv_bus node_mv " + " ".join(f"bus{k}" for k in range(2, 10)) for end in _MORE_ENDS},
    status="in_service br_status branch_status line_status status active closed enabled online "
    "stat st state cond",
    outage="out_of_service open",
    ratio="tap_ratio tr_ratio ratio tap",
)
_TWO_ENDS = ("from", "to")

_TRUTH = {
    **dict.fromkeys(["1", "true", "yes", "y", "t", "wahr", "vrai"], True),
    **dict.fromkeys(["0", "false", "no", "n", "f", "falsch", "faux"], False),
}
_STATUS = {
    **_TRUTH,
    **dict.fromkeys(["closed", "in", "in service", "on", "online", "active"], True),
    **dict.fromkeys(["open", "out", "out of service", "off", "offline", "inactive"], False),
}
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-"}
_NOT_AN_ID = re.compile(r"-+|\[.*\]|\(.*\)|(?:grand )?totals?:?|summe|sum|mean|average", re.I)
# How NumPy saves a whole number. A spreadsheet shortens longer ones this way, and loses digits.
_EXPONENT = re.compile(r"[0-9](?:\.[0-9]+)?[eE]\+0[0-9]")


def read_tables(buses: Table, branches: Sequence[Table], places: Table | None = None) -> Case:
    """Make a case of these tables. A bus may name a row of `places` for its position."""
    case = _case(buses, branches)
    if places is None or "place" not in buses.headers:
        return case
    points = {row["bus"]: _point(row, _coordinate_columns(places)) for row in places.rows}
    rows = zip(case.buses, buses.rows, strict=True)
    placed = [bus._replace(point=points.get(row["place"], bus.point)) for bus, row in rows]
    return case._replace(buses=placed, axes=Axes.PROBABLY_DEGREES)


def read_places(path: Path) -> tuple[Case, bool]:
    """Read a table of coordinates, and say whether its header names substations."""
    table = bus_table(path, columns=_PLACE_COLUMNS)
    if _coordinate_columns(table)[0] not in table.headers:
        raise InputError(f"{path}: a table of coordinates needs lat and lon or x and y columns")
    return _case(table, []), bool(re.match("sub|station", table.headers["bus"], re.IGNORECASE))


def bus_table(path: Path, sheets: Sequence[Sheet] = (), columns: Synonyms = BUS_COLUMNS) -> Table:
    sheets = sheets or read_sheets(path, MAX_NODES)
    table = read_table(path, columns, required=["bus"], headerless=["bus", "x", "y"], sheets=sheets)
    _check_unnamed_columns(table, widths=(1, 3), example="bus, lat, lon")
    if not table.layout.has_header and "x" in table.headers:
        log.warning("%s: has no header, so its columns were taken as bus, x, y", path)
    return table


def branch_header(path: Path, sheets: Sequence[Sheet]) -> Layout | None:
    """Find a header that names two ends: as is usual, or by any two names that are a pair."""
    pairs = [pair for sheet in sheets for row in sheet.head[:1] for pair in paired(row.cells)]
    columns = dict(BRANCH_COLUMNS)
    for one, other in (pair for pair in pairs if re.search("bus|node|station", pair[0], re.I)):
        columns |= {"from": [*columns["from"], one], "to": [*columns["to"], other]}
    return find_header(path, sheets, columns, _TWO_ENDS)


def branch_table(path: Path, sheets: Sequence[Sheet]) -> Table:
    layout = branch_header(path, sheets) or infer_layout(path, sheets, _TWO_ENDS, _TWO_ENDS)
    table = table_at(path, layout, _TWO_ENDS)
    _check_unnamed_columns(table, widths=(2,), example="from, to, status")
    return table


def _check_unnamed_columns(table: Table, widths: tuple[int, ...], example: str) -> None:
    first = table.layout.start
    if not table.layout.has_header and sum(map(bool, first.cells)) not in widths:
        cause = f"cannot tell which column is which; add a header with names such as {example}"
        raise error_at(table.path, first.line, cause)


def _case(buses: Table, branches: Sequence[Table]) -> Case:
    columns = _coordinate_columns(buses)
    if buses.rows and not branches and columns[0] not in buses.headers:
        raise InputError(
            f"{buses.path}: a bus table needs lat and lon or x and y columns, "
            "or a table of branches in a folder with it"
        )
    joins = [branch for table in branches for branch in _branches(table)]
    _check_margins(buses, joins)
    is_pypsa = "v_nom" in buses.headers or any(
        table.headers["from"].lower() == "bus0" for table in branches
    )
    guess = Axes.PROBABLY_DEGREES if is_pypsa else Axes.PROBABLY_PLANE
    listed = [_bus(row, columns, has_branches=bool(joins)) for row in buses.rows]
    if all(bus.substation.lower() in ("", *_TRUTH) for bus in listed):  # a flag, and no name
        listed = [bus._replace(substation="") for bus in listed]
    return Case(listed, joins, Axes.DEGREES if "latitude" in columns else guess)


def _check_margins(buses: Table, branches: Sequence[Branch]) -> None:
    """Refuse a row of units or of totals, which would pass for a bus that nothing joins."""
    for row in buses.rows[:1] + buses.rows[-1:]:
        name = row["bus"]
        if _NOT_AN_ID.fullmatch(name) and not any(name in branch.ends for branch in branches):
            raise row.error(f"{excerpt(name)} looks like a row of units or totals; remove it")


def _coordinate_columns(table: Table) -> tuple[str, str]:
    """Choose longitude and latitude if the table has any, and otherwise x and y."""
    for pair in ("longitude", "latitude"), ("x", "y"):
        missing = [name for name in pair if name not in table.headers]
        if len(missing) == 1:
            raise error_at(table.path, table.layout.start.line, f"has no {missing[0]} column")
        if not missing and any(row[name] for row in table.rows for name in pair):
            return pair
    return "x", "y"


def _bus(row: Row, columns: tuple[str, str], *, has_branches: bool) -> Bus:
    if not row["bus"]:
        raise row.error("the bus has no id")
    # A bus's status matters only to its branches, and lists of sites use words of their own.
    in_service = not has_branches or _in_service(row)
    station = "" if row["substation"].lower() in _MISSING else plain_id(row["substation"])
    return Bus(_place(row), _expanded(row["bus"]), in_service, _point(row, columns), station)


def _branches(table: Table) -> Iterator[Branch]:
    kind = f"{table.layout.sheet.name or table.path.stem} {table.headers['from']}".lower()
    of_transformers = bool(re.search("transformer|trafo|hv_bus", kind))
    ratios = [number_or_zero([row["ratio"].replace(",", ".")], 0) for row in table.rows]
    ends_there = [end for end in (*_TWO_ENDS, *_MORE_ENDS) if end in table.headers]
    of_line = 0 if 0 in ratios else 1  # some tables give every line a ratio of 1
    for row, ratio in zip(table.rows, ratios, strict=True):
        if not (row["from"] and row["to"]):
            raise row.error("a branch needs two buses")
        ends = tuple(_expanded(row[end]) for end in ends_there if row[end])
        in_service = _in_service(row)
        within = of_transformers or (ratio > 0 and ratio != of_line)
        yield Branch(_place(row), ends, in_service, within or (in_service and "switch" in kind))


def _point(row: Row, columns: tuple[str, str]) -> Point:
    x, y = (None if row[name].lower() in _MISSING else row.number(name) for name in columns)
    return math.nan if x is None else x, math.nan if y is None else y


def _in_service(row: Row) -> bool:
    return _flag(row, "status", _STATUS) is not False and not _flag(row, "outage", _TRUTH)


def _flag(row: Row, column: str, words: dict[str, bool]) -> bool | None:
    if not row[column]:
        return None
    word = plain_id(re.sub(r"[\s_]+|\b-", " ", _expanded(row[column]).lower()))
    if word not in words:
        header = row.table.headers[column]
        raise row.error(f"{header} must be 1 or 0, or true or false, not {excerpt(row[column])}")
    return words[word]


def _expanded(text: str) -> str:
    whole = _EXPONENT.fullmatch(text) and float(text).is_integer()
    return f"{float(text):.0f}" if whole else text


def _place(row: Row) -> str:
    sheet = row.table.layout.sheet.name
    return f"{row.table.path}: {f'sheet {excerpt(sheet)}, ' if sheet else ''}line {row.line}"
