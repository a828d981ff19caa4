"""Multiply by the Laplacian of a connected graph, and solve linear systems in it.

A solve replaces currents that sum to zero by potentials that drive them, up to a constant. Its
steps are `gather_currents`, `solve_remainder` if several nodes remain, and `spread_potentials`.
A kernel that joined them would make numba count references, at a cost that small graphs feel.
"""

import numpy as np

from ensemble.kernels import FloatArray, inlined, kernel
from ensemble.metrics.elimination import Elimination

TOLERANCE = 1e-12


@kernel
def multiply(graph: Elimination, potential: FloatArray, outflow: FloatArray) -> None:
    """Find the current that leaves each node, in the graph of the last len(potential) nodes.

    That graph is what elimination had left by then: the whole, or as little as the remainder.
    """
    start, resistance, _, head, share, _ = graph.rows
    first = len(resistance) - len(potential)
    for node in range(len(potential) - 1, -1, -1):
        row = first + node
        arcs = range(np.uint64(start[row]), np.uint64(start[row + 1]))
        drop = 0.0
        for arc in arcs:
            # Differences first: across a bottleneck, potentials dwarf the currents.
            drop += share[arc] * (potential[node] - potential[np.uint64(head[arc] - first)])
        current = outflow[node] = drop / resistance[row]
        if row < graph.eliminated:
            for arc in arcs:
                outflow[np.uint64(head[arc] - first)] -= share[arc] * current


@inlined
def gather_currents(graph: Elimination, x: FloatArray) -> None:
    """Pass each eliminated node's current on, and leave in its place the drop that this causes."""
    start, resistance, tail, head, share, _ = graph.rows
    for leaf in range(graph.leaves):
        x[head[leaf]] += x[leaf]
    for arc in range(np.uint64(graph.leaves), np.uint64(start[graph.eliminated])):
        x[head[arc]] += share[arc] * x[tail[arc]]
    for node in range(graph.eliminated):
        x[node] *= resistance[node]


@kernel
def solve_remainder(graph: Elimination, x: FloatArray) -> None:
    """Solve in the remainder by conjugate gradients, with the diagonal as preconditioner."""
    first, nodes = graph.eliminated, len(x)
    resistance = graph.rows.resistance[first:]
    residual = np.empty(nodes, np.float64)
    direction = np.zeros(nodes, np.float64)
    outflow = np.empty(nodes, np.float64)
    for node in range(nodes):
        residual[node], x[node] = x[node], 0.0

    error = previous_error = _remove_net_current(residual, resistance)
    goal = TOLERANCE**2 * error
    while error > goal:
        for node in range(nodes):
            direction[node] *= error / previous_error
            direction[node] += residual[node] * resistance[node]
        multiply(graph, direction, outflow)
        energy = 0.0
        for node in range(nodes):
            energy += direction[node] * outflow[node]
        step = error / energy
        for node in range(nodes):
            x[node] += step * direction[node]
            residual[node] -= step * outflow[node]
        error, previous_error = _remove_net_current(residual, resistance), error


@inlined
def spread_potentials(graph: Elimination, x: FloatArray) -> None:
    """Add to each eliminated node's drop the weighted mean of the potentials that it leads to."""
    start, _, tail, head, share, _ = graph.rows
    for place in range(start[graph.eliminated] - 1, graph.leaves - 1, -1):
        arc = np.uint64(place)
        x[tail[arc]] += share[arc] * x[head[arc]]
    for place in range(graph.leaves - 1, -1, -1):
        leaf = np.uint64(place)
        x[leaf] += x[head[leaf]]


@kernel
def _remove_net_current(currents: FloatArray, resistance: FloatArray) -> float:
    """Cancel the net current that rounding leaves, and return the squared, scaled norm."""
    net = norm = 0.0
    for node in range(len(currents)):
        net += currents[node]
    for node in range(len(currents)):
        currents[node] -= net / len(currents)
        norm += currents[node] * currents[node] * resistance[node]
    return norm
