"""Read a power grid from a file, a folder or a name."""

import logging
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ensemble.base.errors import InputError
from ensemble.base.locations import File, as_path
from ensemble.formats.grids.assembly import assemble
from ensemble.formats.grids.bus_tables import read_bus_table
from ensemble.formats.grids.case import Case
from ensemble.formats.grids.folder import TABLE_SUFFIXES, read_folder
from ensemble.formats.grids.matpower import read_matpower
from ensemble.formats.grids.pandapower import net_case, read_pandapower
from ensemble.formats.grids.powerworld import read_powerworld
from ensemble.formats.grids.ppc import CASES, ieee_case, ppc_case
from ensemble.formats.grids.psse import read_psse
from ensemble.grid.buses import Grid

log = logging.getLogger(__name__)

GridSource = File | Mapping[str, Any]

_READERS = {
    ".m": read_matpower,
    ".json": read_pandapower,
    ".raw": read_psse,
    ".aux": read_powerworld,
    **dict.fromkeys(TABLE_SUFFIXES, read_bus_table),
}


def read_grid(
    source: GridSource, *, geographic: bool | None = None, coordinates: File | None = None
) -> Grid:
    """Read the buses of a power grid, their coordinates, and the branches in service.

    Parameters
    ----------
    source : str, path, dict or pandapowerNet
        A MATPOWER case (``.m``), a pandapower net (``.json``), a PSS/E case (``.raw``), a
        PowerWorld case (``.aux``), a folder of bus and branch tables, or one table of buses with
        coordinates. The strings ``"ieee30"``, ``"ieee118"`` and ``"ieee300"`` always mean those
        test systems; for a folder of such a name, pass ``"./ieee30"`` or a `pathlib.Path`.
        A PYPOWER case or a pandapower net in memory is copied.
    geographic : bool, optional
        Whether the coordinates are longitude and latitude. By default the file decides, and
        where it does not say, the assumption is logged.
    coordinates : str or path, optional
        A table of positions, by bus or by substation, which replace any that the case has.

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
    places = None if coordinates is None else as_path(coordinates)
    if isinstance(source, Mapping):
        is_net = any(base.__name__ == "pandapowerNet" for base in type(source).__mro__)
        read, name = (net_case, "the net") if is_net else (ppc_case, "the case")
        return assemble(read(source, name), name, geographic, places)
    if not isinstance(source, str | os.PathLike):
        kinds = "a path, a PYPOWER case or a pandapower net"
        raise InputError(f"a grid is read from {kinds}, not from a {type(source).__name__}")
    path, name = as_path(source), os.fspath(source)
    if not is_grid_name(source):
        return assemble(_read_case(path), name, geographic, places)
    if path.exists():
        log.warning("%s is the built-in grid; for the one in this folder, write ./%s", name, name)
    return assemble(ieee_case(name.lower()), name, geographic, places)


def as_grid(
    given: Grid | GridSource | None, geographic: bool | None = None, coordinates: File | None = None
) -> Grid | None:
    """Read a grid, unless it has been read already or there is none."""
    if not isinstance(given, Grid | None):
        return read_grid(given, geographic=geographic, coordinates=coordinates)
    for key, value in {"geographic": geographic, "coordinates": coordinates}.items():
        if value is not None:
            raise InputError(f"{key} applies only to a grid that is read from a file")
    return given


def is_grid_name(source: object) -> bool:
    """Say whether `source` is the name of a built-in grid. A path object never is.

    >>> is_grid_name("IEEE30"), is_grid_name("./ieee30"), is_grid_name(Path("ieee30"))
    (True, False, False)
    """
    return isinstance(source, str) and source.lower() in CASES


def _read_case(path: Path) -> Case:
    try:
        is_folder, exists = path.is_dir(), path.exists()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if is_folder:
        return read_folder(path)
    if not exists:
        hint = "" if path.suffix else f"; the built-in grids are {', '.join(CASES)}"
        raise InputError(f"{path}: no such file or folder{hint}")
    if reader := _READERS.get(path.suffix.lower()):
        return reader(path)
    raise InputError(f"{path}: a grid is a folder of tables, or ends in {', '.join(_READERS)}")
