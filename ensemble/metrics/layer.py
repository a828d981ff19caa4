"""A cyber graph on a grid's sites, as arrays and as a networkx graph."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Self

import networkx as nx
import numpy as np

from ensemble.base.arguments import shown
from ensemble.base.errors import InputError
from ensemble.grid.buses import BusId, Grid, bus_level
from ensemble.grid.matching import match
from ensemble.grid.plane import bus_places, grid_under
from ensemble.grid.sites import Sites, at_level
from ensemble.kernels import Edges, FloatArray, IntArray
from ensemble.metrics.centers import default_center
from ensemble.metrics.conversion import to_networkx

MS_PER_KM = 0.005

Centers = Iterable[BusId] | BusId | None


@dataclass(frozen=True, eq=False)
class Layer:
    """The links between numbered nodes, of which node i is site i."""

    sites: Sites
    links: Edges
    batteries: IntArray = field(default_factory=lambda: np.empty(0, np.int64))
    """The nodes that work on without the grid's power."""

    @classmethod
    def from_graph(cls, graph: nx.Graph, sites: Sites) -> Self:
        """Number the nodes of a graph on the bus ids."""
        number = {str(bus): index for index, bus in enumerate(sites.grid.buses)}
        links = [(number[str(u)], number[str(v)]) for u, v in graph.edges()]
        return cls(sites, np.array(links, np.int64).reshape(-1, 2))

    @property
    def names(self) -> tuple[BusId, ...]:
        return self.sites.grid.buses

    @property
    def nodes(self) -> int:
        return len(self.names)

    @property
    def points(self) -> FloatArray:
        """Each node's position in the grid's plane."""
        return self.sites.points

    @cached_property
    def centers(self) -> IntArray:
        if self.sites.centers is not None:
            return self.sites.centers
        return np.array([default_center(self.nodes, self.links)], np.int64)

    @cached_property
    def lengths(self) -> FloatArray:
        return self.sites.plane.distances(*self.points[self.links.T])

    @property
    def delays(self) -> FloatArray:
        """Each link's, in ms. They are NaN unless the lengths are in km."""
        return self.lengths * (MS_PER_KM if self.sites.plane.unit == "km" else np.nan)

    def named(self, role: str, names: object) -> IntArray:
        """Return the nodes that a user has named, once each and in ascending order."""
        return self.sites.named(role, names)

    def to_graph(self, *, multigraph: bool = False) -> nx.Graph:
        """Return a graph on the bus ids, with positions, centers, lengths and delays."""
        graph = to_networkx(self.nodes, self.links, multigraph=multigraph)
        return self.annotate(nx.relabel_nodes(graph, dict(enumerate(self.names))))

    def annotate(self, graph: nx.Graph) -> nx.Graph:
        """Give the same graph on the bus ids the attributes of a layer."""
        columns = {"center": np.isin(np.arange(self.nodes), self.centers)}
        for keys, values in bus_places(self.sites.grid).items():
            columns.update(zip(keys, values.T, strict=True))
        for key, column in columns.items():
            nx.set_node_attributes(graph, dict(zip(self.names, column.tolist(), strict=True)), key)
        numbered = Layer.from_graph(graph, self.sites)
        measures = zip(numbered.lengths.tolist(), numbered.delays.tolist(), strict=True)
        for (*_, link), (length, delay) in zip(graph.edges(data=True), measures, strict=True):
            link |= {"length": length} | ({} if np.isnan(delay) else {"delay": delay})
        graph.graph["unit"] = self.sites.plane.unit
        return graph


def as_layer(graph: nx.Graph, sites: Sites, *, placed: bool) -> nx.Graph:
    """Put a generated graph on the sites: by matching, unless its model has `placed` it."""
    grid = sites.grid
    if placed:
        layer = nx.relabel_nodes(graph, dict(enumerate(grid.buses)))
        for keys, values in bus_places(grid).items():  # a node's own place is its bus's
            own_keys = [key.removeprefix("bus_") for key in keys]
            for bus, place in zip(grid.buses, values.tolist(), strict=True):
                layer.nodes[bus].update(zip(own_keys, place, strict=True))
    else:
        matching = match(graph, grid, seed=graph.graph["seed"])
        layer = matching.graph
        layer.graph |= {key: value for key, value in vars(matching).items() if "length" in key}
    return Layer.from_graph(layer, sites).annotate(layer)


def layer_on(graph: nx.Graph, grid: Grid | None, centers: Centers = None) -> Layer:
    """Read a user's graph as a layer. Its own positions stand in if the grid has none."""
    own = grid_under(graph)
    if grid is None:
        nowhere = np.full((len(graph), 2), np.nan)
        grid = own or Grid(tuple(graph), np.empty((0, 2), np.int64), nowhere, False)
    grid = level_of(graph, grid)
    if own is not None and np.isnan(grid.coordinates).all():
        row = {str(node): index for index, node in enumerate(graph)}
        places = own.coordinates[[row[str(bus)] for bus in grid.buses]]
        grid = _with_positions(grid, places.tobytes(), own.geographic)
    return Layer.from_graph(graph, Sites(grid, centers_of(graph, centers)))


@lru_cache(4)
def _with_positions(grid: Grid, places: bytes, geographic: bool) -> Grid:
    """Give the same grid each time, so that what is worked out for it lasts from call to call."""
    return replace(grid, coordinates=np.frombuffer(places).reshape(-1, 2), geographic=geographic)


def marked_centers(graph: nx.Graph) -> list[BusId]:
    """Return the nodes whose ``center`` is true, as any format writes that."""
    return [node for node, mark in graph.nodes(data="center") if mark in (True, "true", "True")]


def centers_of(graph: nx.Graph, named: Centers) -> Centers:
    return (marked_centers(graph) or None) if named is None else named


def level_of(graph: nx.Graph, grid: Grid) -> Grid:
    """Return the grid's buses or its substations, whichever are the graph's nodes."""
    nodes = set(map(str, graph))
    if len(nodes) < len(graph):
        raise InputError("two nodes have ids that are written alike")
    for kind in (None, "buses", "substations"):
        if nodes == set(map(str, (level := at_level(grid, kind)).buses)):
            return level
    buses = set(map(str, bus_level(grid).buses))
    for node in graph:
        if str(node) not in buses:
            raise InputError(
                f"node {shown(node)} is no bus of the grid; match or build a layer on it"
            )
    raise InputError(
        f"the layer has {len(graph):,} nodes, which are neither the grid's {len(buses):,} buses "
        f"nor its {len(level.buses):,} substations"
    )
