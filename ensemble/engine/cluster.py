"""Connect to the cluster that the user asked for."""

import logging
import re
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass

from distributed import Client, Scheduler
from distributed.utils import silence_logging_cmgr

from ensemble.base.arguments import whole_number
from ensemble.base.errors import InputError, RunError, described, prefixed
from ensemble.base.sharing import shared
from ensemble.engine.batch_jobs import BatchJobs
from ensemble.engine.jobqueue import check_settings, jobqueue_client
from ensemble.engine.local import local_client
from ensemble.engine.workforce import Workforce
from ensemble.job.schema import ClusterTable

CONNECT_SECONDS = 10
WAIT_SECONDS = 60
QUEUE_SECONDS = 3600

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Venue:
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
    def connect(self, table: ClusterTable) -> Iterator[Workforce]:
        """Only what is started here is stopped afterwards."""
        jobs = BatchJobs(str(table.kind)) if self._is_queued(table) else None
        with ExitStack() as stack:
            if self.client is None:
                stack.enter_context(_dask_silenced())
            if self.client is not None:
                client = self.client
            elif self.scheduler is not None:
                client = stack.enter_context(_remote_client(self.scheduler))
            elif jobs is not None:
                client = stack.enter_context(jobqueue_client(table, jobs))
            else:
                client = stack.enter_context(local_client(self.workers))
            if _has_dashboard(client):
                log.info("Dashboard: %s", client.dashboard_link)
            patience = table.wait or (WAIT_SECONDS if jobs is None else QUEUE_SECONDS)
            yield stack.enter_context(closing(Workforce(client, patience, jobs)))

    @property
    def _choices(self) -> int:
        return sum(choice is not None for choice in (self.client, self.scheduler, self.workers))

    def _is_queued(self, table: ClusterTable) -> bool:
        return table.kind is not None and not self._choices


@shared
def _dask_silenced() -> Iterator[None]:
    """Dask logs tracebacks even for a shutdown that we ask for."""
    with silence_logging_cmgr(logging.CRITICAL):
        yield


def _check_client(client: object) -> None:
    if not isinstance(client, Client):
        raise InputError(f"client must be a distributed.Client, not {type(client).__name__}")
    if client.asynchronous or client._asynchronous:  # the first holds only inside its event loop
        raise InputError(
            "the client is asynchronous, and run needs one that blocks; "
            "give the address of its scheduler as scheduler instead"
        )
    if client.status != "running":
        raise InputError(f"the client is {client.status}; give one that is running")


class _TidyClient(Client):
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


def _remote_client(address: str) -> Client:
    try:
        return _TidyClient(  # type: ignore[no-untyped-call]
            address, timeout=CONNECT_SECONDS, set_as_default=False
        )
    except (
        RuntimeError,
        TypeError,
        ValueError,
    ) as error:  # a scheme or TLS settings that do not fit
        raise RunError(f"cannot connect to {address}: {described(error)}") from None
    except OSError as error:
        cause = f" ({described(error.__cause__)})" if error.__cause__ else ""
        within = f"within {CONNECT_SECONDS} s"
        raise RunError(f"cannot connect to the scheduler at {address} {within}{cause}") from None


def _has_dashboard(client: Client) -> bool:
    """Ask the scheduler, since it names a dashboard's port even when it serves none."""

    def serves_one(dask_scheduler: Scheduler) -> bool:
        return any(
            "Bokeh" in type(a).__name__ for a in dask_scheduler.http_application.applications
        )

    with suppress(Exception):  # the address is a courtesy, and no reason to stop
        return bool(client.run_on_scheduler(serves_one))
    return False
