"""From a job's text to its study, in one pass. Nothing is started or written."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from ensemble.base.arguments import MAX_SWEPT_CELLS, File, as_path
from ensemble.base.entries import choose, composed
from ensemble.base.errors import InputError, prefixed
from ensemble.degrees.fitting import warn_of_poor_fit
from ensemble.failures.failure_table import FAILURE_METRICS
from ensemble.grid.matching import require_matchable
from ensemble.grid.sites import Sites, sites_to_dict
from ensemble.job.job_file import read_job
from ensemble.job.schema import ClusterTable, Job, SystemTable
from ensemble.job.study import Cell, Goal, Study
from ensemble.job.systems import (
    Sizes,
    reference_of,
    sites_of,
    size_of,
    swept_sizes,
    typical_input,
)
from ensemble.job.variants import Variant
from ensemble.metrics.metric_table import EXTRA_METRICS, METRICS, OUTCOMES


def resolve(
    job: Job | File | None, stored: Study | None = None, **overrides: object
) -> tuple[Study, ClusterTable]:
    """Return what a job asks for, with every default filled in, and where it wants to be run.

    It continues the `stored` study. Those `overrides` that are not None replace the job's keys.
    """
    file = os.fspath(job) if isinstance(job, str | os.PathLike) else None
    keys = read_job(as_path(file)) if file is not None else Job() if job is None else job
    if not isinstance(keys, Job):
        raise InputError(f"job must be a path or an ensemble.Job, not {type(job).__name__}")
    keys = Job(**dict(keys) | {key: value for key, value in overrides.items() if value is not None})
    with prefixed(file):
        study = _study(_spelt_as_in(stored, keys), as_path(file).parent if file else Path())
        if stored is None and not study.grids:  # a folder's metrics are fixed, whatever is added
            for metric in study.extra_metrics.values():
                if metric.declared.grid == "required":
                    raise InputError(
                        f'{metric} needs a grid, and no system has one; add grid = "ieee118", or '
                        "a case file, to a [[system]]"
                    )
        return study, keys.cluster


def _spelt_as_in(stored: Study | None, job: Job) -> Job:
    """Write each name as the folder does, since seeds follow from its very characters."""
    if stored is None:
        return job
    known: dict[str, Iterable[str]] = {
        "system": stored.systems,
        "model": stored.models,
        "metric": stored.extra_metrics,
    }
    tables = {}
    for kind, key in {"system": "system", "model": "models", "metric": "extra_metrics"}.items():
        names = [*known[kind], *(point.sweep for point in stored.points[kind].values())]
        spelling = {composed(name): name for name in names}
        tables[key] = tuple(
            t.model_copy(update={"name": spelling.get(composed(t.name), t.name)}) if t.name else t
            for t in getattr(job, key)
        )
    return job.model_copy(update=tables)


def _study(job: Job, folder: Path) -> Study:
    """Take the entries, then the reference, then each system and its settings, in that order."""
    models = [model for table in job.models for model in Variant.of(table, folder)]
    metrics = metrics_of(job, folder)
    sizes = [(table, swept_sizes(table)) for table in job.system]
    points = {size.name: point for _, swept in sizes for point, size in swept if point}
    names = [size.name for _, swept in sizes for _, size in swept]
    _require_cells(
        names, [model.name for model in models], any([*points, *(m.point for m in models)])
    )
    with prefixed("precision"):
        margins = _margins(job.precision, metrics)

    with prefixed("reference"):
        reference = reference_of(
            job.reference, folder, metrics, local=any(m.declared.on_sites for m in models)
        )

    systems, grids, settings, metric_settings = {}, {}, {}, {}
    for table, sites in _with_sites(sizes, folder):
        with prefixed(f'system "{table.name}"'):
            systems[table.name] = size_of(table, reference, None if sites is None else sites.grid)
            inputs = typical_input("model", systems[table.name], reference, sites)
        for model in models:
            with prefixed(f'system "{table.name}", {model}'):
                entry = model.entry()
                entry.check(inputs)
                settings[Cell(table.name, model.name)] = entry.settings(model.options, inputs)
        metric_settings[table.name] = measured = dict[str, Any]()
        inputs = typical_input("metric", systems[table.name], reference, sites)
        for metric in metrics:
            with prefixed(f'system "{table.name}", {metric}'):
                measured[metric.name] = metric.entry().settings(metric.options, inputs)
        if sites is not None:
            with prefixed(f'system "{table.name}"'):
                grids[table.name] = _stored_grid(table, sites, models, metrics)

    goal = Goal(margins, job.runs, [model.name for model in models])
    if job.reference.law is None and any(system.degrees is None for system in systems.values()):
        warn_of_poor_fit(reference)
    return Study(
        seed=job.seed,
        resample_degrees=job.resample_degrees,
        reference=reference,
        systems=systems,
        models={model.name: model for model in models},
        runs=dict.fromkeys(settings, goal.checkpoints()[0] if margins else job.runs),
        settings=settings,
        extra_metrics={metric.name: metric for metric in metrics},
        metric_settings=metric_settings,
        grids=grids,
        system_points=points,
        goals=dict.fromkeys(systems, goal) if margins else {},
    )


def metrics_of(job: Job, folder: Path) -> list[Variant]:
    metrics = [metric for table in job.extra_metrics for metric in Variant.of(table, folder)]
    columns = [name for metric in metrics for name in metric.columns]
    columns += dict.fromkeys(metric.point.sweep for metric in metrics if metric.point)
    _require_distinct("metric", map(str.lower, columns))  # as SQL sees them
    return metrics


def _with_sites(
    sizes: list[tuple[SystemTable, Sizes]], folder: Path
) -> Iterator[tuple[SystemTable, Sites | None]]:
    """Read each grid once, however many sizes are swept on it."""
    for table, swept in sizes:
        first = swept[0][1]
        with prefixed(f'system "{table.name}"'):
            sites = sites_of(first, folder)
        for point, size in swept:
            if sites and point and any(key.startswith("centers") for key in point.settings):
                with prefixed(f'system "{size.name}"'):
                    sites = Sites(sites.grid, size.centers)
            yield size, sites


def _margins(precision: dict[str, float], metrics: list[Variant]) -> dict[str, float]:
    """Return the margin of each column. The name of a sweep stands for all of its columns."""
    columns = {name: [name] for name in (*METRICS, *OUTCOMES, *(m.name for m in metrics))}
    for metric in metrics:
        if metric.point:
            columns.setdefault(metric.point.sweep, []).append(metric.name)
    margins: dict[str, float] = {}
    for name, margin in precision.items():
        if name not in columns and name in (*EXTRA_METRICS, *FAILURE_METRICS):
            raise InputError(f'"{name}" is no column of this job; name one of its extra_metrics')
        for column in columns[choose("metric", name, columns)]:
            margins[column] = min(margin, margins.get(column, margin))
    return margins


def _stored_grid(
    table: SystemTable, sites: Sites, models: list[Variant], metrics: list[Variant]
) -> dict[str, Any]:
    """Return as much of a grid as the rows need, and the keys by which the job named it."""
    measured = any(metric.declared.uses_grid for metric in metrics)
    on_sites = [model.declared.on_sites for model in models]
    if measured and not all(on_sites):
        require_matchable(sites.grid)
    power = any(metric.declared.electrical for metric in metrics)
    power |= any("grid" in model.asks_for for model in models)
    stored = sites_to_dict(sites, plane=measured or any(on_sites), power=power)
    keys = {
        key: getattr(table, key)
        for key in ("grid", "format", "coordinates", "geographic", "snapshot")
    }
    return stored | {"source": keys if isinstance(table.grid, str) else {}}


def _require_cells(systems: list[str], models: list[str], swept: bool) -> None:
    for kind, names in {"model": models, "system": systems}.items():
        _require_distinct(kind, names)
        if not names:
            raise InputError(f"the job has no {kind}; name one, or leave the key out")
    if swept and len(systems) * len(models) > MAX_SWEPT_CELLS:
        raise InputError(
            f"the sweeps give {len(systems):,} systems and {len(models):,} models, "
            f"and the limit is {MAX_SWEPT_CELLS:,} pairs of them"
        )


def _require_distinct(kind: str, names: Iterable[str]) -> None:
    for name, count in Counter(map(composed, names)).items():
        if count > 1:
            raise InputError(f'duplicate {kind} name "{name}"; give each {kind} a name of its own')
