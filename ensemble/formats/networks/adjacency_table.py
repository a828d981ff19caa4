"""Recognise and read an adjacency matrix that was saved as a table."""

import logging
from collections.abc import Iterable, Sequence
from itertools import dropwhile
from pathlib import Path

import numpy as np

from ensemble.formats.headers import is_number
from ensemble.formats.ids import plain_id
from ensemble.formats.networks.listing import Listing
from ensemble.formats.sheets import NO_SEPARATOR, Record, Sheet
from ensemble.kernels import BoolArray

log = logging.getLogger(__name__)


_FLAGS = {"true": True, "false": False, "": False}


def list_matrix(path: Path, sheets: Sequence[Sheet]) -> Listing | None:
    """List a link for each cell that is not 0 or empty, if the table is square."""
    for sheet in sheets:
        head = _rows(sheet.head, sheet)
        if len(head) < 3 or (width := len(head[1].cells)) < len(head) - 1:
            continue
        if sum(_entry(cell) is not None for cell in head[1].cells) >= width - 1:
            rows = _rows(sheet.records(), sheet)
            if listing := _labelled(path, rows) or _unlabelled(path, rows):
                return listing
    return None


def _rows(records: Iterable[Record], sheet: Sheet) -> list[Record]:
    """Drop titles and an empty last column, and fill in the cells that a worksheet leaves off."""
    rows = list(
        dropwhile(lambda row: sum(map(bool, row.cells)) < 3, (r for r in records if not r.comment))
    )
    width = len(rows[0].cells) if rows and sheet.separator == NO_SEPARATOR else 0
    rows = [row._replace(cells=row.cells + [""] * (width - len(row.cells))) for row in rows]
    if any(row.cells[-1] for row in rows):
        return rows
    return [row._replace(cells=row.cells[:-1]) for row in rows]


def _entry(cell: str) -> bool | None:
    """Tell whether a cell stands for a link. None is for one that no matrix has."""
    if is_number(cell):
        return float(cell.replace(",", ".").replace("−", "-")) != 0
    return _FLAGS.get(cell.lower())


def _joined(cells: list[list[str]]) -> BoolArray | None:
    entries = [list(map(_entry, row)) for row in cells]
    is_square = len(cells) > 2 and all(
        len(row) == len(cells) and None not in row for row in entries
    )
    return np.array(entries, bool) if is_square else None


def _labelled(path: Path, rows: list[Record]) -> Listing | None:
    """Read a matrix whose rows have the same names as its columns, in any order."""
    top, *below = rows
    header = [""] * (len(top.cells) == len(below)) + top.cells
    corner = header.index("") if "" in header else 0
    if is_number(header[corner]) or any(len(row.cells) != len(header) for row in below):
        return None
    names = [row.cells[corner] for row in below]
    exact = {plain_id(cell): at for at, cell in enumerate(header) if at != corner}
    column = {name.lower(): at for name, at in exact.items()}
    order = [exact.get(plain_id(name), column.get(name.lower(), corner)) for name in names]
    if sorted([*order, corner]) != list(range(len(header))):
        return None
    joined = _joined([[row.cells[at] for at in order] for row in below])
    return None if joined is None else _listed(path, names, joined, below)


def _unlabelled(path: Path, rows: list[Record]) -> Listing | None:
    """Read a matrix with names above its columns at most."""
    names = [str(number) for number in range(len(rows[0].cells))]
    if len(rows) == len(names) + 1 and (
        rows[0].cells == names or not any(map(is_number, rows[0].cells))
    ):
        names, rows = rows[0].cells, rows[1:]
    if (joined := _joined([row.cells for row in rows])) is None:
        return None
    # Three or four links with their weights are square too.
    plain = {plain_id(cell) for row in rows for cell in row.cells} <= {"0", "1"}
    if (len(rows) < 4 and (joined != joined.T).any()) or (joined.diagonal().any() and not plain):
        return None
    log.warning("%s: took the table for an adjacency matrix", path)
    return _listed(path, names, joined, rows)


def _listed(path: Path, names: list[str], joined: BoolArray, rows: list[Record]) -> Listing:
    listing = Listing(path)
    for name, row in zip(names, rows, strict=True):
        listing.add_node(name, row.line)
    for source, target in np.argwhere(np.triu(joined | joined.T)).tolist():
        listing.add_link(names[source], names[target], rows[source].line)
    return listing
