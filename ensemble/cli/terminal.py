"""Results go to standard output as tables, and messages to standard error as plain text."""

import logging
import re
import sys
from collections.abc import Iterable, Sequence

import rich.box
from rich.console import Console
from rich.table import Table
from rich.text import Text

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
    for table in _fitted(columns[:labels], columns[labels:], console):
        console.print(table)
        console.print()


def _fitted(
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
    return _fitted(words, numbers[:half], console) + _fitted(words, numbers[half:], console)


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
