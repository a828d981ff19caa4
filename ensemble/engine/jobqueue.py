"""A Dask cluster whose workers are jobs of SLURM or PBS."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import dask.config
from distributed import Client, Status

from ensemble.base.errors import InputError, RunError, described, unknown
from ensemble.engine.interrupts import interrupts_deferred
from ensemble.job.schema import ClusterTable

_CLASSES = {"slurm": "SLURMCluster", "pbs": "PBSCluster"}


def check_settings(table: ClusterTable) -> None:
    """Refuse settings that dask-jobqueue would, without starting or submitting anything."""
    if table.kind not in _CLASSES:
        raise InputError(unknown("kind", table.kind, _CLASSES))
    cluster, keywords = _cluster_class(table), _keywords(table)
    own = {name for base in cluster.__mro__ for name in _parameters(base)}
    of_job = {name for base in cluster.job_cls.__mro__ for name in _parameters(base)}
    for key in keywords.keys() - own - of_job:
        raise InputError(unknown("key", key, sorted({*ClusterTable.model_fields, *own, *of_job})))
    try:
        cluster.job_cls(**{k: v for k, v in keywords.items() if k in of_job - own})
    except (TypeError, ValueError) as error:
        raise InputError(described(error)) from None


@contextmanager
def jobqueue_client(table: ClusterTable) -> Iterator[Client]:
    """Start a scheduler here and submit the workers. They are cancelled at the end."""
    cluster_class, failures = _cluster_class(table), list[str]()

    class Job(cluster_class.job_cls):  # type: ignore[misc, name-defined]
        async def start(self) -> None:
            # Dask would only log a refused submission, try it again, and then fail to close.
            try:
                await super().start()
            except (OSError, RuntimeError, ValueError) as error:
                failures.append(described(error))
                self.status = Status.running

    with ExitStack() as stack:
        try:
            with interrupts_deferred():
                cluster = stack.enter_context(cluster_class(job_cls=Job, **_keywords(table)))
                cluster.scale(jobs=table.jobs)
                cluster.sync(_submitted, cluster)
        except (OSError, RuntimeError, TypeError, ValueError) as error:
            failures.append(described(error.__cause__ or error))
        if failures:
            raise RunError(f"the {table.kind} cluster did not start: {failures[0]}")
        yield stack.enter_context(Client(cluster, set_as_default=False))


async def _submitted(cluster: Any) -> None:
    await cluster


def _cluster_class(table: ClusterTable) -> Any:
    try:
        import dask_jobqueue
    except ImportError:
        raise InputError("dask-jobqueue is missing; install ensemble with [cluster]") from None
    return getattr(dask_jobqueue, _CLASSES[str(table.kind)])


def _keywords(table: ClusterTable) -> dict[str, Any]:
    keywords = dict(table.model_extra or {})
    if "cores" in keywords:
        keywords.setdefault("processes", keywords["cores"])  # users' functions hold the GIL
    configured = dask.config.get(f"jobqueue.{table.kind}.scheduler-options", {})
    options = {"dashboard_address": "127.0.0.1:0", **keywords.get("scheduler_options", configured)}
    return keywords | {"scheduler_options": options}


def _parameters(cls: type) -> list[str]:
    code = getattr(vars(cls).get("__init__"), "__code__", None)
    return list(code.co_varnames[1 : code.co_argcount + code.co_kwonlyargcount]) if code else []
