"""A part holds consecutive runs of one cell. Its name says which, and carries its checksum."""

import hashlib
import re
import zlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Self

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ensemble.job.study import Cell
from ensemble.kernels import IntArray
from ensemble.metrics.metric_table import COLUMNS, KEY, Output
from ensemble.store.storage import slug

_NAME = re.compile(r"(.+)\.(\d{10})-(\d{10})\.([0-9a-f]{8})\.parquet")


@dataclass(frozen=True)
class Part:
    cell: Cell
    runs: range
    checksum: int

    @property
    def name(self) -> str:
        runs = f"{self.runs[0]:010}-{self.runs[-1]:010}"
        return f"{_file_stem(self.cell)}.{runs}.{self.checksum:08x}.parquet"

    @classmethod
    def encode(cls, cell: Cell, runs: range, rows: pa.Table) -> tuple[Self, bytes]:
        """Return the part that holds `rows`, and its content."""
        sink = pa.BufferOutputStream()
        pq.write_table(rows, sink, use_dictionary=_repetitive_columns(rows.schema))
        data = sink.getvalue().to_pybytes()
        return cls(cell, runs, zlib.crc32(data)), data

    def runs_among(self, runs: IntArray) -> IntArray:
        """Return those of some ascending runs that it holds."""
        return runs[slice(*runs.searchsorted([self.runs.start, self.runs.stop]))]

    def is_intact(self, data: bytes) -> bool:
        return zlib.crc32(data) == self.checksum


def parts_by_name(names: Iterable[str], cells: Iterable[Cell]) -> Iterator[tuple[str, Part | None]]:
    """Pair each file name with its part, or with None if it is no part of these cells."""
    by_stem = {_file_stem(cell): cell for cell in cells}
    for name in names:
        found = _NAME.fullmatch(name)
        if found and found[1] in by_stem and found[2] <= found[3]:
            runs = range(int(found[2]), int(found[3]) + 1)
            yield name, Part(by_stem[found[1]], runs, int(found[4], 16))
        else:
            yield name, None


def _file_stem(cell: Cell) -> str:
    """Name a cell readably, safely on any file system, and (by the digest) uniquely."""
    digest = hashlib.blake2b("\0".join(cell).encode(), digest_size=6).hexdigest()
    return ".".join([*map(slug, cell), digest])


def _repetitive_columns(schema: pa.Schema) -> list[str]:
    """Return the columns with few distinct values. A dictionary only slows the others."""
    distinct = {"run", "seed", "graph_hash"}
    return [f.name for f in schema if f.name not in distinct and not pa.types.is_floating(f.type)]


_NEVER_NULL = {*KEY, "seed"}
_ARROW = {str: pa.string(), int: pa.int64(), float: pa.float64(), bool: pa.bool_()}
_ARROW[list] = pa.list_(pa.field("element", pa.float64()))  # as Parquet names it
TEXT = pd.Series([""]).dtype
"""This pandas's own type for text. Before pandas 3, "str" would turn a null into "None"."""
_NULLABLE = {str: TEXT, int: "Int64", float: "Float64", bool: "boolean", list: object}


def metrics_schema(outputs: Mapping[str, Output]) -> pa.Schema:
    """Return the schema of every part of a study whose extra metrics have these outputs."""
    return _schema(tuple((n, float if o.per == "graph" else list) for n, o in outputs.items()))


@cache
def _schema(extras: tuple[tuple[str, type], ...]) -> pa.Schema:
    """The note in its metadata keeps nullable types in pandas."""
    columns = COLUMNS | dict(extras)
    dtypes = {
        name: kind if name in _NEVER_NULL else _NULLABLE[kind] for name, kind in columns.items()
    }
    empty = pd.DataFrame({name: pd.Series(dtype=dtype) for name, dtype in dtypes.items()})
    note = pa.Schema.from_pandas(empty, preserve_index=False).metadata
    return pa.schema([(name, _ARROW[kind]) for name, kind in columns.items()], metadata=note)
