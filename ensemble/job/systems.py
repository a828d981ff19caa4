"""A job's real network, and its systems: their grids, and the size of their graphs."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np

from ensemble.base.arguments import File, as_path
from ensemble.base.entries import choose
from ensemble.base.errors import InputError, prefixed
from ensemble.base.paper import SIZES
from ensemble.degrees.fitting import fit_network, linked_part
from ensemble.degrees.realisable import as_degrees
from ensemble.degrees.reference import Reference
from ensemble.degrees.sampling import DegreeSampler, resolve_size
from ensemble.formats.grids.read_grid import as_grid, is_grid_name
from ensemble.formats.networks.read_network import read_network_or_counts
from ensemble.grid.buses import Grid, bus_level
from ensemble.grid.sites import Sites, at_level
from ensemble.job.schema import ReferenceTable, SystemTable
from ensemble.job.study import System
from ensemble.job.sweeps import SweepPoint, expand_sweeps
from ensemble.job.variants import Variant
from ensemble.kernels import IntArray
from ensemble.metrics.conversion import edge_array
from ensemble.metrics.metric_table import EXTRA_METRICS, METRICS, MetricInput
from ensemble.models.model_table import ModelInput
from ensemble.models.spatial import locality_of
from ensemble.plugins.adapters import PluginError

log = logging.getLogger(__name__)


def reference_of(
    table: ReferenceTable, folder: Path, extras: Sequence[Variant], *, local: bool
) -> Reference:
    """`local` asks how local the network's links are, which takes a while to fit."""
    columns = dict.fromkeys([*METRICS, *EXTRA_METRICS, *(extra.name for extra in extras)])
    stated = {choose("metric", name, columns): value for name, value in table.metrics.items()}
    if table.network is not None and table.counts is not None:
        raise InputError("give network or counts, not both")
    if table.network is None and (table.format or table.columns):
        raise InputError("format and columns apply only to a network that is read from a file")
    measured, locality = {}, table.locality
    if table.network is None:
        fitted = Reference.paper() if table.counts is None else fit_network(table.counts)
    else:
        network = read_network_or_counts(
            as_path(table.network, folder), table.format, table.columns
        )
        if isinstance(network, nx.Graph):
            network = linked_part(network)
            measured = {
                extra.name: _reference_value(extra, network)
                for extra in extras
                if not extra.declared.uses_grid
            }
            if local and locality is None:
                locality = locality_of(network)
        fitted = fit_network(network)
    if measured or stated or table.law is not None:
        metrics = {**fitted.metrics, **measured, **stated}
        fitted = Reference.from_counts(fitted.counts, metrics=metrics, law=table.law)
    return replace(fitted, locality=locality)


def _reference_value(extra: Variant, network: nx.Graph) -> float | None:
    """Measure the real network, numbered as generated graphs are."""
    try:
        with prefixed(str(extra)):
            value = extra.entry().value(MetricInput(*edge_array(network)), extra.options)
    except PluginError as error:
        log.warning("The real network has no value for %s", error)
        return None
    return None if math.isnan(value) else value


Sizes = list[tuple[SweepPoint | None, SystemTable]]


def swept_sizes(table: SystemTable) -> Sizes:
    """Return what an entry of a job stands for, which is one system unless it has a sweep."""
    with prefixed(f'system "{table.name}"'):
        placed = {"centers": table.centers} if isinstance(table.centers, Mapping) else {}
        entries = expand_sweeps(table.name, _sizes(table) | placed)
    return [
        (point, table.model_copy(update=size | {"name": point.name()}) if point else table)
        for point, size in entries
    ]


def _sizes(table: SystemTable) -> dict[str, int | None]:
    return {key: getattr(table, key) for key in ("nodes", "edges", "max_degree")}


def sites_of(table: SystemTable, folder: Path) -> Sites | None:
    source: Grid | File | None = table.grid
    if isinstance(source, str) and not is_grid_name(source):
        source = as_path(source, folder)
    places = None if table.coordinates is None else as_path(table.coordinates, folder)
    grid = as_grid(
        source,
        geographic=table.geographic,
        coordinates=places,
        format=table.format,
        snapshot=table.snapshot,
    )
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
        given = as_degrees(reference.degrees if degrees == "reference" else degrees)
        system = system_of_degrees(given, **_sizes(table))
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


def system_of_degrees(degrees: IntArray, **stated: int | None) -> System:
    """Refuse any size that is `stated` beside the degrees, and does not follow from them."""
    system = System(len(degrees), int(degrees.sum()) // 2, int(degrees.max()), degrees.tolist())
    for key, size in stated.items():
        if size not in (None, implied := getattr(system, key)):
            raise InputError(f"{key} = {size}, but the degrees give {implied}; leave {key} out")
    return system


def typical_input(
    kind: str, system: System, reference: Reference, sites: Sites | None
) -> ModelInput | MetricInput:
    """Return the inputs on which a model's or a metric's options are checked and filled in."""
    if kind == "metric":
        return MetricInput(system.nodes, np.empty((0, 2), np.int64), sites=sites)
    return ModelInput(_typical_degrees(system, reference), 0, reference, sites)


def _typical_degrees(system: System, reference: Reference) -> IntArray:
    if system.degrees is not None:
        return as_degrees(system.degrees)
    sampler = DegreeSampler(system.nodes, system.edges, system.max_degree, reference)
    degrees: IntArray = sampler.draw(np.zeros(1, np.int64))[0]
    return degrees
