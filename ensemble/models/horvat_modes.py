"""The construction of Horvát and Modes (2021), which is connected whenever any graph can be."""

import numpy as np

from ensemble.kernels import Edges, IntArray, kernel
from ensemble.models.generated import Generated
from ensemble.models.ranking import rank
from ensemble.models.stubs import count_stubs


def horvat_modes(degrees: IntArray, seed: int) -> Generated:
    """Make a simple connected graph with exactly these degrees, the same for every seed."""
    return Generated(join_smallest_first(degrees))


@kernel
def join_smallest_first(degrees: IntArray) -> Edges:
    """Join the node with fewest free stubs to those with most, until no stub is free.

    Every tie goes to the node ranked last, so the first ranking stays sorted to the end.
    """
    order, at_least = rank(degrees)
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
