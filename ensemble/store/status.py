"""How far a study has come, and how many runs its precision asks for.

The precision is checked at fixed numbers of runs, and a check sees only the runs below its number.
So neither the workers, nor the order of batches, nor a crash can change where a system stops.
"""

from collections.abc import Iterator, Mapping
from dataclasses import astuple, dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ensemble.base.errors import counted
from ensemble.base.intervals import mean_interval, share_interval
from ensemble.base.wording import number
from ensemble.job.study import Goal
from ensemble.metrics.metric_table import COLUMNS


@dataclass(frozen=True)
class CellStatus:
    """The runs of one system and model."""

    system: str
    model: str
    done: int
    missing: int
    failed: int


@dataclass(frozen=True)
class Precision:
    """How near a system is to the job's `precision`."""

    system: str
    reached: bool
    runs: int
    """The runs that it stops at, or else those of its next check."""
    checked: int
    """The runs of its last check, or 0. The rest is of the widest interval that this found."""
    model: str | None
    metric: str | None
    margin: float | None
    """None if there were too few values."""
    asked: float | None

    def __str__(self) -> str:
        runs = counted(self.checked, "run")
        if self.reached:
            return f"{self.system} reached the precision after {runs}"
        if not self.checked:
            return f"{self.system} has not had its first check of the precision"
        stage = "stopped short of" if self.checked == self.runs else "has not yet reached"
        words = f"{self.system} {stage} the precision after {runs}"
        if self.metric is None:
            return f"{words}: no model has values of those metrics"
        if self.margin is None:
            return f"{words}: {self.model} has too few values of {self.metric}"
        margins = f"±{number(self.margin)}, not ±{self.asked:g}"
        return f"{words}: {self.metric} of {self.model} is known to {margins}"


@dataclass(frozen=True, eq=False)
class Status:
    """The state of a results folder.

    Attributes
    ----------
    done, missing, failed : int
        Runs that gave a graph, that have no row yet, and whose row holds an ``error``.
    cells : tuple
        The same three counts for each ``system`` and ``model``.
    damaged : tuple of str
        Files in ``metrics/`` that are not intact parts. Their runs count as missing.
    complete : bool
        Nothing is missing, failed or damaged.
    precision : tuple
        For each ``system`` that runs to a precision: whether it has ``reached`` it, and its
        ``runs``. Until it stops, only the runs up to its next check count as missing.
    """

    cells: tuple[CellStatus, ...]
    damaged: tuple[str, ...]
    precision: tuple[Precision, ...] = ()

    @property
    def done(self) -> int:
        return sum(cell.done for cell in self.cells)

    @property
    def missing(self) -> int:
        return sum(cell.missing for cell in self.cells)

    @property
    def failed(self) -> int:
        return sum(cell.failed for cell in self.cells)

    @property
    def complete(self) -> bool:
        return not (self.missing or self.failed or self.damaged)

    def __eq__(self, other: object) -> bool:  # a dataclass would tell a subclass apart
        return isinstance(other, Status) and astuple(self) == astuple(other)

    def __hash__(self) -> int:
        return hash(astuple(self))

    def __repr__(self) -> str:
        counts = f"done={self.done}, missing={self.missing}, failed={self.failed}"
        return f"Status({counts}, damaged={self.damaged})"


FEWEST_VALUES = 30
"""The spread of fewer says too little of the mean's."""


class _Margin(NamedTuple):
    over: float
    """The margin that the rows have, over the one that is asked for."""
    model: str
    metric: str
    margin: float | None


def check_precision(system: str, goal: Goal, rows: pd.DataFrame) -> Precision:
    """Go through the checks, up to the first that is passed or that lacks rows."""
    cells = {model: rows[rows["model"] == model] for model in goal.models}
    unbroken = min(int(np.sum(cell["run"] == np.arange(len(cell)))) for cell in cells.values())
    widest, checked = None, 0
    for runs in goal.checkpoints():
        if runs > unbroken:
            break
        widest, checked = max(_margins(goal, cells, runs), key=lambda w: w.over, default=None), runs
        if widest and widest.over <= 1:
            break
    model, metric, margin = widest[1:] if widest else (None, None, None)
    reached = widest is not None and widest.over <= 1
    asked = goal.margins[metric] if metric else None
    return Precision(system, reached, runs, checked, model, metric, margin, asked)


def expected_runs(goal: Goal, found: Precision) -> int | None:
    """Foresee where a system will stop. A margin falls with the root of the runs."""
    if found.reached or not found.checked:
        return found.runs if found.reached or found.runs == goal.most else None
    if found.margin is None or found.asked is None:
        return goal.most
    needed = found.checked * min(found.margin / found.asked, 1e9) ** 2
    return next((runs for runs in goal.checkpoints() if runs >= needed), goal.most)


def _margins(goal: Goal, cells: Mapping[str, pd.DataFrame], runs: int) -> Iterator[_Margin]:
    """A model without any value, such as the paths of one that never connects, has no say."""
    for model, cell in cells.items():
        for metric, asked in goal.margins.items():
            values = cell[metric].iloc[:runs].to_numpy(float, na_value=np.nan)
            values = values[np.isfinite(values)]
            if len(values) >= FEWEST_VALUES:
                mean = float(values.mean())
                is_share = COLUMNS.get(metric) is bool
                low, high = share_interval(mean, len(values)) if is_share else mean_interval(values)
                margin = max(high - mean, mean - low) if high > low else 0.0
                yield _Margin(margin / asked, model, metric, margin)
            elif len(values):
                yield _Margin(np.inf, model, metric, None)
