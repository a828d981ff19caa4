"""Generate and measure consecutive runs of one cell."""

import math
import time
from traceback import format_exception
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ensemble.base.errors import InputError, RunError
from ensemble.engine.recipe import Recipe, graph_hashes, stacked_edges
from ensemble.job.study import Cell
from ensemble.kernels import Edges, IntArray, kernel
from ensemble.metrics.measuring import measure_many
from ensemble.metrics.metric_table import COLUMNS, METRICS
from ensemble.models.generated import Generated
from ensemble.models.model_table import ModelInput
from ensemble.plugins.adapters import PluginError
from ensemble.store.parts import metrics_schema

Columns = dict[str, np.ndarray]

_CHUNK_ITEMS = 100_000
"""Nodes and edges in hand at once: enough to amortise Python, few enough to stay in cache."""


class PluginFailure(NamedTuple):
    culprit: str
    traceback: str


class BatchRows(NamedTuple):
    table: pa.Table
    failure: PluginFailure | None
    """The first failure of a user's function, if no run at all gave a graph."""


def compute_rows(recipe: Recipe, runs: range, seconds: float = math.inf) -> BatchRows:
    """Return the rows of `runs`, or of as many of the first ones as fit in `seconds`."""
    # A user's function may fail, and so is called for one run at a time.
    singly = any(variant.is_users for variant in recipe.variants)
    largest = 1 if singly else _CHUNK_ITEMS // (recipe.system.nodes + recipe.system.edges)
    deadline = time.monotonic() + seconds
    chunks, size, failure = [], 1, None
    while runs:
        began, chunk = time.monotonic(), np.array(runs[:size], np.int64)
        try:
            chunks.append(_measure_runs(recipe, chunk))
        except (InputError, RunError) as error:  # no degrees fit, or no flow or plan
            if len(chunk) > 1:
                size = 1
                continue
            chunks.append(_failed_run(recipe, chunk, error))
            if failure is None and isinstance(error, PluginError):
                failure = PluginFailure(error.culprit, "".join(format_exception(error.__cause__)))
        runs, now = runs[size:], time.monotonic()
        if now >= deadline:
            break
        if now - began < seconds / 20:
            size = max(1, min(4 * size, largest))
    table = _as_table(
        recipe, {name: np.concatenate([c[name] for c in chunks]) for name in chunks[0]}
    )
    return BatchRows(table, None if table["error"].null_count else failure)


def _measure_runs(recipe: Recipe, runs: IntArray) -> Columns:
    model, inputs = recipe.model_entry, recipe.inputs(runs)
    graphs = list(map(recipe.generate, inputs))
    edges, offsets = stacked_edges(graphs)
    nodes, degrees = model.metric_input(inputs[0], graphs[0]).nodes, [i.degrees for i in inputs]
    if model.is_layer:
        errors: np.ndarray = np.full(len(runs), np.nan)
    else:
        wanted = list(map(_in_order_of, degrees, graphs)) if model.on_sites else degrees
        errors = _degree_errors(np.array(wanted), edges, offsets)
    return {
        "run": runs,
        "seed": recipe.seeds(runs),
        "graph_hash": graph_hashes(recipe.system.nodes, edges, offsets),
        **dict(zip(METRICS, measure_many(nodes, edges, offsets).T, strict=True)),
        "degree_error": errors,
        "fallback": np.array([graph.fallback for graph in graphs]),
        "on_target": np.array([graph.on_target for graph in graphs], float),
        "error": np.full(len(runs), None),
        **(_extra_columns(recipe, runs, inputs, graphs) if recipe.extras else {}),
    }


def _in_order_of(degrees: IntArray, graph: Generated) -> IntArray:
    """Give the largest degree to the site that has the most links, and so on."""
    own = np.bincount(graph.edges.ravel(), minlength=len(degrees))
    return np.sort(degrees)[np.argsort(np.argsort(own))]


def _extra_columns(
    recipe: Recipe, runs: IntArray, inputs: list[ModelInput], graphs: list[Generated]
) -> Columns:
    measured = map(
        recipe.model_entry.metric_input, inputs, graphs, recipe.shared_seeds(runs).tolist()
    )
    rows = list(map(recipe.measure_extras, measured))
    return {
        name: np.fromiter((row[name] for row in rows), float if each.per == "graph" else object)
        for name, each in recipe.outputs.items()
    }


def _failed_run(recipe: Recipe, run: IntArray, error: Exception) -> Columns:
    """Return a row whose measurements only hold places, until `_as_table` makes them null."""
    columns = [name for name in (*COLUMNS, *recipe.outputs) if name not in Cell._fields]
    lists = {name: np.full(1, None) for name, each in recipe.outputs.items() if each.per != "graph"}
    known = {"run": run, "seed": recipe.seeds(run), "error": np.array([str(error)], object)}
    return dict.fromkeys(columns, np.zeros(1, bool)) | lists | known


@kernel
def _degree_errors(requested: IntArray, edges: Edges, offsets: IntArray) -> IntArray:
    graphs, nodes = requested.shape
    errors, excess = np.zeros(graphs, np.int64), np.zeros(nodes, np.int64)
    for graph in range(graphs):
        for edge in range(offsets[graph], offsets[graph + 1]):
            excess[edges[edge, 0]] += 1
            excess[edges[edge, 1]] += 1
        for node in range(nodes):
            errors[graph] += abs(excess[node] - requested[graph, node])
            excess[node] = 0
    return errors


def _as_table(recipe: Recipe, columns: Columns) -> pa.Table:
    """Give each column its type. NaN, which kernels use for an undefined value, becomes null."""
    schema, failed = metrics_schema(recipe.outputs), columns["error"].astype(bool)
    arrays = {name: pa.repeat(value, len(failed)) for name, value in recipe.cell._asdict().items()}
    for name, values in columns.items():
        measured = name not in ("run", "seed") and values.dtype != object
        absent = failed | np.isnan(values) if measured else None
        arrays[name] = pa.array(values, mask=absent)
    return pa.table([arrays[field.name].cast(field.type) for field in schema], schema=schema)
