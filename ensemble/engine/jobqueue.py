"""A Dask cluster whose workers are jobs in a SLURM or PBS queue."""

import inspect
import logging
import math
import os
import re
import shlex
import subprocess
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import dask.config
from distributed import Security, SpecCluster, Status

from ensemble.base.arguments import whole_number
from ensemble.base.errors import InputError, RunError, described, unknown
from ensemble.job.schema import ClusterTable

_CLASSES = {"slurm": "SLURMCluster", "pbs": "PBSCluster"}
_LISTS = ("job_directives_skip", "job_extra_directives", "job_script_prologue", "worker_extra_args")
"""dask-jobqueue would take a text here for a list of its letters."""

FIRST_PAUSE, LONGEST_PAUSE = 2.0, 60.0
"""Seconds between two questions. They grow, since a queue's server is shared by many."""

_STATUS_COMMANDS = {
    "slurm": ("squeue", "--noheader", "--format=%T", "--jobs"),
    "pbs": ("qstat", "-f"),
}
_ENDED = re.compile(r"Invalid job id|Unknown Job Id|Job has finished|job_state = [CF]\b")
_LOG_PATTERNS = (
    re.compile(r"\*\*\* JOB|PBS: job killed"),
    re.compile(r"error|no such|no module|not found|denied|killed", re.IGNORECASE),
    re.compile(r"\S"),
)
"""The lines of a log that are worth quoting, with the batch system's own verdict first."""

log = logging.getLogger(__name__)


def check_settings(table: ClusterTable) -> None:
    """Refuse settings that dask-jobqueue would, without starting or submitting anything."""
    if table.kind not in _CLASSES:
        raise InputError(unknown("kind", table.kind, _CLASSES))
    cluster, keywords = _cluster_class(table), _keywords(table)
    own, of_job = _parameters(cluster), _parameters(cluster.job_cls)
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
def queue_cluster(table: ClusterTable, submitted: "QueueJobs") -> Iterator[SpecCluster]:
    """Start a scheduler here and submit the workers. They are cancelled at the end."""
    cluster_class, failures = _cluster_class(table), list[str]()
    keywords = _keywords(table)
    jobs = _job_count(table, keywords.pop("n_workers", 0), keywords.get("processes", 1))

    class Job(cluster_class.job_cls):  # type: ignore[misc, name-defined]
        cancel_command = shlex.join(
            [*_without_user_defaults(), cluster_class.job_cls.cancel_command]
        )

        async def start(self) -> None:
            # Dask would only log a refused submission, try it again, and then fail to close.
            try:
                await super().start()
            except (OSError, RuntimeError, ValueError) as error:
                failures.append(described(error))
                self.status = Status.running
            else:
                # A job for another of a site's clusters is not in the queue that we would ask.
                elsewhere = re.search(r"\s(-M|--clusters)", self.job_header)
                if table.kind != "slurm" or not (elsewhere or os.environ.get("SBATCH_CLUSTERS")):
                    submitted.add(self.job_id, self.log_directory)

    with ExitStack() as stack:
        try:
            cluster = stack.enter_context(cluster_class(job_cls=Job, **keywords))
            cluster.scale(jobs=jobs)
            cluster.sync(_all_submitted, cluster)
        except (OSError, RuntimeError, TypeError, ValueError) as error:
            failures.append(described(error.__cause__ or error))
        if failures:
            raise RunError(f"the {table.kind} cluster did not start: {failures[0]}")
        yield cluster


def _without_user_defaults() -> list[str]:
    """Return a prefix for a command, to unset such filters as SQUEUE_STATES and SCANCEL_NAME."""
    unset = [f"-u{name}" for name in os.environ if name.startswith(("SQUEUE_", "SCANCEL_"))]
    return ["env", *unset] if unset else []


async def _all_submitted(cluster: Any) -> None:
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
        keywords.setdefault("processes", processes)  # users' functions hold the GIL
    configured = dask.config.get(f"{section}.scheduler-options", None) or {}
    if not isinstance(options := keywords.get("scheduler_options", configured), dict):
        raise InputError("scheduler_options must be a table")
    return keywords | {"scheduler_options": {"dashboard_address": "127.0.0.1:0", **options}}


def _job_count(table: ClusterTable, workers: int, processes: int) -> int:
    if not workers:
        return table.jobs
    if "jobs" in table.model_fields_set:
        log.warning("cluster: n_workers is left out, since jobs is given.")
        return table.jobs
    return math.ceil(workers / processes)


def _parameters(cls: type) -> set[str]:
    """Return the names that the constructors of a class and of its bases take."""
    specs = (
        inspect.getfullargspec(vars(b)["__init__"]) for b in cls.__mro__ if "__init__" in vars(b)
    )
    return {name for spec in specs for name in spec.args[1:] + spec.kwonlyargs}


class QueueJobs:
    """The jobs that one run has submitted, which the queue can be asked about."""

    def __init__(self, kind: str) -> None:
        self.kind = kind
        self._logs: dict[str, Path] = {}
        self._ended: list[str] = []
        self._pause, self._asked = FIRST_PAUSE, time.monotonic()

    def add(self, job: str, log_folder: str | None) -> None:
        self._logs[job] = Path(log_folder or ".")

    def require_one_alive(self) -> None:
        """Stop the run if every job has ended, so that no worker can come any more."""
        if not self._logs or time.monotonic() - self._asked < self._pause:
            return
        self._pause, self._asked = min(1.2 * self._pause, LONGEST_PAUSE), time.monotonic()
        for job in [job for job in self._logs if job not in self._ended]:
            if not self._has_ended(job):
                return
            self._ended.append(job)
        raise RunError(
            f"every {self.kind} job has ended, and the same command goes on from here; "
            f"{self._quote_log()}"
        )

    def _has_ended(self, job: str) -> bool:
        """A batch system that gives no answer may still hold the job."""
        try:
            command = [*_without_user_defaults(), *_STATUS_COMMANDS[self.kind], job]
            answer = subprocess.run(command, capture_output=True, errors="replace", timeout=20)
        except (OSError, subprocess.TimeoutExpired):
            return False
        unlisted = answer.returncode == 0 and not answer.stdout.strip()
        return unlisted or bool(_ENDED.search(answer.stdout + answer.stderr))

    def _quote_log(self) -> str:
        lines: list[tuple[Path, str]] = []
        job, folder = next(reversed(self._logs.items()))
        name = re.compile(rf".*-{job}\.(out|err)|.*\.[oe]{job}|{job}\..*\.(OU|ER)")
        with suppress(OSError):
            for path in sorted(p for p in folder.iterdir() if name.fullmatch(p.name)):
                lines += [(path, line) for line in path.read_text(errors="replace").splitlines()]
        for pattern in _LOG_PATTERNS:
            for path, line in reversed(lines):
                if pattern.search(line):
                    return f'{path} says "{line.strip()[:300]}"'
        return f"job {job} left no log in {folder.absolute()}; can the nodes write there?"
