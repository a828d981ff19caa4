"""A cyber graph on a grid's sites, as arrays and as a networkx graph."""

import logging
import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, Self

import networkx as nx
import numpy as np

from ensemble.base.arguments import shown
from ensemble.base.errors import InputError
from ensemble.grid.buses import BusId, Grid, bus_level
from ensemble.grid.matching import match
from ensemble.grid.plane import bus_places, bus_position, grid_under, own_position
from ensemble.grid.sites import Centers, Sites, at_level
from ensemble.kernels import BoolArray, Edges, FloatArray, IntArray
from ensemble.metrics.centers import default_center

MS_PER_KM = 0.005


log = logging.getLogger(__name__)


def _no_nodes() -> IntArray:
    return np.empty(0, np.int64)


@dataclass(frozen=True, eq=False)
class Layer:
    """The links between numbered nodes. Node i is site i, and any further nodes are no sites.

    The fields after `links` are what a user's graph may state of itself.
    """

    sites: Sites
    links: Edges
    other_nodes: Mapping[BusId, Mapping[str, Any]] = field(default_factory=dict)
    """The attributes of each router, control room or other node that is no site."""
    missing: IntArray = field(default_factory=_no_nodes)
    """The sites that have no node, and so no link."""
    batteries: IntArray = field(default_factory=_no_nodes)
    """The nodes that work on without the grid's power."""
    own_centers: IntArray = field(default_factory=_no_nodes)
    own_lengths: FloatArray | None = None
    """These and `own_delays` are NaN for a link that states none."""
    own_delays: FloatArray | None = None
    own_unit: str | None = None

    @classmethod
    def from_graph(cls, graph: nx.Graph, sites: Sites) -> Self:
        """Number the nodes of a graph in which a site is named by any of its buses."""
        number = site_numbers(graph, sites)
        missing = np.setdiff1d(np.arange(len(sites)), list(number.values()))
        others = {n: graph.nodes[n] for n in sorted(graph.nodes - number.keys(), key=str)}
        number |= {node: len(sites) + index for index, node in enumerate(others)}
        links = np.array([(number[u], number[v]) for u, v in graph.edges()], np.int64)
        batteries, centers = (
            np.array(sorted(number[node] for node in marked(graph, key)), np.int64)
            for key in ("battery", "center")
        )
        lengths, unit = link_values(graph, "length"), graph.graph.get("unit")
        if unit in ("branch lengths", "grid units") and sites.grid.geographic:
            lengths = None  # they were made for want of the positions that the grid now has
        stated = lengths, link_values(graph, "delay"), None if lengths is None else unit
        return cls(sites, links.reshape(-1, 2), others, missing, batteries, centers, *stated)

    @property
    def names(self) -> tuple[BusId, ...]:
        return self.sites.grid.buses + tuple(self.other_nodes)

    @property
    def nodes(self) -> int:
        return len(self.sites) + len(self.other_nodes)

    @cached_property
    def present(self) -> BoolArray:
        """Which of the numbered nodes the layer really has."""
        return ~np.isin(np.arange(self.nodes), self.missing)

    @cached_property
    def centers(self) -> IntArray:
        """Its own centers, or else the sites', or else its most central node."""
        if len(self.own_centers):
            return self.own_centers
        if self.sites.centers is not None:
            return self.sites.centers
        return np.array([default_center(self.nodes, self.links)], np.int64)

    @cached_property
    def points(self) -> FloatArray:
        """Each node's place in the grid's plane. One without a position is amid its neighbours."""
        if not self.other_nodes:
            return self.sites.points
        points = np.vstack([self.sites.points, *map(self._position, self.other_nodes.values())])
        tails, heads = np.concatenate([self.links, self.links[:, ::-1]]).T
        while (near := np.isnan(points[tails, 0]) & ~np.isnan(points[heads, 0])).any():
            for node in np.unique(tails[near]):
                points[node] = points[heads[near & (tails == node)]].mean(axis=0)
        return np.where(np.isnan(points), self.sites.points.mean(axis=0), points)

    def _position(self, attributes: Mapping[str, Any]) -> FloatArray:
        plane = self.sites.plane
        on_grid = bus_position(attributes)
        found = on_grid or own_position(attributes)
        place = np.array([list(found.values())])
        if plane.projection and "lon" in found:
            return plane.projection.forward(place)
        if not plane.projection and "x" in found and (on_grid or plane.unit == "grid units"):
            return place
        return np.full((1, 2), np.nan)

    @property
    def unit(self) -> str:
        return self.own_unit or self.sites.plane.unit

    @property
    def fits_plane(self) -> bool:
        """Its lengths can be compared with distances between the sites."""
        return (self.unit == "km") == (self.sites.plane.unit == "km")

    @cached_property
    def lengths(self) -> FloatArray:
        """Each link's own length, or else the distance between its ends."""
        own = self.own_lengths
        if own is not None and not (np.isnan(own).any() and self.fits_plane):
            return own
        distances = self.sites.plane.distances(*self.points[self.links.T])
        return distances if own is None else np.where(np.isnan(own), distances, own)

    @cached_property
    def delays(self) -> FloatArray:
        """Each link's own delay in ms, or else that of light in its fibre, or NaN without km."""
        own = self.own_delays
        if own is not None and not np.isnan(own).any():
            return own
        travel = self.lengths * (MS_PER_KM if self.unit == "km" else np.nan)
        return travel if own is None else np.where(np.isnan(own), travel, own)

    def named(self, role: str, names: object) -> IntArray:
        """Return the nodes that a user has named, once each and in ascending order."""
        if not (self.other_nodes and isinstance(names, Iterable)):
            return self.sites.named(role, names)
        others = {str(n): len(self.sites) + index for index, n in enumerate(self.other_nodes)}
        given = list(names)
        sites = self.sites.named(role, [name for name in given if str(name) not in others])
        return np.union1d(sites, [others[str(n)] for n in given if str(n) in others]).astype(int)

    def check_against_sites(self) -> None:
        """Say where a user's layer and the grid differ, and refuse a center that it lacks."""
        for center in np.intersect1d(self.centers, self.missing) if len(self.missing) else ():
            raise InputError(f"the layer has no node at the center {self.names[center]}")
        if len(self.missing):
            log.warning(
                "The layer lacks %d of the grid's %d sites, which are out of reach: %s.",
                *(len(self.missing), len(self.sites), _some([self.names[i] for i in self.missing])),
            )
        if self.other_nodes:
            log.info("These nodes are no sites of the grid: %s.", _some(list(self.other_nodes)))

    def to_graph(self, *, multigraph: bool = False) -> nx.Graph:
        """Return a graph on the bus ids, with positions, centers, lengths and delays."""
        parallel = len(np.unique(np.sort(self.links, axis=1), axis=0)) < len(self.links)
        graph, names = nx.MultiGraph() if multigraph or parallel else nx.Graph(), self.names
        graph.add_nodes_from(names[node] for node in np.flatnonzero(self.present))
        ends = [(names[u], names[v]) for u, v in self.links.tolist()]
        graph.add_edges_from((*e, a) for e, a in zip(ends, self.link_attributes(), strict=True))
        self.annotate_nodes(graph)
        return graph

    def link_attributes(self) -> list[dict[str, float]]:
        return [
            {k: v for k, v in (("length", length), ("delay", delay)) if not math.isnan(v)}
            for length, delay in zip(self.lengths.tolist(), self.delays.tolist(), strict=True)
        ]

    def annotate_nodes(self, graph: nx.Graph) -> None:
        numbers, plane = np.arange(self.nodes), self.sites.plane
        columns = {"center": np.isin(numbers, self.centers)}
        if len(self.batteries):
            columns["battery"] = np.isin(numbers, self.batteries)
        for keys, places in bus_places(self.sites.grid).items():
            others = self.points[len(self.sites) :]
            if "bus_lon" in keys and plane.projection:
                others = plane.projection.inverse(others)
            columns.update(zip(keys, np.vstack([places, others]).T, strict=True))
        for key, column in columns.items():
            nx.set_node_attributes(graph, dict(zip(self.names, column.tolist(), strict=True)), key)
        graph.graph["unit"] = self.unit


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
    numbered = Layer.from_graph(layer, sites)
    numbered.annotate_nodes(layer)
    for (*_, link), more in zip(layer.edges(data=True), numbered.link_attributes(), strict=True):
        link |= more
    return layer


