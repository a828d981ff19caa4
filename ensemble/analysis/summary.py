"""Describe each metric's distribution, and where the real network's value falls in it."""

import logging
import math

import numpy as np
import pandas as pd
from pandas.api.types import is_integer_dtype

from ensemble.analysis.comparison import TIE_TOLERANCE
from ensemble.analysis.tables import (
    as_floats,
    is_share,
    metric_columns,
    repeated_keys,
    typed_frame,
    with_key_columns,
)
from ensemble.base.intervals import mean_interval, share_interval
from ensemble.degrees.reference import Reference, as_reference
from ensemble.kernels import FloatArray
from ensemble.metrics.metric_table import metric_for

_QUANTILES = {"q05": 0.05, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q95": 0.95}
_STATISTICS = ["mean", "std", "ci_low", "ci_high", *_QUANTILES, "reference", "reference_percentile"]
_DTYPES = {
    **dict.fromkeys(["system", "model", "metric"], "str"),
    **dict.fromkeys(["count", "missing"], "int64"),
    **dict.fromkeys(_STATISTICS, "Float64"),
}

log = logging.getLogger(__name__)


def summarize(table: pd.DataFrame, reference: Reference | None = None) -> pd.DataFrame:
    """Summarise every metric for each system and model.

    Parameters
    ----------
    table : pandas.DataFrame
        Rows from `load`, filtered in any way. Every numeric or boolean column is a metric,
        except ``run``, ``seed`` and ``graph_hash``.
    reference : Reference, optional
        The real network. Without it the two reference columns are null.

    Returns
    -------
    pandas.DataFrame
        One row per system, model and metric, over the values that are not null. The 95% interval
        of a mean is Student's, and that of a share is Wilson's.

    Notes
    -----
    If a run has several rows, as after ``explode``, there is a message and the intervals are null.

    Examples
    --------
    >>> table = pd.DataFrame({"system": "s", "model": "m", "clustering": [0.02, 0.04, 0.09, None]})
    >>> summary = summarize(table, reference=Reference.paper())
    >>> summary[["metric", "count", "missing", "mean", "reference"]]
           metric  count  missing  mean  reference
    0  clustering      3        1  0.05       0.05
    """
    table = with_key_columns(table, ["system", "model"])
    if repeated := repeated_keys(table, ["system", "model"]):
        log.warning("%s", repeated)
    if reference is not None and "nodes" not in table:
        log.warning("Without the nodes column, reference values that depend on size are null.")
    metrics, rows = metric_columns(table), []
    for (system, model), cell in table.groupby(["system", "model"], observed=True):
        real = {} if reference is None else reference_values(as_reference(reference), _nodes(cell))
        for metric in metrics:
            row = _describe(as_floats(cell[metric]), is_share(cell[metric]), real.get(metric))
            row |= {"ci_low": None, "ci_high": None} if repeated else {}
            rows.append({"system": system, "model": model, "metric": metric, **row})
    return typed_frame(rows, _DTYPES)


def _nodes(cell: pd.DataFrame) -> int | None:
    sizes = cell["nodes"].dropna().unique() if "nodes" in cell else []
    return int(sizes[0]) if len(sizes) == 1 else None


def _describe(values: FloatArray, of_share: bool, real: float | None) -> dict[str, float | None]:
    sample = np.sort(values[~np.isnan(values)])  # so that rounding does not depend on row order
    count = len(sample)
    row: dict[str, float | None] = {"count": count, "missing": len(values) - count}
    row["reference"] = real
    if count == 0:
        return row
    constant = sample[0] == sample[-1]
    row["mean"] = mean = sample[0] if constant else sample.mean()
    row |= zip(_QUANTILES, np.quantile(sample, list(_QUANTILES.values())), strict=True)
    if count > 1:
        row["std"] = 0.0 if constant else sample.std(ddof=1)
        row["ci_low"], row["ci_high"] = mean_interval(sample)
    if of_share:
        row["ci_low"], row["ci_high"] = share_interval(mean, count)
    if real is not None:
        row["reference_percentile"] = percentile_of(real, sample)
    return row


def reference_values(reference: Reference, nodes: int | None) -> dict[str, float]:
    """Return the real network's values that a graph of `nodes` nodes can be held against."""
    values = {
        name: getattr(reference, name) for name in ("nodes", "edges", "max_degree", "density")
    }
    known = reference.metrics
    if known.get("connected"):
        values |= {"components": 1, "largest_component": 1}
        values |= {f"lcc_{name}": known[name] for name in ("diameter", "avg_path") if name in known}
    values |= known
    return {
        name: float(value)
        for name, value in values.items()
        if nodes == reference.nodes or metric_for(name).size_free
    }


def percentile_of(value: float, sample: FloatArray) -> float:
    """Return the share of `sample` below `value`, from 0 to 100, with ties counted half.

    >>> percentile_of(2, np.array([1.0, 2.0, 2.0, 5.0, 6.0]))
    40.0
    """
    tied = np.isclose(sample, value, rtol=TIE_TOLERANCE, atol=1e-14)
    return float(100 * (np.sum((sample < value) & ~tied) + np.sum(tied) / 2) / len(sample))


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
