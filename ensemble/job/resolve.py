"""From a job's text to its study, in one pass. Nothing is started or written."""

import os
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ensemble.base.errors import InputError, prefixed
from ensemble.base.locations import File, as_path
from ensemble.degrees.fitting import warn_of_poor_fit
from ensemble.grid.buses import grid_to_dict
from ensemble.job.job_file import read_job
from ensemble.job.real_network import reference_of
from ensemble.job.schema import ClusterTable, Job
from ensemble.job.study import Cell, Study
from ensemble.job.systems import grid_of, size_of, typical_degrees
from ensemble.job.variants import Variant
from ensemble.models.model_table import Order


def resolve(job: Job | File | None, **overrides: object) -> tuple[Study, ClusterTable]:
    """Return what a job asks for, with every default filled in, and where it wants to be run.

    `overrides` replace the job's own keys, unless they are None.
    """
    file = os.fspath(job) if isinstance(job, str | os.PathLike) else None
    keys = read_job(as_path(file)) if file is not None else Job() if job is None else job
    if not isinstance(keys, Job):
        raise InputError(f"job must be a path or an ensemble.Job, not {type(job).__name__}")
    keys = Job(**dict(keys) | {key: value for key, value in overrides.items() if value is not None})
    with prefixed(file):
        return _study(keys, as_path(file).parent if file else Path()), keys.cluster


def _study(job: Job, folder: Path) -> Study:
    """Take the entries, then the reference, then each system and its settings, in that order."""
    models = [Variant.of(table, folder) for table in job.models]
    metrics = [Variant.of(table, folder) for table in job.extra_metrics]
    _require_distinct("model", (model.name for model in models))
    _require_distinct("metric", (metric.name.lower() for metric in metrics))  # as SQL sees them
    _require_distinct("system", (table.name for table in job.system))
    for kind, entries in {"model": models, "system": job.system}.items():
        if not entries:
            raise InputError(f"the job has no {kind}; name one, or leave the key out")

    with prefixed("reference"):
        reference = reference_of(job.reference, folder, metrics)

    systems, grids, settings, metric_settings = {}, {}, {}, {}
    for table in job.system:
        with prefixed(f'system "{table.name}"'):
            grid = grid_of(table, folder)
            if grid is not None:
                grids[table.name] = grid_to_dict(grid)
            systems[table.name] = size_of(table, reference, grid)
            order = Order(typical_degrees(systems[table.name], reference), 0, reference)
        for model in models:
            with prefixed(f'system "{table.name}", {model}'):
                line = model.line()
                line.check(order.degrees)
                settings[Cell(table.name, model.name)] = line.settings(model.options, order)
        metric_settings[table.name] = measured = dict[str, Any]()
        for metric in metrics:
            with prefixed(f'system "{table.name}", {metric}'):
                measured[metric.name] = metric.line().settings(metric.options, order)

    if job.reference.law is None and any(system.degrees is None for system in systems.values()):
        warn_of_poor_fit(reference)
    return Study(
        seed=job.seed,
        resample_degrees=job.resample_degrees,
        reference=reference,
        systems=systems,
        models={model.name: model for model in models},
        runs=dict.fromkeys(settings, job.runs),
        settings=settings,
        extra_metrics={metric.name: metric for metric in metrics},
        metric_settings=metric_settings,
        grids=grids,
    )


def _require_distinct(kind: str, names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f'duplicate {kind} name "{name}"; give each {kind} a name of its own')