def layer_on(graph: nx.Graph, grid: Grid | None, centers: Centers = None) -> Layer:
    """Read a user's graph as a layer. Its own positions stand in if the grid has none."""
    own = grid_under(graph)
    if grid is None:
        nowhere = np.full((len(graph), 2), np.nan)
        grid = own or Grid(tuple(graph), np.empty((0, 2), np.int64), nowhere, False)
    grid = level_of(graph, grid)
    if own is not None and np.isnan(grid.coordinates).all():
        places, number = grid.coordinates.copy(), site_numbers(graph, Sites(grid))
        built_on_others = "model" in graph.graph and graph.graph.get("unit") != "branch lengths"
        if built_on_others and len(number) < len(places) and bus_level(grid) is not grid:
            raise InputError(
                f"the layer has {len(number):,} of the grid's {len(places):,} substations; "
                "these follow from positions too, so give the coordinates that it was built with"
            )
        places[list(number.values())] = own.coordinates[[node in number for node in graph]]
        grid = _with_positions(grid, places.tobytes(), own.geographic)
    if centers is None or isinstance(centers, Mapping):
        layer = Layer.from_graph(graph, Sites(grid, centers))
        layer = layer if centers is None else replace(layer, own_centers=_no_nodes())
    else:
        layer = Layer.from_graph(graph, Sites(grid))
        named = layer.named("center", [centers] if np.isscalar(centers) else centers)
        if not len(named):
            raise InputError("centers is empty; name a bus, or leave it out")
        layer = replace(layer, own_centers=named)
    layer.check_against_sites()
    return layer


