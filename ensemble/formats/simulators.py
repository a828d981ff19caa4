"""Write a layer for ns-3 and for Mininet. Nodes get numbers, and their ids stay mere text."""

import json
import logging
from importlib.resources import files
from itertools import compress
from typing import Any

import networkx as nx
import numpy as np

from ensemble.base.errors import InputError
from ensemble.grid.plane import grid_under
from ensemble.metrics.layer import layer_on

log = logging.getLogger(__name__)

NS3_DRIVER = "run_layer.cc"
UNKNOWN_DELAY = 1.0  # ms

# mn copies each global of this file over its own, such as its LINKS.
_MININET = '''\
"""A cyber layer for Mininet: sudo mn --custom THIS_FILE --topo layer

Site i is the switch s<i>, with the host h<i>. The layer has rings, so the switches run STP, which
takes about half a minute to settle, and whose tree need not hold the quickest paths.
"""

from mininet.link import TCLink
from mininet.topo import Topo

# The bus of each site, and whether it is a control center.
LAYER_SITES = [
{sites}]

# The two sites of each link, counted from 1, and its delay in ms.
LAYER_LINKS = [
{links}]


class Layer(Topo):
    def build(self):
        for number, (bus, center) in enumerate(LAYER_SITES, start=1):
            site = dict(bus=bus, center=center)
            switch = self.addSwitch("s%d" % number, failMode="standalone", stp=True, **site)
            self.addLink(self.addHost("h%d" % number, **site), switch)
        for one, other, delay in LAYER_LINKS:
            self.addLink("s%d" % one, "s%d" % other, cls=TCLink, delay="%.6fms" % delay)


topos = {{"layer": Layer}}
'''


def inet(layer: nx.Graph) -> bytes:
    """Write the Inet format, whose reader ignores what follows a node's number and position."""
    links = _links(layer, first=0)
    lines = [f"{len(layer)} {len(links)}"]
    for number, (bus, it) in enumerate(layer.nodes(data=True)):
        x, y = (_number(it, key, 0.0) for key in ("bus_x", "bus_y"))
        center = int(it.get("center") in (True, "true"))
        lines.append(f"{number} {x:.3f} {y:.3f} {center} {json.dumps(str(bus))}")
    lines += [f"{u} {v} {delay:.9f}" for u, v, delay in links]
    return "".join(f"{line}\n" for line in lines).encode()


def ns3_driver() -> bytes:
    return files(__package__).joinpath(NS3_DRIVER).read_bytes()


def mininet(layer: nx.Graph) -> bytes:
    centers = layer.nodes(data="center")
    sites = "".join(f"    ({str(bus)!a}, {center in (True, 'true')}),\n" for bus, center in centers)
    links = "".join(f"    {link},\n" for link in _links(layer, first=1))
    return _MININET.format(sites=sites, links=links).encode()


def _links(layer: nx.Graph, first: int) -> list[tuple[int, int, float]]:
    """Number the ends. A loop carries nothing, and is left out."""
    number = {node: position for position, node in enumerate(layer, start=first)}
    links = [(u, v, it) for u, v, it in layer.edges(data=True) if u != v]
    found = {} if all("delay" in it for *_, it in links) else _delays_by_distance(layer)
    if unknown := sum("delay" not in it and (u, v) not in found for u, v, it in links):
        some = "links get" if unknown == len(links) else f"{unknown:,} of the links get"
        log.warning("Without latitudes and longitudes, %s a delay of %g ms.", some, UNKNOWN_DELAY)
    return [
        (number[u], number[v], _number(it, "delay", found.get((u, v), UNKNOWN_DELAY)))
        for u, v, it in links
    ]


def _delays_by_distance(layer: nx.Graph) -> dict[tuple[Any, Any], float]:
    """Return the delay of each link whose ends have latitudes and longitudes, either way round."""
    if (under := grid_under(layer)) is None or not under.geographic:
        return {}
    placed = layer.subgraph(compress(layer, ~np.isnan(under.coordinates[:, 0]))).copy()
    delays = zip(placed.edges(), layer_on(placed, None).delays.tolist(), strict=True)
    return {ends: delay for (u, v), delay in delays for ends in ((u, v), (v, u))}


def _number(values: dict[str, Any], key: str, default: float) -> float:
    if not isinstance(value := values.get(key, default), int | float):
        raise InputError(f"{key} must be a number")
    return float(value)
