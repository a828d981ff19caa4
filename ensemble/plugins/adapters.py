"""Give a user's function a line like those of our tables, which checks what comes back."""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Real
from typing import Any

import networkx as nx
import numpy as np

from ensemble.base.errors import InputError, described
from ensemble.kernels import Edges, IntArray
from ensemble.metrics.conversion import edge_array
from ensemble.metrics.metric_table import Metric
from ensemble.models.built import Built
from ensemble.models.model_table import Model
from ensemble.plugins.loading import Plugin


class PluginError(Exception):
    """A user's function failed on one graph."""

    def __init__(self, culprit: str, cause: BaseException) -> None:
        super().__init__(f"{culprit}: {described(cause)}")
        self.culprit = culprit


def users_model(plugin: Plugin, role: str) -> Model:
    function = plugin.load()

    def build(degrees: IntArray, seed: int, /, **options: Any) -> Built:
        with _blamed_on(role):
            return Built(_as_edges(function(degrees.copy(), seed, **options), len(degrees)))

    line = _line(plugin, "degrees", "seed")
    return Model(plugin.name, "is your own", build, simple=None, connected=False, **line)


def users_metric(plugin: Plugin, role: str) -> Metric:
    function = plugin.load()

    def measure(*inputs: object, **options: Any) -> float:
        with _blamed_on(role):
            return _as_number(function(*inputs, **options))

    return Metric(plugin.name, plugin.name, measure, **_line(plugin, "graph"))


def _line(plugin: Plugin, *needs: str) -> dict[str, Any]:
    """Return what a user's function tells of itself."""

    def settle(**options: Any) -> dict[str, Any]:
        try:
            inspect.signature(plugin.load()).bind(*needs, **options)
        except TypeError as error:
            arguments = ", ".join([*needs, *options])
            raise InputError(f"cannot be called with ({arguments}): {error}") from None
        except ValueError:  # it is not written in Python, and does not say
            pass
        return options

    return {"needs": needs, "options": None, "settle": settle, "version": plugin.version()}


@contextmanager
def _blamed_on(culprit: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:  # the machine's failure, which another try may not meet
        raise
    except (Exception, SystemExit) as error:
        raise PluginError(culprit, error) from error


def _as_edges(graph: object, nodes: int) -> Edges:
    if isinstance(graph, nx.Graph):
        if graph.is_directed():
            raise TypeError("a model must return an undirected graph")
        if len(graph) != nodes:
            raise ValueError(f"the graph has {len(graph)} nodes, but there are {nodes} degrees")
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
