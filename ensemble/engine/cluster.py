"""Connect to the cluster that the user asked for: a local one, a queue, or a running scheduler."""

import logging
import os
import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import dask.config
import psutil
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster, Nanny, Scheduler, SpecCluster

from ensemble.base.arguments import whole_number
from ensemble.base.errors import InputError, RunError, described, prefixed
from ensemble.base.internals import can_skip_main_script, main_script_skipped
from ensemble.base.sharing import shared
from ensemble.engine import processes
from ensemble.engine.jobqueue import QueueJobs, check_settings, queue_cluster
from ensemble.engine.processes import children_ignoring_ctrl_c, interrupts_deferred
from ensemble.engine.workers import Workers
from ensemble.job.schema import ClusterTable

CONNECT_SECONDS = 10
WAIT_SECONDS = 60
QUEUE_SECONDS = 3600

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Backend:
    """Where the work is done. The caller's choice comes before the job's `[cluster]`."""

    client: Client | None = None
    scheduler: str | None = None
    workers: int | None = None

    def check(self, table: ClusterTable) -> None:
        if self._choices > 1:
            raise InputError("give only one of workers, scheduler and client")
        if self.client is not None:
            _check_client(self.client)
        if self.workers is not None:
            whole_number("workers", self.workers, 1, 1024)
        if self.scheduler is not None and not re.fullmatch(r"(\w+://)?\S+:\d+", self.scheduler):
            raise InputError(f'scheduler "{self.scheduler}": write it as tcp://HOST:PORT')
        if self._is_queued(table):
            with prefixed("cluster"):
                check_settings(table)

    @contextmanager
    def connect(self, table: ClusterTable) -> Iterator[Workers]:
        """Only what is started here is stopped afterwards."""
        jobs = QueueJobs(str(table.kind)) if self._is_queued(table) else None
        with ExitStack() as stack:
            if (client := self.client) is None:
                cluster = queue_cluster(table, jobs) if jobs else _local_cluster(self.workers)
                client = stack.enter_context(_client_of(self.scheduler or cluster))
            if _has_dashboard(client):
                log.info("Dashboard: %s", client.dashboard_link)
            patience = table.wait or (QUEUE_SECONDS if jobs else WAIT_SECONDS)
            yield stack.enter_context(closing(Workers(client, patience, jobs)))

    @property
    def _choices(self) -> int:
        return sum(choice is not None for choice in (self.client, self.scheduler, self.workers))

    def _is_queued(self, table: ClusterTable) -> bool:
        return table.kind is not None and not self._choices


def local_client(workers: int | None) -> AbstractContextManager[Client]:
    """Start a cluster on this machine and connect to it, for the length of a `with` block."""
    return _client_of(_local_cluster(workers))


@contextmanager
def _client_of(cluster: str | AbstractContextManager[SpecCluster]) -> Iterator[Client]:
    """Connect to an address, or start a cluster and connect to that."""
    with _short_dask_logs(), ExitStack() as stack:
        if isinstance(cluster, str):
            yield stack.enter_context(_connect(cluster, cluster, CONNECT_SECONDS))
            return
        with interrupts_deferred():
            started = stack.enter_context(cluster)
        yield stack.enter_context(_connect(started, started.scheduler_address, WAIT_SECONDS))


def _connect(target: str | SpecCluster, address: str, seconds: float) -> Client:
    try:
        return _ClosingClient(target, timeout=seconds, set_as_default=False)  # type: ignore[no-untyped-call]
    except (RuntimeError, TypeError, ValueError) as error:  # a wrong scheme or TLS setting
        raise RunError(f"cannot connect to {address}: {described(error)}") from None
    except OSError as error:
        cause = f" ({described(error.__cause__)})" if error.__cause__ else ""
        within = f"within {seconds} s"
        raise RunError(f"cannot connect to the scheduler at {address} {within}{cause}") from None


