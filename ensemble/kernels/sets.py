"""Disjoint sets, as a forest in which each root is its own parent."""

from ensemble.kernels import IntArray, kernel


@kernel
def root_of(parent: IntArray, node: int) -> int:
    """Find the root of a node's set, and halve the way there."""
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node
