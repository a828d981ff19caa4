"""The `ensemble` command. It imports the rest of the package only once a command needs it."""

import gc
import io
import logging
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ensemble import InputError, RunError
from ensemble.cli.commands import app
from ensemble.cli.signals import INTERRUPTED, watched_signals
from ensemble.cli.terminal import MessageHandler, say


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0 done, 1 failed or incomplete, 2 bad input, 130 interrupted."""
    arguments = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name or a ± must not fail on an ASCII terminal
        sys.stdout.reconfigure(errors="backslashreplace")
    with _plain_messages(), watched_signals() as interrupted:
        try:
            status = int(app(arguments, prog_name="ensemble", standalone_mode=False) or 0)
        except BaseException as error:
            # Libraries wrap an interrupt in errors of their own, which then say nothing of use.
            status = 130 if interrupted.is_set() else _reported(error)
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


def _reported(error: BaseException) -> int:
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
