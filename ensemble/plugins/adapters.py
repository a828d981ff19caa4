"""Give a user's function a line like those of our tables, which checks what comes back."""

import inspect
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from numbers import Real
from typing import Any

import networkx as nx
import numpy as np

from ensemble.base.errors import InputError, described
from ensemble.grid.buses import Grid
from ensemble.grid.sites import Sites
from ensemble.kernels import Edges, IntArray
from ensemble.metrics.conversion import edge_array
from ensemble.metrics.layer_graph import specimen_of
from ensemble.metrics.metric_table import Metric
from ensemble.models.generated import Generated
from ensemble.models.model_table import Model
from ensemble.plugins.loading import Plugin


class PluginError(Exception):
    """A user's function failed on one graph."""

    def __init__(self, culprit: str, cause: BaseException) -> None:
        super().__init__(f"{culprit}: {described(cause)}")
        self.culprit = culprit


def users_model(plugin: Plugin, role: str, given: Mapping[str, Any]) -> Model:
    function = plugin.load()

    def build(
        degrees: IntArray, seed: int, sites: Sites | None = None, /, **options: Any
    ) -> Generated:
        with _blamed_on(role):
            graph = function(degrees.copy(), seed, **options, **_grid_of(sites))
            return Generated(_as_edges(graph, len(degrees), sites))

    line = _line(plugin, given, ("degrees", "seed"), on_grid=("degrees", "seed", "sites"))
    return Model(plugin.name, "is your own", build, simple=None, connected=False, **line)


def users_metric(plugin: Plugin, role: str, given: Mapping[str, Any]) -> Metric:
    function = plugin.load()

    def measure(graph: nx.Graph, sites: Sites | None = None, /, **options: Any) -> float:
        with _blamed_on(role):
            return _as_number(function(graph, **options, **_grid_of(sites)))

    line = _line(plugin, given, ("graph",), on_grid=("layer", "sites"))
    return Metric(plugin.name, plugin.name, measure, **line)


def _line(
    plugin: Plugin, given: Mapping[str, Any], needs: tuple[str, ...], on_grid: tuple[str, ...]
) -> dict[str, Any]:
    """Return what a user's function tells of itself.

    It asks for the grid by a parameter of that name which nothing else would fill.
    """
    line = {"needs": needs, "options": None, "version": plugin.version()}
    try:
        signature = inspect.signature(plugin.load())
    except ValueError:  # it is not written in Python, and does not say
        return line
    later = list(signature.parameters.values())[len(needs) :]
    empty = [p.name for p in later if p.default is p.empty and p.kind is not p.VAR_KEYWORD]
    grid = {"grid": None} if "grid" in empty and "grid" not in given else {}

    def resolve_options(**options: Any) -> dict[str, Any]:
        try:
            signature.bind(*needs, **options, **grid)
        except TypeError as error:
            arguments = ", ".join([*needs, *options, *grid])
            raise InputError(f"cannot be called with ({arguments}): {error}") from None
        return options

    return line | {"needs": on_grid if grid else needs, "resolve_options": resolve_options}


def _grid_of(sites: Sites | None) -> dict[str, Grid]:
    return {} if sites is None else {"grid": sites.grid}


@contextmanager
def _blamed_on(culprit: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:  # the machine's failure, which another try may not meet
        raise
    except (Exception, SystemExit) as error:
        raise PluginError(culprit, error) from error


def _as_edges(graph: object, nodes: int, sites: Sites | None) -> Edges:
    if isinstance(graph, nx.Graph):
        if graph.is_directed():
            raise TypeError("a model must return an undirected graph")
        if len(graph) != nodes:
            raise ValueError(f"the graph has {len(graph)} nodes, but there are {nodes} degrees")
        if sites is not None and set(map(str, graph)) == set(map(str, sites.grid.buses)):
            return specimen_of(graph, sites).edges
        if sites is not None and set(graph) != set(range(nodes)):
            raise ValueError("the graph's nodes must be grid.buses, or their positions from 0")
        return edge_array(graph)[1]
    edges = np.asarray(graph)
    if edges.size == 0:
        return np.empty((0, 2), np.int64)
    if edges.ndim != 2 or edges.shape[1] != 2 or edges.dtype.kind not in "iu":
        raise TypeError("a model must return a networkx graph, or integer edges of shape (m, 2)")
    if edges.min() < 0 or edges.max() >= nodes:
        raise ValueError(f"edges must join nodes from 0 to {nodes - 1}")
    return np.array(edges, np.int64, order="C")


def _as_number(value: object) -> float:
    """Return the metric's value, or NaN where it says that there is none."""
    if not isinstance(value, Real | np.bool_ | None):
        raise TypeError(f"a metric must return a number or None, not {type(value).__name__}")
    return float(value) if value is not None and np.isfinite(float(value)) else np.nan
