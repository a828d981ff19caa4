"""Keep a cluster's workers supplied with tasks, and put each failure in a user's words."""

import io
import logging
import math
import pickle
import queue
import secrets
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any, Protocol, TypeVar

import cloudpickle
import dask.config
from distributed import Client, Future, KilledWorker, get_worker

import ensemble
from ensemble.base.errors import InputError, RunError, described
from ensemble.base.internals import may_grow
from ensemble.engine.jobqueue import QueueJobs

TASKS_PER_THREAD = 2
"""One running and one waiting, so that no worker idles and the tasks in flight stay few."""

ANSWER_SECONDS = 30
SHARED_BYTES = 50_000
"""What tasks share goes to each worker once if it is larger than this, and else with each task."""

_LOST = "the scheduler was lost; run the same command to go on"

log = logging.getLogger(__name__)


class Task(Protocol):
    """Work for one worker."""

    @property
    def shared(self) -> Sequence[object]:
        """The objects in it that may be large, and are the same in many tasks."""

    def __call__(self) -> Any: ...


T = TypeVar("T", bound=Task)


class Workers:
    """A cluster's workers, which may join and leave."""

    def __init__(self, client: Client, patience: float, jobs: QueueJobs | None = None) -> None:
        """`patience` is how many seconds there may be no worker at all."""
        self._client, self._patience, self._jobs = client, patience, jobs
        self._uploads: dict[int, tuple[object, Future[bytes] | None]] = {}
        self._backlog: list[Future[int]] = []
        self._counted_at, self._last_seen = -math.inf, time.monotonic()
        self.threads = -1
        """How many tasks can run at once."""
        self.in_flight: dict[Future[Any], Any] = {}
        """The tasks that have been submitted and not yet collected, oldest first."""

    def results(
        self,
        next_task: Callable[[], T | None],
        *,
        in_order: bool = False,
        on_wait: Callable[[], None] = lambda: None,
    ) -> Generator[tuple[T, Any]]:
        """Yield each task with its result, which is None if the task's workers died.

        `next_task` is asked whenever there is room, and may have none for now. The work ends when
        it has none and none is in flight. `on_wait` is called at least twice a second.
        """
        finished: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        while True:
            self._count_threads()
            while len(self.in_flight) < self.capacity and (task := next_task()):
                self.in_flight[future := self._submit(task)] = task
                if not in_order:
                    future.add_done_callback(finished.put)
            on_wait()
            if not self.in_flight:
                return
            try:
                future = _ended(next(iter(self.in_flight))) if in_order else finished.get(True, 0.5)
            except (queue.Empty, TimeoutError):
                continue
            result = _result(future)
            future.release()
            yield self.in_flight.pop(future), result

    @property
    def capacity(self) -> int:
        """How many tasks may be in flight."""
        return max(1, TASKS_PER_THREAD * self.threads)

    def report_backlog(self, seconds: float) -> None:
        """Let an adaptive cluster know of the work that has not been cut into tasks yet.

        Dask asks for one thread for every 5 s of waiting work, and reckons 0.5 s for a task of an
        unknown kind. So the work is shown as tasks that wait for a resource which no worker has:
        at most enough to call for 16 threads, or for four times the present ones.
        """
        tasks = int(min(seconds, 5 * max(16, 4 * self.threads)) / 0.5)
        while len(self._backlog) > tasks:
            self._backlog.pop().release()
        if tasks > 1.2 * len(self._backlog) and may_grow(self._client.cluster):
            keys = [_new_key("backlog") for _ in range(tasks - len(self._backlog))]
            with self._connected():
                self._backlog += self._client.map(len, keys, key=keys, resources={"none": 1})

    def close(self) -> None:
        """Let the scheduler forget all that was sent to it."""
        uploads = (future for _, future in self._uploads.values() if future is not None)
        for future in [*self.in_flight, *self._backlog, *uploads]:
            future.release()

    def _count_threads(self) -> None:
        """Ask the scheduler at most once a second, and stop if there is no hope of a worker."""
        now, before = time.monotonic(), self.threads
        if now - self._counted_at >= 1:
            self._counted_at, self.threads = now, self._ask_for_threads()
            if before and not self.threads:
                log.info("Waiting for workers, for up to %g s.", self._patience)
        if self.threads:
            self._last_seen = now
        elif self._jobs is not None:
            self._jobs.require_one_alive()
        if now - self._last_seen > self._patience:
            raise RunError(
                f"the scheduler has had no workers for {self._patience:g} s; "
                "start some, or raise wait under [cluster]"
            )

    def _ask_for_threads(self) -> int:
        with suppress(AttributeError, OSError):  # AttributeError: the client has just dropped it
            if self._client.status == "running":
                return sum(self._client.nthreads(callback_timeout=ANSWER_SECONDS).values())
        raise RunError(_LOST)

    def _submit(self, task: Task) -> "Future[Any]":
        try:
            large = [thing for thing in task.shared if self._upload(thing) is not None]
            data, uploads = _serialise(task, large), list(map(self._upload, large))
        except (TypeError, pickle.PicklingError) as error:
            raise RunError(f"{task} cannot be sent to workers: {error}") from None
        with self._connected():
            key = _new_key("ensemble")
            future: Future[Any] = self._client.submit(pickle.loads, data, buffers=uploads, key=key)
        return future

    def _upload(self, thing: object) -> "Future[bytes] | None":
        """Leave a large object with the scheduler, which can then replace the workers' copies."""
        if id(thing) not in self._uploads:
            data, upload = cloudpickle.dumps(thing), None
            if len(data) > SHARED_BYTES:
                unwarned = {"distributed.admin.large-graph-warning-threshold": 2 * len(data)}
                with dask.config.set(unwarned), self._connected():
                    upload = self._client.submit(bytes, data, key=_new_key("shared"))
            self._uploads[id(thing)] = thing, upload  # kept, so that no other gets its id
        return self._uploads[id(thing)][1]

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except Exception:
            if self._client.status == "running":
                raise
            raise RunError(_LOST) from None


