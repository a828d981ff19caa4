"""The metrics by name, and the columns that every study has."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple

import networkx as nx

from ensemble.base.entries import Entry
from ensemble.grid.matching import place
from ensemble.grid.sites import Sites
from ensemble.kernels import Edges
from ensemble.metrics import layer_metrics
from ensemble.metrics.betweenness import max_betweenness
from ensemble.metrics.conversion import to_networkx
from ensemble.metrics.layer import Layer

SHARE = (0, 1)


@dataclass
class MetricInput:
    """One graph, in each form that a metric may need. A form is made when it is first asked for."""

    nodes: int
    edges: Edges
    multigraph: bool = False
    sites: Sites | None = None
    placement: Layer | int | None = None
    """The graph on the sites, or the seed for matching it to them, or None if node i is site i."""
    seed: int = 0
    """The run's seed, which all models share. It decides what fails."""

    @property
    def graph(self) -> nx.Graph:
        """A new copy each time, since a user's function may change it."""
        return to_networkx(self.nodes, self.edges, multigraph=self.multigraph)

    @cached_property
    def layer(self) -> Layer | None:
        if isinstance(self.placement, Layer):
            return self.placement
        if self.sites is None:
            return None
        if self.placement is None:
            return Layer(self.sites, self.edges)
        site_of_node = place(self.edges, self.sites.points, self.placement)[1]
        return Layer(self.sites, site_of_node[self.edges])

    @property
    def layer_graph(self) -> nx.Graph | None:
        return self.layer and self.layer.to_graph(multigraph=self.multigraph)

    @property
    def links(self) -> Edges:
        """The edges between the sites or, if there are none, between the nodes."""
        return self.layer.links if self.layer else self.edges


class Output(NamedTuple):
    """One column that a metric gives: a number, or a list of them, in each row."""

    name: str
    """What follows the metric's name in the column's, after "_". The metric's own has none."""
    label: str
    per: Literal["graph", "scenario", "site"] = "graph"
    baseline: bool = False
    """It is the same for all models of a run, and the report draws it beside them."""
    option: str | None = None
    """It is given only if this option is set."""


@dataclass(frozen=True, kw_only=True)
class Metric(Entry):
    """A measurement of a graph. Its `needs` are attributes of a `MetricInput`."""

    needs: tuple[str, ...] = ("nodes", "edges")
    outputs: tuple[Output, ...] = ()
    """With these beside its value, the function returns a mapping by name, in which "" is that."""
    kind: type[int] | type[float] | type[bool] = float
    bounds: tuple[float, float] = (0, math.inf)
    grid: Literal["unused", "optional", "required"] = "unused"
    """If one is required, the metric is null for a system without a grid."""
    electrical: bool = False
    """It may solve power flows, so a results folder keeps the grid's electrical data."""
    uses_lengths: bool = False
    """Its value may depend on the lengths of the links."""
    seeded: bool = False
    """Its value depends on the run's seed."""
    failure_cost: bool = False
    """It says what failures cost, which the report compares in paired runs."""
    size_free: bool = False
    """A real network's value can be compared with graphs of other sizes, if it is `fitted`."""
    logarithmic: bool = False
    """Its values are drawn on such a scale."""
    fitted: bool = False
    """An extra metric that `fit` measures unasked, and that can be a model's target."""
    why_null: str | Callable[[Layer], str] = "its function gave no value"
    usual: tuple[float, float, str] | None = None
    """The range of its values on some kind of real network, and words for that kind."""

    @property
    def uses_grid(self) -> bool:
        return self.grid != "unused"

    def outputs_with(self, options: Mapping[str, Any]) -> list[Output]:
        """Return all that it gives with these options, its own value first."""
        asked = [each for each in self.outputs if not each.option or options.get(each.option)]
        return [Output("", self.label), *asked]

    def measure(self, inputs: MetricInput, settings: Mapping[str, Any]) -> Mapping[str, Any]:
        """Return the outputs by name, or none without a grid that is required."""
        if self.grid == "required" and inputs.sites is None:
            return {}
        found = self.run(inputs, settings)
        return found if self.outputs else {"": found}

    def value(self, inputs: MetricInput, options: Mapping[str, Any]) -> float:
        """Return its own value for one graph, or NaN."""
        return float(self.measure(inputs, self.settings(options, inputs)).get("", math.nan))


