"""Between networkx graphs and the node counts and edge arrays that kernels take."""

from contextlib import suppress

import networkx as nx
import numpy as np

from ensemble.base.errors import InputError
from ensemble.base.limits import MAX_EDGES, MAX_NODES
from ensemble.kernels import Edges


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
    nodes, edges = graph.number_of_nodes(), graph.number_of_edges()
    if nodes == 0:
        raise InputError("the graph has no nodes")
    for count, noun, limit in ((nodes, "nodes", MAX_NODES), (edges, "edges", MAX_EDGES)):
        if count > limit:
            raise InputError(f"the graph has {count:,} {noun}, but the limit is {limit:,}")

    labels = list(graph)
    with suppress(TypeError):
        labels = sorted(labels)
    number = {label: index for index, label in enumerate(labels)}
    ends = (number[label] for edge in graph.edges() for label in edge)
    return nodes, np.fromiter(ends, np.int64, 2 * edges).reshape(edges, 2)


def to_networkx(nodes: int, edges: Edges, *, multigraph: bool = False) -> nx.Graph:
    """Make a graph on the nodes 0 to `nodes` − 1, in that order, with any parallel edges."""
    graph = nx.MultiGraph() if multigraph else nx.Graph()
    graph.add_nodes_from(range(nodes))
    graph.add_edges_from(edges.tolist())
    if graph.number_of_edges() < len(edges):
        return to_networkx(nodes, edges, multigraph=True)
    return graph
