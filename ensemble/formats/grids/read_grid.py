"""Read a power grid from a file, a folder, a name or an object."""

import logging
import os
import re
from collections.abc import Callable, Mapping
from datetime import date
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import networkx as nx
import pandas as pd

from ensemble.base.arguments import MAX_NODES, File, as_path
from ensemble.base.errors import InputError
from ensemble.formats.files import read_packed, replace_file, zip_members
from ensemble.formats.grids.assembly import LentPositions, make_grid
from ensemble.formats.grids.bus_tables import (
    folder_sheets,
    frames_case,
    read_folder,
    read_positions,
    read_workbook,
)
from ensemble.formats.grids.geojson import read_geojson
from ensemble.formats.grids.matpower import read_mat, read_matpower
from ensemble.formats.grids.pandapower import net_case, read_pandapower, workbook_case
from ensemble.formats.grids.parsed import NOWHERE, Branch, Bus, CoordinateKind, ParsedGrid
from ensemble.formats.grids.powerworld import read_powerworld
from ensemble.formats.grids.powsybl import powsybl_case, read_powsybl
from ensemble.formats.grids.ppc import BUILT_IN_GRIDS, ieee_case, ppc_case
from ensemble.formats.grids.psse import read_psse
from ensemble.formats.grids.pypsa import pypsa_case, read_netcdf, with_pypsa_power
from ensemble.formats.recognition import format_of
from ensemble.formats.sheets import read_sheets
from ensemble.grid.buses import Grid
from ensemble.grid.plane import grid_under

log = logging.getLogger(__name__)

GridSource = File | Any
"""A path, a name, or one of the objects that `read_grid` lists."""

Snapshot = str | int | date | tuple[Any, ...] | None
"""A label, such as a time, or else a position from 0. None is the first."""

_READERS: dict[str, Callable[[Path], ParsedGrid]] = {
    "matpower": read_matpower,
    "mat": read_mat,
    "json": read_pandapower,
    "psse": read_psse,
    "powerworld": read_powerworld,
    "geojson": read_geojson,
    "powsybl": read_powsybl,
}
_FORMATS = [*_READERS, "netcdf", "table", "archive"]
_ALIASES = {"pandapower": "json", "pypsa": "netcdf", "cgmes": "powsybl"}


def read_grid(
    source: GridSource,
    *,
    geographic: bool | None = None,
    coordinates: File | None = None,
    format: str | None = None,
    snapshot: Snapshot = None,
) -> Grid:
    """Read the buses of a power grid, their coordinates, and the branches in service.

    Parameters
    ----------
    source : str, path or object
        A file of MATPOWER, pandapower, PSS/E, PowerWorld, PyPSA, GeoJSON, CGMES, UCTE or XIIDM; a
        folder, archive or workbook of bus and branch tables; or one table of buses with
        coordinates. The strings ``"ieee30"``, ``"ieee118"`` and ``"ieee300"`` always mean those
        test systems; for a folder of such a name, pass ``"./ieee30"`` or a `pathlib.Path`.

        Or a PYPOWER case, a network of pandapower, PyPSA or pypowsybl, a networkx graph, or
        DataFrames: one of buses, a pair of buses and branches, or a dict of them by name.
    geographic : bool, optional
        Whether the coordinates are longitude and latitude. By default the file decides, and
        where it does not say, the assumption is logged.
    coordinates : str or path, optional
        A table of positions, by bus or by substation, or another grid file that has positions for
        the same buses. They replace any that the case has.
    format : str, optional
        Such as ``"psse"`` or ``"table"``. By default the extension decides, or else the content.
    snapshot : str, datetime or int, optional
        Of a PyPSA network, the snapshot whose loads and dispatch are taken: its label, or else its
        position from 0. By default, the first.

    Returns
    -------
    Grid
        The buses keep their own ids. Parallel branches are merged, and loops are dropped.

    Raises
    ------
    InputError
        If the input is damaged, ambiguous or too large, repeats a bus, or has a branch to an
        unknown bus, or if the coordinates fit no bus.

    Notes
    -----
    A case file is never run. Plain arithmetic on a MATPOWER case's columns is understood, and other
    code that could change its tables is refused.

    Examples
    --------
    >>> read_grid("ieee118")
    <Grid of 118 buses and 179 branches>

    >>> from pathlib import Path
    >>> _ = Path("buses.csv").write_text("bus,lat,lon\\nOslo,59.9,10.7\\nBergen,60.4,5.3\\n")
    >>> grid = read_grid("buses.csv")
    >>> grid.buses, grid.geographic, grid.coordinates[0].tolist()
    (('Oslo', 'Bergen'), True, [10.7, 59.9])
    """
    case, name = _parse(source, format, snapshot)
    if snapshot is not None and not case.has_snapshots:
        raise InputError(f"{name}: snapshot applies only to a PyPSA network")
    return make_grid(case, name, geographic, None if coordinates is None else _lender(coordinates))


def _parse(source: GridSource, format: str | None, snapshot: Snapshot) -> tuple[ParsedGrid, str]:
    """Return what a source says, and its name for messages."""
    if not isinstance(source, str | os.PathLike):
        read, name = _object_reader(source, snapshot)
        return read(name), name
    path, name = as_path(source), os.fspath(source)
    if not is_grid_name(source):
        return _read_case(path, format, snapshot), name
    if path.exists():
        log.warning("%s is the built-in grid; for the one in this folder, write ./%s", name, name)
    return ieee_case(name.lower()), name


