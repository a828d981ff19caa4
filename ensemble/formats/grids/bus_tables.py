"""Read a grid from tables of buses and branches: a folder, a workbook, or DataFrames."""

import logging
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

import pandas as pd

from ensemble.base.arguments import MAX_NODES
from ensemble.base.errors import InputError
from ensemble.formats.cells import plain_id, without_exponent
from ensemble.formats.files import error_at, excerpt, unpacked_name
from ensemble.formats.grids.pandapower import workbook_case
from ensemble.formats.grids.parsed import (
    Branch,
    Bus,
    CoordinateKind,
    ParsedGrid,
    number_or_zero,
    report_unread,
)
from ensemble.formats.headers import (
    Synonyms,
    TableLocation,
    find_header,
    infer_location,
    paired_names,
)
from ensemble.formats.sheets import Worksheet, frame_sheet, read_sheets
from ensemble.formats.tables import Row, Table, read_table, table_at
from ensemble.grid.plane import Position

log = logging.getLogger(__name__)

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_BUSES = r"(?:bus|buses|busses|nodes?)"
_BRANCHES = (
    r"(?<!shunt)(?<!shunt )(?:(?:hv)?dc|ac)? ?(?:(?:branch|switch)(?:es)?"
    r"|(?:line|cable|transformer|trafo|link|edge|converter|impedance|breaker)s?)(?: [23] ?w)?"
)
# PyPSA keeps time series in lines-p0.csv and the like, and catalogues in line_types.csv.
_PYPSA_EXTRA = re.compile(r"(?:buses|lines|links|transformers)-[a-z]\w*|\w+_types")
_LARGEST_INSPECTED = 2**22  # bytes; a larger table of another name is a time series


def read_folder(folder: Path) -> ParsedGrid:
    """Read the one bus table and every branch table."""
    tables = _table_files(folder)
    buses = [path for path in tables if _name_ends_in(_stem(path), _BUSES)]
    branches = [path for path in tables if _name_ends_in(_stem(path), _BRANCHES)]
    if not buses:
        raise InputError(f"{folder}: has no bus table, such as bus.csv or buses.xlsx")
    for rivals in buses, *([p for p in branches if _stem(p) == _stem(path)] for path in branches):
        if len(rivals) > 1:
            names = " and ".join(path.name for path in rivals)
            raise InputError(f"{folder}: cannot tell which of {names} to read; keep one")
    for path in tables:
        if path not in buses + branches and not _PYPSA_EXTRA.fullmatch(_stem(path)):
            _report_unread_table(path)
    own = _bus_table(buses[0])
    coordinates = [
        _bus_table(p)
        for p in tables
        if _stem(p).lower() == "coordinates" and "place" in own.headers
    ]
    case = _tables_to_grid(
        own, [_branch_table(path, read_sheets(path)) for path in branches], *coordinates[:1]
    )
    if case.buses and not case.branches:
        log.warning("%s: found no branches in a table such as branch.csv or lines.csv", folder)
    return case


def _report_unread_table(path: Path) -> None:
    """Warn of a table that is not read, if its header or name suggests that it counts."""
    why = "since a table's name must end in bus, line or such"
    with suppress(InputError, OSError):
        if path.stat().st_size < _LARGEST_INSPECTED and (
            location := _branch_header(path, read_sheets(path))
        ):
            rows = sum(row.line > location.start.line for row in location.sheet.records())
            return report_unread(path, rows, f"branches, {why}")
    if re.search(rf"\b(?:{_BUSES}|{_BRANCHES})\b", _words(_stem(path))):
        log.warning("%s: not read, %s", path, why)
    return None


def read_workbook(path: Path, sheets: Sequence[Worksheet] = ()) -> ParsedGrid:
    """Read one table of buses or, among sheets, that and every one whose header names two ends."""
    sheets = sheets or read_sheets(path, MAX_NODES)
    if case := workbook_case(path, sheets):
        return case
    branches = [sheet for sheet in sheets if sheet.name and _branch_header(path, [sheet])]
    for sheet in sheets:
        if sheet not in branches and _name_ends_in(sheet.name, _BRANCHES):
            rows = sum(1 for _ in sheet.records()) - 1
            report_unread(path, max(rows, 0), f'the sheet "{sheet.name}", which names no two ends')
    named = [
        sheet for sheet in sheets if _name_ends_in(sheet.name, _BUSES) and sheet not in branches
    ]
    buses = _bus_table(path, named if len(named) == 1 else sheets)
    return _tables_to_grid(buses, [_branch_table(path, [sheet]) for sheet in branches])


