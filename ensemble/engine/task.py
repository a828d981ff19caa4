"""What a worker does with one batch."""

import time
from contextlib import suppress
from dataclasses import dataclass

from ensemble.base.errors import InputError, RunError
from ensemble.engine.recipe import Recipe
from ensemble.engine.rows import PluginFailure, compute_rows
from ensemble.engine.warming import warm_up
from ensemble.job.variants import Variant
from ensemble.kernels.memory import memory_kept
from ensemble.store.lease import StagingArea
from ensemble.store.parts import Part
from ensemble.store.storage import StorageError

_checked: set[tuple[str, str]] = set()


@dataclass(frozen=True)
class Receipt:
    """What a worker sends back."""

    part: Part
    seconds: float
    delivery: str | bytes
    """The name of the staged part or, if the worker could not write it, its content."""
    failure: PluginFailure | None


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
    if changes or ((by_name or stated) and variant.entry().version != variant.version):
        which = f", in {changes[0]}" if changes else ""
        raise RunError(
            f"a worker has another version of {variant} than the client{which}; "
            "give both the same code, and restart whichever has the older"
        )
