"""Get the graphs of a results folder back."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import networkx as nx
import pandas as pd

from ensemble.api.outputs import checked_outputs, write_network
from ensemble.base.arguments import File, as_path
from ensemble.base.errors import InputError
from ensemble.engine.replay import Rebuilder, rebuild, sites_to_place_on
from ensemble.job.study import Cell
from ensemble.plugins.loading import Function
from ensemble.store.manifest import MANIFEST
from ensemble.store.results import COMPARISONS, PARTS, SUMMARY, Results
from ensemble.store.selection import Names, Runs, Selection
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
    InputError
        If the folder has no such row.
    RunError
        If the graph's hash differs from the row's, as it may after a model's version went up.
    """
    results = Results(folder)
    graph = rebuild(results, Cell(system, model), run, function, placed)
    sites = sites_to_place_on(results, graph.graph["system"], placed)
    grid = None if sites is None else sites.grid
    for file in checked_outputs(to, grid, kept_files(folder)):
        write_network(graph, file, grid=grid)
    return graph


def graphs(
    folder: Location,
    *,
    system: Names = None,
    model: Names = None,
    run: Runs = None,
    rows: pd.DataFrame | None = None,
    function: Function | None = None,
    placed: bool | None = False,
) -> Iterator[nx.Graph]:
    """Rebuild the graphs of any rows of a results folder, one at a time and in this process.

    Parameters
    ----------
    folder : str or path
        The results folder.
    system, model : str or list of str, optional
        Take only these. The name of a sweep stands for all its entries.
    run : int or list of int, optional
        Take only these runs, such as ``range(100)``. Each must exist.
    rows : pandas.DataFrame, optional
        Take only these rows, which need just ``system``, ``model`` and ``run``.
    function, placed
        As for `replay`.

    Yields
    ------
    networkx.Graph
        What `replay` gives for each row, sorted by system, model and run. Rows that gave no graph
        are left out, and counted in a message.

    Examples
    --------
    >>> import ensemble
    >>> job = ensemble.Job(runs=50, models=["boyaci"], system=["ieee30"])
    >>> _ = ensemble.run(job, out="results/small", workers=1, report=False)
    >>> [graph.graph["run"] for graph in ensemble.graphs("results/small", run=range(3))]
    [0, 1, 2]
    """
    results = Results(folder)
    selection = Selection(results, system, model, run, rows)
    rebuilders = rebuilders_of(results, selection, function)
    sites = {
        cell.system: sites_to_place_on(results, cell.system, placed) for cell in selection.cells
    }
    return (
        rebuilders[cell].graph(run, graph_hash, sites[cell.system])
        for cell, runs, hashes in selection
        for run, graph_hash in zip(runs.tolist(), hashes.tolist(), strict=True)
    )


def rebuilders_of(
    results: Results, selection: Selection, function: Function | None
) -> dict[Cell, Rebuilder]:
    models = [results.study.models[cell.model] for cell in selection.cells]
    if function is not None and len({model.source for model in models if model.is_users}) > 1:
        raise InputError("function stands for one model of your own; choose that one with model")
    return {cell: Rebuilder.of(results, cell, function) for cell in selection.cells}


def kept_files(folder: Location) -> list[Path]:
    return [as_path(folder) / name for name in (MANIFEST, SUMMARY, COMPARISONS, PARTS)]
