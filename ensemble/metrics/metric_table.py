"""The metrics by name, and the columns that every study has."""

import math
from dataclasses import dataclass

from ensemble.base.entries import Entry
from ensemble.metrics.betweenness import max_betweenness

SHARE = (0, 1)


@dataclass(frozen=True, kw_only=True)
class Metric(Entry):
    """One column of measurements. Its inputs are the attributes of a `Specimen`."""

    needs: tuple[str, ...] = ("nodes", "edges")
    kind: type[int] | type[float] | type[bool] = float
    bounds: tuple[float, float] = (0, math.inf)
    size_free: bool = False
    """A real network's value can be compared with graphs of other sizes."""
    logarithmic: bool = False
    """Its values are drawn on such a scale."""
    fitted: bool = False
    """An extra metric that `fit` measures unasked, and that can be a model's target."""


def _table(*metrics: Metric) -> dict[str, Metric]:
    return {metric.name: metric for metric in metrics}


METRICS = _table(
    Metric("nodes", "Nodes", kind=int),
    Metric("edges", "Edges", kind=int),
    Metric("max_degree", "Maximum degree", kind=int),
    Metric("density", "Edges per node", size_free=True),
    Metric("simple", "Simple", kind=bool, bounds=SHARE, size_free=True),
    Metric("connected", "Connected", kind=bool, bounds=SHARE, size_free=True),
    Metric("components", "Components", kind=int),
    Metric("largest_component", "Share in largest component", bounds=SHARE, size_free=True),
    Metric("diameter", "Diameter", kind=int),
    Metric("avg_path", "Average path"),
    Metric("lcc_diameter", "Diameter of largest component", kind=int),
    Metric("lcc_avg_path", "Average path in largest component"),
    Metric("clustering", "Clustering", bounds=SHARE, size_free=True),
    Metric("transitivity", "Transitivity", bounds=SHARE, size_free=True),
    Metric("assortativity", "Assortativity", bounds=(-1, 1), size_free=True),
    Metric("spectral_gap", "Spectral gap", bounds=(0, 2), logarithmic=True),
    Metric("bridges", "Bridges", kind=int),
    Metric("cut_nodes", "Cut nodes", kind=int),
    Metric("core_nodes", "Nodes in the 2-core", kind=int),
)
"""Every row has these, in this order. One kernel measures them all, so they name no function."""

OUTCOMES = _table(
    Metric("degree_error", "Degree error", kind=int),
    Metric("fallback", "Fallback", kind=bool),
    Metric("on_target", "On target", kind=bool),
)
"""What every row says of how its graph came about."""

EXTRA_METRICS = _table(
    Metric("max_betweenness", "Peak betweenness", max_betweenness, bounds=SHARE, fitted=True),
)
"""These are measured only when they are asked for."""

PAPER_METRICS = ("diameter", "avg_path", "clustering", "assortativity", "spectral_gap")


def line_of(column: str) -> Metric:
    """Return a column's line. One that a user has named keeps its name, and may hold any number."""
    ours = METRICS.get(column) or OUTCOMES.get(column) or EXTRA_METRICS.get(column)
    return ours or Metric(column, column, bounds=(-math.inf, math.inf))


def label(column: str) -> str:
    return line_of(column).label


KEY = ["system", "model", "run"]

COLUMNS: dict[str, type] = {
    "system": str,
    "model": str,
    "run": int,
    "seed": int,
    "graph_hash": int,
    **{name: metric.kind for name, metric in (METRICS | OUTCOMES).items()},
    "error": str,
}
