"""Sites that need both the power grid and the cyber layer (Buldyrev et al., 2010)."""

import numpy as np

from ensemble.base.errors import InputError
from ensemble.failures.draws import (
    EVERY_NUMBER,
    SITES,
    failing,
    number_removed,
    resolve_share_options,
)
from ensemble.grid.sites import Sites
from ensemble.kernels import Edges, IntArray, kernel
from ensemble.metrics.adjacency import Adjacency, adjacency

_FAILED, _UNSEEN = -2, -1


def resolve_interdependence_options(sites: Sites | None, **draws: object) -> dict[str, object]:
    if sites is not None and not len(sites.grid.branches):
        raise InputError("it needs a grid with branches, which are its second layer")
    return resolve_share_options(**draws)


def interdependence(
    sites: Sites, links: Edges, centers: IntArray, seed: int, *, share: float | None, scenarios: int
) -> float:
    """Return the mean share of the sites that are left."""
    branches, removed = np.array(sites.grid.branches, np.int64), number_removed(share, len(sites))
    return _mean_left(len(sites), links, branches, centers, removed, seed, scenarios)


@kernel
def _mean_left(
    nodes: int,
    links: Edges,
    branches: Edges,
    centers: IntArray,
    removed: int,
    seed: int,
    scenarios: int,
) -> float:
    layers = adjacency(nodes, links), adjacency(nodes, branches)
    first, last = (1, nodes) if removed == EVERY_NUMBER else (removed, removed)
    total, marks = 0, np.empty((2, nodes), np.int64)
    for scenario in range(scenarios):
        victims = failing(SITES, nodes, centers, last, seed, scenario)
        for count in range(first, last + 1):
            marks.fill(_UNSEEN)
            for site in victims[:count]:
                marks[0, site] = marks[1, site] = _FAILED
            total += _left(layers, marks)
    return total / scenarios / nodes / (last - first + 1)


@kernel
def _left(layers: tuple[Adjacency, Adjacency], marks: IntArray) -> int:
    """Fail, round by round, all sites that lie outside the largest component of either layer."""
    alive, queue = np.arange(marks.shape[1]), np.empty(marks.shape[1], np.int64)
    while True:
        cyber = _largest(layers[0], alive, marks[0], queue)
        power = _largest(layers[1], alive, marks[1], queue)
        kept = 0
        for site in alive:
            stays = marks[0, site] == cyber and marks[1, site] == power
            marks[0, site] = marks[1, site] = _UNSEEN if stays else _FAILED
            alive[kept] = site
            kept += stays
        if kept == len(alive):
            return kept
        alive = alive[:kept]


@kernel
def _largest(graph: Adjacency, sites: IntArray, mark: IntArray, queue: IntArray) -> int:
    """Mark each component with its first site, and return the first mark of the largest."""
    best, most = _UNSEEN, 0
    for first in sites:
        if mark[first] != _UNSEEN:
            continue
        mark[first], queue[0], taken, queued = first, first, 0, 1
        while taken < queued:
            for arc in range(graph.start[queue[taken]], graph.start[queue[taken] + 1]):
                if mark[graph.head[arc]] == _UNSEEN:
                    mark[graph.head[arc]], queue[queued] = first, graph.head[arc]
                    queued += 1
            taken += 1
        if queued > most:
            best, most = first, queued
    return best
