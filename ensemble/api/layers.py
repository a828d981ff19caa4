"""Build a cyber layer on a grid."""

import os
from collections.abc import Sequence
from typing import Any

import networkx as nx

from ensemble.api.networks import fit, make, measure
from ensemble.api.outputs import checked_outputs, write_network
from ensemble.base.arguments import resolve_seed
from ensemble.base.locations import File, as_path
from ensemble.degrees.reference import Reference, as_reference
from ensemble.degrees.sampling import sample_degrees
from ensemble.formats.grids.read_grid import read_grid
from ensemble.grid.buses import Grid
from ensemble.grid.matching import match, require_matchable
from ensemble.job.systems import papers_edges
from ensemble.models.calibrated import missed
from ensemble.models.model_table import Order


def build(
    grid: Grid | File,
    model: str = "calibrated",
    *,
    seed: int | None = 2022,
    edges: int | None = None,
    reference: Reference | File | None = None,
    law: str | None = None,
    geographic: bool | None = None,
    to: File | Sequence[File] = (),
    **options: Any,
) -> nx.Graph:
    """Build a cyber layer: a graph whose nodes are a grid's buses."""
    inputs = [as_path(each) for each in (grid, reference) if isinstance(each, str | os.PathLike)]
    inputs = [file for each in inputs for file in (each.glob("*.csv") if each.is_dir() else [each])]
    buses = grid if isinstance(grid, Grid) else read_grid(grid, geographic=geographic)
    real = _reference(reference, law)
    files, seed = checked_outputs(to, buses, inputs), resolve_seed(seed)
    require_matchable(buses)
    edges = papers_edges(grid, real) if edges is None else edges
    degrees = sample_degrees(len(buses.buses), edges, seed=seed, reference=real)
    graph, settings = make(model, Order(degrees, seed, real), options)
    layer = as_layer(graph, buses)
    if settings.get("targets"):
        values = measure(graph).as_dict()
        misses = missed(settings, values)
        for metric, target in settings["targets"].items():
            outcome = {"target": target, "value": values[metric], "met": metric not in misses}
            layer.graph |= {f"{word}_{metric}": value for word, value in outcome.items()}
    for file in files:
        write_network(layer, file, grid=buses)
    return layer


def as_layer(graph: nx.Graph, grid: Grid) -> nx.Graph:
    matching = match(graph, grid, seed=graph.graph["seed"])
    matching.graph.graph |= {key: value for key, value in vars(matching).items() if "length" in key}
    return matching.graph


def _reference(reference: Reference | File | None, law: str | None) -> Reference:
    if isinstance(reference, str | os.PathLike):
        return fit(reference, law=law)
    real = as_reference(reference)
    return (
        real if law is None else Reference.from_counts(real.counts, metrics=real.metrics, law=law)
    )