def _table(*metrics: Metric) -> dict[str, Metric]:
    return {metric.name: metric for metric in metrics}


_NO_PATHS = "the graph is disconnected, or has one node"
_NO_LINKS = "no link joins two nodes"

METRICS = _table(
    Metric("nodes", "Nodes", kind=int),
    Metric("edges", "Edges", kind=int),
    Metric("max_degree", "Maximum degree", kind=int),
    Metric("density", "Edges per node", size_free=True),
    Metric("simple", "Simple", kind=bool, bounds=SHARE, size_free=True),
    Metric("connected", "Connected", kind=bool, bounds=SHARE, size_free=True),
    Metric("components", "Components", kind=int),
    Metric("largest_component", "Share in largest component", bounds=SHARE, size_free=True),
    Metric("diameter", "Diameter", kind=int, why_null=_NO_PATHS),
    Metric("avg_path", "Average path", why_null=_NO_PATHS),
    Metric("lcc_diameter", "Diameter of largest component", kind=int, why_null=_NO_LINKS),
    Metric("lcc_avg_path", "Average path in largest component", why_null=_NO_LINKS),
    Metric("clustering", "Clustering", bounds=SHARE, size_free=True),
    Metric("transitivity", "Transitivity", bounds=SHARE, size_free=True),
    Metric(
        "assortativity",
        "Assortativity",
        bounds=(-1, 1),
        size_free=True,
        why_null="the degrees at the links' ends do not vary",
    ),
    Metric("spectral_gap", "Spectral gap", bounds=(0, 2), logarithmic=True, why_null=_NO_LINKS),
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


def _of_layer(function: Any, label: str, **more: Any) -> Metric:
    return Metric(function.__name__, label, function, needs=("layer",), grid="required", **more)


_of_lengths = partial(
    _of_layer, uses_lengths=True, why_null="there is no link, or one has no length"
)
_of_delays = partial(_of_lengths, why_null=layer_metrics.why_no_delay)

LAYER_METRICS = _table(
    _of_lengths(layer_metrics.wire_length, "Total length of links"),
    _of_lengths(layer_metrics.longest_link, "Longest link"),
    _of_lengths(
        layer_metrics.wire_ratio,
        "Length over the shortest tree's",
        usual=(1.15, 1.45, "real fibre along power lines"),
        why_null="the sites have one position, or positions in another unit than the lengths",
    ),
    _of_layer(
        layer_metrics.along_grid,
        "Share of links along a branch",
        why_null="there are no links or no branches; give the grid (--grid)",
    ),
    _of_layer(layer_metrics.max_hops, "Most hops to a center", why_null="a site reaches no center"),
    _of_delays(layer_metrics.mean_delay, "Mean delay to a center, ms"),
    _of_delays(layer_metrics.max_delay, "Largest delay to a center, ms"),
    _of_layer(
        layer_metrics.protected,
        "Share of sites with a second path",
        why_null="every site is a center",
    ),
)

EXTRA_METRICS = _table(
    Metric("max_betweenness", "Peak betweenness", max_betweenness, bounds=SHARE, fitted=True),
    *LAYER_METRICS.values(),
)
"""These are measured only when they are asked for, as are those of `failures`."""

FITTED_METRICS = METRICS | {name: each for name, each in EXTRA_METRICS.items() if each.fitted}
"""What is known of a real network, and so what a model can aim at."""

PAPER_METRICS = ("diameter", "avg_path", "clustering", "assortativity", "spectral_gap")


def metric_for(column: str) -> Metric:
    """Return the entry that a column's name tells. Any other name may be a user's, for anything."""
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
