"""The `backbone` model: a layer on a grid's sites, built as fibre is.

Each layer draws its own costs for the candidate links. The cheapest spanning tree comes first. The
other links close rings, each where it saves the longest detour for its cost. Last, links are
exchanged one for one, until the centers lie on rings and the number of leaves is right.

All costs are logarithms. A link's is that of its length, plus a charge for passing other sites by,
less a discount along a branch, plus random errors of its own and of its two sites. A ring's value
is `exponent` times the logarithm of the length of the present route between its ends, plus a bonus
for each leaf that it ends, less its cost and a further error. Builders differ, so each layer also
draws the size of its errors, its exponent and its bonus.
"""

import heapq
import logging
import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree

from ensemble.base.arguments import real_number
from ensemble.grid.sites import Sites, delaunay_pairs, pairs_in_line
from ensemble.kernels import BoolArray, Edges, FloatArray, IntArray, borrowing, kernel
from ensemble.kernels.random import RandomState, next_bits, seeded, unit
from ensemble.kernels.sets import root_of
from ensemble.models.dynamic_graph import (
    DynamicGraph,
    add_link,
    empty_dynamic_graph,
    find_path,
    on_cycle,
    relabel,
    replace_link,
)
from ensemble.models.generated import Generated
from ensemble.models.geometry import FOLLOW, MAX_STRENGTH, site_spacing

REAL_LEAVES = (0.03, 0.30)
"""The least and the greatest share of leaves in real fibre maps."""

_FIXED_LENGTH = 0.1  # spacings that every link pays for, so that coincident sites are not free
_FOLLOW_DISCOUNT = 0.25  # of the log cost for each unit of `follow`, about as in `spatial`
_RING_NOISE = 3.0  # times the noise of a link's cost
_CENTER_FIRST, _CENTER_BONUS = 1000.0, 2.0
_NO_LINK = -1

log = logging.getLogger(__name__)


class Constants(NamedTuple):
    """What `make validate` chooses on real maps. Other values would be another model."""

    noise: float = 0.3
    """The typical standard deviation of a link's log cost, and of what each site adds to that."""
    exponent: float = 1.3
    """The typical power to which the length of a detour is raised."""
    bypass: float = 1.0
    """What a link's log cost gains for each unit of `Candidates.bypass`."""


class Candidates(NamedTuple):
    """The links that may be built."""

    pairs: Edges
    length: FloatArray
    bypass: FloatArray
    """From 0 with no other place within a link's length of its middle, to 2 with one just there."""
    on_branch: BoolArray


def resolve_backbone_options(
    edges: int, sites: Sites, *, leaves: object = None, follow: object = FOLLOW
) -> dict[str, Any]:
    """Check the options, and warn if a trial layer misses its share of leaves."""
    follow = real_number("follow", follow, 0, MAX_STRENGTH)
    if leaves is not None:
        leaves = real_number("leaves", leaves, 0, 1)
        trial = backbone(edges, 0, sites, leaves=leaves, follow=follow).edges
        found = np.count_nonzero(np.bincount(trial.ravel()) == 1) / len(sites)
        if abs(found - leaves) > max(0.02, 1 / len(sites)):
            log.warning(
                "With %s links on %s sites, backbone cannot reach leaves = %g, but about %.2f.",
                f"{edges:,}",
                f"{len(sites):,}",
                leaves,
                found,
            )
    return {"leaves": leaves, "follow": follow}


def backbone(
    links: int,
    seed: int,
    sites: Sites,
    *,
    leaves: float | None = None,
    follow: float = FOLLOW,
    constants: Constants = Constants(),  # noqa: B008
) -> Generated:
    """Build a simple connected graph with so many links on the sites."""
    nodes, rng = len(sites), seeded(seed)
    if nodes == 1:
        return Generated(np.empty((0, 2), np.int64))
    neighbours = min(math.ceil(2 * links / nodes), nodes - 1)  # which give `links` pairs or more
    candidates = _candidates(sites.points.tobytes(), sites.branch_keys.tobytes(), neighbours)
    pairs = candidates.pairs
    centers = np.empty(0, np.int64) if sites.centers is None else sites.centers

    noise = constants.noise * 2 ** (2 * unit(rng) - 1)
    exponent, leaf_bonus = constants.exponent + 0.8 * (unit(rng) - 0.5), unit(rng)
    cost = np.log(candidates.length) + constants.bypass * candidates.bypass
    cost -= _FOLLOW_DISCOUNT * follow * candidates.on_branch
    cost += noise * (_errors(len(pairs), rng) + _errors(nodes, rng)[pairs].sum(axis=1))
    ring_cost = cost + _RING_NOISE * noise * _errors(len(pairs), rng)

    graph, order = empty_dynamic_graph(nodes, links), np.argsort(cost)
    built = np.empty(links, np.int64)  # the candidate that each link is
    spare = _add_spanning_tree(graph, pairs, order, built)
    _add_rings(graph, candidates, spare, ring_cost, exponent, leaf_bonus, centers, built, rng)
    graph.cost[:] = cost[built]
    if links >= nodes:
        _put_centers_on_rings(graph, pairs[order], cost[order], sites.points, centers)

    planned = int(np.count_nonzero(graph.degree == 1))
    share = _draw_leaves(planned / nodes, rng) if leaves is None else leaves
    gap = round(share * nodes) - planned
    while gap and (change := _change_leaves(graph, pairs, cost, centers, gap)):
        gap -= change
    return Generated(graph.site.reshape(-1, 2))