def _lender(coordinates: File) -> LentPositions:
    """Read a table of positions, or any grid file for the sake of its own."""
    path = as_path(coordinates)
    if os.path.isdir(path) or format_of(path, _FORMATS, None, "positions") != "table":  # noqa: PTH112
        return LentPositions(_read_case(path, None, None), str(path), by_substation=False)
    sheets = read_sheets(path, MAX_NODES)
    if case := workbook_case(path, sheets):
        return LentPositions(case, str(path), by_substation=False)
    case, by_substation = read_positions(path, sheets)
    return LentPositions(case, str(path), by_substation)


def _object_reader(source: Any, snapshot: Snapshot) -> tuple[Callable[[str], ParsedGrid], str]:
    """Know an object by its classes' packages, which need not be installed for any other."""
    packages = {base.__module__.partition(".")[0] for base in type(source).__mro__}
    if isinstance(source, pd.DataFrame | tuple | list):
        tables = [source] if isinstance(source, pd.DataFrame) else source
        source = {f"branches {at}" if at else "buses": it for at, it in enumerate(tables)} or None
        if not all(isinstance(table, pd.DataFrame) for table in tables):
            source = tables
    if "pandapower" in packages and isinstance(source, Mapping):
        return partial(net_case, source), "the net"
    if isinstance(source, Mapping):
        if source and all(isinstance(table, pd.DataFrame) for table in source.values()):
            return partial(frames_case, source), "the tables"
        return partial(ppc_case, source), "the case"
    if isinstance(source, nx.Graph):
        return partial(_graph_case, source), "the graph"
    if "pypsa" in packages and hasattr(source, "buses"):
        return partial(pypsa_case, source, snapshot=snapshot), "the network"
    if "pypowsybl" in packages and hasattr(source, "get_buses"):
        return partial(powsybl_case, source), "the network"
    kinds = "a path, DataFrames, a graph, or a case of PYPOWER, pandapower, PyPSA or pypowsybl"
    raise InputError(f"a grid is read from {kinds}, not from a {type(source).__name__}")


def _graph_case(graph: nx.Graph, source: str) -> ParsedGrid:
    under = grid_under(graph)
    points = under.coordinates.tolist() if under else [NOWHERE] * len(graph)
    buses = [
        Bus(source, str(node), True, (x, y)) for node, (x, y) in zip(graph, points, strict=True)
    ]
    branches = [Branch(source, (str(u), str(v))) for u, v in graph.edges()]
    return ParsedGrid(
        buses,
        branches,
        CoordinateKind.DEGREES if under and under.geographic else CoordinateKind.PROBABLY_PLANE,
    )


def as_grid(given: Grid | GridSource | None, **options: Any) -> Grid | None:
    """Read a grid, unless it has been read already or there is none."""
    if not isinstance(given, Grid | None):
        return read_grid(given, **options)
    for key, value in options.items():
        if value is not None:
            raise InputError(f"{key} applies only to a grid that is read from a file")
    return given


def is_grid_name(source: object) -> bool:
    """Say whether `source` is the name of a built-in grid. A path object never is.

    >>> is_grid_name("IEEE30"), is_grid_name("./ieee30"), is_grid_name(Path("ieee30"))
    (True, False, False)
    """
    return isinstance(source, str) and source.lower() in BUILT_IN_GRIDS


def _read_case(path: Path, format: str | None, snapshot: Snapshot) -> ParsedGrid:
    try:
        is_folder, exists = path.is_dir(), path.exists()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    format = _ALIASES.get(str(format).lower(), format)
    if is_folder:
        is_cgmes = any(path.glob("*EQ*.xml")) and format is None
        if is_cgmes or format == "powsybl":
            return read_powsybl(path)
        return with_pypsa_power(read_folder(path), folder_sheets(path), str(path), snapshot)
    if not exists:
        hint = "" if path.suffix else f"; the built-in grids are {', '.join(BUILT_IN_GRIDS)}"
        raise InputError(f"{path}: no such file or folder{hint}")
    found = format_of(path, _FORMATS, format, "grids")
    files = zip_members(read_packed(path), path) if found in ("archive", "powsybl") else {}
    if found == "netcdf":
        return read_netcdf(path, snapshot)
    if found == "table":
        sheets = read_sheets(path, MAX_NODES)
        named = {sheet.name: [sheet].copy for sheet in sheets}
        return with_pypsa_power(read_workbook(path, sheets), named, str(path), snapshot)
    if len(files) < 2 and found != "archive":
        return _READERS[found](path)
    with TemporaryDirectory() as scratch:
        folder = Path(scratch, path.name)  # so that messages end in the archive's own name
        folder.mkdir()
        for name, read in files.items():
            replace_file(folder / re.sub(r"[^\w .-]", "_", name), read())
        try:
            return _read_case(folder, format if found == "powsybl" else None, snapshot)
        except InputError as error:
            raise InputError(str(error).replace(str(folder), str(path))) from None