def _new_key(kind: str) -> str:
    """Name a task uniquely, so that two jobs on one scheduler never share a result."""
    return f"{kind}-{secrets.token_hex(8)}"


def _ended(future: "Future[Any]") -> "Future[Any]":
    """Return a future once it has ended, or raise TimeoutError after half a second."""
    with suppress(CancelledError):
        future.exception(timeout=0.5)
    return future


def _result(future: "Future[Any]") -> Any:
    try:
        return future.result()
    except KilledWorker:
        return None
    except RunError:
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


def _serialise(task: Task, large: Sequence[object]) -> bytes:
    """Return a pickle that does the task when it is loaded, and gives its result.

    It is loaded with the pickles of the `large` objects as its `buffers`. Dask only has to call
    `pickle.loads`, so the scheduler does not need this package, and a worker compares versions
    before it meets any class of ours.
    """
    places, file = {id(thing): place for place, thing in enumerate(large)}, io.BytesIO()

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, thing: object) -> int | None:
            return places.get(id(thing))

    class Call:
        def __reduce__(self) -> tuple[object, ...]:
            blanks = [pickle.PickleBuffer(b"") for _ in large]
            return _load_and_run, (ensemble.__version__, file.getvalue(), *blanks)

    Pickler(file).dump(task)
    return pickle.dumps(Call(), protocol=5, buffer_callback=lambda _: False)


def _load_and_run(version: str, task: bytes, *large: bytes) -> object:
    if version != ensemble.__version__:
        raise RunError(
            f"the worker at {get_worker().address} has cyber-ensemble {ensemble.__version__}, "
            f"but the client has {version}; install the same version everywhere"
        )
    things = [pickle.loads(data) for data in large]

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, place: Any) -> object:
            return things[place]

    return Unpickler(io.BytesIO(task)).load()()
