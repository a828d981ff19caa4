"""A Dask cluster whose workers are jobs of SLURM or PBS."""

import logging
import math
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from typing import Any

import dask.config
from distributed import Client, Security, Status

from ensemble.base.arguments import whole_number
from ensemble.base.errors import InputError, RunError, described, unknown
from ensemble.engine.batch_jobs import BatchJobs
from ensemble.engine.interrupts import interrupts_deferred
from ensemble.job.schema import ClusterTable

_CLASSES = {"slurm": "SLURMCluster", "pbs": "PBSCluster"}
_LISTS = ("job_directives_skip", "job_extra_directives", "job_script_prologue", "worker_extra_args")
"""dask-jobqueue would take a text here for a list of its letters."""

log = logging.getLogger(__name__)


def check_settings(table: ClusterTable) -> None:
    """Refuse settings that dask-jobqueue would, without starting or submitting anything."""
    if table.kind not in _CLASSES:
        raise InputError(unknown("kind", table.kind, _CLASSES))
    cluster, keywords = _cluster_class(table), _keywords(table)
    own = {name for base in cluster.__mro__ for name in _parameters(base)}
    of_job = {name for base in cluster.job_cls.__mro__ for name in _parameters(base)}
    for key in keywords.keys() - own - of_job:
        raise InputError(unknown("key", key, sorted({*ClusterTable.model_fields, *own, *of_job})))
    if not isinstance(keywords.get("security", True), bool | Security):
        raise InputError("security must be true or false")
    if keywords.get("security") is True and find_spec("cryptography") is None:
        raise InputError("security needs cryptography; install ensemble with [cluster]")
    for key, least in {"cores": 1, "processes": 1, "n_workers": 0}.items():
        whole_number(key, keywords.get(key, least), least, 1_000_000)
    if isinstance(memory := keywords.get("memory"), int | float) and memory < 2**20:
        raise InputError(f'memory needs a unit, as in "{memory}GB"')
    try:
        taken = of_job - own | {"config_name"}
        cluster.job_cls(**{key: value for key, value in keywords.items() if key in taken})
    except (ArithmeticError, OSError, TypeError, ValueError) as error:
        raise InputError(described(error)) from None
    except KeyError as error:
        raise InputError(f"Dask's configuration lacks {error} for this config_name") from None


@contextmanager
def jobqueue_client(table: ClusterTable, submitted: BatchJobs) -> Iterator[Client]:
    """Start a scheduler here and submit the workers. They are cancelled at the end."""
    cluster_class, failures = _cluster_class(table), list[str]()
    keywords = _keywords(table)
    jobs = _jobs(table, keywords.pop("n_workers", 0), keywords.get("processes", 1))

    class Job(cluster_class.job_cls):  # type: ignore[misc, name-defined]
        async def start(self) -> None:
            # Dask would only log a refused submission, try it again, and then fail to close.
            try:
                await super().start()
            except (OSError, RuntimeError, ValueError) as error:
                failures.append(described(error))
                self.status = Status.running
            else:
                # A job for another of a site's clusters is not in the queue that we would ask.
                if not re.search(r"\s(-M|--clusters)", self.job_header) or table.kind != "slurm":
                    submitted.add(self.job_id, self.log_directory)

    with ExitStack() as stack:
        try:
            with interrupts_deferred():
                cluster = stack.enter_context(cluster_class(job_cls=Job, **keywords))
                cluster.scale(jobs=jobs)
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
    keywords = {
        key: [value] if key in _LISTS and isinstance(value, str) else value
        for key, value in (table.model_extra or {}).items()
        if value is not None
    }
    section = f"jobqueue.{keywords.get('config_name', table.kind)}"
    if not isinstance(dask.config.get(section, None), dict):
        raise InputError(f"config_name: Dask's configuration has no {section}")
    if keywords.get("security") is False:  # which dask-jobqueue would take for certificates
        del keywords["security"]
    processes = keywords.get("cores") or dask.config.get(f"{section}.processes", None)
    if processes := processes or dask.config.get(f"{section}.cores", None):
        keywords.setdefault(
            "processes", processes
        )  # one thread each: users' functions hold the GIL
    configured = dask.config.get(f"{section}.scheduler-options", None) or {}
    if not isinstance(options := keywords.get("scheduler_options", configured), dict):
        raise InputError("scheduler_options must be a table")
    return keywords | {"scheduler_options": {"dashboard_address": "127.0.0.1:0", **options}}


def _jobs(table: ClusterTable, workers: int, processes: int) -> int:
    if not workers:
        return table.jobs
    if "jobs" in table.model_fields_set:
        log.warning("cluster: n_workers is left out, since jobs is given.")
        return table.jobs
    return math.ceil(workers / processes)


def _parameters(cls: type) -> list[str]:
    code = getattr(vars(cls).get("__init__"), "__code__", None)
    return list(code.co_varnames[1 : code.co_argcount + code.co_kwonlyargcount]) if code else []
