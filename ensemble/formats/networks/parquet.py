"""Read an edge list in Parquet form."""

import json
import math
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ensemble.base.arguments import MAX_EDGES, MAX_FILE_BYTES
from ensemble.base.errors import InputError
from ensemble.formats.files import read_bytes
from ensemble.formats.networks.edgelist import ENDS, list_links
from ensemble.formats.networks.evidence import by_header, by_name
from ensemble.formats.networks.listing import Listing, scalars
from ensemble.formats.sheets import frame_sheet

# The key of the file's metadata under which the graph's attributes are kept, as JSON.
METADATA_KEY = b"ensemble"


def read_parquet(path: Path, columns: Sequence[str | int] | None) -> Listing:
    """List the links of a Parquet table."""
    data = read_bytes(path)
    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        sources, targets = _ends(path, file, data, columns)
        stored = (file.schema_arrow.metadata or {}).get(METADATA_KEY, b"{}")
    except (pa.ArrowException, OSError, StopIteration, UnicodeError):
        raise InputError(f"{path}: not a readable Parquet file; is it cut short?") from None
    rows = enumerate(zip(sources, targets, strict=True), start=1)
    listing = list_links(path, [(source, target, f"row {row}") for row, (source, target) in rows])
    with suppress(ValueError, AttributeError, RecursionError):
        listing.attributes = scalars(json.loads(stored))
    return listing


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
    layout = by_header(path, [sheet]) if columns is None else by_name(path, [sheet], columns)
    if layout is None or layout.start.line or 0 in layout.positions.values():
        raise InputError(f"{path}: expected one column named source and one named target")
    return [layout.positions[end] - 1 for end in ENDS]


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
