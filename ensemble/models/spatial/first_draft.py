"""A connected graph with short links, for the chain to start from.

From a random graph, the chain would first have to shorten every link, and each of those steps would
search much of the graph.
"""

import numpy as np

from ensemble.kernels import Edges, IntArray, kernel
from ensemble.kernels.random import RandomState, below, next_bits, unit
from ensemble.models.boyaci import boyaci, simplify
from ensemble.models.terrain import CURVES, Terrain

_GOLDEN = 0.6180339887498949
_STRIDE = 3


def first_draft(degrees: IntArray, terrain: Terrain, rng: RandomState) -> Edges:
    """Spread every degree evenly along a curve, and link each site to those just before it."""
    spread = np.argsort((unit(rng) + _GOLDEN * np.arange(len(degrees))) % 1, kind="stable")
    wanted, route = np.sort(degrees)[spread], terrain.order[below(rng, CURVES)]
    # From just past the lowest point of the running sum, free stubs never run out.
    turn = -1 - int(np.cumsum(wanted - 2).argmin())
    wanted, route = np.roll(wanted, turn), np.roll(route, turn)
    edges = _thread(wanted)
    if not simplify(len(degrees), edges, 100 * len(edges), rng)[0]:  # a nearly complete graph
        edges = boyaci(wanted, int(next_bits(rng)) >> 1).edges
    return np.asarray(route[edges])


@kernel
def _thread(degrees: IntArray) -> Edges:
    """Join each node to the latest free stub. Then pair what is left, a few stubs apart."""
    stubs = 0
    for degree in degrees:
        stubs += degree
    edges, free = np.empty((stubs // 2, 2), np.int64), np.empty(stubs, np.int64)
    count = 0
    for node in range(len(degrees)):
        if node:
            count -= 1
            edges[node - 1, 0], edges[node - 1, 1] = free[count], node
        for _ in range(degrees[node] - (node > 0)):
            free[count] = node
            count += 1
    row = len(degrees) - 1
    for first in range(0, count, 2 * _STRIDE):
        stride = min(_STRIDE, (count - first) // 2)
        for stub in range(first, first + stride):
            edges[row, 0], edges[row, 1] = free[stub], free[stub + stride]
            row += 1
    return edges
