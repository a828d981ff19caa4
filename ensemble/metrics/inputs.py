"""One graph, in each form that a metric may ask for."""

import math
from dataclasses import dataclass
from functools import cached_property

import networkx as nx
import numpy as np

from ensemble.grid.matching import place
from ensemble.grid.plane import bus_places
from ensemble.grid.sites import MS_PER_KM, Sites
from ensemble.kernels import Edges, IntArray
from ensemble.metrics.centers import default_center
from ensemble.metrics.conversion import to_networkx


@dataclass
class MetricInput:
    """Each form is made when it is first asked for, so only a metric that needs places pays."""

    nodes: int
    edges: Edges
    multigraph: bool = False
    sites: Sites | None = None
    layout_seed: int | None = None
    """Decides the matching. None says that node i is site i already."""
    seed: int = 0
    """Decides what fails."""

    @property
    def graph(self) -> nx.Graph:
        """A new copy each time, since a user's function may change it."""
        return to_networkx(self.nodes, self.edges, multigraph=self.multigraph)

    @cached_property
    def links(self) -> Edges:
        """The edges between sites or, if there are none, between nodes."""
        if self.sites is None or self.layout_seed is None:
            return self.edges
        return place(self.edges, self.sites.points, self.layout_seed)[1][self.edges]

    @cached_property
    def centers(self) -> IntArray:
        """The control centers, of which a graph without sites has none."""
        if self.sites is None:
            return np.empty(0, np.int64)
        if self.sites.centers is not None:
            return self.sites.centers
        return np.array([default_center(self.nodes, self.links)], np.int64)

    @property
    def layer(self) -> nx.Graph:
        """A new graph on the bus ids, with positions, centers, lengths and delays."""
        assert self.sites is not None
        graph = to_networkx(self.nodes, self.links, multigraph=self.multigraph)
        return self.furnished(nx.relabel_nodes(graph, dict(enumerate(self.sites.grid.buses))))

    def furnished(self, layer: nx.Graph) -> nx.Graph:
        """Give the same graph on the bus ids all the attributes of a layer."""
        assert self.sites is not None
        buses, plane = self.sites.grid.buses, self.sites.plane
        columns = {"center": np.isin(np.arange(self.nodes), self.centers)}
        for names, values in bus_places(self.sites.grid).items():
            columns.update(zip(names, values.T, strict=True))
        for name, column in columns.items():
            nx.set_node_attributes(layer, dict(zip(buses, column.tolist(), strict=True)), name)
        place = dict(zip(buses, plane.points.tolist(), strict=True))
        for u, v, link in layer.edges(data=True):
            link["length"] = math.dist(place[u], place[v])
            if plane.unit == "km":
                link["delay"] = MS_PER_KM * link["length"]
        layer.graph["unit"] = plane.unit
        return layer
