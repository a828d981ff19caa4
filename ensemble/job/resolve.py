"""From a job's text to its study, in one pass. Nothing is started or written."""

import os
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ensemble.base.errors import InputError, prefixed
from ensemble.base.locations import File, as_path
from ensemble.degrees.fitting import warn_of_poor_fit
from ensemble.grid.matching import require_matchable
from ensemble.grid.sites import Sites
from ensemble.grid.stored import sites_to_dict
from ensemble.job.job_file import read_job
from ensemble.job.real_network import reference_of
from ensemble.job.schema import ClusterTable, Job, SystemTable
from ensemble.job.study import Cell, Study
from ensemble.job.systems import sites_of, size_of, typical_degrees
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
    metrics = metrics_of(job, folder)
    _require_distinct("model", (model.name for model in models))
    _require_distinct("system", (table.name for table in job.system))
    for kind, entries in {"model": models, "system": job.system}.items():
        if not entries:
            raise InputError(f"the job has no {kind}; name one, or leave the key out")

    with prefixed("reference"):
        reference = reference_of(
            job.reference, folder, metrics, local=any(m.uses_grid for m in models)
        )

    systems, grids, settings, metric_settings = {}, {}, {}, {}
    for table in job.system:
        with prefixed(f'system "{table.name}"'):
            sites = sites_of(table, folder)
            systems[table.name] = size_of(table, reference, None if sites is None else sites.grid)
            order = Order(typical_degrees(systems[table.name], reference), 0, reference, sites)
        for model in models:
            with prefixed(f'system "{table.name}", {model}'):
                line = model.line()
                line.check(order)
                settings[Cell(table.name, model.name)] = line.settings(model.options, order)
        metric_settings[table.name] = measured = dict[str, Any]()
        for metric in metrics:
            with prefixed(f'system "{table.name}", {metric}'):
                measured[metric.name] = metric.line().settings(metric.options, order)
        if sites is not None:
            with prefixed(f'system "{table.name}"'):
                grids[table.name] = _stored_grid(table, sites, models, metrics)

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


def metrics_of(job: Job, folder: Path) -> list[Variant]:
    metrics = [Variant.of(table, folder) for table in job.extra_metrics]
    columns = [name for metric in metrics for name in (metric.name, *metric.details)]
    _require_distinct("metric", map(str.lower, columns))  # as SQL sees them
    return metrics


def _stored_grid(
    table: SystemTable, sites: Sites, models: list[Variant], metrics: list[Variant]
) -> dict[str, Any]:
    """Return as much of a grid as the rows need, and the keys by which the job named it."""
    if any(metric.uses_grid for metric in metrics) and not all(m.uses_grid for m in models):
        require_matchable(sites.grid)
    stored = sites_to_dict(
        sites,
        plane=any(variant.uses_grid for variant in (*models, *metrics)),
        power=any(metric.line().electrical for metric in metrics),
    )
    keys = {key: getattr(table, key) for key in ("grid", "format", "coordinates", "geographic")}
    return stored | {"source": keys if isinstance(table.grid, str) else {}}


def _require_distinct(kind: str, names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f'duplicate {kind} name "{name}"; give each {kind} a name of its own')
