"""What a worker does with one batch."""

import time
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ensemble.base.errors import InputError, RunError
from ensemble.engine.recipe import Recipe
from ensemble.engine.rows import Failure, compute_rows
from ensemble.job.study import System
from ensemble.job.variants import Variant
from ensemble.kernels.memory import memory_kept
from ensemble.store.lease import StagingArea
from ensemble.store.parts import Part
from ensemble.store.storage import StorageError

_WARM_SITES = 2_000
"""Settings may name a grid's buses, so no small one can stand in for it."""

_warm: set[tuple[object, ...]] = set()
_checked: set[tuple[str, str]] = set()


@dataclass(frozen=True)
class Receipt:
    """What a worker sends back."""

    part: Part
    seconds: float
    delivery: str | bytes
    """The name of the staged part or, if the worker could not write it, its content."""
    failure: Failure | None


@dataclass(frozen=True)
class Task:
    """A batch of runs. The worker stops early once `seconds` have passed."""

    recipe: Recipe
    runs: range
    seconds: float
    area: StagingArea | None
    token: str
    """Tells this run of the job from all others."""

    def __str__(self) -> str:
        return str(self.recipe.cell)

    def __call__(self) -> Receipt:
        return work(self)


def work(task: Task) -> Receipt:
    """Compute a part and stage it. Doing so twice, even at once, does no harm."""
    for variant in task.recipe.variants:
        if (task.token, variant.source) not in _checked:  # once: a function may keep state
            _require_same_code(variant)
            _checked.add((task.token, variant.source))
    with memory_kept():
        warm_up(task.recipe)
        began = time.monotonic()
        rows, failure = compute_rows(task.recipe, task.runs, task.seconds)
    part, data = Part.encode(task.recipe.cell, task.runs[: len(rows)], rows)
    delivery: str | bytes = data
    with suppress(InputError, StorageError):  # the client tries next, and reports its own failure
        if task.area is not None and task.area.is_owned():
            delivery = task.area.stage(data)
    return Receipt(part, time.monotonic() - began, delivery, failure)


def _require_same_code(variant: Variant) -> None:
    """Stop a worker whose copy of a function would give other rows than the client's."""
    plugin = variant.plugin
    by_name = plugin is None or not (plugin.given or plugin.frozen)
    changes = plugin.changes() if plugin else []
    stated = plugin is not None and not plugin.expected
    if changes or ((by_name or stated) and variant.line().version != variant.version):
        which = f", in {changes[0]}" if changes else ""
        raise RunError(
            f"a worker has another version of {variant} than the client{which}; "
            "give both the same code, and restart whichever has the older"
        )


def warm_up(recipe: Recipe) -> None:
    """Load or compile the kernels that a cell needs, so that this is not timed as its cost."""
    extras = {name: extra for name, extra in recipe.extras.items() if not extra.is_users}
    needs = (recipe.model.source, *extras, recipe.system.degrees is None, recipe.grid is None)
    too_large = recipe.grid is not None and recipe.system.nodes > _WARM_SITES
    if needs not in _warm and not recipe.model.is_users and not too_large:
        recipe.degrees(np.zeros(1, np.int64))
        small = System(nodes=5, edges=5, max_degree=3, degrees=[3, 2, 2, 2, 1])
        system = small if recipe.grid is None else recipe.system
        compute_rows(replace(recipe, system=system, extras=extras), range(1))
        _warm.add(needs)
