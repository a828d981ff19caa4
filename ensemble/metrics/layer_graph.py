"""From a graph to a layer on a grid's sites, and from a user's layer back to arrays."""

from collections.abc import Iterable
from dataclasses import replace

import networkx as nx
import numpy as np

from ensemble.base.arguments import shown
from ensemble.base.errors import InputError
from ensemble.grid.buses import BusId, Grid, bus_level
from ensemble.grid.matching import match
from ensemble.grid.plane import bus_places, grid_under
from ensemble.grid.sites import Sites, at_level
from ensemble.metrics.inputs import MetricInput

Centers = Iterable[BusId] | BusId | None


def as_layer(graph: nx.Graph, sites: Sites, *, placed: bool) -> nx.Graph:
    """Put a generated graph on the sites: by matching, unless its model has `placed` it."""
    grid = sites.grid
    if placed:
        layer = nx.relabel_nodes(graph, dict(enumerate(grid.buses)))
        for names, values in bus_places(grid).items():  # a node's own place is its bus's
            for bus, place in zip(grid.buses, values.tolist(), strict=True):
                layer.nodes[bus].update(
                    zip((n.removeprefix("bus_") for n in names), place, strict=True)
                )
    else:
        matching = match(graph, grid, seed=graph.graph["seed"])
        layer = matching.graph
        layer.graph |= {key: value for key, value in vars(matching).items() if "length" in key}
    return specimen_of(layer, sites).furnished(layer)


def specimen_of(layer: nx.Graph, sites: Sites, seed: int = 0) -> MetricInput:
    """Number a layer's nodes as its sites are."""
    position = {str(bus): index for index, bus in enumerate(sites.grid.buses)}
    links = [(position[str(u)], position[str(v)]) for u, v in layer.edges()]
    edges = np.array(links, np.int64).reshape(-1, 2)
    return MetricInput(len(sites), edges, layer.is_multigraph(), sites, seed=seed)


def marked_centers(layer: nx.Graph) -> list[BusId]:
    """Return the nodes whose ``center`` is true, as any format writes that."""
    return [node for node, mark in layer.nodes(data="center") if mark in (True, "true", "True")]


def centers_of(layer: nx.Graph, named: Centers) -> Centers:
    return (marked_centers(layer) or None) if named is None else named


def sites_under(layer: nx.Graph, grid: Grid | None, centers: Centers = None) -> Sites:
    """Return a layer's sites. Its own positions stand in if the grid has none."""
    own = grid_under(layer)
    if grid is None:
        nowhere = np.full((len(layer), 2), np.nan)
        grid = own or Grid(tuple(layer), np.empty((0, 2), np.int64), nowhere, False)
    grid = level_of(layer, grid)
    if own is not None and np.isnan(grid.coordinates).all():
        row = {str(node): index for index, node in enumerate(layer)}
        places = own.coordinates[[row[str(bus)] for bus in grid.buses]]
        grid = replace(grid, coordinates=places, geographic=own.geographic)
    return Sites(grid, centers_of(layer, centers))


def level_of(layer: nx.Graph, grid: Grid) -> Grid:
    """Return the grid's buses or its substations, whichever are the layer's nodes."""
    nodes = set(map(str, layer))
    if len(nodes) < len(layer):
        raise InputError("two nodes have ids that are written alike")
    for kind in (None, "buses", "substations"):
        if nodes == set(map(str, (level := at_level(grid, kind)).buses)):
            return level
    buses = set(map(str, bus_level(grid).buses))
    for node in layer:
        if str(node) not in buses:
            raise InputError(
                f"node {shown(node)} is no bus of the grid; match or build a layer on it"
            )
    raise InputError(
        f"the layer has {len(layer):,} nodes, which are neither the grid's {len(buses):,} buses "
        f"nor its {len(level.buses):,} substations"
    )
