"""Rebuild the graphs behind rows, and check each against its row's hash."""

from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path
from typing import Self

import networkx as nx
import numpy as np

from ensemble.base.arguments import MAX_RUNS, whole_number
from ensemble.base.entries import choose
from ensemble.base.errors import InputError, RunError, prefixed
from ensemble.engine.recipe import Recipe, graph_hashes, stacked_edges
from ensemble.grid.buses import BusId
from ensemble.grid.sites import Sites
from ensemble.job.study import Cell
from ensemble.kernels import IntArray
from ensemble.models.generated import Generated
from ensemble.models.model_table import ModelInput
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

    def generate(self, runs: IntArray, hashes: IntArray) -> list[tuple[ModelInput, Generated]]:
        """Return each run's inputs and graph."""
        recipe, graphs = self.recipe, []
        for run, inputs in zip(runs, recipe.inputs(runs), strict=True):
            try:
                graphs.append((inputs, recipe.generate(inputs)))
            except PluginError as error:
                raise RunError(f"{self.place}, run {run}: {error}") from error
        edges, offsets = stacked_edges([made for _, made in graphs])
        for run in runs[graph_hashes(recipe.system.nodes, edges, offsets) != hashes]:
            then, now = recipe.model.version, recipe.model.entry().version
            cause = f"the model's version was {then}, and is now {now}"
            if then == now:
                cause = "the model gave another graph for the same seed"
            raise RunError(f"{self.place}, run {run}: cannot rebuild the same graph; {cause}")
        return graphs

    def node_ids(self, sites: Sites | None) -> list[BusId]:
        """Name the nodes of its graphs: by their numbers or, on `sites`, as the layer does."""
        recipe, nodes = self.recipe, self.recipe.system.nodes
        if recipe.model.declared.is_layer:
            layer = recipe.generate(*recipe.inputs(np.zeros(1, np.int64))).layer
            assert layer is not None
            names = list(compress(layer.names, layer.present))
            return names if sites else list(range(len(names)))
        return list(sites.grid.buses if sites else range(nodes))

    def graph(self, run: int, graph_hash: int, sites: Sites | None = None) -> nx.Graph:
        """Return one run's graph, as a layer if there are `sites` to put it on."""
        recipe, runs = self.recipe, np.array([run], np.int64)
        [(inputs, made)] = self.generate(runs, np.array([graph_hash]))
        graph = recipe.model_entry.graph(inputs._replace(sites=sites), made)
        graph.graph.update(model=recipe.cell.model, system=recipe.cell.system, run=run)
        if any(extra.declared.seeded for extra in recipe.extras.values()):
            graph.graph["failure_seed"] = int(recipe.shared_seeds(runs)[0])
        return graph


def sites_to_place_on(results: Results, system: str, placed: bool | None) -> Sites | None:
    """`placed` demands the system's sites, declines them or, as None, takes them if it has any."""
    sites = None if placed is False else results.study.sites(system)
    if placed and sites is None:
        raise InputError(f'{results.storage}: system "{system}" has no grid to place the graph on')
    return sites


def rebuild(
    results: Results,
    cell: Cell,
    run: int,
    function: Function | None = None,
    placed: bool | None = False,
) -> nx.Graph:
    study = results.study
    with prefixed(str(results.storage)):
        system = choose("system", cell.system, study.systems)
        cell = Cell(system, choose("model", cell.model, study.models))
    run = whole_number("run", run, 0, MAX_RUNS)
    row = results.row(cell, run)
    if row["error"] is not None:
        raise InputError(f"{results.storage}: {cell}, run {run} gave no graph: {row['error']}")
    sites = sites_to_place_on(results, system, placed)
    return Rebuilder.of(results, cell, function).graph(run, row["graph_hash"], sites)
