"""Read a power grid from a file, a folder, a name or an object."""

import logging
import os
import re
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import networkx as nx
import pandas as pd

from ensemble.base.arguments import File, as_path
from ensemble.base.errors import InputError
from ensemble.formats.files import read_packed, replace_file, zip_members
from ensemble.formats.grids.assembly import make_grid
from ensemble.formats.grids.bus_tables import frames_case, read_folder, read_workbook
from ensemble.formats.grids.geojson import read_geojson
from ensemble.formats.grids.matpower import read_mat, read_matpower
from ensemble.formats.grids.pandapower import net_case, read_pandapower
from ensemble.formats.grids.parsed import NOWHERE, Branch, Bus, CoordinateKind, ParsedGrid
from ensemble.formats.grids.powerworld import read_powerworld
from ensemble.formats.grids.powsybl import powsybl_case, read_powsybl
from ensemble.formats.grids.ppc import BUILT_IN_GRIDS, ieee_case, ppc_case
from ensemble.formats.grids.psse import read_psse
from ensemble.formats.grids.pypsa import pypsa_case, read_netcdf
from ensemble.formats.recognition import format_of
from ensemble.grid.buses import Grid
from ensemble.grid.plane import grid_under

log = logging.getLogger(__name__)

GridSource = File | Any
"""A path, a name, or one of the objects that `read_grid` lists."""

_READERS: dict[str, Callable[[Path], ParsedGrid]] = {
    "matpower": read_matpower,
    "mat": read_mat,
    "json": read_pandapower,
    "psse": read_psse,
    "powerworld": read_powerworld,
    "netcdf": read_netcdf,
    "geojson": read_geojson,
    "powsybl": read_powsybl,
    "table": read_workbook,
}
_ALIASES = {"pandapower": "json", "pypsa": "netcdf", "cgmes": "powsybl"}


def read_grid(
    source: GridSource,
    *,
    geographic: bool | None = None,
    coordinates: File | None = None,
    format: str | None = None,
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
        A table of positions, by bus or by substation, which replace any that the case has.
    format : str, optional
        Such as ``"psse"`` or ``"table"``. By default the extension decides, or else the content.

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
    A case file is never run. A MATPOWER case whose code could change its buses or branches is
    refused.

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
    positions_file = None if coordinates is None else as_path(coordinates)
    if not isinstance(source, str | os.PathLike):
        read, name = _object_reader(source)
        return make_grid(read(name), name, geographic, positions_file)
    path, name = as_path(source), os.fspath(source)
    if not is_grid_name(source):
        return make_grid(_read_case(path, format), name, geographic, positions_file)
    if path.exists():
        log.warning("%s is the built-in grid; for the one in this folder, write ./%s", name, name)
    return make_grid(ieee_case(name.lower()), name, geographic, positions_file)


def _object_reader(source: Any) -> tuple[Callable[[str], ParsedGrid], str]:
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
        return partial(pypsa_case, source), "the network"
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


def _read_case(path: Path, format: str | None) -> ParsedGrid:
    try:
        is_folder, exists = path.is_dir(), path.exists()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    format = _ALIASES.get(str(format).lower(), format)
    if is_folder:
        is_cgmes = any(path.glob("*EQ*.xml")) and format is None
        return read_powsybl(path) if is_cgmes or format == "powsybl" else read_folder(path)
    if not exists:
        hint = "" if path.suffix else f"; the built-in grids are {', '.join(BUILT_IN_GRIDS)}"
        raise InputError(f"{path}: no such file or folder{hint}")
    found = format_of(path, [*_READERS, "archive"], format, "grids")
    files = zip_members(read_packed(path), path) if found in ("archive", "powsybl") else {}
    if len(files) < 2 and found != "archive":
        return _READERS[found](path)
    with TemporaryDirectory() as scratch:
        folder = Path(scratch, path.name)  # so that messages end in the archive's own name
        folder.mkdir()
        for name, read in files.items():
            replace_file(folder / re.sub(r"[^\w .-]", "_", name), read())
        try:
            return _read_case(folder, format if found == "powsybl" else None)
        except InputError as error:
            raise InputError(str(error).replace(str(folder), str(path))) from None
