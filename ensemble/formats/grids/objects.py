"""Take a grid from DataFrames, from a networkx graph, or from PyPSA in memory or in netCDF."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import networkx as nx
import pandas as pd

from ensemble.base.arguments import MAX_EDGES, MAX_NODES
from ensemble.base.errors import InputError
from ensemble.formats.files import read_bytes
from ensemble.formats.grids.case import NOWHERE, Axes, Branch, Bus, Case
from ensemble.formats.grids.folder import read_book
from ensemble.formats.recognition import library
from ensemble.formats.sheets import frame_sheet
from ensemble.grid.plane import grid_under

_PYPSA_TABLES = ("buses", "lines", "transformers", "links", "processes")
_PYPSA_COLUMNS = r"x|y|v_nom|active|bus[0-9]+"


def frames_case(frames: Mapping[str, pd.DataFrame], source: str) -> Case:
    """Read tables as the sheets of a workbook are. An index gives the ids if no column does."""
    return read_book(Path(source), [frame_sheet(str(name), it) for name, it in frames.items()])


def graph_case(graph: nx.Graph, source: str) -> Case:
    under = grid_under(graph)
    points = under.coordinates.tolist() if under else [NOWHERE] * len(graph)
    buses = [
        Bus(source, str(node), True, (x, y)) for node, (x, y) in zip(graph, points, strict=True)
    ]
    branches = [Branch(source, (str(u), str(v))) for u, v in graph.edges()]
    return Case(
        buses, branches, Axes.DEGREES if under and under.geographic else Axes.PROBABLY_PLANE
    )


def pypsa_case(network: Any, source: str) -> Case:
    tables = {name: getattr(network, name) for name in _PYPSA_TABLES if hasattr(network, name)}
    return _pypsa_case(tables, source)


def read_netcdf(path: Path) -> Case:
    """Read what PyPSA's ``export_to_netcdf`` writes, which omits columns of mere defaults."""
    netcdf, data, tables = (
        library("netCDF4", "netcdf", f"{path}: netCDF files"),
        read_bytes(path),
        {},
    )
    try:
        with netcdf.Dataset("grid", memory=data) as file:
            for table in (name for name in _PYPSA_TABLES if f"{name}_i" in file.variables):
                if file[f"{table}_i"].size > (most := MAX_NODES if table == "buses" else MAX_EDGES):
                    raise InputError(f"{path}: has more than the limit of {most:,} {table}")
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


def _pypsa_case(tables: Mapping[str, pd.DataFrame], source: str) -> Case:
    frames = {
        name: table.filter(regex=f"^({_PYPSA_COLUMNS})$").rename_axis("name")
        for name, table in tables.items()
        if len(table) or name == "buses"
    }
    frames["buses"] = frames["buses"].reindex(columns=["x", "y", "v_nom"], fill_value=0)
    return frames_case(frames, source)
