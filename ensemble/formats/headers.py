"""Find where a table starts and which column is which, with a header or without."""

import logging
import re
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from ensemble.base.errors import InputError
from ensemble.formats.cells import is_number
from ensemble.formats.files import error_at, excerpt
from ensemble.formats.sheets import COLUMN_GAP, SPACE, SheetRow, Worksheet

log = logging.getLogger(__name__)

Synonyms = Mapping[str, Collection[str]]

_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[0-9]+")
_WIDEST, _WORDS = 200, 6
_SIDES = {
    "source": "target destination dest dst",
    "src": "dst dest tgt",
    "from": "to",
    "origin": "destination",
    "start": "end",
    "local": "remote neighbor neighbour peer",
    "near": "far",
    "hv": "lv",
    "a": "b z",
    "i": "j",
    "0": "1",
    "1": "2",
}


class TableLocation(NamedTuple):
    """Where a table starts in a worksheet, and the position of each of its columns."""

    sheet: Worksheet
    start: SheetRow  # the header, or else the first row
    positions: dict[str, int]
    has_header: bool


def find_header(
    path: Path, sheets: Sequence[Worksheet], columns: Synonyms, required: Sequence[str]
) -> TableLocation | None:
    """Return the first row that names the required columns; of several, the one naming most."""
    found = []
    for sheet in sheets:
        for record, below in zip(sheet.head, [*sheet.head[1:], None], strict=False):
            positions = column_positions(record.cells, columns)
            if positions.keys() >= set(required) and not _is_prose(record, below, sheet):
                found.append(TableLocation(sheet, record, positions, has_header=True))
    if not found:
        return None
    best = min(found, key=_header_rank)
    for other in found:
        if other.sheet.name != best.sheet.name and other.positions.keys() == best.positions.keys():
            names = f'"{best.sheet.name}" and "{other.sheet.name}"'
            raise InputError(f"{path}: sheets {names} both hold such a table; keep one")
    header = best.start
    for position in best.positions.values():
        name = header.cells[position]
        if [cell.casefold() for cell in header.cells].count(name.casefold()) > 1:
            raise error_at(path, header.line, f"two columns are named {excerpt(name)}")
    return best


def _header_rank(location: TableLocation) -> tuple[bool, int, int, int]:
    header = location.start
    ragged = sum(len(record.cells) != len(header.cells) for record in location.sheet.head)
    return bool(header.comment), -len(location.positions), header.line, ragged


def _is_prose(record: SheetRow, below: SheetRow | None, sheet: Worksheet) -> bool:
    """Tell a sentence such as "links from A to B" from a header, with which the rows line up."""
    if below is None or below.comment:
        return bool(record.comment)
    loose = bool(record.comment) or sheet.separator.startswith(SPACE)
    return loose and len(below.cells) != len(record.cells)


@lru_cache(maxsize=1024)
def _normalized_name(text: str) -> str:
    return re.sub(r"[\W_]+", "", text).casefold()


def column_positions(cells: Sequence[str], columns: Synonyms) -> dict[str, int]:
    """Return the position of each column that `cells` names."""
    named: dict[str, int] = {}
    for spelling in (cells, [re.split(r"[(\[]", cell)[0] for cell in cells]):
        for position, cell in enumerate(spelling):
            named.setdefault(_normalized_name(cell), position)
    named.pop("", None)
    positions: dict[str, int] = {}
    for name, synonyms in columns.items():
        for key in map(_normalized_name, [*synonyms, name]):
            if key in named and named[key] not in positions.values():
                positions[name] = named[key]
                break
    return positions


def paired_names(cells: Sequence[str]) -> list[tuple[str, str]]:
    """Return the names that differ only as those of a link's two ends do.

    >>> paired_names(["Circuit", "A End", "Z End", "dst_ip", "src_ip", "nodeHV", "nodeLV"])
    [('A End', 'Z End'), ('src_ip', 'dst_ip'), ('nodeHV', 'nodeLV')]
    """
    named = {tuple(word.lower() for word in _WORD.findall(cell)): cell for cell in cells[:_WIDEST]}
    pairs = []
    for words, cell in named.items():
        for at, word in enumerate(words[:_WORDS]):
            others = (
                named.get((*words[:at], other, *words[at + 1 :]))
                for other in _SIDES.get(word, "").split()
            )
            if (other := next(filter(None, others), None)) and (len(words) > 1 or len(word) > 1):
                pairs.append((cell, other))
    return pairs


