"""Read a table by the names of its columns, however it was saved."""

import logging
import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from ensemble.base.arguments import MAX_EDGES, MAX_NODES
from ensemble.base.errors import InputError, counted
from ensemble.formats.cells import as_number, is_number
from ensemble.formats.files import error_at, excerpt
from ensemble.formats.headers import TableLocation, find_header, infer_location
from ensemble.formats.sheets import NO_SEPARATOR, SPACE, SheetRow, Worksheet, read_sheets

log = logging.getLogger(__name__)

_MAYBE_THOUSANDS = re.compile(r"[-+−]?[1-9][0-9]{0,2}([.,])[0-9]{3}")


@dataclass(frozen=True)
class Table:
    """The rows of a file. `headers` maps our name for each column present to the file's."""

    path: Path
    headers: dict[str, str]
    location: TableLocation = field(repr=False)
    rows: list["Row"] = field(default_factory=list, repr=False)

    @cached_property
    def decimal_marks(self) -> set[str]:
        """The marks that the file's unambiguous numbers use, or else those its form suggests."""
        cells = (cell for row in self.rows for cell in row.cells)
        clear = (cell for cell in cells if is_number(cell) and not _MAYBE_THOUSANDS.fullmatch(cell))
        marks = {mark for cell in clear for mark in ".," if mark in cell}
        separator = self.location.sheet.separator
        if separator in (NO_SEPARATOR, ","):
            return marks | {"."}
        return marks or ({".", ","} if separator == ";" else {"."})


@dataclass(frozen=True, slots=True, eq=False)
class Row:
    """One row, whose cells are looked up by our name for their column."""

    table: Table = field(repr=False)
    line: int
    cells: list[str]

    def __getitem__(self, name: str) -> str:
        """Return a cell's stripped text, which is empty if the cell or the column is absent."""
        position = self.table.location.positions.get(name, len(self.cells))
        return self.cells[position] if position < len(self.cells) else ""

    def number(self, name: str) -> float | None:
        """Return a cell as a finite number, or None if it is blank."""
        text = self[name]
        if not text:
            return None
        value = as_number(text) if is_number(text) else math.nan
        if not math.isfinite(value):
            raise self.error(f"{name} must be a number, not {excerpt(text)}")
        grouped = _MAYBE_THOUSANDS.fullmatch(text)
        if grouped and grouped[1] not in self.table.decimal_marks:
            raise self.error(f'cannot tell if the "{grouped[1]}" of {name} {text} marks thousands')
        return value

    def error(self, message: str) -> InputError:
        """Return an error that names this row's file and line."""
        return error_at(self.table.path, self.line, message)


def read_table(
    path: Path,
    columns: Mapping[str, Collection[str]],
    *,
    required: Sequence[str],
    headerless: Sequence[str] = (),
    sheets: Sequence[Worksheet] = (),
) -> Table:
    """Read delimited text or an xlsx workbook.

    Parameters
    ----------
    path : Path
        The file. Its content, not its name, decides how it is split.
    columns : mapping of str to collection of str
        Our name for each column, and its synonyms, best first. Case, spaces, punctuation and a
        unit in brackets are ignored.
    required : sequence of str
        The columns that a row must name to be the header. Titles and comments may precede it.
    headerless : sequence of str, optional
        The order of the columns in a file with no header. By default such a file is refused.
    sheets : sequence of Sheet, optional
        The file's content, if it has been read already.

    Examples
    --------
    >>> path = Path("buses.csv")
    >>> _ = path.write_text("Our buses\\nBus No.;Lat (deg)\\n007;52,5\\n")
    >>> table = read_table(path, {"bus": ["bus no"], "lat": ["lat"]}, required=["bus"])
    >>> [(row.line, row["bus"], row.number("lat")) for row in table.rows]
    [(3, '007', 52.5)]
    """
    sheets = sheets or read_sheets(path)
    location = find_header(path, sheets, columns, required)
    if location is None and not headerless:
        raise InputError(f"{path}: found no header that names {' and '.join(required)}")
    return table_at(path, location or infer_location(path, sheets, headerless, required), required)


