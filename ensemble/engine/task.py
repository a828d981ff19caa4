"""What a worker does with one batch, and the compiling that must come before it."""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ensemble.base.errors import InputError, RunError
from ensemble.engine.plan import Batch
from ensemble.engine.processes import ProcessPool
from ensemble.engine.recipe import Recipe
from ensemble.engine.rows import PluginFailure, compute_rows
from ensemble.job.study import System
from ensemble.job.variants import Variant
from ensemble.kernels.jit import when_compiling
from ensemble.kernels.memory import memory_kept
from ensemble.metrics.measuring import measure_one
from ensemble.store.lease import StagingArea
from ensemble.store.parts import Part
from ensemble.store.storage import StorageError

_LARGEST_GRID = 2_000
"""Settings may name a grid's buses, so no small one can stand in for it."""

_SMALL = System(nodes=5, edges=5, max_degree=3, degrees=[3, 2, 2, 2, 1])

_warm: set[tuple[object, ...]] = set()
_checked: set[tuple[str, str]] = set()


@dataclass(frozen=True)
class BatchResult:
    part: Part
    seconds: float
    staged: str | bytes
    """The name of the staged part or, if the worker could not write it, its content."""
    failure: PluginFailure | None


@dataclass(frozen=True)
class BatchTask:
    """A batch of runs for a worker, which stops early once `seconds` have passed."""

    batch: Batch
    recipe: Recipe
    seconds: float
    area: StagingArea | None
    token: str
    """Tells this run of the job from all others."""

    def __str__(self) -> str:
        return str(self.batch.cell)

    @property
    def shared(self) -> list[object]:
        return self.recipe.shared

    def __call__(self) -> BatchResult:
        """Compute a part and stage it. Doing so twice, even at once, does no harm."""
        cell, runs = self.batch
        for variant in self.recipe.variants:
            if (self.token, variant.source) not in _checked:  # once: a function may keep state
                _require_same_code(variant)
                _checked.add((self.token, variant.source))
        with memory_kept():
            _warm_up(self.recipe)
            began = time.monotonic()
            rows, failure = compute_rows(self.recipe, runs, self.seconds)
        part, data = Part.encode(cell, runs[: len(rows)], rows)
        staged: str | bytes = data
        with suppress(InputError, StorageError):  # the client tries next, and reports a failure
            if self.area is not None and self.area.is_owned():
                staged = self.area.stage(data)
        return BatchResult(part, time.monotonic() - began, staged, failure)


def _require_same_code(variant: Variant) -> None:
    """Stop a worker whose copy of a function would give other rows than the client's."""
    changes = variant.plugin.changes() if variant.plugin else []
    if changes or variant.entry().version != variant.version:
        which = f", in {changes[0]}" if changes else ""
        raise RunError(
            f"a worker has another version of {variant} than the client{which}; "
            "give both the same code, and restart whichever has the older"
        )


def compile_kernels(recipes: Sequence[Recipe]) -> None:
    """Fill the cache on every core, so that the workers do not each compile everything."""
    distinct = {_kernels_key(r): _built_in_only(r) for r in recipes if _is_cold(r)}
    # Failures and metrics take the longest. A model with targets then finds the latter cached.
    ordered = sorted(distinct.values(), key=lambda r: (len(_targets(r)), r.grid is None))
    bare = [replace(recipe, extras={}) for recipe in ordered]  # all have the same extras
    tasks = [partial(_build_one, recipe) for recipe in ordered[:1] + bare[1:]]
    tasks.insert(1, partial(_measure_one))
    with ProcessPool[None](__name__) as pool, when_compiling(pool.start):
        pool.run(tasks + [partial(_warm_up, recipe) for recipe in bare[:1]])


def _warm_up(recipe: Recipe) -> None:
    """Load the kernels by working a small case, so that this is not timed as a cell's cost."""
    if _is_cold(recipe):
        recipe.degrees(np.zeros(1, np.int64))
        compute_rows(_on_small_system(_built_in_only(recipe)), range(1))
        _warm.add(_kernels_key(recipe))


def _measure_one() -> None:
    measure_one(2, np.array([[0, 1]], np.int64))


def _build_one(recipe: Recipe) -> None:
    """Compile a recipe's degrees, model and extra metrics, but not the metrics of every row."""
    run, small = np.zeros(1, np.int64), _on_small_system(recipe)
    with suppress(InputError, RunError):  # the rows will report it
        recipe.degrees(run)
        [inputs] = small.inputs(run)
        small.measure_extras(small.model_entry.metric_input(inputs, small.generate(inputs)))


def _built_in_only(recipe: Recipe) -> Recipe:
    return replace(recipe, extras={n: e for n, e in recipe.extras.items() if not e.is_users})


def _on_small_system(recipe: Recipe) -> Recipe:
    return replace(recipe, system=_SMALL) if recipe.grid is None else recipe


def _kernels_key(recipe: Recipe) -> tuple[object, ...]:
    extras = [extra.source for extra in _built_in_only(recipe).extras.values()]
    names = recipe.model.source, *_targets(recipe), *extras
    return names, recipe.system.degrees is None, recipe.grid is None


def _targets(recipe: Recipe) -> list[str]:
    return sorted(recipe.settings.get("targets") or ())


def _is_cold(recipe: Recipe) -> bool:
    too_large = recipe.grid is not None and recipe.system.nodes > _LARGEST_GRID
    return not (recipe.model.is_users or too_large or _kernels_key(recipe) in _warm)
