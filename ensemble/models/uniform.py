"""The null model: every labelled simple connected graph with the given degrees is as likely.

A step of its Markov chain proposes to join two random stubs, and their mates likewise. The
reverse step is as likely, and a proposal that would leave the graph not simple or not connected
still counts, so the uniform law is stationary. Drawing one stub twice is always refused, so the
chain is aperiodic, and by Taylor's theorem (1981) switches lead from any such graph to any other.

A spanning tree proves the graph connected. A switch cuts at most two subtrees from it, and the
graph is still connected exactly if these orphans can be reattached. That test is exact, so the
shape of the tree decides only what a step costs.
"""

from typing import Any

import numpy as np

from ensemble.base.arguments import whole_number
from ensemble.kernels import Edges, IntArray, borrowing, kernel
from ensemble.kernels.random import RandomState, below, seeded, shuffle
from ensemble.models.baselines import join_smallest_first
from ensemble.models.generated import Generated
from ensemble.models.stubs import Index, Pairing, as_pairing, has_edge, list_edges, switch_stubs
from ensemble.models.switching import is_connected

SWEEPS = 20
_MAX_SWEEPS = 1_000_000
_NO_PARENT = -1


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
        missing = run_chain(nodes - 1 - degrees, missing, sweeps * len(missing), False, rng)
        shuffled = _complement(nodes, missing)
        if is_connected(nodes, shuffled):
            return Generated(shuffled)
    return Generated(run_chain(degrees, edges, sweeps * len(edges), True, rng))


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


@kernel
def run_chain(
    degrees: IntArray, edges: Edges, steps: int, connected: bool, rng: RandomState
) -> Edges:
    """Return a simple graph after `steps` proposals. If `connected`, it must be so and stays so."""
    graph = as_pairing(degrees, edges)
    mate, head, tail = graph.mate, graph.head, graph.tail
    # Without a tree no switch makes an orphan, so none is refused for splitting the graph.
    parent = np.empty(len(degrees), np.int64)
    for node in range(len(degrees)):
        parent[node] = _NO_PARENT
    if connected:
        _spanning_tree(graph, parent)

    orphans = np.empty(4, np.int64)  # two from a switch, and two from undoing it
    for _ in range(steps):
        first, second = below(rng, len(mate)), below(rng, len(mate))
        old_mate = mate[first]
        u, v, x, y = tail[first], head[first], tail[second], head[second]
        if u == x or v == y or has_edge(graph, u, x) or has_edge(graph, v, y):
            continue
        count = _switch_and_cut(graph, first, second, parent, orphans, np.int64(0))
        while count > 0:
            if _reattach(graph, orphans[count - 1], parent):
                count -= 1
            else:  # The graph fell apart. Once the switch is undone, every orphan is reattached.
                count = _switch_and_cut(graph, first, old_mate, parent, orphans, count)
    return list_edges(graph)


@borrowing
def _switch_and_cut(
    graph: Pairing, first: Index, second: Index, parent: IntArray, orphans: IntArray, count: Index
) -> Index:
    """Join two stubs, and also their mates. Add the orphans to the `count` listed ones."""
    u, v, x, y = graph.tail[first], graph.head[first], graph.tail[second], graph.head[second]
    switch_stubs(graph, first, second)
    for node, lost in ((u, v), (v, u), (x, y), (y, x)):
        if parent[node] == lost:
            parent[node] = _NO_PARENT
            orphans[count] = node
            count += 1
    return count


@borrowing
def _reattach(graph: Pairing, orphan: int, parent: IntArray) -> bool:
    """Attach the tree of `orphan` to another tree. Return False if no edge leaves it."""
    start, head, queue = graph.start, graph.head, graph.queue
    queue[0] = orphan
    taken, queued = 0, 1
    while taken < queued and parent[orphan] == _NO_PARENT:
        node = queue[taken]
        taken += 1
        for stub in range(start[node], start[node + 1]):
            other = head[stub]
            if parent[other] == node:
                queue[queued] = other
                queued += 1
            elif other != parent[node] and _tree_root(parent, other) != orphan:
                _set_parent(parent, node, other)
                break
    return bool(parent[orphan] != _NO_PARENT)


@borrowing
def _tree_root(parent: IntArray, node: int) -> int:
    while parent[node] != _NO_PARENT:
        node = parent[node]
    return node


@borrowing
def _set_parent(parent: IntArray, node: int, support: int) -> None:
    """Make `node` a child of `support`, and reverse the path from it to its old root."""
    while node != _NO_PARENT:
        above = parent[node]
        parent[node] = support
        node, support = above, node


@borrowing
def _spanning_tree(graph: Pairing, parent: IntArray) -> None:
    """Grow a breadth-first tree from a node of largest degree, which stays the root."""
    start, head, queue = graph.start, graph.head, graph.queue
    root = 0
    for node in range(len(parent)):
        if start[node + 1] - start[node] > start[root + 1] - start[root]:
            root = node
    queue[0] = root
    queued = 1
    for taken in range(len(parent)):
        node = queue[taken]
        for stub in range(start[node], start[node + 1]):
            if head[stub] != root and parent[head[stub]] == _NO_PARENT:
                parent[head[stub]] = node
                queue[queued] = head[stub]
                queued += 1
