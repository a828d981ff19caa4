"""Make one network or one layer on a grid, and fit a real network."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np

from ensemble.api.outputs import checked_outputs, paths_among, write_network
from ensemble.base.arguments import File, resolve_seed
from ensemble.base.errors import InputError, prefixed
from ensemble.degrees.fitting import fit_network, warn_of_poor_fit
from ensemble.degrees.realisable import as_degrees
from ensemble.degrees.reference import Reference, as_reference
from ensemble.degrees.sampling import resolve_size, sample_degrees
from ensemble.formats.grids.read_grid import GridSource, Snapshot, as_grid
from ensemble.formats.networks.read_network import Columns, read_network_or_counts
from ensemble.grid.buses import Grid, bus_level
from ensemble.grid.matching import require_matchable
from ensemble.grid.sites import Centers, Sites, at_level
from ensemble.job.systems import papers_edges, system_of_degrees
from ensemble.job.variants import model_entry
from ensemble.kernels.memory import memory_kept
from ensemble.kernels.uncompiled import uncompiled
from ensemble.metrics.conversion import edge_array
from ensemble.metrics.measuring import measure_some
from ensemble.metrics.metric_table import FITTED_METRICS, MetricInput
from ensemble.models.calibrated import missed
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

        ``"spatial"`` and ``"backbone"`` need a grid, and so `build`.
        A function of your own is called as in a job.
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

    Returns
    -------
    Reference
        The network's degree counts, laws and metrics, for ``reference=`` or a job.

    Examples
    --------
    >>> mine = fit(nx.balanced_tree(2, 3))
    >>> mine.counts, mine.metrics["diameter"]
    ((8, 1, 6), 6.0)
    """
    return _fit_source(network, law, format, columns, local=True)


def _fit_source(
    network: nx.Graph | Iterable[int] | File,
    law: str | None,
    format: str | None,
    columns: Columns,
    *,
    local: bool,
) -> Reference:
    """Do as `fit`. Only with `local` is the locality fitted, which takes a while."""
    file = os.fspath(network) if isinstance(network, str | os.PathLike) else None
    content: Any = network if file is None else read_network_or_counts(file, format, columns)
    with prefixed(file):
        reference = fit_network(content, law)
        if local and isinstance(content, nx.Graph):
            reference = replace(reference, locality=locality_of(content))
    if file is not None and law is None:
        warn_of_poor_fit(reference)
    return reference


