"""Split delimited text and workbooks into cells, without deciding what the cells mean."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple
from unicodedata import normalize

from ensemble.base.arguments import MAX_EDGES, MAX_FILE_BYTES
from ensemble.base.errors import InputError
from ensemble.formats.cells import FAILED_FORMULA
from ensemble.formats.files import ZIP, decode, read_bytes, require_few_lines, require_small_archive

SPACE = " "
COLUMN_GAP = "  "
NO_SEPARATOR = ""

_HEAD = 200
_WORKSHEET_ROWS = 2**20
_SEPARATORS = {"\t": "\t", ";": ";", ",": ",", "|": r"\|", COLUMN_GAP: "  +", SPACE: r"[^\S\n]+"}
_COMMENT = re.compile(rf"\s*(?!{FAILED_FORMULA.pattern})(#+|%+|//)")
_RULE = re.compile(r"[\s|+,;:]*[-=_]{3}[-=_\s|+,;:]*|```\w*")
# A comment after the cells, or the attributes that networkx puts there.
_REMARK = re.compile(r"\s(#\s|\{['\"}]).*")


class SheetRow(NamedTuple):
    """The stripped cells of a line that is not empty."""

    line: int
    cells: list[str]
    comment: str = ""  # the mark that makes it one, with the space after it if there is any
    broken: bool = False  # a quotation mark is left open


@dataclass(frozen=True)
class Worksheet:
    """A sheet of a workbook, or delimited text as one separator would split it."""

    separator: str
    records: Callable[[], Iterator[SheetRow]]
    name: str = ""

    @cached_property
    def head(self) -> list[SheetRow]:
        """The first rows, among which a header is looked for."""
        return list(islice(self.records(), _HEAD))


def read_sheets(path: Path, most: int = MAX_EDGES) -> list[Worksheet]:
    """Return the visible sheets of a workbook, or the ways to split a text, likeliest first."""
    data = read_bytes(path)
    if data.startswith(ZIP):
        return _worksheets(data, path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old or encrypted workbook; save it as plain .xlsx or .csv")
    if path.suffix.lower() == ".xlsx":
        raise InputError(f"{path}: not an xlsx workbook")
    text = decode(data, path)
    require_few_lines(text, path, most)
    text = normalize("NFC", text) + "\n"
    ways = [(separator, '"') for separator in _SEPARATORS]
    ways += [(separator, "'") for separator in ",;" if f"{separator}'" in text]
    return [
        Worksheet(separator, partial(_split, text, separator, quote)) for separator, quote in ways
    ]


def frame_sheet(name: str, frame: Any) -> Worksheet:
    """Take a pandas DataFrame as a worksheet, with its index as the first column."""
    names = [str(column) for column in frame.columns]
    columns = [frame.index, *(frame.iloc[:, position] for position in range(len(names)))]
    cells = [
        [
            "" if absent else _text(value)
            for value, absent in zip(column.tolist(), column.isna(), strict=True)
        ]
        for column in columns
    ]
    rows = [[str(frame.index.name or "index"), *names], *map(list, zip(*cells, strict=True))]
    return Worksheet(NO_SEPARATOR, [SheetRow(*row) for row in enumerate(rows)].__iter__, name)


def _split(text: str, separator: str, quote: str) -> Iterator[SheetRow]:
    gap = _SEPARATORS[separator]
    split = re.compile(gap).split
    pattern = (
        rf' *+(?:"((?:[^"]++|"")*+)" *?|(?!")((?:(?!{gap}).)*+))(?:[ \t]*+(\n)|{gap})'
        if separator.startswith(SPACE)
        else rf' *+(?:"((?:[^"]++|"")*+)" *+|(?!")([^{gap}\n]*+))(?:(\n)|{gap})'
    )
    cell = re.compile(pattern.replace('"', quote))
    start, number = 0, 1
    while start < len(text):
        end = text.index("\n", start) + 1
        line, comment, broken = text[start : end - 1], "", False
        if mark := _COMMENT.match(line):
            comment, line = line[mark.start(1) : mark.end() + 1], line[mark.end() :]
            comment = comment if comment.endswith(" ") else mark[1]
        if separator.startswith(SPACE):
            line = _REMARK.sub("", line).strip()
        if quote in line and not comment and (quoted := _quoted(text, start, cell, quote)):
            cells, end = quoted
        elif separator == SPACE and line.startswith("("):  # networkx's ids can be tuples
            cells = re.findall(r"\([^()]*\)(?!\S)|\S+", line)
        else:
            cells, broken = split(line), quote in line and not comment
        cells = [cell.strip() for cell in cells]
        if any(cells) and not _RULE.fullmatch(line):
            yield SheetRow(number, cells, comment, broken)
        number += text.count("\n", start, end)
        start = end


def _quoted(
    text: str, start: int, cell: re.Pattern[str], quote: str
) -> tuple[list[str], int] | None:
    """Return the cells of a record that may span lines, and its end; None if it is malformed."""
    cells = []
    while match := cell.match(text, start):
        quoted, bare, newline = match.groups()
        cells.append(bare if quoted is None else quoted.replace(2 * quote, quote))
        start = match.end()
        if newline:
            return cells, start
    return None


def _worksheets(data: bytes, path: Path) -> list[Worksheet]:
    import openpyxl  # slow to import, and most tables are text

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            require_small_archive(archive, path)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return [
                Worksheet(NO_SEPARATOR, list(_worksheet_records(sheet, path)).__iter__, sheet.title)
                for sheet in book.worksheets
                if sheet.sheet_state == "visible"
            ]
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever its zip, XML and value parsers raise
        raise InputError(f"{path}: not a readable xlsx workbook; is it cut short?") from None


def _worksheet_records(sheet: Any, path: Path) -> Iterator[SheetRow]:
    sheet.reset_dimensions()  # some programs declare too few rows
    area = 0
    for number, row in enumerate(sheet.iter_rows(), start=1):
        area += len(row)
        if number > _WORKSHEET_ROWS or area > MAX_FILE_BYTES // 16:
            raise InputError(f'{path}: sheet "{sheet.title}" has too many cells; save it as .csv')
        cells = [_displayed_text(cell) for cell in row]
        if any(cells):
            comment = cells[0][:2] if cells[0].startswith(("# ", "% ")) else ""
            yield SheetRow(number, cells, comment)


def _displayed_text(cell: Any) -> str:
    value = cell.value
    if type(value) in (int, float) and value % 1 == 0 and re.fullmatch("00+", cell.number_format):
        return _text(value).zfill(len(cell.number_format))
    return _text(value)


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else normalize("NFC", str(value).strip())
