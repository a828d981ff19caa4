"""Make, measure and fit single networks."""

import os
from collections.abc import Iterable
from typing import Any

import networkx as nx

from ensemble.base.arguments import resolve_seed
from ensemble.base.entries import choose
from ensemble.base.errors import prefixed
from ensemble.base.locations import File
from ensemble.degrees.fitting import fit_network, warn_of_poor_fit
from ensemble.degrees.realisable import as_degrees
from ensemble.degrees.reference import Reference, as_reference
from ensemble.formats.networks.read_network import read_network, read_network_or_counts
from ensemble.kernels.memory import memory_kept
from ensemble.metrics.conversion import edge_array, to_networkx
from ensemble.metrics.measuring import Metrics, measure_one
from ensemble.models.model_table import MODELS, Order


def generate(
    model: str,
    degrees: Iterable[int],
    *,
    seed: int | None = None,
    reference: Reference | None = None,
    **options: Any,
) -> nx.Graph:
    """Make one graph from a degree sequence.

    Parameters
    ----------
    model : str
        ``"boyaci"``
            Random, simple and connected: the paper's own model.
        ``"uniform"``
            Uniform over the simple connected graphs, by a chain of switches. The option
            ``sweeps`` is the chain's length in proposals per edge, by default 20.
        ``"calibrated"``
            Simple and connected, and found by a search for given values of its metrics. The
            options are ``targets`` (by default, the reference's values) and absolute
            ``tolerances``, both keyed by metric, and ``steps``, the most switches to propose.
        ``"horvat_modes"``
            Simple and connected, and the same for every seed.
        ``"havel_hakimi"``
            Simple, and the same for every seed.
        ``"configuration"``
            A uniformly random pairing of stubs, with any loops and parallel edges.
        ``"chung_lu"``
            Random and simple, with independent edges. It alone meets the degrees only roughly.
    degrees : iterable of int
        The degree of each node.
    seed : int, optional
        The same seed gives the same graph. By default, a fresh one.
    reference : Reference, optional
        The real network, for a model that imitates one. By default, the paper's.
    **options
        The model's own.

    Returns
    -------
    networkx.Graph
        On the nodes 0 to n − 1; a ``MultiGraph`` for ``"configuration"``. Its ``graph``
        dictionary holds ``model``, ``seed``, ``fallback`` (the model's own procedure gave up,
        and its fallback made the graph) and ``on_target`` (None for a model without targets).

    Raises
    ------
    InputError
        If the model is unknown, or no graph of its kind has these degrees.

    Examples
    --------
    >>> graph = generate("boyaci", [3, 2, 2, 2, 1], seed=1)
    >>> [degree for node, degree in graph.degree], nx.is_connected(graph)
    ([3, 2, 2, 2, 1], True)
    >>> graph.graph
    {'model': 'boyaci', 'seed': 1, 'fallback': False, 'on_target': None}
    """
    order = Order(as_degrees(degrees), resolve_seed(seed), as_reference(reference))
    return make(model, order, options)[0]


def make(model: str, order: Order, options: dict[str, Any]) -> tuple[nx.Graph, dict[str, Any]]:
    """Return a model's graph, and the settings that it was made with."""
    line = MODELS[choose("model", model, MODELS)]
    line.check(order.degrees)
    with prefixed(f'model "{line.name}"'):
        settings = line.settings(options, order)
    with memory_kept():
        built = line.run(order, settings)
    graph = to_networkx(len(order.degrees), built.edges, multigraph=not line.simple)
    graph.graph.update(model=line.name, seed=order.seed)
    graph.graph.update(fallback=built.fallback, on_target=built.on_target)
    return graph, settings


def measure(graph: nx.Graph | File) -> Metrics:
    """Measure a graph.

    Parameters
    ----------
    graph : networkx.Graph or path
        An undirected graph with at least one node, or a file of one. Weights are ignored.

    Returns
    -------
    Metrics
        One attribute for each metric, None where it is undefined.

    Raises
    ------
    InputError
        If `graph` is not a networkx graph, or is directed, empty or too large.

    Notes
    -----
    Nothing is sampled: paths are exact, and the spectral gap has a relative error of at most 1e-8.
    Memory is linear in the size of the graph. Time is at least quadratic in its 2-core.

    Examples
    --------
    >>> import networkx as nx
    >>> metrics = measure(nx.cycle_graph(6))
    >>> metrics.diameter, metrics.avg_path, round(metrics.spectral_gap, 8)
    (3, 1.8, 0.5)
    >>> metrics.assortativity is None
    True
    """
    if isinstance(graph, str | os.PathLike):
        graph = read_network(graph)
    with memory_kept():
        return measure_one(*edge_array(graph))


def fit(network: nx.Graph | Iterable[int] | File, *, law: str | None = None) -> Reference:
    """Fit the degree laws to a real network, and measure it.

    Parameters
    ----------
    network : networkx.Graph, iterable of int, or path
        A graph, which is taken as simple, undirected and without its isolated nodes; or only the
        numbers of its nodes of degree 1, 2, and so on, as `Reference.from_counts` takes them.
        A file may hold either.
    law : {"lognormal", "power_law", "zipf", "empirical"}, optional
        The law to draw from. By default, the one of the first three that fits best.

    Examples
    --------
    >>> mine = fit(nx.balanced_tree(2, 3))
    >>> mine.counts, mine.metrics["diameter"]
    ((8, 1, 6), 6.0)
    """
    if not isinstance(network, str | os.PathLike):
        return fit_network(network, law)
    content = read_network_or_counts(network)
    with prefixed(os.fspath(network)):
        reference = fit_network(content, law)
    if law is None:
        warn_of_poor_fit(reference)
    return reference
