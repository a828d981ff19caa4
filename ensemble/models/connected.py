"""Test that a graph is connected, and shuffle it so that it stays so."""

import numpy as np

from ensemble.kernels import Edges, kernel
from ensemble.kernels.random import RandomState
from ensemble.kernels.sets import root_of
from ensemble.models.switching import can_switch, edge_set, random_edge, switch

_ROUNDS = 6


def shuffle_connected(nodes: int, edges: Edges, rng: RandomState) -> Edges:
    """Randomise a simple connected graph by rounds of switches, in linear time.

    A round that disconnects the graph is thrown away, and the later ones are shorter. The effort
    is fixed, so the result is random but not a uniform sample.
    """
    proposals = len(edges)
    for _ in range(_ROUNDS):
        shuffled = edges.copy()
        _switch_at_random(shuffled, proposals, rng)
        if is_connected(nodes, shuffled):
            edges = shuffled
        else:
            proposals = proposals // 2 + 1
    return edges


@kernel
def _switch_at_random(edges: Edges, proposals: int, rng: RandomState) -> None:
    graph = edge_set(edges)
    for _ in range(proposals):
        u, v = random_edge(edges, rng)
        x, y = random_edge(edges, rng)
        if can_switch(graph, u, v, x, y):
            switch(graph, u, v, x, y)


@kernel
def is_connected(nodes: int, edges: Edges) -> bool:
    """Tell by union-find whether the edges join all nodes."""
    parent = np.empty(nodes, np.int64)
    for node in range(nodes):
        parent[node] = node
    components = nodes
    for row in range(len(edges)):
        u, v = root_of(parent, edges[row, 0]), root_of(parent, edges[row, 1])
        if u != v:
            parent[v] = u
            components -= 1
    return components == 1
