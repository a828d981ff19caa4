"""A cluster's workers as they join and leave, with every failure put in a user's words."""

import logging
import math
import pickle
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import TypeVar

from distributed import Client, Future, KilledWorker

from ensemble.base.errors import InputError, RunError, described
from ensemble.engine.task import Sealed

ANSWER_SECONDS = 30

T = TypeVar("T")

_LOST = "the scheduler was lost; run the same command to go on"

log = logging.getLogger(__name__)


class Workforce:
    def __init__(self, client: Client, patience: float) -> None:
        """`patience` is how many seconds there may be no worker at all."""
        self._client, self._patience = client, patience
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
        elif now - self._last_seen > self._patience:
            raise RunError(
                f"the scheduler has had no workers for {self._patience:g} s; "
                "start some, or raise wait under [cluster]"
            )
        return self._threads

    def submit(self, task: Callable[[], T], key: str) -> "Future[T]":
        try:
            sealed = pickle.dumps(Sealed(task))
        except (TypeError, pickle.PicklingError) as error:
            raise RunError(f"{task} cannot be sent to workers: {error}") from None
        try:
            future: Future[T] = self._client.submit(pickle.loads, sealed, key=key)
        except Exception:
            if self._client.status == "running":
                raise
            raise RunError(_LOST) from None
        return future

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

    def _count(self) -> int:
        try:
            if self._client.status == "running":
                return sum(self._client.nthreads(callback_timeout=ANSWER_SECONDS).values())
        except (AttributeError, OSError):  # AttributeError: the client has just dropped it
            pass
        raise RunError(_LOST)
