"""Recognise and read an adjacency matrix that was saved as a table."""

import logging
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from ensemble.formats.headers import is_number
from ensemble.formats.ids import plain_id
from ensemble.formats.networks.listing import Listing
from ensemble.formats.sheets import NO_SEPARATOR, Record, Sheet

log = logging.getLogger(__name__)


def list_matrix(path: Path, sheets: Sequence[Sheet]) -> Listing | None:
    """List a link for each cell that is not 0 or empty, if the table is square."""
    for sheet in sheets:
        head = _rows(sheet.head, sheet)
        if (
            len(head) > 2
            and 2 < len(head[1].cells) >= len(head) - 1
            and all(map(_is_entry, head[1].cells[1:]))
        ):
            rows = _rows(sheet.records(), sheet)
            if listing := _listed(path, rows):
                return listing
    return None


def _rows(records: Iterable[Record], sheet: Sheet) -> list[Record]:
    """A worksheet leaves out the empty cells at the end of a row."""
    rows = [record for record in records if not record.comment]
    width = len(rows[0].cells) if rows and sheet.separator == NO_SEPARATOR else 0
    return [row._replace(cells=row.cells + [""] * (width - len(row.cells))) for row in rows]


def _is_entry(cell: str) -> bool:
    return not cell or is_number(cell) or cell.lower() in ("true", "false")


def _listed(path: Path, rows: list[Record]) -> Listing | None:
    top, *below = rows
    names, firsts = top.cells[-len(below) :], [row.cells[0] for row in below]
    labelled = len(top.cells) - len(below) in (0, 1) and [*map(plain_id, names)] == [
        *map(plain_id, firsts)
    ]
    if labelled and not (len(top.cells) > len(below) and is_number(top.cells[0])):
        cells = [row.cells[1:] for row in below]
    elif len(top.cells) == len(below):  # names above the columns alone
        labelled, cells = False, [row.cells for row in below]
        if any(map(is_number, names)) and names != [str(n) for n in range(len(names))]:
            return None
    else:
        labelled, below = False, rows
        names, cells = [str(number) for number in range(len(rows))], [row.cells for row in rows]
    if len(names) < 3 or any(
        len(row) != len(names) or not all(map(_is_entry, row)) for row in cells
    ):
        return None

    joined = np.array(
        [[bool(cell.lower().split("e")[0].strip("+-−0.,fals")) for cell in row] for row in cells]
    )
    symmetric, plain = (
        (joined == joined.T).all(),
        {plain_id(c) for row in cells for c in row} <= {"0", "1"},
    )
    # Three or four links with their weights are square too.
    if not labelled and not (
        (symmetric or len(names) > 3) and (plain or not joined.diagonal().any())
    ):
        return None
    listing = Listing(path)
    for name, row in zip(names, below, strict=True):
        listing.add_node(name, row.line)
    for source, target in np.argwhere(np.triu(joined | joined.T)).tolist():
        listing.add_link(names[source], names[target], below[source].line)
    if not labelled:
        log.warning("%s: took the table for an adjacency matrix", path)
    return listing
