"""Pick out the tables of buses and of branches: in a folder, a workbook, or DataFrames."""

import logging
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ensemble.base.arguments import MAX_NODES
from ensemble.base.errors import InputError
from ensemble.formats.grids.bus_tables import branch_header, branch_table, bus_table, read_tables
from ensemble.formats.grids.case import Case, report_unread
from ensemble.formats.grids.pandapower import workbook_case
from ensemble.formats.packing import inner_name
from ensemble.formats.sheets import Sheet, read_sheets

log = logging.getLogger(__name__)

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_BUSES = r"(?:bus|buses|busses|nodes?)"
_BRANCHES = (
    r"(?:(?:hv)?dc|ac)? ?(?:(?:branch|switch)(?:es)?"
    r"|(?:line|cable|transformer|trafo|link|edge|converter|impedance|breaker)s?)(?: [23] ?w)?"
)
# PyPSA keeps time series in lines-p0.csv and the like, and catalogues in line_types.csv.
_PYPSA_EXTRA = re.compile(r"(?:buses|lines|links|transformers)-[a-z]\w*|\w+_types")
_PEEKED = 2**22  # bytes; a larger table of another name is a time series


def read_folder(folder: Path) -> Case:
    """Read the one bus table and every branch table."""
    tables = _tables(folder)
    buses = [path for path in tables if _holds(_stem(path), _BUSES)]
    branches = [path for path in tables if _holds(_stem(path), _BRANCHES)]
    if not buses:
        raise InputError(f"{folder}: has no bus table, such as bus.csv or buses.xlsx")
    for rivals in buses, *([p for p in branches if _stem(p) == _stem(path)] for path in branches):
        if len(rivals) > 1:
            names = " and ".join(path.name for path in rivals)
            raise InputError(f"{folder}: cannot tell which of {names} to read; keep one")
    for path in tables:
        if path not in buses + branches and not _PYPSA_EXTRA.fullmatch(_stem(path)):
            _account_for(path)
    own = bus_table(buses[0])
    places = [
        bus_table(p) for p in tables if _stem(p).lower() == "coordinates" and "place" in own.headers
    ]
    case = read_tables(
        own, [branch_table(path, read_sheets(path)) for path in branches], *places[:1]
    )
    if case.buses and not case.branches:
        log.warning("%s: found no branches in a table such as branch.csv or lines.csv", folder)
    return case


def _account_for(path: Path) -> None:
    """Speak up about a table that is not read, if its header or name suggests that it counts."""
    why = "since a table's name must end in bus, line or such"
    with suppress(InputError, OSError):
        if path.stat().st_size < _PEEKED and (layout := branch_header(path, read_sheets(path))):
            rows = sum(row.line > layout.start.line for row in layout.sheet.records())
            return report_unread(path, rows, f"branches, {why}")
    if re.search(rf"\b(?:{_BUSES}|{_BRANCHES})\b", _words(_stem(path))):
        log.warning("%s: not read, %s", path, why)
    return None


def read_book(path: Path, sheets: Sequence[Sheet] = ()) -> Case:
    """Read one table of buses or, among sheets, that and every one whose header names two ends."""
    sheets = sheets or read_sheets(path, MAX_NODES)
    if case := workbook_case(path, sheets):
        return case
    branches = [sheet for sheet in sheets if sheet.name and branch_header(path, [sheet])]
    for sheet in sheets:
        if sheet not in branches and _holds(sheet.name, _BRANCHES):
            rows = sum(1 for _ in sheet.records()) - 1
            report_unread(path, max(rows, 0), f'the sheet "{sheet.name}", which names no two ends')
    named = [sheet for sheet in sheets if _holds(sheet.name, _BUSES) and sheet not in branches]
    buses = bus_table(path, named if len(named) == 1 else sheets)
    return read_tables(buses, [branch_table(path, [sheet]) for sheet in branches])


def _tables(folder: Path) -> list[Path]:
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from None
    # Office and macOS leave lock files and metadata beside a table, under nearly its name.
    visible = (path for path in paths if not path.name.startswith((".", "~")))
    return [path for path in visible if inner_name(path).suffix.lower() in _SUFFIXES]


def _stem(path: Path) -> str:
    return inner_name(path).stem


def _holds(name: str, kind: str) -> bool:
    return bool(re.search(rf"\b{kind}(?: ?(?:data|list|table))?$", _words(name)))


def _words(name: str) -> str:
    return " ".join(re.findall(r"[a-z]+|[0-9]+", name.lower()))
