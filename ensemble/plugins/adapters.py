"""Make a user's function an entry like those of our tables, which checks what comes back."""

import inspect
import logging
import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from numbers import Real
from typing import Any

import networkx as nx
import numpy as np

from ensemble.base.errors import InputError, RunError, described
from ensemble.grid.sites import Sites
from ensemble.kernels import Edges
from ensemble.metrics.conversion import edge_array
from ensemble.metrics.layer import Layer
from ensemble.metrics.metric_table import Metric
from ensemble.models.generated import Generated
from ensemble.models.model_table import Model
from ensemble.plugins.loading import Plugin

log = logging.getLogger(__name__)


class PluginError(RunError):
    """A user's function failed on one graph."""

    def __init__(self, culprit: str, cause: BaseException) -> None:
        super().__init__(f"{culprit}: {described(cause)}")
        self.culprit = culprit


_ARGUMENTS = {"model": ("degrees", "seed"), "metric": ("graph",)}
"""What every function of a user's is called with."""
_ON_OFFER = {"model": ("grid",), "metric": ("grid", "seed")}
"""What it may ask for as well."""


def declared_entry(kind: str, name: str, asks_for: Collection[str]) -> Model | Metric:
    """Return what is known of a user's function without importing it."""
    on_grid = "grid" in asks_for
    if kind == "model":
        needs = ("degrees", "seed", "sites")
        promises: dict[str, Any] = {"simple": None, "connected": False}
        return Model(name, "is your own", needs=needs, options=None, on_sites=on_grid, **promises)
    return Metric(
        name,
        name,
        needs=("layer_graph" if on_grid else "graph", "seed", "sites"),
        options=None,
        bounds=(-math.inf, math.inf),
        grid="required" if on_grid else "unused",
        electrical=on_grid,
        uses_lengths=on_grid,
        seeded="seed" in asks_for,
    )


def requested_inputs(kind: str, plugin: Plugin, options: Collection[str]) -> tuple[str, ...]:
    """A function asks for an input by a parameter of that name which nothing else would fill."""
    if (signature := _signature(plugin)) is None:
        return ()
    later = list(signature.parameters.values())[len(_ARGUMENTS[kind]) :]
    optional = [p.name for p in later if p.default is not p.empty and p.name not in options]
    if kind == "metric" and "seed" in optional:
        log.warning("%s gets the run's seed only if its parameter has no default.", plugin.name)
    empty = [p.name for p in later if p.default is p.empty and p.kind is not p.VAR_KEYWORD]
    return tuple(name for name in _ON_OFFER[kind] if name in empty and name not in options)


def users_entry(kind: str, name: str, plugin: Plugin, asks_for: Collection[str]) -> Model | Metric:
    """Import a user's function, and return the entry that calls it."""
    function, signature = plugin.load(), _signature(plugin)

    def call(first: Any, seed: int, sites: Sites | None, /, **options: Any) -> Generated | float:
        on_offer = {"grid": sites and sites.grid, "seed": seed}
        options |= {key: on_offer[key] for key in asks_for}
        with _as_plugin_error(f'{kind} "{name}"'):
            if kind == "metric":
                return _as_number(function(first, **options))
            graph = function(first.copy(), seed, **options)
            return Generated(_as_edges(graph, len(first), sites if "grid" in asks_for else None))

    def resolve_options(**options: Any) -> dict[str, Any]:
        try:
            if signature is not None:
                signature.bind(*_ARGUMENTS[kind], **options, **dict.fromkeys(asks_for))
        except TypeError as error:
            arguments = ", ".join([*_ARGUMENTS[kind], *options, *asks_for])
            raise InputError(f"cannot be called with ({arguments}): {error}") from None
        parameters = signature.parameters if signature else {}
        defaults = {key: repr(parameter.default) for key, parameter in parameters.items()}
        return {key: value for key, value in options.items() if repr(value) != defaults.get(key)}

    declared = declared_entry(kind, name, asks_for)
    return replace(
        declared, function=call, resolve_options=resolve_options, version=plugin.version()
    )


def _signature(plugin: Plugin) -> inspect.Signature | None:
    try:
        return inspect.signature(plugin.load())
    except ValueError:  # it is not written in Python, and does not say
        return None


@contextmanager
def _as_plugin_error(culprit: str) -> Iterator[None]:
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
            return Layer.from_graph(graph, sites).links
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
