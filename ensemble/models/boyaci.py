"""The model of Boyaci, Narimani, Davis and Serpedin (2022).

Grow a random spanning tree, pair the stubs that are left, and switch away loops and parallel
edges. As published, the tree can stall and the switches can go on for ever. Such an attempt is
made afresh, which keeps the distribution of the attempts that finish.
"""

import numpy as np

from ensemble.kernels import Edges, IntArray, kernel
from ensemble.kernels.random import RandomState, below, seeded
from ensemble.models.baselines import join_smallest_first
from ensemble.models.generated import Generated
from ensemble.models.stubs import count_stubs, list_stubs, pair_stubs
from ensemble.models.switching import (
    NO_ROW,
    EdgeSet,
    can_switch,
    edge_set,
    find_edge,
    is_connected,
    random_edge,
    shuffle_connected,
    switch,
)

_RESTARTS = 100  # after stalled trees, and as many after failed repairs
_BASE_TRIES = 250_000  # switches proposed, over all attempts
_TRIES_PER_EDGE = 8
_PATIENCE = 16  # a repair misses a legal switch with probability below exp(-_PATIENCE)


def boyaci(degrees: IntArray, seed: int) -> Generated:
    """Make a simple connected graph with exactly these degrees."""
    edges, finished, guarded = _build_with_restarts(degrees, seed)
    if finished:
        return Generated(edges, guarded)
    # The complement is no seed of the user's, so this stream is not one that the attempts used.
    rng = seeded(~seed)
    return Generated(
        shuffle_connected(len(degrees), join_smallest_first(degrees), rng), fallback=True
    )


@kernel
def _build_with_restarts(degrees: IntArray, seed: int) -> tuple[Edges, bool, bool]:
    """Return the edges, whether any attempt finished, and whether its tree had to be guarded."""
    rng = seeded(seed)
    nodes = len(degrees)
    edges = np.empty((count_stubs(degrees) // 2, 2), np.int64)
    free = np.empty(2 * len(edges), np.int64)
    tries = _BASE_TRIES + _TRIES_PER_EDGE * len(edges)
    stalls = failures = 0
    while failures < _RESTARTS and tries > 0:
        guarded = stalls == _RESTARTS
        if not _grow_tree(degrees, guarded, edges, free, rng):
            stalls += 1
            continue
        extra = edges[nodes - 1 :]
        pair_stubs(free[: 2 * len(extra)], extra, rng)
        finished, tries = make_simple(nodes, edges, tries, rng)
        if finished:
            return edges, True, guarded
        failures += 1
    return edges, False, False


@kernel
def _grow_tree(
    degrees: IntArray, guarded: bool, edges: Edges, free: IntArray, rng: RandomState
) -> bool:
    """Span all nodes, joining a free stub of the tree to a new node drawn by degree.

    The tree takes the first rows of `edges`, and its free stubs the start of `free`. Return False
    if it stalls. A `guarded` tree cannot: it keeps its last stub from a leaf until the very end.
    """
    nodes = len(degrees)
    root = 0
    for node in range(nodes):
        if degrees[node] > degrees[root]:
            root = node
    in_tree = np.zeros(nodes, np.int64)
    in_tree[root] = True
    free_count = degrees[root]
    for stub in range(free_count):
        free[stub] = root

    # A uniform stub names a node in proportion to its degree. Those of the tree go when drawn.
    pool = list_stubs(degrees)
    pool_count = len(pool)
    for row in range(nodes - 1):
        if free_count == 0:
            return False
        no_leaf = guarded and free_count == 1 and row < nodes - 2
        while True:
            drawn = below(rng, pool_count)
            child = pool[drawn]
            if no_leaf and degrees[child] == 1 and not in_tree[child]:
                continue
            pool_count -= 1
            pool[drawn] = pool[pool_count]
            if not in_tree[child]:
                break
        in_tree[child] = True

        drawn = below(rng, free_count)
        edges[row, 0], edges[row, 1] = free[drawn], child
        free_count -= 1
        free[drawn] = free[free_count]
        for _ in range(degrees[child] - 1):
            free[free_count] = child
            free_count += 1
    return True


@kernel
def make_simple(nodes: int, edges: Edges, tries: int, rng: RandomState) -> tuple[bool, int]:
    """Remove loops, then parallel edges. Return whether that worked, and the tries left."""
    graph = edge_set(edges)
    loops = np.empty((len(edges) - nodes + 1, 2), np.int64)
    parallels = np.empty((len(edges) - nodes + 1, 2), np.int64)
    loop_count = parallel_count = 0
    for row in range(nodes - 1, len(edges)):
        u, v = edges[row, 0], edges[row, 1]
        if u == v:
            loops[loop_count, 0], loops[loop_count, 1] = u, v
            loop_count += 1
        elif find_edge(graph, u, v) != row:
            parallels[parallel_count, 0], parallels[parallel_count, 1] = u, v
            parallel_count += 1

    finished, tries = _switch_away(graph, loops[:loop_count], tries, rng)
    if finished and parallel_count > 0:
        finished, tries = _switch_away(graph, parallels[:parallel_count], tries, rng)
        # Switching u–v with x–y leaves the path x–u–v–y, as long as u–v has a twin. But the twin
        # may have gone as the partner of an earlier switch, and the paper goes ahead regardless.
        finished = finished and is_connected(nodes, edges)
    return finished, tries


@kernel
def _switch_away(graph: EdgeSet, listed: Edges, tries: int, rng: RandomState) -> tuple[bool, int]:
    """Switch each listed edge with a random one. Return whether all went, and the tries left."""
    count = len(listed)
    misses = 0
    while count > 0:
        if tries == 0 or misses > _PATIENCE * count * len(graph.edges):
            return False, tries
        tries -= 1
        drawn = below(rng, count)
        u, v = listed[drawn, 0], listed[drawn, 1]
        x, y = random_edge(graph.edges, rng)
        if not can_switch(graph, u, v, x, y):
            x, y = y, x
            if not can_switch(graph, u, v, x, y):
                misses += 1
                continue
        if find_edge(graph, u, v) != NO_ROW:  # or else all its copies went as partners
            switch(graph, u, v, x, y)
        misses = 0
        count -= 1
        listed[drawn, 0], listed[drawn, 1] = listed[count, 0], listed[count, 1]
    return True, tries
