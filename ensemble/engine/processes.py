"""Start processes on this machine: a pool for the client's own work, and the care for signals."""

import gc
import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib import import_module
from typing import Any, Generic, TypeVar

import psutil
from loky import ProcessPoolExecutor, cpu_count

T = TypeVar("T")

MOST_PROCESSES = 7

_tasks: list[Callable[[], Any]] = []
"""In a process of the pool: all the tasks. They are sent together, since they share much data."""


class ProcessPool(ExitStack, Generic[T]):
    """Shares work such as compiling and drawing with the other cores, within a `with` block.

    The caller works too. It never waits for a process to start, and does whatever one fails at, so
    the pool changes only how long the work takes. The executors are loky's because those of the
    standard library run the user's script again, and cannot be stopped in the middle of a task.
    """

    def __init__(self, module: str) -> None:
        """Each process imports `module` while the caller prepares the tasks."""
        super().__init__()
        self._module, self._started = module, False
        self._tasks: Future[Sequence[Callable[[], T]]] = Future()
        self._waiting: deque[int] = deque()
        self._handed_out: dict[int, Future[T]] = {}
        self.callback(self._tasks.cancel)

    def start(self) -> None:
        """Start the processes, before `run` or during it. Without this, the caller works alone."""
        count = 0 if self._started else min(cpu_count() - 1, MOST_PROCESSES)
        self._started, prepare = True, partial(_prepare_process, self._module, os.getpid())
        with suppress(Exception):  # there is no room, or this process may have no children
            for _ in range(count):
                executor = ProcessPoolExecutor(1, initializer=prepare, env={"PYTHONSAFEPATH": "1"})
                self.callback(executor.shutdown, kill_workers=True)
                with interrupts_deferred(), children_ignoring_ctrl_c():
                    ready = executor.submit(os.getpid)
                threading.Thread(target=self._feed, args=(executor, ready), daemon=True).start()

    def run(self, tasks: Sequence[Callable[[], T]]) -> list[T]:
        """Begin the tasks in their order, and return their results. Call this only once."""
        self._waiting.extend(range(len(tasks)))
        self._tasks.set_result(tasks)
        results = {index: tasks[index]() for index in iter(self._next, None)}
        for index, future in self._handed_out.copy().items():
            with suppress(Exception):  # a task's own error is raised again below
                results[index] = future.result()
        return [results[i] if i in results else task() for i, task in enumerate(tasks)]

    def _next(self) -> int | None:
        with suppress(IndexError):
            return self._waiting.popleft()
        return None

    def _feed(self, executor: Executor, ready: Future[int]) -> None:
        with suppress(Exception):
            ready.result()
            executor.submit(_keep_tasks, self._tasks.result()).result()
            for index in iter(self._next, None):
                self._handed_out[index] = executor.submit(_do_task, index)
                self._handed_out[index].result()


def _prepare_process(module: str, parent: int) -> None:
    def exit_with_parent() -> None:
        with suppress(psutil.Error):
            while psutil.Process(parent).status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=exit_with_parent, daemon=True).start()
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    dask_setup(None)
    import_module(module)


def dask_setup(worker: object) -> None:
    """Dask calls this in each local worker, whose imports leave a million lasting objects."""
    gc.set_threshold(100_000)


def _keep_tasks(tasks: Sequence[Callable[[], Any]]) -> None:
    _tasks[:] = tasks


def _do_task(index: int) -> Any:
    return _tasks[index]()


@contextmanager
def interrupts_deferred() -> Iterator[None]:
    """Answer a signal only after the block, since Dask cannot close a half-started cluster."""
    received: list[int] = []
    usual = {}
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            if callable(signal.getsignal(number)):
                usual[number] = signal.signal(number, lambda number, _: received.append(number))
    try:
        yield
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)
        if received:
            signal.raise_signal(received[0])


@contextmanager
def children_ignoring_ctrl_c() -> Iterator[None]:
    """Block SIGINT in the threads and processes started here, so the client alone answers it."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    # The first lock starts multiprocessing's resource tracker, which would lift the mask later.
    multiprocessing.get_context("spawn").Lock()
    usual = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, usual)
