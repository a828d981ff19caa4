"""Write the graphs of a results folder as one table of edges."""

import os
from pathlib import Path

import pandas as pd
from distributed import Client

from ensemble.api.outputs import require_no_input
from ensemble.api.replaying import kept_files, rebuilders_of
from ensemble.base.arguments import File, as_path
from ensemble.base.errors import InputError, described
from ensemble.engine.cluster import Backend
from ensemble.engine.exporting import export_tasks, rebuilt_in_order, write_edges
from ensemble.engine.progress import Watcher
from ensemble.engine.replay import sites_to_place_on
from ensemble.formats.files import replacing
from ensemble.grid.matching import require_matchable
from ensemble.job.schema import ClusterTable
from ensemble.plugins.loading import Function
from ensemble.store.results import Results
from ensemble.store.selection import Names, Runs, Selection
from ensemble.store.storage import Location


def export(
    folder: Location,
    to: File,
    *,
    system: Names = None,
    model: Names = None,
    run: Runs = None,
    rows: pd.DataFrame | File | None = None,
    function: Function | None = None,
    placed: bool | None = None,
    client: Client | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: Watcher | None = None,
) -> int:
    """Rebuild the graphs of any rows on Dask workers, and write their edges as one table.

    Parameters
    ----------
    folder : str or path
        The results folder.
    to : str or path
        A ``.parquet`` file, which is replaced whole or not at all. Its columns are ``system``,
        ``model``, ``run``, ``source`` and ``target``, and it is sorted by the first three.
    system, model, run, rows, function
        As for `graphs`. `rows` may also be a CSV or Parquet file.
    placed : bool or None
        Name the nodes by the bus ids of the system's grid. None does so if there is a grid.
    client, scheduler, workers, progress
        As for `run`.

    Returns
    -------
    int
        The number of graphs, each of which has been checked against its row's hash.
    """
    results, path, backend = Results(folder), as_path(to), Backend(client, scheduler, workers)
    listing = as_path(rows) if isinstance(rows, str | os.PathLike) else None
    if path.suffix.lower() != ".parquet":
        raise InputError(f"{path}: the name must end in .parquet")
    require_no_input(path, kept_files(folder) + ([listing] if listing else []))
    backend.check(ClusterTable())
    selection = Selection(results, system, model, run, _read_rows(listing) if listing else rows)
    if not selection.count:
        raise InputError(f"{results.storage}: no row is selected, so there is nothing to export")
    rebuilders, study = rebuilders_of(results, selection, function), results.study
    ids, grids = {}, {}
    for cell, rebuilder in rebuilders.items():
        sites = sites_to_place_on(results, cell.system, placed)
        ids[cell] = rebuilder.node_ids(sites)
        if sites is not None and not study.models[cell.model].declared.on_sites:
            require_matchable(sites.grid)
            grids[cell] = study.packed_grids[cell.system]
    with backend.connect(ClusterTable()) as connected, replacing(path) as file:
        rebuilt = rebuilt_in_order(connected, export_tasks(selection, rebuilders, grids))
        return write_edges(file, rebuilt, ids, selection.count, progress)


def _read_rows(path: Path) -> pd.DataFrame:
    try:
        if path.suffix.lower() == ".parquet":
            return pd.read_parquet(path)
        return pd.read_csv(path, dtype={"system": str, "model": str}, keep_default_na=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read as a table: {described(error)}") from None