def infer_location(
    path: Path,
    sheets: Sequence[Worksheet],
    order: Sequence[str],
    required: Sequence[str],
    advice: str = "",
) -> TableLocation:
    """Take the columns in `order`, once it is clear which row is the first of the data."""
    least = 1 + max(map(order.index, required), default=0)
    advice = advice or f"a header should name {' and '.join(required)}"
    sheet = _likeliest_split(path, sheets, least)
    records = [record for record in sheet.records() if not record.comment]
    if not records:
        raise InputError(f"{path}: has no rows")
    width = _width(records[len(records) // 2])
    first = _count_titles(records, width, least)
    if width < least or first == len(records):
        raise error_at(path, records[0].line, f"expected columns for {' and '.join(required)}")

    top, below = records[first], records[first + 1 :]
    blank = min(_indent(record) for record in records[first:])
    positions = dict(zip(order, range(blank, max(width, _width(top))), strict=False))
    if not positions.keys() >= set(required):  # the first columns are empty throughout
        raise error_at(path, top.line, f"expected columns for {' and '.join(required)}")
    if _is_data(top, below, [positions[name] for name in required]):
        return TableLocation(sheet, top, positions, has_header=False)

    shown = excerpt(", ".join(top.cells))
    indent = _indent(top)  # pandas leaves its index unnamed
    if not _is_header(top, below):
        raise error_at(path, top.line, f"cannot tell if {shown} is a header or data; {advice}")
    if _width(top) - indent != least:
        raise error_at(path, top.line, f"cannot tell which of {shown} is which; {advice}")
    log.warning("%s: line %d: took %s to mean %s", path, top.line, shown, ", ".join(order[:least]))
    return TableLocation(
        sheet, top, dict(zip(order, range(indent, _width(top)), strict=False)), True
    )


def _likeliest_split(path: Path, sheets: Sequence[Worksheet], least: int) -> Worksheet:
    def score(sheet: Worksheet) -> tuple[bool, int, bool, int]:
        rows = [record for record in sheet.head if not record.comment]
        split = [row for row in rows if _width(row) >= max(least, 2) and not row.broken]
        numeric = sum(all(map(is_number, row.cells)) for row in split)
        # The comma of "a b 0,5" is a decimal one.
        weights = [row.cells[-1] for row in split if len(row.cells) > least]
        decimal = sum("," in weight and is_number(weight) for weight in weights)
        # Ids that hold a comma meet again in the second column only if they are left whole.
        meet = least == 2 and not {row.cells[0] for row in split}.isdisjoint(
            row.cells[1] for row in split
        )
        return 2 * len(split) >= len(rows), numeric, meet, decimal

    filled = [sheet for sheet in sheets if sheet.head and sheet.separator != COLUMN_GAP]
    if not filled:
        raise InputError(f"{path}: is empty")
    if len({sheet.name for sheet in filled}) > 1:
        raise InputError(f"{path}: has several sheets, and no header says which one to read")
    return max(filled, key=score)


def _width(record: SheetRow) -> int:
    return max(position for position, cell in enumerate(record.cells, start=1) if cell)


def _indent(record: SheetRow) -> int:
    return next(position for position, cell in enumerate(record.cells) if cell)


def _count_titles(records: Sequence[SheetRow], width: int, least: int) -> int:
    """Count the leading lines that are neither shaped like a row nor share a value with one."""
    values = {cell for record in records if _width(record) == width for cell in record.cells}
    for count, record in enumerate(records):
        cells = [cell for cell in record.cells if cell]
        shaped = _width(record) == width and len(cells) >= least
        if shaped or cells[0] in values or is_number(cells[0]):
            return count
    return len(records)


def _is_data(top: SheetRow, below: Sequence[SheetRow], positions: Sequence[int]) -> bool:
    own = [top.cells[position] for position in positions if position < len(top.cells)]
    if not all(own):
        return False
    values = {row.cells[at] for row in below for at in positions if at < len(row.cells)}
    if not values.isdisjoint(own):
        return True
    words = {cell: at for at, cell in enumerate(top.cells) if cell and not is_number(cell)}
    if any(words.get(cell, at) != at for row in below for at, cell in enumerate(row.cells)):
        return True  # a name that another column has too is an id
    kinds = [is_number(cell) for cell in top.cells]
    return any(kinds) and all(
        all(is_number(row.cells[at]) for row in below[:20] if at < len(row.cells)) == kinds[at]
        or not below
        for at in positions
        if at < len(kinds)
    )


def _is_header(top: SheetRow, below: Sequence[SheetRow]) -> bool:
    """Say whether `top` is words above numbers, or pandas' numbering of columns."""
    names = top.cells[_indent(top) : _width(top)]
    if names == [str(position) for position in range(len(names))]:
        return True
    if not below or any(map(is_number, names)):
        return False
    cells = [row.cells[_indent(top) : _width(top)] for row in below[:20]]
    return all(is_number(cell) for row in cells for cell in row)
