"""Get the graphs of a results folder back."""

from collections.abc import Sequence

import networkx as nx

from ensemble.api.outputs import checked_outputs, write_network
from ensemble.base.errors import InputError
from ensemble.base.locations import File, as_path
from ensemble.engine.replay import rebuild
from ensemble.job.study import Cell
from ensemble.metrics.layer_graph import as_layer
from ensemble.plugins.loading import Function
from ensemble.store.manifest import MANIFEST
from ensemble.store.results import COMPARISONS, PARTS, SUMMARY, Results
from ensemble.store.storage import Location


def replay(
    folder: Location,
    *,
    system: str,
    model: str,
    run: int,
    function: Function | None = None,
    placed: bool | None = False,
    to: File | Sequence[File] = (),
) -> nx.Graph:
    """Rebuild the graph of one row of a results folder.

    Parameters
    ----------
    folder : str or path
        The results folder.
    system, model, run : str, str, int
        The row's key. Runs count from 0.
    function : callable, optional
        A model of your own that cannot be imported. Without it, such a model is imported by the
        name in the folder and run, so replay it only from a folder that you trust.
    placed : bool or None
        Return the layer on the system's grid, as `build` would. None does so if there is a grid.
    to : path or list of paths, optional
        Also write the graph there, as `write_network` does.

    Returns
    -------
    networkx.Graph
        As from `generate`, with ``system`` and ``run`` added to ``graph.graph``, and
        ``failure_seed`` if the study drew failures.

    Raises
    ------
    ValueError
        If the folder has no such row.
    RuntimeError
        If the graph's hash differs from the row's, as it may after a model's version went up.
    """
    results = Results(folder)
    graph = rebuild(results, Cell(system, model), run, function)
    sites = None if placed is False else results.study.sites(graph.graph["system"])
    grid = None if sites is None else sites.grid
    if placed and grid is None:
        raise InputError(f'{folder}: system "{system}" has no grid to place the graph on')
    kept = [as_path(folder) / name for name in (MANIFEST, SUMMARY, COMPARISONS, PARTS)]
    files = checked_outputs(to, grid, kept)
    if sites is not None:
        graph = as_layer(graph, sites, placed=results.study.models[graph.graph["model"]].uses_grid)
    for file in files:
        write_network(graph, file, grid=grid)
    return graph
