"""Turn a user's network into a reference."""

import logging
from collections.abc import Iterable

import networkx as nx
import numpy as np

from ensemble.base.errors import InputError, counted
from ensemble.degrees.reference import Reference
from ensemble.metrics.conversion import edge_array
from ensemble.metrics.measuring import measure_one
from ensemble.metrics.metric_table import EXTRA_METRICS, MetricInput

EXTRAS_UP_TO = 20_000
"""Past this many nodes the extra metrics would hold up a user who did not ask for them."""

POOR_FIT = 0.2

log = logging.getLogger(__name__)


def fit_network(network: nx.Graph | Iterable[int], law: str | None = None) -> Reference:
    """Fit the laws to a graph, which is also measured, or to degree counts."""
    if not isinstance(network, nx.Graph):
        return Reference.from_counts(network, law=law)
    graph = linked_part(network)
    nodes, edges = edge_array(graph)
    metrics = measure_one(nodes, edges).as_dict()
    for extra in EXTRA_METRICS.values():
        if extra.fitted and nodes <= EXTRAS_UP_TO:
            metrics[extra.name] = extra.value(MetricInput(nodes, edges), {})
    counts = np.bincount(np.bincount(edges.ravel()))[1:]
    return Reference.from_counts(counts, metrics=metrics, law=law)


def linked_part(network: nx.Graph) -> nx.Graph:
    """Return a simple copy without isolated nodes, to which no law of degrees gives a chance."""
    graph = nx.Graph(network)
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    if not graph.number_of_edges():
        raise InputError("the network has no links, so there is nothing to fit")
    if isolated := list(nx.isolates(graph)):
        log.warning("The reference leaves out %s.", counted(len(isolated), "isolated node"))
        graph.remove_nodes_from(isolated)
    return graph


def warn_of_poor_fit(reference: Reference) -> None:
    """Say so if the law that degrees are drawn from is far from the network's own counts."""
    law = reference.laws[reference.law].probabilities(reference.max_degree)
    misplaced = np.abs(law - np.array(reference.counts) / reference.nodes).sum() / 2
    if misplaced > POOR_FIT:
        log.warning(
            "The %s law gives %.0f%% of the nodes another degree than the reference has; "
            'the law "empirical" follows its counts.',
            reference.law,
            100 * misplaced,
        )
