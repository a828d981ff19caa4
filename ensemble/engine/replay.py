"""Rebuild the graph behind a row."""

from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np

from ensemble.base.arguments import whole_number
from ensemble.base.entries import choose
from ensemble.base.errors import InputError, RunError, prefixed
from ensemble.base.limits import MAX_RUNS
from ensemble.engine.recipe import Recipe
from ensemble.engine.seeds import graph_hashes
from ensemble.job.study import Cell
from ensemble.plugins.adapters import PluginError
from ensemble.plugins.loading import Function, Plugin
from ensemble.store.results import Results


def rebuild(results: Results, cell: Cell, run: int, function: Function | None = None) -> nx.Graph:
    study = results.study
    with prefixed(str(results.storage)):
        system = choose("system", cell.system, study.systems)
        cell = Cell(system, choose("model", cell.model, study.models))
    run = whole_number("run", run, 0, MAX_RUNS)
    row = results.row(cell, run)
    place = f"{results.storage}: {cell}, run {run}"
    if row["error"] is not None:
        raise InputError(f"{place} gave no graph: {row['error']}")

    variant = study.models[cell.model]
    if variant.is_users:
        if function is None and "<" in variant.source:  # a lambda, or a function within another
            raise InputError(
                f"{place}: its model cannot be imported; pass it to replay as function"
            )
        variant = replace(variant, plugin=Plugin.of(function or variant.source, Path()))
    recipe, runs = replace(Recipe.of(study, cell), model=variant), np.array([run], np.int64)
    nodes, seed = recipe.system.nodes, int(recipe.seeds(runs)[0])
    try:
        built = recipe.build(recipe.degrees(runs)[0], seed)
    except PluginError as error:
        raise RunError(f"{place}: {error}") from error
    if graph_hashes(nodes, built.edges, np.array([0, len(built.edges)]))[0] != row["graph_hash"]:
        version = variant.line().version
        cause = f"the model's version was {variant.version}, and is now {version}"
        if version == variant.version:
            cause = "the model gave another graph for the same seed"
        raise RunError(f"{place}: cannot rebuild the same graph; {cause}")
    graph = recipe.specimen(built, seed).graph
    graph.graph.update(model=cell.model, seed=seed, system=cell.system, run=run)
    graph.graph.update(fallback=built.fallback, on_target=built.on_target)
    if any(extra.draws_failures for extra in recipe.extras.values()):
        graph.graph["failure_seed"] = int(recipe.failure_seeds(runs)[0])
    return graph
