"""The classic constructions that the paper compares its model with."""

import math

import numpy as np

from ensemble.degrees.realisable import max_degree
from ensemble.kernels import Edges, IntArray, kernel
from ensemble.kernels.random import seeded, unit
from ensemble.models.generated import Generated
from ensemble.models.stubs import count_stubs, list_stubs, pair_stubs

_EMPTY = -1


def configuration(degrees: IntArray, seed: int) -> Generated:
    """Pair the stubs uniformly at random, and keep any loops and parallel edges."""
    return Generated(_pair_all(degrees, seed))


@kernel
def _pair_all(degrees: IntArray, seed: int) -> Edges:
    stubs = list_stubs(degrees)
    edges = np.empty((len(stubs) // 2, 2), np.int64)
    pair_stubs(stubs, edges, seeded(seed))
    return edges


def havel_hakimi(degrees: IntArray, seed: int) -> Generated:
    """Join the node with most free stubs to those with the next most. The seed has no effect."""
    return Generated(_join_largest_first(degrees))


@kernel
def _join_largest_first(degrees: IntArray) -> Edges:
    """Keep a stack of nodes for each number of free stubs, so ties go to the latest arrival.

    Clustering depends strongly on that rule. It is the one in networkx, igraph and NetworKit.
    """
    most = max_degree(degrees)
    top = np.empty(most + 1, np.int64)
    for stubs in range(most + 1):
        top[stubs] = _EMPTY
    under = np.empty(len(degrees), np.int64)
    for node in range(len(degrees)):
        under[node], top[degrees[node]] = top[degrees[node]], node

    edges = np.empty((count_stubs(degrees) // 2, 2), np.int64)
    left = np.empty(most, np.int64)
    row = 0
    while row < len(edges):
        while top[most] == _EMPTY:
            most -= 1
        hub = top[most]
        top[most] = under[hub]

        stubs = most
        for taken in range(most):
            while top[stubs] == _EMPTY:
                stubs -= 1
            partner = top[stubs]
            top[stubs] = under[partner]
            edges[row + taken, 0], edges[row + taken, 1] = hub, partner
            left[taken] = stubs - 1
        # The partners return only now, so that none is taken twice.
        for taken in range(most):
            partner = edges[row + taken, 1]
            under[partner], top[left[taken]] = top[left[taken]], partner
        row += most
    return edges


def chung_lu(degrees: IntArray, seed: int) -> Generated:
    """Join each pair of nodes i ≠ j independently, with probability min(1, dᵢdⱼ/2m)."""
    return Generated(_join_independently(degrees, seed))


@kernel
def _join_independently(degrees: IntArray, seed: int) -> Edges:
    """Skip over the pairs that stay apart, as Miller and Hagberg (2011) do.

    In descending order of degree, a node's chance with one partner bounds that with all later
    ones. So jump geometrically at the bound, and accept at the ratio of chance to bound.
    """
    rng = seeded(seed)
    order, at_least = _sort_by_degree(degrees)
    linked = at_least[1]  # nodes of degree 0 rank last, and stay alone
    stubs = count_stubs(degrees)
    # At most stubs / 2 edges are expected. By Bernstein's inequality the chance that the room
    # runs out is below exp(-50).
    edges = np.empty((stubs // 2 + int(10 * math.sqrt(stubs / 2)) + 40, 2), np.int64)
    row = 0
    for position in range(linked - 1):
        node = order[position]
        scale = degrees[node] / stubs
        partner = position + 1
        bound = min(scale * degrees[order[partner]], 1.0)
        while row < len(edges):
            if bound < 1:
                partner += int(math.log(1 - unit(rng)) / math.log1p(-bound))
            if partner >= linked:
                break
            chance = min(scale * degrees[order[partner]], 1.0)
            if unit(rng) * bound < chance:
                edges[row, 0], edges[row, 1] = node, order[partner]
                row += 1
            partner, bound = partner + 1, chance
    return edges[:row]


def horvat_modes(degrees: IntArray, seed: int) -> Generated:
    """Make the connected graph of Horvát and Modes (2021). The seed has no effect."""
    return Generated(join_smallest_first(degrees))


@kernel
def join_smallest_first(degrees: IntArray) -> Edges:
    """Join the node with fewest free stubs to those with most, until no stub is free.

    Every tie goes to the node ranked last, so the first ranking stays sorted to the end.
    """
    order, at_least = _sort_by_degree(degrees)
    free = np.empty(len(order), np.int64)
    for place in range(len(order)):
        free[place] = degrees[order[place]]

    edges = np.empty((count_stubs(degrees) // 2, 2), np.int64)
    row = 0
    while row < len(edges):
        smallest = at_least[1] - 1
        for stubs in range(1, free[smallest] + 1):
            at_least[stubs] -= 1
        # Going backwards, a partner is never at a place that is still to be read.
        for place in range(free[smallest] - 1, -1, -1):
            stubs = free[place]
            at_least[stubs] -= 1
            partner = at_least[stubs]
            free[partner] -= 1
            edges[row, 0], edges[row, 1] = order[smallest], order[partner]
            row += 1
    return edges


@kernel
def _sort_by_degree(degrees: IntArray) -> tuple[IntArray, IntArray]:
    """Return the nodes by descending degree, and for each d how many have degree d or more.

    Of equals, the lower node comes first.
    """
    top = max_degree(degrees)
    at_least = np.zeros(top + 2, np.int64)
    for degree in degrees:
        at_least[degree] += 1
    ahead = 0
    for degree in range(top, -1, -1):
        at_least[degree], ahead = ahead, ahead + at_least[degree]

    # Each entry starts at the first place for its degree, and moves up to just past the last.
    order = np.empty(len(degrees), np.int64)
    for node in range(len(degrees)):
        order[at_least[degrees[node]]] = node
        at_least[degrees[node]] += 1
    return order, at_least
