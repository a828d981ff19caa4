"""Rebuild many graphs on the workers, and write their edges as one table.

Batches are written in the order of their keys and only a few are under way, so the table does not
depend on the workers, and memory does not grow with it.
"""

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import BinaryIO, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ensemble.base.errors import RunError
from ensemble.engine.progress import Progress, Watcher
from ensemble.engine.replay import Rebuilder
from ensemble.engine.workers import Workers
from ensemble.grid.buses import BusId
from ensemble.grid.sites import sites_from_json
from ensemble.job.study import Cell
from ensemble.kernels import Edges, IntArray
from ensemble.kernels.memory import memory_kept
from ensemble.store.selection import Selection

BATCH_EDGES = 500_000
MATCHED_EDGES = 10_000
"""The same where graphs are matched to a grid, which takes far longer than making them."""

_NAME = pa.dictionary(pa.int8(), pa.string())


class ExportResult(NamedTuple):
    cell: Cell
    runs: IntArray
    counts: IntArray
    ends: Edges
    """Two rows of nodes or sites, in the smallest type that holds them."""


@dataclass(frozen=True)
class ExportTask:
    """Some graphs for a worker to rebuild and, if there is a `grid`, to match to it."""

    rebuilder: Rebuilder
    runs: IntArray
    hashes: IntArray
    grid: str | None

    def __str__(self) -> str:
        return str(self.rebuilder.recipe.cell)

    @property
    def shared(self) -> list[object]:
        return [self.grid, *self.rebuilder.recipe.shared]

    def __call__(self) -> ExportResult:
        recipe = self.rebuilder.recipe
        with memory_kept():
            graphs = self.rebuilder.generate(self.runs, self.hashes)
            sites = None if self.grid is None else sites_from_json(self.grid)
            forms = [recipe.model_entry.metric_input(i._replace(sites=sites), g) for i, g in graphs]
            edges = np.concatenate([form.links for form in forms])
        ends = edges.T.astype(np.min_scalar_type(forms[0].nodes), order="C")
        return ExportResult(recipe.cell, self.runs, np.array([len(f.edges) for f in forms]), ends)


def export_tasks(
    selection: Selection, rebuilders: Mapping[Cell, Rebuilder], grids: Mapping[Cell, str]
) -> Iterator[ExportTask]:
    """Cut up the parts, which a run has sized by their cost already."""
    for cell, runs, hashes in selection:
        recipe = rebuilders[cell].recipe
        grid = grids.get(cell)
        size = 1 + (BATCH_EDGES if grid is None else MATCHED_EDGES) // (1 + recipe.system.edges)
        for start in range(0, len(runs), size):
            batch = slice(start, start + size)
            yield ExportTask(rebuilders[cell], runs[batch], hashes[batch], grid)


def rebuilt_in_order(workers: Workers, tasks: Iterator[ExportTask]) -> Iterator[ExportResult]:
    for _, result in workers.results(lambda: next(tasks, None), in_order=True):
        if result is None:
            raise RunError("workers keep dying on these graphs; have they enough memory?")
        yield result


def write_edges(
    file: BinaryIO,
    results: Iterator[ExportResult],
    ids: Mapping[Cell, list[BusId]],
    total: int,
    watcher: Watcher | None,
) -> int:
    """Write each node as its cell's `ids` name it, and return the number of graphs."""
    numbered = all(isinstance(i, int) and abs(i) < 2**63 for own in ids.values() for i in own)
    node = pa.int64() if numbered else pa.string()
    names = {c: pa.array(own if numbered else map(str, own), node) for c, own in ids.items()}
    node = pa.dictionary(pa.int32(), node)
    kinds = {"system": _NAME, "model": _NAME, "run": pa.int64(), "source": node, "target": node}
    done, began = 0, time.monotonic()
    # Without Arrow's own schema in the file, readers get plain columns and not categories.
    with pq.ParquetWriter(file, pa.schema(kinds), store_schema=False) as writer:
        for cell, runs, counts, ends in results:
            first = pa.array(np.zeros(ends.shape[1], np.int8))
            columns = [pa.DictionaryArray.from_arrays(first, [name], safe=False) for name in cell]
            columns.append(pa.array(np.repeat(runs, counts)))
            columns += [
                pa.DictionaryArray.from_arrays(end.astype(np.int32), names[cell], safe=False)
                for end in ends
            ]
            writer.write_table(pa.table(columns, names=list(kinds)))
            done += len(runs)
            if watcher is not None:
                watcher(Progress(done, total, time.monotonic() - began, None, done / total))
    return done
