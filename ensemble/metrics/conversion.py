"""Between networkx graphs and the node counts and edge arrays that kernels take."""

import struct
from contextlib import suppress
from itertools import chain
from typing import Any

import networkx as nx
import numpy as np

from ensemble.base.arguments import MAX_EDGES, MAX_NODES
from ensemble.base.errors import InputError
from ensemble.base.internals import neighbours_by_node
from ensemble.kernels import Edges, IntArray, kernel


def require_undirected(graph: object) -> None:
    if not isinstance(graph, nx.Graph):
        raise InputError(f"expected a networkx graph, but got {type(graph).__name__}")
    if graph.is_directed():
        raise InputError("the graph is directed; pass graph.to_undirected()")


def edge_array(graph: nx.Graph) -> tuple[int, Edges]:
    """Return a graph's node count and its edges, over nodes numbered from 0.

    Nodes are numbered in sorted order if their labels sort, and otherwise as they were added.
    """
    require_undirected(graph)
    nodes, neighbours = len(graph), neighbours_by_node(graph)
    if nodes == 0:
        raise InputError("the graph has no nodes")
    _require_within(nodes, "nodes", MAX_NODES)
    if graph.is_multigraph() or not isinstance(neighbours, dict):  # a view may hide one direction
        edges = _numbered(list(neighbours), tuple(chain.from_iterable(graph.edges())))[1]
        edges = edges.reshape(-1, 2).copy()
    else:
        heads = tuple(chain.from_iterable(neighbours.values()))
        edges = _each_once(*_numbered(list(neighbours), heads))
    _require_within(len(edges), "edges", MAX_EDGES)
    return nodes, edges


def _numbered(nodes: list[Any], ends: tuple[Any, ...]) -> tuple[IntArray, IntArray]:
    """Return the numbers of all the nodes, and those of the ends of some edges."""
    numbers, in_order = list(range(len(nodes))), nodes
    with suppress(struct.error, TypeError):  # the labels are floats, or cannot be sorted
        if nodes == numbers:
            return np.arange(len(nodes), dtype=np.int64), _integers(ends)
        if (in_order := sorted(nodes)) == numbers:
            return np.array(nodes, np.int64), _integers(ends)
    number = dict(zip(in_order, numbers, strict=True)).__getitem__
    return np.fromiter(map(number, nodes), np.int64), _integers(tuple(map(number, ends)))


def _integers(values: tuple[int, ...]) -> IntArray:
    """Return a read-only array. numpy would take twice as long over each item."""
    return np.frombuffer(struct.Struct(f"{len(values)}q").pack(*values), np.int64)


def _require_within(count: int, noun: str, limit: int) -> None:
    if count > limit:
        raise InputError(f"the graph has {count:,} {noun}, but the limit is {limit:,}")


@kernel
def _each_once(tails: IntArray, heads: IntArray) -> Edges:
    """Turn lists of neighbours into edges, in the order in which networkx gives them."""
    edges, passed = np.empty((len(heads), 2), np.int64), np.zeros(len(tails), np.bool_)
    lengths = np.zeros(len(tails), np.int64)
    for head in heads:  # a node is in as many lists as its own is long
        lengths[head] += 1
    arc = kept = 0
    for tail in tails:
        for _ in range(lengths[tail]):
            edges[kept, 0], edges[kept, 1] = tail, heads[arc]
            kept += not passed[heads[arc]]
            arc += 1
        passed[tail] = True
    return edges[:kept]


def to_networkx(nodes: int, edges: Edges, *, multigraph: bool = False) -> nx.Graph:
    """Make a graph on the nodes 0 to `nodes` − 1, in that order, with any parallel edges."""
    graph = nx.MultiGraph() if multigraph else nx.Graph()
    graph.add_nodes_from(range(nodes))
    graph.add_edges_from(edges.tolist())
    if graph.number_of_edges() < len(edges):
        return to_networkx(nodes, edges, multigraph=True)
    return graph