def build(
    grid: Grid | GridSource,
    model: str | Function = "calibrated",
    *,
    seed: int | None = 2022,
    edges: int | None = None,
    degrees: Iterable[int] | None = None,
    reference: Reference | File | None = None,
    law: str | None = None,
    sites: str | None = None,
    centers: Centers = None,
    coordinates: File | None = None,
    geographic: bool | None = None,
    snapshot: Snapshot = None,
    format: str | None = None,
    columns: Columns = None,
    to: File | Sequence[File] = (),
    **options: Any,
) -> nx.Graph:
    """Build a cyber layer: a graph whose nodes are a grid's buses or substations.

    Parameters
    ----------
    grid : Grid, or what `read_grid` takes
        The power grid.
    model : str or callable
        One of the models of `generate`, whose graph is then matched to the grid, or
        ``"spatial"``, which builds on the sites themselves. Its options are ``locality`` (how
        much short links are favoured), ``follow`` (the same for links along a branch), ``sweeps``,
        and those of ``"calibrated"``. It has no ``targets`` unless they are given. ``"backbone"``
        builds on the sites as fibre is built, needs no degrees, and has the options ``leaves``
        (their share of the sites) and ``follow``. A function of your own is called as in a job.
    seed : int or None
        Decides the degrees, the graph and its matching. None takes a fresh one.
    edges : int, optional
        The number of links. By default, that which gives the reference's density.
    degrees : iterable of int, optional
        One for each site, instead of drawn ones. The model decides which site gets which.
    reference : Reference or path, optional
        The real network to imitate. By default, the paper's.
    law : str, optional
        The law to draw degrees from, as in `fit`.
    sites : {"buses", "substations"}, optional
        What gets a node. By default, each entry of ``grid.buses``.
    centers : list of bus ids, or {"count": k}, optional
        The control centers, or how many to place so that the sites are nearest to one in total.
        By default, the node with the least total hop distance to the others.
    coordinates, geographic, snapshot, format
        As in `read_grid`.
    columns : pair of str or int, optional
        As in `read_network`, for a `reference` that is a table.
    to : path or list of paths, optional
        Also write the layer there, as `write_network` does.
    **options
        The model's own.

    Returns
    -------
    networkx.Graph
        Its nodes are bus ids, with ``bus_x``, ``bus_y`` and ``center``. Its links have ``length``,
        in the ``unit`` that the ``graph`` dictionary names, and on a geographic grid ``delay``, in
        ms. For each target, that dictionary also has ``target_``, ``value_`` and ``met_<metric>``.

    Examples
    --------
    >>> layer = build("ieee118", "spatial", centers=[69], seed=1)
    >>> len(layer), nx.is_connected(layer), layer.nodes[69]["center"]
    (118, True, True)
    """
    entry = model_entry(model, options)
    paths = paths_among(grid, reference, coordinates)
    inputs = [file for each in paths for file in (each.glob("*.csv") if each.is_dir() else [each])]
    whole = as_grid(
        grid, geographic=geographic, coordinates=coordinates, format=format, snapshot=snapshot
    )
    if whole is None:
        raise InputError("build needs a grid")
    places = Sites(at_level(whole, sites), centers)
    real = _reference_for_build(reference, law, columns, local=entry.on_sites)
    files, seed = checked_outputs(to, places.grid, inputs), resolve_seed(seed)
    if not entry.on_sites:
        require_matchable(places.grid)
    if degrees is None:
        if edges is None and bus_level(places.grid) is places.grid:
            edges = papers_edges(grid, real)
        if "degrees" in entry.needs:
            wanted = sample_degrees(len(places), edges, seed=seed, reference=real)
        else:  # only their sum matters, so no law or largest degree limits it
            nodes, edges, _ = resolve_size(len(places), edges, len(places), real)
            wanted = (2 * edges + np.arange(nodes)) // nodes
    else:
        wanted = np.sort(as_degrees(degrees))[::-1].copy()
        if len(wanted) != len(places):
            counts = f"{len(wanted):,} degrees, but the grid has {len(places):,} sites"
            raise InputError(f"there are {counts}")
        system_of_degrees(wanted, edges=edges)
    with uncompiled("ensemble.metrics.centers", nodes=len(places)):
        layer, settings = run_model(entry, ModelInput(wanted, seed, real, places), options)
    if entry.targets(settings):
        layer.graph |= _target_results(layer, settings)
    for file in files:
        write_network(layer, file, grid=places.grid)
    return layer


def _reference_for_build(
    reference: Reference | File | None, law: str | None, columns: Columns, *, local: bool
) -> Reference:
    if isinstance(reference, str | os.PathLike):
        return _fit_source(reference, law, None, columns, local=local)
    if columns is not None:
        raise InputError("columns applies only to a reference that is read from a file")
    real = as_reference(reference)
    if law is None:
        return real
    redone = Reference.from_counts(real.counts, metrics=real.metrics, law=law)
    return replace(redone, locality=real.locality)


def _target_results(graph: nx.Graph, settings: dict[str, Any]) -> dict[str, Any]:
    inputs = MetricInput(*edge_array(graph))
    values = measure_some(inputs.nodes, inputs.edges, settings["targets"])
    values |= {n: FITTED_METRICS[n].run(inputs, {}) for n in settings["targets"] if n not in values}
    misses = missed(settings, values)
    return {
        f"{word}_{metric}": value
        for metric, target in settings["targets"].items()
        for word, value in {
            "target": target,
            "value": values[metric],
            "met": metric not in misses,
        }.items()
    }
