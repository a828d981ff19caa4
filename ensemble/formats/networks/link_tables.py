"""Read a table or a Parquet file that lists links, counts degrees, or is a matrix."""

import json
import logging
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import networkx as nx
import pyarrow as pa
import pyarrow.parquet as pq

from ensemble.base.arguments import MAX_EDGES, MAX_FILE_BYTES, MAX_NODES
from ensemble.base.errors import InputError, counted
from ensemble.formats.cells import is_number, plain_id, without_exponent
from ensemble.formats.files import error_at, excerpt, read_bytes
from ensemble.formats.headers import TableLocation, column_positions, find_header, infer_location
from ensemble.formats.networks.edgelist import (
    ADVICE,
    END_COLUMNS,
    ENDS,
    ends_by_header,
    ends_by_name,
    ends_by_values,
    measure_named,
    network_from_links,
    read_edge_table,
)
from ensemble.formats.networks.matrices import read_adjacency_table
from ensemble.formats.networks.parsed import ParsedNetwork, scalar_attributes
from ensemble.formats.sheets import frame_sheet, read_sheets
from ensemble.formats.tables import Row, Table, table_at

log = logging.getLogger(__name__)

_ADVICE = 'give it the header "source,target" or "degree,count"'


def read_network_table(
    path: Path, columns: Sequence[str | int] | None, *, counts_expected: bool
) -> ParsedNetwork | list[int]:
    """Return a table's links, or its degree counts."""
    sheets, count_columns = read_sheets(path), list(_COUNT_COLUMNS)
    for record in sheets[0].head[:1] if sheets else ():
        if record.comment and re.match(r"bip\b", record.cells[0]):
            raise error_at(
                path, record.line, "a two-mode network, whose columns count different nodes"
            )
    if columns is not None:
        return read_edge_table(
            table_at(path, ends_by_name(path, sheets, columns), ENDS), named=True
        )
    if matrix := read_adjacency_table(path, sheets):
        return matrix
    if location := ends_by_header(path, sheets):
        return read_edge_table(table_at(path, location, ENDS))
    location = find_header(path, sheets, _COUNT_COLUMNS, count_columns)
    # "k,n" above text is a link between the nodes k and n.
    if location and (not _is_terse(location.start.cells) or _counts_follow(location)):
        return _read_counts(table_at(path, location, count_columns))
    table = table_at(path, infer_location(path, sheets, ENDS, ENDS, ADVICE), ENDS)
    start = table.location.start
    if table.location.has_header and len(named := column_positions(start.cells, END_COLUMNS)) == 1:
        [missing] = set(ENDS) - set(named)
        raise error_at(path, start.line, f"the header names no {missing} column; {ADVICE}")
    _drop_line_of_counts(table)
    _check_not_counts(table, counts_expected)
    if not table.location.has_header:
        table.location.positions.update(ends_by_values(path, table.location).positions)
    return read_edge_table(table)


def _drop_line_of_counts(table: Table) -> None:
    """Find a first line that gives the numbers of nodes and of links, and is no link itself."""
    if table.location.has_header or len(table.rows) < 3:
        return
    first, *rows = table.rows
    if first["target"] != str(len(rows)):
        return
    names = {row[end] for row in rows for end in ENDS}
    top = max((int(name) for name in names if re.fullmatch("[0-9]{1,9}", name)), default=0)
    if first["source"] in map(str, (len(names), top, top + 1)):
        if {first["source"], first["target"]} <= names:
            raise first.error(f"cannot tell if this counts nodes and links, or is one; {_ADVICE}")
        log.warning("%s: took line %d to count the nodes and the links", table.path, first.line)
        del table.rows[0]


def _is_terse(names: list[str]) -> bool:
    return all(len(name) <= 1 for name in names)


def _counts_follow(location: TableLocation) -> bool:
    below = [
        row for row in location.sheet.head if row.line > location.start.line and not row.comment
    ]
    return bool(below) and all(map(is_number, below[0].cells))


def _check_not_counts(table: Table, counts_expected: bool) -> None:
    """Refuse a table with no known header if it may well be about degrees."""
    start = table.location.start
    if any(re.search(r"\bdegrees?\b", cell.lower().replace("_", " ")) for cell in start.cells):
        raise error_at(table.path, start.line, f"neither links nor degree counts; {_ADVICE}")
    pairs = [(row["source"], row["target"]) for row in table.rows]
    if not _could_be_counts(pairs):
        return
    # Counts taken for links all but always fall apart, and a network seldom does.
    if not nx.is_connected(nx.Graph([tuple(map(plain_id, pair)) for pair in pairs])):
        cause = f"cannot tell if this lists links or degree counts; {_ADVICE}"
        raise error_at(table.path, start.line, cause)
    if counts_expected:
        log.warning("%s: read as links; degree counts need the header degree,count", table.path)


_COUNT_COLUMNS = {
    "degree": ["degree", "degrees", "node degree", "deg", "k", "d"],
    "count": [
        *("count", "counts", "node count", "number of nodes", "no of nodes", "num nodes"),
        *("n nodes", "nodes", "frequency", "freq", "number", "occurrences", "n", "nk"),
    ],
}

# Three zeros after the mark may be thousands.
_WHOLE = re.compile(r"([0-9]{1,12})(?:[.,](?!000$)0+)?")