@lru_cache(4)
def _with_positions(grid: Grid, places: bytes, geographic: bool) -> Grid:
    """Give the same grid each time, so that what is worked out for it lasts from call to call."""
    return replace(grid, coordinates=np.frombuffer(places).reshape(-1, 2), geographic=geographic)


def marked(graph: nx.Graph, key: str) -> list[BusId]:
    """Return the nodes for which an attribute is true, as any format writes that."""
    truths = ("true", "yes", "1", "1.0")
    return [node for node, mark in graph.nodes(data=key) if str(mark).strip().lower() in truths]


def marked_centers(graph: nx.Graph) -> list[BusId]:
    return marked(graph, "center")


def level_of(graph: nx.Graph, grid: Grid) -> Grid:
    """Return the grid's buses or its substations, whichever the graph's nodes stand for."""
    buses = set(map(str, bus_level(grid).buses))
    nodes = buses.intersection(map(str, graph))
    if nodes == set(map(str, grid.buses)):
        return grid
    substations = at_level(grid, "substations")
    fits = nodes != buses and nodes <= set(map(str, substations.buses))
    return substations if fits and len(substations.buses) < len(buses) else bus_level(grid)


def require_distinct_ids(graph: nx.Graph) -> None:
    if len(set(map(str, graph))) < len(graph):
        raise InputError("two nodes have ids that are written alike")


def site_numbers(graph: nx.Graph, sites: Sites) -> dict[BusId, int]:
    """Return the site of each node that is named for a bus, or refuse a graph that is no layer."""
    require_distinct_ids(graph)
    site_of = dict(zip(map(str, bus_level(sites.grid).buses), sites.of_bus.tolist(), strict=True))
    number = {node: site_of[str(node)] for node in graph if str(node) in site_of}
    is_generated = set(map(str, graph)) == set(map(str, range(len(graph))))
    if not number or (is_generated and len(number) < len(graph) <= len(sites)):
        stranger = next(node for node in graph if node not in number)
        raise InputError(
            f"node {shown(stranger)} is no bus of the grid; match or build a layer on it"
        )
    first: dict[int, BusId] = {}
    for node, site in number.items():
        if first.setdefault(site, node) != node:
            raise InputError(
                f"the nodes {first[site]} and {node} are buses of one substation; "
                'merge them, or take sites = "buses"'
            )
    return number


def link_values(graph: nx.Graph, key: str) -> FloatArray | None:
    """Return an attribute of each link, with NaN where it has none, or None if no link has."""
    values, unusable = np.full(graph.number_of_edges(), np.nan), []
    for link, (u, v, given) in enumerate(graph.edges(data=key)):
        if given is not None and str(given).strip().lower() not in ("", "nan"):
            with suppress(OverflowError, TypeError, ValueError):
                values[link] = float(given) if 0 <= float(given) < math.inf else np.nan
            if np.isnan(values[link]):
                unusable.append(f"{u}–{v} has {shown(given)}")
    if unusable:
        log.warning(
            "A link's %s is left out unless it is a number from 0: %s.", key, _some(unusable)
        )
    return None if np.isnan(values).all() else values


def _some(names: list[Any]) -> str:
    more = f" and {len(names) - 8:,} more" if len(names) > 8 else ""
    return ", ".join(map(str, names[:8])) + more
