"""Results go to standard output as tables, and messages and progress to standard error."""

import logging
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta

import rich.box
import rich.progress
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ensemble.api import Progress, Watcher

UNBOUNDED = 10_000  # characters in a line, where there is no terminal


def print_table(
    title: str, header: Sequence[str], rows: Iterable[Sequence[str]], *, labels: int = 1
) -> None:
    """Print plain text in columns, of which the first `labels` are words and the rest numbers."""
    console = Console()
    if not console.is_terminal:
        console.width = UNBOUNDED
    console.print(Text(title, style="bold"), soft_wrap=True)
    columns = list(zip(header, *rows, strict=True))
    for table in _fit_width(columns[:labels], columns[labels:], console):
        console.print(table)
        console.print()


def _fit_width(
    words: Sequence[Sequence[str]], numbers: Sequence[Sequence[str]], console: Console
) -> list[Table]:
    """Rather than break a cell, close up the columns, or else share the numbers among tables."""
    unbounded = console.options.update_width(UNBOUNDED)
    for padding in (1, 0):
        table = _table(words, numbers, padding)
        if console.measure(table, options=unbounded).maximum <= console.width:
            return [table]
    if len(numbers) < 2:
        return [table]
    half = len(numbers) // 2
    return _fit_width(words, numbers[:half], console) + _fit_width(words, numbers[half:], console)


def _table(words: Sequence[Sequence[str]], numbers: Sequence[Sequence[str]], padding: int) -> Table:
    table = Table(
        box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, padding)
    )
    for name, *_ in words:
        table.add_column(Text(name), overflow="fold")
    for name, *_ in numbers:
        table.add_column(Text(name), overflow="fold", justify="right")
    for row in list(zip(*words, *numbers, strict=True))[1:]:
        table.add_row(*map(Text, row))
    return table


_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def say(message: str) -> None:
    """Print a message. Text from a user's file cannot steer the terminal."""
    print(_CONTROL.sub(lambda found: repr(found[0])[1:-1], message), file=sys.stderr, flush=True)


class MessageHandler(logging.Handler):
    """Say each message of the log, unless it only repeats the one before."""

    _last = ""

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if message != self._last:
            say(message)
        self._last = message


def describe_progress(progress: Progress) -> str:
    """Put progress in words.

    >>> describe_progress(Progress(done=5000, total=20000, elapsed=2, seconds_left=75, share=0.03))
    '5,000 of 20,000 graphs, 3% of the work, 0:01:15 left'
    """
    text = f"{progress.done:,} of {progress.total:,} {progress.unit}"
    if progress.share is None:
        return f"{text}, measuring what they cost"
    if progress.seconds_left is None:
        return text
    left = timedelta(seconds=round(progress.seconds_left))
    return f"{text}, {int(100 * progress.share)}% of the work, {left} left"


@contextmanager
def shown_progress() -> Iterator[Watcher]:
    if not sys.stderr.isatty():
        yield _ProgressLines()
        return
    columns = rich.progress.BarColumn(bar_width=24), rich.progress.TextColumn("{task.description}")
    bar = rich.progress.Progress(*columns, console=Console(stderr=True), redirect_stdout=False)
    task = bar.add_task("", total=1)

    def update(progress: Progress) -> None:
        bar.update(task, completed=progress.share or 0)
        bar.update(task, description=describe_progress(progress))
        if progress.done < progress.total:
            bar.start()
        else:
            bar.stop()

    try:
        yield update
    finally:
        if bar.live.is_started:
            bar.stop()


class _ProgressLines:
    """Print a line now and then, and less often as the run goes on."""

    def __init__(self) -> None:
        self._due = 0.0

    def __call__(self, progress: Progress) -> None:
        if progress.elapsed >= self._due or progress.done == progress.total:
            self._due = progress.elapsed + min(max(5, progress.elapsed / 10), 300)
            say(describe_progress(progress))
