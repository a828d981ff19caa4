"""What a figure needs of a cell, in a size that does not grow with its runs."""

import math

import numpy as np
import pandas as pd
from pandas.api.types import is_integer_dtype

from ensemble.analysis.frames import as_floats
from ensemble.kernels import FloatArray
from ensemble.metrics.metric_table import metric_for

Histogram = tuple[FloatArray, FloatArray]
"""Heights of at most 1, and the edges of their bins."""

_BINS = 28
_TRAITS = ("edges", "components", "lcc_diameter", "lcc_avg_path", "clustering", "assortativity")


def histogram(column: pd.Series) -> Histogram | None:
    """Bin a column's values, unless it has none or they are all the same."""
    values = as_floats(column)
    values = values[~np.isnan(values)]
    if len(values) == 0 or np.ptp(values) <= 1e-9 * np.abs(values).max():
        return None
    logarithmic = metric_for(str(column.name)).logarithmic
    distinct = np.unique(values)
    low, high = distinct[0], distinct[-1]
    steps = (distinct - low) / max(np.diff(distinct).min(), (high - low) / 1e6)
    many = is_integer_dtype(column) or (steps.max() > 8 and not logarithmic)
    if many and np.abs(steps - np.round(steps)).max() < 1e-6:
        # Counts and shares lie on a lattice, and each bin must span equally many of its points.
        points = round(steps.max()) + 1
        per_bin = math.ceil(points / _BINS)
        width = (high - low) / (points - 1)
        edges = low + width * (per_bin * np.arange(math.ceil(points / per_bin) + 1) - 0.5)
    else:
        bins = min(_BINS, 2 + int(len(values) ** 0.5))
        edges = (np.geomspace if logarithmic else np.linspace)(low, high, bins + 1)
    counts, _ = np.histogram(values, edges)
    return counts / counts.max(), edges


def typical_run(cell: pd.DataFrame) -> int | None:
    """Return the first run that is nearest to the cell's medians, in standard deviations."""
    made = cell[cell["error"].isna()]
    if made.empty:
        return None
    traits = made[[*_TRAITS, "spectral_gap"]].astype(float)
    spread = traits.std()
    deviations = (traits - traits.median()).abs() / spread.where(spread > 1e-9 * traits.max().abs())
    return int(made["run"].iloc[deviations.fillna(1).sum(axis=1).argmin()])
