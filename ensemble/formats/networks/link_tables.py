"""Decide whether a table lists links, counts degrees, or is a matrix."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path

import networkx as nx

from ensemble.formats.files import error_at
from ensemble.formats.headers import Layout, find_header, infer_layout, is_number, locate
from ensemble.formats.ids import plain_id
from ensemble.formats.networks import counts, edgelist
from ensemble.formats.networks.adjacency_table import list_matrix
from ensemble.formats.networks.evidence import by_header, by_name, by_values
from ensemble.formats.networks.listing import Listing
from ensemble.formats.sheets import read_sheets
from ensemble.formats.tables import Table, table_at

log = logging.getLogger(__name__)

_ADVICE = 'give it the header "source,target" or "degree,count"'


def read_tabular(
    path: Path, columns: Sequence[str | int] | None, *, counts_expected: bool
) -> Listing | list[int]:
    """Return a table's links, or its degree counts."""
    sheets, ends, tally = read_sheets(path), edgelist.ENDS, list(counts.COLUMNS)
    for record in sheets[0].head[:1] if sheets else ():
        if record.comment and re.match(r"bip\b", record.cells[0]):
            raise error_at(
                path, record.line, "a two-mode network, whose columns count different nodes"
            )
    if columns is not None:
        return edgelist.list_rows(table_at(path, by_name(path, sheets, columns), ends), sure=True)
    if matrix := list_matrix(path, sheets):
        return matrix
    if layout := by_header(path, sheets):
        return edgelist.list_rows(table_at(path, layout, ends))
    layout = find_header(path, sheets, counts.COLUMNS, tally)
    # "k,n" above text is a link between the nodes k and n.
    if layout and (not _is_terse(layout.start.cells) or _counts_follow(layout)):
        return counts.list_counts(table_at(path, layout, tally))
    table = table_at(path, infer_layout(path, sheets, ends, ends, edgelist.ADVICE), ends)
    start = table.layout.start
    if table.layout.has_header and len(named := locate(start.cells, edgelist.COLUMNS)) == 1:
        [missing] = set(ends) - set(named)
        raise error_at(path, start.line, f"the header names no {missing} column; {edgelist.ADVICE}")
    _drop_line_of_counts(table)
    _check_not_counts(table, counts_expected)
    if not table.layout.has_header:
        table.layout.positions.update(by_values(path, table.layout).positions)
    return edgelist.list_rows(table)


def _drop_line_of_counts(table: Table) -> None:
    """Find a first line that gives the numbers of nodes and of links, and is no link itself."""
    if table.layout.has_header or len(table.rows) < 3:
        return
    first, *rows = table.rows
    if first["target"] != str(len(rows)):
        return
    names = {row[end] for row in rows for end in edgelist.ENDS}
    top = max((int(name) for name in names if re.fullmatch("[0-9]{1,9}", name)), default=0)
    if first["source"] in map(str, (len(names), top, top + 1)):
        if {first["source"], first["target"]} <= names:
            raise first.error(f"cannot tell if this counts nodes and links, or is one; {_ADVICE}")
        log.warning("%s: took line %d to count the nodes and the links", table.path, first.line)
        del table.rows[0]


def _is_terse(names: list[str]) -> bool:
    return all(len(name) <= 1 for name in names)


def _counts_follow(layout: Layout) -> bool:
    below = [row for row in layout.sheet.head if row.line > layout.start.line and not row.comment]
    return bool(below) and all(map(is_number, below[0].cells))


def _check_not_counts(table: Table, counts_expected: bool) -> None:
    """Refuse a table with no known header if it may well be about degrees."""
    start = table.layout.start
    if any(re.search(r"\bdegrees?\b", cell.lower().replace("_", " ")) for cell in start.cells):
        raise error_at(table.path, start.line, f"neither links nor degree counts; {_ADVICE}")
    pairs = [(row["source"], row["target"]) for row in table.rows]
    if not counts.could_be_counts(pairs):
        return
    # Counts taken for links all but always fall apart, and a network seldom does.
    if not nx.is_connected(nx.Graph([tuple(map(plain_id, pair)) for pair in pairs])):
        cause = f"cannot tell if this lists links or degree counts; {_ADVICE}"
        raise error_at(table.path, start.line, cause)
    if counts_expected:
        log.warning("%s: read as links; degree counts need the header degree,count", table.path)