def _read_counts(table: Table) -> list[int]:
    """Return the numbers of nodes of degree 1, 2, and so on."""
    counts: dict[int, int] = {}
    for row in table.rows:
        degree = _whole_cell(row, "degree")
        if degree in counts:
            raise row.error(f"degree {degree} is listed twice")
        counts[degree] = _whole_cell(row, "count")
    if isolated := counts.pop(0, 0):
        log.warning("%s: left out %s of degree 0", table.path, counted(isolated, "node"))
    if not 0 < sum(counts.values()) <= MAX_NODES:
        raise InputError(f"{table.path}: the counts must add up to between 1 and {MAX_NODES:,}")
    largest = max(degree for degree, count in counts.items() if count)
    return [counts.get(degree, 0) for degree in range(1, largest + 1)]


def _whole_cell(row: Row, name: str) -> int:
    match = _WHOLE.fullmatch(without_exponent(row[name]))
    if not match or int(match[1]) > MAX_NODES:
        expected = f"a whole number from 0 to {MAX_NODES:,}, in digits alone"
        raise row.error(f"{name} must be {expected}, not {excerpt(row[name])}")
    return int(match[1])


def _could_be_counts(pairs: list[tuple[str, str]]) -> bool:
    """Say whether pairs are whole numbers, with the first of each in order from 2 or less."""
    matches = [_WHOLE.fullmatch(without_exponent(text)) for pair in pairs for text in pair]
    degrees = [int(match[1]) for match in matches[::2] if match]
    if len(pairs) < 2 or not all(matches):
        return False
    steps = [after - before for before, after in pairwise(degrees)]
    return min(degrees) <= 2 and (min(steps) > 0 or max(steps) < 0)


# The key of the file's metadata under which the graph's attributes are kept, as JSON.
METADATA_KEY = b"ensemble"
# The same for the nodes that are centers, and those that have a battery.
MARKS_KEY = b"ensemble.nodes"


def read_parquet(path: Path, columns: Sequence[str | int] | None) -> ParsedNetwork:
    """Read the links of a Parquet table."""
    data = read_bytes(path)
    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        sources, targets = _ends(path, file, data, columns)
        metadata = file.schema_arrow.metadata or {}
        measures = {
            key: file.read([column.name], use_threads=False)[0].to_pylist()
            for column in file.schema_arrow
            if (key := measure_named(column.name)) and pa.types.is_primitive(column.type)
        }
    except (pa.ArrowException, OSError, StopIteration, UnicodeError):
        raise InputError(f"{path}: not a readable Parquet file; is it cut short?") from None
    rows = enumerate(zip(sources, targets, strict=True), start=1)
    network = network_from_links(
        path, [(source, target, f"row {row}") for row, (source, target) in rows]
    )
    with suppress(ValueError, AttributeError, RecursionError):
        network.attributes = scalar_attributes(json.loads(metadata.get(METADATA_KEY, b"{}")))
    with suppress(ValueError, AttributeError, KeyError, RecursionError, TypeError):
        for mark, nodes in json.loads(metadata[MARKS_KEY]).items():
            for node in network.nodes.keys() & set(map(str, nodes)):
                network.nodes[node][mark] = True
    for position, values in enumerate(zip(*measures.values(), strict=True)):
        network.link_values[position] = dict(zip(measures, values, strict=True))
    return network


def _ends(
    path: Path, file: pq.ParquetFile, data: bytes, columns: Sequence[str | int] | None
) -> list[list[str]]:
    metadata, header = file.metadata, file.schema_arrow.names
    groups = [metadata.row_group(group) for group in range(metadata.num_row_groups)]
    rows, size = sum(it.num_rows for it in groups), sum(it.total_byte_size for it in groups)
    if rows > MAX_EDGES or size > MAX_FILE_BYTES:
        limits = f"{MAX_EDGES:,} links or {MAX_FILE_BYTES >> 20} MiB"
        raise InputError(f"{path}: unpacks to more than the limit of {limits}")
    if not rows:
        raise InputError(f"{path}: has no links")
    names = [header[at] for at in _positions(path, file, columns)]
    if sum(map(header.count, names)) != 2:
        raise InputError(f"{path}: two columns have the same name")
    # As a dictionary, a long id that is repeated is held once.
    file = pq.ParquetFile(pa.BufferReader(data), read_dictionary=names)
    packed = file.read(names, use_threads=False)
    packed.validate(full=True)
    return [_texts(packed[name]) for name in names]


def _positions(path: Path, file: pq.ParquetFile, columns: Sequence[str | int] | None) -> list[int]:
    """Choose the ends as in any other table, from the first rows."""
    first = next(file.iter_batches(200, use_threads=False)).to_pandas(ignore_metadata=True)
    sheet = frame_sheet("", first)
    if columns is not None:  # a number counts the file's own columns
        columns = [
            first.columns[int(c) - 1] if str(c) in map(str, range(1, first.shape[1] + 1)) else c
            for c in columns
        ]
    location = (
        ends_by_header(path, [sheet]) if columns is None else ends_by_name(path, [sheet], columns)
    )
    if location is None or location.start.line or 0 in location.positions.values():
        raise InputError(f"{path}: expected one column named source and one named target")
    return [location.positions[end] - 1 for end in ENDS]


def _texts(column: pa.ChunkedArray) -> list[str]:
    texts: list[str] = []
    for chunk in column.chunks:
        encoded = chunk.dictionary_encode()
        values = encoded.dictionary
        if pa.types.is_floating(values.type):
            words = ["" if math.isnan(value) else str(value) for value in values.to_pylist()]
        else:
            words = [word.strip() for word in values.cast(pa.string()).to_pylist()]
        texts += ["" if index is None else words[index] for index in encoded.indices.to_pylist()]
    return texts
