"""Measure one graph with whatever a job can."""

import logging
import math
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import networkx as nx

from ensemble.base.arguments import File
from ensemble.base.errors import InputError, prefixed
from ensemble.failures.draws import failure_seed
from ensemble.formats.grids.read_grid import GridSource, Snapshot, as_grid
from ensemble.formats.networks.read_network import Columns, read_network
from ensemble.grid.buses import Grid
from ensemble.grid.plane import grid_under
from ensemble.grid.sites import Centers
from ensemble.job.resolve import metrics_of
from ensemble.job.schema import Job
from ensemble.job.variants import Variant
from ensemble.kernels.memory import memory_kept
from ensemble.metrics.conversion import edge_array
from ensemble.metrics.layer import layer_on
from ensemble.metrics.measuring import Metrics, measure_one
from ensemble.metrics.metric_table import METRICS, MetricInput

log = logging.getLogger(__name__)


def measure(
    graph: nx.Graph | File,
    extra_metrics: Sequence[Any] = (),
    *,
    grid: Grid | GridSource | None = None,
    coordinates: File | None = None,
    geographic: bool | None = None,
    snapshot: Snapshot = None,
    centers: Centers = None,
    seed: int | None = None,
    format: str | None = None,
    columns: Columns = None,
) -> Metrics:
    """Measure a graph.

    Parameters
    ----------
    graph : networkx.Graph or path
        An undirected graph with at least one node, or a file of one. Paths count hops.
        The metrics of a layer take each link's own ``length`` and ``delay`` where it has them.
    extra_metrics : list
        As in a job: names, your own functions, or dicts with ``name``, ``metric`` and options.
    grid : Grid, or what `read_grid` takes, optional
        The grid whose buses or substations are the graph's nodes. Lengths and delays need none
        if the nodes have positions.
    coordinates, geographic, snapshot
        As in `read_grid`.
    centers : list of bus ids, or {"count": k}, optional
        By default, the nodes whose ``center`` is true, or else the one that `build` would take.
    seed : int, optional
        Decides what fails. By default, a replayed graph meets the failures of its row, and any
        other those of the seed 2022.
    format, columns
        For a file, as in `read_network`.

    Returns
    -------
    Metrics
        One attribute for each metric, None where it is undefined.

    Raises
    ------
    InputError
        If `graph` is not a networkx graph, or is directed, empty or too large, or if it lacks
        what an extra metric needs.

    Notes
    -----
    Paths are exact, and the spectral gap has a relative error of at most 1e-8.
    Memory is linear in the size of the graph. Time is at least quadratic in its 2-core.

    Examples
    --------
    >>> import networkx as nx
    >>> metrics = measure(nx.cycle_graph(6))
    >>> metrics.diameter, metrics.avg_path, round(metrics.spectral_gap, 8)
    (3, 1.8, 0.5)
    >>> metrics.assortativity is None
    True
    >>> measure(nx.lollipop_graph(3, 2), ["max_hops", "protected"], centers=[0]).protected
    0.5
    """
    plain = grid is coordinates is centers is seed is None and geographic is snapshot is None
    if plain and extra_metrics == () and isinstance(graph, nx.Graph):  # spare checking an empty job
        with memory_kept():
            return measure_one(*edge_array(graph))
    listed = [extra_metrics] if isinstance(extra_metrics, str | dict) else extra_metrics
    extras = metrics_of(Job(extra_metrics=listed), Path())
    if isinstance(graph, str | os.PathLike):
        graph = read_network(graph, format=format, columns=columns)
    bare = MetricInput(*edge_array(graph), graph.is_multigraph(), seed=failure_seed(graph, seed))
    case = as_grid(grid, coordinates=coordinates, geographic=geographic, snapshot=snapshot)
    with memory_kept():
        values = dict(_extra_values(graph, bare, extras, case, centers))
        metrics = measure_one(bare.nodes, bare.edges)
    for name in (name for name, value in vars(metrics).items() if value is None):
        log.info("%s is undefined: %s.", name, METRICS[name].why_null)
    vars(metrics).update(values)
    return metrics


def _extra_values(
    graph: nx.Graph, bare: MetricInput, extras: list[Variant], grid: Grid | None, centers: Centers
) -> Iterator[tuple[str, float | None]]:
    """Positions alone give a network lengths, but do not make it a layer with control centers."""
    if not extras and grid is None and centers is None:
        return
    layer = layer_on(graph, grid, centers)
    placed = MetricInput(layer.nodes, layer.links, bare.multigraph, layer.sites, layer, bare.seed)
    is_layer = grid is not None or centers is not None or len(layer.own_centers) > 0
    has_lengths = layer.own_lengths is not None or layer.own_delays is not None
    for extra in extras:
        metric = extra.entry()
        inputs = placed if metric.grid == "required" or (metric.uses_grid and is_layer) else bare
        with prefixed(str(extra)):
            if metric.grid == "required" and not (is_layer or has_lengths or grid_under(graph)):
                raise InputError("it needs a grid, or positions on the graph's nodes")
            value = metric.value(inputs, extra.options)
        if math.isnan(value):
            why = metric.why_null(layer) if callable(metric.why_null) else metric.why_null
            log.info("%s is undefined: %s.", extra.name, why)
        yield extra.name, None if math.isnan(value) else value
