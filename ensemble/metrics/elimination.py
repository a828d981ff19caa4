"""Eliminate nodes of low degree, in a way that keeps both distances and electrical flows.

A node is eliminated by joining its neighbours in pairs (the star-mesh transform). On conductances
this is a step of Gaussian elimination in the Laplacian. On lengths it is the same step with
(min, +) in place of (+, ×). So one elimination serves the spectral gap and the shortest paths.

A graph that is nearly a tree, or nearly planar, goes down to a single node. In others the new
edges would outgrow the graph, so elimination stops early and leaves a *remainder*.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ensemble.kernels import FloatArray, IntArray, inlined, kernel
from ensemble.kernels.memory import Pool, empty, full
from ensemble.metrics.adjacency import Adjacency, Peeling, core_depth

NONE = -1

# Budgets of new edges for each core node, tried in turn. The first is enough for most sparse graphs
# and cheap to set up, and the second is for meshes. If that fails too, more edges would only slow
# the work on the remainder, so the last does little but contract chains.
FILL_BUDGETS = (8, 48, 1)
# A core no deeper than this is too well knit to be a mesh, and is quicker to measure left whole.
SHALLOW = 10


class _WeightedGraph(NamedTuple):
    """Edge e has a conductance and a length, and is the pair of arcs 2e and 2e + 1.

    The arcs of a node form a linked list, from `last_arc[node]` through `previous_arc` to NONE.
    `slots` is a hash table, with linear probing, from pairs of nodes to edges.

    Its kernels never unpack the tuple: numba would then count references on every call.
    """

    head: NDArray[np.int32]
    previous_arc: NDArray[np.int32]
    last_arc: IntArray
    neighbours: IntArray
    conductance: FloatArray
    length: NDArray[np.int32]
    slots: NDArray[np.int32]
    edges: IntArray  # their number, in an array so that it can change


@inlined
def _empty_graph(pool: Pool, nodes: int, capacity: int) -> _WeightedGraph:
    """Make room for `capacity` edges."""
    slots = 1
    while slots < 2 * capacity:
        slots *= 2
    return _WeightedGraph(
        empty(pool, 2 * capacity, np.int32),
        empty(pool, 2 * capacity, np.int32),
        full(pool, nodes, NONE, np.int64),
        full(pool, nodes, 0, np.int64),
        empty(pool, capacity, np.float64),
        empty(pool, capacity, np.int32),
        full(pool, slots, NONE, np.int32),
        full(pool, 1, 0, np.int64),
    )


@kernel
def _add_edge(
    mesh: _WeightedGraph, u: np.uint32, v: np.uint32, conductance: float, length: np.int64
) -> None:
    """Add an edge. Parallel edges merge: their conductances add, and the shorter length stands."""
    u, v = min(u, v), max(u, v)
    slot = _find_slot(mesh, u, v)
    if mesh.slots[slot] == NONE:
        edge = mesh.slots[slot] = np.uint32(mesh.edges[0])
        mesh.edges[0] += 1
        mesh.conductance[edge], mesh.length[edge] = conductance, length
        _add_arc(mesh, np.uint32(2 * edge), u, v)
        _add_arc(mesh, np.uint32(2 * edge + 1), v, u)
    else:
        edge = np.uint32(mesh.slots[slot])
        mesh.conductance[edge] += conductance
        mesh.length[edge] = min(mesh.length[edge], length)


@kernel
def _find_slot(mesh: _WeightedGraph, u: np.uint32, v: np.uint32) -> np.uint64:
    """Find the slot that holds the edge between u < v, or else the free one where it belongs."""
    mask = len(mesh.slots) - 1
    slot = ((u * 0x9E3779B97F + v * 0x6A09E667F3) >> 12) & mask
    edge = mesh.slots[slot]
    while edge != NONE and (mesh.head[2 * edge] != v or mesh.head[2 * edge + 1] != u):
        slot = (slot + 1) & mask
        edge = mesh.slots[slot]
    return np.uint64(slot)


@kernel
def _add_arc(mesh: _WeightedGraph, arc: np.uint32, tail: np.uint32, head: np.uint32) -> None:
    mesh.head[arc] = head
    mesh.previous_arc[arc] = mesh.last_arc[tail]
    mesh.last_arc[tail] = arc
    mesh.neighbours[tail] += 1


class SparseRows(NamedTuple):
    """The arcs that each node had when it was eliminated, or at the end if it never was.

    Nodes are numbered in that order, and node v has the arcs start[v], ..., start[v + 1] - 1.
    `resistance` is that of a node's arcs in parallel, and `share` is an arc's part of their flow.
    Node numbers are unsigned, which spares the sweeps numba's test for a negative index.
    """

    start: IntArray
    resistance: FloatArray
    tail: NDArray[np.uint32]
    head: NDArray[np.uint32]
    share: FloatArray
    length: IntArray


class Elimination(NamedTuple):
    """A connected graph, in the order of its elimination.

    The first `eliminated` nodes have arcs to later nodes only. Of these the first `leaves` have
    one arc each, to their parent. The other nodes, at least one, are the remainder.
    """

    rows: SparseRows
    degree: FloatArray
    leaves: int
    eliminated: int
    pool: Pool


@kernel
def eliminate(graph: Adjacency, peeling: Peeling) -> Elimination:
    """Eliminate the leaves of a connected graph, and then as much of its core as is cheap."""
    for fill in FILL_BUDGETS:
        result = _eliminate_within(graph, peeling, fill)
        too_dense = result.eliminated == result.leaves
        if too_dense or result.eliminated == len(graph.degree) - 1:
            break
        if core_depth(graph, peeling) <= SHALLOW:
            # For a literal 0, numba would compile the kernel a second time.
            return _eliminate_within(graph, peeling, np.int64(0))
    return result


@kernel
def _eliminate_within(graph: Adjacency, peeling: Peeling, fill: int | np.int64) -> Elimination:
    """Eliminate while no more than `fill` edges have been added for each core node."""
    nodes, leaves, pool = len(graph.degree), len(peeling.leaves), graph.pool
    capacity = graph.start[nodes] // 2 - leaves + fill * peeling.core_nodes
    arcs = leaves + 2 * capacity + 1  # _write_row may write one arc too many
    rows = SparseRows(
        full(pool, nodes + 1, 0, np.int64),
        empty(pool, nodes, np.float64),
        empty(pool, arcs, np.uint32),
        empty(pool, arcs, np.uint32),
        empty(pool, arcs, np.float64),
        empty(pool, arcs, np.int64),
    )
    rank = full(pool, nodes, NONE, np.int64)
    for row in range(leaves):
        parent_arc = peeling.parent_arc[row]
        rank[peeling.leaves[row]] = row
        rows.start[row + 1] = row + 1
        rows.resistance[row] = 1 / graph.multiplicity[parent_arc]
        rows.tail[row], rows.head[row] = row, graph.head[parent_arc]
        rows.share[row], rows.length[row] = 1.0, 1

    mesh = _empty_graph(pool, nodes, capacity)
    waiting = empty(pool, nodes + 1, np.int64)
    core = _copy_core(graph, rank, mesh, waiting)
    eliminated = _eliminate_core(mesh, waiting, core, rank, rows)

    degree = empty(pool, nodes, np.float64)
    for node in range(nodes):
        degree[rank[node]] = graph.degree[node]
    for arc in range(rows.start[nodes]):
        rows.head[arc] = rank[rows.head[arc]]
    return Elimination(rows, degree, leaves, eliminated, pool)


@inlined
def _copy_core(graph: Adjacency, rank: IntArray, mesh: _WeightedGraph, members: IntArray) -> int:
    """List in `members` the nodes without a rank, join them in `mesh`, and return their number."""
    count = 0
    for node in range(len(rank)):
        members[count] = node
        count += rank[node] == NONE
    for place in range(count):
        member = np.uint32(members[place])
        for arc in range(np.uint64(graph.start[member]), np.uint64(graph.start[member + 1])):
            other = np.uint32(graph.head[arc])
            if (other < member) & (rank[other] == NONE):
                _add_edge(mesh, member, other, float(graph.multiplicity[arc]), np.int64(1))
    return count


@inlined
def _eliminate_core(
    mesh: _WeightedGraph, waiting: IntArray, left: int, rank: IntArray, rows: SparseRows
) -> int:
    """Rank the first `left` waiting nodes, fewest neighbours first, and write their rows."""
    row, limit = len(rank) - left, 2
    while left > 1 and _has_room(mesh, limit):
        kept = 0
        for place in range(left):
            node = waiting[place]
            if 0 < mesh.neighbours[node] <= limit and _has_room(mesh, limit):
                rank[node] = row
                _write_row(mesh, node, row, rank, rows)
                _star_to_mesh(mesh, row, rows)
                row += 1
            else:
                waiting[kept] = node
                kept += 1
        # A pass is repeated only while it shrinks the graph by a fixed share, so passes are few.
        if 8 * kept > 7 * left:
            limit += 1 + limit // 8
        left = kept

    for place in range(left):
        _write_row(mesh, waiting[place], row + place, rank, rows)
    for place in range(left):
        rank[waiting[place]] = row + place
    return row


@kernel
def _has_room(mesh: _WeightedGraph, neighbours: int) -> bool:
    """Say whether the mesh can take an edge between each pair of so many neighbours."""
    return bool(mesh.edges[0] + neighbours * (neighbours - 1) // 2 <= len(mesh.length))


@kernel
def _write_row(mesh: _WeightedGraph, node: int, row: int, rank: IntArray, rows: SparseRows) -> None:
    """Record the arcs from `node` to nodes without a rank."""
    first = end = np.uint64(rows.start[row])
    pivot = 0.0
    arc = mesh.last_arc[node]
    while arc != NONE:
        other, edge = np.uint32(mesh.head[np.uint64(arc)]), np.uint64(arc // 2)
        rows.tail[end], rows.head[end] = row, other
        rows.share[end], rows.length[end] = mesh.conductance[edge], mesh.length[edge]
        live = rank[other] == NONE
        # A sum of positive terms: unlike an updated diagonal, it loses no digits.
        pivot += live * mesh.conductance[edge]
        end += np.uint64(live)
        arc = mesh.previous_arc[np.uint64(arc)]
    rows.start[row + 1], rows.resistance[row] = end, 1 / pivot
    for written in range(first, end):
        rows.share[written] /= pivot


@kernel
def _star_to_mesh(mesh: _WeightedGraph, row: int, rows: SparseRows) -> None:
    """Replace a row's arcs by an edge between each pair of their heads."""
    first = np.uint64(rows.start[row])
    for a in range(first, np.uint64(rows.start[row + 1])):
        mesh.neighbours[rows.head[a]] -= 1
        for b in range(first, a):
            conductance = rows.share[a] * rows.share[b] / rows.resistance[row]
            length = rows.length[a] + rows.length[b]
            _add_edge(mesh, rows.head[a], rows.head[b], conductance, length)