class _ClosingClient(Client):
    """Closes at once if it cannot connect.

    Left to the garbage collector, it may close while the next client holds the lock that closing
    needs, and both then wait for ever.
    """

    def start(self, **options: object) -> None:
        try:
            super().start(**options)  # type: ignore[no-untyped-call]
        except BaseException:
            with suppress(Exception):
                self.close()  # type: ignore[no-untyped-call]
            raise


@shared
def _short_dask_logs() -> Iterator[None]:
    """Keep Dask from printing tracebacks at shutdown, and from storing its last 1,000 messages."""
    with dask.config.set({"distributed.admin.low-level-log-length": 10}), ExitStack() as stack:
        for handler in logging.getLogger("distributed").handlers:
            stack.callback(handler.setLevel, handler.level)
            handler.setLevel(logging.CRITICAL)
        yield


def _check_client(client: object) -> None:
    if not isinstance(client, Client):
        raise InputError(f"client must be a distributed.Client, not {type(client).__name__}")
    if client.status != "running":
        raise InputError(f"the client is {client.status}; give one that is running")
    if client.asynchronous or not (client.loop and client.loop.asyncio_loop.is_running()):  # type: ignore[attr-defined]
        raise InputError(
            "the client is asynchronous, and run needs one that blocks; "
            "give the address of its scheduler as scheduler instead"
        )


def _has_dashboard(client: Client) -> bool:
    """Ask the scheduler, since it names a dashboard's port even when it serves none."""

    def serves_one(dask_scheduler: Scheduler) -> bool:
        return any(
            "Bokeh" in type(a).__name__ for a in dask_scheduler.http_application.applications
        )

    with suppress(Exception):  # the address is a courtesy, and no reason to stop
        return bool(client.run_on_scheduler(serves_one))
    return False


@contextmanager
def _local_cluster(workers: int | None) -> Iterator[LocalCluster]:
    """Start one single-threaded process per worker (by default, per core), on loopback only."""
    options: dict[str, Any] = {
        "n_workers": workers or CPU_COUNT,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
        "silence_logs": logging.CRITICAL,
    }
    if not can_skip_main_script():
        with LocalCluster(processes=False, protocol="tcp://", **options) as cluster:
            yield cluster
        return
    env = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "MKL", "OPENBLAS")}
    with _local_settings():
        with children_ignoring_ctrl_c(), _environment_restored():
            cluster = LocalCluster(
                env=env, worker_class=_LocalNanny, preload=[processes.__name__], **options
            )
        try:
            yield cluster
        finally:
            for nanny in list(cluster.workers.values()):  # nobody wants their batches any more
                nanny.close_gracefully()  # so that it starts no replacement
                with suppress(psutil.Error):
                    if pid := nanny.pid:
                        psutil.Process(pid).kill()
            cluster.close()


class _LocalNanny(Nanny):
    """Starts its worker, and starts it again, without leaving a trace in the user's process."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        # A dashboard of each worker's own would take a second to import.
        super().__init__(*arguments, **options | {"dashboard": False})

    async def instantiate(self) -> Any:
        with main_script_skipped(), _environment_restored():
            return await super().instantiate()


@shared
def _local_settings() -> Iterator[None]:
    settings = {
        # Dask gives a worker up for good if it happens to be restarting 15 s after a crash.
        "distributed.deploy.lost-worker-timeout": "24h",
        # It would wake every process a hundred times a second, and cannot see into kernels.
        "distributed.worker.profile.enabled": False,
    }
    with dask.config.set(settings):
        yield


@shared
def _environment_restored() -> Iterator[None]:
    """Take back the variables that Dask sets in this process for its workers to inherit."""
    names = ["PYTHONHASHSEED", "DASK_PARENT", "__DASK_PARENT_PID"]
    names += dask.config.get("distributed.nanny.pre-spawn-environ")
    variables = {name: os.environ.get(name) for name in names}
    yield
    for name, value in variables.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value
