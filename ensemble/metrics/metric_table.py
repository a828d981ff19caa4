"""The metrics by name, and the columns that every study has."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ensemble.base.entries import Entry
from ensemble.metrics import centers, wires
from ensemble.metrics.betweenness import max_betweenness
from ensemble.metrics.inputs import MetricInput

SHARE = (0, 1)


@dataclass(frozen=True, kw_only=True)
class Metric(Entry):
    """One column of measurements. Its inputs are the attributes of a `MetricInput`."""

    needs: tuple[str, ...] = ("nodes", "edges")
    kind: type[int] | type[float] | type[bool] = float
    bounds: tuple[float, float] = (0, math.inf)
    size_free: bool = False
    """A real network's value can be compared with graphs of other sizes, if it is `fitted`."""
    logarithmic: bool = False
    """Its values are drawn on such a scale."""
    fitted: bool = False
    """An extra metric that `fit` measures unasked, and that can be a model's target."""
    electrical: bool = False
    """It solves power flows, so a results folder must keep the grid's electrical data."""
    details: tuple[str, ...] = ()
    """Its function gives a row of scenarios for each of these. The value is the first's mean."""
    usual: tuple[float, float, str] | None = None
    """The range of its values on some kind of real network, and words for that kind."""

    @property
    def needs_grid(self) -> bool:
        """It is null for a system without one."""
        return "sites" in self.needs

    def column(self, inputs: MetricInput, settings: Mapping[str, Any]) -> tuple[float, Any]:
        """Return the value, or NaN, and any details."""
        if self.needs_grid and inputs.sites is None:
            return math.nan, [None] * len(self.details)
        found = self.run(inputs, settings)
        return (float(found[0].mean()), found) if self.details else (float(found), ())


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

_PLACED = ("sites", "links")
_CONTROLLED = ("sites", "links", "centers")

LAYER_METRICS = _table(
    Metric("wire_length", "Total length of links", wires.wire_length, needs=_PLACED),
    Metric("longest_link", "Longest link", wires.longest_link, needs=_PLACED),
    Metric(
        "wire_ratio",
        "Length over the shortest tree's",
        wires.wire_ratio,
        needs=_PLACED,
        usual=(1.15, 1.45, "real fibre along power lines"),
    ),
    Metric("along_grid", "Share of links along a branch", wires.along_grid, needs=_PLACED),
    Metric("max_hops", "Most hops to a center", centers.max_hops, needs=_CONTROLLED),
    Metric("mean_delay", "Mean delay to a center, ms", wires.mean_delay, needs=_CONTROLLED),
    Metric("max_delay", "Largest delay to a center, ms", wires.max_delay, needs=_CONTROLLED),
    Metric("protected", "Share of sites with a second path", centers.protected, needs=_CONTROLLED),
)

EXTRA_METRICS = _table(
    Metric("max_betweenness", "Peak betweenness", max_betweenness, bounds=SHARE, fitted=True),
    *LAYER_METRICS.values(),
)
"""These are measured only when they are asked for, as are those of `failures`."""

FITTED_METRICS = METRICS | {name: line for name, line in EXTRA_METRICS.items() if line.fitted}
"""What is known of a real network, and so what a model can aim at."""

PAPER_METRICS = ("diameter", "avg_path", "clustering", "assortativity", "spectral_gap")


def metric_for(column: str) -> Metric:
    """Return the line that a column's name tells. Any other name may be a user's, for anything."""
    ours = FITTED_METRICS.get(column) or OUTCOMES.get(column)
    return ours or Metric(column, column, bounds=(-math.inf, math.inf))


def label(column: str) -> str:
    return metric_for(column).label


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
