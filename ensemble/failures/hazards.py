"""What fails at the start of a blackout: drawn or named parts, and all that a storm takes."""

from dataclasses import dataclass
from typing import Any, NamedTuple
from zlib import crc32

import numpy as np

from ensemble.base.arguments import shown
from ensemble.base.errors import InputError
from ensemble.failures import draws
from ensemble.failures.base_case import BaseCase
from ensemble.failures.cascade import Failures
from ensemble.grid.buses import BusId
from ensemble.kernels import BoolArray, Edges, FloatArray, IntArray, kernel
from ensemble.metrics.layer import Layer

_EMPTY = np.empty(0, np.int64)


@dataclass(frozen=True, kw_only=True)
class Hazard:
    """The options that say what fails. A number is drawn, and a list names the parts."""

    branches: int | list[Any] = 0
    buses: int | list[Any] = 0
    nodes: int | list[Any] = 0
    links: int | list[Any] = 0
    order: str = "random"
    radius: float | None = None
    at: BusId | None = None
    damage: float = 0.5
    shared: bool = False


class Links(NamedTuple):
    """Pairs of a layer's nodes, whether it links them or not, made ready for `HazardOnLayer`."""

    ends: Edges
    keys: IntArray
    """The same for the same two ends in any layer."""
    towers: Edges
    """Rows of a link and a branch that carries it."""


