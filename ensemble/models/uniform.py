"""The null model: every labelled simple connected graph with the given degrees is as likely."""

from typing import Any

import numpy as np

from ensemble.base.arguments import whole_number
from ensemble.kernels import Edges, IntArray, kernel
from ensemble.kernels.random import RandomState, seeded, shuffle
from ensemble.models.chain import run_chain
from ensemble.models.connected import is_connected
from ensemble.models.generated import Generated
from ensemble.models.horvat_modes import join_smallest_first

SWEEPS = 20
_MAX_SWEEPS = 1_000_000


def resolve_uniform_options(*, sweeps: object = SWEEPS) -> dict[str, Any]:
    """Check the length of the chain, in proposals per edge."""
    return {"sweeps": whole_number("sweeps", sweeps, 1, _MAX_SWEEPS)}


def uniform(degrees: IntArray, seed: int, sweeps: int = SWEEPS) -> Generated:
    """Draw a simple connected graph with exactly these degrees.

    Trees and cycles are drawn exactly. Any other graph is the end of a chain of switches.
    """
    rng = seeded(seed)
    nodes, stubs = len(degrees), int(degrees.sum())
    if stubs == 2 * (nodes - 1):
        return Generated(_random_tree(degrees, rng))
    if stubs == 2 * nodes and degrees.max() == 2:
        return Generated(_random_cycle(nodes, rng))

    edges = join_smallest_first(degrees)
    if 2 * stubs > nodes * (nodes - 1):
        # A dense graph has the same switches as its complement, where they are easier to find.
        # That chain is uniform over all simple graphs, and so over those that are connected.
        missing = _complement(nodes, edges)
        run_chain(nodes - 1 - degrees, missing, sweeps * len(missing), False, rng)
        shuffled = _complement(nodes, missing)
        if is_connected(nodes, shuffled):
            return Generated(shuffled)
    run_chain(degrees, edges, sweeps * len(edges), True, rng)
    return Generated(edges)


@kernel
def _random_tree(degrees: IntArray, rng: RandomState) -> Edges:
    """Decode a shuffled Prüfer code, which names each node once less than its degree."""
    nodes = len(degrees)
    code = np.empty(nodes - 1, np.int64)
    children = np.empty(nodes, np.int64)
    filled = 0
    for node in range(nodes):
        children[node] = degrees[node] - 1
        for _ in range(children[node]):
            code[filled] = node
            filled += 1
    shuffle(rng, code[:filled])
    if nodes > 1:  # the last node is the root, so it takes the last edge
        code[filled] = nodes - 1
        children[nodes - 1] += 1

    edges = np.empty((nodes - 1, 2), np.int64)
    row = 0
    for scanned in range(nodes - 1):
        leaf = scanned
        while leaf <= scanned and children[leaf] == 0:
            edges[row, 0], edges[row, 1] = leaf, code[row]
            leaf = code[row]
            children[leaf] -= 1
            row += 1
    return edges


def _random_cycle(nodes: int, rng: RandomState) -> Edges:
    order = np.arange(nodes, dtype=np.int64)
    shuffle(rng, order)
    return np.column_stack((order, np.roll(order, 1)))


def _complement(nodes: int, edges: Edges) -> Edges:
    apart = ~np.tri(nodes, dtype=np.bool_)
    apart[edges.min(axis=1), edges.max(axis=1)] = False
    return np.ascontiguousarray(np.argwhere(apart), dtype=np.int64)