def _draw_leaves(planned: float, rng: RandomState) -> float:
    """Draw a share of leaves that real maps have, and within a factor 2 of the planned one."""
    planned = min(max(planned, REAL_LEAVES[0]), REAL_LEAVES[1])
    low, high = max(planned / 2, REAL_LEAVES[0]), min(planned * 2, REAL_LEAVES[1])
    return float(low * (high / low) ** unit(rng))


@lru_cache(4)
def _candidates(positions: bytes, branch_keys: bytes, neighbours: int) -> Candidates:
    """List the Delaunay links, the branches, and the links to each site's nearest neighbours."""
    exact = np.frombuffer(positions).reshape(-1, 2)
    exact = ((exact - exact.min(axis=0)) / (np.ptp(exact, axis=0).max() or 1)).round(12)
    nodes, spacing = len(exact), site_spacing(exact)
    # A fixed, slight shift parts coincident sites, and settles ties that libraries would settle.
    points = exact + 1e-3 * spacing[:, None] * _errors(2 * nodes, seeded(0)).reshape(-1, 2)

    nearest = KDTree(points).query(points, neighbours + 1)[1]
    near = np.column_stack([np.arange(nodes).repeat(neighbours + 1), nearest.ravel()])
    pairs = np.concatenate([delaunay_pairs(points), near])
    matrix = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(nodes, nodes))
    if csgraph.connected_components(matrix, directed=False)[0] > 1:  # Qhull's rounding lost some
        pairs = np.concatenate([pairs, pairs_in_line(points)])
    branches = np.frombuffer(branch_keys, np.int64)
    keys = np.union1d(np.sort(pairs, axis=1) @ [nodes, 1], branches)
    keys = keys[keys // nodes != keys % nodes]
    pairs = np.column_stack(np.divmod(keys, nodes))

    length = np.hypot(*(exact[pairs[:, 0]] - exact[pairs[:, 1]]).T)
    places, place_of = np.unique(exact, axis=0, return_inverse=True)
    distance, place = KDTree(places).query(exact[pairs].mean(axis=1), 3)
    distance[(place[:, :, None] == place_of.ravel()[pairs][:, None]).any(axis=2)] = np.inf
    bypass = 2 - 2 * np.minimum(distance.min(axis=1) / np.maximum(length, 1e-13), 1)
    length += _FIXED_LENGTH * np.sqrt(spacing[pairs].prod(axis=1))
    return Candidates(pairs, length, bypass, np.isin(keys, branches))


@kernel
def _errors(count: int, rng: RandomState) -> FloatArray:
    """Draw triangular errors of variance 1. They are bounded, so no far link is cheap by chance."""
    errors = np.empty(count)
    for index in range(count):
        errors[index] = math.sqrt(6) * (unit(rng) - unit(rng))
    return errors


@kernel
def _add_spanning_tree(
    graph: DynamicGraph, pairs: Edges, order: IntArray, built: IntArray
) -> IntArray:
    """Take the pairs in this order, as Kruskal does. Return those that the tree does not need."""
    parent, spare, links = np.arange(len(graph.degree)), np.empty(len(order), np.int64), 0
    for taken, pair in enumerate(order):
        u, v = pairs[pair, 0], pairs[pair, 1]
        if root_of(parent, u) == root_of(parent, v):
            spare[taken - links] = pair
        else:
            parent[root_of(parent, u)] = root_of(parent, v)
            add_link(graph, links, u, v, np.uint64(0))
            built[links] = pair
            links += 1
    return spare[: len(order) - links]


@kernel
def _add_rings(
    graph: DynamicGraph,
    candidates: Candidates,
    spare: IntArray,
    cost: FloatArray,
    exponent: float,
    leaf_bonus: float,
    centers: IntArray,
    built: IntArray,
    rng: RandomState,
) -> None:
    """Add the other links one by one, the most valuable first, and rings for centers before all.

    The heap holds negated values. New links seldom raise a candidate's value, so only the best one
    is valued again.
    """
    path, needs_ring = graph.old_path, np.zeros(len(graph.degree), np.bool_)
    for center in centers:
        needs_ring[center] = True
    heap = [(-np.inf, pair) for pair in spare]
    heapq.heapify(heap)
    link = len(graph.degree) - 1
    while link < len(built):
        pair = heapq.heappop(heap)[1]
        u, v = candidates.pairs[pair, 0], candidates.pairs[pair, 1]
        hops = find_path(graph, u, v, path)
        route, center_ends = 0.0, int(needs_ring[u]) + int(needs_ring[v])
        for step in range(hops):
            route += candidates.length[built[path[step]]]
            for end in range(2 * path[step], 2 * path[step] + 2):
                center_ends += needs_ring[graph.site[end]]
        value = exponent * math.log(route) - cost[pair]
        value += leaf_bonus * (int(graph.degree[u] == 1) + int(graph.degree[v] == 1))
        if center_ends:
            value += _CENTER_FIRST + _CENTER_BONUS * center_ends / 2
        if heap and -value > heap[0][0]:
            heapq.heappush(heap, (-value, pair))
            continue

        label = next_bits(rng)
        relabel(graph, path, hops, label)
        add_link(graph, link, u, v, label)
        built[link] = pair
        link += 1
        for step in range(hops):
            for end in range(2 * path[step], 2 * path[step] + 2):
                needs_ring[graph.site[end]] = False


def _put_centers_on_rings(
    graph: DynamicGraph, pairs: Edges, cost: FloatArray, points: FloatArray, centers: IntArray
) -> None:
    """Lead a ring through each center that has none, as there were too few to go round.

    If no candidate does it, a link from the center does: at worst, one to the nearest ring.
    """
    while _count_on_rings(graph, centers) < len(centers):
        center = next(each for each in centers.tolist() if not on_cycle(graph, each))
        if not _reroute_ring(graph, pairs, cost, center, centers):
            others = np.argsort(np.hypot(*(points - points[center]).T), kind="stable")
            others = others[others != center]
            direct = np.column_stack([np.full_like(others, center), others])
            _reroute_ring(graph, direct, np.full(len(direct), cost.max()), center, centers)


@kernel
def _reroute_ring(
    graph: DynamicGraph, pairs: Edges, cost: FloatArray, center: int, centers: IntArray
) -> bool:
    """Exchange the first pair that can for a ring's link, so that more centers are on rings."""
    path, before = graph.old_path, _count_on_rings(graph, centers)
    for pair in range(len(pairs)):
        u, v = pairs[pair, 0], pairs[pair, 1]
        hops, passes = find_path(graph, u, v, path), False
        for link in path[:hops]:
            passes |= graph.site[2 * link] == center or graph.site[2 * link + 1] == center
        for link in path[: hops if passes else 0]:
            if graph.label[link] and _exchange(graph, link, u, v, hops, centers, before + 1):
                graph.cost[link] = cost[pair]
                return True
    return False


@kernel
def _change_leaves(
    graph: DynamicGraph, pairs: Edges, cost: FloatArray, centers: IntArray, gap: int
) -> int:
    """Make the cheapest exchanges that add up to `gap` leaves, and return how many they added."""
    on_rings, added = _count_on_rings(graph, centers), 0
    heap = [(-np.inf, pair) for pair in range(len(pairs))]
    while heap and added != gap:
        pair = heapq.heappop(heap)[1]
        u, v = pairs[pair, 0], pairs[pair, 1]
        if gap < 0 and graph.degree[u] > 1 and graph.degree[v] > 1:
            continue
        hops = find_path(graph, u, v, graph.old_path)
        dearest, change = _dearest_link(graph, u, v, hops, gap - added)
        if dearest == _NO_LINK:
            continue
        extra = cost[pair] - graph.cost[dearest]
        if heap and extra > heap[0][0]:
            heapq.heappush(heap, (extra, pair))
        elif _exchange(graph, dearest, u, v, hops, centers, on_rings):
            graph.cost[dearest] = cost[pair]
            added += change
    return added


@borrowing
def _dearest_link(graph: DynamicGraph, u: int, v: int, hops: int, gap: int) -> tuple[int, int]:
    """Find the path's dearest link whose exchange for u–v narrows `gap`, and the leaves it adds."""
    dearest, added = _NO_LINK, 0
    for step in range(hops if hops > 1 else 0):
        link = graph.old_path[step]
        change = -int(graph.degree[u] == 1) - int(graph.degree[v] == 1)
        for site in (graph.site[2 * link], graph.site[2 * link + 1]):
            change += graph.degree[site] + (site == u) + (site == v) == 2
        if 0 < change / gap <= 1 and (dearest < 0 or graph.cost[link] > graph.cost[dearest]):
            dearest, added = link, change
    return dearest, added


@kernel
def _exchange(
    graph: DynamicGraph, link: int, u: int, v: int, hops: int, centers: IntArray, least: int
) -> bool:
    """Replace a link of the path by u–v, unless fewer than `least` centers would be on rings."""
    old_u, old_v = graph.site[2 * link], graph.site[2 * link + 1]
    replace_link(graph, link, u, v, graph.old_path, hops)
    if _count_on_rings(graph, centers) >= least:
        return True
    replace_link(graph, link, old_u, old_v, graph.old_path, hops)
    return False


@kernel
def _count_on_rings(graph: DynamicGraph, centers: IntArray) -> int:
    count = 0
    for center in centers:
        count += on_cycle(graph, center)
    return count
