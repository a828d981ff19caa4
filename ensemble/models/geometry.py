"""What a link between two sites costs, and how to draw a site that is near another.

Both take constant time and no table of pairs. Nearness is distance along one of several Hilbert
curves through the sites, which follow their density by themselves.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ensemble.kernels import Edges, FloatArray, IntArray, borrowing, kernel
from ensemble.kernels.random import RandomState, below, unit

NOWHERE = -1
CURVES = 8

FOLLOW = 2.0
MAX_STRENGTH = 10
"""Of `locality` and `follow`. Beyond it the chain of `spatial` all but stands still."""

# docs/spatial.md says how these were chosen. Other values would be another model.
NEIGHBOURS = 3
"""A site's spacing is the distance within which lie this many other places."""
STEEPNESS, TAIL, TRUNK = 3.0, 0.1, 1 / 3
TOP_DEGREE = 255
"""A larger degree earns a link no larger discount."""

_DISCOUNT = np.array([max(degree, 1) ** -TRUNK for degree in range(TOP_DEGREE + 1)])
_BITS = 30
_MEDIAN_OFFSET = 3  # half of all draws lie within this many places
_SHARE_ALONG = 0.25  # of the draws, where links follow branches


class SiteGeometry(NamedTuple):
    """The sites, and how much a builder cares for short links and for the grid's corridors.

    Curve c visits the sites `order[c]`, and `place[c]` is the inverse. Branches lead from site v to
    head[start[v]:start[v + 1]]. Sites are numbered along the first curve, so that neighbours share
    the processor's cache, and `position` gives their places in the grid's buses.
    """

    position: IntArray
    points: FloatArray
    """Each site's x, y, and the root of STEEPNESS over its spacing."""
    order: IntArray
    place: IntArray
    start: IntArray
    head: IntArray
    locality: float = 0.0
    follow: float = 0.0


def site_geometry(points: FloatArray, branches: Edges) -> SiteGeometry:
    """Work out all that depends on the sites alone."""
    points = (points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1)
    position = np.argsort(_hilbert(points, 0), kind="stable")
    points, branches = points[position], np.argsort(position)[branches]
    scaled = np.column_stack([points, STEEPNESS**0.5 / site_spacing(points)])
    order = np.array([np.argsort(_hilbert(points, c), kind="stable") for c in range(CURVES)])
    arcs = np.unique(np.concatenate([branches, branches[:, ::-1]]), axis=0)
    start = np.searchsorted(arcs[:, 0], np.arange(len(points) + 1))
    return SiteGeometry(position, scaled, order, np.argsort(order), start, arcs[:, 1].copy())


def site_spacing(points: FloatArray) -> FloatArray:
    """Return the spacing of each point of the unit square, which is never quite 0."""
    places = np.unique(points.round(12), axis=0)
    spacing = KDTree(places).query(points, [min(NEIGHBOURS + 1, len(places))])[0][:, 0]
    return np.asarray(np.maximum(spacing, 1e-12))


@kernel
def _hilbert(points: FloatArray, curve: int) -> IntArray:
    """Place points of the unit square on a curve. Each is turned and shifted, so tears differ."""
    cos, sin = math.cos(0.1 + 0.9 * curve), math.sin(0.1 + 0.9 * curve)
    keys = np.zeros(len(points), np.int64)
    for site in range(len(points)):
        across, up = points[site, 0] - 0.5, points[site, 1] - 0.5
        x = int((cos * across - sin * up + 0.75 + 0.19 * curve) / 3 * (1 << _BITS))
        y = int((sin * across + cos * up + 2.25 - 0.17 * curve) / 3 * (1 << _BITS))
        for bit in range(_BITS - 1, -1, -1):
            right, top = x >> bit & 1, y >> bit & 1
            keys[site] = 4 * keys[site] + (3 * right ^ top)
            if not top:
                x, y = (~y, ~x) if right else (y, x)
    return keys


@borrowing
def link_cost(geometry: SiteGeometry, u: int, v: int) -> float:
    """Price a length in units of its sites' spacings, so that scale and density do not matter.

    The logarithm alone would let the longest links, and so the mean, grow with the grid.
    """
    dx, dy = (
        geometry.points[u, 0] - geometry.points[v, 0],
        geometry.points[u, 1] - geometry.points[v, 1],
    )
    square = (dx * dx + dy * dy) * (geometry.points[u, 2] * geometry.points[v, 2])
    return math.log(1 + square) + TAIL * math.sqrt(square)


@borrowing
def discount(one: int, other: int) -> float:
    """Return the share of its cost that a link pays, given its sites' degrees: trunks pay less."""
    return float(_DISCOUNT[np.uint64(min(one, other, TOP_DEGREE))])


@borrowing
def corridor_energy(geometry: SiteGeometry, u: int, v: int) -> float:
    return -geometry.follow if geometry.follow and on_branch(geometry, u, v) else 0.0


@borrowing
def link_energy(geometry: SiteGeometry, degree: IntArray, u: int, v: int) -> float:
    paid = link_cost(geometry, u, v) * discount(degree[u], degree[v])
    return geometry.locality * paid + corridor_energy(geometry, u, v)


@borrowing
def on_branch(geometry: SiteGeometry, u: int, v: int) -> bool:
    found = False
    for arc in range(geometry.start[u], geometry.start[u + 1]):
        found |= geometry.head[arc] == v
    return found


@borrowing
def draw_near(geometry: SiteGeometry, site: int, curve: int, rng: RandomState) -> int:
    """Draw a site k places along a curve, with a chance like 1 / k², or NOWHERE past its end.

    The chance is the same in both directions, and any site can be drawn.
    """
    side = 2 * unit(rng) - 1
    offset = int(_MEDIAN_OFFSET / max(abs(side), 1e-15)) - _MEDIAN_OFFSET + 1
    place = geometry.place[curve, site] + (offset if side > 0 else -offset)
    return int(geometry.order[curve, place]) if 0 <= place < len(geometry.points) else NOWHERE


@borrowing
def draw_partner(geometry: SiteGeometry, site: int, curve: int, rng: RandomState) -> int:
    """Draw a site that `site` might well be linked to: a near one, or one along a branch."""
    branches = geometry.start[site + 1] - geometry.start[site]
    if geometry.follow and branches and unit(rng) < _SHARE_ALONG:
        return int(geometry.head[geometry.start[site] + below(rng, branches)])
    return draw_near(geometry, site, curve, rng)


@borrowing
def partner_chance(geometry: SiteGeometry, site: int, curve: int, partner: int) -> float:
    """Return the chance that `draw_partner` gives `partner`."""
    beyond = _MEDIAN_OFFSET + abs(geometry.place[curve, site] - geometry.place[curve, partner])
    chance: float = _MEDIAN_OFFSET / 2 / (beyond * (beyond - 1))
    branches = geometry.start[site + 1] - geometry.start[site]
    if geometry.follow and branches:
        chance += _SHARE_ALONG * (on_branch(geometry, site, partner) / branches - chance)
    return chance
