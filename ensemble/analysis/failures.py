"""What a failure metric shows: each model's mean, the paired differences, and the tail."""

from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from ensemble.analysis.comparison import Estimate, paired_difference
from ensemble.analysis.tables import as_floats
from ensemble.job.variants import Variant
from ensemble.kernels import FloatArray

LOSS_SIZES = np.geomspace(1e-3, 1, 121)
"""The losses at which the tail is kept, so that its size does not grow with the runs."""
LARGE_LOSS = 0.05


class Losses(NamedTuple):
    """A failure metric's values with one model."""

    estimate: Estimate
    tail: FloatArray | None = None
    """The share of the scenarios that lose more than each of LOSS_SIZES."""
    large: float | None = None
    """The same for LARGE_LOSS."""

    @classmethod
    def of_scenarios(cls, runs: pd.Series) -> "Losses":
        losses = np.stack(runs.to_list())
        ordered = np.sort(losses, axis=None)
        *tail, large = 1 - ordered.searchsorted([*LOSS_SIZES, LARGE_LOSS], "right") / losses.size
        return cls(Estimate.of(losses.mean(axis=1)), np.array(tail), large)


@dataclass(frozen=True)
class FailureAnalysis:
    """One failure metric on one system. `models` are in ascending order of their means."""

    metric: Variant
    models: dict[str, Losses]
    baselines: dict[str, Losses]
    """What no layer changes, such as the losses with perfect control and with none, by label."""
    differences: dict[tuple[str, str], Estimate]
    """The first model less the second, in the same runs. The first has the larger mean."""


def analyse_failures(
    metric: Variant, rows: pd.DataFrame, comparisons: pd.DataFrame
) -> FailureAnalysis:
    """Analyse one system's rows, of which some have a value of the metric."""
    rows = rows[rows[metric.name].notna()]
    models, baselines = {}, {}
    lists = {name: each for name, each in metric.columns.items() if each.per == "scenario"}
    own = [name for name, output in lists.items() if not output.baseline]
    for model, cell in rows.groupby("model"):
        means = Losses(Estimate.of(as_floats(cell[metric.name])))
        models[model] = Losses.of_scenarios(cell[own[0]]) if own else means
    for column, output in lists.items():
        if output.baseline:
            baselines[output.label] = Losses.of_scenarios(rows.drop_duplicates("run")[column])
    models = dict(sorted(models.items(), key=lambda item: item[1].estimate.mean))
    differences = {
        (high, low): difference
        for low, high in combinations(models, 2)
        if (difference := paired_difference(comparisons, metric.name, high, low))
    }
    return FailureAnalysis(metric, models, baselines, differences)