class HazardOnLayer:
    """Draws the failures of each scenario. What the layer has no say in is the same for all."""

    def __init__(self, hazard: Hazard, base: BaseCase, layer: Layer, seed: int) -> None:
        self.hazard, self._base, self._layer, self._seed = hazard, base, layer, seed
        sites, others = layer.sites, layer.names[len(layer.sites) :]
        checksums = [2**30 + crc32(str(name).encode()) % 2**30 for name in others]
        self._node_keys = np.array([*range(len(sites)), *checksums], np.int64)
        self._branch_sites = base.site_of_node(sites)[base.case.ends]
        self._ranks = draws.node_ranks(hazard.order, layer.nodes, layer.links)
        self._at = None if hazard.at is None else int(layer.named("at", [hazard.at])[0])
        self.links = self.prepare(layer.links)
        self._distinct = np.unique(self.links.keys[layer.links[:, 0] != layer.links[:, 1]])

        counts = {
            "branches": (len(base.case.ends), "in service"),
            "buses": (len(base.node_of_bus), "in the grid"),
            "nodes": (layer.nodes - len(layer.centers), "that are no center"),
            "links": (len(self._distinct), "in the layer"),
        }
        self._named: dict[str, IntArray] = {}
        for part, (most, which) in counts.items():
            if not isinstance(given := getattr(hazard, part), int):
                self._named[part] = self._find(part, given)
            elif given > most:
                raise InputError(f"{given:,} {part} cannot fail: there are {most:,} {which}")

    def failures(self, scenario: int) -> Failures:
        base, draw = self._base, (self._seed, scenario)
        branches = self._chosen("branches", draws.BRANCHES, len(base.case.ends), scenario)
        buses = base.node_of_bus[
            self._chosen("buses", draws.BUSES, len(base.node_of_bus), scenario)
        ]
        if len(buses) or self.hazard.radius is not None:
            lost = np.isin(base.case.ends, buses).any(axis=1) if len(buses) else False
            keys = np.arange(len(base.case.ends))
            lost |= self._storm_hits(draws.STORM_BRANCHES, self._branch_sites, keys, scenario)
            lost[branches] = False
            branches = np.append(branches, np.flatnonzero(lost))
        nodes, count = self._named.get("nodes", _EMPTY), self.hazard.nodes
        if isinstance(count, int) and count:
            sites = len(self._layer.sites)
            nodes = draws.failure_order(sites, self._ranks, self._layer.centers, *draw)[:count]
        links = np.flatnonzero(self.lost_links(self.links, branches, scenario))
        return Failures(branches, buses, nodes, links)

    def prepare(self, pairs: Edges) -> Links:
        towers = self._towers(pairs) if self.hazard.shared else _EMPTY.reshape(0, 2)
        return Links(pairs, self._link_keys(pairs), towers)

    def lost_links(self, links: Links, branches: IntArray, scenario: int) -> BoolArray:
        """Say which of these links fail in a scenario, in which those branches do.

        A link that the layer lacks is drawn if it ranks before the last of the layer's that is.
        """
        lost = self._storm_hits(draws.STORM_LINKS, links.ends, links.keys, scenario)
        if len(links.towers):
            is_down = np.zeros(len(self._base.case.ends), bool)
            is_down[branches], lost[links.towers[:, 0]] = True, False
            lost[links.towers[is_down[links.towers[:, 1]], 0]] = True
        if not isinstance(count := self.hazard.links, int):
            lost |= np.isin(links.keys, self._named["links"])
        elif count:
            last = np.sort(draws.chances(draws.LINKS, self._distinct, self._seed, scenario))[
                count - 1
            ]
            lost |= draws.chances(draws.LINKS, links.keys, self._seed, scenario) <= last
        return lost

    def storm_node(self, scenario: int) -> int | None:
        """Return the node about which the storm lies, if there is one."""
        if self.hazard.radius is None or self._at is not None:
            return self._at
        sites = len(self._layer.sites)
        return int(draws.draw_order(draws.STORM_SITE, sites, _EMPTY, 1, self._seed, scenario)[0])

    def require_named_links(self) -> None:
        """A job's layers differ, so there a named link simply fails in those that have it."""
        for pair in () if isinstance(self.hazard.links, int) else self.hazard.links:
            if self._find("links", [pair])[0] not in self._distinct:
                raise InputError(f"no link of the layer joins {pair[0]} and {pair[1]}")

    def _find(self, part: str, names: list[Any]) -> IntArray:
        layer = self._layer
        if part == "branches":
            return self._base.named_branches(layer.sites, names)
        if part == "buses":
            return np.unique(np.array([layer.sites.bus("bus", name) for name in names], np.int64))
        if part == "nodes":
            return layer.named("node", names)
        for pair in names:
            if not isinstance(pair, list | tuple | np.ndarray) or len(pair) != 2:
                raise InputError(f"a link is a pair of nodes, as in [[1, 2]], not {shown(pair)}")
        ends = [layer.named("a link's end", [end])[0] for pair in names for end in pair]
        return self._link_keys(np.array(ends, np.int64).reshape(-1, 2))

    def _chosen(self, part: str, kind: int, parts: int, scenario: int) -> IntArray:
        if part in self._named or not (count := getattr(self.hazard, part)):
            return self._named.get(part, _EMPTY)
        return draws.draw_order(kind, parts, _EMPTY, count, self._seed, scenario)

    def _link_keys(self, pairs: Edges) -> IntArray:
        one, other = self._node_keys[pairs.T]
        return np.asarray(np.minimum(one, other) << 31 | np.maximum(one, other))

    def _towers(self, pairs: Edges) -> Edges:
        """Match links with the branches between their two sites, a transformer's windings too."""
        ends, sites = self._base.case.ends, self._branch_sites
        is_winding = ends[:, 1] >= len(self._base.node_of_bus)
        spans = [np.column_stack([sites, np.arange(len(ends))])[~is_winding]]
        for one in np.flatnonzero(is_winding):
            others = sites[ends[:, 1] == ends[one, 1], 0]
            spans.append(np.array([(sites[one, 0], other, one) for other in others]))
        rows = np.concatenate(spans)
        rows = rows[np.argsort(self._link_keys(rows[:, :2]))]
        keys, wanted = self._link_keys(rows[:, :2]), self._link_keys(pairs)
        first, end = np.searchsorted(keys, wanted), np.searchsorted(keys, wanted, "right")
        link = np.repeat(np.arange(len(pairs)), end - first)
        among_its_own = np.arange(len(link)) - np.searchsorted(link, link)
        return np.column_stack([link, rows[first[link] + among_its_own, 2]])

    def _storm_hits(self, kind: int, ends: Edges, keys: IntArray, scenario: int) -> BoolArray:
        if self.hazard.radius is None or (node := self.storm_node(scenario)) is None:
            return np.zeros(len(ends), bool)
        is_weak = draws.chances(kind, keys, self._seed, scenario) < self.hazard.damage
        return is_weak & _touch_disc(self._layer.points, ends, node, self.hazard.radius)


@kernel
def _touch_disc(points: FloatArray, ends: Edges, node: int, radius: float) -> BoolArray:
    """Say which straight lines come within `radius` of a node."""
    touches = np.empty(len(ends), np.bool_)
    for line in range(len(ends)):
        u, v = min(ends[line, 0], ends[line, 1]), max(ends[line, 0], ends[line, 1])
        x, y = points[u, 0] - points[node, 0], points[u, 1] - points[node, 1]
        dx, dy = points[v, 0] - points[u, 0], points[v, 1] - points[u, 1]
        along = min(max(-(x * dx + y * dy) / (dx * dx + dy * dy), 0.0), 1.0) if dx or dy else 0.0
        x, y = x + along * dx, y + along * dy
        touches[line] = x * x + y * y <= radius * radius
    return touches
