"""Measure the metrics that every graph has, and return them by name."""

import math
from collections.abc import Iterable
from dataclasses import astuple, dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ensemble.kernels import Edges, FloatArray, IntArray
from ensemble.metrics.batch import local_metrics, measure_into
from ensemble.metrics.metric_table import METRICS


@dataclass(frozen=True, repr=False, eq=False)
class Metrics:
    """The metrics of one graph. An undefined value is None.

    Each extra metric that was asked for is one more attribute.

    Attributes
    ----------
    nodes, edges, max_degree : int
        Parallel edges and loops count, and a loop adds 2 to its node's degree.
    density : float
        Edges per node.
    simple, connected : bool
        Whether there is no loop or parallel edge, and whether there is one component.
    components : int
        The number of components.
    largest_component : float
        The share of the nodes that it holds.
    diameter : int or None
        The greatest distance between distinct nodes; None if the graph is disconnected.
    avg_path : float or None
        The mean of those distances.
    lcc_diameter, lcc_avg_path
        The same in the largest component; of equals, the one that holds the lowest node.
    clustering, transitivity : float
        The mean local clustering (0 at a node with under two neighbours), and the share of
        connected triples that are closed. Loops are dropped and parallel edges merged.
    assortativity : float or None
        The Pearson correlation of the degrees at the ends of an edge; None if they do not vary.
    spectral_gap : float or None
        The smallest non-zero eigenvalue of the normalised Laplacian, over all components.
    bridges, cut_nodes : int
        The edges and the nodes whose loss splits a component. A doubled edge is no bridge.
    core_nodes : int
        The nodes in the 2-core, with loops dropped and parallel edges merged.
    """

    nodes: int
    edges: int
    max_degree: int
    density: float
    simple: bool
    connected: bool
    components: int
    largest_component: float
    diameter: int | None
    avg_path: float | None
    lcc_diameter: int | None
    lcc_avg_path: float | None
    clustering: float
    transitivity: float
    assortativity: float | None
    spectral_gap: float | None
    bridges: int
    cut_nodes: int
    core_nodes: int

    def as_dict(self) -> dict[str, int | float | bool | None]:
        """Return the values by name, in the order of the results table's columns."""
        return dict(vars(self))

    def __repr__(self) -> str:
        return f"Metrics({', '.join(f'{name}={value}' for name, value in vars(self).items())})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Metrics) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash(astuple(self))


def measure_one(nodes: int, edges: Edges) -> Metrics:
    measure_into(nodes, edges, row := np.empty(len(METRICS)))
    metrics = object.__new__(Metrics)  # a frozen class is slow to set field by field
    fields = vars(metrics)
    for (name, metric), value in zip(METRICS.items(), row.tolist(), strict=True):
        fields[name] = None if math.isnan(value) else metric.kind(value)
    return metrics


def measure_some(nodes: int, edges: Edges, names: Iterable[str]) -> dict[str, Any]:
    """Return at least those of METRICS that are named, and compile no others if that can be."""
    local = "clustering", "transitivity", "assortativity"
    if not set(names) <= set(local):
        return measure_one(nodes, edges).as_dict()
    values = [None if math.isnan(value) else value for value in local_metrics(nodes, edges)]
    return dict(zip(local, values, strict=True))


def measure_many(nodes: int, edges: Edges, offsets: IntArray) -> FloatArray:
    """Measure graphs of `nodes` nodes each; graph g has the edges offsets[g]:offsets[g + 1].

    The result has a row for each graph and a column for each of METRICS, with NaN where a value is
    undefined. A row depends on its own graph alone.
    """
    values = np.empty((len(offsets) - 1, len(METRICS)))
    # A compiled loop would save a microsecond for each graph, and take seconds to compile.
    for row, (first, end) in zip(values, pairwise(offsets.tolist()), strict=True):
        measure_into(nodes, edges[first:end], row)
    return values
