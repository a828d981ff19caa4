"""Build a cyber layer on a grid."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np

from ensemble.api.networks import fitted, run_model
from ensemble.api.outputs import checked_outputs, write_network
from ensemble.base.arguments import File, as_path, resolve_seed
from ensemble.base.errors import InputError
from ensemble.degrees.realisable import as_degrees
from ensemble.degrees.reference import Reference, as_reference
from ensemble.degrees.sampling import sample_degrees
from ensemble.formats.grids.read_grid import GridSource, as_grid
from ensemble.formats.networks.read_network import Columns
from ensemble.grid.buses import Grid, bus_level
from ensemble.grid.matching import require_matchable
from ensemble.grid.sites import Sites, at_level
from ensemble.job.systems import papers_edges
from ensemble.job.variants import model_entry
from ensemble.kernels import IntArray
from ensemble.metrics.conversion import edge_array
from ensemble.metrics.layer import Centers
from ensemble.metrics.measuring import measure_one
from ensemble.metrics.metric_table import FITTED_METRICS, MetricInput
from ensemble.models.calibrated import missed
from ensemble.models.model_table import ModelInput
from ensemble.plugins.loading import Function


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
        and those of ``"calibrated"``. It has no ``targets`` unless they are given. A function
        of your own is called as in a job.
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
    centers : list of bus ids, optional
        The control centers. By default, the node with the least total hop distance to the others.
    coordinates, geographic, format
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
    paths = [as_path(f) for f in (grid, reference, coordinates) if isinstance(f, str | os.PathLike)]
    inputs = [file for each in paths for file in (each.glob("*.csv") if each.is_dir() else [each])]
    if (
        whole := as_grid(grid, geographic=geographic, coordinates=coordinates, format=format)
    ) is None:
        raise InputError("build needs a grid")
    places = Sites(at_level(whole, sites), centers)
    real = _reference(reference, law, columns, local=entry.on_sites)
    files, seed = checked_outputs(to, places.grid, inputs), resolve_seed(seed)
    if not entry.on_sites:
        require_matchable(places.grid)
    if degrees is None:
        if edges is None and bus_level(places.grid) is places.grid:
            edges = papers_edges(grid, real)
        wanted = sample_degrees(len(places), edges, seed=seed, reference=real)
    else:
        wanted = _given_degrees(degrees, len(places), edges)
    layer, settings = run_model(entry, ModelInput(wanted, seed, real, places), options)
    if entry.targets(settings):
        layer.graph |= _target_results(layer, settings)
    for file in files:
        write_network(layer, file, grid=places.grid)
    return layer


def _reference(
    reference: Reference | File | None, law: str | None, columns: Columns, *, local: bool
) -> Reference:
    if isinstance(reference, str | os.PathLike):
        return fitted(reference, law, None, columns, local=local)
    if columns is not None:
        raise InputError("columns applies only to a reference that is read from a file")
    real = as_reference(reference)
    if law is None:
        return real
    redone = Reference.from_counts(real.counts, metrics=real.metrics, law=law)
    return replace(redone, locality=real.locality)


def _given_degrees(degrees: Iterable[int], sites: int, edges: int | None) -> IntArray:
    given = np.sort(as_degrees(degrees))[::-1].copy()
    if len(given) != sites:
        raise InputError(f"there are {len(given):,} degrees, but the grid has {sites:,} sites")
    if edges not in (None, implied := int(given.sum()) // 2):
        raise InputError(f"edges = {edges}, but the degrees give {implied}; leave edges out")
    return given


def _target_results(graph: nx.Graph, settings: dict[str, Any]) -> dict[str, Any]:
    inputs = MetricInput(*edge_array(graph))
    values = measure_one(inputs.nodes, inputs.edges).as_dict()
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
