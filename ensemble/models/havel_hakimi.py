"""The Havel-Hakimi construction: the node with most free stubs joins those with the next most."""

import numpy as np

from ensemble.degrees.realisable import max_degree
from ensemble.kernels import Edges, IntArray, kernel
from ensemble.models.generated import Generated
from ensemble.models.stubs import count_stubs

_EMPTY = -1


def havel_hakimi(degrees: IntArray, seed: int) -> Generated:
    """Make a simple graph with exactly these degrees, the same for every seed."""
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
