"""Read a PyPSA network."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ensemble.base.arguments import MAX_EDGES, MAX_NODES
from ensemble.base.errors import InputError
from ensemble.formats.files import read_bytes, require_at_most
from ensemble.formats.grids.bus_tables import frames_case
from ensemble.formats.grids.parsed import ParsedGrid
from ensemble.formats.recognition import import_extra

_PYPSA_TABLES = ("buses", "lines", "transformers", "links", "processes")
_PYPSA_COLUMNS = r"x|y|v_nom|active|bus[0-9]+"


def pypsa_case(network: Any, source: str) -> ParsedGrid:
    tables = {name: getattr(network, name) for name in _PYPSA_TABLES if hasattr(network, name)}
    return _pypsa_case(tables, source)


def read_netcdf(path: Path) -> ParsedGrid:
    """Read what PyPSA's ``export_to_netcdf`` writes, which omits columns of mere defaults."""
    netcdf = import_extra("netCDF4", "netcdf", f"{path}: netCDF files")
    data, tables = read_bytes(path), {}
    try:
        with netcdf.Dataset("grid", memory=data) as file:
            for table in (name for name in _PYPSA_TABLES if f"{name}_i" in file.variables):
                most = MAX_NODES if table == "buses" else MAX_EDGES
                require_at_most(most, file[f"{table}_i"].size, table, path)
                columns = {
                    name.removeprefix(f"{table}_"): variable[:].tolist()
                    for name, variable in file.variables.items()
                    if variable.dimensions == (f"{table}_i",)
                }
                tables[table] = pd.DataFrame(columns).set_index("i")
    except InputError:
        raise
    except (KeyError, OSError, RuntimeError, ValueError):
        raise InputError(f"{path}: not a readable netCDF file; is it cut short?") from None
    if "buses" not in tables:
        raise InputError(f"{path}: not a PyPSA network, which has buses")
    return _pypsa_case(tables, str(path))


def _pypsa_case(tables: Mapping[str, pd.DataFrame], source: str) -> ParsedGrid:
    frames = {
        name: table.filter(regex=f"^({_PYPSA_COLUMNS})$").rename_axis("name")
        for name, table in tables.items()
        if len(table) or name == "buses"
    }
    frames["buses"] = frames["buses"].reindex(columns=["x", "y", "v_nom"], fill_value=0)
    return frames_case(frames, source)
