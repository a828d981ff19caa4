"""Decide from a system's rows alone how many runs its goal asks for.

The checks come at fixed numbers of runs, and each sees only the runs below its number. So neither
the workers, nor the order of batches, nor a crash can change where a system stops.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ensemble.base.intervals import mean_interval, share_interval
from ensemble.job.study import Goal
from ensemble.metrics.metric_table import COLUMNS
from ensemble.store.status import Precision

FEWEST_VALUES = 30
"""The spread of fewer says too little of the mean's."""


class _Width(NamedTuple):
    over: float
    """The margin that the rows have, over the one that is asked for."""
    model: str
    metric: str
    margin: float | None


def judge(system: str, goal: Goal, rows: pd.DataFrame) -> Precision:
    """Go through the checks, up to the first that is passed or that lacks rows."""
    cells = {model: rows[rows["model"] == model] for model in goal.models}
    unbroken = min(int(np.sum(cell["run"] == np.arange(len(cell)))) for cell in cells.values())
    widest, checked = None, 0
    for runs in goal.checkpoints():
        if runs > unbroken:
            break
        widest, checked = max(_widths(goal, cells, runs), key=lambda w: w.over, default=None), runs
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


def _widths(goal: Goal, cells: Mapping[str, pd.DataFrame], runs: int) -> Iterator[_Width]:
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
                yield _Width(margin / asked, model, metric, margin)
            elif len(values):
                yield _Width(np.inf, model, metric, None)
