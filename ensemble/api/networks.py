"""Make single networks, and fit real ones."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import networkx as nx

from ensemble.base.arguments import File, resolve_seed
from ensemble.base.errors import prefixed
from ensemble.degrees.fitting import fit_network, warn_of_poor_fit
from ensemble.degrees.realisable import as_degrees
from ensemble.degrees.reference import Reference, as_reference
from ensemble.formats.networks.read_network import Columns, read_network_or_counts
from ensemble.job.variants import model_entry
from ensemble.kernels.memory import memory_kept
from ensemble.models.model_table import Model, ModelInput
from ensemble.models.spatial import locality_of
from ensemble.plugins.loading import Function


def generate(
    model: str | Function,
    degrees: Iterable[int],
    *,
    seed: int | None = None,
    reference: Reference | None = None,
    **options: Any,
) -> nx.Graph:
    """Make one graph from a degree sequence.

    Parameters
    ----------
    model : str or callable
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

        ``"spatial"`` needs a grid, and so `build`. A function of your own is called as in a job.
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
    inputs = ModelInput(as_degrees(degrees), resolve_seed(seed), as_reference(reference))
    return run_model(model_entry(model, options), inputs, options)[0]


def run_model(
    model: Model, inputs: ModelInput, options: dict[str, Any]
) -> tuple[nx.Graph, dict[str, Any]]:
    """Make one graph as a job would. Return it, and the settings that it was made with."""
    model.check(inputs)
    with prefixed(f'model "{model.name}"'):
        settings = model.settings(options, inputs)
    with memory_kept():
        return model.graph(inputs, model.run(inputs, settings)), settings


def fit(
    network: nx.Graph | Iterable[int] | File,
    *,
    law: str | None = None,
    format: str | None = None,
    columns: Columns = None,
) -> Reference:
    """Fit the degree laws to a real network, and measure it.

    Parameters
    ----------
    network : networkx.Graph, iterable of int, or path
        A graph, which is taken as simple, undirected and without its isolated nodes; or only the
        numbers of its nodes of degree 1, 2, and so on, as `Reference.from_counts` takes them.
        A file may hold either. If the nodes have ``lon`` and ``lat``, or ``x`` and ``y``, the
        reference also learns how local the links are.
    law : {"lognormal", "power_law", "zipf", "empirical"}, optional
        The law to draw from. By default, the one of the first three that fits best.
    format, columns
        For a file, as in `read_network`.

    Examples
    --------
    >>> mine = fit(nx.balanced_tree(2, 3))
    >>> mine.counts, mine.metrics["diameter"]
    ((8, 1, 6), 6.0)
    """
    return fitted(network, law, format, columns, local=True)


def fitted(
    network: nx.Graph | Iterable[int] | File,
    law: str | None,
    format: str | None,
    columns: Columns,
    *,
    local: bool,
) -> Reference:
    """Do as `fit`, but spend time on the positions only if asked."""
    file = os.fspath(network) if isinstance(network, str | os.PathLike) else None
    content: Any = network if file is None else read_network_or_counts(file, format, columns)
    with prefixed(file):
        reference = fit_network(content, law)
        if local and isinstance(content, nx.Graph):
            reference = replace(reference, locality=locality_of(content))
    if file is not None and law is None:
        warn_of_poor_fit(reference)
    return reference
