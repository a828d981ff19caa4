"""What the report says of a failure's cost: the means, their paired differences, and the tail."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ensemble.analysis.frames import as_floats
from ensemble.base.intervals import mean_interval
from ensemble.job.variants import Variant
from ensemble.kernels import FloatArray

SIZES = np.geomspace(1e-3, 1, 121)
"""The losses at which the tail is kept, so that its size does not grow with the runs."""
LARGE_LOSS = 0.05
BOUNDS = ("perfect control", "no control")


class Estimate(NamedTuple):
    """A mean over runs and, with two or more, its 95% interval."""

    mean: float
    interval: tuple[float, float] | None

    @classmethod
    def of(cls, values: FloatArray) -> "Estimate":
        return cls(float(values.mean()), mean_interval(values) if len(values) > 1 else None)

    @property
    def ends(self) -> tuple[float, float]:
        return self.interval or (self.mean, self.mean)


class Outcome(NamedTuple):
    estimate: Estimate
    tail: FloatArray | None = None
    """The share of the scenarios that lose more than each of SIZES."""
    large: float | None = None
    """The same for LARGE_LOSS."""

    @classmethod
    def of_scenarios(cls, runs: pd.Series) -> "Outcome":
        losses = np.stack(runs.to_list())
        ordered = np.sort(losses, axis=None)
        *tail, large = 1 - np.searchsorted(ordered, [*SIZES, LARGE_LOSS], "right") / losses.size
        return cls(Estimate.of(losses.mean(axis=1)), np.array(tail), large)


@dataclass(frozen=True)
class Cost:
    """One metric on one system. `models` are in ascending order of their means."""

    metric: Variant
    models: dict[str, Outcome]
    bounds: dict[str, Outcome]
    """Of a blackout: BOUNDS, under the same failures."""
    differences: dict[tuple[str, str], Estimate]
    """The first model less the second, in the same runs. The first has the larger mean."""


def cost_of(metric: Variant, rows: pd.DataFrame, comparisons: pd.DataFrame) -> Cost | None:
    rows = rows[rows[metric.name].notna()]
    if rows.empty:
        return None
    models, bounds = {}, {}
    lists = {name: each for name, each in metric.columns.items() if each.per == "scenario"}
    own = [name for name, each in lists.items() if not each.baseline]
    for model, cell in rows.groupby("model"):
        plain = Outcome(Estimate.of(as_floats(cell[metric.name])))
        models[model] = Outcome.of_scenarios(cell[own[0]]) if own else plain
    for column, output in lists.items():
        if output.baseline:
            bounds[output.label] = Outcome.of_scenarios(rows.drop_duplicates("run")[column])
    models = dict(sorted(models.items(), key=lambda item: item[1].estimate.mean))

    order, differences = list(models), {}
    for row in comparisons[
        (comparisons.metric == metric.name) & (comparisons.pairs > 0)
    ].itertuples():
        low, high = sorted([row.model_a, row.model_b], key=order.index)
        sign = 1 if high == row.model_a else -1
        ends = None if row.pairs < 2 else sorted([sign * row.ci_low, sign * row.ci_high])
        differences[high, low] = Estimate(
            sign * row.mean_diff, (ends[0], ends[1]) if ends else None
        )
    pairs = sorted(differences, key=lambda pair: (order.index(pair[1]), order.index(pair[0])))
    return Cost(metric, models, bounds, {pair: differences[pair] for pair in pairs})
