"""Which sequences of numbers are the degrees of a graph, a simple one, or a connected one."""

from collections.abc import Iterable, Mapping, Set

import numpy as np

from ensemble.base.arguments import MAX_EDGES, MAX_NODES, shown, whole_number
from ensemble.base.errors import InputError, counted
from ensemble.kernels import IntArray, kernel


def as_degrees(values: Iterable[int]) -> IntArray:
    """Copy whole numbers, one for each node, into an array that kernels accept.

    >>> as_degrees(degree for degree in (1, 2.0, 1))
    array([1, 2, 1])
    """
    if isinstance(values, str | bytes | Mapping | Set) or not np.iterable(values):
        raise InputError(f"degrees must be a sequence of whole numbers, not {shown(values)}")
    listed = values.tolist() if isinstance(values, np.ndarray) else list(values)
    if not 1 <= len(listed) <= MAX_NODES:
        raise InputError(f"degrees must list 1 to {MAX_NODES:,} nodes, not {len(listed):,}")
    degrees = [_as_degree(node, value) for node, value in enumerate(listed)]
    if sum(degrees) > 2 * MAX_EDGES:
        raise InputError(
            f"the degrees ask for {sum(degrees) // 2:,} edges, but the limit is {MAX_EDGES:,}"
        )
    return np.array(degrees, dtype=np.int64)


def _as_degree(node: int, value: object) -> int:
    if type(value) is int and value >= 0:
        return value
    if isinstance(value, float | np.floating) and value.is_integer():
        value = int(value)
    return whole_number(f"the degree of node {node}", value, 0, 2 * MAX_EDGES)


def check_degrees(degrees: IntArray, *, simple: bool, connected: bool) -> None:
    """Raise an InputError that names the failed condition, unless such a graph has these degrees.

    >>> check_degrees(as_degrees([0, 1, 1]), simple=True, connected=True)
    Traceback (most recent call last):
    ensemble.base.errors.InputError: node 0 has degree 0, so the graph cannot be connected
    """
    total = int(degrees.sum())
    if total % 2:
        raise InputError(f"the sum of the degrees, {total:,}, is odd, but every edge has two ends")
    if simple:
        _check_graphical(degrees)
    if connected and len(degrees) > 1:
        _check_connectable(degrees)


def _check_graphical(degrees: IntArray) -> None:
    hub = int(degrees.argmax())
    others = max(int(np.count_nonzero(degrees)) - 1, 0)
    if degrees[hub] > others:
        raise InputError(
            f"node {hub} cannot have degree {degrees[hub]:,} in a simple graph: "
            f"it has {counted(others, 'possible neighbour')}"
        )
    if degree := unmet_degree(degrees):
        hubs = int(np.count_nonzero(degrees >= degree))
        raise InputError(
            f"no simple graph has these degrees: the {hubs:,} nodes of degree {degree:,} or more "
            "need more neighbours than they and the rest can supply (Erdős–Gallai)"
        )


def _check_connectable(degrees: IntArray) -> None:
    nodes, edges = len(degrees), int(degrees.sum()) // 2
    if degrees.min() == 0:
        raise InputError(f"node {degrees.argmin()} has degree 0, so the graph cannot be connected")
    if edges < nodes - 1:
        raise InputError(
            f"{nodes:,} nodes need at least {nodes - 1:,} edges to be connected, "
            f"but the degrees give {edges:,}"
        )


@kernel
def unmet_degree(degrees: IntArray) -> int:
    """Return the largest d such that the nodes of degree ≥ d break Erdős–Gallai, or else 0.

    The inequality need only be tested where the sorted degrees drop (Tripathi and Vijay, 2003),
    so a histogram serves in place of sorting.
    """
    top = max_degree(degrees)
    nodes_below = np.zeros(top + 2, np.int64)
    stubs_below = np.zeros(top + 2, np.int64)
    for degree in degrees:
        nodes_below[degree + 1] += 1
    for degree in range(top + 1):
        stubs_below[degree + 1] = stubs_below[degree] + degree * nodes_below[degree + 1]
        nodes_below[degree + 1] += nodes_below[degree]

    for degree in range(top, 0, -1):
        hubs = len(degrees) - nodes_below[degree]
        demand = stubs_below[top + 1] - stubs_below[degree]
        # Each other node offers all its stubs, or one to every hub, whichever is fewer.
        cut = hubs if hubs < degree else degree
        offered = stubs_below[cut] + hubs * (nodes_below[degree] - nodes_below[cut])
        if demand > hubs * (hubs - 1) + offered:
            return degree
    return 0


@kernel
def max_degree(degrees: IntArray) -> int:
    """Return the largest degree. The array's own method is slow to compile."""
    top = 0
    for degree in degrees:
        if degree > top:
            top = degree
    return top
