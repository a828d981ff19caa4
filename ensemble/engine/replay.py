"""Rebuild the graphs behind rows, and check each against its row's hash."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import networkx as nx
import numpy as np

from ensemble.base.arguments import MAX_RUNS, whole_number
from ensemble.base.entries import choose
from ensemble.base.errors import InputError, RunError, prefixed
from ensemble.engine.recipe import Recipe, graph_hashes
from ensemble.job.study import Cell
from ensemble.kernels import Edges, IntArray
from ensemble.models.generated import Generated
from ensemble.plugins.adapters import PluginError
from ensemble.plugins.loading import Function, Plugin
from ensemble.store.results import Results


@dataclass(frozen=True)
class Rebuilder:
    """Makes one cell's graphs again. It can be sent to a worker."""

    recipe: Recipe
    place: str
    """Where the rows are, in words."""

    @classmethod
    def of(cls, results: Results, cell: Cell, function: Function | None = None) -> Self:
        place, variant = f"{results.storage}: {cell}", results.study.models[cell.model]
        if variant.is_users:
            if function is None and "<" in variant.source:  # a lambda, or a function within another
                raise InputError(f"{place}: its model cannot be imported; pass it as function")
            plugin, _ = Plugin.of(function or variant.source, Path()).pinned()
            variant = replace(variant, plugin=plugin)
        return cls(replace(Recipe.of(results.study, cell), model=variant), place)

    def built(self, runs: IntArray, hashes: IntArray) -> tuple[list[Generated], Edges, IntArray]:
        """Return the graphs, and the same as one array of edges with each graph's offset."""
        recipe, graphs = self.recipe, []
        for run, *inputs in zip(
            runs, recipe.degrees(runs), recipe.seeds(runs).tolist(), strict=True
        ):
            try:
                graphs.append(recipe.build(*inputs))
            except PluginError as error:
                raise RunError(f"{self.place}, run {run}: {error}") from error
        edges = np.concatenate([graph.edges for graph in graphs])
        offsets = np.cumsum([0, *(len(graph.edges) for graph in graphs)], dtype=np.int64)
        for run in runs[graph_hashes(recipe.system.nodes, edges, offsets) != hashes]:
            then, now = recipe.model.version, recipe.model.entry().version
            cause = f"the model's version was {then}, and is now {now}"
            if then == now:
                cause = "the model gave another graph for the same seed"
            raise RunError(f"{self.place}, run {run}: cannot rebuild the same graph; {cause}")
        return graphs, edges, offsets

    def graph(self, run: int, graph_hash: int) -> nx.Graph:
        recipe, runs = self.recipe, np.array([run], np.int64)
        [built], seed = self.built(runs, np.array([graph_hash]))[0], int(recipe.seeds(runs)[0])
        graph = recipe.specimen(built, seed).graph
        graph.graph.update(model=recipe.cell.model, seed=seed, system=recipe.cell.system, run=run)
        graph.graph.update(fallback=built.fallback, on_target=built.on_target)
        if any(extra.draws_failures for extra in recipe.extras.values()):
            graph.graph["failure_seed"] = int(recipe.failure_seeds(runs)[0])
        return graph


def rebuild(results: Results, cell: Cell, run: int, function: Function | None = None) -> nx.Graph:
    study = results.study
    with prefixed(str(results.storage)):
        system = choose("system", cell.system, study.systems)
        cell = Cell(system, choose("model", cell.model, study.models))
    run = whole_number("run", run, 0, MAX_RUNS)
    row = results.row(cell, run)
    if row["error"] is not None:
        raise InputError(f"{results.storage}: {cell}, run {run} gave no graph: {row['error']}")
    return Rebuilder.of(results, cell, function).graph(run, row["graph_hash"])
