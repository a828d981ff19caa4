"""The `ensemble` command. It imports the rest of the package only once a command needs it."""

import gc
import io
import logging
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated

import typer

from ensemble import InputError, RunError, __version__
from ensemble.cli import failures, hardening, networks, studies
from ensemble.cli.terminal import MessageHandler, say

GRACE_SECONDS = 8
INTERRUPTED = "Interrupted. Finished work is kept; run the same command to go on."

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
for topic in (studies, networks, failures, hardening):
    app.add_typer(topic.commands)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(__version__)
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version and exit.")
    ] = False,
) -> None:
    """Generate cyber graphs for smart grids, and judge graph models on distributions."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0 done, 1 failed or incomplete, 2 bad input, 130 interrupted."""
    arguments = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name or a ± must not fail on an ASCII terminal
        sys.stdout.reconfigure(errors="backslashreplace")
    with _plain_messages(), _watched_signals() as interrupted:
        try:
            status = int(app(arguments, prog_name="ensemble", standalone_mode=False) or 0)
        except BaseException as error:
            # Libraries wrap an interrupt in errors of their own, which then say nothing of use.
            status = 130 if interrupted.is_set() else _report_error(error)
    if status == 130:
        say(INTERRUPTED)
    return status


def program() -> int:
    """Be the whole process, which is free to spend less time on collecting garbage."""
    # Imports leave a million lasting objects, and every full collection would walk them all.
    gc.set_threshold(100_000)
    status = main()
    gc.freeze()
    return status


def _report_error(error: BaseException) -> int:
    if hasattr(error, "format_message"):  # from click, or from the copy of it in a newer typer
        say(f"{error.format_message()} (see --help)")
        return 2
    if not isinstance(error, InputError | RunError | OSError | MemoryError):
        raise error
    say(str(error) or "There is not enough memory.")
    return 2 if isinstance(error, InputError) else 1


@contextmanager
def _plain_messages() -> Iterator[None]:
    """Show the package's log, and warnings, as plain lines on standard error."""
    logger, handler = logging.getLogger("ensemble"), MessageHandler()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say(str(message))
            yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


@contextmanager
def _watched_signals() -> Iterator[threading.Event]:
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
