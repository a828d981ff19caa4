"""Some of a folder's rows, gone through part by part so that memory does not grow with them."""

import logging
from collections.abc import Iterable, Iterator
from numbers import Integral

import numpy as np
import pandas as pd

from ensemble.base.arguments import MAX_RUNS, shown, whole_number
from ensemble.base.entries import choose
from ensemble.base.errors import InputError, counted, prefixed
from ensemble.job.study import Cell
from ensemble.job.sweeps import SweepPoint
from ensemble.kernels import IntArray
from ensemble.metrics.metric_table import KEY
from ensemble.store.results import Results

Names = str | Iterable[str] | None
Runs = int | Iterable[int] | None

log = logging.getLogger(__name__)


class Selection:
    """The rows that meet every condition that is given. Those asked for by run must exist."""

    def __init__(
        self, results: Results, system: Names, model: Names, run: Runs, rows: pd.DataFrame | None
    ) -> None:
        self._results, study = results, results.study
        with prefixed(str(results.storage)):
            systems = _chosen_names("system", system, study.systems, study.points["system"])
            models = _chosen_names("model", model, study.models, study.points["model"])
            if isinstance(run, range):  # one run too many is enough to name in a refusal
                run = run[: 1 + max((part.runs.stop for part in results.parts), default=0)]
            runs = (
                None if run is None else _run_numbers([run] if isinstance(run, Integral) else run)
            )
            wanted: dict[Cell, IntArray | None] = {part.cell: runs for part in results.parts}
            if rows is not None:
                listed = _runs_by_cell(rows).items()
                for cell, own in listed:
                    self._count_rows(cell, own)
                wanted = {c: own if runs is None else own[np.isin(own, runs)] for c, own in listed}
            cells = sorted(c for c in wanted if c.system in systems and c.model in models)
            self._runs = {cell: wanted[cell] for cell in cells}
            self.count = sum(self._count_rows(cell, runs) for cell, runs in self._runs.items())

    @property
    def cells(self) -> list[Cell]:
        return list(self._runs)

    def __iter__(self) -> Iterator[tuple[Cell, IntArray, IntArray]]:
        """Yield runs and their graphs' hashes, in the order of the keys."""
        failed = 0
        for cell, wanted in self._runs.items():
            for part in self._results.columns(cell, ["run", "graph_hash"], wanted):
                made = part.drop_null()
                failed += len(part) - len(made)
                if len(made):
                    yield cell, made["run"].to_numpy(), made["graph_hash"].to_numpy()
        if failed:
            log.warning("Left out: %s that gave no graph.", counted(failed, "run"))

    def _count_rows(self, cell: Cell, runs: IntArray | None) -> int:
        """Count the rows of these runs, or of all."""
        stored = [part.runs for part in self._results.parts if part.cell == cell]
        if runs is None:
            return sum(map(len, stored))
        found = np.zeros(len(runs), bool)
        for each in stored:
            found[slice(*np.searchsorted(runs, [each.start, each.stop]))] = True
        if not found.all():
            raise InputError(f"there is no run {runs[~found][0]} of {cell}; runs count from 0")
        return len(runs)


def _chosen_names(
    kind: str, given: Names, known: Iterable[str], points: dict[str, SweepPoint]
) -> set[str]:
    """The name of a sweep stands for all its entries."""
    meant = {name: [name] for name in known}
    for name, point in points.items():
        if point.sweep not in known:
            meant.setdefault(point.sweep, []).append(name)
    names = meant if given is None else given
    if isinstance(names, str) or not isinstance(names, Iterable):
        names = [names]
    return {each for name in names for each in meant[choose(kind, name, meant)]}


def _run_numbers(runs: object) -> IntArray:
    if isinstance(runs, str) or not isinstance(runs, Iterable):
        raise InputError(f"run must be a whole number or a list of them, not {shown(runs)}")
    return np.unique(np.fromiter((whole_number("run", r, 0, MAX_RUNS) for r in runs), np.int64))


def _runs_by_cell(rows: pd.DataFrame) -> dict[Cell, IntArray]:
    if not isinstance(rows, pd.DataFrame):
        raise InputError(f"rows must be a DataFrame, as load gives, not {type(rows).__name__}")
    keys = rows.reset_index(drop=set(KEY) <= set(rows.columns))
    for name in KEY:
        if name not in keys or keys[name].isna().any():
            raise InputError(f'each of the rows needs a "{name}"; keep {", ".join(KEY)}')
    cells = keys.groupby(["system", "model"], observed=True)["run"]
    return {Cell(str(system), str(model)): _run_numbers(runs) for (system, model), runs in cells}
