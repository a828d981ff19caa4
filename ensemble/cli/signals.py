"""Stop promptly on Ctrl-C and SIGTERM."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from ensemble.cli.terminal import say

GRACE_SECONDS = 8
INTERRUPTED = "Interrupted. Finished work is kept; run the same command to go on."


@contextmanager
def watched_signals() -> Iterator[threading.Event]:
    """Turn both signals into KeyboardInterrupt, and yield an event that says whether one came."""
    interrupted, finished = threading.Event(), threading.Event()

    def interrupt(*_: object) -> None:
        if not interrupted.is_set():  # `make` and `timeout` pass a signal on, so it may come twice
            interrupted.set()
            raise KeyboardInterrupt

    def insist() -> None:
        # The compiler can swallow the exception. Leaving at once is safe: a results folder
        # survives any crash, and local workers end with their parent.
        interrupted.wait()
        if not finished.wait(GRACE_SECONDS):
            say(INTERRUPTED)
            os._exit(130)

    usual = {number: signal.signal(number, interrupt) for number in (signal.SIGINT, signal.SIGTERM)}
    threading.Thread(target=insist, daemon=True).start()
    try:
        yield interrupted
    finally:
        finished.set()
        interrupted.set()
        for number, handler in usual.items():
            signal.signal(number, handler)