def frames_case(frames: Mapping[str, pd.DataFrame], source: str) -> ParsedGrid:
    """Read tables as the sheets of a workbook are. An index gives the ids if no column does."""
    return read_workbook(Path(source), [frame_sheet(str(name), it) for name, it in frames.items()])


def folder_sheets(folder: Path) -> dict[str, Callable[[], list[Worksheet]]]:
    """Return a way to read each table of a folder, by its name."""
    return {_stem(path): partial(read_sheets, path) for path in _table_files(folder)}


def _table_files(folder: Path) -> list[Path]:
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from None
    # Office and macOS leave lock files and metadata beside a table, under nearly its name.
    visible = (path for path in paths if not path.name.startswith((".", "~")))
    return [path for path in visible if unpacked_name(path).suffix.lower() in _SUFFIXES]


def _stem(path: Path) -> str:
    return unpacked_name(path).stem


def _name_ends_in(name: str, kind: str) -> bool:
    return bool(re.search(rf"\b{kind}(?: ?(?:data|list|table))?$", _words(name)))


def _words(name: str) -> str:
    return " ".join(re.findall(r"[a-z]+|[0-9]+", name.lower()))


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
_POSITION_COLUMNS = BUS_COLUMNS | {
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


def _tables_to_grid(
    buses: Table, branches: Sequence[Table], coordinates: Table | None = None
) -> ParsedGrid:
    """Make a case of these tables. A bus may name a row of `coordinates` for its position."""
    case = _parse_tables(buses, branches)
    if coordinates is None or "place" not in buses.headers:
        return case
    points = {row["bus"]: _point(row, _coordinate_columns(coordinates)) for row in coordinates.rows}
    rows = zip(case.buses, buses.rows, strict=True)
    placed = [bus._replace(point=points.get(row["place"], bus.point)) for bus, row in rows]
    return case._replace(buses=placed, coordinate_kind=CoordinateKind.PROBABLY_DEGREES)


def read_positions(path: Path, sheets: Sequence[Worksheet]) -> tuple[ParsedGrid, bool]:
    """Read a table of coordinates, and say whether its header names substations."""
    table = _bus_table(path, sheets, _POSITION_COLUMNS)
    if _coordinate_columns(table)[0] not in table.headers:
        raise InputError(f"{path}: a table of coordinates needs lat and lon or x and y columns")
    return _parse_tables(table, []), bool(
        re.match("sub|station", table.headers["bus"], re.IGNORECASE)
    )


def _bus_table(
    path: Path, sheets: Sequence[Worksheet] = (), columns: Synonyms = BUS_COLUMNS
) -> Table:
    sheets = sheets or read_sheets(path, MAX_NODES)
    table = read_table(path, columns, required=["bus"], headerless=["bus", "x", "y"], sheets=sheets)
    _check_unnamed_columns(table, widths=(1, 3), example="bus, lat, lon")
    if not table.location.has_header and "x" in table.headers:
        log.warning("%s: has no header, so its columns were taken as bus, x, y", path)
    return table


def _branch_header(path: Path, sheets: Sequence[Worksheet]) -> TableLocation | None:
    """Find a header that names two ends: as is usual, or by any two names that are a pair."""
    pairs = [pair for sheet in sheets for row in sheet.head[:1] for pair in paired_names(row.cells)]
    columns = dict(BRANCH_COLUMNS)
    for one, other in (pair for pair in pairs if re.search("bus|node|station", pair[0], re.I)):
        columns |= {"from": [*columns["from"], one], "to": [*columns["to"], other]}
    return find_header(path, sheets, columns, _TWO_ENDS)


def _branch_table(path: Path, sheets: Sequence[Worksheet]) -> Table:
    location = _branch_header(path, sheets) or infer_location(path, sheets, _TWO_ENDS, _TWO_ENDS)
    table = table_at(path, location, _TWO_ENDS)
    _check_unnamed_columns(table, widths=(2,), example="from, to, status")
    return table


def _check_unnamed_columns(table: Table, widths: tuple[int, ...], example: str) -> None:
    first = table.location.start
    if not table.location.has_header and sum(map(bool, first.cells)) not in widths:
        cause = f"cannot tell which column is which; add a header with names such as {example}"
        raise error_at(table.path, first.line, cause)


def _parse_tables(buses: Table, branches: Sequence[Table]) -> ParsedGrid:
    columns = _coordinate_columns(buses)
    if buses.rows and not branches and columns[0] not in buses.headers:
        raise InputError(
            f"{buses.path}: a bus table needs lat and lon or x and y columns, "
            "or a table of branches in a folder with it"
        )
    joins = [branch for table in branches for branch in _branches(table)]
    _refuse_units_or_totals(buses, joins)
    is_pypsa = "v_nom" in buses.headers or any(
        table.headers["from"].lower() == "bus0" for table in branches
    )
    guess = CoordinateKind.PROBABLY_DEGREES if is_pypsa else CoordinateKind.PROBABLY_PLANE
    listed = [_bus(row, columns, has_branches=bool(joins)) for row in buses.rows]
    if all(bus.substation.lower() in ("", *_TRUTH) for bus in listed):  # a flag, and no name
        listed = [bus._replace(substation="") for bus in listed]
    return ParsedGrid(listed, joins, CoordinateKind.DEGREES if "latitude" in columns else guess)


def _refuse_units_or_totals(buses: Table, branches: Sequence[Branch]) -> None:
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
            raise error_at(table.path, table.location.start.line, f"has no {missing[0]} column")
        if not missing and any(row[name] for row in table.rows for name in pair):
            return pair
    return "x", "y"


def _bus(row: Row, columns: tuple[str, str], *, has_branches: bool) -> Bus:
    if not row["bus"]:
        raise row.error("the bus has no id")
    # A bus's status matters only to its branches, and lists of sites use words of their own.
    in_service = not has_branches or _in_service(row)
    station = "" if row["substation"].lower() in _MISSING else plain_id(row["substation"])
    return Bus(_where(row), without_exponent(row["bus"]), in_service, _point(row, columns), station)


def _branches(table: Table) -> Iterator[Branch]:
    kind = f"{table.location.sheet.name or table.path.stem} {table.headers['from']}".lower()
    of_transformers = bool(re.search("transformer|trafo|hv_bus", kind))
    ratios = [number_or_zero([row["ratio"].replace(",", ".")], 0) for row in table.rows]
    ends_there = [end for end in (*_TWO_ENDS, *_MORE_ENDS) if end in table.headers]
    of_line = 0 if 0 in ratios else 1  # some tables give every line a ratio of 1
    for row, ratio in zip(table.rows, ratios, strict=True):
        if not (row["from"] and row["to"]):
            raise row.error("a branch needs two buses")
        ends = tuple(without_exponent(row[end]) for end in ends_there if row[end])
        in_service = _in_service(row)
        in_substation = of_transformers or (ratio > 0 and ratio != of_line)
        yield Branch(
            _where(row), ends, in_service, in_substation or (in_service and "switch" in kind)
        )


def _point(row: Row, columns: tuple[str, str]) -> Position:
    x, y = (None if row[name].lower() in _MISSING else row.number(name) for name in columns)
    return math.nan if x is None else x, math.nan if y is None else y


def _in_service(row: Row) -> bool:
    return _flag(row, "status", _STATUS) is not False and not _flag(row, "outage", _TRUTH)


def _flag(row: Row, column: str, words: dict[str, bool]) -> bool | None:
    if not row[column]:
        return None
    word = plain_id(re.sub(r"[\s_]+|\b-", " ", without_exponent(row[column]).lower()))
    if word not in words:
        header = row.table.headers[column]
        raise row.error(f"{header} must be 1 or 0, or true or false, not {excerpt(row[column])}")
    return words[word]


def _where(row: Row) -> str:
    sheet = row.table.location.sheet.name
    return f"{row.table.path}: {f'sheet {excerpt(sheet)}, ' if sheet else ''}line {row.line}"
