"""A job's systems: their grids, and the size of their graphs."""

from pathlib import Path

import numpy as np

from ensemble.base.arguments import File, as_path
from ensemble.base.errors import InputError, prefixed
from ensemble.base.paper import SIZES
from ensemble.degrees.realisable import as_degrees
from ensemble.degrees.reference import Reference
from ensemble.degrees.sampling import DegreeSampler, resolve_size
from ensemble.formats.grids.read_grid import as_grid, is_grid_name
from ensemble.grid.buses import Grid, bus_level
from ensemble.grid.sites import Sites, at_level
from ensemble.job.schema import SystemTable
from ensemble.job.study import System
from ensemble.job.sweeps import SweepPoint, expanded
from ensemble.kernels import IntArray

Sizes = list[tuple[SweepPoint | None, SystemTable]]


def swept_sizes(table: SystemTable) -> Sizes:
    """Return what an entry of a job stands for, which is one system unless it has a sweep."""
    keys = {key: getattr(table, key) for key in ("nodes", "edges", "max_degree")}
    with prefixed(f'system "{table.name}"'):
        entries = expanded(table.name, keys)
    return [
        (point, table.model_copy(update=size | {"name": point.name()}) if point else table)
        for point, size in entries
    ]


def sites_of(table: SystemTable, folder: Path) -> Sites | None:
    source: Grid | File | None = table.grid
    if isinstance(source, str) and not is_grid_name(source):
        source = as_path(source, folder)
    places = None if table.coordinates is None else as_path(table.coordinates, folder)
    grid = as_grid(source, geographic=table.geographic, coordinates=places, format=table.format)
    if grid is None:
        for key in ("sites", "centers"):
            if getattr(table, key) is not None:
                raise InputError(f"{key} applies only to a system with a grid")
        return None
    return Sites(at_level(grid, table.sites), table.centers)


def size_of(table: SystemTable, reference: Reference, grid: Grid | None) -> System:
    name = table.name.partition("[")[0].lower()  # without any swept values
    nodes, degrees, case = table.nodes, table.degrees, None
    if grid is not None:
        nodes, case = len(grid.buses), table.grid if bus_level(grid) is grid else None
    elif nodes is None and degrees is None:  # the name alone must say what is meant
        if name == "reference":
            degrees = "reference"
        elif name in SIZES:
            nodes, case = SIZES[name][0], name
        else:
            raise InputError("give nodes, grid or degrees")
    if degrees is not None:
        system = _given(as_degrees(reference.degrees if degrees == "reference" else degrees), table)
    else:
        edges = papers_edges(case, reference) if table.edges is None else table.edges
        system = System(*resolve_size(nodes or 0, edges, table.max_degree, reference))
    if grid is not None and {system.nodes, table.nodes} - {nodes, None}:
        kind = "buses" if bus_level(grid) is grid else "substations"
        raise InputError(f"the grid has {nodes} {kind}, and the system needs one node for each")
    return system


def papers_edges(case: object, reference: Reference) -> int | None:
    """Return the paper's edge count for an IEEE case's name, unless the reference is another."""
    if (
        isinstance(case, str)
        and case.lower() in SIZES
        and reference.counts == Reference.paper().counts
    ):
        return SIZES[case.lower()][1]
    return None


def _given(degrees: IntArray, table: SystemTable) -> System:
    system = System(len(degrees), int(degrees.sum()) // 2, int(degrees.max()), degrees.tolist())
    for key in ("nodes", "edges", "max_degree"):
        stated, implied = getattr(table, key), getattr(system, key)
        if stated not in (None, implied):
            raise InputError(f"{key} = {stated}, but the degrees give {implied}; leave {key} out")
    return system


def typical_degrees(system: System, reference: Reference) -> IntArray:
    if system.degrees is not None:
        return as_degrees(system.degrees)
    sampler = DegreeSampler(system.nodes, system.edges, system.max_degree, reference)
    degrees: IntArray = sampler.draw(np.zeros(1, np.int64))[0]
    return degrees
