"""Load or compile the kernels that a job needs, by working a small case of each."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ensemble.base.errors import InputError, RunError
from ensemble.engine.helpers import Helpers
from ensemble.engine.recipe import Recipe
from ensemble.engine.rows import compute_rows
from ensemble.job.study import System
from ensemble.kernels.jit import when_compiling
from ensemble.metrics.measuring import measure_one

_LARGEST_GRID = 2_000
"""Settings may name a grid's buses, so no small one can stand in for it."""

_SMALL = System(nodes=5, edges=5, max_degree=3, degrees=[3, 2, 2, 2, 1])

_warm: set[tuple[object, ...]] = set()


def compile_kernels(recipes: Sequence[Recipe]) -> None:
    """Fill the cache on every core, so that the workers do not each compile everything."""
    distinct = {_needs(recipe): _ours(recipe) for recipe in recipes if _is_cold(recipe)}
    # The metrics take the longest, and a model that is steered by them finds them in the cache.
    ordered = sorted(distinct.values(), key=lambda recipe: "targets" in recipe.settings)
    tasks = [partial(_measure_one), *(partial(_build_one, recipe) for recipe in ordered)]
    with Helpers[None](__name__) as helpers, when_compiling(helpers.start):
        helpers.run(tasks)
    for recipe in ordered:
        warm_up(recipe)


def warm_up(recipe: Recipe) -> None:
    """Keep the loading of kernels from being timed as a cell's cost."""
    if _is_cold(recipe):
        recipe.degrees(np.zeros(1, np.int64))
        compute_rows(_small(_ours(recipe)), range(1))
        _warm.add(_needs(recipe))


def _measure_one() -> None:
    measure_one(2, np.array([[0, 1]], np.int64))


def _build_one(recipe: Recipe) -> None:
    run = np.zeros(1, np.int64)
    with suppress(InputError, RunError):  # which the rows will tell of
        recipe.degrees(run)
        _small(recipe).generate(*_small(recipe).inputs(run))


def _ours(recipe: Recipe) -> Recipe:
    return replace(recipe, extras={n: e for n, e in recipe.extras.items() if not e.is_users})


def _small(recipe: Recipe) -> Recipe:
    return replace(recipe, system=_SMALL) if recipe.grid is None else recipe


def _needs(recipe: Recipe) -> tuple[object, ...]:
    extras = [extra.source for extra in _ours(recipe).extras.values()]
    return recipe.model.source, *extras, recipe.system.degrees is None, recipe.grid is None


def _is_cold(recipe: Recipe) -> bool:
    too_large = recipe.grid is not None and recipe.system.nodes > _LARGEST_GRID
    return not (recipe.model.is_users or too_large or _needs(recipe) in _warm)
