"""The Chung-Lu model: nodes i ≠ j are joined independently, with probability min(1, dᵢdⱼ/2m)."""

import math

import numpy as np

from ensemble.kernels import Edges, IntArray, kernel
from ensemble.kernels.random import seeded, unit
from ensemble.models.generated import Generated
from ensemble.models.ranking import rank
from ensemble.models.stubs import count_stubs


def chung_lu(degrees: IntArray, seed: int) -> Generated:
    """Make a simple graph whose expected degrees are roughly these."""
    return Generated(_join_independently(degrees, seed))


@kernel
def _join_independently(degrees: IntArray, seed: int) -> Edges:
    """Skip over the pairs that stay apart, as Miller and Hagberg (2011) do.

    In descending order of degree, a node's chance with one partner bounds that with all later
    ones. So jump geometrically at the bound, and accept at the ratio of chance to bound.
    """
    rng = seeded(seed)
    order, at_least = rank(degrees)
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
