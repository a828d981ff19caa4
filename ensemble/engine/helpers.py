"""Share the client's own work, such as compiling and drawing, among the cores of its machine.

The client never waits for a helper to start, and does whatever a helper fails at. So helpers can
change only how long the work takes. `multiprocessing` would run the user's script again in each.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import IO, Generic, Self, TypeVar, cast

from dask.system import CPU_COUNT

T = TypeVar("T")

MOST_HELPERS = 7

_START = "import gc; gc.set_threshold(100_000); import {0}, {1}; {0}.serve()"


class Helpers(Generic[T]):
    """Processes that import a module, and then do tasks for the length of a `with` block."""

    def __init__(self, module: str) -> None:
        self._command = [sys.executable, "-P", "-c", _START.format(__name__, module)]
        self._processes: list[subprocess.Popen[bytes]] = []
        self._tasks: Sequence[Callable[[], T]] = ()
        self._waiting: deque[int] = deque()
        self._results: dict[int, T] = {}
        self._busy: list[threading.Lock] = []
        self._given = threading.Event()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._waiting.clear()
        self._given.set()
        for process in self._processes:
            process.kill()
            process.wait()

    def start(self) -> None:
        """Start them before `run` or during it. Without this, the client works alone."""
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        with suppress(OSError):
            while len(self._processes) < min(CPU_COUNT - 1, MOST_HELPERS):
                pipe, unheard = subprocess.PIPE, subprocess.DEVNULL
                process = subprocess.Popen(
                    self._command, stdin=pipe, stdout=pipe, stderr=unheard, env=environment
                )
                self._processes.append(process)
                self._busy.append(busy := threading.Lock())
                threading.Thread(target=self._feed, args=(process, busy), daemon=True).start()

    def run(self, tasks: Sequence[Callable[[], T]]) -> list[T]:
        """Return each task's result. Tasks are begun in their order."""
        self._tasks, self._waiting = tasks, deque(range(len(tasks)))
        self._given.set()
        while (index := self._next()) is not None:
            self._results[index] = tasks[index]()
        for busy in self._busy:
            with busy:
                pass
        return [self._results[i] if i in self._results else task() for i, task in enumerate(tasks)]

    def _next(self) -> int | None:
        with suppress(IndexError):
            return self._waiting.popleft()
        return None

    def _feed(self, process: "subprocess.Popen[bytes]", busy: threading.Lock) -> None:
        orders, answers = cast(IO[bytes], process.stdin), cast(IO[bytes], process.stdout)

        def ask(question: object) -> T:
            pickle.dump(question, orders)
            orders.flush()
            return cast(T, pickle.load(answers))

        with suppress(Exception), orders, answers:  # `run` meets a task's own error again
            self._given.wait()
            ask(self._tasks)
            while True:
                with busy:
                    if (index := self._next()) is None:
                        return
                    self._results[index] = ask(index)


def serve() -> None:
    """Be a helper: take the list of tasks, and then answer each index with that task's result."""
    orders, answers = sys.stdin.buffer, sys.stdout.buffer
    sys.stdout = sys.stderr
    tasks, result = pickle.load(orders), None
    while True:
        pickle.dump(result, answers)
        answers.flush()
        result = tasks[pickle.load(orders)]()
