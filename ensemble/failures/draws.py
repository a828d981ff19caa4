"""The order in which sites and branches fail. No model has a say in it."""

import networkx as nx
import numpy as np

from ensemble.base.arguments import resolve_seed, whole_number
from ensemble.kernels import Edges, FloatArray, IntArray, kernel
from ensemble.kernels.random import RandomState, below, mix, next_bits, seeded
from ensemble.metrics.betweenness import crossing_pairs

SITES, BRANCHES, _OTHER_NODES, BUSES, LINKS, STORM_SITE, STORM_BRANCHES, STORM_LINKS = range(8)
SCENARIOS = 20
ORDERS = ("random", "degree", "betweenness")
_TIE = 1e-9  # relative; sums of the same fractions in another order differ by less


@kernel
def _stream(kind: int, seed: int, scenario: int) -> RandomState:
    """Return the random numbers for one kind of part in one scenario."""
    number = 2 * scenario + kind if kind <= BRANCHES else (kind << 56) + scenario
    return seeded(np.int64(mix(np.uint64(seed)) + np.uint64(number)))  # type: ignore[arg-type]


@kernel
def draw_order(
    kind: int, parts: int, spared: IntArray, count: int, seed: int, scenario: int
) -> IntArray:
    """Return the first `count` parts to fail, or all there are. More only adds to their end."""
    rng = _stream(kind, seed, scenario)
    order, is_spared, taken = np.arange(parts), np.zeros(parts, np.bool_), 0
    for part in spared:
        if part < parts:
            is_spared[part] = True
    for place in range(parts):
        if taken == count:
            break
        other = place + below(rng, parts - place)
        order[other], order[taken] = order[place], order[other]
        taken += not is_spared[order[taken]]
    return order[:taken]


@kernel
def chances(kind: int, keys: IntArray, seed: int, scenario: int) -> FloatArray:
    """Return a uniform number from [0, 1) for each key, whatever the other keys are."""
    salt, found = next_bits(_stream(kind, seed, scenario)), np.empty(len(keys))
    for index, key in enumerate(keys):
        found[index] = (mix(salt + mix(np.uint64(key))) >> np.uint64(11)) * 2.0**-53
    return found


@kernel
def draw_nodes(
    sites: int, nodes: int, centers: IntArray, count: int, seed: int, scenario: int
) -> IntArray:
    """Return the first `count` nodes to fail. Other nodes leave the order of the sites as it is."""
    if nodes == sites:
        return draw_order(SITES, sites, centers, count, seed, scenario)
    order = draw_order(_OTHER_NODES, nodes, centers, nodes, seed, scenario)
    site_order, taken = draw_order(SITES, sites, centers, sites, seed, scenario), 0
    for place, node in enumerate(order):
        if node < sites:
            order[place], taken = site_order[taken], taken + 1
    return order[:count]


def node_ranks(order: str, nodes: int, links: Edges) -> IntArray:
    """Rank the nodes from 0, the first to be taken. Equals have the same rank."""
    if order == "random":
        return np.zeros(nodes, np.int64)
    degrees = np.bincount(links.ravel(), minlength=nodes)
    scores = degrees if order == "degree" else crossing_pairs(nodes, links)
    values, position = np.unique(-scores, return_inverse=True)
    return np.append(0, np.cumsum(np.diff(values) > _TIE * -values[:-1]))[position]


@kernel
def failure_order(
    sites: int, ranks: IntArray, centers: IntArray, seed: int, scenario: int
) -> IntArray:
    """Return all nodes that can fail, by rank, and equals in the order of the draw."""
    drawn = draw_nodes(sites, len(ranks), centers, len(ranks), seed, scenario)
    place, ordered = np.zeros(ranks.max() + 2, np.int64), np.empty_like(drawn)
    for node in drawn:
        place[ranks[node] + 1] += 1
    for rank in range(1, len(place)):
        place[rank] += place[rank - 1]
    for node in drawn:
        ordered[place[ranks[node]]] = node
        place[ranks[node]] += 1
    return ordered


def scenario_count(given: object) -> int:
    return whole_number("scenarios", given, 1, 100_000)


def failure_seed(graph: nx.Graph, given: object) -> int:
    """Without a seed, a replayed graph meets the failures of its row."""
    return resolve_seed(graph.graph.get("failure_seed", 2022) if given is None else given)
