"""Read an adjacency matrix: in Matrix Market form, or saved as a table."""

import io
import logging
import re
from collections.abc import Iterable, Sequence
from itertools import dropwhile
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse

from ensemble.base.arguments import MAX_EDGES
from ensemble.base.errors import InputError
from ensemble.formats.cells import as_number, is_number, plain_id
from ensemble.formats.files import error_at, excerpt, read_text, require_few_lines
from ensemble.formats.networks.parsed import ParsedNetwork
from ensemble.formats.sheets import NO_SEPARATOR, SheetRow, Worksheet
from ensemble.kernels import BoolArray

_BANNER = re.compile(r"%+ ?matrixmarket\s+matrix\s+(coordinate|array)\s+(\w{1,20})\s+([\w-]+)")
_INDEX = r"[0-9]{1,18}"
_VALUE = r"-?([0-9]++\.?[0-9]*+|\.[0-9]++)(e[-+]?[0-9]+)?"


def read_matrix_market(path: Path) -> ParsedNetwork:
    """Read a link for each non-zero entry, between nodes numbered from 1."""
    require_few_lines(content := read_text(path), path, MAX_EDGES)
    lines = enumerate(map(str.strip, content.lower().split("\n")), start=1)
    banner = next((found for _, text in lines if (found := _BANNER.fullmatch(text))), None)
    rows = [(line, " ".join(text.split())) for line, text in lines if text[:1] not in "%#"]
    if banner is None or not rows:
        raise InputError(f'{path}: expected a "%%MatrixMarket matrix ..." line and then the size')
    form, field, symmetry = banner.groups()
    network = ParsedNetwork(path)
    _check_entries(
        network, rows, sparse=form == "coordinate", field=field, general=symmetry == "general"
    )

    # Entries are taken as they are stored, and never cut to integers.
    field = "real" if field == "integer" else field
    head = f"%%MatrixMarket matrix {form} {field} {symmetry}"
    clean = "\n".join([head, *(text for _, text in rows), ""])
    try:
        matrix = scipy.sparse.coo_array(scipy.io.mmread(io.BytesIO(clean.encode())))
    except (ValueError, OverflowError) as error:
        cause = re.sub(r"^Line \d+: ", "", str(error))
        raise InputError(f"{path}: not a Matrix Market matrix: {excerpt(cause)}") from None
    for row, column, value in zip(matrix.row, matrix.col, matrix.data, strict=True):
        if value and (symmetry == "general" or row >= column):
            network.add_link(str(row + 1), str(column + 1), rows[0][0])
    return network


def _check_entries(
    network: ParsedNetwork, rows: list[tuple[int, str]], *, sparse: bool, field: str, general: bool
) -> None:
    """Refuse what SciPy would allocate for unseen, or read only in part, and declare the nodes."""
    (line, size), *entries = rows
    if not re.fullmatch(" ".join([_INDEX] * (3 if sparse else 2)), size):
        raise network.error(line, f"expected the size of the matrix, not {excerpt(size)}")
    nodes, columns, *declared = map(int, size.split())
    if nodes != columns or nodes == 0:
        raise network.error(line, f"a {nodes} × {columns} matrix is no adjacency matrix")
    count = declared[0] if sparse else nodes**2 if general else nodes * (nodes + 1) // 2
    if count > MAX_EDGES:
        raise network.error(line, f"declares {count:,} entries, but the limit is {MAX_EDGES:,}")
    if count != len(entries):
        raise network.error(line, f"declares {count:,} entries, but {len(entries):,} follow")
    network.add_numbered_nodes(nodes, line)

    indices = 2 if sparse else 0
    values = {"pattern": 0, "complex": 2}.get(field, 1)
    entry = re.compile(" ".join([_INDEX] * indices + [_VALUE] * values))
    for line, text in entries:
        if not entry.fullmatch(text):
            raise error_at(network.path, line, f"{excerpt(text)} is no entry of a {field} matrix")
        if not all(1 <= int(index) <= nodes for index in text.split()[:indices]):
            raise network.error(line, f"rows and columns are numbered from 1 to {nodes}")


log = logging.getLogger(__name__)


_FLAGS = {"true": True, "false": False, "": False}


def read_adjacency_table(path: Path, sheets: Sequence[Worksheet]) -> ParsedNetwork | None:
    """Read a link for each cell that is not 0 or empty, if the table is square."""
    for sheet in sheets:
        head = _matrix_rows(sheet.head, sheet)
        if len(head) < 3 or (width := len(head[1].cells)) < len(head) - 1:
            continue
        if sum(_is_link(cell) is not None for cell in head[1].cells) >= width - 1:
            rows = _matrix_rows(sheet.records(), sheet)
            if network := _read_labelled(path, rows) or _read_unlabelled(path, rows):
                return network
    return None


def _matrix_rows(records: Iterable[SheetRow], sheet: Worksheet) -> list[SheetRow]:
    """Drop titles and an empty last column, and fill in the cells that a worksheet leaves off."""
    rows = list(
        dropwhile(lambda row: sum(map(bool, row.cells)) < 3, (r for r in records if not r.comment))
    )
    width = len(rows[0].cells) if rows and sheet.separator == NO_SEPARATOR else 0
    rows = [row._replace(cells=row.cells + [""] * (width - len(row.cells))) for row in rows]
    if any(row.cells[-1] for row in rows):
        return rows
    return [row._replace(cells=row.cells[:-1]) for row in rows]


def _is_link(cell: str) -> bool | None:
    """Tell whether a cell stands for a link. None is for one that no matrix has."""
    if is_number(cell):
        return as_number(cell) != 0
    return _FLAGS.get(cell.lower())


def _adjacency(cells: list[list[str]]) -> BoolArray | None:
    entries = [list(map(_is_link, row)) for row in cells]
    is_square = len(cells) > 2 and all(
        len(row) == len(cells) and None not in row for row in entries
    )
    return np.array(entries, bool) if is_square else None


def _read_labelled(path: Path, rows: list[SheetRow]) -> ParsedNetwork | None:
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
    joined = _adjacency([[row.cells[at] for at in order] for row in below])
    return None if joined is None else _from_adjacency(path, names, joined, below)


def _read_unlabelled(path: Path, rows: list[SheetRow]) -> ParsedNetwork | None:
    """Read a matrix with names above its columns at most."""
    names = [str(number) for number in range(len(rows[0].cells))]
    if len(rows) == len(names) + 1 and (
        rows[0].cells == names or not any(map(is_number, rows[0].cells))
    ):
        names, rows = rows[0].cells, rows[1:]
    if (joined := _adjacency([row.cells for row in rows])) is None:
        return None
    # Three or four links with their weights are square too.
    plain = {plain_id(cell) for row in rows for cell in row.cells} <= {"0", "1"}
    if (len(rows) < 4 and (joined != joined.T).any()) or (joined.diagonal().any() and not plain):
        return None
    log.warning("%s: took the table for an adjacency matrix", path)
    return _from_adjacency(path, names, joined, rows)


def _from_adjacency(
    path: Path, names: list[str], joined: BoolArray, rows: list[SheetRow]
) -> ParsedNetwork:
    network = ParsedNetwork(path)
    for name, row in zip(names, rows, strict=True):
        network.add_node(name, row.line)
    for source, target in np.argwhere(np.triu(joined | joined.T)).tolist():
        network.add_link(names[source], names[target], rows[source].line)
    return network
