"""Read an adjacency matrix in Matrix Market form."""

import io
import re
from pathlib import Path

import scipy.io
import scipy.sparse

from ensemble.base.arguments import MAX_EDGES
from ensemble.base.errors import InputError
from ensemble.formats.files import error_at, excerpt, read_text, require_few_lines
from ensemble.formats.networks.listing import Listing

_BANNER = re.compile(r"%+ ?matrixmarket\s+matrix\s+(coordinate|array)\s+(\w{1,20})\s+([\w-]+)")
_INDEX = r"[0-9]{1,18}"
_VALUE = r"-?([0-9]++\.?[0-9]*+|\.[0-9]++)(e[-+]?[0-9]+)?"


def read_matrix_market(path: Path) -> Listing:
    """List a link for each non-zero entry, between nodes numbered from 1."""
    require_few_lines(content := read_text(path), path, MAX_EDGES)
    lines = enumerate(map(str.strip, content.lower().split("\n")), start=1)
    banner = next((found for _, text in lines if (found := _BANNER.fullmatch(text))), None)
    rows = [(line, " ".join(text.split())) for line, text in lines if text[:1] not in "%#"]
    if banner is None or not rows:
        raise InputError(f'{path}: expected a "%%MatrixMarket matrix ..." line and then the size')
    form, field, symmetry = banner.groups()
    listing = Listing(path)
    _check(listing, rows, sparse=form == "coordinate", field=field, general=symmetry == "general")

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
            listing.add_link(str(row + 1), str(column + 1), rows[0][0])
    return listing


def _check(
    listing: Listing, rows: list[tuple[int, str]], *, sparse: bool, field: str, general: bool
) -> None:
    """Refuse what SciPy would allocate for unseen, or read only in part, and declare the nodes."""
    (line, size), *entries = rows
    if not re.fullmatch(" ".join([_INDEX] * (3 if sparse else 2)), size):
        raise listing.error(line, f"expected the size of the matrix, not {excerpt(size)}")
    nodes, columns, *declared = map(int, size.split())
    if nodes != columns or nodes == 0:
        raise listing.error(line, f"a {nodes} × {columns} matrix is no adjacency matrix")
    count = declared[0] if sparse else nodes**2 if general else nodes * (nodes + 1) // 2
    if count > MAX_EDGES:
        raise listing.error(line, f"declares {count:,} entries, but the limit is {MAX_EDGES:,}")
    if count != len(entries):
        raise listing.error(line, f"declares {count:,} entries, but {len(entries):,} follow")
    listing.add_numbered_nodes(nodes, line)

    indices = 2 if sparse else 0
    values = {"pattern": 0, "complex": 2}.get(field, 1)
    entry = re.compile(" ".join([_INDEX] * indices + [_VALUE] * values))
    for line, text in entries:
        if not entry.fullmatch(text):
            raise error_at(listing.path, line, f"{excerpt(text)} is no entry of a {field} matrix")
        if not all(1 <= int(index) <= nodes for index in text.split()[:indices]):
            raise listing.error(line, f"rows and columns are numbered from 1 to {nodes}")
