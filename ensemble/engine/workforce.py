"""A cluster's workers as they join and leave, with every failure put in a user's words."""

import logging
import math
import pickle
import secrets
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import TypeVar

import cloudpickle
import dask.config
from distributed import Client, Future, KilledWorker

from ensemble.base.errors import InputError, RunError, described
from ensemble.engine.backlog import Backlog
from ensemble.engine.batch_jobs import BatchJobs
from ensemble.engine.sealing import seal

ANSWER_SECONDS = 30
PARCEL_BYTES = 50_000
"""What tasks share goes to each worker once if it is larger than this, and else with each task."""

T = TypeVar("T")

_LOST = "the scheduler was lost; run the same command to go on"

log = logging.getLogger(__name__)


class Workforce:
    def __init__(self, client: Client, patience: float, jobs: BatchJobs | None = None) -> None:
        """`patience` is how many seconds there may be no worker at all."""
        self._client, self._patience, self._jobs = client, patience, jobs
        self._backlog = Backlog(client)
        self._parcels: dict[int, tuple[object, Future[bytes] | None]] = {}
        self._threads = -1
        self._asked = -math.inf
        self._last_seen = time.monotonic()

    def threads(self) -> int:
        """Count the tasks that can run at once, asking the scheduler at most once a second."""
        now = time.monotonic()
        if now - self._asked >= 1:
            self._asked, before, self._threads = now, self._threads, self._count()
            if before and not self._threads:
                log.info("Waiting for workers, for up to %g s.", self._patience)
        if self._threads:
            self._last_seen = now
        elif self._jobs is not None:
            self._jobs.require_one()
        if now - self._last_seen > self._patience:
            raise RunError(
                f"the scheduler has had no workers for {self._patience:g} s; "
                "start some, or raise wait under [cluster]"
            )
        return self._threads

    def submit(self, task: Callable[[], T], key: str, shared: Iterable[object]) -> "Future[T]":
        try:
            apart = [thing for thing in shared if self._parcel(thing) is not None]
            sealed, parcels = seal(task, apart), list(map(self._parcel, apart))
        except (TypeError, pickle.PicklingError) as error:
            raise RunError(f"{task} cannot be sent to workers: {error}") from None
        with self._connected():
            future: Future[T] = self._client.submit(pickle.loads, sealed, buffers=parcels, key=key)
        return future

    def foretell(self, seconds: float) -> None:
        """Let a cluster that can grow know of the work that is still to be submitted."""
        with self._connected():
            self._backlog.show(seconds, self._threads)

    def close(self) -> None:
        self._backlog.clear()
        while self._parcels:
            if (parcel := self._parcels.popitem()[1][1]) is not None:
                parcel.release()

    def wait(self, future: "Future[T]", seconds: float) -> bool:
        """Tell whether a task has ended within that time."""
        with suppress(CancelledError, TimeoutError):
            future.exception(timeout=seconds)
        return bool(future.done())

    def result(self, future: "Future[T]") -> T:
        """Return what a finished task gave. KilledWorker is the caller's to handle."""
        try:
            return future.result()
        except (KilledWorker, RunError):
            raise
        except CancelledError:
            raise RunError(_LOST) from None
        except (ImportError, InputError) as error:
            raise RunError(
                f"a worker lacks what the client has ({error}); install the same version of "
                "cyber-ensemble, and any modules of your own, on every worker"
            ) from None
        except Exception as error:
            lost = future.status != "error"  # which only a task that raised has
            raise RunError(_LOST if lost else f"a worker failed: {described(error)}") from error

    def _parcel(self, thing: object) -> "Future[bytes] | None":
        """Leave a large thing with the scheduler, which can then replace the workers' copies."""
        if id(thing) not in self._parcels:
            data, parcel = cloudpickle.dumps(thing), None
            if len(data) > PARCEL_BYTES:
                unwarned = {"distributed.admin.large-graph-warning-threshold": 2 * len(data)}
                with dask.config.set(unwarned), self._connected():
                    parcel = self._client.submit(bytes, data, key=f"parcel-{secrets.token_hex(8)}")
            self._parcels[id(thing)] = thing, parcel  # kept, so that no other gets its id
        return self._parcels[id(thing)][1]

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except Exception:
            if self._client.status == "running":
                raise
            raise RunError(_LOST) from None

    def _count(self) -> int:
        try:
            if self._client.status == "running":
                return sum(self._client.nthreads(callback_timeout=ANSWER_SECONDS).values())
        except (AttributeError, OSError):  # AttributeError: the client has just dropped it
            pass
        raise RunError(_LOST)