def table_at(path: Path, location: TableLocation, required: Sequence[str]) -> Table:
    """Collect the rows of a table whose place is known, and check that they are whole."""
    start = location.start
    names = location.positions.items()
    table = Table(
        path,
        {name: start.cells[at] if location.has_header else name for name, at in names},
        location,
    )
    titles, comments, repeats, keys = [], [], [], set[str]()
    for record in location.sheet.records():
        if record.comment:
            comments.append(record)
        elif record.line < start.line:
            titles.append(record)
        elif location.has_header and record.cells == start.cells:
            repeats.append(Row(table, record.line, record.cells))
        else:
            if record.broken:
                raise error_at(path, record.line, "a quotation mark is left open")
            if len(table.rows) == MAX_EDGES:
                raise InputError(f"{path}: has more than the limit of {MAX_EDGES:,} rows")
            table.rows.append(row := Row(table, record.line, record.cells))
            keys.update(map(row.__getitem__, required))
            if len(keys) > MAX_NODES + 1:  # one may be empty
                raise row.error(f"more than the limit of {MAX_NODES:,} nodes")
    # Joined files repeat their header. But where its names are ids too, that is a row.
    if repeats[1:] and any(r[n] in table.headers.values() for r in table.rows for n in required):
        table.rows[:] = sorted(table.rows + repeats[1:], key=lambda row: row.line)
    _check_widths(table, required)
    _check_titles(table, titles, required)
    _check_comments(table, comments, required)
    return table


def _check_widths(table: Table, required: Sequence[str]) -> None:
    """Refuse rows whose cells may have slipped into other columns, or been cut off."""
    location, rows = table.location, table.rows
    separator, width = location.sheet.separator, len(location.start.cells)
    least = 1 + max((location.positions.get(name, width) for name in required), default=0)
    for row in rows:
        if any("\n" in row[name] for name in location.positions):
            raise row.error("a quoted cell runs on into the next line")
        if separator == NO_SEPARATOR:
            continue
        size = len(row.cells)
        if size < width:
            # People leave off empty cells at the end of a row, but not of the last row alone.
            cut = row is rows[-1] and all(len(other.cells) >= width for other in rows[:-1])
            wrong = size < least or cut or separator.startswith(SPACE)
        else:
            wrong = any(row.cells[width:])
        if wrong:
            raise row.error(
                f"has {counted(size, 'cell')}, but line {location.start.line} has {width}"
            )


def _check_titles(table: Table, titles: Sequence[SheetRow], required: Sequence[str]) -> None:
    """Refuse data above the header, as sorting a whole file leaves it."""
    if not titles or not table.location.has_header:
        return
    values = {row[name] for row in table.rows for name in required}
    for title in titles:
        row = Row(table, title.line, title.cells)
        full = sum(map(bool, title.cells)) >= sum(map(bool, table.location.start.cells))
        if full and all(row[name] in values or is_number(row[name]) for name in required):
            raise row.error(
                f"looks like data, but the header is on line {table.location.start.line}"
            )


def _check_comments(table: Table, comments: Sequence[SheetRow], required: Sequence[str]) -> None:
    """Warn of comments that could as well be rows whose first cell begins with the mark."""
    start = table.location.start
    rows = [
        record
        for record in comments
        if len(record.cells) == len(start.cells)
        and not record.comment.endswith(" ")
        and (record.line > start.line or not table.location.has_header)
    ]
    if not rows:
        return
    line, mark = rows[0].line, rows[0].comment
    others = [row[name] for row in table.rows for name in required]
    if any(cell.startswith(mark) for cell in others + [row.cells[-1] for row in rows]):
        advice = f'put ids that begin with "{mark}" in quotation marks'
        raise error_at(table.path, line, f"cannot tell if this is a comment or a row; {advice}")
    log.warning(
        "%s: skipped %s, from line %d", table.path, counted(len(rows), "commented row"), line
    )
