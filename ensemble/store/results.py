"""Read a results folder. This is safe at any time, also while a run adds to it."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ensemble.base.errors import InputError, prefixed, unknown
from ensemble.job.study import Cell, Study
from ensemble.kernels import IntArray
from ensemble.metrics.metric_table import KEY
from ensemble.store.manifest import MANIFEST, Manifest
from ensemble.store.parts import Part, metrics_schema, parts_by_name
from ensemble.store.status import CellStatus, Precision, Status, check_precision
from ensemble.store.storage import Location, Storage

PARTS = "metrics"
SUMMARY = "summary.parquet"
COMPARISONS = "comparisons.parquet"
REPORT = "report.html"
FIGURES = "figures"


@dataclass(frozen=True)
class CheckedParts:
    """What a folder's parts turned out to be, once each had been read."""

    intact: list[Part]
    damaged: list[str]
    failed: Counter[Cell]


class Results:
    """A results folder, with the parts that it had when it was opened."""

    def __init__(self, folder: Location) -> None:
        self.storage = storage = Storage(folder)
        # Parts come first: the manifest names a cell before any part of it appears.
        names = [name for name in storage.names(PARTS) if not name.startswith(".")]
        manifest = storage.read(MANIFEST)
        with prefixed(str(storage)):
            if manifest is None:
                raise InputError(f"not a results folder: there is no {MANIFEST}")
            self.manifest = Manifest.decode(manifest)
        self.study = self.manifest.study
        self.schema = metrics_schema(self.study.outputs)
        files = dict(parts_by_name(names, self.study.runs))
        self.strays = [name for name, part in files.items() if part is None]
        self.parts = sorted(filter(None, files.values()), key=lambda p: (p.cell, p.runs.start))
        self._failed: dict[Part, int] = {}
        """The runs without a graph, in each part that has been read and found intact."""

    def table(
        self, system: str | None = None, columns: Sequence[str] | None = None
    ) -> pd.DataFrame:
        """Return the rows of one system or of all, in the order of their keys."""
        schema = self.schema
        if system is not None and system not in list(self.study.systems):
            raise InputError(f"{self.storage}: {unknown('system', system, self.study.systems)}")
        for column in columns or ():
            if column not in schema.names:
                raise InputError(unknown("column", column, schema.names))
        names = schema.names if columns is None else list(dict.fromkeys([*KEY, *columns]))
        parts = [part for part in self.parts if system in (None, part.cell.system)]
        return self._read(parts, names, self.warn_of_damage)

    def columns(self, cell: Cell, names: list[str], runs: IntArray | None) -> Iterator[pa.Table]:
        """Yield a cell's rows part by part: all, or those of some ascending runs."""
        parts = [part for part in self.parts if part.cell == cell]
        for part, file in self._open([p for p in parts if runs is None or len(p.runs_among(runs))]):
            if file is None:
                raise InputError(f"{self.storage}: {PARTS}/{part.name} is damaged")
            rows = file.read(names, use_threads=False)
            yield rows if runs is None else rows.take(part.runs_among(runs) - part.runs.start)

    def row(self, cell: Cell, run: int) -> dict[str, Any]:
        """Return one row."""
        for rows in self.columns(cell, self.schema.names, np.array([run])):
            return dict(rows.to_pylist()[0])
        raise InputError(f"{self.storage}: there is no run {run} of {cell}; runs count from 0")

    def survey(self) -> CheckedParts:
        """Check every part, and count the runs that gave no graph."""
        survey = CheckedParts([], list(self.strays), Counter())
        unsure = {part.cell for part in self.parts if part not in self._failed}
        for part, file in self._open([part for part in self.parts if part.cell in unsure]):
            if file is None:
                survey.damaged.append(part.name)
                self._failed.pop(part, None)
            else:
                self._count_failed(part, file.read(["error"], use_threads=False))
        for part in filter(self._failed.__contains__, self.parts):
            survey.intact.append(part)
            survey.failed[part.cell] += self._failed[part]
        return survey

    def status(self) -> Status:
        survey = self.survey()
        precision = tuple(map(self.precision, self.study.goals))
        wanted = dict(self.study.runs)
        for found in precision:
            for model in self.study.goals[found.system].models:
                if (cell := Cell(found.system, model)) in wanted:
                    wanted[cell] = max(wanted[cell], found.runs)
        rows: Counter[Cell] = Counter()
        missing = dict(wanted)
        for part in survey.intact:
            rows[part.cell] += len(part.runs)
            missing[part.cell] -= len(part.runs[: max(0, wanted[part.cell] - part.runs[0])])
        cells = [
            CellStatus(*cell, rows[cell] - survey.failed[cell], missing[cell], survey.failed[cell])
            for cell in wanted
        ]
        return Status(tuple(cells), tuple(f"{PARTS}/{name}" for name in survey.damaged), precision)

    def precision(self, system: str) -> Precision:
        """Hold a system's intact rows against its goal."""
        goal = self.study.goals[system]
        parts = [p for p in self.parts if p.cell.system == system and p.cell.model in goal.models]
        return check_precision(
            system, goal, self._read(parts, [*KEY, *goal.margins], lambda _: None)
        )

    def warn_of_damage(self, name: str) -> None:
        message = f"{self.storage}: {PARTS}/{name} is damaged or foreign, and is left out"
        warnings.warn(f"{message}; run the job again to repair the folder", stacklevel=3)

    def _read(
        self, parts: Sequence[Part], names: list[str], damaged: Callable[[str], None]
    ) -> pd.DataFrame:
        tables = [self.schema.empty_table().select(names)]
        for part, file in self._open(parts):
            if file is None:
                damaged(part.name)
            else:
                tables.append(file.read(names, use_threads=False))
                if "error" in names:  # which spares `survey` reading the part again
                    self._count_failed(part, tables[-1])
        return pa.concat_tables(tables).to_pandas()

    def _count_failed(self, part: Part, rows: pa.Table) -> None:
        self._failed[part] = len(rows) - rows["error"].null_count

    def _open(self, parts: Sequence[Part]) -> Iterator[tuple[Part, pq.ParquetFile | None]]:
        """Open each part, giving None for one that is damaged or repeats another's runs."""
        last: Part | None = None
        contents = self.storage.read_each([f"{PARTS}/{part.name}" for part in parts])
        for part, data in zip(parts, contents, strict=True):
            if data is None:  # a run has just set it aside
                continue
            repeats = last and last.cell == part.cell and part.runs.start < last.runs.stop
            if part.is_intact(data) and not repeats:
                last = part
                yield part, pq.ParquetFile(pa.BufferReader(data))
            else:
                yield part, None


def stored_study(folder: Location) -> Study | None:
    """Return the study of a results folder that has rows."""
    results = Results(folder) if Storage(folder).is_file(MANIFEST) else None
    return results.study if results and results.parts else None
